#version 450
// Shades a soft particle of smoke, spray or fire. `particle.vert` describes the inputs.
#include "interface.glsl"
#include "light.glsl"

layout(location = 0) in vec2 corner;
layout(location = 1) flat in vec3 ambient;
layout(location = 2) flat in vec3 direct;
layout(location = 3) flat in vec3 transmittance;
layout(location = 4) flat in vec3 key;
layout(location = 5) flat in vec4 noise_place;
layout(location = 6) flat in vec4 look;

layout(location = 0) out vec4 out_colour;

// The scene's value for a flame. As the heat rises it goes from dull red through orange to yellow and white.
vec3 fire(float heat) {
    const vec3 AT_FULL_HEAT = vec3(3.2, 1.1, 0.14);
    const float BRIGHTEST = 30.0;
    float square = heat * heat;
    return min(AT_FULL_HEAT * square * vec3(1, heat, square), BRIGHTEST);
}

// The noise that gives the particle its billows, whose mean is zero.
float billow_noise() {
    const float TILES_PER_RADIUS = 0.27;
    float angle = noise_place.w;
    mat2 turn = mat2(cos(angle), sin(angle), -sin(angle), cos(angle));
    return textureLod(billows, noise_place.xyz + vec3(TILES_PER_RADIUS * turn * corner, 0), 0.0).r - 0.5;
}

// How far behind the particle the scene is.
float scene_behind_m() {
    return frame.near_m / max(texelFetch(scene_depth, ivec2(gl_FragCoord.xy), 0).r, 1e-12) - 1.0 / gl_FragCoord.w;
}

// The diffuse term for the key light, which wraps round the particle as round a translucent ball.
float wrapped_diffuse(float away_sq, float ragged, float billow) {
    const float CONTRAST = 0.45;
    const float BILLOW_CONTRAST = 0.9;
    const float LEAST = 0.05;
    vec3 normal = vec3(corner, sqrt(max(1.0 - away_sq, 0.0)));
    return clamp(0.5 + CONTRAST * dot(normal, key) + BILLOW_CONTRAST * ragged * billow, LEAST, 1.0);
}

// A flame's heat as a factor on the particle's glow. It is hottest where it is thick, and in its billows.
float heat_factor(float thickness, float billow) {
    const float AT_EDGE = 0.35;
    const float THICKNESS_GAIN = 0.6;
    const float BILLOW_GAIN = 1.2;
    const float MOST = 1.3;
    return clamp(AT_EDGE + THICKNESS_GAIN * thickness + BILLOW_GAIN * billow, 0.0, MOST);
}

void main() {
    // A particle that is drawn out into a streak has only this share of its raggedness.
    const float STREAK_RAGGEDNESS = 0.25;
    const float BILLOW_GAIN = 2.6;
    const float EROSION = 0.2;
    const float OPAQUE_THICKNESS = 0.9;
    // A flame adds its light more than it hides what is behind it.
    const float FLAME_TRANSPARENCY = 0.45;
    float glow = look.y;
    float away_sq = dot(corner, corner);
    float billow = billow_noise();
    float ragged = STREAK_RAGGEDNESS + (1.0 - STREAK_RAGGEDNESS) * look.w;
    float thickness = (1.0 - away_sq) * (1.0 + BILLOW_GAIN * ragged * billow) - EROSION * ragged;
    float depth_fade = clamp(scene_behind_m() / look.z, 0.0, 1.0);
    float opacity = look.x * smoothstep_any(0.0, OPAQUE_THICKNESS, thickness) * depth_fade * float(away_sq < 1.0);

    float hiding = is_thermal() ? 1.0 : 1.0 - FLAME_TRANSPARENCY * min(glow, 1.0);
    vec3 reflected = (ambient + direct * wrapped_diffuse(away_sq, ragged, billow)) * hiding;
    out_colour = vec4(reflected + transmittance * fire(glow * heat_factor(thickness, billow)), hiding) * opacity;
}
