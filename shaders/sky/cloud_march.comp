#version 450
// Ray-marches the clouds along each line of sight. It steps by the distance to the nearest cloud, and lights each cloud
// that it hits once. Nothing is jittered or kept from earlier frames, so there is no grain, and channels agree.
#include "interface.glsl"
#include "lighting.glsl"
#include "cloud_density.glsl"
#include "cloud_light.glsl"
#include "clouds_in_front.glsl"

layout(local_size_x = GROUP_SIDE, local_size_y = GROUP_SIDE) in;

const float FARTHEST_M = 1e8;
const int MOST_STEPS = 110;
// The march stops once the transmittance is this low, since nothing behind would show.
const float OPAQUE = 0.01;
// The march has one texel for this many pixels each way.
const float PIXELS_PER_TEXEL = 2.0;

// The line of sight that is being marched.
vec3 direction;
// The transmittance from the eye to where the march has got to, and the distance to there.
float transmittance;
float reached_m;
// The distances at which the clouds that have been found begin and end.
vec2 cloudy_m;
// The clouds that the march has hit: each one's layer, its share of the pixel, and that share times its distance.
const int MOST_HITS = 4;
int hit_count;
ivec4 hit_layers;
vec4 hit_opacities;
vec4 hit_moments_m;

float height_at(float distance_m) {
    return height_along_m(eye_height_m(), direction.z, distance_m);
}

// The width of one of the march's texels at a distance.
float texel_width_m(float distance_m) {
    return PIXELS_PER_TEXEL * distance_m * light.pixel_rad;
}

// The distances at which the line of sight goes below a height, and comes above it again. If it never does, both are
// the distance to its lowest point.
vec2 crossings_m(float level_m) {
    float eye_m = eye_height_m();
    float lowest_m = -(PLANET_M + eye_m) * direction.z;
    float product = (eye_m - level_m) * (2.0 * PLANET_M + eye_m + level_m);
    float discriminant = lowest_m * lowest_m - product;
    float one_m = lowest_m + (lowest_m < 0.0 ? -1.0 : 1.0) * sqrt(max(discriminant, 1e-9));
    float other_m = product / one_m;
    return discriminant < 0.0 ? vec2(lowest_m) : vec2(min(one_m, other_m), max(one_m, other_m));
}

// The scene's value for the clouds that were hit. They are lit after the march, so that neighbouring invocations do
// not diverge.
vec3 shade_hits() {
    const float CLOUD_WARMTH = 0.27;
    const float COOLING_PER_M = 1.5e-5;
    // Light and shade are worked out without the detail that is narrower than this, which would shimmer.
    const float LIGHTING_TEXELS = 2.0;
    AerialPerspective mean = AerialPerspective(vec3(0), vec3(0), 0.0, 0.0);
    for (int hit = 0; hit < hit_count; hit++) {
        float distance_m = max(hit_moments_m[hit] / hit_opacities[hit], 1.0);
        vec3 position = direction * distance_m;
        float height_m = height_at(distance_m);
        float blur_m = LIGHTING_TEXELS * texel_width_m(distance_m);
        vec3 radiance = cloud_radiance(hit_layers[hit], position, direction, height_m, blur_m);
        AerialPerspective air = haze_perspective(position, height_m, true);
        float share = hit_opacities[hit] / dot(hit_opacities, vec4(1));
        mean.inscatter += share * (air.inscatter + air.transmittance * radiance);
        mean.thermal_transmittance += share * air.thermal_transmittance;
        mean.exposure = air.exposure;
    }
    float mean_m = dot(hit_moments_m, vec4(1)) / dot(hit_opacities, vec4(1));
    return through(with_fog(mean, direction, mean_m, true), vec3(0), CLOUD_WARMTH - COOLING_PER_M * height_at(mean_m));
}

// Records a cloud of layer `number`. Once the list is full, a cloud is merged with the last one: their opacities add,
// and the one that shows more gives the layer and the distance.
void add_hit(int number, float moment_m, float opacity) {
    int hit = min(hit_count, MOST_HITS - 1);
    float before = hit_opacities[hit];
    if (opacity > before) {
        hit_layers[hit] = number;
    }
    float distance_m = opacity > before ? moment_m / opacity : hit_moments_m[hit] / before;
    hit_moments_m[hit] = (before + opacity) * distance_m;
    hit_opacities[hit] += opacity;
    hit_count = hit + 1;
}

// The extinction in a cloud that has a shape, over a step whose ends lie `from` and `to` inside it in widths of its
// edge. What strays beyond the outline on the map is a thin wisp.
float shaped_extinction_per_m(CloudRecord layer, CloudSample here, float from, float to) {
    const float WISP_DENSITY = 0.1;
    const vec2 OUTLINE = vec2(-0.7, 0.7);
    float density = mix(WISP_DENSITY, 1.0, smoothstep_any(OUTLINE, here.map_value - layer.threshold));
    return CLOUD_PER_M * density * mean_density(from, to);
}

// The extinction in a layer that is drawn as a sheet with soft edges, which the line of sight is in for `path_m`.
float sheet_extinction_per_m(CloudRecord layer, CloudSample here, float path_m, float unresolved) {
    const vec2 OUTLINE = vec2(-2.2, 1.8);
    const float BILLOW_GAIN = 3.0;
    const float MOST_OPACITY = 0.999;
    const float SOLIDITY_POWER = 8.0;
    float thickness_m = layer.top_m - layer.base_m;
    float opacity = smoothstep_any(OUTLINE, here.map_value - layer.threshold + BILLOW_GAIN * here.billow);
    // A sheet's thin parts hide no more from the side than from above.
    float across_m = mix(max(path_m, thickness_m), thickness_m, max(pow(opacity, SOLIDITY_POWER), unresolved));
    return -log(1.0 - MOST_OPACITY * opacity) / across_m;
}

// Marches through layer `number` between two distances, and records the clouds that it hits.
void march(int number, float from_m, float to_m) {
    // The shortest step and the width of a cloud's soft edge each have a size at the eye, a growth with distance, and a
    // limit as a share of the layer's thickness.
    const float STEP_M = 16.0;
    const float STEP_PER_M = 0.006;
    const float STEP_LIMIT = 0.2;
    const float EDGE_M = 22.0;
    const float EDGE_PER_M = 0.0015;
    const float EDGE_LIMIT = 0.3;
    // Growth with distance never takes the shortest step above this share of the path.
    const float PATH_SHARE = 0.25;
    // A step covers this share of the distance to the nearest cloud, which is only an estimate.
    const float LEAP_SHARE = 0.9;
    // If the steps run out, the rest of the path has an optical depth of one in this much full cover.
    const float UNMARCHED_M = 3e3;
    const float LEAST_DEPTH = 1e-4;
    // A cloud ends where the march is heading out of it, and is less than this share of its edge inside.
    const float LEAVING = 0.25;
    // A layer is drawn as a sheet if it is thin, or is so far off that one texel of the march spans many of its map.
    const vec2 SHEET_THICKNESS_M = vec2(300, 130);
    const vec2 UNRESOLVED_TEXELS = vec2(2, 8);
    CloudRecord layer = weather.layers[number];
    float thickness_m = layer.top_m - layer.base_m;
    float least_step_m = min(STEP_M * layer.scale, STEP_LIMIT * thickness_m);
    float unresolved = smoothstep_any(UNRESOLVED_TEXELS, texel_width_m(from_m) / (CLOUD_TEXEL_M * layer.scale));
    float sheet = max(unresolved, smoothstep_any(SHEET_THICKNESS_M, thickness_m));
    float most_grown_step_m = max(PATH_SHARE * (to_m - from_m), least_step_m);

    CloudSizes sizes = sizes_of(layer);
    vec2 along_map = along_cloud_map_m(layer, direction);
    float map_blur_per_m = texel_width_m(layer.per_scale);
    float least_edge_m = EDGE_M * layer.scale;
    float most_edge_m = EDGE_LIMIT * thickness_m;

    float at_m = from_m;
    float step_m = 0.0;
    float last = -1.0;
    // The transmittance in front of the cloud that the march is in, and that cloud's opacity times distance so far.
    float before = transmittance;
    float moment_m = 0.0;
    bool is_done = false;
    for (int steps = 1; !is_done; steps++) {
        vec2 place_m = layer.eye_m + at_m * along_map;
        CloudSample here = sample_cloud(layer, sizes, place_m, height_at(at_m), at_m * map_blur_per_m);
        float inside = here.inside_m / min(least_edge_m + EDGE_PER_M * at_m, most_edge_m);
        if (max(last, inside) > 0.0 || sheet > 0.0 || steps == MOST_STEPS) {
            float per_m = shaped_extinction_per_m(layer, here, last, inside);
            if (sheet > 0.0) {
                per_m = mix(per_m, sheet_extinction_per_m(layer, here, to_m - from_m, unresolved), sheet);
            }
            float depth = per_m * step_m + (steps == MOST_STEPS ? (to_m - at_m) * layer.cover / UNMARCHED_M : 0.0);
            float lost = depth > LEAST_DEPTH ? transmittance * (1.0 - exp(-depth)) : 0.0;
            // The step's opacity is placed a little beyond where it enters the cloud, and nearer the denser that is.
            float within_m = (1.0 - clamp(-last / max(inside - last, 1e-3), 0.0, 1.0)) * step_m;
            moment_m += lost * (at_m - within_m + within_m / (2.0 + depth));
            cloudy_m = lost > 0.0 ? vec2(min(cloudy_m.x, at_m - step_m), at_m) : cloudy_m;
            transmittance -= lost;
        }

        is_done = steps == MOST_STEPS || at_m >= to_m || transmittance <= OPAQUE;
        bool has_left_cloud = inside < min(last, LEAVING) && sheet == 0.0;
        if (transmittance < before && (is_done || has_left_cloud)) {
            add_hit(number, moment_m, before - transmittance);
            before = transmittance;
            moment_m = 0.0;
        }
        last = inside;
        float shortest_m = min(least_step_m + STEP_PER_M * at_m, most_grown_step_m);
        step_m = min(max(-LEAP_SHARE * here.inside_m, shortest_m), to_m - at_m);
        at_m = step_m == to_m - at_m ? to_m : at_m + step_m;
    }
    reached_m = at_m;
}

// The depth of the farthest of the scene's pixels that a texel's result will be spread over.
float farthest_scene_depth(vec2 pixel) {
    const float SPREAD_PX = 3.0;
    float depth = 1.0;
    [[unroll]] for (int tap = 0; tap < 4; tap++) {
        vec2 corner = pixel + SPREAD_PX * vec2(tap & 1, tap >> 1) - 0.5 * SPREAD_PX;
        depth = min(depth, texelFetch(scene_depth, ivec2(clamp(corner, vec2(0), light.drawn_size_px - 1.0)), 0).r);
    }
    return depth;
}

// Marches the line of sight through a place in the picture, as far as a depth of the scene.
void march_layers(vec2 pixel, float depth) {
    const float LEAST_ABOVE_FLOOR_M = 0.1;
    vec3 ray = (frame.clip_to_ray * vec4(2.0 * pixel / light.drawn_size_px - 1.0, 1, 0)).xyz;
    direction = normalize(ray);
    transmittance = 1.0;
    reached_m = 0.0;
    cloudy_m = vec2(FARTHEST_M, 0);
    hit_count = 0;
    hit_opacities = vec4(0);
    hit_moments_m = vec4(0);
    float limit_m = min(frame.near_m * length(ray) / max(depth, 1e-15), FARTHEST_M);
    // The sea and the plain write no depth, so the ray is intersected with them here.
    vec2 floor_m = crossings_m(min(light.floor_m, eye_height_m() - LEAST_ABOVE_FLOOR_M));
    limit_m = floor_m.x > 0.0 && floor_m.x < floor_m.y ? min(limit_m, floor_m.x) : limit_m;

    // Over a round earth, a line of sight goes down through the layers and then up through them.
    int first_turn = direction.z < 0.0 ? 0 : weather.layer_count;
    for (int turn = first_turn; turn < 2 * weather.layer_count && transmittance > OPAQUE; turn++) {
        bool is_rising = turn >= weather.layer_count;
        int number = is_rising ? turn - weather.layer_count : weather.layer_count - 1 - turn;
        vec2 base_m = crossings_m(weather.layers[number].base_m);
        vec2 top_m = crossings_m(weather.layers[number].top_m);
        vec2 span_m = clamp(is_rising ? vec2(base_m.y, top_m.y) : vec2(top_m.x, base_m.x), 0.0, limit_m);
        if (span_m.y > span_m.x) {
            march(number, span_m.x, span_m.y);
        }
    }
}

// The weight of each further ray, after a texel's first has been marched. Clouds that are far off and seen edge on have
// gaps and lit sides that are thinner than a texel, and one ray would make them shimmer.
float further_ray_weight() {
    const vec2 TEXEL_M = vec2(10, 20);
    const vec2 EDGE_ON_Z = vec2(0.3, 0.2);
    return smoothstep_any(TEXEL_M, texel_width_m(reached_m)) * smoothstep_any(EDGE_ON_Z, abs(direction.z));
}

void main() {
    const vec2 OFFSETS_PX[] = vec2[](vec2(0), vec2(1.15, 0.3), vec2(-0.85, 0.85), vec2(-0.3, -1.15));
    ivec2 texel = ivec2(gl_GlobalInvocationID.xy);
    vec2 pixel = PIXELS_PER_TEXEL * vec2(texel);
    float depth = farthest_scene_depth(pixel);
    vec4 colour = vec4(0);
    vec2 span_octaves = vec2(0);
    float weights = 0.0;
    float weight = 1.0;
    for (int ray = 0; ray < OFFSETS_PX.length() && weight > 0.0; ray++) {
        march_layers(pixel + OFFSETS_PX[ray], depth);
        if (hit_count > 0) {
            float opacity = weight * min((1.0 - transmittance) / (1.0 - OPAQUE), 1.0);
            colour += opacity * vec4(shade_hits(), 1);
            span_octaves += opacity * log2(1.0 + cloudy_m);
        }
        weights += weight;
        weight = ray == 0 ? further_ray_weight() : weight;
    }
    if (all(lessThan(texel, imageSize(out_cloud_colour)))) {
        imageStore(out_cloud_colour, texel, colour / weights);
        imageStore(out_cloud_span, texel, vec4(span_octaves / CLOUD_SPAN_OCTAVES, colour.a, 0) / weights);
    }
}
