#version 450
// One triangle over the whole picture. The plain's is clipped just above the horizontal, and the sky's just below the
// horizon, since neither can show beyond.
#include "interface.glsl"

layout(location = 0) out vec2 out_clip;

vec3 ray_to(vec2 clip) {
    return (frame.clip_to_ray * vec4(clip, 1, 0)).xyz;
}

void main() {
    const float MARGIN_PX = 2.0;
    // The horizon is that of a sphere, and the floor's may be lower by this share of its dip, and by this angle.
    const float DIP_MARGIN = 0.05;
    const float DIP_MARGIN_RAD = 1e-3;
    out_clip = vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 4.0 - 1.0;
    gl_Position = vec4(out_clip, 0, 1);
    float longest = max(length(ray_to(vec2(-1, -1))), length(ray_to(vec2(1, -1))));
    longest = max(longest, max(length(ray_to(vec2(-1, 1))), length(ray_to(vec2(1, 1)))));
    float margin = MARGIN_PX * light.pixel_rad * longest;
    float lowest_sky = ((1.0 + DIP_MARGIN) * light.horizon_z - DIP_MARGIN_RAD) * longest;
    gl_ClipDistance[0] = margin + (IS_PLAIN ? -ray_to(out_clip).z : ray_to(out_clip).z - lowest_sky);
}
