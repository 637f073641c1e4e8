// What every lit shader knows about the hour, the weather and the shadows. `LightUniforms` is the host's copy.

// The effects that are switched on. The rest are compiled out.
layout(constant_id = 3) const uint EFFECTS = 0;
const bool HAZE = (EFFECTS & 1u) != 0u;
const bool SHADOWS = (EFFECTS & 2u) != 0u;
const bool ENTITY_SHADOWS = (EFFECTS & 4u) != 0u;
const bool GROUND_DETAIL = (EFFECTS & 8u) != 0u;
const bool SEA = (EFFECTS & 16u) != 0u;

// `Sensor`
const uint NAKED_EYE = 0, NIGHT_VISION = 1, WHITE_HOT = 2, BLACK_HOT = 3;

const int CASCADES = 3;
const int WINDOWS = 22;
const float PI = 3.14159265;
// How deep the sea is taken to be where nothing says otherwise.
const float OPEN_SEA_M = 150.0;

// A square of posts around the eye, at one level of the quadtree.
struct Window {
    // Its south-west post, and the distance between its posts, in grid coordinates.
    vec2 corner;
    float step;
};

layout(set = 0, binding = 6, std140) uniform Light {
    mat4 local_to_stars;
    // To the clip space of each map of entity shadows, nearest first.
    mat4 local_to_cascade[CASCADES];
    // Coarsest first.
    Window windows[WINDOWS];
    // The colour of the land beyond the database, premultiplied like imagery.
    vec4 plain;
    // Toward the sun.
    vec3 sun;
    // The extinction by haze, which is even up to `haze_top_m` and thins above.
    float haze_per_m;
    // The sun that shadows are drawn for, which moves in small steps.
    vec3 stepped_sun;
    float haze_top_m;
    // The anchor in the metres that noise is counted in, as a whole part and a fraction.
    ivec2 noise_cell;
    vec2 noise_within;
    vec2 noise_m_per_post;
    // The eye's height and the sine of the sun's, in the steps at which the sky is redrawn.
    float table_height_m;
    float table_sun_z;
    // The height of the sea or the plain beyond the database, and how far its edge takes to come down to it.
    float floor_m;
    float apron_m;
    // How much of the sun's shading imagery takes.
    float relight;
    float latitude_deg;
    float pixel_rad;
    float clock_s;
    int window_count;
    uint sensor;
} light;

float eye_height_m() {
    return frame.eye_height_m.x + frame.eye_height_m.y;
}

float luminance(vec3 colour) {
    return dot(colour, vec3(0.2126, 0.7152, 0.0722));
}

// From 0 at `from` to 1 at `to`, which may be the smaller.
float ease(float from, float to, float value) {
    float share = clamp((value - from) / (to - from), 0.0, 1.0);
    return share * share * (3.0 - 2.0 * share);
}
