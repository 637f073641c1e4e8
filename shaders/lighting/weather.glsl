// How clouds and fog dim the daylight, on average. `weather.rs` describes `weather`.

// The share of light that gets through an optical depth of droplets, most of which only turn it a little.
float scattered_through(float depth) {
    return 1.0 / (1.0 + 0.1 * depth);
}

// How much of a layer is above a height.
float share_above(CloudRecord layer, float height_m) {
    return clamp((layer.top_m - height_m) / (layer.top_m - layer.base_m), 0.0, 1.0);
}

// The share of the daylight that comes through gaps, and the share that comes through cloud. The lowest `skipped`
// layers do not count.
vec2 under_clouds(float height_m, int skipped) {
    float open = 1.0;
    float total = 1.0;
    for (int number = skipped; CLOUDS && number < weather.layer_count; number++) {
        CloudRecord layer = weather.layers[number];
        float above = share_above(layer, height_m);
        open *= 1.0 - layer.cover * min(4.0 * above, 1.0);
        total *= 1.0 - layer.cover * (1.0 - layer.through) * above;
    }
    return vec2(open, max(total, 0.1) - open);
}

float fog_above(float height_m) {
    return FOG ? weather.fog_per_m * max(weather.fog_top_m - height_m, 0.0) : 0.0;
}

// The distances along a direction between which it is below a height. The first is the greater if it never is.
vec2 span_below(vec3 direction, float level_m, bool curved) {
    float bend = max(float(curved) * (1.0 - direction.z * direction.z) / (2.0 * (PLANET_M + eye_height_m())), 1e-14);
    float above_m = eye_height_m() - level_m;
    float square = direction.z * direction.z - 4.0 * bend * above_m;
    float root = -0.5 * (direction.z + (direction.z < 0.0 ? -1.0 : 1.0) * sqrt(max(square, 1e-20)));
    vec2 crossings_m = vec2(root / bend, above_m / root);
    return square < 0.0 ? vec2(1, 0) : vec2(min(crossings_m.x, crossings_m.y), max(crossings_m.x, crossings_m.y));
}

// Where a line of sight enters the fog, and the optical depth of fog along it.
vec2 fog_along(vec3 direction, float distance_m, float top_m, bool curved) {
    vec2 span_m = clamp(span_below(direction, top_m, curved), 0.0, distance_m);
    return vec2(span_m.x, weather.fog_per_m * max(span_m.y - span_m.x, 0.0));
}

float fog_depth(vec3 direction, float distance_m, bool curved) {
    return FOG ? fog_along(direction, distance_m, weather.fog_top_m, curved).y : 0.0;
}
