#version 450
// Gathers all that is known of the terrain under a pixel, and shades it.
#include "interface.glsl"
#include "pages.glsl"
#include "ground.glsl"
#include "patterns.glsl"
#include "runway.glsl"
#include "ways.glsl"

layout(location = 0) centroid in vec4 position_height;
// With several samples, a pixel's centre may lie off an edge-on triangle, where its grid coordinates would be far out.
// So they are taken at a covered sample, and only their derivatives at the centre.
layout(location = 1) centroid in vec2 grid;
layout(location = 6) in vec2 grid_at_centre;
layout(location = 2) centroid in vec3 east;
layout(location = 3) centroid in vec3 up;
layout(location = 4) flat in uvec4 block_marks;
layout(location = 5) flat in vec3 block_colour;
layout(location = 7) flat in uint block_runways;
layout(location = 8) centroid in vec3 climate;

layout(location = 0) out vec4 out_colour;

// How much the craters on this block have scorched the pixel, from 0 to 1.
float scorch() {
    // A mark is wholly black out to this share of its radius.
    const float CORE = 0.45;
    float burnt = 0.0;
    for (int word = 0; HAS_CRATERS && word < 4; word++) {
        for (uint bits = block_marks[word]; bits != 0u; bits &= bits - 1u) {
            vec4 mark = scorch_marks[32 * word + findLSB(bits)];
            burnt = max(burnt, 1.0 - smoothstep(CORE, 1.0, length((grid - mark.xy) * mark.zw)));
        }
    }
    return burnt;
}

// A noisy offset for reading a layer whose finest level is `depth`, in grid coordinates. Where that level is magnified,
// this domain warp turns its texels' blurred edges into ragged ones.
vec2 domain_warp(Footprint at, int depth) {
    const float WARP_TEXELS = 0.11;
    // The noise is filtered as if a pixel were this many octaves wider than it, when a texel fills one pixel.
    const float BLUR_OCTAVES = 1.5;
    const float WIDEST_GLOBE_TEXEL_M = 1e3;
    float texel = 1.0 / (ldexp(frame.root_pages_per_post, depth) * PAGE_TEXELS);
    float texel_m = texel * light.noise_m_per_post.y;
    float magnified = at.level - float(depth);
    if (depth < 0 || magnified <= 0.5 || WRAPS && texel_m > WIDEST_GLOBE_TEXEL_M) {
        return vec2(0);
    }
    int octave = clamp(int(round(log2(texel_m))) - 1, -NOISE_TILE_OCTAVES, NOISE_OCTAVES - NOISE_TILE_OCTAVES - 1);
    vec2 aside = noise(at.grid * light.noise_m_per_post, octave, float(octave) + BLUR_OCTAVES - magnified).yz;
    return WARP_TEXELS * min(magnified - 0.5, 1.0) * texel * aside;
}

// The height to shade the pixel at. A triangle that is within the tolerance can still lift miles of sea above zero or,
// seen from above, flatten a snowy peak. So the height comes from the clipmap, as far as the mesh may be in error.
float shaded_height_m() {
    // The mesh's error as seen from the side. It may be larger the more steeply it is seen, up to a limit.
    const float MESH_ERROR_RAD = 0.005;
    const float LEAST_COSINE = 0.02;
    // Away from the sea, an error of this much in the height changes nothing that can be seen.
    const float HARMLESS_M = 20.0;
    const float MIDDLE_POST = 0.5 * (CLIPMAP_SIDE - 1.0);
    float mesh_m = position_height.w;
    float distance_m = length(position_height.xyz);
    float m_per_rad = distance_m / max(length(position_height.xy) / distance_m, LEAST_COSINE);
    float error_m = MESH_ERROR_RAD * m_per_rad;
    bool may_be_sea = SEA && mesh_m < 2.0 * error_m;
    error_m = may_be_sea ? error_m : min(error_m, 2.0 * light.tolerance_px * light.pixel_rad * m_per_rad - HARMLESS_M);
    if (!SHADOWS || clipmap.count == 0 || error_m <= 0.0) {
        return mesh_m;
    }
    vec2 grid = on_clipmap(grid);
    float finest = clamp(finest_level(grid, mesh_m), 0.0, float(clipmap.count) - 0.01);
    int fine = int(finest);
    float fine_share = smoothstep_any(CLIPMAP_BLEND, fract(finest));
    float posts_m = clipmap_coastal_height_m(fine, grid);
    if (fine_share < 1.0) {
        posts_m = mix(clipmap_coastal_height_m(max(fine - 1, 0), grid), posts_m, fine_share);
    }
    // A level may lag behind a fast eye, and so not cover a point that it should.
    vec2 from_middle = abs(clipmap_post(fine, grid) - MIDDLE_POST);
    bool is_covered = max(from_middle.x, from_middle.y) < MIDDLE_POST;
    return is_covered ? clamp(posts_m, mesh_m - error_m, mesh_m + error_m) : mesh_m;
}

// The mean colour of a town's roofs at a latitude.
vec3 roof_colour(float latitude_deg) {
    const float TROPICS_DEG = 24.0;
    const float TILES_DEG = 46.0;
    const vec3 SHEET_METAL = vec3(0.26, 0.23, 0.2);
    const vec3 TERRACOTTA = vec3(0.33, 0.23, 0.165);
    const vec3 DARK_TILES = vec3(0.17, 0.125, 0.105);
    return abs(latitude_deg) < TROPICS_DEG ? SHEET_METAL : abs(latitude_deg) < TILES_DEG ? TERRACOTTA : DARK_TILES;
}

// Paints the roads and the roofs that the pages' land use holds, as far as those are too distant to be drawn singly.
Paving distant_town(vec4 use, float ways_shown) {
    // From close by, the ground round houses is trodden bare, over this multiple of their roofs' area.
    const vec3 BARE_GROUND = vec3(0.18, 0.16, 0.125);
    const float BARE_SPREAD = 1.5;
    const vec2 ROOFS_PIXEL_M = vec2(1.2, 4);
    const vec3 ROAD = vec3(0.15, 0.14, 0.125);
    const float TOWN_ROUGHNESS = 0.5;
    float far = smoothstep_any(ROOFS_PIXEL_M, length(position_height.xyz) * light.pixel_rad);
    vec3 colour = mix(BARE_GROUND, roof_colour(climate.x), far);
    Paving town = Paving(colour, min(mix(BARE_SPREAD, 1.0, far) * use.g, 1.0), TOWN_ROUGHNESS, 0.0);
    return over(Paving(ROAD, use.r * (1.0 - ways_shown), ROAD_ROUGHNESS, 0.0), town);
}

// Adds the ways and the towns to a point of the ground. `use` is the pages' land use.
GroundPoint with_ways_and_towns(GroundPoint point, Footprint at, vec4 use) {
    // A way whose red is below this is a stream.
    const float STREAM_RED = 0.03;
    // A photo whose texels are this small shows the roads and the roofs itself.
    const vec2 SHARP_TEXEL_M = vec2(2.5, 1.2);
    float ways_shown;
    bool is_stream;
    Paving ways = way_paving(at, ways_shown, is_stream);
    if (ways.cover + use.r + use.g == 0.0) {
        return point;
    }
    // A stream's paint must stop at a lake or the sea, and not run across it.
    ways.cover *= is_stream ? 0.0 : ways.colour.r < STREAM_RED ? 1.0 - point.water_share : 1.0;
    Paving town = distant_town(use, ways_shown);
    town.cover *= 1.0 - point.water_share;
    Paving built = over(ways, town);
    float photo_share = point.photo.a * light.is_photographed;
    float finest_texel_m = point.texel_m.x * exp2(min(at.level - float(frame.colour_depth), 0.0));
    built.cover *= 1.0 - photo_share * smoothstep_any(SHARP_TEXEL_M, finest_texel_m);
    point.paving = over(point.paving, built);
    point.water_share = is_stream && photo_share == 0.0 && HAS_WETNESS ? 1.0 : point.water_share;
    return point;
}

// The share of the pixel that is water, but for any paving over that. A frame in batches has discarded some pixels by
// now, and so has no derivatives to smooth its shores by.
float open_water_share(float height_m, float wetness) {
    if (IS_BATCHED) {
        return float(is_under_the_sea(height_m, wetness) || HAS_WETNESS && wetness > LAKE_ABOVE);
    }
    return water_coverage(height_m, wetness);
}

// The pixel's colour in the two shadings that read pages.
vec3 textured() {
    Footprint at = footprint(grid, dFdx(grid_at_centre), dFdy(grid_at_centre), 1.0 / gl_FragCoord.w);
    if (IS_BATCHED && !batch_owns(at.grid)) {
        discard;
    }
    PageRequest request = PageRequest(HAS_IMAGERY, true, true, HAS_LAND, vec2(0), vec2(0));
    request.photo_offset = GROUND_DETAIL && HAS_IMAGERY ? domain_warp(at, frame.colour_depth) : vec2(0);
    request.land_offset = GROUND_DETAIL && HAS_LAND ? domain_warp(at, frame.land_depth) : vec2(0);
    PageSamples pages = sample_pages(at, request);
    if (SHADING == PHOTO) {
        vec3 tint = height_tint(position_height.w, pages.normal);
        return scorched(pages.photo.rgb + (1.0 - pages.photo.a) * tint, scorch());
    }

    GroundPoint point;
    point.position = position_height.xyz;
    point.height_m = shaded_height_m();
    point.grid = at.grid;
    point.axes = tangent_frame(east, up);
    point.normal = pages.normal;
    point.photo = pages.photo;
    point.texel_m = ldexp(vec2(root_texel_m()), -pages.finest);
    point.horizon = OPEN_HORIZON;
    point.burnt = scorch();
    point.paving = runway_paving(block_runways, grid, at.along_x, at.along_y);
    point.land = Land(pages.land_colour, pages.land_use.a, pages.land_use.b * pages.land_use.b);
    point.climate = Climate(climate.x, climate.y, climate.z);
    point.water_share = open_water_share(point.height_m, pages.wetness);
    point.curved = CURVED;
    if (HAS_LAND) {
        point = with_ways_and_towns(point, at, pages.land_use);
    }
    point.water_share *= point.paving.mown > 0.0 ? 0.0 : 1.0 - point.paving.cover;
    point = flooded(point, pages.wetness);
    point.horizon = horizon_at(point.grid, point.water_share > 0.5 ? point.height_m : position_height.w);
    return shade_ground(point);
}

void main() {
    const float DARK_SQUARE = 0.05;
    vec3 colour = vec3(SHADING == BLACK ? 0 : 1);
    if (SHADING == LIT || SHADING == PHOTO) {
        colour = textured();
    } else if (SHADING == CHECKER) {
        ivec2 square = ivec2(floor(frame.checker_origin + grid * frame.checkers_per_post));
        colour = vec3(((square.x ^ square.y) & 1) == 0 ? DARK_SQUARE : 1.0);
    } else if (SHADING == BLOCKS) {
        colour = block_colour;
    }
    out_colour = vec4(colour, 1);
}
