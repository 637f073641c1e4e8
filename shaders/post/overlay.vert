#version 450
// Places an overlay's vertex, and turns its premultiplied sRGB colour into a premultiplied linear one.
#include "interface.glsl"

layout(location = 0) out vec2 out_texel;
layout(location = 1) out vec4 out_colour;

void main() {
    const vec3 GAMMA = vec3(2.2);
    gl_Position = vec4(2.0 * position / screen.size - 1.0, 0, 1);
    out_texel = texel;
    vec3 straight = colour.rgb / max(colour.a, 1e-3);
    out_colour = vec4(pow(straight, GAMMA) * colour.a, colour.a);
}
