// Where the clouds are. A map gives each layer's plan, and a volume of billows roughens it.

// About how far it is between places whose values on the map differ by one.
const float CLOUD_RUN_M = 170.0;

// A position in the metres of a layer's map.
vec2 on_map_m(CloudRecord layer, vec3 position) {
    return layer.eye_m + mat2(weather.local_to_chart) * position.xy / layer.scale;
}

// Long waves push the tiles out of line with each other.
float map_value(vec2 place_m, float level) {
    vec2 warp_m = 6e3 * sin(place_m.yx * (2.0 * PI / CLOUD_PERIOD_M) * vec2(3, 5));
    return textureLod(cloud_map, (place_m + warp_m) / CLOUD_MAP_M, level).r;
}

// The share of the key light that the layers from `first` on leave to a point. `blur_m` is a pixel's width there.
float sun_past_clouds(vec3 position, float height_m, float key_z, int first, float blur_m) {
    float share = 1.0;
    for (int number = first; CLOUDS && number < weather.layer_count; number++) {
        CloudRecord layer = weather.layers[number];
        float thickness_m = layer.top_m - layer.base_m;
        float distance_m = max(layer.base_m + 0.2 * thickness_m - height_m, 0.0) / max(key_z, 0.03);
        float blur = blur_m / (CLOUD_TEXEL_M * layer.scale);
        float inside = map_value(on_map_m(layer, position + distance_m * light.key), log2(blur)) - layer.threshold;
        // A low sun meets the clouds' sides too.
        float sides = min(0.4 * thickness_m / (CLOUD_RUN_M * layer.scale) * (1.0 / max(key_z, 0.03) - 1.0) * 0.15, 1.5);
        float shade = mix(smoothstep_any(-0.35, 0.45, inside + sides), layer.cover, smoothstep_any(2.0, 12.0, blur));
        share *= 1.0 - shade * min(4.0 * share_above(layer, height_m), 1.0);
    }
    return share;
}
