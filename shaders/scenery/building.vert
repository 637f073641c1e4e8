#version 450
#include "interface.glsl"
#include "surface.glsl"
#include "building.glsl"

layout(location = 0) out vec4 out_position_height;
// In metres: along its foot or its eaves, and down from its top.
layout(location = 1) out vec2 out_place_m;
layout(location = 2) flat out vec4 out_normal_presence;
layout(location = 3) flat out vec4 out_colour_glow;
// Its length, its height above the lowest ground, and a storey's height.
layout(location = 4) flat out vec3 out_size_m;
layout(location = 5) flat out uvec3 out_finish_seeds;

void main() {
    QuadBatch batch = building_batches[gl_InstanceIndex];
    Face face = read_face(batch);
    Ground first = place_corner(batch, face.corners[0]);
    vec3 to_metres = vec3(post_spacing_m(batch.origin.xy + face.corners[0].xy), 1);
    vec3 along = (face.corners[1] - face.corners[0]) * to_metres;
    vec3 facing = cross((face.corners[2] - face.corners[0]) * to_metres, (face.corners[3] - face.corners[1]) * to_metres);
    vec3 own_normal = facing / max(length(facing), 1e-9);
    vec3 normal = mat3(first.east, cross(first.up, first.east), first.up) * own_normal;
    float distance_m = length(first.position);
    float shown = presence(batch, face, distance_m);
    bool is_turned_away = dot(normal, first.position) > 0.0;
    // Eaves are seen from below too.
    if (shown == 0.0 || is_turned_away && face.finish >= BLANK_WALL && dot(normal, first.position) > 0.02 * distance_m) {
        gl_Position = vec4(2, 2, 0, 1);
        return;
    }

    vec3 corner = own_corner(face);
    // The ground may be drawn below its true place by the tolerance.
    corner.z -= face.is_grounded && gl_VertexIndex % 4 < 2 ? 1.5 * light.tolerance_px * light.pixel_rad * distance_m : 0.0;
    Ground at = place_corner(batch, corner);
    vec3 onward = along / max(length(along), 1e-6);
    vec3 down = cross(onward, own_normal);
    out_position_height = vec4(at.position, batch.origin.z + corner.z);
    out_place_m = vec2(dot((corner - face.corners[0]) * to_metres, onward), dot((corner - face.corners[2]) * to_metres, down));
    out_normal_presence = vec4(is_turned_away && face.finish < BLANK_WALL ? -normal : normal, shown);
    out_colour_glow = vec4(face.colour, face.glow);
    out_size_m = vec3(length(along), face.corners[2].z - face.corners[0].z - float(face.is_grounded) * FOUNDATION_M, face.storey_m);
    out_finish_seeds = uvec3(face.finish, face.seed, gl_VertexIndex / 4);
    gl_Position = frame.local_to_clip * vec4(at.position, 1);
}
