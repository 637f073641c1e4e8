#version 450
// Makes the table of the mean radiance of scattered light. Each order of scattering is taken to return the same share
// of the order before, so their sum is a geometric series.
#include "interface.glsl"
#include "light.glsl"
#include "atmosphere.glsl"
#include "ray_march.glsl"

void main() {
    const int DIRECTIONS = 24;
    const int STEPS = 10;
    const float GROUND_ALBEDO = 0.15;
    vec4 entry = sun_and_height(table_coordinates(MULTIPLE_SCATTERING_SIZE));
    vec3 toward_sun = entry.xyz;
    float height_m = max(entry.w, light.floor_m) + 1.0;
    vec3 first_order = vec3(0);
    vec3 returned = vec3(0);
    for (int direction = 0; direction < DIRECTIONS; direction++) {
        Ray ray = cast_ray(height_m, fibonacci_direction(direction, DIRECTIONS, -1.0), light.floor_m);
        vec3 transmittance = vec3(1);
        vec3 sunlit = vec3(0);
        for (int number = 0; number < STEPS; number++) {
            AirSegment air = segment_of(ray, number, STEPS);
            vec3 scattering = air.gas + air.haze * light.diffusing_share;
            vec3 depth = scattering + air.ozone;
            vec3 seen = transmittance * scattering * mean_transmittance(depth);
            Sunlight sun = sunlight(dot(air.up, toward_sun), air.height_m);
            sunlit = sun.direct + sun.forward_scattered;
            first_order += seen * sunlit / SPHERE_PER_DISC;
            returned += seen;
            transmittance *= exp(-depth);
        }
        float sun_z_on_ground = max(dot(up_along(ray, ray.span_m.z), toward_sun), 0.0);
        first_order += float(ray.hits_ground) * transmittance * GROUND_ALBEDO * sunlit * sun_z_on_ground;
    }
    vec3 all_orders = first_order / (float(DIRECTIONS) - returned);
    imageStore(out_multiple_scattering, table_texel(), vec4(logarithm(all_orders), 0));
}
