#version 450
// Shades a building that is wholly opaque. It leaves the coverage alone, so the GPU can write its depth early.
#include "interface.glsl"
#include "building_light.glsl"

layout(location = 0) out vec4 out_colour;

void main() {
    out_colour = vec4(shade_building(), 1);
}
