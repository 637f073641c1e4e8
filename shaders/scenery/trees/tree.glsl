// Makes the trees of `terrain/tiles/grove.rs` from quads. A crown is any number of clumps of leaves, which need not be
// whole: as the number grows they shrink and spread out, and each new one grows from nothing. So no tree ever pops.

// The sprites of `foliage.rs`, and bare wood.
const float LEAVES = 0.0;
// The sprite after this is its bough.
const float FIR = 1.0;
const float PALM_CROWN = 3.0;
const float FROND = 4.0;
const float BARK = -1.0;

struct Tree {
    Ground foot;
    float ground_m;
    // The east and north of the ground's normal.
    vec2 tilt;
    uint species;
    float height_m;
    // Of its crown.
    float radius_m;
    // The width that its stand is culled and simplified by.
    float usual_width_m;
    vec4 luck;
};

// One corner of one of its quads.
struct Twig {
    // East, north and up from its foot.
    vec3 offset_m;
    // From the crown's middle, about a unit long at its surface.
    vec3 outward;
    // From -1 to 1.
    vec2 corner;
    float sprite;
    // How far a fir has turned into a bough, as it does from above.
    float blend;
    float shade;
};

vec4 tree_luck(uint seed) {
    seed = (seed ^ seed >> 16) * 0x7feb352du;
    seed = (seed ^ seed >> 15) * 0x846ca68bu;
    return unpackUnorm4x8(seed ^ seed >> 16);
}

Tree read_tree(QuadBatch batch) {
    uint number = gl_VertexIndex / 4 / batch.quads_per_record;
    uvec4 both = tile_words[batch.first + number / 2u];
    uvec2 record = number % 2u == 0u ? both.xy : both.zw;
    float ground_m = uintBitsToFloat(record.y & ~0xffu);
    vec4 luck = tree_luck(record.x);
    uint species = record.x >> 24 & 3u;
    float usual_m = float(record.x >> 26);
    float width_m = min(CROWN_GAIN * sqrt(usual_m), WIDEST_CROWN_M);
    float girth = species == CONIFER ? 0.8 : species == PALM ? 0.85 : 1.15;
    return Tree(
        place(batch.origin.xy + vec2(record.x & 0xfffu, record.x >> 12 & 0xfffu) * batch.step.xy, ground_m), ground_m,
        (vec2(record.y & 15u, record.y >> 4 & 15u) - 7.0) / 7.0, species,
        min(usual_m * (0.6 + 0.6 * luck.x), TALLEST_TREE_M), 0.5 * width_m * girth * (0.72 + 0.3 * luck.x + 0.25 * luck.y), width_m, luck
    );
}

mat3 axes_of(Tree tree) {
    return mat3(tree.foot.east, cross(tree.foot.up, tree.foot.east), tree.foot.up);
}

// From afar each shrinks away at a distance of its own, which leaves no ring.
Tree faded(Tree tree, float width_px, float arrival) {
    float least_px = LEAST_TREE_PX * (1.0 + 0.6 * tree.luck.w);
    float scale = arrival * smoothstep(least_px, 1.35 * least_px, width_px);
    tree.height_m *= scale;
    tree.radius_m *= scale;
    return tree;
}

// A limb between two points, turned toward the viewer.
Twig limb(vec3 from, vec3 to, vec2 radii_m, vec2 corner, vec3 toward) {
    vec3 aside = normalize(cross(to - from, toward) + 1e-6);
    vec3 offset_m = corner.y < 0.0 ? from + aside * corner.x * radii_m.x : to + aside * corner.x * radii_m.y;
    return Twig(offset_m, aside * corner.x + 0.6 * toward, vec2(corner.x, offset_m.z), BARK, 0.0, 1.0);
}

// `toward` points to the viewer, in the tree's own axes.
Twig grow(Tree tree, QuadBatch batch, float clumps, vec3 toward) {
    const vec2 CORNERS[4] = vec2[](vec2(-1, -1), vec2(1, -1), vec2(1, 1), vec2(-1, 1));
    vec2 corner = CORNERS[gl_VertexIndex % 4];
    uint quad = gl_VertexIndex / 4 % batch.quads_per_record;
    // The second quad is the trunk.
    float number = float(max(quad, 1u) - 1u);
    float grown = number == 0.0 ? 1.0 : clamp((clumps - number) / (0.7 + 0.12 * clumps), 0.0, 1.0);
    float spread = 1.0 - pow(clumps, -0.55);
    vec4 luck = tree_luck(packUnorm4x8(tree.luck) + 7919u * uint(number));
    // Any first few of these are evenly spread.
    vec2 even = fract(tree.luck.zy * vec2(1, 0.3) + number * vec2(0.7548777, 0.5698403));
    vec2 bearing = vec2(cos(TURN * even.x), sin(TURN * even.x));

    bool is_palm = tree.species == PALM;
    bool is_conifer = tree.species == CONIFER;
    float bare = tree.species == SHRUB ? -0.2 : mix(0.03, (is_conifer ? 0.08 : 0.18) + 0.22 * tree.luck.z, smoothstep(1.0, 6.0, clumps));
    float half_m = is_palm ? 0.8 * tree.radius_m : 0.5 * (1.0 - bare) * tree.height_m;
    vec2 lean_m = (tree.luck.yw - 0.5) * tree.height_m * (is_palm ? 0.25 : is_conifer ? 0.02 : 0.1);
    vec3 middle = vec3(lean_m, tree.height_m - half_m);
    vec3 radii_m = vec3(tree.radius_m, tree.radius_m, half_m);
    if (quad == 1u) {
        float foot_m = (is_palm ? 0.01 : 0.016) * tree.height_m * smoothstep(1.0, 1.6, clumps) * float(tree.species != SHRUB);
        return limb(vec3(0, 0, -1), middle + vec3(0, 0, is_palm ? 0.0 : 0.6 * half_m), foot_m * vec2(1, is_palm ? 0.7 : 0.2), corner, toward);
    }
    if (is_palm && number > 0.0) {
        vec3 run = normalize(vec3(bearing, 1.1 - 1.9 * even.y)) * 1.1 * tree.radius_m * grown * float(number < 26.0);
        vec3 aside = vec3(-bearing.y, bearing.x, luck.x - 0.5) * 0.2 * length(run);
        return Twig(middle + run * (0.5 + 0.5 * corner.y) + aside * corner.x, vec3(0.6 * bearing, 1.0 - even.y), corner, FROND, 0.0, 0.75 + 0.5 * luck.y);
    }

    float rise = is_conifer ? 1.0 - 2.0 * sqrt(even.y) : 1.0 - 1.85 * even.y;
    float reach = is_conifer ? 0.5 - 0.5 * rise : sqrt(1.0 - rise * rise);
    vec3 place = is_palm ? vec3(0) : vec3(bearing * reach * (0.55 + 0.55 * luck.x), rise) * spread;
    if (number >= 11.0 && mod(number, 11.0) == 0.0 && !is_conifer) {
        vec3 fork = mix(vec3(0), middle, 0.45 + 0.4 * luck.y);
        return limb(fork, middle + radii_m * vec3(place.xy, abs(place.z)), grown * tree.height_m * vec2(0.006, 0.002), corner, toward);
    }
    float size_m = tree.radius_m * grown * (is_palm ? mix(1.1, 0.6, smoothstep(4.0, 16.0, clumps)) : 1.15 * pow(clumps, -0.31));
    size_m *= is_conifer ? mix(1.0, 0.3 + 0.9 * reach, spread) : mix(1.0, 0.8 + 0.4 * luck.z, spread);
    // From straight above there is no upright, and east will do.
    vec3 right = normalize(vec3(-toward.y, toward.x, 0) + vec3(0.02, 0, 0));
    vec3 upward = cross(toward, right);
    float level = 1.0 - toward.z * toward.z;
    // Few clumps must span the crown's height.
    float tall = mix(1.0, max(half_m / max(tree.radius_m, 1e-3), 0.7), level * (1.0 - spread));
    bool is_round = !is_conifer && !is_palm;
    vec2 turn = is_round ? normalize(luck.zw - 0.499) : vec2(1, 0);
    vec2 turned = vec2(corner.x * turn.x - corner.y * turn.y, corner.x * turn.y + corner.y * turn.x);
    vec3 across = right * turned.x + upward * turned.y;
    vec3 offset_m = middle + radii_m * place + size_m * (across + upward * turned.y * (tall - 1.0));
    float blend = is_conifer ? max(1.0 - smoothstep(0.35, 0.7, level), smoothstep(2.0, 10.0, clumps)) : 0.0;
    vec3 outward = place + (across + 0.7 * toward) * mix(1.0, 0.35, spread);
    return Twig(offset_m, outward, corner, is_conifer ? FIR : is_palm ? PALM_CROWN : LEAVES, blend, mix(1.0, 0.8 + 0.4 * luck.y, spread));
}
