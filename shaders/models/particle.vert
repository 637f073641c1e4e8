#version 450
// Works out where a particle has got to, from its age alone, and gives it a billboard. Foam lies flat instead.
#include "interface.glsl"
#include "lighting.glsl"
#include "clouds_in_front.glsl"

layout(location = 0) out vec2 out_corner;
// The scene's values for the particle in ambient light, and for the key light on a part that faces it.
layout(location = 1) flat out vec3 out_ambient;
layout(location = 2) flat out vec3 out_direct;
// The air's transmittance, which dims the particle's own fire.
layout(location = 3) flat out vec3 out_transmittance;
// The direction to the key light, in the quad's axes.
layout(location = 4) flat out vec3 out_key;
// The particle's place in the billows' noise in xyz, and the angle that it has turned through in w.
layout(location = 5) flat out vec4 out_noise_place;
// The particle's opacity, its glow, the metres over which it fades into a surface, and how ragged it is.
layout(location = 6) flat out vec4 out_look;

const vec2 CORNERS[6] = vec2[](vec2(-1, -1), vec2(1, -1), vec2(-1, 1), vec2(-1, 1), vec2(1, -1), vec2(1, 1));

struct Particle {
    // Four random values from 0 to 1, which vary the particle's size, colour, noise and lifetime.
    vec4 random;
    float age_s;
    // The share of its life that the particle has lived.
    float life;
    vec3 birthplace;
    vec3 up;
    vec3 position;
    float radius_m;
};

// How far a particle has moved since its birth: by being thrown, by the wind, by buoyancy and by gravity.
vec3 travel_m(SprayRecord spray, float size_m, float age_s, vec4 random, vec3 up) {
    // The time constant with which the wind gets hold of a particle.
    const float WIND_LAG_S = 0.6;
    const float LEAST_WIND_SHARE = 0.9;
    const float WIND_SPREAD = 0.2;
    const float LEAST_RISE_SHARE = 0.75;
    const float HALF_G_M_PER_S2 = 4.9;
    vec2 aside = sqrt(random.y) * vec2(cos(TURN * random.x), sin(TURN * random.x));
    vec3 throw_sizes = vec3(spray.thrown.x * aside, spray.thrown.y * random.z);
    vec3 thrown_m = size_m * (1.0 - exp(-age_s / spray.stopping_s)) * throw_sizes;
    float blown_s = age_s - WIND_LAG_S * (1.0 - exp(-age_s / WIND_LAG_S));
    vec2 blown_m = spray.floats != 0u ? vec2(0) : weather.wind * (LEAST_WIND_SHARE + WIND_SPREAD * random.z) * blown_s;
    float risen_m = spray.rise * sqrt(size_m) * (LEAST_RISE_SHARE + 0.5 * random.w) * age_s;
    float fallen_m = HALF_G_M_PER_S2 * spray.gravity * age_s * age_s;
    return level_axes(up) * (thrown_m + vec3(blown_m, risen_m - fallen_m));
}

// Particle `index` of a plume, counted from the oldest.
Particle particle_of(PlumeRecord plume, SprayRecord spray, int index) {
    // The particles of a burst are all born at once, so they die at random, from this share of their life on.
    const float SHORTEST_LIFE = 0.6;
    const float GROWTH_POWER = 0.65;
    const float LEAST_SIZE = 0.8;
    const float SIZE_SPREAD = 0.4;
    uint bits = hash(uvec2(hash(uvec2(plume.seed, 1)), plume.first_number + uint(index) * plume.stride));
    Particle particle;
    particle.random = unpackUnorm4x8(hash(uvec2(bits, 2)));
    particle.age_s = max(plume.oldest_age_s - float(index) * plume.period_s, 1e-5);
    float life_share = plume.period_s > 0.0 ? 1.0 : SHORTEST_LIFE + (1.0 - SHORTEST_LIFE) * particle.random.w;
    particle.life = min(particle.age_s / (spray.life_s * life_share), 1.0);
    particle.birthplace = plume.origin + float(index) * plume.step;
    particle.up = CURVED ? up_at(particle.birthplace) : vec3(0, 0, 1);
    vec3 moved_m = travel_m(spray, plume.size_m, particle.age_s, unpackUnorm4x8(bits), particle.up);
    particle.position = particle.birthplace + moved_m;
    float grown = mix(spray.radii.x, spray.radii.y, pow(particle.life, GROWTH_POWER));
    particle.radius_m = plume.size_m * grown * (LEAST_SIZE + SIZE_SPREAD * particle.random.x);
    return particle;
}

// Projects a corner of a particle's quad, moved toward the eye for the depth test. A ball is tested at its near side,
// and foam must be in front of the sea.
vec4 projected_corner(vec3 corner, Particle particle, float distance_m, bool floats) {
    const float FORWARD_RADII = 0.6;
    const float LEAST_DISTANCE_SHARE = 0.3;
    const float FOAM_DISTANCE_SHARE = 0.985;
    const float FOAM_LIFT_M = 0.3;
    float ball_share = max(1.0 - FORWARD_RADII * particle.radius_m / distance_m, LEAST_DISTANCE_SHARE);
    vec3 moved = corner * (floats ? FOAM_DISTANCE_SHARE : ball_share) + (floats ? FOAM_LIFT_M * particle.up : vec3(0));
    return frame.local_to_clip * vec4(moved, 1);
}

// A particle's albedo. Smoke pales as it thins.
vec3 albedo_of(Particle particle, SprayRecord spray) {
    const vec3 THIN_SMOKE = vec3(0.11);
    const float LEAST_BRIGHTNESS = 0.85;
    const float BRIGHTNESS_SPREAD = 0.3;
    vec3 colour = mix(spray.colour, max(spray.colour, THIN_SMOKE), particle.life * float(spray.glow == 0.0));
    return colour * (LEAST_BRIGHTNESS + BRIGHTNESS_SPREAD * particle.random.y) / PICTURE_GAIN;
}

// A particle's warmth for a thermal sensor. Fire cools over its life, and smoke at a fixed rate.
float warmth_of(Particle particle, SprayRecord spray) {
    const float COLD_SMOKE = AIR_WARMTH + 0.05;
    const float COOLING_PER_S = 0.25;
    float cooled = spray.glow > 0.0 ? particle.life : COOLING_PER_S * particle.age_s;
    return mix(COLD_SMOKE, 1.0 + min(spray.glow, 1.0), spray.heat * exp(-cooled));
}

// Writes the light outputs. `drawn_radius_m` is the width over which cloud shadows are blurred.
void light_particle(Particle particle, SprayRecord spray, vec3 direction, float drawn_radius_m, float warmth) {
    // These shares of each light are scattered evenly in all directions.
    const float SKY_SHARE = 0.75;
    const float SUN_SHARE = 0.12;
    const float LAMP_SHARE = 0.3;
    float height_m = height_of_m(particle.position, particle.up);
    Daylight day = daylight(particle.position, particle.up, height_m, drawn_radius_m);
    float sun_share = sun_past_terrain(particle.position, particle.up, height_m);
    AerialPerspective air = aerial_perspective(particle.position, height_m, CURVED);
    vec3 albedo = albedo_of(particle, spray);
    vec3 from_sun = (spray.floats != 0u ? 0.0 : SUN_SHARE) * day.sun * sun_share;
    vec3 from_lamp = lamplight(particle.position, -direction) * LAMP_SHARE;
    vec3 transmittance = is_thermal() ? vec3(0) : air.transmittance;
    out_ambient = through(air, albedo * (SKY_SHARE * day.sky + from_sun + from_lamp), warmth);
    out_transmittance = transmittance;
    out_direct = transmittance * air.exposure * albedo * day.sun * sun_share;
}

// The value of `out_noise_place`. Fire churns faster than smoke, and a streak does not turn.
vec4 noise_place(Particle particle, SprayRecord spray, bool is_streak) {
    const float FIRE_TILES_PER_S = 0.25;
    const float SMOKE_TILES_PER_S = 0.02;
    float churned = (spray.glow > 0.0 ? FIRE_TILES_PER_S : SMOKE_TILES_PER_S) * particle.age_s;
    float angle = TURN * particle.random.z + (particle.random.y - 0.5) * sqrt(particle.age_s);
    return vec4(particle.random.xyz + vec3(0, 0, churned), is_streak ? 0.0 : angle);
}

// A particle's own opacity at its age. In a plume that is thinned out, it makes up for those that are not drawn.
float opacity_at_age(Particle particle, PlumeRecord plume, SprayRecord spray) {
    const float SMOKE_THINNING = 0.7;
    const float SMOKE_FADE_IN_LIFE = 0.006;
    const float MOST_OPACITY = 0.99;
    float life = particle.life;
    float smoke = (1.0 - SMOKE_THINNING * life) * smoothstep_any(0.0, SMOKE_FADE_IN_LIFE, life);
    float opacity = spray.opacity * plume.opacity * (1.0 - life * life) * (spray.glow > 0.0 ? 1.0 : smoke);
    return 1.0 - pow(1.0 - min(opacity, MOST_OPACITY), sqrt(float(plume.stride)));
}

// Dims a particle's opacity by how it is seen. `true_share` is its true radius as a share of the radius that is drawn.
float seen_opacity(float opacity, Particle particle, SprayRecord spray, float true_share, float warmth) {
    // The thermal infrared passes through cold smoke, which keeps only this share of its opacity.
    const float COLD_THERMAL_OPACITY = 0.3;
    // A particle fades as the eye comes within this many of its radii.
    const vec2 FADE_IN_RADII = vec2(0.4, 1.4);
    float distance_m = length(particle.position);
    float past_clouds = 1.0 - clouds_in_front(pixel_of(particle.position), distance_m).colour.a;
    opacity *= is_thermal() ? mix(COLD_THERMAL_OPACITY, 1.0, smoothstep_any(AIR_WARMTH, 1.0, warmth)) : 1.0;
    opacity *= (spray.glow > 0.0 ? sqrt(true_share) : true_share) * past_clouds;
    opacity *= spray.floats != 0u ? 1.0 : smoothstep_any(FADE_IN_RADII, distance_m / particle.radius_m);
    // Spray that is thrown up from the sea must not show as it falls on toward the sea's bed.
    bool falls_back = spray.gravity > 0.0 && spray.glow == 0.0;
    float risen_m = dot(particle.position - particle.birthplace, particle.up);
    return opacity * (falls_back ? smoothstep_any(-particle.radius_m, 0.0, risen_m) : 1.0);
}

// The brightness of a particle's fire, which dies down over its life and looks brighter at night.
float glow_of(Particle particle, SprayRecord spray) {
    const float NIGHT_GAIN = 1.5;
    const vec2 NIGHT_STOPS = vec2(3, 12);
    return spray.glow * (1.0 - particle.life) * mix(1.0, NIGHT_GAIN, smoothstep_any(NIGHT_STOPS, exposure_stops()));
}

void main() {
    // A smaller particle would twinkle, so it is drawn this large and fainter.
    const float LEAST_RADIUS_PX = 1.3;
    // A fast source leaves gaps, so each particle is drawn out along its path by this many of them.
    const float STRETCH_GAPS = 1.6;
    const float LEAST_STRETCH_M = 1e-3;
    // A particle fades into a surface over this share of its radius. Foam has a hard edge.
    const float SOFTNESS_RADII = 0.9;
    const float FOAM_SOFTNESS_M = 1e-3;
    const float LEAST_OPACITY = 0.002;
    PlumeRecord plume = plumes[gl_InstanceIndex];
    SprayRecord spray = sprays[plume.spray];
    Particle particle = particle_of(plume, spray, gl_VertexIndex / 6);
    float distance_m = length(particle.position);
    vec3 direction = particle.position / distance_m;
    float radius_m = max(particle.radius_m, LEAST_RADIUS_PX * distance_m * light.pixel_rad);
    float true_share = particle.radius_m / radius_m;

    bool floats = spray.floats != 0u;
    vec3 normal = floats ? particle.up : -direction;
    vec3 path = plume.step - normal * dot(plume.step, normal);
    float stretch_m = STRETCH_GAPS * length(path);
    vec3 level = cross(particle.up + vec3(0, 1e-3, 0), normal);
    vec3 along = normalize(stretch_m > LEAST_STRETCH_M ? path : level);
    vec3 across = cross(normal, along);
    float long_m = sqrt(radius_m * radius_m + stretch_m * stretch_m);
    out_corner = CORNERS[gl_VertexIndex % 6];
    vec3 corner = particle.position + along * long_m * out_corner.x + across * radius_m * out_corner.y;
    gl_Position = projected_corner(corner, particle, distance_m, floats);

    float warmth = warmth_of(particle, spray);
    light_particle(particle, spray, direction, radius_m, warmth);
    out_key = floats ? vec3(0, 0, 2.0 * dot(particle.up, light.key) - 1.0) : light.key * mat3(along, across, normal);
    out_noise_place = noise_place(particle, spray, stretch_m > radius_m);

    float opacity = seen_opacity(opacity_at_age(particle, plume, spray), particle, spray, true_share, warmth);
    float softness_m = floats ? FOAM_SOFTNESS_M : SOFTNESS_RADII * particle.radius_m;
    out_look = vec4(opacity, glow_of(particle, spray), softness_m, true_share * radius_m / long_m);
    if (opacity < LEAST_OPACITY) {
        gl_Position = CULLED;
    }
}
