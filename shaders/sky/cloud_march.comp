#version 450
// Finds the clouds along each line of sight. It steps by the distance to the nearest cloud, and lights each cloud that it
// meets once. Nothing is jittered or kept from earlier frames, so there is no grain, and channels agree.
#include "interface.glsl"
#include "lighting.glsl"

layout(local_size_x = GROUP_SIDE, local_size_y = GROUP_SIDE) in;

const float FARTHEST_M = 1e8;
const int MOST_STEPS = 110;
// What is behind this little does not show.
const float OPAQUE = 0.01;

vec3 direction;
// In front of where the march has got to: the share that is still clear, and where the clouds begin and end.
float clear = 1.0;
vec2 cloudy_m = vec2(FARTHEST_M, 0);
// The clouds that it has met: each one's layer, its share of the pixel, and that share times its distance.
int met_count = 0;
ivec4 met_layers = ivec4(0);
vec4 met_opacities = vec4(0);
vec4 met_moments_m = vec4(0);

float height_at(float distance_m) {
    return height_along_m(eye_height_m(), direction.z, distance_m);
}

// Where the line of sight goes below a height, and comes above it again. If it never does, both are its lowest point.
vec2 crossings_m(float level_m) {
    float eye_m = eye_height_m();
    float lowest_m = -(PLANET_M + eye_m) * direction.z;
    float product = (eye_m - level_m) * (2.0 * PLANET_M + eye_m + level_m);
    float square = lowest_m * lowest_m - product;
    float farther_m = lowest_m + (lowest_m < 0.0 ? -1.0 : 1.0) * sqrt(max(square, 1e-9));
    return square < 0.0 ? vec2(lowest_m) : vec2(min(farther_m, product / farther_m), max(farther_m, product / farther_m));
}

struct Probe {
    // Roughly how far inside a cloud it is. Negative outside.
    float inside_m;
    float billow;
    float plan;
};

// A cloud has a flat base, and narrows to a dome that is as tall as its plan is wide.
Probe probe(CloudRecord layer, vec3 position, float height_m, float blur_m) {
    float thickness_m = layer.top_m - layer.base_m;
    float above_m = height_m - layer.base_m;
    float up = above_m / thickness_m;
    vec2 place_m = on_map_m(layer, position);
    float plan = map_value(place_m, min(log2(blur_m / (CLOUD_TEXEL_M * layer.scale)), 2.0));
    // The plan pushes the billows about, so that they do not repeat.
    vec3 in_billows_m = vec3(place_m, 1.2 * above_m / layer.scale) + plan * vec3(19, 13, 11);
    float billow = (textureLod(billows, in_billows_m / BILLOWS_M, 0.0).r - 0.5) * smoothstep_any(220.0, 60.0, blur_m / layer.scale);

    float run_m = CLOUD_RUN_M * layer.scale;
    float lean = (1.2 + 6.0 * max(up, 0.0)) * run_m / thickness_m;
    float side_m = run_m * (plan - layer.threshold + 0.4 - (1.2 + 3.0 * up) * up - 0.5 * smoothstep_any(0.15, 0.0, up)) * inversesqrt(1.0 + lean * lean);
    float rough_m = min(0.4 * thickness_m, 330.0 * layer.scale);
    float top_m = thickness_m - above_m - rough_m * (0.42 - 0.05 * plan - 0.75 * billow);
    float base_m = above_m - min(rough_m, 150.0) * max(0.16 - 0.025 * plan - 0.3 * billow, 0.0);
    float inside_m = min(min(side_m + rough_m * billow, top_m), base_m);
    // Near its surface, and near the eye, smaller billows fray it.
    float fraying_m = 0.24 * rough_m * smoothstep_any(30.0, 8.0, blur_m / layer.scale) * smoothstep_any(-0.2 * rough_m, -0.1 * rough_m, inside_m);
    if (fraying_m > 0.0) {
        float fine = textureLod(billows, in_billows_m.yzx * (4.0 / BILLOWS_M), 0.0).r - 0.5;
        inside_m = min(inside_m + fraying_m * fine * (inside_m == base_m ? 0.3 : 1.0), above_m);
    }
    return Probe(inside_m, billow, plan);
}

// The mean density over a step, as it rises from nothing to one across a cloud's edge.
float mean_density(float from, float to) {
    vec2 ends = vec2(from, abs(to - from) < 0.01 ? from + 0.01 : to);
    vec2 held = clamp(ends, 0.0, 1.0);
    vec2 areas = 0.5 * held * held + max(ends - 1.0, 0.0);
    return (areas.y - areas.x) / (ends.y - ends.x);
}

vec3 cloud_radiance(int number, vec3 position, float height_m, float blur_m) {
    CloudRecord layer = weather.layers[number];
    float thickness_m = layer.top_m - layer.base_m;
    vec3 up = up_at(position);
    float key_z = dot(up, light.key);
    Daylight day = clear_daylight(up, height_m);
    day = clouded(day, under_clouds(layer.top_m, number + 1), sun_past_clouds(position, layer.top_m, key_z, number + 1, blur_m));

    Probe here = probe(layer, position, height_m, blur_m);
    float edge_m = 25.0 * layer.scale * sqrt(layer.scale) + 0.5 * blur_m;
    float last = here.inside_m / edge_m;
    float depth = 0.0;
    float from_m = 0.0;
    for (float to_m = 30.0 * layer.scale; to_m < 1500.0 * layer.scale; to_m *= 2.5) {
        float next = probe(layer, position + to_m * light.key, height_m + to_m * key_z, blur_m).inside_m / edge_m;
        depth += CLOUD_PER_M / layer.scale * (to_m - from_m) * mean_density(last + 0.3, next + 0.3);
        last = next;
        from_m = to_m;
    }

    float thin = smoothstep_any(400.0, 130.0, thickness_m);
    depth = mix(depth, min(exp2(0.6 * (here.plan - layer.threshold) + 2.0 * here.billow), 5.0), thin);

    // Light that has been turned once or twice shows each billow, and lines thin edges with silver. The rest soaks through.
    float cosine = dot(direction, light.key);
    float sharp = exp(-0.4 * depth) * (0.27 + 0.05 * cosine) + exp(-0.6 * depth) * (0.13 * lobe(cosine, 0.55) + 0.02 * lobe(cosine, 0.88));
    float above = share_above(layer, height_m);
    float bulk = above * min(CLOUD_PER_M * thickness_m, 70.0) * exp2(0.16 * here.plan + 0.9 * here.billow);
    float solid = smoothstep_any(0.75, 1.0, layer.cover);
    float soaked = mix(0.27 * scattered_through(1.3 * depth), 0.8 * max(key_z, 0.0) * scattered_through(0.7 * bulk) * (0.28 + 0.72 * above), solid);
    vec3 ground = 0.13 * (day.sun * max(key_z, 0.0) + day.sky) * (1.0 - layer.cover * (1.0 - layer.through));
    vec3 ambient = day.sky * (0.75 + 0.6 * here.billow) * mix(1.0, mix(0.55, scattered_through(0.6 * bulk), solid), above) + 0.6 * ground * above;
    return day.sun * mix(1.0, 0.8, thin) * (sharp * mix(1.0, 0.45 + 0.55 * max(key_z, 0.0), solid) + soaked) + ambient;
}

// The scene's value for the clouds that were met. Lighting them after the march keeps neighbouring pixels in step.
vec3 gather() {
    const float CLOUD_WARMTH = 0.27;
    AerialPerspective mean = AerialPerspective(vec3(0), vec3(0), 0.0, 0.0);
    for (int cloud = 0; cloud < met_count; cloud++) {
        float distance_m = max(met_moments_m[cloud] / met_opacities[cloud], 1.0);
        vec3 position = direction * distance_m;
        float height_m = height_at(distance_m);
        vec3 radiance = cloud_radiance(met_layers[cloud], position, height_m, 2.0 * distance_m * light.pixel_rad);
        AerialPerspective air = haze_veil(position, height_m, true);
        float share = met_opacities[cloud] / dot(met_opacities, vec4(1));
        mean.added += share * (air.added + air.clear * radiance);
        mean.clear_to_heat += share * air.clear_to_heat;
        mean.exposure = air.exposure;
    }
    float mean_m = dot(met_moments_m, vec4(1)) / dot(met_opacities, vec4(1));
    return through(with_fog(mean, direction, mean_m, true), vec3(0), CLOUD_WARMTH - 1.5e-5 * height_at(mean_m));
}

// There is room for four. After that a cloud takes the last one's place if it shows more, and gives it its opacity.
void meet(int number, float moment_m, float opacity) {
    int cloud = min(met_count, 3);
    float before = met_opacities[cloud];
    if (opacity > before) {
        met_layers[cloud] = number;
    }
    met_moments_m[cloud] = (before + opacity) * (opacity > before ? moment_m / opacity : met_moments_m[cloud] / before);
    met_opacities[cloud] += opacity;
    met_count = cloud + 1;
}

void march(int number, float from_m, float to_m) {
    CloudRecord layer = weather.layers[number];
    float thickness_m = layer.top_m - layer.base_m;
    float least_step_m = min(16.0 * layer.scale, 0.2 * thickness_m);
    // A thin layer is a veil with soft edges. So is any other, from so far that its clouds are under a pixel.
    float unresolved = smoothstep_any(2.0, 8.0, 2.0 * from_m * light.pixel_rad / (CLOUD_TEXEL_M * layer.scale));
    float veiled = max(unresolved, smoothstep_any(300.0, 130.0, thickness_m));
    float shortest_m = max(0.25 * (to_m - from_m), least_step_m);

    float at_m = from_m;
    float step_m = 0.0;
    float last = -1.0;
    // The share that was clear in front of the cloud that it is in, and that cloud's moment so far.
    float before = clear;
    float moment_m = 0.0;
    bool is_done = false;
    for (int steps = 1; !is_done; steps++) {
        float edge_m = min(22.0 * layer.scale + 0.0015 * at_m, 0.3 * thickness_m);
        Probe here = probe(layer, direction * at_m, height_at(at_m), 2.0 * at_m * light.pixel_rad);
        float inside = here.inside_m / edge_m;
        // What strays beyond a cloud's plan is a thin wisp.
        float body = mix(0.1, 1.0, smoothstep_any(-0.7, 0.7, here.plan - layer.threshold));
        float hidden = smoothstep_any(-2.2, 1.8, here.plan - layer.threshold + 3.0 * here.billow);
        // A veil's thin parts hide no more from the side than from above.
        float across_m = mix(max(to_m - from_m, thickness_m), thickness_m, max(pow(hidden, 8.0), unresolved));
        float per_m = mix(CLOUD_PER_M * body * mean_density(last, inside), -log(1.0 - 0.999 * hidden) / across_m, veiled);
        float depth = per_m * step_m + (steps == MOST_STEPS ? (to_m - at_m) * layer.cover / 3e3 : 0.0);
        float lost = depth > 1e-4 ? clear * (1.0 - exp(-depth)) : 0.0;
        // It is seen where it comes into the cloud.
        float within_m = (1.0 - clamp(-last / max(inside - last, 1e-3), 0.0, 1.0)) * step_m;
        moment_m += lost * (at_m - within_m + within_m / (2.0 + depth));
        cloudy_m = lost > 0.0 ? vec2(min(cloudy_m.x, at_m - step_m), at_m) : cloudy_m;
        clear -= lost;

        is_done = steps == MOST_STEPS || at_m >= to_m || clear <= OPAQUE;
        if (clear < before && (is_done || inside < -1.0 && veiled == 0.0)) {
            meet(number, moment_m, before - clear);
            before = clear;
            moment_m = 0.0;
        }
        last = inside;
        step_m = min(max(-0.9 * here.inside_m, min(least_step_m + 0.006 * at_m, shortest_m)), to_m - at_m);
        at_m = step_m == to_m - at_m ? to_m : at_m + step_m;
    }
}

// The farthest of the pixels that this texel's result will be spread over.
float scene_distance_m(vec2 pixel, float depth_per_m) {
    float depth = 1.0;
    for (int tap = 0; tap < 4; tap++) {
        vec2 corner = pixel + 3.0 * vec2(tap & 1, tap >> 1) - 1.5;
        depth = min(depth, texelFetch(scene_depth, ivec2(clamp(corner, vec2(0), light.drawn_size_px - 1.0)), 0).r);
    }
    return NEAR_M / max(depth * depth_per_m, NEAR_M / FARTHEST_M);
}

void main() {
    ivec2 texel = ivec2(gl_GlobalInvocationID.xy);
    vec2 pixel = 2.0 * vec2(texel);
    direction = normalize((frame.clip_to_ray * vec4(2.0 * pixel / light.drawn_size_px - 1.0, 1, 0)).xyz);
    float limit_m = scene_distance_m(pixel, (frame.local_to_clip * vec4(direction, 0)).w);
    // The sea and the plain have no depth.
    vec2 floor_m = crossings_m(min(light.floor_m, eye_height_m() - 0.1));
    limit_m = floor_m.x > 0.0 && floor_m.x < floor_m.y ? min(limit_m, floor_m.x) : limit_m;

    // It goes down through the layers, and then up through them.
    int first_turn = direction.z < 0.0 ? 0 : weather.layer_count;
    for (int turn = first_turn; turn < 2 * weather.layer_count && clear > OPAQUE; turn++) {
        bool is_rising = turn >= weather.layer_count;
        int number = is_rising ? turn - weather.layer_count : weather.layer_count - 1 - turn;
        vec2 base_m = crossings_m(weather.layers[number].base_m);
        vec2 top_m = crossings_m(weather.layers[number].top_m);
        vec2 span_m = clamp(is_rising ? vec2(base_m.y, top_m.y) : vec2(top_m.x, base_m.x), 0.0, limit_m);
        if (span_m.y > span_m.x) {
            march(number, span_m.x, span_m.y);
        }
    }

    float opacity = min((1.0 - clear) / (1.0 - OPAQUE), 1.0);
    if (all(lessThan(texel, imageSize(out_cloud_colour)))) {
        imageStore(out_cloud_colour, texel, met_count > 0 ? opacity * vec4(gather(), 1) : vec4(0));
        imageStore(out_cloud_span, texel, vec4(opacity * log2(1.0 + vec2(min(cloudy_m.x, cloudy_m.y), cloudy_m.y)) / 16.0, opacity, 0));
    }
}
