#version 450
// Shades a raindrop or a snowflake as a soft ellipse.

layout(location = 0) in vec2 corner;
layout(location = 1) flat in vec4 colour;

layout(location = 0) out vec4 out_colour;

void main() {
    out_colour = colour * max(1.0 - dot(corner, corner), 0.0);
}
