#version 450
// Draws the buildings as the sun sees them, into one cascade.
#include "interface.glsl"
#include "surface.glsl"
#include "building.glsl"

void main() {
    QuadBatch batch = building_casters[gl_InstanceIndex];
    Face face = read_face(batch);
    Ground at = place_corner(batch, own_corner(face));
    // A shadow comes and goes by growing, as its building sinks into the ground.
    float distance_m = length(at.position);
    float gone = 1.0 - presence(batch, face, distance_m) * (1.0 - smoothstep(0.8 * CASTING_RANGE_M, CASTING_RANGE_M, distance_m));
    vec3 local = at.position - at.up * gone * gone * (2.0 + 4.0 * gone) * face.size_m;
    gl_Position = cascade.world_to_clip * vec4(local * mat3(frame.world_to_local), 1);
}
