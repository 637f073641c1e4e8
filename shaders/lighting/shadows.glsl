// Reads the shadows of mountains, entities, buildings and trees.

// What lies around a point of the ground.
struct Horizon {
    // The sine of the horizon's elevation under the sun, and the height at which a climber would leave the shadow.
    float sunward_z;
    float shadow_top_m;
    // The share of the sky that it sees.
    float open;
    // Positive in a gully and negative on a ridge.
    float hollow;
};

const Horizon OPEN_HORIZON = Horizon(-1.0, -1e4, 1.0, 0.0);

// The number of the finest level that reaches a point, and in the fraction how far inside its rim the point is.
float finest_level(vec2 grid, float height_m) {
    float posts = max(length(grid - frame.eye_grid), abs(height_m - eye_height_m()) / light.noise_m_per_post.y);
    return log2(CLIPMAP_REACH * clipmap.levels[0].step / max(posts, 1.0));
}

// From the finest level that reaches the point, blended into the next toward its rim.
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
        vec2 held = clamp(post, 0.0, CLIPMAP_CELLS);
        // A level may lag behind a fast eye.
        float share = number == 0 ? left : left * smoothstep_any(0.0, 0.6, finest - float(number)) * float(distance(post, held) < 1.0);
        sum += share * textureLod(horizon_maps, (held + 0.5 + vec2(0, clipmap.levels[number].layer * (CLIPMAP_CELLS + 1.0))) * texel, 0.0);
        left -= share;
    }
    return Horizon(sum.x, sum.y, sum.z, sum.w);
}

// The share of the sun that is above the horizon. The edge is a little softer than the sun's own width makes it.
float sun_above(Horizon horizon, float sun_z) {
    return smoothstep_any(-0.012, 0.012, sun_z - horizon.sunward_z);
}

// The share of the sun that entities leave to a point. `lift` is how far, and which way, to look clear of its surface.
float sun_past_entities(vec3 position, vec3 lift) {
    if (!ENTITY_SHADOWS) {
        return 1.0;
    }
    int cascade = 0;
    vec2 across = abs((cascades.local_to_clip[0] * vec4(position, 1)).xy);
    while (cascade < CASCADE_COUNT - 1 && max(across.x, across.y) > 0.98) {
        across = abs((cascades.local_to_clip[++cascade] * vec4(position, 1)).xy);
    }
    mat4 to_clip = cascades.local_to_clip[cascade];
    vec2 texel = 1.0 / vec2(textureSize(cascade_depths, 0));
    float texel_m = 2.0 * texel.y / length(vec3(to_clip[0].x, to_clip[1].x, to_clip[2].x));
    vec3 clip = (to_clip * vec4(position + lift * texel_m, 1)).xyz;
    vec2 place = (0.5 + 0.5 * clamp(clip.xy, -0.995, 0.995) + vec2(cascade, 0)) / vec2(CASCADE_COUNT, 1);
    float clear = 0.0;
    for (int tap = 0; tap < 4; tap++) {
        clear += 0.25 * textureLod(cascade_depths, vec3(place + (vec2(tap & 1, tap >> 1) - 0.5) * texel, max(clip.z, 0.0)), 0.0);
    }
    return mix(clear, 1.0, cascade == CASCADE_COUNT - 1 ? smoothstep_any(0.8, 0.98, max(across.x, across.y)) : 0.0);
}
