// Makes the trees of `terrain/tiles/trees.rs` from quads. A crown is a number of clumps of leaves, each a billboard.
// That number may have a fraction: as it grows, the clumps shrink and spread out, and each new one grows from nothing.
// So no tree ever pops.

// The numbers of the sprites of `foliage.rs`. The one after `FIR` is a fir's bough, and `BARK` stands for bare wood.
const float LEAVES = 0.0;
const float FIR = 1.0;
const float PALM_CROWN = 3.0;
const float FROND = 4.0;
const float BARK = -1.0;
// A conifer's core narrows to this share as its boughs come in.
const float CORE_SHARE = 0.65;

struct Tree {
    LocalPoint foot;
    float ground_m;
    // The east and north parts of the ground's normal.
    vec2 tilt;
    uint species;
    // Whether other trees stand all round this one.
    bool is_surrounded;
    // The height of the trees here, and this one's own.
    float usual_height_m;
    float height_m;
    // The radius of the tree's crown.
    float radius_m;
    // The crown's width before random variation, by which the tree is culled and simplified.
    float usual_width_m;
    // Four random values from 0 to 1, which are fixed for the tree.
    vec4 random;
};

// One corner of one of a tree's quads.
struct TreeVertex {
    // The corner's place east, north and up from the tree's foot.
    vec3 offset_m;
    // The direction from the crown's middle, for lighting. It is about a unit long at the crown's surface.
    vec3 outward;
    // The place in the sprite, from -1 to 1. On bark, y is the height in metres instead.
    vec2 corner;
    float sprite;
    // How far a fir's sprite has blended into a bough's, as it does from above or from close by.
    float blend;
    // A factor on the leaves' colour.
    float brightness;
};

// Four random values from 0 to 1, by a multiply-xorshift hash.
vec4 random_from(uint seed) {
    seed = (seed ^ seed >> 16) * 0x7feb352du;
    seed = (seed ^ seed >> 15) * 0x846ca68bu;
    return unpackUnorm4x8(seed ^ seed >> 16);
}

// Unpacks the tree that this vertex belongs to, and varies its size at random.
Tree read_tree(QuadBatch batch) {
    // Each part of the ground's normal is stored in seven bits, with this code for zero.
    const float LEVEL_CODE = 63.0;
    const float LEAST_HEIGHT = 0.6;
    const float HEIGHT_SPREAD = 0.6;
    const float CONIFER_GIRTH = 0.8;
    const float PALM_GIRTH = 0.85;
    const float BROADLEAF_GIRTH = 1.15;
    // A crown's width varies partly with the tree's height, and partly by itself.
    const float LEAST_WIDTH = 0.72;
    const vec2 WIDTH_SPREADS = vec2(0.3, 0.25);
    uint number = gl_VertexIndex / 4 / batch.quads_per_record;
    number = batch.mirror > 0u ? batch.mirror - 1u - number : number;
    uvec4 both = tile_words[batch.first + number / 2u];
    uvec2 record = number % 2u == 0u ? both.xy : both.zw;
    vec2 steps = vec2(record.x & 0xfffu, record.x >> 12 & 0xfffu);
    float usual_height_m = float(record.x >> 26);

    Tree tree;
    tree.ground_m = batch.origin.z + float(record.y & 0xffffu) * batch.step.z;
    tree.foot = grid_to_local(batch.origin.xy + steps * batch.step.xy, tree.ground_m);
    tree.tilt = (vec2(record.y >> 16 & 0x7fu, record.y >> 23 & 0x7fu) - LEVEL_CODE) / LEVEL_CODE;
    tree.species = record.x >> 24 & 3u;
    tree.is_surrounded = record.y >> 30 != 0u;
    tree.usual_height_m = usual_height_m;
    tree.random = random_from(record.x);
    tree.height_m = min(usual_height_m * (LEAST_HEIGHT + HEIGHT_SPREAD * tree.random.x), TALLEST_TREE_M);
    tree.usual_width_m = min(CROWN_GAIN * sqrt(usual_height_m), WIDEST_CROWN_M);
    float girth = tree.species == CONIFER ? CONIFER_GIRTH : tree.species == PALM ? PALM_GIRTH : BROADLEAF_GIRTH;
    float variation = LEAST_WIDTH + WIDTH_SPREADS.x * tree.random.x + WIDTH_SPREADS.y * tree.random.y;
    tree.radius_m = 0.5 * tree.usual_width_m * girth * variation;
    return tree;
}

// Which of its tree's quads this vertex belongs to. Quad 0 is the first clump, and quad 1 is the trunk.
uint quad_number(QuadBatch batch) {
    return gl_VertexIndex / 4 % batch.quads_per_record;
}

mat3 axes_of(Tree tree) {
    return tangent_frame(tree.foot.east, tree.foot.up);
}

Tree scaled(Tree tree, float scale) {
    tree.height_m *= scale;
    tree.radius_m *= scale;
    return tree;
}

// What of a tree the forest round it hides, and so need not be drawn.
struct Hidden {
    // The parts whose tops are below this height are hidden.
    float below_m;
    // So are the clumps that lie this far behind the crown's middle, in its radii.
    float behind;
};

const Hidden NOTHING_HIDDEN = Hidden(-1e3, 1e3);

// How much of its size a part of a tree keeps, if its top is `top_m` high.
float unhidden_share(Hidden hidden, float top_m) {
    const float FADE_M = 2.5;
    return clamp((top_m - hidden.below_m) / FADE_M + 1.0, 0.0, 1.0);
}

// The ellipsoid that a tree's clumps fill, in metres from the tree's foot.
struct Crown {
    vec3 middle;
    vec3 radii_m;
};

Crown crown_of(Tree tree, float clumps) {
    // These are shares of the height that are bare trunk. A shrub's crown is sunk into the ground, and a tree of few
    // clumps has almost no trunk.
    const float SHRUB_BARE = -0.2;
    const float DISTANT_BARE = 0.03;
    const float CONIFER_BARE = 0.08;
    const float BROADLEAF_BARE = 0.18;
    const float BARE_SPREAD = 0.22;
    const float FULL_TRUNK_CLUMPS = 6.0;
    const float PALM_FLATTENING = 0.8;
    // A crown is off centre at random, over these shares of the tree's height.
    const float PALM_LEAN = 0.25;
    const float CONIFER_LEAN = 0.02;
    const float BROADLEAF_LEAN = 0.1;
    bool is_palm = tree.species == PALM;
    bool is_conifer = tree.species == CONIFER;
    float near_bare = (is_conifer ? CONIFER_BARE : BROADLEAF_BARE) + BARE_SPREAD * tree.random.z;
    float tree_bare = mix(DISTANT_BARE, near_bare, smoothstep(1.0, FULL_TRUNK_CLUMPS, clumps));
    float bare = tree.species == SHRUB ? SHRUB_BARE : tree_bare;
    float half_m = is_palm ? PALM_FLATTENING * tree.radius_m : 0.5 * (1.0 - bare) * tree.height_m;
    float lean = is_palm ? PALM_LEAN : is_conifer ? CONIFER_LEAN : BROADLEAF_LEAN;
    vec2 lean_m = (tree.random.yw - 0.5) * tree.height_m * lean;
    return Crown(vec3(lean_m, tree.height_m - half_m), vec3(tree.radius_m, tree.radius_m, half_m));
}

// One clump of a crown's leaves, which may be drawn as a frond or a branch instead.
struct Clump {
    float number;
    // How far the clump has grown from nothing, from 0 to 1.
    float grown;
    // How far the crown's clumps have spread out from its middle, from 0 to 1.
    float spread;
    // The clump's direction from the trunk, and how far down the crown it is, from 0 to 1.
    vec2 bearing;
    float descent;
    vec4 random;
};

Clump clump_of(Tree tree, float number, float clumps) {
    // A new clump is full grown once the count has risen by this much, and by this share of itself.
    const float GROWING_CLUMPS = 0.7;
    const float GROWING_SHARE = 0.12;
    const float SPREAD_POWER = -0.55;
    const uint SEED_STRIDE = 7919u;
    // Clumps follow the R2 low-discrepancy sequence, so any first few are evenly spread. The first is near the top.
    const vec2 R2 = vec2(0.7548777, 0.5698403);
    const vec2 FIRST_RANGE = vec2(1, 0.3);
    vec2 even = fract(tree.random.zy * FIRST_RANGE + number * R2);
    Clump clump;
    clump.number = number;
    clump.grown = number == 0.0 ? 1.0 : clamp((clumps - number) / (GROWING_CLUMPS + GROWING_SHARE * clumps), 0.0, 1.0);
    clump.spread = 1.0 - pow(clumps, SPREAD_POWER);
    clump.bearing = vec2(cos(TURN * even.x), sin(TURN * even.x));
    clump.descent = even.y;
    clump.random = random_from(packUnorm4x8(tree.random) + SEED_STRIDE * uint(number));
    return clump;
}

// Whether a clump is a conifer's first, which stays a whole fir. It gives the tree its spire and its dark middle.
bool is_core(Tree tree, Clump clump) {
    return tree.species == CONIFER && clump.number == 0.0;
}

// A corner of a tapering limb between two points, whose quad is turned toward the viewer.
TreeVertex limb(vec3 from, vec3 to, vec2 radii_m, vec2 corner, vec3 toward) {
    const float ROUNDNESS = 0.6;
    vec3 aside = normalize(cross(to - from, toward) + 1e-6);
    vec3 offset_m = corner.y < 0.0 ? from + aside * corner.x * radii_m.x : to + aside * corner.x * radii_m.y;
    return TreeVertex(offset_m, aside * corner.x + ROUNDNESS * toward, vec2(corner.x, offset_m.z), BARK, 0.0, 1.0);
}

TreeVertex trunk(Tree tree, Crown crown, float clumps, vec2 corner, vec3 toward) {
    // The radius at the foot is a share of the tree's height, and the radius at the top is a share of that.
    const float PALM_RADIUS = 0.01;
    const float TREE_RADIUS = 0.016;
    const float PALM_TAPER = 0.7;
    const float TREE_TAPER = 0.2;
    const float FULL_WIDTH_CLUMPS = 1.6;
    // A broadleaf's trunk goes on this share of the way from the crown's middle to its top.
    const float INTO_CROWN = 0.6;
    bool is_palm = tree.species == PALM;
    float foot_m = (is_palm ? PALM_RADIUS : TREE_RADIUS) * tree.height_m * smoothstep(1.0, FULL_WIDTH_CLUMPS, clumps);
    foot_m *= float(tree.species != SHRUB);
    vec3 top = crown.middle + vec3(0, 0, is_palm || tree.species == CONIFER ? 0.0 : INTO_CROWN * crown.radii_m.z);
    return limb(vec3(0, 0, -1), top, foot_m * vec2(1, is_palm ? PALM_TAPER : TREE_TAPER), corner, toward);
}

TreeVertex palm_frond(Tree tree, Crown crown, Clump clump, vec2 corner) {
    const float MOST_FRONDS = 26.0;
    const float HIGHEST_SLOPE = 1.1;
    const float SLOPE_RANGE = 1.9;
    const float LENGTH_RADII = 1.1;
    const float HALF_WIDTH_SHARE = 0.2;
    const float OUTWARD_LEAN = 0.6;
    const float LEAST_BRIGHTNESS = 0.75;
    vec3 direction = normalize(vec3(clump.bearing, HIGHEST_SLOPE - SLOPE_RANGE * clump.descent));
    vec3 run = direction * LENGTH_RADII * tree.radius_m * clump.grown * float(clump.number < MOST_FRONDS);
    vec3 aside = vec3(-clump.bearing.y, clump.bearing.x, clump.random.x - 0.5) * HALF_WIDTH_SHARE * length(run);
    vec3 offset_m = crown.middle + run * (0.5 + 0.5 * corner.y) + aside * corner.x;
    vec3 outward = vec3(OUTWARD_LEAN * clump.bearing, 1.0 - clump.descent);
    return TreeVertex(offset_m, outward, corner, FROND, 0.0, LEAST_BRIGHTNESS + 0.5 * clump.random.y);
}

// A corner of a bare branch from the trunk to `in_crown`, which is in the crown's radii from its middle.
TreeVertex branch(Tree tree, Crown crown, Clump clump, vec3 in_crown, vec2 corner, vec3 toward) {
    // A branch leaves the trunk at a random share of the way up to the crown's middle.
    const float LOWEST_FORK = 0.45;
    const float FORK_SPREAD = 0.4;
    const vec2 RADII_PER_HEIGHT = vec2(0.006, 0.002);
    vec3 fork = mix(vec3(0), crown.middle, LOWEST_FORK + FORK_SPREAD * clump.random.y);
    vec3 tip = crown.middle + crown.radii_m * vec3(in_crown.xy, abs(in_crown.z));
    return limb(fork, tip, clump.grown * tree.height_m * RADII_PER_HEIGHT, corner, toward);
}

// Half the width of a clump's billboard. `reach` is the crown's radius at the clump's height, as a share of its most.
float clump_size_m(Tree tree, Clump clump, float clumps, float reach) {
    // A palm's one clump shrinks, from and to these crown radii, as its fronds come in.
    const vec2 PALM_RADII = vec2(1.1, 0.6);
    const vec2 PALM_CLUMPS = vec2(4, 16);
    const float ONE_CLUMP_RADII = 1.15;
    const float SHRINKING_POWER = -0.31;
    // A conifer's clumps are smallest at its tip, and other trees' differ at random. Each pair is a least and a range.
    const vec2 CONIFER_SIZES = vec2(0.3, 0.9);
    const vec2 RANDOM_SIZES = vec2(0.8, 0.4);
    if (is_core(tree, clump)) {
        return tree.radius_m * ONE_CLUMP_RADII * mix(1.0, CORE_SHARE, clump.spread);
    }
    float radii = tree.species == PALM
        ? mix(PALM_RADII.x, PALM_RADII.y, smoothstep(PALM_CLUMPS.x, PALM_CLUMPS.y, clumps))
        : ONE_CLUMP_RADII * pow(clumps, SHRINKING_POWER);
    float variation = tree.species == CONIFER
        ? CONIFER_SIZES.x + CONIFER_SIZES.y * reach
        : RANDOM_SIZES.x + RANDOM_SIZES.y * clump.random.z;
    return tree.radius_m * clump.grown * radii * mix(1.0, variation, clump.spread);
}

// A corner of a billboard of leaves, whose middle is `in_crown` in the crown's radii from its middle.
TreeVertex billboard(
    Tree tree, Crown crown, Clump clump, float clumps, vec3 in_crown, float size_m, vec2 corner, vec3 toward
) {
    // From straight above a billboard has no upright, so its right is nudged toward east.
    const vec3 NUDGE = vec3(0.02, 0, 0);
    const float LEAST_TALLNESS = 0.7;
    // A fir is shown whole only from the side. Its other clumps turn into boughs as they grow in number.
    const vec2 SIDE_VIEW = vec2(0.35, 0.7);
    const vec2 BOUGH_CLUMPS = vec2(2, 10);
    // For lighting, a clump bulges toward the viewer. Among many clumps its own shape has only this weight.
    const float BULGE = 0.7;
    const float OWN_SHAPE = 0.35;
    const float LEAST_BRIGHTNESS = 0.8;
    const float BRIGHTNESS_SPREAD = 0.4;
    bool is_palm = tree.species == PALM;
    bool is_conifer = tree.species == CONIFER;
    bool is_broadleaf = !is_conifer && !is_palm;
    vec3 right = normalize(vec3(-toward.y, toward.x, 0) + NUDGE);
    vec3 upward = cross(toward, right);
    float from_side = 1.0 - toward.z * toward.z;
    float bough = is_conifer && !is_core(tree, clump) ? smoothstep(BOUGH_CLUMPS.x, BOUGH_CLUMPS.y, clumps) : 0.0;
    // While there are few clumps, they are stretched to span the crown's height. A core always is.
    float tallness = max(crown.radii_m.z / max(tree.radius_m, 1e-3), LEAST_TALLNESS);
    float stretch = is_core(tree, clump)
        ? mix(1.0, tallness / mix(1.0, CORE_SHARE, clump.spread), from_side)
        : mix(1.0, tallness, from_side * (1.0 - clump.spread) * (1.0 - bough));
    corner *= is_broadleaf ? LEAVES_EXTENT : 1.0;
    // Broad leaves are turned at random. No byte decodes to 0.499, so the vector is never zero.
    vec2 turn = is_broadleaf ? normalize(clump.random.zw - 0.499) : vec2(1, 0);
    vec2 turned = vec2(corner.x * turn.x - corner.y * turn.y, corner.x * turn.y + corner.y * turn.x);
    vec3 across = right * turned.x + upward * turned.y;
    float from_above = 1.0 - smoothstep(SIDE_VIEW.x, SIDE_VIEW.y, from_side);

    TreeVertex vertex;
    vertex.offset_m = crown.middle + crown.radii_m * in_crown + size_m * (across + upward * turned.y * (stretch - 1.0));
    vertex.outward = in_crown + (across + BULGE * toward) * mix(1.0, OWN_SHAPE, clump.spread);
    vertex.corner = corner;
    vertex.sprite = is_conifer ? FIR : is_palm ? PALM_CROWN : LEAVES;
    vertex.blend = is_conifer ? max(from_above, bough) : 0.0;
    vertex.brightness = mix(1.0, LEAST_BRIGHTNESS + BRIGHTNESS_SPREAD * clump.random.y, clump.spread);
    return vertex;
}

// This invocation's vertex of a tree that has `clumps` clumps. `toward` points to the viewer, in the tree's own axes.
// Parts that are `hidden` shrink away.
TreeVertex tree_vertex(Tree tree, QuadBatch batch, float clumps, vec3 toward, Hidden hidden) {
    const vec2 CORNERS[4] = vec2[](vec2(-1, -1), vec2(1, -1), vec2(1, 1), vec2(-1, 1));
    // A broadleaf's clumps reach this many of the crown's half heights down from its top.
    const float BROADLEAF_DEPTH = 1.85;
    // A conifer's boughs start this many of the crown's half heights above its middle, below the spire.
    const float HIGHEST_BOUGH = 0.75;
    // A clump lies at a random share of the crown's radius.
    const float LEAST_OUT = 0.55;
    const float OUT_SPREAD = 0.55;
    const float CLUMPS_PER_BRANCH = 11.0;
    // A billboard's leaves reach this share of the way to its side.
    const float LEAFY_SHARE = 0.8;
    const float BEHIND_FADE = 0.2;
    vec2 corner = CORNERS[gl_VertexIndex % 4];
    uint quad = quad_number(batch);
    Clump clump = clump_of(tree, float(max(quad, 1u) - 1u), clumps);
    Crown crown = crown_of(tree, clumps);
    bool is_palm = tree.species == PALM;
    bool is_conifer = tree.species == CONIFER;
    float wood_share = unhidden_share(hidden, crown.middle.z);
    if (quad == 1u) {
        return trunk(tree, crown, clumps, corner * vec2(wood_share, 1), toward);
    }
    if (is_palm && clump.number > 0.0) {
        clump.grown *= unhidden_share(hidden, tree.height_m);
        return palm_frond(tree, crown, clump, corner);
    }

    // A conifer's clumps fill a cone, and other trees' a sphere.
    float rise = is_conifer ? mix(HIGHEST_BOUGH, -1.0, sqrt(clump.descent)) : 1.0 - BROADLEAF_DEPTH * clump.descent;
    float reach = is_conifer ? 0.5 - 0.5 * rise : sqrt(1.0 - rise * rise);
    vec2 aside = clump.bearing * reach * (LEAST_OUT + OUT_SPREAD * clump.random.x);
    vec3 in_crown = is_palm || is_core(tree, clump) ? vec3(0) : vec3(aside, rise) * clump.spread;
    if (clump.number >= CLUMPS_PER_BRANCH && mod(clump.number, CLUMPS_PER_BRANCH) == 0.0 && !is_conifer) {
        clump.grown *= wood_share;
        return branch(tree, crown, clump, in_crown, corner, toward);
    }
    float size_m = clump_size_m(tree, clump, clumps, reach);
    // A crown's first few clumps are stretched to its top.
    float own_top_m = crown.middle.z + crown.radii_m.z * in_crown.z + LEAFY_SHARE * size_m;
    float top_m = is_core(tree, clump) ? tree.height_m : mix(tree.height_m, own_top_m, clump.spread);
    float is_in_front = clamp((dot(in_crown, toward) + hidden.behind) / BEHIND_FADE + 1.0, 0.0, 1.0);
    size_m *= unhidden_share(hidden, top_m) * is_in_front;
    return billboard(tree, crown, clump, clumps, in_crown, size_m, corner, toward);
}
