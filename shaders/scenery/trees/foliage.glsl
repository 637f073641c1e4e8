// Samples the sprites of leaves that `foliage.rs` draws.

// The alpha test discards a fragment whose leaves cover less than this.
const float LEAST_COVER = 0.36;

// The leaves' brightness in x and their cover in y, at a point of a quad that runs from -1 to 1. `blend` fades to the
// sprite after `sprite`. A negative sprite is bark, which is solid.
vec2 leaves_at(vec2 corner, float sprite, float blend) {
    vec2 uv = (0.5 + 0.5 * corner + vec2(sprite, 0)) / vec2(SPRITES, 1);
    vec2 sum = texture(foliage, uv).ra;
    // `blend` is the same all over a quad, so derivatives are valid in this branch.
    if (blend > 0.0) {
        sum = mix(sum, texture(foliage, uv + vec2(1.0 / SPRITES, 0)).ra, blend);
    }
    return sprite < 0.0 ? vec2(0.5, 1) : vec2(sum.x / max(sum.y, 1e-3), sum.y);
}
