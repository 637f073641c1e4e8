#version 450
// Leaves a material's holes out of its shadow.

#include "interface.glsl"
#include "material.glsl"

layout(location = 0) in vec4 uv;
layout(location = 1) in float alpha;

void main() {
    if (alpha * read_map(colour_map, COLOUR_MAP, uv).a < material.shadow_alpha) {
        discard;
    }
}
