#version 450
// Places an instance of a placed model, or of a tile's, relative to the eye.
#include "interface.glsl"
#include "srgb.glsl"
#include "mesh_instance.glsl"

layout(location = 0) out vec3 out_position;
layout(location = 1) out vec3 out_normal;
layout(location = 2) out vec4 out_uv;
layout(location = 3) out vec4 out_colour;
layout(location = 4) out vec3 out_factors;

void main() {
    MeshInstance instance = mesh_instances[gl_InstanceIndex];
    mat3 world_to_local = mat3(frame.world_to_local);
    out_position = world_to_local * from_eye(instance, position);
    out_normal = world_to_local * (vec4(normal, 0) * mat3x4(instance.rows[0], instance.rows[1], instance.rows[2]));
    out_uv = uv;
    out_colour = srgb_to_linear(colour);
    out_factors = vec3(metallic_roughness.xy, 1);
    // A tile that fills a damaged child's gap lies back along the line of sight, and so shows only in that gap.
    float recess = instance.fine_origin_recess_m.w / max(length(out_position), frame.near_m);
    gl_Position = frame.local_to_clip * vec4(out_position * (1.0 + recess), 1);
}
