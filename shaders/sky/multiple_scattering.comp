#version 450
// The mean radiance of scattered light. Each further scattering is taken to return the same share of the last.
#include "interface.glsl"
#include "light.glsl"
#include "atmosphere.glsl"
#include "ray_march.glsl"

void main() {
    const int DIRECTIONS = 24;
    const int STEPS = 10;
    const float GROUND_ALBEDO = 0.15;
    vec4 place = sun_and_height(table_place(MULTIPLE_SCATTERING_SIZE));
    vec3 once = vec3(0);
    vec3 returned = vec3(0);
    for (int direction = 0; direction < DIRECTIONS; direction++) {
        Ray ray = cast_ray(max(place.w, light.floor_m) + 1.0, spread_direction(direction, DIRECTIONS, -1.0), light.floor_m);
        vec3 clear = vec3(1);
        vec3 sunlit = vec3(0);
        for (int number = 0; number < STEPS; number++) {
            Step air = step_along(ray, number, STEPS);
            vec3 scattering = air.gas + air.haze * diffusing_share();
            vec3 depth = scattering + air.ozone;
            vec3 seen = clear * scattering * escaping(depth);
            Sunlight sun = sunlight(dot(air.up, place.xyz), air.height_m);
            sunlit = sun.direct + sun.blurred;
            once += seen * sunlit / 4.0;
            returned += seen;
            clear *= exp(-depth);
        }
        once += float(ray.lands) * clear * GROUND_ALBEDO * sunlit * max(dot(up_along(ray, ray.span_m.z), place.xyz), 0.0);
    }
    imageStore(out_multiple_scattering, table_texel(), vec4(logarithm(once / (float(DIRECTIONS) - returned)), 0));
}
