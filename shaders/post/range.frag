#version 450
// Turns the scene's depth into the distance in metres from the eye to what each pixel shows.

#include "interface.glsl"
#include "pages.glsl"
#include "ground.glsl"
#include "submerged.glsl"

layout(location = 0) in vec2 clip;
layout(location = 0) out float out_range_m;

// Resolves a pixel's depth. On one surface the samples' mean is the depth at the pixel's centre. Across an edge the
// mean would be the depth of neither side, so the first sample is used.
float depth_at(ivec2 pixel) {
    // Samples whose depths differ by more than this share are taken to lie across an edge.
    const float EDGE_SPREAD = 0.02;
    float first = texelFetch(scene_depth, pixel, 0).r;
    float sum = first;
    float spread = 0.0;
    for (int number = 1; number < INPUT_SAMPLES; number++) {
        float depth = texelFetch(scene_depth, pixel, number).r;
        sum += depth;
        spread = max(spread, abs(depth - first));
    }
    return spread < EDGE_SPREAD * first ? sum / float(INPUT_SAMPLES) : first;
}

void main() {
    const uint INFINITY_BITS = 0x7f800000u;
    vec3 ray = (frame.clip_to_ray * vec4(clip, 1, 0)).xyz;
    float depth = depth_at(ivec2(gl_FragCoord.xy * range_sizes.drawn_px / range_sizes.made_px));
    vec3 position = ray * frame.near_m / max(depth, 1e-15);
    out_range_m = depth > 0.0 ? length(position) : uintBitsToFloat(INFINITY_BITS);
    // Neither the sea nor the plain beyond the terrain writes a depth, so the ray is intersected with them here.
    float floor_m = IS_LIT ? distance_to_floor_m(normalize(ray)) : -1.0;
    if (floor_m > 0.0 && (depth == 0.0 || is_submerged(position))) {
        out_range_m = min(out_range_m, floor_m);
    }
}
