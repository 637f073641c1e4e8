#version 450
// Makes the table of the optical depth toward the sun: of gas and ozone in rgb, and of haze in alpha.
#include "interface.glsl"
#include "light.glsl"
#include "atmosphere.glsl"
#include "ray_march.glsl"

void main() {
    const int STEPS = 32;
    vec4 entry = sun_and_height(table_coordinates(SUN_DEPTH_SIZE));
    float height_m = entry.w;
    // A sun that has set keeps the horizon's depth, so that the table is smooth there.
    float sun_z = max(entry.z, horizon_z(height_m));
    Ray ray = cast_ray(height_m, vec3(sqrt(1.0 - sun_z * sun_z), 0, sun_z), NO_GROUND_M);
    vec4 depth = vec4(0);
    for (int number = 0; number < STEPS; number++) {
        AirSegment air = segment_of(ray, number, STEPS);
        depth += vec4(air.gas + air.ozone, air.haze);
    }
    imageStore(out_sun_depth, table_texel(), depth);
}
