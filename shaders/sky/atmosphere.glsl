// The atmosphere's model, and look-ups in the tables that hold what light does in it. They follow Hillaire, "A Scalable
// and Production Ready Sky and Atmosphere Rendering Technique" (2020). "Gas" scatters by Rayleigh's law, and "haze" by
// Mie's. A name that ends in `_z` is the sine of an elevation.
//
// Light is counted so that a white surface facing the sun, above the air, has a radiance of one.
//
// Three tables are indexed by the sun's elevation and the height. `sun_depth_table` holds the optical depth toward the
// sun: of gas, and in alpha of haze. The tables of multiple scattering and of skylight hold logarithms, which
// interpolate well through twilight. The tables of the sky and of aerial perspective are indexed by the direction from
// the eye. They hold logarithms too, with the exposure in alpha.

const float AIR_TOP_M = 90e3;
// The scattering by gas at sea level, and the absorption by ozone where that is densest.
const vec3 GAS_PER_M = vec3(5.5e-6, GREEN_GAS_PER_M, 28.5e-6);
const vec3 OZONE_PER_M = vec3(1.9e-6, 1.7e-6, 0.07e-6);
// The heights over which gas and haze thin by a factor of e.
const vec2 SCALE_HEIGHTS_M = vec2(GAS_THINNING_M, HAZE_THINNING_M);

#include "weather.glsl"

vec4 sample_table(texture2D table, vec2 uv) {
    return textureLod(sampler2D(table, table_sampler), uv, 0.0);
}

// Samples a table of `size` texels, at coordinates in which the centres of its first and last texels are 0 and 1.
vec4 look_up(texture2D table, vec2 size, vec2 coordinates) {
    return sample_table(table, clamp(coordinates, 0.0, 1.0) * (1.0 - 1.0 / size) + 0.5 / size);
}

// Maps -1..1 to a table's coordinate in 0..1, giving most texels to values near zero.
float sqrt_encode(float value) {
    return 0.5 + (value < 0.0 ? -0.5 : 0.5) * sqrt(abs(value));
}

// The inverse of `sqrt_encode`.
float sqrt_decode(float coordinate) {
    return (2.0 * coordinate - 1.0) * abs(2.0 * coordinate - 1.0);
}

// The coordinates in a table that is indexed by the sun's elevation and the height.
vec2 sun_coordinates(float sun_z, float height_m) {
    return vec2(sqrt_encode(sun_z), sqrt(max(height_m, 0.0) / AIR_TOP_M));
}

// The inverse of `sun_coordinates`: the sun's direction in xyz, and the height in w.
vec4 sun_and_height(vec2 coordinates) {
    float sun_z = sqrt_decode(coordinates.x);
    return vec4(sqrt(max(1.0 - sun_z * sun_z, 0.0)), 0, sun_z, coordinates.y * coordinates.y * AIR_TOP_M);
}

// The sine of the horizon's elevation, as seen from a height above the ground.
float horizon_z(float above_m) {
    above_m = max(above_m, 0.0);
    return -sqrt(above_m * (2.0 * PLANET_M + above_m)) / (PLANET_M + above_m);
}

// The coordinates in a table that is indexed by direction. x runs from the sun's bearing to its opposite, and y from
// the nadir through the horizon to the zenith.
vec2 view_coordinates(vec3 direction) {
    float above = direction.z - light.horizon_z;
    float range = 1.0 + (above < 0.0 ? light.horizon_z : -light.horizon_z);
    float cos_bearing = dot(direction.xy, light.sun_bearing) * inversesqrt(dot(direction.xy, direction.xy) + 1e-18);
    return vec2(sqrt(clamp(0.5 - 0.5 * cos_bearing, 0.0, 1.0)), sqrt_encode(above / range));
}

// The inverse of `view_coordinates`, in axes that have the sun over x.
vec3 view_direction(vec2 coordinates) {
    float horizon = horizon_z(light.table_height_m - light.floor_m);
    float above = sqrt_decode(coordinates.y);
    float z = horizon + above * (1.0 - sign(above) * horizon);
    float cos_bearing = 1.0 - 2.0 * coordinates.x * coordinates.x;
    vec2 bearing = vec2(cos_bearing, sqrt(max(1.0 - cos_bearing * cos_bearing, 0.0)));
    return vec3(sqrt(max(1.0 - z * z, 0.0)) * bearing, z);
}

// The gas and the haze above a height, each as the metres that it would fill at its full density.
vec2 column_m(float height_m) {
    vec2 above_m = vec2(height_m, max(height_m - light.haze_top_m, 0.0));
    return SCALE_HEIGHTS_M * exp(-above_m / SCALE_HEIGHTS_M) + vec2(0, max(light.haze_top_m - height_m, 0.0));
}

// The mean densities of gas and haze between two heights. With these, a long step cannot miss a thin layer.
vec2 density(float from_m, float to_m) {
    // A smaller difference of height would be lost to rounding.
    const float LEAST_HALF_M = 8.0;
    float middle_m = 0.5 * (from_m + to_m);
    float half_m = max(0.5 * abs(to_m - from_m), LEAST_HALF_M);
    return (column_m(middle_m - half_m) - column_m(middle_m + half_m)) / (2.0 * half_m);
}

// The shares of the sun's light that come down through the air to a height.
struct Sunlight {
    vec3 direct;
    // The light that haze has scattered, but that is still going much the same way.
    vec3 forward_scattered;
};

Sunlight sunlight(float sun_z, float height_m) {
    // The sun's disc rises over these sines of elevation above the horizon.
    const vec2 RISING_Z = vec2(-0.014, 0.002);
    vec4 depth = look_up(sun_depth_table, SUN_DEPTH_SIZE, sun_coordinates(sun_z, height_m));
    vec3 through_gas = exp(-depth.rgb) * smoothstep_any(RISING_Z, sun_z - horizon_z(height_m));
    return Sunlight(through_gas * exp(-depth.a), through_gas * (exp(-depth.a * light.diffusing_share) - exp(-depth.a)));
}

// The mean radiance of light that has been scattered already.
vec3 multiple_scattering(float sun_z, float height_m) {
    return exp2(look_up(multiple_scattering_table, MULTIPLE_SCATTERING_SIZE, sun_coordinates(sun_z, height_m)).rgb);
}

// The sky's light on level ground, and in alpha how much more a wall gets for facing the sun's bearing.
vec4 skylight(float sun_z, float height_m) {
    vec4 entry = look_up(skylight_table, SKYLIGHT_SIZE, sun_coordinates(sun_z, height_m));
    return vec4(exp2(entry.rgb) + light.night_sky, entry.a);
}

// The sky's radiance in a direction, with the exposure in alpha. Below the horizon it gives the horizon's radiance.
vec4 sky(vec3 direction) {
    vec2 coordinates = view_coordinates(direction);
    return exp2(look_up(sky_table, SKY_SIZE, vec2(coordinates.x, 2.0 * coordinates.y - 1.0)));
}

// The frame's exposure, as its logarithm to base 2. It is higher the darker the scene.
float exposure_stops() {
    return texelFetch(sampler2D(sky_table, table_sampler), ivec2(0), 0).a;
}

// The share of the light of the sun, the moon or a star that reaches the eye. A ray that dips is dimmed on its way down
// to its lowest point, and as much again on its way back up.
vec3 transmittance_to_space(vec3 direction) {
    float lowest_m = (PLANET_M + eye_height_m()) * length(direction.xy) - PLANET_M;
    vec3 upward = sunlight(abs(direction.z), eye_height_m()).direct;
    vec3 level = sunlight(0.0, lowest_m).direct;
    return direction.z > 0.0 ? upward : min(level * level / max(upward, 1e-9), 1.0);
}

// The colour toward which the air fades a surface that it dims by `opacity`, with the exposure in alpha.
vec4 airlight(vec3 direction, float opacity) {
    const float MOST_OPACITY = 0.9999;
    float slice = min(opacity, MOST_OPACITY) * (AERIAL_SLICES - 1.0);
    vec2 texel = 1.0 / (AERIAL_SIZE * vec2(AERIAL_SLICES, 1));
    vec2 next = vec2(1.0 / AERIAL_SLICES, 0);
    vec2 in_slice = clamp(view_coordinates(direction), 0.0, 1.0) * ((AERIAL_SIZE - 1.0) * texel) + 0.5 * texel;
    vec2 uv = in_slice + floor(slice) * next;
    vec4 nearer = sample_table(aerial_perspective_table, uv);
    vec4 farther = sample_table(aerial_perspective_table, uv + next);
    return exp2(mix(nearer, farther, fract(slice)));
}

// Two heights must differ by this much for the air between them not to be lost to rounding.
const float LEAST_RISE_M = 2.0;

// The mean densities of gas and haze over the next piece of a path, which ends at the height `to_m`. It moves
// `height_m` on to that end, and `column` to the `column_m` there.
vec2 density_onward(inout float height_m, inout vec2 column, float to_m) {
    float rise_m = abs(to_m - height_m) < LEAST_RISE_M ? LEAST_RISE_M : to_m - height_m;
    vec2 before = column;
    height_m += rise_m;
    column = column_m(height_m);
    return (before - column) / rise_m;
}

// The mean densities of gas and haze on a path from a height to the eye that sags by `sag_m`, summed over three pieces.
// They are shortest near that height, where the air is usually thickest.
vec2 density_on_long_path(float height_m, float sag_m) {
    // Each piece's length and its far end, as shares of the part of the path that is in the air.
    const vec3 PIECE_LENGTHS = vec3(0.12, 0.33, 0.55);
    const vec3 PIECE_ENDS = vec3(0.12, 0.45, 1);
    // The air that is more than this far above the point is too thin to count.
    const float HEADROOM_M = 0.6 * AIR_TOP_M;
    // At a share `s` of the way back to the eye, the height is `height_m + climb_m s + sag_m s²`.
    float climb_m = eye_height_m() - height_m - sag_m;
    float in_air = min(2.0 * HEADROOM_M / max(climb_m + sqrt(climb_m * climb_m + 4.0 * sag_m * HEADROOM_M), 1.0), 1.0);
    vec3 shares = in_air * PIECE_ENDS;
    vec3 heights_m = height_m + shares * (climb_m + shares * sag_m);
    vec2 column = column_m(height_m);
    vec2 mean = PIECE_LENGTHS.x * density_onward(height_m, column, heights_m.x);
    mean += PIECE_LENGTHS.y * density_onward(height_m, column, heights_m.y);
    mean += PIECE_LENGTHS.z * density_onward(height_m, column, heights_m.z);
    return in_air * mean;
}

// As `density_on_long_path`, in one piece, with a correction of the haze to the first order in the sag.
vec2 density_on_short_path(float height_m, float sag_m) {
    float climb_m = eye_height_m() - height_m;
    climb_m = abs(climb_m) < LEAST_RISE_M ? LEAST_RISE_M : climb_m;
    vec2 mean = (column_m(eye_height_m() - climb_m) - light.eye_column_m) / climb_m;
    return vec2(mean.x, min(mean.y * (1.0 + sag_m / (6.0 * HAZE_THINNING_M)), 1.0));
}

// The mean extinction along the line of sight to a point.
vec3 extinction_per_m(vec3 position, float height_m, bool curved) {
    // A path that sags less than this is up to about 50 km long.
    const float SHORT_SAG_M = 200.0;
    float climb_m = eye_height_m() - height_m;
    float level_m_sq = max(dot(position, position) - climb_m * climb_m, 0.0);
    float sag_m = curved ? level_m_sq / (2.0 * PLANET_M + eye_height_m()) : 0.0;
    vec2 mean = density_on_short_path(height_m, sag_m);
    if (sag_m > SHORT_SAG_M) {
        // The two estimates differ a little, so one fades into the other.
        mean = mix(mean, density_on_long_path(height_m, sag_m), min(sag_m / SHORT_SAG_M - 1.0, 1.0));
    }
    return VEILING_GAS * GAS_PER_M * mean.x + light.haze_per_m * mean.y;
}

// The optical depth from the eye to a point.
vec3 optical_depth(vec3 position, float height_m, bool curved) {
    return length(position) * extinction_per_m(position, height_m, curved);
}

// The Henyey-Greenstein phase function, scaled to a mean of one.
float henyey_greenstein(float cosine, float asymmetry) {
    return (1.0 - asymmetry * asymmetry) * pow(1.0 + asymmetry * (asymmetry - 2.0 * cosine), -1.5);
}

// The height at `distance_m` along a ray that leaves the height `start_m` at an elevation whose sine is `ray_z`.
float height_along_m(float start_m, float ray_z, float distance_m) {
    float rise = start_m * (2.0 * PLANET_M + start_m) + distance_m * (2.0 * (PLANET_M + start_m) * ray_z + distance_m);
    return rise / (sqrt(PLANET_M * PLANET_M + rise) + PLANET_M);
}
