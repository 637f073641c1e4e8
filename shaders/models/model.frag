#version 450
#include "interface.glsl"
#include "model.glsl"

layout(location = 0) out vec4 out_colour;

void main() {
    out_colour = model_colour();
}
