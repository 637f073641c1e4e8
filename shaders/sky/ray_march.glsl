// Steps along a ray through the air, for the compute shaders that make the atmosphere's tables.

layout(local_size_x = GROUP_SIDE, local_size_y = GROUP_SIDE) in;

// A sphere has this many times the area of its disc, so a beam that is scattered evenly is divided by it.
const float SPHERE_PER_DISC = 4.0;
// A height to put the ground at, for a ray that should not hit it.
const float NO_GROUND_M = -1e4;

ivec2 table_texel() {
    return ivec2(gl_GlobalInvocationID.xy);
}

// The coordinates of this invocation's texel, from 0 to 1, in a table or a slice of `size` texels.
vec2 table_coordinates(vec2 size) {
    return vec2(table_texel() % ivec2(size)) / (size - 1.0);
}

// A ray that starts at a height, in axes whose z is up at its start.
struct Ray {
    float height_m;
    vec3 direction;
    // The distances at which the ray enters the air, is lowest, and leaves the air or hits the ground.
    vec3 span_m;
    bool hits_ground;
};

// The square of half the chord that the sphere at the height `sphere_m` cuts from a ray. It is negative if they miss.
float half_chord_sq(float height_m, float direction_z, float sphere_m) {
    float along_m = (PLANET_M + height_m) * direction_z;
    return along_m * along_m - (height_m - sphere_m) * (2.0 * PLANET_M + height_m + sphere_m);
}

// Intersects a ray with the top of the air, and with the ground, whose height is `ground_m`.
Ray cast_ray(float height_m, vec3 direction, float ground_m) {
    float lowest_m = -(PLANET_M + height_m) * direction.z;
    float air_m = sqrt(max(half_chord_sq(height_m, direction.z, AIR_TOP_M), 0.0));
    float ground_sq = half_chord_sq(height_m, direction.z, ground_m);
    bool hits_ground = ground_sq > 0.0 && lowest_m > 0.0;
    float start_m = max(lowest_m - air_m, 0.0);
    float end_m = max(hits_ground ? lowest_m - sqrt(ground_sq) : lowest_m + air_m, start_m + 1.0);
    return Ray(height_m, direction, vec3(start_m, clamp(lowest_m, start_m, end_m), end_m), hits_ground);
}

float height_along(Ray ray, float distance_m) {
    return height_along_m(ray.height_m, ray.direction.z, distance_m);
}

vec3 up_along(Ray ray, float distance_m) {
    return normalize(vec3(0, 0, PLANET_M + ray.height_m) + distance_m * ray.direction);
}

// The distance along a ray after a share of its steps. Steps are shortest at its start and where it is lowest.
float distance_along(Ray ray, float share) {
    // On the way up, the distance is a blend of the share's square and its cube.
    const float SQUARE_WEIGHT = 0.3;
    vec2 legs_m = ray.span_m.yz - ray.span_m.xy;
    float turn = sqrt(legs_m.x) / (sqrt(legs_m.x) + sqrt(legs_m.y));
    float rising = max(share - turn, 0.0) / max(1.0 - turn, 1e-6);
    float down_m = legs_m.x * smoothstep_any(0.0, max(turn, 1e-6), share);
    float up_m = legs_m.y * rising * rising * (SQUARE_WEIGHT + (1.0 - SQUARE_WEIGHT) * rising);
    return ray.span_m.x + down_m + up_m;
}

// The air along one step of a ray.
struct AirSegment {
    // The height and the vertical at the step's middle.
    float height_m;
    vec3 up;
    // The optical depths of the step's gas, ozone and haze.
    vec3 gas;
    vec3 ozone;
    float haze;
};

// The air along step `number`, of a ray that is cut into `steps`.
AirSegment segment_of(Ray ray, int number, int steps) {
    const float OZONE_PEAK_M = 25e3;
    const float OZONE_HALF_WIDTH_M = 15e3;
    float from_m = distance_along(ray, float(number) / float(steps));
    float to_m = distance_along(ray, float(number + 1) / float(steps));
    float middle_m = 0.5 * (from_m + to_m);
    float height_m = height_along(ray, middle_m);
    float length_m = max(to_m - from_m, 1e-3);
    vec2 amount_m = length_m * density(height_along(ray, from_m), height_along(ray, to_m));
    float ozone_m = length_m * max(1.0 - abs(height_m - OZONE_PEAK_M) / OZONE_HALF_WIDTH_M, 0.0);
    vec3 up = up_along(ray, middle_m);
    return AirSegment(height_m, up, GAS_PER_M * amount_m.x, OZONE_PER_M * ozone_m, light.haze_per_m * amount_m.y);
}

// The share of the light that is scattered within a step of this optical depth and gets out of it.
vec3 mean_transmittance(vec3 depth) {
    // Below this depth the exact form loses its precision, and its series is used.
    const vec3 THIN = vec3(0.01);
    return mix((1.0 - exp(-depth)) / depth, 1.0 - 0.5 * depth, lessThan(depth, THIN));
}

// One of `count` directions that are spread evenly from the zenith down to `lowest_z`, on one side of the sun.
vec3 fibonacci_direction(int number, int count, float lowest_z) {
    const float GOLDEN_SECTION = 0.618034;
    const float FIRST_BEARING = 0.3;
    float z = mix(1.0, lowest_z, (float(number) + 0.5) / float(count));
    float bearing = PI * fract(GOLDEN_SECTION * float(number) + FIRST_BEARING);
    return vec3(sqrt(1.0 - z * z) * vec2(cos(bearing), sin(bearing)), z);
}

// The logarithm of a radiance as a table stores it, which is finite even for no light.
vec3 logarithm(vec3 radiance) {
    return log2(max(radiance, 1e-10));
}
