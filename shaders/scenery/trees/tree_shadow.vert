#version 450
// Draws the trees as the sun sees them, into one cascade.
#include "interface.glsl"
#include "surface.glsl"
#include "tree.glsl"

layout(location = 0) out vec2 out_corner;
layout(location = 1) flat out vec2 out_sprite_blend;

void main() {
    QuadBatch batch = tree_casters[gl_InstanceIndex];
    Tree tree = scaled(read_tree(batch), batch.arrival);
    mat3 world_to_local = mat3(frame.world_to_local);
    vec3 sun = normalize(world_to_local * transpose(mat3(cascade.world_to_clip))[2]);
    float clumps = max(float(batch.quads_per_record) - 1.0, 1.0);
    TreeVertex vertex = tree_vertex(tree, batch, clumps, sun * axes_of(tree), NOTHING_HIDDEN);
    out_corner = vertex.corner;
    out_sprite_blend = vec2(vertex.sprite, vertex.blend);
    vec3 position = tree.foot.position + axes_of(tree) * vertex.offset_m;
    gl_Position = cascade.world_to_clip * vec4(position * world_to_local, 1);
}
