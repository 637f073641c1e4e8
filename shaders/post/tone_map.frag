#version 450
// Turns the scene's colour into what the screen shows, as seen with the naked eye or through a sensor.
#include "interface.glsl"
#include "light.glsl"
#include "atmosphere.glsl"

layout(location = 0) out vec4 out_colour;

// A sensor's white noise, from -0.5 to 0.5, which differs from pixel to pixel and changes with the simulation's clock.
float sensor_noise() {
    const float CHANGES_PER_S = 60.0;
    uint bits = hash(uvec2(hash(uvec2(gl_FragCoord.xy)), uint(light.clock_s * CHANGES_PER_S)));
    return float(bits >> 8) / float(1 << 24) - 0.5;
}

// The tone curve is linear up to this value.
const float KNEE = 0.6;

// The tone curve: linear up to its knee, and then a Reinhard shoulder that tends to 1.
vec4 tone_curve(vec4 exposed) {
    vec4 over = max(exposed - KNEE, 0.0);
    return min(exposed, KNEE) + over / (1.0 + over / (1.0 - KNEE));
}

// Leaves the middle tones of a photo alone. Highlights keep much of their hue, until the very brightest turn white.
vec3 tone_map(vec3 exposed) {
    const float HUE_KEPT = 0.75;
    const float WHITENING = 0.02;
    float peak = max(max(exposed.r, exposed.g), max(exposed.b, 1e-6));
    vec4 mapped = tone_curve(vec4(exposed, peak));
    vec3 same_hue = exposed * mapped.a / peak;
    return mix(mapped.rgb, same_hue, HUE_KEPT / (1.0 + WHITENING * peak * peak));
}

// The Purkinje shift: at night, dim things lose their colour and look bluish. `stops` is log2 of the exposure.
vec3 scotopic(vec3 exposed, float stops) {
    const vec3 ROD_TINT = vec3(0.7, 0.95, 1.6);
    const float MOST_SHIFT = 0.6;
    const vec2 NIGHT_STOPS = vec2(8, 15);
    const vec2 DIM_LUMINANCE = vec2(0.25, 0);
    if (stops <= NIGHT_STOPS.x) {
        return exposed;
    }
    float shift = MOST_SHIFT * smoothstep_any(NIGHT_STOPS, stops) * smoothstep_any(DIM_LUMINANCE, luminance(exposed));
    return mix(exposed, luminance(exposed) * ROD_TINT, shift);
}

// Adds one 8-bit level of dither, which hides the banding in a smooth sky. The square root stands in for sRGB's curve.
vec3 dithered(vec3 colour) {
    const float LEVELS = 255.0;
    vec3 root = max(sqrt(max(colour, 0.0)) + (dither_threshold(gl_FragCoord.xy) - 0.5) / LEVELS, 0.0);
    return root * root;
}

// The linear colour that the naked eye sees for a pixel's samples. Where all are below the tone curve's knee, as most
// are, their mean needs no tone mapping.
vec3 naked_eye(vec3 samples[INPUT_SAMPLES], float stops) {
    vec3 sum = samples[0];
    vec3 brightest = samples[0];
    [[unroll]] for (int number = 1; number < INPUT_SAMPLES; number++) {
        sum += samples[number];
        brightest = max(brightest, samples[number]);
    }
    if (max(max(brightest.r, brightest.g), brightest.b) > KNEE) {
        sum = vec3(0);
        [[unroll]] for (int number = 0; number < INPUT_SAMPLES; number++) {
            sum += tone_map(samples[number]);
        }
    }
    return dithered(scotopic(sum / float(INPUT_SAMPLES), stops));
}

// Applies the sensor's gain and level controls to its signal.
float with_gain_and_level(float signal) {
    const float MIDDLE_GREY = 0.4;
    return MIDDLE_GREY + (signal - MIDDLE_GREY) * light.sensor_contrast + light.sensor_brightness;
}

// An image intensifier. It sees red and near infrared best, and is grainier the more gain it needs.
vec3 night_vision(vec3 exposed, float stops) {
    const vec3 SENSITIVITY = vec3(0.5, 0.45, 0.05);
    const vec2 DARK_STOPS = vec2(2, 15);
    // The gain and the noise each have a value by day, and an amount that darkness adds.
    const float DAY_GAIN_STOPS = 0.3;
    const float DARK_GAIN_STOPS = 3.3;
    const float DAY_NOISE = 0.03;
    const float DARK_NOISE = 0.14;
    // Shot noise grows as the root of the signal, to which the tube adds this much of its own.
    const float DARK_CURRENT = 0.1;
    const vec3 PHOSPHOR = vec3(0.3, 1.0, 0.32);
    const float BLACK_LEVEL = 0.002;
    float dark = smoothstep_any(DARK_STOPS, stops);
    float signal = sqrt(dot(exposed, SENSITIVITY) * exp2(DAY_GAIN_STOPS + DARK_GAIN_STOPS * dark));
    signal = max(with_gain_and_level(signal), 0.0);
    float noise = sensor_noise() * (DAY_NOISE + DARK_NOISE * dark) * sqrt(signal + DARK_CURRENT);
    signal = max(signal + noise, 0.0);
    return tone_map(signal * signal * PHOSPHOR + BLACK_LEVEL);
}

vec3 thermal(float warmth) {
    const float NOISE = 0.025;
    const float GAMMA = 2.2;
    float grey = clamp(with_gain_and_level(warmth) + NOISE * sensor_noise(), 0.0, 1.0);
    return vec3(pow(light.sensor == BLACK_HOT ? 1.0 - grey : grey, GAMMA));
}

// The linear colour that the screen shows for a pixel's samples. `stops` is log2 of the exposure.
vec3 display(vec3 samples[INPUT_SAMPLES], float stops) {
    vec3 sum = vec3(0);
    if (is_thermal()) {
        [[unroll]] for (int number = 0; number < INPUT_SAMPLES; number++) {
            sum += thermal(samples[number].r);
        }
    } else if (light.sensor == NIGHT_VISION) {
        [[unroll]] for (int number = 0; number < INPUT_SAMPLES; number++) {
            sum += night_vision(samples[number], stops);
        }
    } else {
        return naked_eye(samples, stops);
    }
    return sum / float(INPUT_SAMPLES);
}

// Tests the exponent's bits, since a compiler that assumes finite arithmetic would fold `isnan` away.
bool is_finite(vec3 value) {
    const uvec3 EXPONENT_BITS = uvec3(0x7f800000u);
    return all(notEqual(floatBitsToUint(value) & EXPONENT_BITS, EXPONENT_BITS));
}

void main() {
    const vec3 MAGENTA = vec3(1, 0, 1);
    vec3 samples[INPUT_SAMPLES];
    bool are_all_sound = true;
    [[unroll]] for (int number = 0; number < INPUT_SAMPLES; number++) {
        vec4 stored = texelFetch(scene_colour, ivec2(gl_FragCoord.xy), number);
        samples[number] = stored.rgb;
        // A sample that is still as it was cleared may have depth, but nothing has shaded it.
        are_all_sound = are_all_sound && is_finite(stored.rgb) && stored != vec4(0);
    }
    vec3 colour = display(samples, exposure_stops());
    bool is_marked = MARKS_NAN && !(are_all_sound && is_finite(colour));
    out_colour = vec4(is_marked ? MAGENTA : colour, 1);
}
