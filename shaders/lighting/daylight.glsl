// The light of the sun, the moon and the sky at a point, after the clouds, the fog and the mountains have dimmed it.
// `lighting.glsl` includes it.

// The direction of up at a position, on a round earth.
vec3 up_at(vec3 position) {
    return normalize(position + vec3(0, 0, (CURVED ? frame.earth_radius_m : PLANET_M) + eye_height_m()));
}

// The height of a position whose vertical is `up`. It is accurate as far off as a model can be seen.
float height_of_m(vec3 position, vec3 up) {
    return eye_height_m() + position.z + dot(position.xy, up.xy) / (1.0 + up.z);
}

// A tangent frame for a vertical. Its first two axes are only roughly east and north.
mat3 level_axes(vec3 up) {
    return tangent_frame(normalize(vec3(up.z, 1e-6, -up.x)), up);
}

// The natural light that falls on a point.
struct Daylight {
    vec3 up;
    // The direct irradiance from the key light, which is the sun or at night the moon.
    vec3 sun;
    // The diffuse irradiance from the sky, on level ground.
    vec3 sky;
    // How much more of the sky's light a wall gets for facing the sun's bearing, as a share.
    float sunward;
    // The share of the sky that clouds and fog leave clear.
    float clear;
};

// The irradiance on level ground from the key light and the sky together.
vec3 level_irradiance(Daylight day) {
    return day.sun * max(dot(day.up, light.key), 0.0) + day.sky;
}

// The daylight at a height, with no cloud or fog.
Daylight clear_daylight(vec3 up, float height_m) {
    // The sky's light is brighter than life by this factor, since the eye adapts to shade and a screen does not.
    const float SKY_GAIN = 1.4;
    float key_z = dot(up, light.key);
    Sunlight key = sunlight(key_z, height_m);
    vec4 sky = skylight(dot(up, light.sun), height_m);
    vec3 diffuse = SKY_GAIN * sky.rgb + light.key_strength * max(key_z, 0.0) * key.forward_scattered;
    return Daylight(up, light.key_strength * key.direct, diffuse, sky.a, 1.0);
}

// Dims daylight by clouds. `under` comes from `under_clouds`, and `sun_share` from `sun_past_clouds`.
Daylight clouded(Daylight day, vec2 under, float sun_share) {
    vec3 diffuse = day.sky * under.x + level_irradiance(day) * under.y;
    return Daylight(day.up, day.sun * sun_share, diffuse, day.sunward * under.x, under.x);
}

// Dims daylight by fog whose vertical optical depth is `depth`. Much of the direct light becomes diffuse.
Daylight fogged(Daylight day, float depth) {
    const float LEAST_KEY_Z = 0.05;
    float key_z = max(dot(day.up, light.key), 0.0);
    float direct = exp(-depth / max(key_z, LEAST_KEY_Z));
    float total = daylight_through_fog(depth);
    vec3 diffuse = day.sky * total + day.sun * key_z * max(total - direct, 0.0);
    return Daylight(day.up, day.sun * direct, diffuse, day.sunward * direct, day.clear * exp(-depth));
}

// The daylight at a point under the clouds, before any fog dims it. `blur_m` is a pixel's width at the point.
Daylight daylight_under_clouds(vec3 position, vec3 up, float height_m, float blur_m) {
    Daylight day = clear_daylight(up, height_m);
    if (CLOUDS) {
        vec2 under = under_clouds(height_m, 0);
        day = clouded(day, under, sun_past_clouds(position, height_m, dot(up, light.key), 0, blur_m));
    }
    return day;
}

// The daylight at a point under the clouds and the fog. `blur_m` is a pixel's width at the point.
Daylight daylight(vec3 position, vec3 up, float height_m, float blur_m) {
    Daylight day = daylight_under_clouds(position, up, height_m, blur_m);
    return FOG ? fogged(day, fog_above(height_m)) : day;
}

// The radiance of a white Lambertian surface that sees these shares of the sun and the sky. Light that bounces off the
// ground takes the place of the sky that it does not see.
vec3 illumination(Daylight day, vec3 normal, float sun_share, float sky_share) {
    const vec3 GROUND_ALBEDO = vec3(0.15, 0.15, 0.12);
    const float SUNWARD_GAIN = 1.5;
    float upright = dot(normal, day.up);
    float sky_seen = sky_share * (0.5 + 0.5 * upright);
    float sunward = dot(normal, light.sun) - upright * dot(day.up, light.sun);
    vec3 bounced = GROUND_ALBEDO * level_irradiance(day);
    vec3 direct = day.sun * (max(dot(normal, light.key), 0.0) * sun_share);
    return direct + mix(bounced, day.sky, sky_seen) * (1.0 + SUNWARD_GAIN * day.sunward * sunward);
}

// How the terrain's shadows fall on a point, which may be in the air: the share of the key light that reaches the
// ground under it in x, and its height above the shadow's top in y.
vec2 terrain_shadow(vec3 position, vec3 up, float height_m) {
    vec2 grid = grid_under(position, up);
    Horizon horizon = horizon_at(grid, height_m);
    bool is_on_terrain = grid == clamp(grid, frame.extent.xy, frame.extent.zw);
    return vec2(is_on_terrain ? sun_above(horizon, dot(up, light.key)) : 1.0, height_m - horizon.shadow_top_m);
}

// The share of the key light that the terrain's shadows leave to a point. `shadow` comes from `terrain_shadow`.
float sun_past_terrain(vec2 shadow) {
    // A point leaves the shadow as it rises this far above the shadow's top.
    const vec2 LEAVING_M = vec2(4, 20);
    return max(shadow.x, smoothstep_any(LEAVING_M, shadow.y));
}

float sun_past_terrain(vec3 position, vec3 up, float height_m) {
    return sun_past_terrain(terrain_shadow(position, up, height_m));
}
