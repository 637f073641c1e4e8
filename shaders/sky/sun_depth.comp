#version 450
// The optical depth toward the sun: of gas, and of haze.
#include "interface.glsl"
#include "light.glsl"
#include "atmosphere.glsl"
#include "ray_march.glsl"

void main() {
    const int STEPS = 32;
    vec4 place = sun_and_height(table_place(SUN_DEPTH_SIZE));
    // A sun that has set keeps the horizon's depth, so that the table is smooth there.
    float sun_z = max(place.z, horizon_z(place.w));
    Ray ray = cast_ray(place.w, vec3(sqrt(1.0 - sun_z * sun_z), 0, sun_z), -1e4);
    vec4 depth = vec4(0);
    for (int number = 0; number < STEPS; number++) {
        Step air = step_along(ray, number, STEPS);
        depth += vec4(air.gas + air.ozone, air.haze);
    }
    imageStore(out_sun_depth, table_texel(), depth);
}
