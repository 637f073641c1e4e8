#version 450
// Leaves the gaps between a tree's leaves out of its shadow.
#include "interface.glsl"
#include "foliage.glsl"

layout(location = 0) in vec2 corner;
layout(location = 1) flat in vec2 sprite_blend;

void main() {
    if (leaves_at(corner, sprite_blend.x, sprite_blend.y).y < LEAST_COVER) {
        discard;
    }
}
