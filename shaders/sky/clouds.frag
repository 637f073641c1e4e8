#version 450
// Blends the marched clouds over the scene. The depth test keeps them off each sample that is in front of them.
#include "interface.glsl"
#include "clouds_in_front.glsl"

layout(location = 0) in vec2 clip;
layout(location = 0) out vec4 out_colour;

void main() {
    // The clouds' front is tested at this share of its distance, which is stored only in half precision.
    const float ROUNDING_ALLOWANCE = 0.97;
    if (cloud_colour_at(gl_FragCoord.xy).a == 0.0) {
        discard;
    }
    float depth = 1.0;
    for (int number = 0; number < INPUT_SAMPLES; number++) {
        depth = min(depth, texelFetch(scene_depth, ivec2(gl_FragCoord.xy), number).r);
    }
    float depth_per_m = 1.0 / length((frame.clip_to_ray * vec4(clip, 1, 0)).xyz);
    CloudsInFront clouds = clouds_in_front(gl_FragCoord.xy, frame.near_m / max(depth * depth_per_m, 1e-12));
    out_colour = clouds.colour;
    gl_FragDepth = frame.near_m / max(ROUNDING_ALLOWANCE * clouds.front_m * depth_per_m, frame.near_m);
}
