// Gradient noise that is fixed to the ground, from the texture that `noise.rs` makes. Octave `n` has features that
// are 2^n metres across.

// What a texel of 1 in the noise texture stands for: in the value, and in its slope east and north.
const vec3 NOISE_RANGES = vec3(NOISE_VALUE_RANGE, NOISE_SLOPE_RANGE, NOISE_SLOPE_RANGE);

// The sum of `octave` and the two finer octaves: its value in x, and its slope in y and z. `metres` are from the
// anchor, and `pixel_octave` is log2 of a pixel's width in metres.
vec3 noise(vec2 metres, int octave, float pixel_octave) {
    // The mip level is this much sharper than a pixel, since two filters blur it.
    const float SHARPENING = 1.1;
    vec3 origin = light.noise_origins[octave + NOISE_TILE_OCTAVES].xyz;
    vec2 place = origin.xy + metres * origin.z;
    float mip_level = pixel_octave - (float(octave - NOISE_CELL_OCTAVES) + SHARPENING);
    return textureLod(noise_tile, place, mip_level).xyz * NOISE_RANGES;
}

// Fractal noise at three scales, which stands in for detail that the ground's data lacks. A colour's noise is a pair
// of unrelated values.
struct Grain {
    // Noise for colour at the scale of woods and clearings.
    vec2 broad;
    // Noise for colour at the scale of thickets and outcrops.
    vec2 middling;
    // Noise for colour at the scale of tufts and stones.
    vec2 fine;
    // A value that is high where a stone or a tuft stands.
    float lumps;
    // Smooth noise to add to the slope of soft ground or water.
    vec2 swell;
    // Ridged noise to add to the slope of broken ground.
    vec2 crags;
};

// How much the three octaves from `octave` down add to `broad`, `middling`, `fine` and `lumps`.
vec4 band_shares(int octave) {
    return octave == 11 ? vec4(0.68, 0, 0, 0)
        : octave == 8 ? vec4(0.36, 0.15, 0, 0)
        : octave == 5 ? vec4(0, 0.55, 0, 0)
        : octave == 2 ? vec4(0, 0.45, 0, 0)
        : octave == -1 ? vec4(0, 0, 0.5, 0.73)
        : vec4(0, 0, 0.75, 0);
}

// Adds a band of three octaves to the grain, as far as they are wider than a pixel and finer than the data. `limits`
// holds the octaves down to which the data shows colour and shape.
void add_band(inout Grain sum, vec2 metres, int octave, float pixel_octave, vec2 limits) {
    // A band has faded out once a pixel is this many octaves wider than its widest.
    const float VANISHING_OCTAVES = 1.2;
    const float FADE_PER_OCTAVE = 0.4;
    // Bands below this octave count as ground detail, which can be turned off. Those above it give no slope.
    const int DETAIL_OCTAVE = 8;
    // The second value of a pair is made from the slope, at this gain.
    const float SLOPE_TO_VALUE = 0.3;
    const float RIDGE_SHARPNESS = 6.0;
    float shown = clamp(float(octave) + VANISHING_OCTAVES - pixel_octave, 0.0, 1.0);
    bool data_shows_all = max(limits.x, limits.y) <= float(octave) - 1.0 / FADE_PER_OCTAVE;
    if (shown == 0.0 || data_shows_all || (!GROUND_DETAIL && octave < DETAIL_OCTAVE)) {
        return;
    }
    vec2 weights = shown * clamp(FADE_PER_OCTAVE * limits + (1.0 - FADE_PER_OCTAVE * float(octave)), 0.0, 1.0);
    vec4 shares = band_shares(octave);
    vec3 wave = noise(metres, octave, pixel_octave);
    vec2 pair = vec2(wave.x, SLOPE_TO_VALUE * (wave.y - wave.z)) * weights.x;
    sum.broad += shares.x > 0.0 ? shares.x * pair : vec2(0);
    sum.middling += shares.y > 0.0 ? shares.y * pair : vec2(0);
    sum.fine += shares.z > 0.0 ? shares.z * pair : vec2(0);
    sum.lumps += shares.w > 0.0 ? shares.w * pair.x : 0.0;
    if (octave <= DETAIL_OCTAVE) {
        vec2 slope = wave.yz * weights.y;
        sum.swell += slope;
        sum.crags -= slope * clamp(RIDGE_SHARPNESS * wave.x, -1.0, 1.0);
    }
}

// Sums the octaves that are wider than a pixel: those finer than `colour_m` for colour, and than `shape_m` for slope.
Grain ground_grain(vec2 metres, float pixel_m, float colour_m, float shape_m) {
    const int WIDEST_OCTAVE = 11;
    const int WIDEST_SHAPE_OCTAVE = 7;
    const int FINEST_OCTAVE = -4;
    const int OCTAVES_PER_BAND = 3;
    // The next band would be invisible once a pixel is within this many octaves of the present one.
    const float LAST_BAND_OCTAVES = 1.8;
    Grain sum = Grain(vec2(0), vec2(0), vec2(0), 0.0, vec2(0), vec2(0));
    float pixel_octave = log2(pixel_m);
    vec2 limits = min(log2(vec2(colour_m, shape_m)), vec2(WIDEST_OCTAVE, WIDEST_SHAPE_OCTAVE));
    if (IS_SOFTWARE) {
        // A software driver pays for a band that it skips, unless it leaves the loop.
        for (int octave = WIDEST_OCTAVE; octave >= FINEST_OCTAVE; octave -= OCTAVES_PER_BAND) {
            add_band(sum, metres, octave, pixel_octave, limits);
            if (float(octave) - LAST_BAND_OCTAVES <= pixel_octave) {
                break;
            }
        }
    } else {
        // The bands are written out, so that each one's constants are folded into it.
        add_band(sum, metres, 11, pixel_octave, limits);
        add_band(sum, metres, 8, pixel_octave, limits);
        add_band(sum, metres, 5, pixel_octave, limits);
        add_band(sum, metres, 2, pixel_octave, limits);
        add_band(sum, metres, -1, pixel_octave, limits);
        add_band(sum, metres, -4, pixel_octave, limits);
    }
    return sum;
}
