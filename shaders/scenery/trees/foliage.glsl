// The brightness of a sprite of `foliage.rs`, and how much it covers. `place` is a corner, a sprite and a blend.
vec2 leaves_at(vec4 place) {
    vec2 texel = (0.5 + 0.5 * place.xy + vec2(place.z, 0)) / vec2(SPRITES, 1);
    vec2 sum = texture(foliage, texel).ra;
    // It is the same all over a quad, so derivatives hold.
    if (place.w > 0.0) {
        sum = mix(sum, texture(foliage, texel + vec2(1.0 / SPRITES, 0)).ra, place.w);
    }
    return place.z < 0.0 ? vec2(0.5, 1) : vec2(sum.x / max(sum.y, 1e-3), sum.y);
}

const float LEAST_COVER = 0.36;
