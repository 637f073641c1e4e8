#version 450
// From the scene's colour to what the screen shows, with the naked eye or through a sensor.
#include "interface.glsl"
#include "light.glsl"
#include "atmosphere.glsl"

layout(location = 0) out vec4 out_colour;

// From -0.5 to 0.5, and unrelated from pixel to pixel and from `moment` to moment.
float grain(uint moment) {
    return float(scramble(uvec2(scramble(uvec2(gl_FragCoord.xy)), moment)) >> 8) / float(1 << 24) - 0.5;
}

vec4 shoulder(vec4 exposed) {
    const float KNEE = 0.6;
    vec4 over = max(exposed - KNEE, 0.0);
    return min(exposed, KNEE) + over / (1.0 + over / (1.0 - KNEE));
}

// Leaves the middle tones of a photo alone. Highlights keep much of their hue, until the very brightest turn white.
vec3 tone_map(vec3 exposed) {
    float peak = max(max(exposed.r, exposed.g), max(exposed.b, 1e-6));
    vec4 eased = shoulder(vec4(exposed, peak));
    return mix(eased.rgb, exposed * eased.a / peak, 0.75 / (1.0 + 0.02 * peak * peak));
}

vec3 naked_eye(vec3 exposed, float stops) {
    // Dim things lose their colour at night.
    float rods = 0.6 * smoothstep_any(8.0, 15.0, stops) * smoothstep_any(0.25, 0.0, luminance(exposed));
    vec3 root = sqrt(tone_map(max(mix(exposed, luminance(exposed) * vec3(0.7, 0.95, 1.6), rods), 0.0)));
    // A level's worth of dither hides the bands in a smooth sky.
    root = max(root + grain(0u) / 255.0, 0.0);
    return root * root;
}

// A sensor's gain and level, about its usual grey.
float adjusted(float signal) {
    const float MIDDLE = 0.4;
    return MIDDLE + (signal - MIDDLE) * light.sensor_contrast + light.sensor_brightness;
}

// An image intensifier: it sees red and near infrared best, and is grainier the more gain it needs.
vec3 night_vision(vec3 exposed, float stops) {
    float dark = smoothstep_any(2.0, 15.0, stops);
    float signal = sqrt(dot(exposed, vec3(0.5, 0.45, 0.05)) * exp2(0.3 + 3.3 * dark));
    signal = max(adjusted(signal), 0.0);
    signal = max(signal + grain(uint(light.clock_s * 60.0)) * (0.03 + 0.14 * dark) * sqrt(signal + 0.1), 0.0);
    return tone_map(signal * signal * vec3(0.3, 1.0, 0.32) + 0.002);
}

vec3 thermal(float warmth) {
    float grey = clamp(adjusted(warmth) + 0.025 * grain(uint(light.clock_s * 60.0)), 0.0, 1.0);
    return vec3(pow(light.sensor == BLACK_HOT ? 1.0 - grey : grey, 2.2));
}

// `stops` is the exposure's logarithm.
vec3 display(vec3 value, float stops) {
    if (is_thermal()) {
        return thermal(value.r);
    }
    return light.sensor == NIGHT_VISION ? night_vision(value, stops) : naked_eye(value, stops);
}

// This tests the bits, since a compiler that assumes finite arithmetic would fold `isnan` away.
bool is_finite(vec3 value) {
    const uvec3 EXPONENT_BITS = uvec3(0x7f800000u);
    return all(notEqual(floatBitsToUint(value) & EXPONENT_BITS, EXPONENT_BITS));
}

void main() {
    const vec3 MAGENTA = vec3(1, 0, 1);
    float stops = exposure_stops();
    vec3 sum = vec3(0);
    bool is_sound = true;
    for (int number = 0; number < INPUT_SAMPLES; number++) {
        vec3 exposed = texelFetch(scene_colour, ivec2(gl_FragCoord.xy), number).rgb;
        sum += display(exposed, stops);
        is_sound = is_sound && is_finite(exposed);
    }
    bool is_marked = MARKS_NAN && !(is_sound && is_finite(sum));
    out_colour = vec4(is_marked ? MAGENTA : sum / float(INPUT_SAMPLES), 1);
}
