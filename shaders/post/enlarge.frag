#version 450
// Stretches a picture that was drawn small, in a corner of its image, to the size at which it is shown.
#include "interface.glsl"

layout(location = 0) in vec2 clip;
layout(location = 0) out vec4 out_colour;

void main() {
    // The look-up stays half a texel inside the drawn part, since what lies beyond is left over from other frames.
    vec2 texel = min((0.5 + 0.5 * clip) * drawn.size_px, drawn.size_px - 0.5);
    out_colour = textureLod(small_picture, texel / vec2(textureSize(small_picture, 0)), 0.0);
}
