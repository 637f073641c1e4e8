// Samples the virtual texture through the page table of `texture/table.rs`.

// The most anisotropy that pages are filtered with. A page's border has room for no more.
const float ANISOTROPY = PAGE_BORDER;

// The width of a texel of the root page, north to south.
float root_texel_m() {
    return light.noise_m_per_post.y / (frame.root_pages_per_post * PAGE_TEXELS);
}

// Looks up the page of a level that is under a point, in a cuckoo hash table. `within` receives the point's place in
// the page. The entry's four words are the page's x, its y, its level plus one with three bytes of flags, and its array
// layer with how far it has faded in. The third word is zero if the page is absent.
uvec4 find_page(int level, vec2 grid, out vec2 within) {
    vec2 pages = frame.page_origins[level].within + grid * ldexp(frame.root_pages_per_post, level);
    uvec2 page = uvec2(frame.page_origins[level].page + ivec2(floor(pages)));
    page.x &= WRAPS ? (1u << level) - 1u : ~0u;
    within = pages - floor(pages);
    uint mixed = (page.x + batch.seed) * HASH_X ^ page.y * HASH_Y ^ uint(level) * HASH_LEVEL;
    uint hash = mixed ^ mixed >> 16;
    uvec3 key = uvec3(page, level + 1);
    uvec4 entry = page_tables[batch.first_entry + (hash & batch.last_place)];
    if (uvec3(entry.xy, entry.z & LEVEL_BITS) != key) {
        entry = page_tables[batch.first_entry + (hash * HASH_AGAIN >> 14 & batch.last_place)];
        entry.z = uvec3(entry.xy, entry.z & LEVEL_BITS) == key ? entry.z : 0u;
    }
    return entry;
}

// Whether this batch holds the finest page chosen for a point.
bool batch_owns(vec2 grid) {
    for (int level = 0; level < PAGE_LEVELS; level++) {
        vec2 within;
        uvec4 entry = find_page(level, grid, within);
        uint quadrant = uint(within.x >= 0.5) + 2u * uint(within.y >= 0.5);
        if (entry.z == 0u || (entry.z & OWNS_FIRST_QUADRANT << quadrant) != 0u) {
            return entry.z != 0u;
        }
    }
    return false;
}

// The patch of ground that a pixel covers.
struct Footprint {
    // The patch's middle in grid coordinates, and their derivatives across the screen.
    vec2 grid;
    vec2 along_x;
    vec2 along_y;
    // The page level whose texels match the patch.
    float level;
    // An offset to read at, in grid coordinates. It must be within a texel or so, for the page's border to hold it.
    vec2 offset;
};

Footprint footprint(vec2 grid, vec2 along_x, vec2 along_y, float depth_m) {
    float longest = sqrt(max(dot(along_x, along_x), dot(along_y, along_y)));
    float width = max(abs(along_x.x * along_y.y - along_x.y * along_y.x) / longest, longest / ANISOTROPY);
    float level = -log2(width * frame.root_pages_per_post * PAGE_TEXELS) - frame.level_bias;
    // The level must be no finer than the CPU chose for this depth, or the edges of its pages would show.
    level = max(min(level, frame.level_at_one_metre - log2(depth_m)), 0.0);
    // The point is kept a rounding error inside the terrain, so that the edge finds its page.
    const float ROUNDING = 2e-7;
    vec2 margin = max(abs(frame.extent.xy), abs(frame.extent.zw)) * ROUNDING;
    return Footprint(clamp(grid, frame.extent.xy + margin, frame.extent.zw - margin), along_x, along_y, level, vec2(0));
}

// Samples one page with anisotropic filtering: the sampler's own if it has that, and otherwise a row of taps.
vec4 filtered(texture2DArray pool, vec3 place, vec2 along_x, vec2 along_y) {
    const float TAPS_PER_TEXEL = 0.6;
    if (SAMPLER_IS_ANISOTROPIC) {
        return textureGrad(sampler2DArray(pool, page_sampler), place, along_x, along_y);
    }
    vec2 longer = dot(along_x, along_x) > dot(along_y, along_y) ? along_x : along_y;
    float texels = length(longer) * PAGE_SIDE;
    float taps = clamp(round(TAPS_PER_TEXEL * texels), 1.0, ANISOTROPY);
    vec2 stride = longer * min(2.0 * (PAGE_BORDER - 1.0) / texels, 1.0) / taps;
    vec4 sum = vec4(0);
    for (float tap = 0.5 - 0.5 * taps; tap < 0.5 * taps; tap++) {
        sum += textureLod(sampler2DArray(pool, page_sampler), place + vec3(tap * stride, 0), 0.0);
    }
    return sum / taps;
}

// Blends from the finest level wanted toward the root, each page giving as much as has faded in. With everything
// present that is ordinary trilinear filtering. `finest` receives the finest level that it drew from.
vec4 sample_pages(texture2DArray pool, uint layer_flag, int depth, Footprint at, out int finest) {
    vec4 sum = vec4(0);
    float left = 1.0;
    finest = 0;
    for (int level = min(int(ceil(at.level)), depth); level >= 0 && left > 0.0; level--) {
        vec2 within;
        uvec4 entry = find_page(level, at.grid, within);
        if ((entry.z & layer_flag) != 0u) {
            float share = left * min(at.level - float(level - 1), 1.0) * unpackUnorm2x16(entry.w).y;
            float scale = ldexp(frame.root_pages_per_post, level) * PAGE_TEXELS / PAGE_SIDE;
            vec2 uv = (within * PAGE_TEXELS + PAGE_BORDER) / PAGE_SIDE + at.offset * scale;
            vec3 place = vec3(uv, float(entry.w & 0xffffu));
            sum += share * filtered(pool, place, at.along_x * scale, at.along_y * scale);
            left -= share;
            finest = max(finest, level);
        }
    }
    return sum;
}

// The imagery's linear colour, premultiplied by how much imagery there is.
vec4 imagery(Footprint at, out int finest) {
    return sample_pages(colour_pool, COLOUR_LAYER, frame.colour_depth, at, finest);
}

// The ground's normal, in its own east, north and up.
vec3 ground_normal(Footprint at, out int finest) {
    // The east and north parts are each stored in a byte, as 128 + 127 n.
    vec2 stored = sample_pages(normal_pool, NORMAL_LAYER, frame.normal_depth, at, finest).xy;
    vec2 level = (stored * 255.0 - 128.0) / 127.0;
    return vec3(level, sqrt(max(1.0 - dot(level, level), 0.0)));
}

// The land cover's linear colour, premultiplied by how much of it is known.
vec4 land_colour(Footprint at) {
    int finest;
    return sample_pages(land_pool, LAND_LAYER, frame.land_depth, at, finest);
}

// The land use: the shares that are road and roof, the square root of the street lighting, and the share under trees.
vec4 land_use(Footprint at) {
    int finest;
    return sample_pages(land_use_pool, LAND_LAYER, frame.land_depth, at, finest);
}

// The wetness: 0 on dry land, 0.5 where the sea covers what is below zero, and 1 on a lake.
float wetness_at(Footprint at) {
    int finest;
    at.along_x = vec2(0);
    at.along_y = vec2(0);
    if (!HAS_WETNESS) {
        return 0.5 * float(SEA);
    }
    return max(sample_pages(wetness_pool, WETNESS_LAYER, frame.water_depth, at, finest).r, light.least_wetness);
}
