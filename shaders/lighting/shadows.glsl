// Reads the terrain's horizon maps, and the cascaded shadow maps of entities, buildings and trees.

// How the surrounding terrain hides the sun and the sky from a point of the ground: one texel of a horizon map.
struct Horizon {
    // The sine of the horizon's elevation, on the sun's bearing.
    float sunward_z;
    // The height at which something that rose from the point would leave the shadow.
    float shadow_top_m;
    // The share of the sky that the point sees, which is its ambient occlusion.
    float sky_visibility;
    // The mean sine of the slopes away from the point. It is positive in a gully and negative on a ridge.
    float concavity;
};

// The horizon of a point that nothing shades.
const Horizon OPEN_HORIZON = Horizon(-1.0, -1e4, 1.0, 0.0);

// A clipmap level fades into the next coarser one over these fractions of `finest_level`.
const vec2 CLIPMAP_BLEND = vec2(0, 0.6);

// The number of the finest clipmap level that reaches a point. Its fraction says how far inside that level's rim the
// point is.
float finest_level(vec2 grid, float height_m) {
    float posts = max(length(grid - frame.eye_grid), abs(height_m - eye_height_m()) / light.noise_m_per_post.y);
    return log2(CLIPMAP_REACH * clipmap.levels[0].step / max(posts, 1.0));
}

// The horizon at a point, from the finest clipmap level that reaches it. Near its rim a level blends into the next.
Horizon horizon_at(vec2 grid, float height_m) {
    if (!SHADOWS || clipmap.count == 0) {
        return OPEN_HORIZON;
    }
    grid = on_clipmap(grid);
    float finest = finest_level(grid, height_m);
    float left = 1.0;
    vec2 texel = 1.0 / vec2(textureSize(horizon_maps, 0));
    vec4 sum = vec4(0);
    for (int number = clamp(int(finest), 0, clipmap.count - 1); number >= 0 && left > 0.0; number--) {
        vec2 post = (grid - clipmap.levels[number].corner) / clipmap.levels[number].step;
        vec2 clamped = clamp(post, 0.0, CLIPMAP_CELLS);
        // A level may lag behind a fast eye, and so not cover a point that it should.
        float share = number == 0
            ? left
            : left * smoothstep_any(CLIPMAP_BLEND, finest - float(number)) * float(distance(post, clamped) < 1.0);
        vec2 first_texel = vec2(0, clipmap.levels[number].layer * (CLIPMAP_CELLS + 1.0));
        sum += share * textureLod(horizon_maps, (clamped + 0.5 + first_texel) * texel, 0.0);
        left -= share;
    }
    return Horizon(sum.x, sum.y, sum.z, sum.w);
}

// The share of the sun's disc that is above the horizon, when the sine of its elevation is `sun_z`.
float sun_above(Horizon horizon, float sun_z) {
    // The penumbra is somewhat wider than the sun's own width would make it.
    const float HALF_PENUMBRA_RAD = 0.012;
    return smoothstep_any(-HALF_PENUMBRA_RAD, HALF_PENUMBRA_RAD, sun_z - horizon.sunward_z);
}

// The share of the key light that the shadow maps leave to a point, by percentage-closer filtering (PCF). The point is
// first moved by `bias_texels`, so that its surface does not shadow itself.
float sun_past_entities(vec3 position, vec3 bias_texels) {
    if (!ENTITY_SHADOWS) {
        return 1.0;
    }
    // These are distances from a cascade's centre in its clip space: where the next cascade takes over, where the last
    // one starts to fade out, and how far out the filter may read.
    const float CASCADE_EDGE = 0.98;
    const float FADE_START = 0.8;
    const float FILTER_EDGE = 0.995;
    const int TAPS = 4;
    int cascade = 0;
    vec2 across = abs((cascades.local_to_clip[0] * vec4(position, 1)).xy);
    while (cascade < CASCADE_COUNT - 1 && max(across.x, across.y) > CASCADE_EDGE) {
        cascade++;
        across = abs((cascades.local_to_clip[cascade] * vec4(position, 1)).xy);
    }
    mat4 to_clip = cascades.local_to_clip[cascade];
    vec2 texel = 1.0 / vec2(textureSize(cascade_depths, 0));
    float texel_m = 2.0 * texel.y / length(vec3(to_clip[0].x, to_clip[1].x, to_clip[2].x));
    vec3 clip = (to_clip * vec4(position + bias_texels * texel_m, 1)).xyz;
    vec2 uv = (0.5 + 0.5 * clamp(clip.xy, -FILTER_EDGE, FILTER_EDGE) + vec2(cascade, 0)) / vec2(CASCADE_COUNT, 1);
    float lit = 0.0;
    for (int tap = 0; tap < TAPS; tap++) {
        vec2 tap_uv = uv + (vec2(tap & 1, tap >> 1) - 0.5) * texel;
        lit += 1.0 / float(TAPS) * textureLod(cascade_depths, vec3(tap_uv, max(clip.z, 0.0)), 0.0);
    }
    bool is_last = cascade == CASCADE_COUNT - 1;
    return mix(lit, 1.0, is_last ? smoothstep_any(FADE_START, CASCADE_EDGE, max(across.x, across.y)) : 0.0);
}
