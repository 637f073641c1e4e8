#version 450
// Makes the table of the sky's light on level ground, and of how much more a wall gets for facing the sun's bearing.
#include "interface.glsl"
#include "light.glsl"
#include "atmosphere.glsl"
#include "ray_march.glsl"

void main() {
    const int DIRECTIONS = 16;
    const int STEPS = 10;
    // The march scatters evenly in all directions, so a fixed share is added for the sky's brightness near the sun.
    const float SUNWARD_BIAS = 0.15;
    const float MOST_SUNWARD = 0.6;
    // This is added to the sky's luminance, so that the bearing of the dim light of night does not count.
    const float NIGHT_LUMINANCE = 1e-6;
    vec4 entry = sun_and_height(table_coordinates(SKYLIGHT_SIZE));
    vec3 toward_sun = entry.xyz;
    float height_m = max(entry.w, light.floor_m);
    vec3 level = vec3(0);
    float sunward = 0.0;
    for (int direction = 0; direction < DIRECTIONS; direction++) {
        Ray ray = cast_ray(height_m, fibonacci_direction(direction, DIRECTIONS, 0.0), NO_GROUND_M);
        vec3 transmittance = vec3(1);
        vec3 radiance = vec3(0);
        for (int number = 0; number < STEPS; number++) {
            AirSegment air = segment_of(ray, number, STEPS);
            vec3 scattering = air.gas + air.haze * light.diffusing_share;
            vec3 depth = scattering + air.ozone;
            float sun_z = dot(air.up, toward_sun);
            Sunlight sun = sunlight(sun_z, air.height_m);
            vec3 from_sun = (sun.direct + sun.forward_scattered) / SPHERE_PER_DISC;
            vec3 incoming = from_sun + multiple_scattering(sun_z, air.height_m);
            radiance += transmittance * scattering * mean_transmittance(depth) * incoming;
            transmittance *= exp(-depth);
        }
        level += radiance * ray.direction.z * 2.0 / float(DIRECTIONS);
        sunward += luminance(radiance) * ray.direction.x / float(DIRECTIONS);
    }
    float sunward_share = clamp(sunward / (luminance(level) + NIGHT_LUMINANCE) + SUNWARD_BIAS, 0.0, MOST_SUNWARD);
    imageStore(out_skylight, table_texel(), vec4(logarithm(level), sunward_share));
}
