// The light that a cloud sends to the eye. It needs `cloud_density.glsl`.

// The optical depth of cloud from a point toward the key light, by a march whose steps grow. `here` is the sample at
// the point.
float depth_toward_key(CloudRecord layer, CloudSample here, vec3 position, float height_m, float key_z, float blur_m) {
    const float EDGE_M = 25.0;
    const float FIRST_STEP_M = 30.0;
    const float REACH_M = 1500.0;
    const float STEP_GROWTH = 2.5;
    // For shading, a cloud is swollen by this share of its edge's width.
    const float SWELLING = 0.3;
    float edge_m = EDGE_M * layer.scale * sqrt(layer.scale) + 0.5 * blur_m;
    float last = here.inside_m / edge_m;
    float map_blur_m = blur_m * layer.per_scale;
    float depth = 0.0;
    float from_m = 0.0;
    CloudSizes sizes = sizes_of(layer);
    vec2 place_m = on_cloud_map_m(layer, position);
    vec2 toward_key = along_cloud_map_m(layer, light.key);
    for (float to_m = FIRST_STEP_M * layer.scale; to_m < REACH_M * layer.scale; to_m *= STEP_GROWTH) {
        vec2 there_m = place_m + to_m * toward_key;
        CloudSample there = sample_cloud(layer, sizes, there_m, height_m + to_m * key_z, map_blur_m);
        float next = there.inside_m / edge_m;
        depth += CLOUD_PER_M * layer.per_scale * (to_m - from_m) * mean_density(last + SWELLING, next + SWELLING);
        last = next;
        from_m = to_m;
    }
    return depth;
}

// The optical depth toward the key light in a layer that is too thin for the march to resolve.
float thin_layer_depth(CloudRecord layer, CloudSample here) {
    const float STOPS_PER_MAP_VALUE = 0.6;
    const float MOST_DEPTH = 5.0;
    return min(exp2(STOPS_PER_MAP_VALUE * (here.map_value - layer.threshold) + 2.0 * here.billow), MOST_DEPTH);
}

// The share of the key light that reaches the eye after one or two scatterings. It shows each billow, and gives thin
// edges their silver lining. `cosine` is of the angle between the line of sight and that light.
float low_order_scattering(float depth, float cosine) {
    // The wide part is nearly the same in all directions. Each part sees only a share of the optical depth.
    const float WIDE_DEPTH = 0.4;
    const float WIDE_MEAN = 0.27;
    const float WIDE_FORWARD = 0.05;
    // The forward part is the sum of two Henyey-Greenstein lobes.
    const float FORWARD_DEPTH = 0.6;
    const vec2 LOBE_WEIGHTS = vec2(0.13, 0.02);
    const vec2 LOBE_ASYMMETRIES = vec2(0.55, 0.88);
    float wide = exp(-WIDE_DEPTH * depth) * (WIDE_MEAN + WIDE_FORWARD * cosine);
    float broad_lobe = LOBE_WEIGHTS.x * henyey_greenstein(cosine, LOBE_ASYMMETRIES.x);
    float narrow_lobe = LOBE_WEIGHTS.y * henyey_greenstein(cosine, LOBE_ASYMMETRIES.y);
    return wide + exp(-FORWARD_DEPTH * depth) * (broad_lobe + narrow_lobe);
}

// The optical depth of the cloud that is straight above a point, where a share `above` of the layer lies.
float depth_overhead(CloudSample here, float above, float thickness_m) {
    const float MOST_DEPTH = 70.0;
    const float STOPS_PER_MAP_VALUE = 0.16;
    const float STOPS_PER_BILLOW = 0.9;
    float variation = exp2(STOPS_PER_MAP_VALUE * here.map_value + STOPS_PER_BILLOW * here.billow);
    return above * min(CLOUD_PER_M * thickness_m, MOST_DEPTH) * variation;
}

// The share of the key light that reaches the eye after many scatterings. It comes along the light's own path in a
// separate cloud, and from straight above in an overcast.
float high_order_scattering(float depth, float overhead, float above, float key_z, float overcast) {
    const float SEPARATE_GAIN = 0.27;
    const float SEPARATE_DEPTH = 1.3;
    const float OVERCAST_GAIN = 0.8;
    const float OVERCAST_DEPTH = 0.7;
    // The top of an overcast has only this share, since most of its light is in the low orders.
    const float AT_TOP = 0.28;
    float separate = SEPARATE_GAIN * diffuse_transmittance(SEPARATE_DEPTH * depth);
    float from_above = OVERCAST_GAIN * max(key_z, 0.0) * diffuse_transmittance(OVERCAST_DEPTH * overhead);
    return mix(separate, from_above * (AT_TOP + (1.0 - AT_TOP) * above), overcast);
}

// A cloud's radiance from the light of the sky, and from light that bounces off the ground.
vec3 cloud_ambient(CloudRecord layer, CloudSample here, Daylight day, float overhead, float above, float overcast) {
    const float GROUND_ALBEDO = 0.13;
    const float GROUND_GAIN = 0.6;
    const float SKY_GAIN = 0.75;
    const float SKY_GAIN_PER_BILLOW = 0.6;
    // The base of a separate cloud gets this share of the sky's light.
    const float SKY_AT_BASE = 0.55;
    const float OVERCAST_DEPTH = 0.6;
    vec3 ground = GROUND_ALBEDO * level_irradiance(day) * (1.0 - layer.cover * (1.0 - layer.through));
    float sky_at_base = mix(SKY_AT_BASE, diffuse_transmittance(OVERCAST_DEPTH * overhead), overcast);
    vec3 from_sky = day.sky * (SKY_GAIN + SKY_GAIN_PER_BILLOW * here.billow) * mix(1.0, sky_at_base, above);
    return from_sky + GROUND_GAIN * ground * above;
}

// The radiance of the cloud at a position in layer `number`, as seen along `direction`.
vec3 cloud_radiance(int number, vec3 position, vec3 direction, float height_m, float blur_m) {
    const vec2 THIN_LAYER_M = vec2(400, 130);
    const float THIN_BRIGHTNESS = 0.8;
    const vec2 OVERCAST_COVER = vec2(0.75, 1);
    // In an overcast, a light on the horizon gives only this share of the low orders of scattering.
    const float GRAZING_SHARE = 0.45;
    CloudRecord layer = weather.layers[number];
    float thickness_m = layer.top_m - layer.base_m;
    vec3 up = up_at(position);
    float key_z = dot(up, light.key);
    Daylight day = clear_daylight(up, height_m);
    vec2 under = under_clouds(layer.top_m, number + 1);
    day = clouded(day, under, sun_past_clouds(position, layer.top_m, key_z, number + 1, blur_m));

    vec2 place_m = on_cloud_map_m(layer, position);
    CloudSample here = sample_cloud(layer, sizes_of(layer), place_m, height_m, blur_m * layer.per_scale);
    float depth = depth_toward_key(layer, here, position, height_m, key_z, blur_m);
    float thin = smoothstep_any(THIN_LAYER_M, thickness_m);
    depth = mix(depth, thin_layer_depth(layer, here), thin);

    float low_orders = low_order_scattering(depth, dot(direction, light.key));
    float above = share_above(layer, height_m);
    float overhead = depth_overhead(here, above, thickness_m);
    float overcast = smoothstep_any(OVERCAST_COVER, layer.cover);
    float high_orders = high_order_scattering(depth, overhead, above, key_z, overcast);
    vec3 ambient = cloud_ambient(layer, here, day, overhead, above, overcast);
    low_orders *= mix(1.0, GRAZING_SHARE + (1.0 - GRAZING_SHARE) * max(key_z, 0.0), overcast);
    return day.sun * mix(1.0, THIN_BRIGHTNESS, thin) * (low_orders + high_orders) + ambient;
}
