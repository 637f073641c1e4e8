#version 450
// As `full_screen.vert`, but cut off just above the horizontal, where there can be no plain.
#include "interface.glsl"

layout(location = 0) out vec2 out_clip;

void main() {
    out_clip = vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 4.0 - 1.0;
    gl_Position = vec4(out_clip, 0, 1);
    float margin = 2.0 * light.pixel_rad * length(frame.clip_to_ray[2].xyz);
    gl_ClipDistance[0] = margin - (frame.clip_to_ray * vec4(out_clip, 1, 0)).z;
}
