#version 450
// Shades a building that may be fading in or out, by covering only some of a pixel's samples.
#include "interface.glsl"
#include "building_light.glsl"
#include "sample_mask.glsl"

layout(location = 0) out vec4 out_colour;

void main() {
    out_colour = vec4(shade_building(), 1);
    gl_SampleMask[0] = sample_mask(normal_opacity.w, dither_threshold(gl_FragCoord.xy), finish_seeds.y);
}
