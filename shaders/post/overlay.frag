#version 450
// Masks an overlay's triangle by the overlay's coverage texture.
#include "interface.glsl"

layout(location = 0) in vec2 texel;
layout(location = 1) in vec4 colour;

layout(location = 0) out vec4 out_colour;

void main() {
    // Glyphs are made for blending in sRGB. Blended in linear light they would look heavy, so this thins them.
    const float COVERAGE_GAMMA = 1.6;
    float coverage = screen.layer == 0u ? texture(lower_coverage, texel).r : texture(upper_coverage, texel).r;
    out_colour = colour * pow(coverage, COVERAGE_GAMMA);
}
