#version 450
// Whatever the terrain does not cover: the sky, or the sea or plain that goes on to the horizon.
#include "interface.glsl"
#include "ground.glsl"

layout(location = 0) in vec2 clip;
layout(location = 0) out vec4 out_colour;

const float SUN_RADIUS = 0.00465;

// The moon's larger seas: where each is on its face, with lunar north up, and its radius.
const vec3 MARIA[8] = vec3[](
    vec3(-0.75, 0.25, 0.36), vec3(-0.25, 0.55, 0.27), vec3(0.27, 0.46, 0.18), vec3(0.5, 0.14, 0.2),
    vec3(0.81, 0.29, 0.12), vec3(0.76, -0.14, 0.15), vec3(-0.28, -0.33, 0.22), vec3(-0.58, -0.41, 0.11)
);

// The angle that one pixel spans on the way from this pixel to a body in the sky. Toward the edge of a wide picture
// that is far less than `light.pixel_rad`, which holds for the middle.
float pixel_toward_rad(vec3 body, float away_rad) {
    vec4 body_clip = frame.local_to_clip * vec4(body, 0);
    float away_px = length(0.5 * light.drawn_size_px * (clip - body_clip.xy / max(body_clip.w, 1e-6)));
    return clamp(away_rad / max(away_px, 1e-3), 1e-8, light.pixel_rad);
}

// The moon's radiance, which is held to what a screen can show of its face.
vec3 moon(vec3 direction, float exposure) {
    const vec3 ECLIPTIC_POLE = vec3(0, -0.3978, 0.9175);
    vec3 right = normalize(cross(light.moon, ECLIPTIC_POLE * mat3(light.local_to_stars)));
    vec3 up = cross(right, light.moon);
    vec2 face = (direction - light.moon) * mat2x3(right, up) / light.moon_radius_rad;
    float away = distance(direction, light.moon);
    float pixel_rad = pixel_toward_rad(light.moon, away);
    float pixel = pixel_rad / light.moon_radius_rad;
    vec3 normal = normalize(mat2x3(right, up) * face - light.moon * sqrt(max(1.0 - dot(face, face), 1e-4)));
    float lit = smoothstep_any(-0.02 - 0.5 * pixel, 0.2 + 0.5 * pixel, dot(normal, light.sun));
    float dark = 0.0;
    for (int sea = 0; sea < MARIA.length(); sea++) {
        dark = max(dark, smoothstep_any(1.3, 0.6, distance(face, MARIA[sea].xy) / MARIA[sea].z));
    }
    // Its night side has the earth's light.
    float disc = smoothstep_any(pixel_rad, -pixel_rad, away - light.moon_radius_rad) * (1.0 - 0.45 * dark);
    float radiance = disc * (lit * min(0.12, 1.3 / exposure) + 1e-7);
    return vec3(1, 0.97, 0.92) * (radiance + light.moonlight * (0.8 * exp(-away / 0.012) + 0.06 * exp(-away / 0.08)));
}

vec3 shade_sky(vec3 direction) {
    vec4 air = sky(direction);
    vec3 clear = clearness(direction);
    float away = distance(direction, light.sun);
    float pixel_rad = pixel_toward_rad(light.sun, away);
    float sun = 300.0 * smoothstep_any(pixel_rad, -pixel_rad, away - SUN_RADIUS) + 0.5 * exp(-away / 0.012) + 0.03 * exp(-away / 0.05);
    float warmth = 0.04 + (AIR_WARMTH - 0.04) * (1.0 - pow(clear.r + 1e-9, 0.6)) + 0.01 * sun * clear.r;
    // The glow round a sun that has set is the air's, and no longer the eye's.
    sun *= smoothstep_any(-0.03, 0.0, light.sun.z - horizon_z(eye_height_m() - light.floor_m));
    AerialPerspective open = AerialPerspective(air.rgb, clear, air.a, 1.0);
    return through(with_fog(open, direction, 1e7, true), sun + moon(direction, air.a), warmth);
}

vec3 shade_plain(vec3 position) {
    vec3 up = up_at(position);
    return shade_ground(Site(
        position, light.floor_m, grid_under(position, up), level_axes(up), vec3(0, 0, 1),
        SEA ? vec4(0) : light.plain, vec2(1024, 16), OPEN_HORIZON, 0.0, NO_PAVING, UNKNOWN_LAND, float(SEA), true
    ));
}

void main() {
    vec3 direction = normalize((frame.clip_to_ray * vec4(clip, 1, 0)).xyz);
    float distance_m = distance_to_floor_m(direction);
    // Each has its own pipeline, so that neither pays for the other.
    if (IS_PLAIN == distance_m < 0.0) {
        discard;
    }
    out_colour = vec4(IS_PLAIN ? shade_plain(direction * distance_m) : shade_sky(direction), 1);
}
