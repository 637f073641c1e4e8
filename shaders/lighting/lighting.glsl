// Lights a surface, and shows it through the air. It needs `interface.glsl`, and brings in the rest.
#include "light.glsl"
#include "surface.glsl"
#include "atmosphere.glsl"
#include "clipmap.glsl"
#include "shadows.glsl"
#include "noise.glsl"
#include "cloud_shape.glsl"

// A colour as a picture shows it is this much brighter than the reflectance of what it shows.
const float PICTURE_GAIN = 1.15;
// What a thermal sensor makes of a great depth of air.
const float AIR_WARMTH = 0.3;

// Trees, and the ground that stands for them from afar, share these.
const vec3 LEAF_GREEN = vec3(0.056, 0.094, 0.03);
const vec3 CONIFER_GREEN = vec3(0.034, 0.068, 0.032);
// A wood is this much darker than its leaves.
const float CANOPY_SHADE = 0.6;

// The vertical at a point, on a round earth.
vec3 up_at(vec3 position) {
    return normalize(position + vec3(0, 0, (CURVED ? frame.earth_radius_m : PLANET_M) + eye_height_m()));
}

// Some east and north for a vertical.
mat3 level_axes(vec3 up) {
    vec3 east = normalize(vec3(up.z, 1e-6, -up.x));
    return mat3(east, cross(up, east), up);
}

// The light that falls on a place.
struct Daylight {
    vec3 up;
    // From the key light, which at night is the moon.
    vec3 sun;
    vec3 sky;
    // How much more of the sky's light a wall gets for facing the sun's bearing.
    float sunward;
};

Daylight clear_daylight(vec3 up, float height_m) {
    float key_z = dot(up, light.key);
    Sunlight key = sunlight(key_z, height_m);
    vec4 sky = skylight(dot(up, light.sun), height_m);
    // A little more than life, since the eye adapts to shade and a screen does not.
    return Daylight(up, light.key_strength * key.direct, 1.4 * sky.rgb + light.key_strength * max(key_z, 0.0) * key.blurred, sky.a);
}

// `under` is from `under_clouds`, and `sun_share` is what the clouds leave to this very place.
Daylight clouded(Daylight day, vec2 under, float sun_share) {
    vec3 above = day.sun * max(dot(day.up, light.key), 0.0) + day.sky;
    return Daylight(day.up, day.sun * sun_share, day.sky * under.x + above * under.y, day.sunward * under.x);
}

// Under an optical depth of fog.
Daylight fogged(Daylight day, float depth) {
    float key_z = max(dot(day.up, light.key), 0.0);
    float direct = exp(-depth / max(key_z, 0.05));
    float total = max(scattered_through(depth), 0.15);
    return Daylight(day.up, day.sun * direct, day.sky * total + day.sun * key_z * max(total - direct, 0.0), day.sunward * direct);
}

// Above any fog. `blur_m` is a pixel's width there.
Daylight daylight_under_clouds(vec3 position, vec3 up, float height_m, float blur_m) {
    Daylight day = clear_daylight(up, height_m);
    return CLOUDS ? clouded(day, under_clouds(height_m, 0), sun_past_clouds(position, height_m, dot(up, light.key), 0, blur_m)) : day;
}

Daylight daylight(vec3 position, vec3 up, float height_m, float blur_m) {
    Daylight day = daylight_under_clouds(position, up, height_m, blur_m);
    return FOG ? fogged(day, fog_above(height_m)) : day;
}

// What a white surface gives back of the landing light: 600,000 candela in a narrow beam, and a wide spill.
vec3 lamplight(vec3 position, vec3 normal) {
    if (!LANDING_LIGHT) {
        return vec3(0);
    }
    const float SUN_LUX = 128e3;
    // The eye would adapt to more than this.
    const float BRIGHTEST = 3.5e-5;
    vec3 ray = position - light.lamp;
    float distance_m = length(ray);
    float off_axis = 1.0 - dot(ray, light.lamp_axis) / distance_m;
    float candela = 6e5 * exp(-off_axis / 0.006) + 1.2e4 * exp(-off_axis / 0.06);
    // Rough ground turns many facets to a grazing light.
    float facing = max(0.06 - dot(ray, normal) / distance_m, 0.0);
    float lit = candela * facing * exp(-light.haze_per_m * distance_m) / (SUN_LUX * (distance_m * distance_m + 100.0));
    return vec3(1, 0.95, 0.85) * lit / (1.0 + lit / BRIGHTEST);
}

// What a white surface gives back of a share of full street light. That is 20 lux, or as much as the eye would adapt to.
vec3 street_light(float share, float exposure) {
    return vec3(1, 0.5, 0.1) * share * light.lights_on * min(3.0 / exposure, 1.6e-4);
}

// What a white surface gives back, when it sees these shares of the sun and the sky. The ground fills the rest.
vec3 illumination(Daylight day, vec3 normal, float sun_share, float sky_share) {
    const vec3 GROUND_ALBEDO = vec3(0.15, 0.15, 0.12);
    float upright = dot(normal, day.up);
    float sky_seen = sky_share * (0.5 + 0.5 * upright);
    float sunward = dot(normal, light.sun) - upright * dot(day.up, light.sun);
    vec3 ground = GROUND_ALBEDO * (day.sun * max(dot(day.up, light.key), 0.0) + day.sky);
    return day.sun * (max(dot(normal, light.key), 0.0) * sun_share) + mix(ground, day.sky, sky_seen) * (1.0 + 1.5 * day.sunward * sunward);
}

// What lies between the eye and a place.
struct AerialPerspective {
    // The radiance that it adds, and the share that it lets through.
    vec3 added;
    vec3 clear;
    float exposure;
    // The share of long waves that it lets through, which is more.
    float clear_to_heat;
};

AerialPerspective haze_veil(vec3 position, float height_m, bool curved) {
    vec3 depth = HAZE ? optical_depth(position, height_m, curved) : vec3(0);
    vec3 clear = exp(-depth);
    vec4 air = aerial_perspective(normalize(position), 1.0 - clear.g);
    return AerialPerspective(air.rgb * (1.0 - clear), clear, air.a, exp(-0.3 * depth.r));
}

// The swell of a fog's top, from about -1 to 1, and its slope.
vec3 fog_swell(vec3 position, float blur_m) {
    vec2 place_m = weather.fog_eye_m + mat2(weather.local_to_chart) * position.xy;
    vec3 ranges = vec3(NOISE_VALUE_RANGE, NOISE_SLOPE_RANGE, NOISE_SLOPE_RANGE);
    return textureLod(noise_tile, place_m / 65536.0, log2(max(blur_m / 64.0, 2.5))).xyz * ranges;
}

// Lays the fog that is within a distance over a veil.
AerialPerspective with_fog(AerialPerspective behind, vec3 direction, float distance_m, bool curved) {
    if (!FOG) {
        return behind;
    }
    float outside = smoothstep_any(-5.0, 60.0, eye_height_m() - weather.fog_top_m);
    float entry_m = max(fog_along(direction, distance_m, weather.fog_top_m, curved).x, 0.1);
    vec3 entry = direction * entry_m;
    float blur_m = entry_m * light.pixel_rad * inversesqrt(abs(direction.z) + 0.003);
    vec3 swell = fog_swell(entry, blur_m);
    float depth = fog_along(direction, distance_m, weather.fog_top_m - outside * clamp(14.0 - 9.0 * swell.x, 0.0, 40.0), curved).y;

    // Its colour is that of the light about as far into it as one can see.
    vec3 up = up_at(entry);
    float entry_height_m = min(eye_height_m(), weather.fog_top_m);
    float seen_height_m = max(entry_height_m + 0.5 * dot(direction, up) / max(weather.fog_per_m, 1e-3), light.floor_m);
    Daylight above = daylight_under_clouds(entry, up, weather.fog_top_m, mix(1e4, blur_m + 200.0, outside));
    Daylight day = fogged(above, fog_above(mix(seen_height_m, weather.fog_top_m, outside)));
    float facing = max(dot(normalize(up - vec3(0.035 * outside * swell.yz, 0)), light.key), 0.0);
    float onward = exp(5.0 * (dot(direction, light.key) - 1.0));
    vec3 radiance = 0.66 * day.sky + day.sun * (0.08 + 0.55 * facing + 0.4 * onward);

    AerialPerspective front = haze_veil(entry, entry_height_m, curved);
    float clear = exp(-depth);
    vec3 added = mix(front.added + front.clear * radiance, behind.added, clear);
    return AerialPerspective(added, behind.clear * clear, behind.exposure, behind.clear_to_heat * exp(-0.6 * depth));
}

AerialPerspective veil(vec3 position, float height_m, bool curved) {
    return with_fog(haze_veil(position, height_m, curved), normalize(position), length(position), curved);
}

// The scene's value for something that sends `radiance` toward the eye.
vec3 through(AerialPerspective air, vec3 radiance, float warmth) {
    return scene_value(air.added + air.clear * radiance, air.exposure, mix(AIR_WARMTH, warmth, air.clear_to_heat));
}

// The share of the key light that mountains leave to a point, which may be in the air.
float sun_past_terrain(vec3 position, vec3 up, float height_m) {
    vec2 grid = grid_under(position, up);
    Horizon horizon = horizon_at(grid, height_m);
    bool off_terrain = grid != clamp(grid, frame.extent.xy, frame.extent.zw);
    return off_terrain ? 1.0 : max(sun_above(horizon, dot(up, light.key)), smoothstep_any(4.0, 20.0, height_m - horizon.shadow_top_m));
}

// Of a point that is near enough for a model to show there.
float height_of_m(vec3 position, vec3 up) {
    return eye_height_m() + position.z + dot(position.xy, up.xy) / (1.0 + up.z);
}
