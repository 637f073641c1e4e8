#version 450

// egui's vertex, in points from the top left corner. Its colour is premultiplied sRGB.
layout(location = 0) in vec2 position;
layout(location = 1) in vec2 texel;
layout(location = 2) in vec4 colour;

layout(location = 0) out vec2 out_texel;
layout(location = 1) out vec4 out_colour;

layout(push_constant) uniform Overlay {
    vec2 size_points;
};

void main() {
    gl_Position = vec4(2.0 * position / size_points - 1.0, 0, 1);
    out_texel = texel;
    out_colour = vec4(pow(colour.rgb / max(colour.a, 1e-3), vec3(2.2)) * colour.a, colour.a);
}
