#version 450
// Gathers all that is known of the terrain under a pixel, and shades it.
#include "interface.glsl"
#include "pages.glsl"
#include "ground.glsl"
#include "shore.glsl"
#include "surf.glsl"
#include "waves.glsl"
#include "patterns.glsl"
#include "runway.glsl"
#include "stored_ground.glsl"
#include "baked_pages.glsl"
#include "footprints.glsl"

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

// The share of the pixel that is water, but for any paving over that. A frame in batches has discarded some pixels by
// now, and so has no derivatives to smooth its shores by.
float open_water_share(float height_m, float wetness) {
    if (IS_BATCHED) {
        return float(is_under_the_sea(height_m, wetness) || HAS_WETNESS && wetness > LAKE_ABOVE);
    }
    return water_coverage(height_m, wetness);
}

// What is known of the pixel's point of the ground before any page is read.
GroundPoint bare_point(Footprint at) {
    GroundPoint point;
    point.position = position_height.xyz;
    point.height_m = position_height.w;
    point.grid = at.grid;
    point.axes = tangent_frame(east, up);
    point.burnt = scorch();
    point.paving = runway_paving(block_runways, grid, at.along_x, at.along_y);
    point.climate = Climate(climate.x, climate.y, climate.z);
    point.water_share = 0.0;
    point.curved = CURVED;
    return point;
}

// Adds all that the database holds to a bare point.
GroundPoint stored_point(GroundPoint point, Footprint at) {
    PageSamples pages = ground_pages(at, vec2(0));
    point = with_pages(point, pages);
    point.height_m = shaded_height_m();
    point.water_share = open_water_share(point.height_m, pages.wetness);
    if (HAS_LAND) {
        point = with_ways_and_towns(point, at, pages.land_use, length(point.position) * light.pixel_rad);
    }
    point.water_share *= point.paving.mown > 0.0 ? 0.0 : 1.0 - point.paving.cover;
    return flooded(point, pages.wetness);
}

// The scene's value for the pixel. Its alpha is one less the gloss, which the reflections of lights are blended by.
vec4 lit(Footprint at) {
    // The waves' mesh takes over from the level sea beyond this share of their height, so the two overlap a little.
    const float LEAST_WAVE_SHARE = 0.004;
    GroundPoint point = bare_point(at);
    BakedGround baked;
    // A runway's paint stays out of the pages, since it must be sharp at any angle.
    bool is_baked = IS_BAKED && !IS_BATCHED && look_up_baked(at, point.paving.cover + point.paving.mown > 0.0, baked);
    if (!is_baked) {
        point = stored_point(point, at);
    }
    point.horizon = horizon_at(point.grid, point.water_share > 0.5 ? point.height_m : position_height.w);
    GroundMaterial material;
    if (is_baked) {
        point.land = Land(vec4(0), baked.canopy, baked.glow, 0.0);
        point.paving.sealed = baked.sealed;
        material = land_material(point, baked.dry, 0.0, sqrt(at.size.x * at.size.y) * light.noise_m_per_post.y);
    } else {
        material = ground_material(point);
    }
    bool is_sea = HAS_WAVES && point.water_share > 0.0 && point.height_m < SEA_ROUNDING_M;
    if (is_sea) {
        material.foam = max(material.foam, surf(point, material.pixel_m));
    }
    bool may_have_waves = !IS_BACKDROP && is_sea && point.water_share == 1.0;
    if (may_have_waves && wave_share(point.grid, length(point.position)) > LEAST_WAVE_SHARE) {
        discard;
    }
    return vec4(light_ground(point, material), 1.0 - material.gloss);
}

vec3 photo(Footprint at) {
    PageSamples pages = ground_pages(at, vec2(0));
    vec3 tint = height_tint(position_height.w, pages.normal);
    return scorched(pages.photo.rgb + (1.0 - pages.photo.a) * tint, scorch());
}

// The pixel's colour in the two shadings that read pages.
vec4 textured() {
    Footprint at = footprint(grid, dFdx(grid_at_centre), dFdy(grid_at_centre), 1.0 / gl_FragCoord.w);
    if (IS_BATCHED && !batch_owns(at.grid)) {
        discard;
    }
    return SHADING == PHOTO ? vec4(photo(at), 1) : lit(at);
}

// The pixel's colour in the shadings that read no pages.
vec3 untextured() {
    const float DARK_SQUARE = 0.05;
    if (SHADING == CHECKER) {
        ivec2 square = ivec2(floor(frame.checker_origin + grid * frame.checkers_per_post));
        return vec3(((square.x ^ square.y) & 1) == 0 ? DARK_SQUARE : 1.0);
    }
    return SHADING == BLOCKS ? block_colour : vec3(SHADING == BLACK ? 0 : 1);
}

void main() {
    out_colour = SHADING == LIT || SHADING == PHOTO ? textured() : vec4(untextured(), 1);
    // This comes last, so that the pixels beside a footprint have their derivatives.
    if (is_surveyed(grid) != IS_BACKDROP) {
        discard;
    }
}
