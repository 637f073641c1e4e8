#version 450
#include "interface.glsl"
#include "foliage.glsl"

layout(location = 0) in vec2 corner;
layout(location = 1) flat in vec2 sprite;

void main() {
    if (leaves_at(vec4(corner, sprite)).y < LEAST_COVER) {
        discard;
    }
}
