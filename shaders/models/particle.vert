#version 450
// Works out where a particle has got to, from its age alone, and gives it a quad that faces the eye.
#include "interface.glsl"
#include "lighting.glsl"
#include "cloud_veil.glsl"

layout(location = 0) out vec2 out_corner;
// The light that it sends to the eye: from all round, from the key light where it faces that, and from its own fire.
layout(location = 1) flat out vec3 out_ambient;
layout(location = 2) flat out vec3 out_direct;
layout(location = 3) flat out vec3 out_clear;
// Toward the key light, in the quad's axes.
layout(location = 4) flat out vec3 out_key;
// Its place among the billows, and how far it has turned.
layout(location = 5) flat out vec4 out_billows;
// Its opacity, its glow, the depth over which it fades into a surface, and how ragged it is.
layout(location = 6) flat out vec4 out_look;

const vec2 CORNERS[6] = vec2[](vec2(-1, -1), vec2(1, -1), vec2(-1, 1), vec2(-1, 1), vec2(1, -1), vec2(1, 1));

vec3 travel_m(SprayRecord spray, float size_m, float age_s, vec4 draw, vec3 up) {
    vec2 aside = sqrt(draw.y) * vec2(cos(TURN * draw.x), sin(TURN * draw.x));
    vec3 thrown_m = size_m * (1.0 - exp(-age_s / spray.stopping_s)) * vec3(spray.thrown.x * aside, spray.thrown.y * draw.z);
    // The wind takes a moment to get hold of it.
    vec2 blown_m = spray.floats != 0u ? vec2(0) : weather.wind * (0.9 + 0.2 * draw.z) * (age_s - 0.6 * (1.0 - exp(-age_s / 0.6)));
    float risen_m = spray.rise * sqrt(size_m) * (0.75 + 0.5 * draw.w) * age_s - 4.9 * spray.gravity * age_s * age_s;
    return level_axes(up) * (thrown_m + vec3(blown_m, risen_m));
}

void main() {
    PlumeRecord plume = plumes[gl_InstanceIndex];
    SprayRecord spray = sprays[plume.spray];
    int index = gl_VertexIndex / 6;
    uint bits = scramble(uvec2(scramble(uvec2(plume.seed, 1)), plume.first_number + uint(index) * plume.stride));
    vec4 draw = unpackUnorm4x8(bits);
    vec4 more = unpackUnorm4x8(scramble(uvec2(bits, 2)));
    float age_s = max(plume.oldest_age_s - float(index) * plume.period_s, 1e-5);
    float life = min(age_s / (spray.life_s * (plume.period_s > 0.0 ? 1.0 : 0.6 + 0.4 * more.w)), 1.0);

    vec3 birthplace = plume.origin + float(index) * plume.step;
    vec3 up = CURVED ? up_at(birthplace) : vec3(0, 0, 1);
    vec3 position = birthplace + travel_m(spray, plume.size_m, age_s, draw, up);
    float distance_m = length(position);
    vec3 direction = position / distance_m;
    float true_radius_m = plume.size_m * mix(spray.radii.x, spray.radii.y, pow(life, 0.65)) * (0.8 + 0.4 * more.x);
    // Under a pixel it would twinkle, so it is drawn wider and fainter.
    float radius_m = max(true_radius_m, 1.3 * distance_m * light.pixel_rad);
    float faint = true_radius_m / radius_m;

    // A fast source leaves gaps, so each particle is drawn out along its path.
    bool floats = spray.floats != 0u;
    vec3 normal = floats ? up : -direction;
    vec3 path = plume.step - normal * dot(plume.step, normal);
    float stretch_m = 1.6 * length(path);
    vec3 level = cross(up + vec3(0, 1e-3, 0), normal);
    vec3 along = normalize(stretch_m > 1e-3 ? path : level);
    vec3 across = cross(normal, along);
    float long_m = sqrt(radius_m * radius_m + stretch_m * stretch_m);
    out_corner = CORNERS[gl_VertexIndex % 6];
    vec3 corner = position + along * long_m * out_corner.x + across * radius_m * out_corner.y;
    // It is tested for depth at its near side. Foam is brought forward of the sea.
    float forward = floats ? 0.985 : max(1.0 - 0.6 * true_radius_m / distance_m, 0.3);
    gl_Position = frame.local_to_clip * vec4(corner * forward + (floats ? 0.3 * up : vec3(0)), 1);

    float height_m = height_of_m(position, up);
    Daylight day = daylight(position, up, height_m, radius_m);
    float key_z = dot(up, light.key);
    float sun = sun_past_terrain(position, up, height_m);
    AerialPerspective air = veil(position, height_m, CURVED);
    // Smoke pales as it thins.
    vec3 colour = mix(spray.colour, max(spray.colour, vec3(0.11)), life * float(spray.glow == 0.0)) * (0.85 + 0.3 * more.y) / PICTURE_GAIN;
    vec3 ambient = colour * (0.75 * day.sky + (floats ? 0.0 : 0.12) * day.sun * sun + lamplight(position, -direction) * 0.3);
    float warmth = mix(AIR_WARMTH + 0.05, 1.0 + min(spray.glow, 1.0), spray.heat * exp(-(spray.glow > 0.0 ? life : 0.25 * age_s)));
    out_ambient = through(air, ambient, warmth);
    out_clear = is_thermal() ? vec3(0) : air.clear;
    out_direct = out_clear * air.exposure * colour * day.sun * sun;
    out_key = floats ? vec3(0, 0, 2.0 * key_z - 1.0) : light.key * mat3(along, across, normal);
    out_billows = vec4(more.xyz + vec3(0, 0, (spray.glow > 0.0 ? 0.25 : 0.02) * age_s), stretch_m > radius_m ? 0.0 : TURN * more.z + (more.y - 0.5) * sqrt(age_s));

    float opacity = spray.opacity * plume.opacity * (1.0 - life * life) * (spray.glow > 0.0 ? 1.0 : (1.0 - 0.7 * life) * smoothstep_any(0.0, 0.006, life));
    opacity = 1.0 - pow(1.0 - min(opacity, 0.99), sqrt(float(plume.stride)));
    // Long waves pass through cold smoke.
    opacity *= is_thermal() ? mix(0.3, 1.0, smoothstep_any(AIR_WARMTH, 1.0, warmth)) : 1.0;
    opacity *= (spray.glow > 0.0 ? sqrt(faint) : faint) * (1.0 - cloud_veil(pixel_of(position), distance_m).colour.a);
    opacity *= floats ? 1.0 : smoothstep_any(0.4, 1.4, distance_m / true_radius_m);
    // What is thrown up from the sea must not show on its way down to the bed.
    opacity *= spray.gravity > 0.0 && spray.glow == 0.0 ? smoothstep_any(-true_radius_m, 0.0, dot(position - birthplace, up)) : 1.0;
    float glow = spray.glow * (1.0 - life) * mix(1.0, 1.5, smoothstep_any(3.0, 12.0, exposure_stops()));
    out_look = vec4(opacity, glow, floats ? 1e-3 : 0.9 * true_radius_m, faint * radius_m / long_m);
    if (opacity < 0.002) {
        gl_Position = vec4(2, 2, 0, 1);
    }
}
