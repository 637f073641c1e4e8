#version 450
// Makes the table of the sky's radiance or, if `IS_AERIAL`, the table of aerial perspective. Each slice of that one
// holds the colour of the air in front of a surface that it dims by a certain opacity. Both have the exposure in alpha.
#include "interface.glsl"
#include "light.glsl"
#include "atmosphere.glsl"
#include "ray_march.glsl"

const vec3 HAZE_ALBEDO = vec3(0.66, 0.745, 0.81);

// The luminance of the daylight that the exposure is set by, with no cloud or fog.
float metered_daylight() {
    const float HIGHEST_GROUND_M = 4000.0;
    // From high up one sees country where the sun is higher, by this share of the horizon's dip.
    const float DIP_SHARE = 0.55;
    // This share of the sunlight counts even from a sun on the horizon, since it falls on slopes and walls.
    const float ON_WALLS = 0.25;
    const float SKY_WEIGHT = 1.5;
    // At twilight the sky is far brighter than the ground, and is given more weight so that it does not burn out.
    const float TWILIGHT_WEIGHT = 2.2;
    const vec2 SUNSET_Z = vec2(0.05, -0.05);
    const vec2 DAYBREAK_Z = vec2(-0.26, -0.16);
    float height_m = clamp(light.table_height_m, 0.0, HIGHEST_GROUND_M);
    float sun_z = min(light.table_sun_z - DIP_SHARE * horizon_z(light.table_height_m - height_m), 1.0);
    Sunlight sun = sunlight(sun_z, height_m);
    float twilight_weight = TWILIGHT_WEIGHT * smoothstep_any(SUNSET_Z, sun_z) * smoothstep_any(DAYBREAK_Z, sun_z);
    vec3 from_sun = (sun.direct + sun.forward_scattered) * (ON_WALLS + (1.0 - ON_WALLS) * max(sun_z, 0.0));
    return luminance(from_sun + (SKY_WEIGHT + twilight_weight) * skylight(sun_z, height_m).rgb);
}

// The frame's exposure. It follows the daylight under the eye and never the picture, so that channels agree.
float exposure() {
    const float GAIN = 1.5;
    // The exposure makes up for only this share of the stops of light that are lost, so that dusk is dim.
    const float ADAPTATION = 0.78;
    const float MOONLIGHT_WEIGHT = 0.15;
    // By day this share of the stops that clouds and fog take is metered. At night the eye can adapt no further.
    const float WEATHER_ADAPTATION = 0.6;
    const vec2 DAY_LUMINANCE = vec2(1e-5, 1e-3);
    float daylight = metered_daylight();
    vec2 under = under_clouds(light.table_height_m, 0);
    float through_weather = (under.x + under.y) * daylight_through_fog(fog_above(light.table_height_m));
    float dimming = pow(through_weather, WEATHER_ADAPTATION * smoothstep_any(DAY_LUMINANCE, daylight));
    return GAIN * pow((daylight + MOONLIGHT_WEIGHT * light.moonlight_on_ground) * dimming, -ADAPTATION);
}

// The share of the air at a height that is in sunlight. Among mountains, a low sun leaves most of it in shadow.
float sunlit_among_mountains(float sun_z, float height_m) {
    // The crests are taken to lie at this share of the terrain's relief. A globe's highest ground is no guide.
    const float CREST_SHARE = 0.6;
    const float VALLEY_WIDTH_M = 7e3;
    const float LEAST_SUN_Z = 0.005;
    const float MOST_SHADOW = 0.9;
    float crests_m = mix(light.floor_m, frame.heights_m.y, frame.turn_posts > 0 ? 0.0 : CREST_SHARE);
    float below_crests_m = max(crests_m - height_m, 0.0);
    return 1.0 - MOST_SHADOW * smoothstep_any(0.0, 1.0, below_crests_m / (VALLEY_WIDTH_M * max(sun_z, LEAST_SUN_Z)));
}

float rayleigh_phase(float cosine) {
    return 0.75 * (1.0 + cosine * cosine);
}

// The phase function of haze: a strong Henyey-Greenstein lobe forward, and a weak one backward.
float mie_phase(float cosine) {
    const vec2 WEIGHTS = vec2(0.7, 0.3);
    const vec2 ASYMMETRIES = vec2(0.68, -0.1);
    return WEIGHTS.x * henyey_greenstein(cosine, ASYMMETRIES.x) + WEIGHTS.y * henyey_greenstein(cosine, ASYMMETRIES.y);
}

// The mean radiance of the diffuse light in a segment of air. `under` comes from `under_clouds`.
vec3 diffuse_radiance(AirSegment air, Sunlight sun, float sun_z, vec2 under) {
    const float NIGHT_SKY_SHARE = 0.4;
    const float OVERCAST_SHARE = 0.55;
    // Under cloud, this share of the air's own colour is cancelled, so that it is as grey as the light that it is in.
    const float GREYING = 0.8;
    vec3 clear = multiple_scattering(sun_z, air.height_m) + sun.forward_scattered / SPHERE_PER_DISC;
    clear += NIGHT_SKY_SHARE * light.night_sky;
    vec3 overcast = (sun.direct + sun.forward_scattered) * max(sun_z, 0.0) + skylight(sun_z, air.height_m).rgb;
    vec3 to_grey = (air.gas.g + air.haze * HAZE_ALBEDO.g) / max(air.gas + air.haze * HAZE_ALBEDO, 1e-20);
    return clear * under.x + OVERCAST_SHARE * overcast * mix(vec3(1), to_grey, GREYING) * under.y;
}

// The ray for this invocation's texel.
Ray view_ray() {
    // The sky's table holds only the directions above the horizon, from just above 0.5 in `view_coordinates`.
    const float SKY_START = 0.502;
    // For the sky the ground is lowered by this much, so that a ray at the horizon does not hit it.
    const float SKY_CLEARANCE_M = 1e3;
    vec2 coordinates = IS_AERIAL
        ? table_coordinates(AERIAL_SIZE)
        : table_coordinates(SKY_SIZE) * vec2(1, 1.0 - SKY_START) + vec2(0, SKY_START);
    float ground_m = light.floor_m - (IS_AERIAL ? 0.0 : SKY_CLEARANCE_M);
    return cast_ray(light.table_height_m, view_direction(coordinates), ground_m);
}

// The optical depth in green at which this invocation's ray stops. A ray of the sky's table never does.
float depth_limit() {
    const float LEAST_OPACITY = 0.01;
    const float MOST_OPACITY = 0.999;
    float slice = float(table_texel().x / int(AERIAL_SIZE.x));
    float opacity = clamp(slice / (AERIAL_SLICES - 1.0), LEAST_OPACITY, MOST_OPACITY);
    return IS_AERIAL ? -log(1.0 - opacity) : 1e9;
}

void main() {
    const int STEPS = 28;
    const float HAZE_DIFFUSE_GAIN = 1.2;
    vec3 toward_sun = vec3(sqrt(max(1.0 - light.table_sun_z * light.table_sun_z, 0.0)), 0, light.table_sun_z);
    Ray ray = view_ray();
    float cosine = dot(ray.direction, toward_sun);
    float gas_phase = rayleigh_phase(cosine);
    float haze_phase = mie_phase(cosine);
    float depth_left = depth_limit();

    vec3 transmittance = vec3(1);
    vec3 radiance = vec3(0);
    vec3 opacity = vec3(1e-20);
    for (int number = 0; number < STEPS && depth_left > 0.0; number++) {
        AirSegment air = segment_of(ray, number, STEPS);
        float share = min(depth_left / max(air.gas.g + air.haze, 1e-20), 1.0);
        float sun_z = dot(air.up, toward_sun);
        vec3 depth = share * (air.gas + air.haze + air.ozone);
        vec3 seen = share * transmittance * mean_transmittance(depth);
        Sunlight sun = sunlight(sun_z, air.height_m);
        vec2 under = under_clouds(air.height_m, 0);
        vec3 diffuse = diffuse_radiance(air, sun, sun_z, under);
        vec3 direct = sun.direct * sunlit_among_mountains(sun_z, air.height_m) / SPHERE_PER_DISC * under.x;
        vec3 from_gas = air.gas * (direct * gas_phase + diffuse);
        vec3 from_haze = air.haze * HAZE_ALBEDO * (direct * haze_phase + HAZE_DIFFUSE_GAIN * diffuse);
        radiance += seen * (from_gas + from_haze);
        opacity += seen * (air.gas + air.haze);
        transmittance *= exp(-depth);
        depth_left -= air.gas.g + air.haze;
    }
    if (IS_AERIAL) {
        imageStore(out_aerial_perspective, table_texel(), vec4(logarithm(radiance / opacity), log2(exposure())));
    } else {
        imageStore(out_sky, table_texel(), vec4(logarithm(radiance), log2(exposure())));
    }
}
