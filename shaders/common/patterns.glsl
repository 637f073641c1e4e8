// Procedural patterns, box-filtered over a pixel so that they are sharp from close by and do not alias from afar.
// In each, `at` is the pixel's centre and `blur` is its extent, in the same unit. It needs `light.glsl`.

// A count for `stripes` that no surface is long enough to use up.
const float ENDLESS = 1e7;

// The share of a pixel that lies between `from` and `to`.
float band(float at, float blur, float from, float to) {
    return clamp((at - from) / blur + 0.5, 0.0, 1.0) - clamp((at - to) / blur + 0.5, 0.0, 1.0);
}

// The share of a pixel that lies on a band, or on that band's mirror image about zero.
float mirrored_bands(float at, float blur, float from, float to) {
    return band(at, blur, from, to) + band(-at, blur, from, to);
}

// The share of a pixel that lies on a row of `count` stripes, of which the first starts at zero.
float stripes(float at, float blur, float width, float period, float count) {
    float start = period * floor(at / period);
    vec2 ends = clamp(at - start + vec2(-0.5, 0.5) * blur, -start, count * period - start);
    vec2 whole = floor(ends / period);
    vec2 painted = whole * width + min(ends - whole * period, width);
    return (painted.y - painted.x) / blur;
}

// Value noise from -1 to 1, whose cells have the length and width in `size`. It fades to 0 as they sink below a pixel.
float streaks(vec2 at, vec2 blur, vec2 size) {
    // This many cells are added so that a cell's number is never negative.
    const float BIAS_CELLS = 4096.0;
    const float HALF_OF_16_BITS = 32768.0;
    const vec2 FADE_IN_CELLS_PER_PX = vec2(1.5, 0.5);
    vec2 cells_per_px = blur / size;
    float most_cells_per_px = max(cells_per_px.x, cells_per_px.y);
    if (most_cells_per_px >= FADE_IN_CELLS_PER_PX.x) {
        return 0.0;
    }
    vec2 place = at / size + BIAS_CELLS;
    uvec2 cell = uvec2(place);
    vec2 share = smoothstep(0.0, 1.0, fract(place));
    uvec4 hashes = uvec4(hash(cell), hash(cell + uvec2(1, 0)), hash(cell + uvec2(0, 1)), hash(cell + 1u));
    vec4 corners = vec4(hashes >> 16);
    vec2 sides = mix(corners.xz, corners.yw, share.x);
    float value = mix(sides.x, sides.y, share.y) / HALF_OF_16_BITS - 1.0;
    return value * smoothstep_any(FADE_IN_CELLS_PER_PX, most_cells_per_px);
}
