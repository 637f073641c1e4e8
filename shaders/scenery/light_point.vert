#version 450
// How bright a light looks, by Allard's law: its illuminance at the eye, against the least that the eye could see.
#include "interface.glsl"
#include "light.glsl"
#include "surface.glsl"
#include "atmosphere.glsl"
#include "cloud_veil.glsl"
#include "light_point.glsl"

// As `database/tile/light.rs` has it.
struct Lamp {
    vec3 place;
    float candela;
    vec3 colour;
    float night_setting;
    float bearing;
    float sector_deg;
    float beam_deg;
    float red_below;
    float period_s;
    float phase;
    float duty;
};

Lamp read_lamp(int number) {
    uvec4 first = is_moving != 0u ? moving_lights[2 * number] : tile_words[first_word + 2 * number];
    uvec4 second = is_moving != 0u ? moving_lights[2 * number + 1] : tile_words[first_word + 2 * number + 1];
    vec4 colour = unpackUnorm4x8(second.x);
    return Lamp(
        uintBitsToFloat(first.xyz), uintBitsToFloat(first.w), colour.rgb, colour.a,
        float(second.y & 0xffffu) * TURN / 65536.0, float(second.y >> 16 & 0xffu), float(second.y >> 24),
        uintBitsToFloat(second.z),
        float(second.w & 0xffffu) / 1000.0, float(second.w >> 16 & 0xffu) / 256.0, float(second.w >> 24) / 256.0
    );
}

// The share of its candela that it sends toward the eye, which is given in its own east, north and up.
float beam_share(Lamp lamp, vec3 toward_eye) {
    vec2 axis = vec2(sin(lamp.bearing), cos(lamp.bearing));
    float aside_deg = degrees(abs(atan(axis.x * toward_eye.y - axis.y * toward_eye.x, dot(axis, toward_eye.xy) + 1e-9)));
    float within = lamp.sector_deg < 180.0 ? smoothstep_any(lamp.sector_deg, lamp.sector_deg - 8.0, aside_deg) : 1.0;
    if (lamp.beam_deg == 0.0) {
        return within;
    }
    // Beams are aimed a little upward, at the glide path.
    vec2 off_axis = vec2(aside_deg, 1.4 * (degrees(asin(clamp(toward_eye.z, -1.0, 1.0))) - 3.0)) / lamp.beam_deg;
    return within * mix(0.1, 1.0, exp(-dot(off_axis, off_axis)));
}

bool is_between_flashes(Lamp lamp) {
    return lamp.period_s > 0.0 && fract(light.clock_s / lamp.period_s - lamp.phase) >= lamp.duty;
}

// The ground may be drawn above a light by the tolerance. So what hides it is looked for that far above it.
float unhidden_share(Ground at, float distance_m) {
    float lift_px = is_moving != 0u ? 0.0 : light.tolerance_px + 1.0;
    vec3 direction = at.position / distance_m;
    float steepness = dot(at.up, direction);
    vec3 upward = (at.up - steepness * direction) / sqrt(max(1.0 - steepness * steepness, 0.04));
    vec2 pixel = (0.5 + 0.5 * project(direction + upward * lift_px * light.pixel_rad)) * light.drawn_size_px - 0.5;
    float depth_m = (frame.local_to_clip * vec4(at.position, 1)).w;
    float depth = NEAR_M / max(depth_m * (0.996 - 0.03 * steepness * steepness) - 0.4, NEAR_M);
    float share = 0.0;
    for (int tap = 0; tap < 4; tap++) {
        vec2 texel = floor(pixel) + vec2(tap & 1, tap >> 1);
        vec2 weights = 1.0 - abs(pixel - texel);
        float scene = texelFetch(scene_depth, ivec2(clamp(texel, vec2(0), light.drawn_size_px - 1.0)), 0).r;
        share += weights.x * weights.y * float(scene <= depth);
    }
    return share;
}

// The eye's response: in proportion to what is barely seen, and then as the square root.
float response(float thresholds) {
    return thresholds * inversesqrt(1.0 + thresholds);
}

void main() {
    Lamp lamp = read_lamp(gl_VertexIndex / 3);
    Ground at = is_moving != 0u ? Ground(lamp.place, vec3(1, 0, 0), vec3(0, 0, 1)) : place(origin + lamp.place.xy, lamp.place.z);
    float distance_m = length(at.position);
    vec3 toward_eye = -at.position / distance_m * mat3(at.east, cross(at.up, at.east), at.up);
    float beam = beam_share(lamp, toward_eye);
    bool is_in_view = (frame.local_to_clip * vec4(at.position, 1)).w > NEAR_M && all(lessThan(abs(project(at.position)), vec2(1.2)));
    if (!is_in_view || beam <= 0.0 || is_between_flashes(lamp)) {
        hide_point();
        return;
    }

    // The tower turns the lights down at night, and less so in fog.
    float stops = exposure_stops();
    float dark = smoothstep_any(4.0, 13.0, stops);
    float height_m = is_moving != 0u ? eye_height_m() + at.position.z + float(CURVED) * 0.5 * dot(at.position.xy, at.position.xy) / PLANET_M : lamp.place.z;
    float murk_per_m = float(HAZE) * light.haze_per_m + float(fog_above(height_m) > 0.0) * weather.fog_per_m;
    float fog = smoothstep_any(log(1e-4), log(4e-3), log(murk_per_m + 1e-9));
    float candela = lamp.candela * beam * pow(max(lamp.night_setting, 1e-3), dark * (1.0 - 0.5 * fog));
    float threshold_lux = 2.6e-4 * exp2(-0.55 * stops) * clamp(light.pixel_rad / 6e-4, 0.25, 2.0);
    float thresholds = candela / (distance_m * distance_m * threshold_lux);

    float depth = HAZE ? optical_depth(at.position, height_m, CURVED).g : 0.0;
    depth += fog_depth(at.position / distance_m, distance_m, CURVED);
    depth -= 1.5 * log(max(1.0 - cloud_veil(pixel_of(at.position), distance_m).colour.a * 1.002, 1e-9));
    float gain = unhidden_share(at, distance_m) * mix(0.4, 0.11, dark);
    float core = gain * response(thresholds * exp(-depth));
    float halo = 0.012 * fog * gain * response(thresholds * exp(-0.8 * depth) * (1.0 - exp(-depth)));
    if (max(core, halo) < UNSEEN) {
        hide_point();
        return;
    }

    // A PAPI changes colour over three minutes of arc.
    float slope = toward_eye.z / length(toward_eye.xy);
    vec3 colour = lamp.red_below != 0.0 ? mix(vec3(1, 0.016, 0.008), lamp.colour, smoothstep_any(-4.4e-4, 4.4e-4, slope - lamp.red_below)) : lamp.colour;
    // A screen cannot make a bright light brighter, so it grows. From close by, its lens shows too.
    float core_px = max(CORE_PX * clamp(pow(core, 0.14), 1.0, 1.6), 0.03 / (distance_m * light.pixel_rad));
    vec2 glare = light.sensor == NIGHT_VISION ? vec2(0.05, 4.0 * core_px) : vec2(0.012, 2.2 * core_px);
    vec3 peaks = vec3(min(core, 12.0), glare.x * min(core, 20.0), min(halo, 0.15));
    draw_point(project(at.position), 1.0, colour, peaks, vec3(core_px, glare.y, min(0.006 / light.pixel_rad, 24.0)));
}
