#version 450
// The metres from the eye to what a pixel shows.

#include "interface.glsl"
#include "pages.glsl"
#include "ground.glsl"
#include "submerged.glsl"

layout(location = 0) in vec2 clip;
layout(location = 0) out float out_range_m;

// On one surface the samples' mean is the depth at the pixel's centre. Across an edge it would be that of neither side.
float depth_at(ivec2 pixel) {
    float first = texelFetch(scene_depth, pixel, 0).r;
    float sum = first;
    float spread = 0.0;
    for (int number = 1; number < INPUT_SAMPLES; number++) {
        float depth = texelFetch(scene_depth, pixel, number).r;
        sum += depth;
        spread = max(spread, abs(depth - first));
    }
    return spread < 0.02 * first ? sum / float(INPUT_SAMPLES) : first;
}

void main() {
    vec3 ray = (frame.clip_to_ray * vec4(clip, 1, 0)).xyz;
    float depth = depth_at(ivec2(gl_FragCoord.xy * range_sizes.drawn_px / range_sizes.made_px));
    vec3 position = ray * NEAR_M / max(depth, 1e-15);
    out_range_m = depth > 0.0 ? length(position) : uintBitsToFloat(0x7f800000u);
    // Neither the sea nor the plain beyond the terrain has a depth of its own.
    float floor_m = IS_LIT ? distance_to_floor_m(normalize(ray)) : -1.0;
    if (floor_m > 0.0 && (depth == 0.0 || is_submerged(position))) {
        out_range_m = min(out_range_m, floor_m);
    }
}
