// Steps along a ray through the air, for the shaders that make the tables.

layout(local_size_x = GROUP_SIDE, local_size_y = GROUP_SIDE) in;

ivec2 table_texel() {
    return ivec2(gl_GlobalInvocationID.xy);
}

// Where a table's texel lies, from 0 to 1.
vec2 table_place(vec2 size) {
    return vec2(table_texel() % ivec2(size)) / (size - 1.0);
}

struct Ray {
    float height_m;
    vec3 direction;
    // The distances at which it enters the air, is lowest, and leaves the air or lands.
    vec3 span_m;
    bool lands;
};

// The square of half the chord that a sphere cuts from a ray. Negative if they miss.
float half_chord_sq(float height_m, float direction_z, float sphere_m) {
    float along_m = (PLANET_M + height_m) * direction_z;
    return along_m * along_m - (height_m - sphere_m) * (2.0 * PLANET_M + height_m + sphere_m);
}

// The ground is at `ground_m`.
Ray cast_ray(float height_m, vec3 direction, float ground_m) {
    float lowest_m = -(PLANET_M + height_m) * direction.z;
    float air_m = sqrt(max(half_chord_sq(height_m, direction.z, AIR_TOP_M), 0.0));
    float ground_sq = half_chord_sq(height_m, direction.z, ground_m);
    bool lands = ground_sq > 0.0 && lowest_m > 0.0;
    float start_m = max(lowest_m - air_m, 0.0);
    float end_m = max(lands ? lowest_m - sqrt(ground_sq) : lowest_m + air_m, start_m + 1.0);
    return Ray(height_m, direction, vec3(start_m, clamp(lowest_m, start_m, end_m), end_m), lands);
}

float height_along(Ray ray, float distance_m) {
    return height_along_m(ray.height_m, ray.direction.z, distance_m);
}

vec3 up_along(Ray ray, float distance_m) {
    return normalize(vec3(0, 0, PLANET_M + ray.height_m) + distance_m * ray.direction);
}

// From a share of the steps to a distance. Steps are shortest at the start and where the ray is lowest.
float distance_along(Ray ray, float share) {
    vec2 legs_m = ray.span_m.yz - ray.span_m.xy;
    float turn = sqrt(legs_m.x) / (sqrt(legs_m.x) + sqrt(legs_m.y));
    float rising = max(share - turn, 0.0) / max(1.0 - turn, 1e-6);
    return ray.span_m.x + legs_m.x * smoothstep_any(0.0, max(turn, 1e-6), share) + legs_m.y * rising * rising * (0.3 + 0.7 * rising);
}

struct Step {
    float height_m;
    vec3 up;
    // Optical depths.
    vec3 gas;
    vec3 ozone;
    float haze;
};

Step step_along(Ray ray, int number, int steps) {
    float from_m = distance_along(ray, float(number) / float(steps));
    float to_m = distance_along(ray, float(number + 1) / float(steps));
    float middle_m = 0.5 * (from_m + to_m);
    float height_m = height_along(ray, middle_m);
    float length_m = max(to_m - from_m, 1e-3);
    vec2 amount_m = length_m * density(height_along(ray, from_m), height_along(ray, to_m));
    float ozone_m = length_m * max(1.0 - abs(height_m - 25e3) / 15e3, 0.0);
    return Step(height_m, up_along(ray, middle_m), GAS_PER_M * amount_m.x, OZONE_PER_M * ozone_m, light.haze_per_m * amount_m.y);
}

// The share of what a step scatters that gets out of it.
vec3 escaping(vec3 depth) {
    return mix((1.0 - exp(-depth)) / depth, 1.0 - 0.5 * depth, lessThan(depth, vec3(0.01)));
}

// One of `count` directions spread evenly from the zenith down to `lowest_z`, on one side of the sun.
vec3 spread_direction(int number, int count, float lowest_z) {
    float z = mix(1.0, lowest_z, (float(number) + 0.5) / float(count));
    float bearing = PI * fract(0.618034 * float(number) + 0.3);
    return vec3(sqrt(1.0 - z * z) * vec2(cos(bearing), sin(bearing)), z);
}

vec3 logarithm(vec3 radiance) {
    return log2(max(radiance, 1e-10));
}
