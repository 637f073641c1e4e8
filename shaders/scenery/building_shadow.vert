#version 450
// Draws the buildings as the sun sees them, into one cascade.
#include "interface.glsl"
#include "surface.glsl"
#include "building.glsl"

void main() {
    // A shadow starts to shrink away at this distance from the eye.
    const float FADING_M = 0.8 * CASTING_RANGE_M;
    // A shadow cannot fade, so its building sinks into the ground instead. These are the building's sizes that it
    // sinks by, for the square and the cube of how far it has faded.
    const vec2 SINKING = vec2(2, 4);
    QuadBatch batch = building_casters[gl_InstanceIndex];
    Face face = read_face(batch);
    LocalPoint at = place_corner(batch, own_corner(face));
    float distance_m = length(at.position);
    float near = 1.0 - smoothstep(FADING_M, CASTING_RANGE_M, distance_m);
    float faded = 1.0 - face_opacity(batch, face, distance_m) * near;
    vec3 local = at.position - at.up * faded * faded * (SINKING.x + SINKING.y * faded) * face.size_m;
    gl_Position = cascade.world_to_clip * vec4(local * mat3(frame.world_to_local), 1);
}
