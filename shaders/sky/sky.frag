#version 450
// Shades whatever the terrain does not cover: the sky, or the sea or plain that goes on to the horizon.
#include "interface.glsl"
#include "ground.glsl"

layout(location = 0) in vec2 clip;
layout(location = 0) out vec4 out_colour;

// The moon's larger seas: where each is on its face, with lunar north up, and its radius. The unit is the moon's
// radius.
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

// One ring of the glare round the sun or the moon. `ring` holds its peak, and the angle over which it falls by e.
float glare(vec2 ring, float away_rad) {
    return ring.x * exp(-away_rad / ring.y);
}

// The moon's albedo at a point of its face, as a share of its highlands'.
float lunar_albedo(vec2 face) {
    const vec2 SHORE_RADII = vec2(1.3, 0.6);
    const float MARE_DARKENING = 0.45;
    float mare = 0.0;
    for (int sea = 0; sea < MARIA.length(); sea++) {
        mare = max(mare, smoothstep_any(SHORE_RADII, distance(face, MARIA[sea].xy) / MARIA[sea].z));
    }
    return 1.0 - MARE_DARKENING * mare;
}

// The radiance of the moon and its glare in a direction.
vec3 moon(vec3 direction, float exposure) {
    const vec3 ECLIPTIC_POLE = vec3(0, -0.3978, 0.9175);
    const vec3 COLOUR = vec3(1, 0.97, 0.92);
    // The face goes from night to day over these cosines of the sun's angle from its normal.
    const vec2 TERMINATOR = vec2(-0.02, 0.2);
    const float DAY_RADIANCE = 0.12;
    // The scene's value is kept below this, so that a screen can still show the face's markings.
    const float BRIGHTEST_EXPOSED = 1.3;
    const float EARTHSHINE = 1e-7;
    const vec2 INNER_GLARE = vec2(0.8, 0.012);
    const vec2 OUTER_GLARE = vec2(0.06, 0.08);
    vec3 right = normalize(cross(light.moon, ECLIPTIC_POLE * mat3(light.local_to_stars)));
    vec3 up = cross(right, light.moon);
    vec2 face = (direction - light.moon) * mat2x3(right, up) / light.moon_radius_rad;
    float away_rad = distance(direction, light.moon);
    float pixel_rad = pixel_toward_rad(light.moon, away_rad);
    float pixel = pixel_rad / light.moon_radius_rad;
    vec3 normal = normalize(mat2x3(right, up) * face - light.moon * sqrt(max(1.0 - dot(face, face), 1e-4)));
    float lit = smoothstep_any(TERMINATOR.x - 0.5 * pixel, TERMINATOR.y + 0.5 * pixel, dot(normal, light.sun));
    float disc = smoothstep_any(pixel_rad, -pixel_rad, away_rad - light.moon_radius_rad) * lunar_albedo(face);
    float radiance = disc * (lit * min(DAY_RADIANCE, BRIGHTEST_EXPOSED / exposure) + EARTHSHINE);
    return COLOUR * (radiance + light.moonlight * (glare(INNER_GLARE, away_rad) + glare(OUTER_GLARE, away_rad)));
}

// The radiance of the sun and its glare in a direction, before the air dims it.
float sun_radiance(vec3 direction) {
    const float RADIUS_RAD = 0.00465;
    const float DISC_RADIANCE = 300.0;
    const vec2 INNER_GLARE = vec2(0.5, 0.012);
    const vec2 OUTER_GLARE = vec2(0.03, 0.05);
    float away_rad = distance(direction, light.sun);
    float pixel_rad = pixel_toward_rad(light.sun, away_rad);
    float disc = DISC_RADIANCE * smoothstep_any(pixel_rad, -pixel_rad, away_rad - RADIUS_RAD);
    return disc + glare(INNER_GLARE, away_rad) + glare(OUTER_GLARE, away_rad);
}

// The sky's warmth for a thermal sensor. It is warmer the more air the line of sight goes through.
float sky_warmth(float transmittance, float sun) {
    const float SPACE_WARMTH = 0.04;
    // The optical depth in the thermal infrared, as a share of that for red light.
    const float THERMAL_DEPTH = 0.6;
    const float SUN_GAIN = 0.01;
    float air = 1.0 - pow(transmittance + 1e-9, THERMAL_DEPTH);
    return SPACE_WARMTH + (AIR_WARMTH - SPACE_WARMTH) * air + SUN_GAIN * sun * transmittance;
}

vec3 shade_sky(vec3 direction) {
    // Glare arises in the eye, so it goes as the sun sinks through these sines of elevation above the horizon.
    const vec2 GLARE_SUN_Z = vec2(-0.03, 0);
    // Farther than this from the sun or the moon, their glare is too faint to see.
    const float GLARE_RAD = 0.6;
    vec4 air = sky(direction);
    vec3 transmittance = vec3(0);
    vec3 radiance = vec3(0);
    float warmth = 0.0;
    bool is_near_sun = distance(direction, light.sun) < GLARE_RAD + light.pixel_rad;
    bool is_near_moon = distance(direction, light.moon) < GLARE_RAD + light.pixel_rad;
    if (is_near_sun || is_near_moon || is_thermal()) {
        transmittance = transmittance_to_space(direction);
        float sun = sun_radiance(direction);
        warmth = sky_warmth(transmittance.r, sun);
        radiance += sun * smoothstep_any(GLARE_SUN_Z, light.sun.z - light.horizon_z);
    }
    if (is_near_moon) {
        radiance += moon(direction, air.a);
    }
    AerialPerspective unfogged = AerialPerspective(air.rgb, transmittance, air.a, 1.0);
    return through(with_fog(unfogged, direction, SKY_DISTANCE_M, true), radiance, warmth);
}

vec3 shade_plain(vec3 position) {
    vec3 up = up_at(position);
    GroundPoint point;
    point.position = position;
    point.height_m = light.floor_m;
    point.grid = grid_under(position, up);
    point.axes = level_axes(up);
    point.normal = vec3(0, 0, 1);
    point.photo = SEA ? vec4(0) : light.plain;
    point.texel_m = PLAIN_TEXEL_M;
    point.horizon = OPEN_HORIZON;
    point.burnt = 0.0;
    point.paving = NO_PAVING;
    point.land = UNKNOWN_LAND;
    point.climate = climate_at(latitude_deg(up));
    point.water_share = float(SEA);
    point.curved = true;
    return shade_ground(point);
}

void main() {
    vec3 direction = normalize((frame.clip_to_ray * vec4(clip, 1, 0)).xyz);
    float below = below_horizon(direction);
    float floor_share = coverage(below, fwidth(below));
    // The sky and the plain each have their own pipeline, so that neither pays for the other.
    if (floor_share == (IS_PLAIN ? 0.0 : 1.0)) {
        discard;
    }
    if (IS_PLAIN) {
        out_colour = vec4(shade_plain(direction * abs(distance_to_floor_m(direction))), 1) * floor_share;
    } else {
        out_colour = vec4(shade_sky(direction), 1);
    }
}
