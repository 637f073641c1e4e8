#version 450
#include "interface.glsl"
#include "lighting.glsl"
#include "patterns.glsl"

layout(location = 0) centroid in vec4 position_height;
layout(location = 1) in vec2 place_m;
layout(location = 2) flat in vec4 normal_presence;
layout(location = 3) flat in vec4 colour_glow;
layout(location = 4) flat in vec3 size_m;
layout(location = 5) flat in uvec3 finish_seeds;

layout(location = 0) out vec4 out_colour;

struct Facade {
    vec3 colour;
    // The share that is glass, and the light that comes out of it at night.
    float glass;
    vec3 lit;
};

// Four unrelated values from 0 to 1.
vec4 luck(uvec2 cell) {
    return unpackUnorm4x8(scramble(cell + 977u));
}

// The share that is within a rectangle in every cell of a lattice. `shape` is its width, its top and its bottom.
float openings(vec2 cell, vec2 blur, vec3 shape) {
    return stripes(cell.x + 8.0 - 0.5 * (1.0 - shape.x), blur.x, shape.x, 1.0, 1e7) * stripes(cell.y + 8.0 - shape.y, blur.y, shape.z - shape.y, 1.0, 1e7);
}

vec3 roof(vec3 colour, vec2 blur, uint finish, vec4 own) {
    vec2 at = place_m + 64.0 * own.xy;
    if (finish == FLAT_ROOF) {
        // Each face of it has axes of its own, so only the ground's will do.
        vec2 ground_m = (grid_under(position_height.xyz, up_at(position_height.xyz)) * light.noise_m_per_post);
        float pixel_octave = log2(max(blur.x, blur.y));
        return colour * exp2(0.2 * noise(ground_m, 3, pixel_octave).x + 0.1 * noise(ground_m, -1, pixel_octave).x);
    }
    if (finish == TILED_ROOF) {
        float courses = stripes(at.y, blur.y, 0.07, 0.34, 1e7) + 0.6 * stripes(at.x, blur.x, 0.06, 0.25, 1e7);
        return colour * (1.1 - 0.35 * courses) * (1.0 + 0.14 * streaks(at, blur, vec2(0.3)) + 0.12 * streaks(at, blur, vec2(2, 3)));
    }
    float rust = smoothstep_any(0.1, 0.9, streaks(at, blur, vec2(1, 2.5)) + own.z - 0.7);
    return mix(colour, vec3(0.2, 0.09, 0.045), 0.5 * rust) * (1.04 - 0.25 * stripes(at.x, blur.x, 0.08, 0.5, 1e7));
}

Facade wall(vec3 colour, vec2 blur_m, uint finish, vec4 own) {
    vec2 at = place_m + 64.0 * own.xy;
    colour *= 1.0 + 0.06 * streaks(at, blur_m, vec2(0.5, 4)) + 0.05 * streaks(at, blur_m, vec2(3, 2));
    // Splashes and shade darken its foot.
    colour *= 1.0 - 0.25 * smoothstep_any(1.2, -0.2, size_m.y - place_m.y);
    if (finish == SHED_WALL) {
        colour *= 1.03 - 0.2 * stripes(at.x, blur_m.x, 0.08, 0.6, 1e7);
    }
    float bay_m = finish == GLASS_WALL ? 1.8 : finish == SHED_WALL ? 6.0 : 2.7 + 1.1 * own.x;
    float bays = floor(size_m.x / bay_m + 0.3);
    if (finish == BLANK_WALL || bays < 1.0) {
        return Facade(colour, 0.0, vec3(0));
    }

    vec2 cell_m = vec2(size_m.x / bays, size_m.z);
    vec2 cell = place_m / cell_m;
    vec2 blur = blur_m / cell_m + 1e-4;
    float storeys = max(round(size_m.y / size_m.z), 1.0);
    vec4 room = luck(uvec2(cell + 8.0) + uvec2(131, 517) * finish_seeds.z);
    // From afar, every room is the mean.
    float apart = smoothstep_any(1.2, 0.5, max(blur.x, blur.y));
    vec3 shape = finish == GLASS_WALL ? vec3(0.93, 0.2, 0.97)
        : finish == BLOCK_WALL ? vec3(0.55 + 0.33 * own.y, 0.2, 0.68)
        : finish == SHED_WALL ? vec3(0.7, 0.3, 0.55)
        : vec3((0.95 + 0.45 * own.y) / cell_m.x, 0.25, 0.66 + 0.1 * own.z);
    bool is_door = finish == HOUSE_WALL && floor(cell.y) == storeys - 1.0 && room.x < 0.22 && apart > 0.5;
    shape.z = is_door ? 0.99 : shape.z;
    float kept = band(cell.y, blur.y, 0.0, finish == SHED_WALL ? 1.0 : storeys);
    float opening = openings(cell, blur, shape) * kept;
    vec3 frame_width = vec3(-0.16 / cell_m.x, 0.07 / cell_m.y, -0.09 / cell_m.y);
    float glass = is_door ? 0.0 : openings(cell, blur, shape + frame_width) * kept;
    float mullion = finish == GLASS_WALL ? 0.0 : stripes(cell.x + 7.51, blur.x, 0.02, 1.0, 1e7);
    glass *= 1.0 - mullion;

    if (finish == BLOCK_WALL) {
        // The edges of floors, and the shade under balconies.
        float under = stripes(cell.y + 7.92, blur.y, 0.1, 1.0, 1e7);
        colour *= 1.0 + (0.15 * stripes(cell.y + 8.0, blur.y, 0.08, 1.0, 1e7) - 0.5 * own.w * under) * kept;
    }
    vec3 trim = finish == GLASS_WALL ? 0.4 * colour : own.w < 0.6 ? vec3(0.55, 0.54, 0.5) : vec3(0.07, 0.05, 0.035);
    trim = is_door ? mix(vec3(0.09, 0.05, 0.03), vec3(0.04, 0.09, 0.1), step(0.7, room.y)) : trim;
    // Some rooms have their curtains drawn.
    float curtain = finish == GLASS_WALL ? 0.0 : mix(0.25, float(room.y < 0.25), apart);
    vec3 inside = mix(vec3(0.018, 0.022, 0.026), vec3(0.2, 0.19, 0.16), curtain);
    float busy = 0.12 + 0.35 * own.z;
    vec3 lamp = mix(vec3(1, 0.52, 0.15), vec3(0.8, 0.85, 0.7), mix(0.1, room.w * room.w * room.w, apart));
    // Before that, whole suites are brighter or darker, so that a tower still glitters.
    float suite = smoothstep_any(-0.1, 0.8, streaks(cell + 97.0 * own.xy, 0.8 * blur, vec2(3, 1.5))) + 0.25 * smoothstep_any(1.0, 3.0, max(blur.x, blur.y));
    vec3 lit = lamp * mix(1.6 * busy * suite, float(room.z < busy) * (0.25 + 0.75 * room.y), apart);
    return Facade(mix(mix(colour, trim, opening), inside, glass), glass, lit * glass);
}

void main() {
    vec2 blur_m = 1.1 * vec2(length(vec2(dFdx(place_m.x), dFdy(place_m.x))), length(vec2(dFdx(place_m.y), dFdy(place_m.y)))) + 1e-4;
    if (normal_presence.w < dither_threshold(gl_FragCoord.xy)) {
        discard;
    }
    uint finish = finish_seeds.x;
    vec4 own = luck(finish_seeds.yy);
    Facade facade = finish < BLANK_WALL ? Facade(roof(colour_glow.rgb, blur_m, finish, own), 0.0, vec3(0)) : wall(colour_glow.rgb, blur_m, finish, own);

    vec3 position = position_height.xyz;
    vec3 normal = normal_presence.xyz;
    float height_m = position_height.w;
    vec3 up = CURVED ? up_at(position) : vec3(0, 0, 1);
    vec3 direction = normalize(position);
    Daylight day = daylight(position, up, height_m, max(blur_m.x, blur_m.y));
    AerialPerspective air = veil(position, height_m, CURVED);
    float sun = sun_past_terrain(position, up, height_m) * sun_past_entities(position, 2.0 * normal + light.key);
    vec3 lit = illumination(day, normal, sun, 1.0) + lamplight(position, normal);
    // Street lamps light the lower storeys, and a little of the roofs.
    float reached = finish < BLANK_WALL ? 0.06 : 0.08 + 0.7 * smoothstep_any(16.0, 2.0, size_m.y - place_m.y);
    lit += street_light(colour_glow.w * reached, air.exposure);

    vec3 radiance = lit * facade.colour * (FOG ? 1.0 - 0.2 * sqrt(weather.rain) : 1.0) / PICTURE_GAIN;
    float mirror = (finish == GLASS_WALL ? 0.22 : 0.07) + 0.6 * pow(max(1.0 - abs(dot(direction, normal)), 0.0), 4.0);
    radiance += facade.glass * mirror * day.sky * mix(0.6, 1.5, smoothstep_any(-0.3, 0.2, dot(direction, up)));
    radiance += facade.lit * light.lights_on * min(0.7 / air.exposure, 2e-3);
    float warmth = 0.46 + 0.25 * luminance(lit) * (1.0 - luminance(facade.colour)) + 0.1 * facade.glass;
    out_colour = vec4(through(air, radiance, warmth), 1);
}
