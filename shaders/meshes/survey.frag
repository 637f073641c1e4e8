#version 450
// Shades an opaque surface that holds its own light.
#include "interface.glsl"
#include "lighting.glsl"
#include "model_material.glsl"
#include "photographed.glsl"

layout(location = 0) out vec4 out_colour;

void main() {
    vec3 colour = vertex_colour.rgb * read_map(colour_map, COLOUR_MAP, uv_sets).rgb;
    out_colour = vec4(IS_LIT ? light_photographed(position, visible_normal(), colour) : colour, 1);
}
