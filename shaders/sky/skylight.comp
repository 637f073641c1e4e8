#version 450
// The sky's light on level ground, and how much it leans toward the sun.
#include "interface.glsl"
#include "light.glsl"
#include "atmosphere.glsl"
#include "ray_march.glsl"

void main() {
    const int DIRECTIONS = 16;
    const int STEPS = 10;
    vec4 place = sun_and_height(table_place(SKYLIGHT_SIZE));
    vec3 level = vec3(0);
    float sunward = 0.0;
    for (int direction = 0; direction < DIRECTIONS; direction++) {
        Ray ray = cast_ray(max(place.w, light.floor_m), spread_direction(direction, DIRECTIONS, 0.0), -1e4);
        vec3 clear = vec3(1);
        vec3 radiance = vec3(0);
        for (int number = 0; number < STEPS; number++) {
            Step air = step_along(ray, number, STEPS);
            vec3 scattering = air.gas + air.haze * diffusing_share();
            vec3 depth = scattering + air.ozone;
            float sun_z = dot(air.up, place.xyz);
            Sunlight sun = sunlight(sun_z, air.height_m);
            radiance += clear * scattering * escaping(depth) * ((sun.direct + sun.blurred) / 4.0 + multiple_scattering(sun_z, air.height_m));
            clear *= exp(-depth);
        }
        level += radiance * ray.direction.z * 2.0 / float(DIRECTIONS);
        sunward += luminance(radiance) * ray.direction.x / float(DIRECTIONS);
    }
    // At night it leans no way.
    float lean = clamp(sunward / (luminance(level) + 1e-6) + 0.15, 0.0, 0.6);
    imageStore(out_skylight, table_texel(), vec4(logarithm(level), lean));
}
