#version 450
// From the corner that the picture was drawn in to the whole of it.
#include "interface.glsl"

layout(location = 0) in vec2 clip;
layout(location = 0) out vec4 out_colour;

void main() {
    // Kept half a texel inside, since what lies beyond is left from other frames.
    vec2 texel = min((0.5 + 0.5 * clip) * drawn.size_px, drawn.size_px - 0.5);
    out_colour = textureLod(small_picture, texel / vec2(textureSize(small_picture, 0)), 0.0);
}
