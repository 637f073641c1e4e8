#version 450
// Gives a raindrop or a snowflake its quad, stretched by motion blur.
#include "interface.glsl"
#include "lighting.glsl"

layout(location = 0) out vec2 out_corner;
layout(location = 1) flat out vec4 out_colour;

const vec2 CORNERS[6] = vec2[](vec2(-1, -1), vec2(1, -1), vec2(-1, 1), vec2(-1, 1), vec2(1, -1), vec2(1, 1));

// How rain or snow looks.
struct DropLook {
    float radius_m;
    // The length of a drop's streak, as a multiple of how far it goes while the shutter is open.
    float streak;
    float opacity;
    // The share of the sky's light that a drop sends to the eye.
    float sky_albedo;
};

const DropLook RAIN = DropLook(0.0011, 1.4, 0.4, 0.8);
const DropLook SNOW = DropLook(0.006, 0.5, 1.0, 0.95);

// How far a snowflake has fluttered aside. `random` gives its phases.
vec2 flutter_m(vec2 random) {
    const float AMPLITUDE_M = 0.12;
    const float PHASE_TURNS = 9.0;
    const vec2 FREQUENCIES_HZ = vec2(0.3, 0.4);
    return AMPLITUDE_M * sin(TURN * (random * PHASE_TURNS + light.clock_s * FREQUENCIES_HZ));
}

// A drop's opacity. It is fainter if it is drawn wider than it is, near the side of its box, or close to the eye.
float drop_opacity(DropLook look, float true_share, vec3 in_box, float distance_m) {
    const float WIDENING_POWER = 0.6;
    const vec2 FADE_IN_BOXES = vec2(0.5, 0.35);
    const vec2 FADE_IN_M = vec2(0.3, 0.8);
    float opacity = look.opacity * pow(true_share, WIDENING_POWER);
    return opacity * smoothstep_any(FADE_IN_BOXES, length(in_box)) * smoothstep_any(FADE_IN_M, distance_m);
}

vec3 drop_radiance(DropLook look, vec3 position, vec3 direction) {
    const float CLOUD_SHADOW_BLUR_M = 100.0;
    const float SUN_ALBEDO = 0.3;
    const float LAMP_ALBEDO = 0.4;
    Daylight day = daylight(vec3(0), vec3(0, 0, 1), eye_height_m(), CLOUD_SHADOW_BLUR_M);
    return look.sky_albedo * day.sky + SUN_ALBEDO * day.sun + LAMP_ALBEDO * lamplight(position, -direction);
}

void main() {
    const float SHUTTER_S = 0.02;
    // One drop in this many is in a box that is as many times narrower, so that some drops are always near.
    const uint NEAR_RATIO = 3u;
    const float LEAST_SIZE = 0.6;
    const float SIZE_SPREAD = 0.8;
    uint number = uint(gl_VertexIndex / 6);
    bool is_snow = fall.is_snow != 0u;
    DropLook look = is_snow ? SNOW : RAIN;
    uint bits = hash(uvec2(hash(uvec2(number, fall.is_snow)), 1));
    vec4 random = vec4(unpackUnorm2x16(bits), unpackUnorm2x16(hash(uvec2(bits, 2))));
    float repeats = number % NEAR_RATIO == 0u ? float(NEAR_RATIO) : 1.0;
    vec3 in_box = fract(random.xyz - repeats * fall.eye) - 0.5;
    vec3 position = in_box * BOX_M / repeats;
    position.xy += is_snow ? flutter_m(random.wx) : vec2(0);

    float distance_m = length(position);
    vec3 direction = position / distance_m;
    float true_radius_m = look.radius_m * (LEAST_SIZE + SIZE_SPREAD * random.w);
    float radius_m = max(true_radius_m, distance_m * light.pixel_rad);
    vec3 sideways_velocity = fall.velocity - direction * dot(fall.velocity, direction);
    vec3 half_streak = 0.5 * SHUTTER_S * sideways_velocity * look.streak;
    vec3 along = normalize(half_streak + vec3(0, 0, 1e-6));
    out_corner = CORNERS[gl_VertexIndex % 6];
    vec3 corner = position + along * (length(half_streak) + radius_m) * out_corner.x;
    corner += cross(direction, along) * radius_m * out_corner.y;
    gl_Position = frame.local_to_clip * vec4(corner, 1);

    float opacity = drop_opacity(look, true_radius_m / radius_m, in_box, distance_m);
    if (opacity <= 0.0) {
        gl_Position = CULLED;
        return;
    }
    out_colour = vec4(drop_radiance(look, position, direction) * exp2(exposure_stops()), 1) * opacity;
}
