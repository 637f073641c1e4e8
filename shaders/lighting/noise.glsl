// Gradient noise fixed to the ground, from the tile of `noise.rs`. Its place is counted in integers, so it is as
// steady at a centimetre as at a kilometre.

// The sum of three octaves, of which the widest has features `2^octave` metres across: the value, and its slope.
// `metres` are from the anchor, and `pixel_octave` is the logarithm of a pixel's width.
vec3 noise(vec2 metres, int octave, float pixel_octave) {
    int tile_octave = octave + NOISE_TILE_OCTAVES;
    vec2 anchor = vec2(light.noise_cell & (1 << tile_octave) - 1) + light.noise_within;
    vec2 place = ldexp(anchor + metres, ivec2(-tile_octave)) + float(octave) * vec2(0.37, 0.61);
    // A little sharper than a pixel, since two filters blur it.
    float level = pixel_octave - float(octave - NOISE_CELL_OCTAVES) - 1.1;
    return textureLod(noise_tile, place, level).xyz * vec3(NOISE_VALUE_RANGE, NOISE_SLOPE_RANGE, NOISE_SLOPE_RANGE);
}

// Sums of octaves. Each pair is two unrelated values.
struct Grain {
    // Woods and clearings; thickets and outcrops; tufts and stones.
    vec2 broad;
    vec2 middling;
    vec2 fine;
    // High where a stone or a tuft stands.
    float lumps;
    // What to add to the ground's slope, if it is soft and if it is broken.
    vec2 swell;
    vec2 crags;
};

// Adds three octaves, as far as they are wider than a pixel and finer than what is known: `limits` holds the logarithms
// of those widths, for colour and for shape. `shares` say how much they add to each of the first four sums.
void add_band(inout Grain sum, vec2 metres, int octave, float pixel_octave, vec2 limits, vec4 shares) {
    float shown = min(float(octave) + 1.2 - pixel_octave, 1.0);
    vec2 weights = shown * clamp(0.4 * (limits - float(octave)) + 1.0, 0.0, 1.0);
    if (max(weights.x, weights.y) <= 0.0 || (!GROUND_DETAIL && octave < 8)) {
        return;
    }
    vec3 wave = noise(metres, octave, pixel_octave);
    vec2 pair = vec2(wave.x, 0.3 * (wave.y - wave.z)) * weights.x;
    sum.broad += shares.x > 0.0 ? shares.x * pair : vec2(0);
    sum.middling += shares.y > 0.0 ? shares.y * pair : vec2(0);
    sum.fine += shares.z > 0.0 ? shares.z * pair : vec2(0);
    sum.lumps += shares.w > 0.0 ? shares.w * pair.x : 0.0;
    if (octave <= 8) {
        vec2 slope = wave.yz * weights.y;
        sum.swell += slope;
        sum.crags -= slope * clamp(6.0 * wave.x, -1.0, 1.0);
    }
}

vec4 band_shares(int octave) {
    return octave == 11 ? vec4(0.68, 0, 0, 0)
        : octave == 8 ? vec4(0.36, 0.15, 0, 0)
        : octave == 5 ? vec4(0, 0.55, 0, 0)
        : octave == 2 ? vec4(0, 0.45, 0, 0)
        : octave == -1 ? vec4(0, 0, 0.5, 0.73)
        : vec4(0, 0, 0.75, 0);
}

// The octaves that are wider than a pixel: of colour below `colour_m`, and of shape below `shape_m`.
Grain ground_grain(vec2 metres, float pixel_m, float colour_m, float shape_m) {
    Grain sum = Grain(vec2(0), vec2(0), vec2(0), 0.0, vec2(0), vec2(0));
    float pixel_octave = log2(pixel_m);
    vec2 limits = min(log2(vec2(colour_m, shape_m)), vec2(11, 7));
    for (int octave = 11; octave >= -4; octave -= 3) {
        add_band(sum, metres, octave, pixel_octave, limits, band_shares(octave));
        if (IS_SOFTWARE && float(octave) - 1.8 <= pixel_octave) {
            break;
        }
    }
    return sum;
}
