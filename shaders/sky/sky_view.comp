#version 450
// What the air sends to the eye: from the whole sky, or from in front of something that it partly hides.
#include "interface.glsl"
#include "light.glsl"
#include "atmosphere.glsl"
#include "ray_march.glsl"

const vec3 HAZE_ALBEDO = vec3(0.66, 0.745, 0.81);

// It follows the daylight under the eye and never the picture, so that channels agree. It makes up only part of the
// loss of light, so that dusk is dim.
float exposure() {
    float height_m = clamp(light.table_height_m, 0.0, 4000.0);
    // From high up, one sees country where the sun is higher.
    float sun_z = min(light.table_sun_z - 0.55 * horizon_z(light.table_height_m - height_m), 1.0);
    Sunlight sun = sunlight(sun_z, height_m);
    // At twilight the sky is far brighter than the ground, and must not burn out.
    float sky_weight = 1.5 + 2.2 * smoothstep_any(0.05, -0.05, sun_z) * smoothstep_any(-0.26, -0.16, sun_z);
    float daylight = luminance((sun.direct + sun.blurred) * (0.25 + 0.75 * max(sun_z, 0.0)) + sky_weight * skylight(sun_z, height_m).rgb);
    vec2 under = under_clouds(light.table_height_m, 0);
    float gloom = (under.x + under.y) * max(scattered_through(fog_above(light.table_height_m)), 0.15);
    // The eye makes up for most of a cloud's gloom by day, and has nothing left to do it with at night.
    return 1.5 * pow((daylight + 0.15 * light.moonlight_on_ground) * pow(gloom, 0.6 * smoothstep_any(1e-5, 1e-3, daylight)), -0.78);
}

// The air among mountains is mostly in their shadow when the sun is low. A globe's highest ground is no guide to that.
float among_mountains(float sun_z, float height_m) {
    float crests_m = mix(light.floor_m, frame.heights_m.y, frame.turn_posts > 0 ? 0.0 : 0.6);
    float below_crests_m = max(crests_m - height_m, 0.0);
    return 1.0 - 0.9 * smoothstep_any(0.0, 1.0, below_crests_m / (7e3 * max(sun_z, 0.005)));
}

void main() {
    const int STEPS = 28;
    vec2 place = IS_AERIAL ? table_place(AERIAL_SIZE) : table_place(SKY_SIZE) * vec2(1, 0.498) + vec2(0, 0.502);
    vec3 toward_sun = vec3(sqrt(max(1.0 - light.table_sun_z * light.table_sun_z, 0.0)), 0, light.table_sun_z);
    Ray ray = cast_ray(light.table_height_m, view_direction(place), light.floor_m - (IS_AERIAL ? 0.0 : 1e3));
    float cosine = dot(ray.direction, toward_sun);
    float gas_phase = 0.75 * (1.0 + cosine * cosine);
    float haze_phase = 0.7 * lobe(cosine, 0.68) + 0.3 * lobe(cosine, -0.1);
    float opacity = clamp(float(table_texel().x / int(AERIAL_SIZE.x)) / (AERIAL_SLICES - 1.0), 0.01, 0.999);
    float depth_left = IS_AERIAL ? -log(1.0 - opacity) : 1e9;

    vec3 clear = vec3(1);
    vec3 radiance = vec3(0);
    vec3 hidden = vec3(1e-20);
    for (int number = 0; number < STEPS && depth_left > 0.0; number++) {
        Step air = step_along(ray, number, STEPS);
        float share = min(depth_left / max(air.gas.g + air.haze, 1e-20), 1.0);
        float sun_z = dot(air.up, toward_sun);
        vec3 depth = share * (air.gas + air.haze + air.ozone);
        vec3 seen = share * clear * escaping(depth);
        Sunlight sun = sunlight(sun_z, air.height_m);
        vec3 diffuse = multiple_scattering(sun_z, air.height_m) + sun.blurred / 4.0 + 0.4 * light.night_sky;
        vec3 direct = sun.direct * among_mountains(sun_z, air.height_m) / 4.0;
        vec2 under = under_clouds(air.height_m, 0);
        vec3 overcast = (sun.direct + sun.blurred) * max(sun_z, 0.0) + skylight(sun_z, air.height_m).rgb;
        // Under cloud the air is as grey as the light that it is in.
        vec3 greying = mix(vec3(1), (air.gas.g + air.haze * HAZE_ALBEDO.g) / max(air.gas + air.haze * HAZE_ALBEDO, 1e-20), 0.8);
        diffuse = diffuse * under.x + 0.55 * overcast * greying * under.y;
        direct *= under.x;
        radiance += seen * (air.gas * (direct * gas_phase + diffuse) + air.haze * HAZE_ALBEDO * (direct * haze_phase + 1.2 * diffuse));
        hidden += seen * (air.gas + air.haze);
        clear *= exp(-depth);
        depth_left -= air.gas.g + air.haze;
    }
    if (IS_AERIAL) {
        imageStore(out_aerial_perspective, table_texel(), vec4(logarithm(radiance / hidden), log2(exposure())));
    } else {
        imageStore(out_sky, table_texel(), vec4(logarithm(radiance), log2(exposure())));
    }
}
