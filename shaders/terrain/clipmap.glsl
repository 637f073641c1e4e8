// Squares of posts around the eye, each half as wide as the last: see `terrain/clipmap.rs`. A level's image has its
// posts, with a margin, and then rows of ceilings.

// The same place, counted so that it lies in the widest level.
vec2 on_clipmap(vec2 grid) {
    float turn = float(frame.turn_posts);
    return WRAPS ? vec2(grid.x - turn * floor((grid.x - clipmap.levels[0].corner.x) / turn) * float(abs(grid.x) > 0.25 * turn), grid.y) : grid;
}

vec2 clipmap_post(int number, vec2 grid) {
    return clamp((grid - clipmap.levels[number].corner) / clipmap.levels[number].step + CLIPMAP_MARGIN, 0.0, CLIPMAP_SIDE - 1.0);
}

float clipmap_height_m(int number, vec2 grid) {
    vec2 place = (clipmap_post(number, grid) + 0.5) / vec2(textureSize(clipmap_heights, 0).xy);
    return textureLod(clipmap_heights, vec3(place, clipmap.levels[number].layer), 0.0).r;
}

// The same, but a sea of zeros reaches halfway to the land's posts. Otherwise a coast would be made of whole cells.
float clipmap_coastal_height_m(int number, vec2 grid) {
    vec2 post = clipmap_post(number, grid);
    vec2 between = (floor(post) + 1.0) / vec2(textureSize(clipmap_heights, 0).xy);
    vec4 corners_m = textureGather(clipmap_heights, vec3(between, clipmap.levels[number].layer));
    vec4 shares = vec4(fract(post), 1.0 - fract(post));
    vec4 weights = shares.zxxz * shares.yyww;
    float zeros = SEA ? dot(weights, step(abs(corners_m), vec4(0.01))) : 0.0;
    return dot(weights, corners_m) * clamp(2.4 - 4.0 * zeros, 0.0, 1.0);
}

// No ground is higher within half of `CEILING_CELLS`.
float clipmap_ceiling_m(int number, vec2 grid) {
    return texelFetch(clipmap_heights, ivec3(round(clipmap_post(number, grid) / CEILING_CELLS) + vec2(0, CLIPMAP_SIDE), clipmap.levels[number].layer), 0).r;
}
