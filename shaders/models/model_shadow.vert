#version 450
// Draws the entities as the sun sees them, into one cascade.
#include "interface.glsl"

layout(location = 0) out vec4 out_uv;
layout(location = 1) out float out_alpha;

void main() {
    out_uv = uv;
    out_alpha = colour.a;
    vec3 world = vec4(position, 1) * mat3x4(to_world_x, to_world_y, to_world_z);
    bool casts = tint.a > 0.5;
    // An entity that is mostly transparent casts no shadow: its vertices go outside the clip volume.
    gl_Position = casts ? cascade.world_to_clip * vec4(world, 1) : vec4(2, 2, 2, 1);
}
