// Samples the virtual texture through the page table of `texture/table.rs`.

const float PAGE_TEXELS = 256.0;
const float PAGE_BORDER = 8.0;
const float PAGE_SIDE = PAGE_TEXELS + 2.0 * PAGE_BORDER;
// A texel may be this many times longer than it is wide on the screen. The border has room for no more.
const float ANISOTROPY = PAGE_BORDER;
const uint HAS_COLOUR = 1u << 8;
const uint HAS_NORMALS = 1u << 16;

// False where the sampler cannot filter anisotropically, and this shader must.
layout(constant_id = 2) const bool SAMPLER_IS_ANISOTROPIC = true;

// `TableEntry`: x, y, the level plus one with three bytes of flags, and the layer with its arrival.
layout(set = 0, binding = 1, std430) readonly buffer Tables { uvec4 entries[]; };
layout(set = 0, binding = 2) uniform sampler2DArray colour_pool;
layout(set = 0, binding = 3) uniform sampler2DArray normal_pool;

// This batch's table.
layout(push_constant) uniform Batch {
    uint first_entry;
    uint last_place;
} batch;

// The page of a level under a point, and the point within it. The entry is zero if the page is absent.
uvec4 find_page(int level, vec2 grid, out vec2 within) {
    vec2 pages = frame.page_origins[level].within + grid * ldexp(frame.root_pages_per_post, level);
    uvec2 page = uvec2(frame.page_origins[level].page + ivec2(floor(pages)));
    within = pages - floor(pages);
    uint mixed = page.x * 0x9e3779b1u ^ page.y * 0x85ebca6bu ^ uint(level) * 0xc2b2ae35u;
    uvec4 entry = uvec4(0);
    // Bounded, though a table always has a gap: lavapipe reads rubbish for the pixels of a quad outside the triangle,
    // and an endless loop there uses up the iterations that it allows the whole quad.
    for (uint probe = 0u; probe <= batch.last_place; probe++) {
        entry = entries[batch.first_entry + ((mixed ^ mixed >> 16) + probe & batch.last_place)];
        if (entry.z == 0u || (entry.xy == page && (entry.z & 0xffu) == uint(level + 1))) {
            break;
        }
    }
    return entry;
}

// Whether this batch holds the finest page chosen for a point.
bool batch_owns(vec2 grid) {
    for (int level = 0; level < int(PAGE_LEVELS); level++) {
        vec2 within;
        uvec4 entry = find_page(level, grid, within);
        uint quadrant = uint(within.x >= 0.5) + 2u * uint(within.y >= 0.5);
        if (entry.z == 0u || (entry.z >> (24u + quadrant) & 1u) == 1u) {
            return entry.z != 0u;
        }
    }
    return false;
}

// A pixel's patch of ground.
struct Footprint {
    vec2 grid;
    vec2 along_x;
    vec2 along_y;
    // The page level whose texels match it.
    float level;
    // How far aside to read, which must be within a texel or so, for the border to hold it.
    vec2 nudge;
};

Footprint footprint(vec2 grid, float depth_m) {
    vec2 along_x = dFdx(grid), along_y = dFdy(grid);
    float longest = sqrt(max(dot(along_x, along_x), dot(along_y, along_y)));
    float width = max(abs(along_x.x * along_y.y - along_x.y * along_y.x) / longest, longest / ANISOTROPY);
    float level = -log2(width * frame.root_pages_per_post * PAGE_TEXELS) - frame.level_bias;
    // Never finer than the host chose by depth, or the edges of its pages would show.
    level = max(min(level, frame.level_at_one_metre - log2(depth_m)), 0.0);
    // Kept just inside the terrain, so that the edge finds its page.
    vec2 margin = max(abs(frame.extent.xy), abs(frame.extent.zw)) * 2e-7;
    return Footprint(clamp(grid, frame.extent.xy + margin, frame.extent.zw - margin), along_x, along_y, level, vec2(0));
}

vec4 filtered(sampler2DArray pool, vec3 place, vec2 along_x, vec2 along_y) {
    if (SAMPLER_IS_ANISOTROPIC) {
        return textureGrad(pool, place, along_x, along_y);
    }
    vec2 longer = dot(along_x, along_x) > dot(along_y, along_y) ? along_x : along_y;
    float texels = length(longer) * PAGE_SIDE, taps = clamp(round(0.6 * texels), 1.0, ANISOTROPY);
    vec2 stride = longer * min(2.0 * (PAGE_BORDER - 1.0) / texels, 1.0) / taps;
    vec4 sum = vec4(0);
    for (float tap = 0.5 - 0.5 * taps; tap < 0.5 * taps; tap++) {
        sum += textureLod(pool, place + vec3(tap * stride, 0), 0.0);
    }
    return sum / taps;
}

// Blends from the finest level wanted toward the root, each page giving as much as has faded in. With everything
// present that is ordinary trilinear filtering. `finest` receives the finest level that it drew from.
vec4 sample_pages(sampler2DArray pool, uint layer_flag, int depth, Footprint at, out int finest) {
    vec4 sum = vec4(0);
    float left = 1.0;
    finest = 0;
    for (int level = min(int(ceil(at.level)), depth); level >= 0 && left > 0.0; level--) {
        vec2 within;
        uvec4 entry = find_page(level, at.grid, within);
        if ((entry.z & layer_flag) != 0u) {
            float share = left * min(at.level - float(level - 1), 1.0) * unpackUnorm2x16(entry.w).y;
            float scale = ldexp(frame.root_pages_per_post, level) * PAGE_TEXELS / PAGE_SIDE;
            vec3 place = vec3((within * PAGE_TEXELS + PAGE_BORDER) / PAGE_SIDE + at.nudge * scale, float(entry.w & 0xffffu));
            sum += share * filtered(pool, place, at.along_x * scale, at.along_y * scale);
            left -= share;
            finest = max(finest, level);
        }
    }
    return sum;
}

// Linear colour, premultiplied by how much imagery there is.
vec4 imagery(Footprint at, out int finest) {
    return sample_pages(colour_pool, HAS_COLOUR, frame.colour_depth, at, finest);
}

// The ground's normal, in its own east, north and up.
vec3 ground_normal(Footprint at, out int finest) {
    vec2 level = (sample_pages(normal_pool, HAS_NORMALS, frame.normal_depth, at, finest).xy * 255.0 - 128.0) / 127.0;
    return vec3(level, sqrt(max(1.0 - dot(level, level), 0.0)));
}
