#version 450
// Lays the clouds over the scene. The depth test keeps them off each sample that is in front of them.
#include "interface.glsl"
#include "cloud_veil.glsl"

layout(location = 0) in vec2 clip;
layout(location = 0) out vec4 out_colour;

void main() {
    float depth = 1.0;
    for (int number = 0; number < INPUT_SAMPLES; number++) {
        depth = min(depth, texelFetch(scene_depth, ivec2(gl_FragCoord.xy), number).r);
    }
    vec3 direction = normalize((frame.clip_to_ray * vec4(clip, 1, 0)).xyz);
    float depth_per_m = (frame.local_to_clip * vec4(direction, 0)).w;
    CloudVeil veil = cloud_veil(gl_FragCoord.xy, NEAR_M / max(depth * depth_per_m, 1e-12));
    out_colour = veil.colour;
    gl_FragDepth = min(NEAR_M / max(0.97 * veil.front_m * depth_per_m, NEAR_M), 1.0);
}
