// The atmosphere, and the tables that hold what light does in it. They follow Hillaire, "A Scalable and Production
// Ready Sky and Atmosphere Rendering Technique" (2020).
//
// Light is counted so that a white surface facing the sun, above the air, has a radiance of one.

const float PLANET_M = 6371e3;
const float AIR_TOP_M = 90e3;
const vec3 GAS_PER_M = vec3(5.5e-6, GREEN_GAS_PER_M, 28.5e-6);
const vec3 OZONE_PER_M = vec3(1.9e-6, 1.7e-6, 0.07e-6);
// The heights over which gas and haze thin by e.
const vec2 THINNING_M = vec2(GAS_THINNING_M, 1200);

#include "weather.glsl"

// Three tables go by the sun's height and the place's. `sun_depth_table` is the optical depth toward the sun: of gas,
// and in alpha of haze. Those of multiple scattering and of skylight are logarithms, which interpolate well through
// twilight. The sky's and the aerial perspective's go by direction from the eye, and are logarithms too, with the
// exposure in alpha.

vec4 sample_table(texture2D table, vec2 uv) {
    return textureLod(sampler2D(table, table_sampler), uv, 0.0);
}

// A table's first and last texels lie at 0 and 1.
vec4 look_up(texture2D table, vec2 size, vec2 place) {
    return sample_table(table, (clamp(place, 0.0, 1.0) * (size - 1.0) + 0.5) / size);
}

// From -1..1 to 0..1 and back, giving most room to what is near zero.
float spread(float value) {
    return 0.5 + 0.5 * sign(value) * sqrt(abs(value));
}

float unspread(float place) {
    return (2.0 * place - 1.0) * abs(2.0 * place - 1.0);
}

vec2 sun_place(float sun_z, float height_m) {
    return vec2(spread(sun_z), sqrt(max(height_m, 0.0) / AIR_TOP_M));
}

// The inverse: the direction of the sun, and the height.
vec4 sun_and_height(vec2 place) {
    float sun_z = unspread(place.x);
    return vec4(sqrt(max(1.0 - sun_z * sun_z, 0.0)), 0, sun_z, place.y * place.y * AIR_TOP_M);
}

// The sine of the horizon's elevation, from a height above the ground.
float horizon_z(float above_m) {
    above_m = max(above_m, 0.0);
    return -sqrt(above_m * (2.0 * PLANET_M + above_m)) / (PLANET_M + above_m);
}

// Across from the sun's bearing to its opposite, and up from the nadir through the horizon to the zenith.
vec2 view_place(vec3 direction) {
    float horizon = horizon_z(eye_height_m() - light.floor_m);
    float above = direction.z - horizon;
    float bearing = dot(direction.xy, light.sun.xy) / max(length(direction.xy) * length(light.sun.xy), 1e-9);
    return vec2(sqrt(max(0.5 - 0.5 * bearing, 0.0)), spread(above / (1.0 - sign(above) * horizon)));
}

// The inverse, with the sun over the x axis.
vec3 view_direction(vec2 place) {
    float horizon = horizon_z(light.table_height_m - light.floor_m);
    float above = unspread(place.y);
    float z = horizon + above * (1.0 - sign(above) * horizon);
    float bearing = 1.0 - 2.0 * place.x * place.x;
    return vec3(sqrt(max(1.0 - z * z, 0.0)) * vec2(bearing, sqrt(max(1.0 - bearing * bearing, 0.0))), z);
}

// The gas and haze above a height, in metres at their full density.
vec2 column_m(float height_m) {
    vec2 above_m = vec2(height_m, max(height_m - light.haze_top_m, 0.0));
    return THINNING_M * exp(-above_m / THINNING_M) + vec2(0, max(light.haze_top_m - height_m, 0.0));
}

// Their mean densities between two heights. A long step therefore cannot miss a thin layer.
vec2 density(float from_m, float to_m) {
    float middle_m = 0.5 * (from_m + to_m);
    float half_m = max(0.5 * abs(to_m - from_m), 8.0);
    return (column_m(middle_m - half_m) - column_m(middle_m + half_m)) / (2.0 * half_m);
}

// Haze sends most light onward, so to diffuse light it is as if there were only this much of it. The limit keeps the
// inside of a thick fog as bright as an overcast day.
float diffusing_share() {
    return min(0.3, 1.2 / (light.haze_per_m * column_m(light.floor_m).y + 1e-6));
}

struct Sunlight {
    vec3 direct;
    // Scattered by haze, but still going much the same way.
    vec3 blurred;
};

Sunlight sunlight(float sun_z, float height_m) {
    vec4 depth = look_up(sun_depth_table, SUN_DEPTH_SIZE, sun_place(sun_z, height_m));
    vec3 through_gas = exp(-depth.rgb) * smoothstep_any(-0.014, 0.002, sun_z - horizon_z(height_m));
    return Sunlight(through_gas * exp(-depth.a), through_gas * (exp(-depth.a * diffusing_share()) - exp(-depth.a)));
}

// The mean radiance of light that has been scattered already.
vec3 multiple_scattering(float sun_z, float height_m) {
    return exp2(look_up(multiple_scattering_table, MULTIPLE_SCATTERING_SIZE, sun_place(sun_z, height_m)).rgb);
}

// The sky's light on level ground, and in alpha how much more a wall gets for facing the sun's bearing.
vec4 skylight(float sun_z, float height_m) {
    vec4 entry = look_up(skylight_table, SKYLIGHT_SIZE, sun_place(sun_z, height_m));
    return vec4(exp2(entry.rgb) + light.night_sky, entry.a);
}

// The radiance of the sky, with the exposure. Below the horizon it is the horizon's.
vec4 sky(vec3 direction) {
    vec2 place = view_place(direction);
    return exp2(look_up(sky_table, SKY_SIZE, vec2(place.x, 2.0 * place.y - 1.0)));
}

// The exposure's logarithm.
float exposure_stops() {
    return texelFetch(sampler2D(sky_table, table_sampler), ivec2(0), 0).a;
}

// The share of a heavenly body's light that reaches the eye. A ray that dips is dimmed on its way down to its lowest
// point, and as much again on its way back up.
vec3 clearness(vec3 direction) {
    float lowest_m = (PLANET_M + eye_height_m()) * length(direction.xy) - PLANET_M;
    vec3 upward = sunlight(abs(direction.z), eye_height_m()).direct;
    vec3 level = sunlight(0.0, lowest_m).direct;
    return direction.z > 0.0 ? upward : min(level * level / max(upward, 1e-9), 1.0);
}

// The colour that the air lays over something which it dims by `opacity`, with the exposure.
vec4 aerial_perspective(vec3 direction, float opacity) {
    float slice = min(opacity, 0.9999) * (AERIAL_SLICES - 1.0);
    vec2 size = AERIAL_SIZE * vec2(AERIAL_SLICES, 1);
    vec2 next = vec2(1.0 / AERIAL_SLICES, 0);
    vec2 place = (clamp(view_place(direction), 0.0, 1.0) * (AERIAL_SIZE - 1.0) + 0.5) / size + floor(slice) * next;
    vec4 nearer = sample_table(aerial_perspective_table, place);
    vec4 farther = sample_table(aerial_perspective_table, place + next);
    return exp2(mix(nearer, farther, fract(slice)));
}

// As `density`, for the next piece of a path: it moves `height_m` and its `column` on to the piece's end.
vec2 density_onward(inout float height_m, inout vec2 column, float to_m) {
    float rise_m = abs(to_m - height_m) < 2.0 ? 2.0 : to_m - height_m;
    vec2 before = column;
    height_m += rise_m;
    column = column_m(height_m);
    return (before - column) / rise_m;
}

// The optical depth from the eye to a point. The pieces are shortest at its end, where the air is usually thickest.
vec3 optical_depth(vec3 position, float height_m, bool curved) {
    float eye_m = eye_height_m();
    float length_m = length(position);
    float sag_m = curved ? max(length_m * length_m - (eye_m - height_m) * (eye_m - height_m), 0.0) / (2.0 * PLANET_M + eye_m) : 0.0;
    // At a share `s` of the way back to the eye, the height is `height_m + climb_m s + sag_m s²`.
    float climb_m = eye_m - height_m - sag_m;
    float headroom_m = 0.6 * AIR_TOP_M;
    float in_air = min(2.0 * headroom_m / max(climb_m + sqrt(climb_m * climb_m + 4.0 * sag_m * headroom_m), 1.0), 1.0);
    vec3 shares = in_air * vec3(0.12, 0.45, 1);
    vec3 heights_m = height_m + shares * (climb_m + shares * sag_m);
    vec2 column = column_m(height_m);
    vec2 mean = 0.12 * density_onward(height_m, column, heights_m.x);
    mean += 0.33 * density_onward(height_m, column, heights_m.y);
    mean += 0.55 * density_onward(height_m, column, heights_m.z);
    return in_air * length_m * (VEILING_GAS * GAS_PER_M * mean.x + light.haze_per_m * mean.y);
}

// Henyey and Greenstein's phase function, with a mean of one.
float lobe(float cosine, float forward) {
    return (1.0 - forward * forward) * pow(1.0 + forward * (forward - 2.0 * cosine), -1.5);
}

// The height so far along a line that leaves a height with this upward share.
float height_along_m(float start_m, float upward, float distance_m) {
    float rise = start_m * (2.0 * PLANET_M + start_m) + distance_m * (2.0 * (PLANET_M + start_m) * upward + distance_m);
    return rise / (sqrt(PLANET_M * PLANET_M + rise) + PLANET_M);
}
