// Paints roads, railways, streams and made ground, from the index of `terrain/tiles/way_index.rs`.

// Of each kind, in the order of `WayKind`.
const vec3 WAY_COLOURS[] = vec3[](
    vec3(0.085, 0.17, 0.05), vec3(0.025, 0.045, 0.045), vec3(0.07, 0.36, 0.48), vec3(0.27, 0.205, 0.135), vec3(0.26, 0.245, 0.22),
    vec3(0.125, 0.105, 0.088), vec3(0.25, 0.24, 0.22), vec3(0.105, 0.103, 0.102), vec3(0.085, 0.085, 0.088), vec3(0.1, 0.1, 0.102)
);

// Where a pixel is on a line: in metres along it and to its left.
struct OnLine {
    vec2 at;
    vec2 blur;
    float half_m;
    uint kind;
};

// A pixel's extent in some direction.
float blur_along(vec2 direction, mat2 pixel_m) {
    return 1.15 * length(direction * pixel_m) + 1e-3;
}

// Only the sides that bound its area are soft, so that triangles meet with no seam.
float triangle_cover(vec2 point, mat2 pixel_m, vec2 corners[3], uint sides) {
    float cover = 1.0;
    for (int side = 0; side < 3; side++) {
        vec2 run = normalize(corners[(side + 1) % 3] - corners[side]);
        float inside_m = dot(vec2(-run.y, run.x), point - corners[side]);
        float blur = min(blur_along(vec2(-run.y, run.x), pixel_m), WAY_MARGIN_M);
        cover = min(cover, (sides >> side & 1u) != 0u ? clamp(0.5 + inside_m / blur, 0.0, 1.0) : step(-0.01, inside_m));
    }
    return cover;
}

// `clear` is 0 at a junction.
vec3 marked(vec3 colour, OnLine line, float clear) {
    vec2 at = line.at;
    vec2 blur = line.blur;
    float tracks = pair(at.y, blur.y, 0.22 * line.half_m, 0.62 * line.half_m);
    if (line.kind == RAILWAY) {
        float sleepers = stripes(at.x + 12.0, blur.x, 0.26, 0.6, 1e7) * band(at.y, blur.y, -1.3, 1.3);
        return mix(mix(colour, vec3(0.06, 0.048, 0.04), sleepers), vec3(0.24, 0.22, 0.21), pair(at.y, blur.y, 0.68, 0.77));
    }
    if (line.kind == TRACK) {
        return colour * (0.9 + 0.22 * tracks * clear);
    }
    colour *= 1.0 + clear * (0.09 * streaks(at, blur, vec2(20, 0.8)) + 0.07 * streaks(at, blur, vec2(60, 4)));
    if (line.kind == HIGHWAY) {
        float dashes = stripes(at.x + 12.0, blur.x, 4.0, 12.0, 1e7) * band(at.y, blur.y, -0.07, 0.07);
        float edges = pair(at.y, blur.y, line.half_m - 0.42, line.half_m - 0.3);
        return mix(colour, vec3(0.62), (dashes + edges) * clear);
    }
    return line.kind == TAXIWAY ? mix(colour, vec3(0.7, 0.48, 0.03), band(at.y, blur.y, -0.12, 0.12)) : colour;
}

// Whether one kind is all that has been laid. A mix need not come out exact.
bool is_all(vec4 laid, uint kind) {
    return distance(laid, vec4(WAY_COLOURS[kind], 1)) < 1e-4;
}

// `shown` receives how far these stand in for the pages' roads, and `is_stream` whether the pixel is all running water.
Paving way_paving(Footprint pixel, out float shown, out bool is_stream) {
    vec2 tiles = frame.page_origins[frame.way_level].within + pixel.grid * ldexp(frame.root_pages_per_post, frame.way_level);
    uvec2 key = uvec2(frame.page_origins[frame.way_level].page + ivec2(floor(tiles)));
    key.x &= WRAPS ? (1u << frame.way_level) - 1u : ~0u;
    WayTile tile = way_tiles[key.y % WAY_TABLE_SIDE * WAY_TABLE_SIDE + key.x % WAY_TABLE_SIDE];
    vec2 m_per_post = tile.size_m * ldexp(frame.root_pages_per_post, frame.way_level);
    mat2 pixel_m = mat2(pixel.along_x * m_per_post, pixel.along_y * m_per_post);
    float longest_m = max(length(pixel_m[0]), length(pixel_m[1]));
    float narrowest_m = abs(determinant(pixel_m)) / max(longest_m, 1e-6);
    float sharp = uvec2(tile.x, tile.y) == key ? tile.arrival * smoothstep_any(3.8, 2.2, narrowest_m) : 0.0;
    shown = sharp * smoothstep_any(40.0, 12.0, longest_m);
    is_stream = false;

    vec2 point = fract(tiles) * tile.size_m;
    uvec2 cell = min(uvec2(fract(tiles) * WAY_CELLS), WAY_CELLS - 1u);
    uint number = cell.y * WAY_CELLS + cell.x;
    uint list = sharp > 0.0 ? tile_words[tile.first + number / 4u][number % 4u] : 0u;
    // Each kind's cover is that of its best shape, and is laid down when the next kind begins.
    vec4 laid = vec4(0);
    float cover = 0.0;
    float verge = 0.0;
    uint kind = 0u;
    OnLine line = OnLine(vec2(0), vec2(1), 0.0, 0u);
    float nearest = 1e9;
    uvec2 ways = uvec2(~0u, 0u);
    for (uint place = list >> 8; place < (list >> 8) + (list & 0xffu); place++) {
        uint shape = tile.first + tile_words[tile.first + place / 4u][place % 4u];
        vec4 ends = uintBitsToFloat(tile_words[shape]);
        uvec4 rest = tile_words[shape + 1u];
        vec2 third = uintBitsToFloat(rest.xy);
        if ((rest.z & 0xffu) != kind) {
            laid = mix(laid, vec4(WAY_COLOURS[kind], 1), cover);
            cover = 0.0;
            kind = rest.z & 0xffu;
        }
        if ((rest.z >> 8 & TRIANGLE) != 0u) {
            float own = triangle_cover(point, pixel_m, vec2[](ends.xy, ends.zw, third), rest.z >> 8);
            cover = max(cover, own);
            line.kind = own > 0.5 ? 0u : line.kind;
            continue;
        }
        float length_m = distance(ends.xy, ends.zw);
        vec2 onward = (ends.zw - ends.xy) / max(length_m, 1e-3);
        vec2 left = vec2(-onward.y, onward.x);
        vec2 at = (point - ends.xy) * mat2(onward, left);
        float beyond_m = at.x - clamp(at.x, 0.0, length_m);
        float away_m = length(vec2(beyond_m, at.y)) + 1e-6;
        float blur = max(blur_along((onward * beyond_m + left * at.y) / away_m, pixel_m), narrowest_m);
        // A blur that is wider than the index allows for would end at a cell's edge.
        float kept = smoothstep_any(5.0 * WAY_MARGIN_M, 2.0 * WAY_MARGIN_M, blur);
        float own = band(away_m, blur, -third.x, third.x) * kept;
        cover = max(cover, own);
        verge = kind >= STREET ? max(verge, band(away_m, blur, -third.x - 1.1, third.x + 1.1) * kept) : verge;
        if (own > 0.0 && kind >= TRACK && (kind > line.kind || away_m < nearest)) {
            line = OnLine(vec2(third.y + at.x, away_m * sign(at.y)), vec2(blur_along(onward, pixel_m), blur), third.x, kind);
            nearest = away_m;
        }
        ways = own > 0.5 && kind >= STREET ? uvec2(min(ways.x, rest.z >> 16), max(ways.y, rest.z >> 16)) : ways;
    }
    laid = mix(laid, vec4(WAY_COLOURS[kind], 1), cover);
    is_stream = is_all(laid, STREAM) && sharp == 1.0;

    const vec3 SHOULDER = vec3(0.22, 0.205, 0.175);
    vec3 colour = laid.rgb / max(laid.a, 1e-4);
    if (line.kind >= TRACK) {
        colour = marked(colour, line, float(ways.x >= ways.y));
    } else if (is_all(laid, SLABS)) {
        vec2 blur = vec2(blur_along(vec2(1, 0), pixel_m), blur_along(vec2(0, 1), pixel_m));
        float joints = max(stripes(point.x, blur.x, 0.05, 5.0, 1e7), stripes(point.y, blur.y, 0.05, 5.0, 1e7));
        colour *= (1.0 + 0.08 * streaks(point, blur, vec2(5))) * (1.0 - 0.5 * joints);
    }
    float all_cover = max(laid.a, verge);
    float roughness = line.kind == TRACK || line.kind == RAILWAY ? 1.0 : 0.4;
    return Paving(mix(SHOULDER, colour, laid.a / max(all_cover, 1e-4)), all_cover * sharp, roughness, 0.0);
}
