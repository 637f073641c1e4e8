// Patterns that are averaged over a pixel, whose extent is `blur`. They are sharp from close by and steady from afar.

// The share of a pixel that is between two distances.
float band(float at, float blur, float from, float to) {
    return clamp((at - from) / blur + 0.5, 0.0, 1.0) - clamp((at - to) / blur + 0.5, 0.0, 1.0);
}

// The same on both sides of the centre line.
float pair(float at, float blur, float from, float to) {
    return band(at, blur, from, to) + band(-at, blur, from, to);
}

// The share that is on `count` stripes, which start at zero.
float stripes(float at, float blur, float width, float period, float count) {
    float start = period * floor(at / period);
    vec2 ends = clamp(at - start + vec2(-0.5, 0.5) * blur, -start, count * period - start);
    vec2 whole = floor(ends / period);
    vec2 painted = whole * width + min(ends - whole * period, width);
    return (painted.y - painted.x) / blur;
}

// From -1 to 1, in streaks that are this long and this wide. They fade as they sink below a pixel.
float streaks(vec2 at, vec2 blur, vec2 size) {
    vec2 place = at / size + 4096.0;
    uvec2 cell = uvec2(place);
    vec2 share = smoothstep(0.0, 1.0, fract(place));
    vec4 corners = vec4(uvec4(scramble(cell), scramble(cell + uvec2(1, 0)), scramble(cell + uvec2(0, 1)), scramble(cell + 1u)) >> 16);
    vec2 sides = mix(corners.xz, corners.yw, share.x);
    vec2 blurred = blur / size;
    return (mix(sides.x, sides.y, share.y) / 32768.0 - 1.0) * smoothstep_any(1.5, 0.5, max(blurred.x, blurred.y));
}
