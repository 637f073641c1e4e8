#version 450
// Draws the meshes as the sun sees them, into one cascade.
#include "interface.glsl"
#include "mesh_instance.glsl"

layout(location = 0) out vec4 out_uv;
layout(location = 1) out float out_alpha;

void main() {
    MeshInstance instance = mesh_instances[gl_InstanceIndex];
    out_uv = uv;
    out_alpha = colour.a;
    // A coarse tile lies back from the sun by its error, so that it does not shade the finer one that is seen.
    vec3 sunward = normalize(transpose(mat3(cascade.world_to_clip))[2]);
    vec3 world = from_eye(instance, position) - instance.fine_origin_recess_m.w * sunward;
    gl_Position = cascade.world_to_clip * vec4(world, 1);
}
