#version 450
#include "interface.glsl"
#include "light.glsl"

layout(location = 0) in vec2 corner;
layout(location = 1) flat in vec3 ambient;
layout(location = 2) flat in vec3 direct;
layout(location = 3) flat in vec3 clear;
layout(location = 4) flat in vec3 key;
layout(location = 5) flat in vec4 place;
layout(location = 6) flat in vec4 look;

layout(location = 0) out vec4 out_colour;

// From dull red through orange to yellow and white.
vec3 fire(float heat) {
    float square = heat * heat;
    return vec3(3.2 * square, 1.1 * square * heat, 0.14 * square * square);
}

void main() {
    float away_sq = dot(corner, corner);
    mat2 turn = mat2(cos(place.w), sin(place.w), -sin(place.w), cos(place.w));
    float billow = textureLod(billows, place.xyz + vec3(0.27 * turn * corner, 0), 0.0).r - 0.5;
    // What is drawn out into a streak is smooth.
    float ragged = 0.25 + 0.75 * look.w;
    float body = (1.0 - away_sq) * (1.0 + 2.6 * ragged * billow) - 0.2 * ragged;
    float behind_m = NEAR_M / max(texelFetch(scene_depth, ivec2(gl_FragCoord.xy), 0).r, 1e-12) - 1.0 / gl_FragCoord.w;
    float opacity = look.x * smoothstep_any(0.0, 0.9, body) * clamp(behind_m / look.z, 0.0, 1.0) * float(away_sq < 1.0);

    vec3 normal = vec3(corner, sqrt(max(1.0 - away_sq, 0.0)));
    float facing = clamp(0.5 + 0.45 * dot(normal, key) + 0.9 * ragged * billow, 0.05, 1.0);
    float heat = look.y * clamp(0.35 + 0.6 * body + 1.2 * billow, 0.0, 1.3);
    // Flames add their light more than they hide what is behind them.
    float hiding = is_thermal() ? 1.0 : 1.0 - 0.45 * min(look.y, 1.0);
    out_colour = vec4((ambient + direct * facing) * hiding + clear * min(fire(heat), 30.0), hiding) * opacity;
}
