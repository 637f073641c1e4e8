// Reads the clipmap of `terrain/clipmap.rs`: squares of posts around the eye, each half as wide as the last. A level's
// image holds its heights, with a margin, and then rows of ceilings, which are the maxima of small squares of them.

// On a terrain that goes round the earth, moves a point by whole turns so that it lies in the clipmap's widest level.
vec2 on_clipmap(vec2 grid) {
    if (!WRAPS) {
        return grid;
    }
    float turn = float(frame.turn_posts);
    float whole_turns = floor((grid.x - clipmap.levels[0].corner.x) / turn);
    bool is_far_from_eye = abs(grid.x) > 0.25 * turn;
    return vec2(grid.x - turn * whole_turns * float(is_far_from_eye), grid.y);
}

// Where a point lies in the image of clipmap level `number`, in texels, clamped to that image's heights.
vec2 clipmap_post(int number, vec2 grid) {
    vec2 from_corner = (grid - clipmap.levels[number].corner) / clipmap.levels[number].step;
    return clamp(from_corner + CLIPMAP_MARGIN, 0.0, CLIPMAP_SIDE - 1.0);
}

float clipmap_height_m(int number, vec2 grid) {
    vec2 uv = (clipmap_post(number, grid) + 0.5) / vec2(textureSize(clipmap_heights, 0).xy);
    return textureLod(clipmap_heights, vec3(uv, clipmap.levels[number].layer), 0.0).r;
}

// The clipmap's height at a point, where a sea whose posts are all zero reaches about halfway to the land's posts.
// With plain interpolation a coast would be made of whole cells.
float clipmap_coastal_height_m(int number, vec2 grid) {
    const vec4 ROUNDING_M = vec4(0.01);
    // The height falls to zero, at this rate, as the weight of the sea's posts rises to this.
    const float SHORE_STEEPNESS = 4.0;
    const float SHORE_WEIGHT = 0.6;
    // Beyond the shore it goes on falling as from land this high, so that the shore can be antialiased.
    const float SEA_BED_M = 2.0;
    vec2 post = clipmap_post(number, grid);
    vec2 between = (floor(post) + 1.0) / vec2(textureSize(clipmap_heights, 0).xy);
    vec4 corners_m = textureGather(clipmap_heights, vec3(between, clipmap.levels[number].layer));
    vec4 shares = vec4(fract(post), 1.0 - fract(post));
    vec4 weights = shares.zxxz * shares.yyww;
    float sea_weight = SEA ? dot(weights, step(abs(corners_m), ROUNDING_M)) : 0.0;
    float inland = min(SHORE_STEEPNESS * SHORE_WEIGHT - SHORE_STEEPNESS * sea_weight, 1.0);
    return inland * (inland < 0.0 ? SEA_BED_M : dot(weights, corners_m));
}

// A height that no ground exceeds within half of `CEILING_CELLS` of a point.
float clipmap_ceiling_m(int number, vec2 grid) {
    vec2 texel = round(clipmap_post(number, grid) / CEILING_CELLS) + vec2(0, CLIPMAP_SIDE);
    return texelFetch(clipmap_heights, ivec3(texel, clipmap.levels[number].layer), 0).r;
}
