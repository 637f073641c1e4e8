#version 450
#include "interface.glsl"

layout(location = 0) in vec2 texel;
layout(location = 1) in vec4 colour;

layout(location = 0) out vec4 out_colour;

void main() {
    // Glyphs are made for blending in sRGB, and would look heavy blended in linear light.
    float coverage = screen.layer == 0u ? texture(lower_coverage, texel).r : texture(upper_coverage, texel).r;
    out_colour = colour * pow(coverage, 1.6);
}
