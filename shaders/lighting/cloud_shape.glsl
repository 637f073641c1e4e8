// Where the clouds are, and the shadows that they cast. A 2D map gives each layer's outline as seen from above: there
// is cloud where the map's value exceeds the layer's threshold.

// The typical distance over which the cloud map's value changes by one.
const float CLOUD_RUN_M = 170.0;

// Converts a step in the eye's axes into the metres of a layer's cloud map.
vec2 along_cloud_map_m(CloudRecord layer, vec3 step_m) {
    return mat2(weather.local_to_chart) * step_m.xy * layer.per_scale;
}

// Converts a position relative to the eye into the metres of a layer's cloud map.
vec2 on_cloud_map_m(CloudRecord layer, vec3 position) {
    return layer.eye_m + along_cloud_map_m(layer, position);
}

// Samples the cloud map. Long sine waves warp the look-up, to hide that the map repeats.
float cloud_map_value(vec2 place_m, float mip_level) {
    const float WARP_M = 6e3;
    const vec2 WAVES_PER_PERIOD = vec2(3, 5);
    vec2 warp_m = WARP_M * sin(place_m.yx * (2.0 * PI / CLOUD_PERIOD_M * WAVES_PER_PERIOD));
    return textureLod(cloud_map, (place_m + warp_m) / CLOUD_MAP_M, mip_level).r;
}

// How much a low sun widens a layer's shadows by meeting the clouds' sides, in the cloud map's units.
float side_shadow(CloudRecord layer, float thickness_m, float key_z) {
    const float SIDE_HEIGHT_SHARE = 0.4;
    const float GAIN = 0.15;
    const float MOST = 1.5;
    float side_height = SIDE_HEIGHT_SHARE / CLOUD_RUN_M * thickness_m * layer.per_scale;
    return min(side_height * (1.0 / key_z - 1.0) * GAIN, MOST);
}

// The share of the key light that reaches a point through the cloud layers numbered `first` and above. `key_z` is the
// sine of that light's elevation, and `blur_m` is a pixel's width at the point.
float sun_past_clouds(vec3 position, float height_m, float key_z, int first, float blur_m) {
    // A shadow is cast from this share of the way up through its layer.
    const float CASTING_HEIGHT = 0.2;
    const float LEAST_KEY_Z = 0.03;
    const vec2 PENUMBRA = vec2(-0.35, 0.45);
    // As a pixel grows to this many texels of the map, single shadows give way to the layer's mean cover.
    const vec2 UNRESOLVED_TEXELS = vec2(2, 12);
    float share = 1.0;
    for (int number = first; CLOUDS && number < weather.layer_count; number++) {
        CloudRecord layer = weather.layers[number];
        float thickness_m = layer.top_m - layer.base_m;
        float slant = max(key_z, LEAST_KEY_Z);
        float distance_m = max(layer.base_m + CASTING_HEIGHT * thickness_m - height_m, 0.0) / slant;
        float blur_texels = blur_m / CLOUD_TEXEL_M * layer.per_scale;
        vec2 place_m = on_cloud_map_m(layer, position + distance_m * light.key);
        float inside = cloud_map_value(place_m, log2(blur_texels)) - layer.threshold;
        float shadow = smoothstep_any(PENUMBRA, inside + side_shadow(layer, thickness_m, slant));
        shadow = mix(shadow, layer.cover, smoothstep_any(UNRESOLVED_TEXELS, blur_texels));
        share *= 1.0 - shadow * direct_light_blocked(share_above(layer, height_m));
    }
    return share;
}
