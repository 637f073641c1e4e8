// The clouds' shape in three dimensions: a layer's map gives their outline, and a volume of billows roughens it.
// It needs `lighting.glsl`.

// What is known of a cloud layer at one point.
struct CloudSample {
    // Roughly how far inside a cloud the point is. It is negative outside.
    float inside_m;
    // The billows' noise at the point, whose mean is zero.
    float billow;
    // The cloud map's value under the point.
    float map_value;
};

// The sizes that a layer's record gives its clouds. They are worked out once, and not at each step of a march.
struct CloudSizes {
    float thickness_m;
    // The distance over which the map's value changes by one, and that as a share of the thickness.
    float run_m;
    float run_share;
    // How far billows move the sides and the top, and how far they move the base.
    float rough_m;
    float base_rough_m;
};

CloudSizes sizes_of(CloudRecord layer) {
    // Billows move the surface by a share of the layer's thickness, up to a limit. The base has a lower limit.
    const float ROUGH_SHARE = 0.4;
    const float MOST_ROUGH_M = 330.0;
    const float MOST_BASE_ROUGH_M = 150.0;
    float thickness_m = layer.top_m - layer.base_m;
    float run_m = CLOUD_RUN_M * layer.scale;
    float rough_m = min(ROUGH_SHARE * thickness_m, MOST_ROUGH_M * layer.scale);
    return CloudSizes(thickness_m, run_m, run_m * layer.per_thickness_m, rough_m, min(rough_m, MOST_BASE_ROUGH_M));
}

// Roughly how far a point is inside a cloud's side, which narrows to a dome. `up` is the point's share of the way from
// the layer's base to its top.
float inside_side_m(CloudRecord layer, CloudSizes sizes, float map_value, float up) {
    // The outline is widened by this much of the map's value, and then drawn in by a quadratic in `up`.
    const float WIDENING = 0.4;
    const float TAPER = 1.2;
    const float DOMING = 3.0;
    // The lowest part is undercut, over these values of `up`.
    const vec2 UNDERCUT = vec2(0.15, 0);
    float lean = (TAPER + 2.0 * DOMING * max(up, 0.0)) * sizes.run_share;
    float inside = map_value - layer.threshold + WIDENING - (TAPER + DOMING * up) * up;
    inside -= 0.5 * smoothstep_any(UNDERCUT, up);
    return sizes.run_m * inside * inversesqrt(1.0 + lean * lean);
}

// Samples a cloud layer at a place on its map. A cloud has a nearly flat base, and a dome that is taller the wider the
// cloud is. `blur_m` is the width on the map below which detail is left out.
CloudSample sample_cloud(CloudRecord layer, CloudSizes sizes, vec2 place_m, float height_m, float blur_m) {
    const float COARSEST_MIP_LEVEL = 2.0;
    const float BILLOW_FLATTENING = 1.2;
    // The map's value shifts the billows by this much, so that they do not repeat.
    const vec3 BILLOW_SHIFT_M = vec3(19, 13, 11);
    const vec2 BILLOWS_FADE_IN_M = vec2(220, 60);
    float above_m = height_m - layer.base_m;
    float map_value = cloud_map_value(place_m, min(log2(blur_m / CLOUD_TEXEL_M), COARSEST_MIP_LEVEL));
    vec3 in_billows_m = vec3(place_m, BILLOW_FLATTENING * layer.per_scale * above_m) + map_value * BILLOW_SHIFT_M;
    float billow = textureLod(billows, in_billows_m / BILLOWS_M, 0.0).r - 0.5;
    if (blur_m > BILLOWS_FADE_IN_M.y) {
        billow *= smoothstep_any(BILLOWS_FADE_IN_M, blur_m);
    }

    // The top and the base are set into the layer by a share of their roughness: a mean, less gains on the map and the
    // billows.
    const vec3 TOP_INSET = vec3(0.42, 0.05, 0.75);
    const vec3 BASE_INSET = vec3(0.16, 0.025, 0.3);
    float side_m = inside_side_m(layer, sizes, map_value, above_m * layer.per_thickness_m);
    float top_inset = TOP_INSET.x - TOP_INSET.y * map_value - TOP_INSET.z * billow;
    float top_m = layer.top_m - height_m - sizes.rough_m * top_inset;
    float base_inset = max(BASE_INSET.x - BASE_INSET.y * map_value - BASE_INSET.z * billow, 0.0);
    float base_m = above_m - sizes.base_rough_m * base_inset;
    float inside_m = min(min(side_m + sizes.rough_m * billow, top_m), base_m);

    // Smaller billows erode a cloud that is near the eye. They are skipped well outside its surface.
    const float EROSION_SHARE = 0.24;
    const vec2 EROSION_FADE_IN_M = vec2(30, 8);
    const vec2 EROSION_REACH = vec2(-0.2, -0.1);
    const float EROSION_FREQUENCY = 4.0;
    const float BASE_EROSION = 0.3;
    if (blur_m < EROSION_FADE_IN_M.x && inside_m > EROSION_REACH.x * sizes.rough_m) {
        float erosion_m = EROSION_SHARE * sizes.rough_m * smoothstep_any(EROSION_FADE_IN_M, blur_m);
        erosion_m *= smoothstep_any(EROSION_REACH, inside_m / sizes.rough_m);
        float fine = textureLod(billows, in_billows_m.yzx * (EROSION_FREQUENCY / BILLOWS_M), 0.0).r - 0.5;
        inside_m = min(inside_m + erosion_m * fine * (inside_m == base_m ? BASE_EROSION : 1.0), above_m);
    }
    return CloudSample(inside_m, billow, map_value);
}

// The mean density over a step whose ends lie `from` and `to` inside a cloud, in widths of its soft edge. The density
// rises from 0 to 1 across that edge.
float mean_density(float from, float to) {
    const float LEAST_CHANGE = 0.01;
    vec2 ends = vec2(from, abs(to - from) < LEAST_CHANGE ? from + LEAST_CHANGE : to);
    vec2 in_edge = clamp(ends, 0.0, 1.0);
    vec2 integrals = 0.5 * in_edge * in_edge + max(ends - 1.0, 0.0);
    return (integrals.y - integrals.x) / (ends.y - ends.x);
}
