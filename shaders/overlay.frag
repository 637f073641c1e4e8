#version 450

layout(location = 0) in vec2 texel;
layout(location = 1) in vec4 colour;

layout(location = 0) out vec4 out_colour;

layout(binding = 0) uniform sampler2D font;

void main() {
    // egui's glyphs are made for blending in sRGB, and would look heavy blended in linear light.
    out_colour = colour * pow(texture(font, texel).r, 1.6);
}
