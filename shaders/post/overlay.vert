#version 450
#include "interface.glsl"

layout(location = 0) out vec2 out_texel;
layout(location = 1) out vec4 out_colour;

void main() {
    gl_Position = vec4(2.0 * position / screen.size - 1.0, 0, 1);
    out_texel = texel;
    out_colour = vec4(pow(colour.rgb / max(colour.a, 1e-3), vec3(2.2)) * colour.a, colour.a);
}
