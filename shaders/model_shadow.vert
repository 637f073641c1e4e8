#version 450
// Draws the entities as the sun sees them, into one cascade.

layout(push_constant) uniform Cascade { mat4 world_to_clip; };

// The parts of `Vertex` and `Instance` that give a shape.
layout(location = 0) in vec3 position;
layout(location = 1) in mat3x4 to_world;
layout(location = 4) in vec4 tint;
layout(location = 5) in float glow;

void main() {
    bool casts = glow < 0.5 && tint.a > 0.5;
    gl_Position = casts ? world_to_clip * vec4(vec4(position, 1) * to_world, 1) : vec4(2, 2, 2, 1);
}
