#version 450
// A drop or a flake, drawn out by how far it goes past the eye in a glance.
#include "interface.glsl"
#include "lighting.glsl"

layout(location = 0) out vec2 out_corner;
layout(location = 1) flat out vec4 out_colour;

const vec2 CORNERS[6] = vec2[](vec2(-1, -1), vec2(1, -1), vec2(-1, 1), vec2(-1, 1), vec2(1, -1), vec2(1, 1));

void main() {
    const float GLANCE_S = 0.02;
    uint number = uint(gl_VertexIndex / 6);
    bool is_snow = fall.is_snow != 0u;
    uint bits = scramble(uvec2(scramble(uvec2(number, fall.is_snow)), 1));
    vec4 draw = vec4(unpackUnorm2x16(bits), unpackUnorm2x16(scramble(uvec2(bits, 2))));
    // A third are in a box a third as wide, so that some are always near.
    float repeats = number % 3u == 0u ? 3.0 : 1.0;
    vec3 within = fract(draw.xyz - repeats * fall.eye) - 0.5;
    vec3 position = within * BOX_M / repeats;
    position.xy += is_snow ? 0.12 * sin(TURN * (draw.wx * 9.0 + light.clock_s * vec2(0.3, 0.4))) : vec2(0);

    float distance_m = length(position);
    vec3 direction = position / distance_m;
    float true_radius_m = (is_snow ? 0.006 : 0.0011) * (0.6 + 0.8 * draw.w);
    float radius_m = max(true_radius_m, distance_m * light.pixel_rad);
    vec3 path = 0.5 * GLANCE_S * (fall.velocity - direction * dot(fall.velocity, direction)) * (is_snow ? 0.5 : 1.4);
    vec3 along = normalize(path + vec3(0, 0, 1e-6));
    out_corner = CORNERS[gl_VertexIndex % 6];
    vec3 corner = position + along * (length(path) + radius_m) * out_corner.x + cross(direction, along) * radius_m * out_corner.y;
    gl_Position = frame.local_to_clip * vec4(corner, 1);

    float opacity = (is_snow ? 1.0 : 0.4) * pow(true_radius_m / radius_m, 0.6) * smoothstep_any(0.5, 0.35, length(within)) * smoothstep_any(0.3, 0.8, distance_m);
    if (opacity <= 0.0) {
        gl_Position = vec4(2, 2, 0, 1);
        return;
    }
    Daylight day = daylight(vec3(0), vec3(0, 0, 1), eye_height_m(), 100.0);
    vec3 radiance = (is_snow ? 0.95 : 0.8) * day.sky + 0.3 * day.sun + 0.4 * lamplight(position, -direction);
    out_colour = vec4(radiance * exp2(exposure_stops()), 1) * opacity;
}
