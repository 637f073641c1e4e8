// How clouds and fog dim the daylight, on average. The uniforms `weather` are described in `weather.rs`.

// A distance to give for the sky and the stars, which is beyond any fog.
const float SKY_DISTANCE_M = 1e7;

// The share of light that gets through an optical depth of droplets, scattered or not. Most droplets turn it only a
// little, so this is far more than the direct transmittance.
float diffuse_transmittance(float depth) {
    const float BACKSCATTER = 0.1;
    return 1.0 / (1.0 + BACKSCATTER * depth);
}

// The share of the daylight that gets through an optical depth of fog. The thickest fog still lets some through.
float daylight_through_fog(float depth) {
    const float LEAST = 0.15;
    return max(diffuse_transmittance(depth), LEAST);
}

// The share of a cloud layer's thickness that is above a height.
float share_above(CloudRecord layer, float height_m) {
    return clamp((layer.top_m - height_m) * layer.per_thickness_m, 0.0, 1.0);
}

// The share of direct light that a share of a cloud's thickness blocks. A quarter of the thickness blocks it all.
float direct_light_blocked(float thickness_share) {
    return min(4.0 * thickness_share, 1.0);
}

// The shares of the daylight that reach a height: through gaps in x, and through cloud in y. The lowest `skipped`
// layers do not count.
vec2 under_clouds(float height_m, int skipped) {
    const float LEAST_TOTAL = 0.1;
    float through_gaps = 1.0;
    float total = 1.0;
    for (int number = skipped; CLOUDS && number < weather.layer_count; number++) {
        CloudRecord layer = weather.layers[number];
        float above = share_above(layer, height_m);
        through_gaps *= 1.0 - layer.cover * direct_light_blocked(above);
        total *= 1.0 - layer.cover * (1.0 - layer.through) * above;
    }
    return vec2(through_gaps, max(total, LEAST_TOTAL) - through_gaps);
}

// The optical depth of the fog that is straight above a height.
float fog_above(float height_m) {
    return FOG ? weather.fog_per_m * max(weather.fog_top_m - height_m, 0.0) : 0.0;
}

// The distances between which a ray from the eye is below a height. The first is the greater if it never is.
vec2 span_below(vec3 direction, float level_m, bool curved) {
    // At a distance `d`, the ray is `above_m + direction.z d + bend d²` above that height.
    float bend = max(float(curved) * (1.0 - direction.z * direction.z) / (2.0 * (PLANET_M + eye_height_m())), 1e-14);
    float above_m = eye_height_m() - level_m;
    float discriminant = direction.z * direction.z - 4.0 * bend * above_m;
    float root = -0.5 * (direction.z + (direction.z < 0.0 ? -1.0 : 1.0) * sqrt(max(discriminant, 1e-20)));
    vec2 ends_m = vec2(root / bend, above_m / root);
    return discriminant < 0.0 ? vec2(1, 0) : vec2(min(ends_m.x, ends_m.y), max(ends_m.x, ends_m.y));
}

// For a line of sight and a fog with this top: the distance at which it enters in x, and its optical depth in y.
vec2 fog_along(vec3 direction, float distance_m, float top_m, bool curved) {
    vec2 span_m = clamp(span_below(direction, top_m, curved), 0.0, distance_m);
    return vec2(span_m.x, weather.fog_per_m * max(span_m.y - span_m.x, 0.0));
}

// The optical depth of the fog along a line of sight.
float fog_depth(vec3 direction, float distance_m, bool curved) {
    return FOG ? fog_along(direction, distance_m, weather.fog_top_m, curved).y : 0.0;
}
