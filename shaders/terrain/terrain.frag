#version 450
#include "interface.glsl"
#include "pages.glsl"
#include "ground.glsl"
#include "patterns.glsl"
#include "runway.glsl"
#include "ways.glsl"

layout(location = 0) centroid in vec4 position_height;
// With several samples, a pixel's centre may lie off an edge-on triangle, where its place would be far out. So the place
// is taken at a covered sample, and only the derivatives at the centre.
layout(location = 1) centroid in vec2 grid;
layout(location = 6) in vec2 grid_at_centre;
layout(location = 2) centroid in vec3 east;
layout(location = 3) centroid in vec3 up;
layout(location = 4) flat in uvec4 block_marks;
layout(location = 5) flat in vec3 block_colour;
layout(location = 7) flat in uint block_runways;

layout(location = 0) out vec4 out_colour;

float scorch() {
    float burnt = 0.0;
    for (int word = 0; HAS_CRATERS && word < 4; word++) {
        for (uint bits = block_marks[word]; bits != 0u; bits &= bits - 1u) {
            vec4 mark = scorch_marks[32 * word + findLSB(bits)];
            burnt = max(burnt, 1.0 - smoothstep(0.45, 1.0, length((grid - mark.xy) * mark.zw)));
        }
    }
    return burnt;
}

// Where the finest texels are magnified, reading a little aside turns their blurred edges into ragged ones.
vec2 fraying(Footprint at, int depth) {
    float texel = 1.0 / (ldexp(frame.root_pages_per_post, depth) * PAGE_TEXELS);
    float magnified = at.level - float(depth);
    if (depth < 0 || magnified <= 0.5 || WRAPS && texel * light.noise_m_per_post.y > 1e3) {
        return vec2(0);
    }
    int widest = max(int(round(log2(texel * light.noise_m_per_post.y))) - 1, -NOISE_TILE_OCTAVES);
    vec2 aside = noise(at.grid * light.noise_m_per_post, widest, float(widest) + 1.5 - magnified).yz;
    return 0.11 * min(magnified - 0.5, 1.0) * texel * aside;
}

// A triangle that is within the tolerance can still lift miles of sea above zero or, seen from above, flatten a snowy
// peak. So the height that is shaded comes from the shadows' posts, as far as the mesh leaves room for doubt.
float shaded_height_m() {
    float mesh_m = position_height.w;
    if (!SHADOWS || clipmap.count == 0) {
        return mesh_m;
    }
    vec2 grid = on_clipmap(grid);
    float finest = clamp(finest_level(grid, mesh_m), 0.0, float(clipmap.count) - 0.01);
    int fine = int(finest);
    vec2 from_middle = abs(clipmap_post(fine, grid) - 0.5 * (CLIPMAP_SIDE - 1.0));
    float coarse_m = clipmap_coastal_height_m(max(fine - 1, 0), grid);
    float posts_m = mix(coarse_m, clipmap_coastal_height_m(fine, grid), smoothstep_any(0.0, 0.6, fract(finest)));
    float distance_m = length(position_height.xyz);
    float doubt_m = 0.005 * distance_m / max(length(position_height.xy) / distance_m, 0.02);
    // A level may lag behind a fast eye.
    bool is_held = max(from_middle.x, from_middle.y) < 0.5 * (CLIPMAP_SIDE - 1.0);
    return is_held ? clamp(posts_m, mesh_m - doubt_m, mesh_m + doubt_m) : mesh_m;
}

// What the pages hold of roads and of roofs, for as far as those are not drawn one by one.
Paving distant_town(vec4 use, float ways_shown) {
    float latitude = abs(latitude_deg(up));
    vec3 roofs = latitude < 24.0 ? vec3(0.26, 0.23, 0.2) : latitude < 46.0 ? vec3(0.33, 0.23, 0.165) : vec3(0.17, 0.125, 0.105);
    float far = smoothstep_any(1.2, 4.0, length(position_height.xyz) * light.pixel_rad);
    // From close by, the ground between houses is trodden bare.
    Paving town = Paving(mix(vec3(0.18, 0.16, 0.125), roofs, far), min(mix(1.5, 1.0, far) * use.g, 1.0), 0.5, 0.0);
    return over(Paving(vec3(0.15, 0.14, 0.125), use.r * (1.0 - ways_shown), 0.4, 0.0), town);
}

// Adds what land cover and the map say.
Site mapped(Site site, Footprint at) {
    vec4 use = land_use(at);
    at.nudge = GROUND_DETAIL ? fraying(at, frame.land_depth) : vec2(0);
    site.land = Land(land_colour(at), use.a, use.b * use.b);
    float ways_shown;
    bool is_stream;
    Paving ways = way_paving(at, ways_shown, is_stream);
    // A stream runs into a lake, and not across it.
    bool is_in_water = site.wetness > LAKE_ABOVE || is_under_the_sea(site.height_m, site.wetness);
    ways.cover *= float(!is_stream && !(is_in_water && ways.colour.r < 0.03));
    Paving town = distant_town(use, ways_shown);
    town.cover *= float(!is_in_water);
    Paving made = over(ways, town);
    // A sharp photo shows its own.
    made.cover *= 1.0 - site.photo.a * light.is_photographed * smoothstep_any(2.5, 1.2, site.texel_m.x * exp2(min(at.level - float(frame.colour_depth), 0.0)));
    site.paving = over(site.paving, made);
    site.wetness = is_stream && site.photo.a * light.is_photographed == 0.0 ? 1.0 : site.wetness;
    return site;
}

vec3 textured() {
    Footprint at = footprint(grid, dFdx(grid_at_centre), dFdy(grid_at_centre), 1.0 / gl_FragCoord.w);
    if (IS_BATCHED && !batch_owns(at.grid)) {
        discard;
    }
    int finest = 0;
    int finest_normals;
    vec3 normal = ground_normal(at, finest_normals);
    at.nudge = SHADING == LIT && GROUND_DETAIL && HAS_IMAGERY ? fraying(at, frame.colour_depth) : vec2(0);
    vec4 photo = HAS_IMAGERY ? imagery(at, finest) : vec4(0);
    if (SHADING == PHOTO) {
        return scorched(photo.rgb + (1.0 - photo.a) * height_tint(position_height.w, normal), scorch());
    }
    float root_texel_m = light.noise_m_per_post.y / (frame.root_pages_per_post * PAGE_TEXELS);
    at.nudge = vec2(0);
    Site site = Site(
        position_height.xyz, shaded_height_m(), at.grid, mat3(east, cross(up, east), up), normal,
        photo, ldexp(vec2(root_texel_m), -ivec2(finest, finest_normals)), OPEN_HORIZON, scorch(),
        runway_paving(block_runways, grid, at.along_x, at.along_y), UNKNOWN_LAND, wetness_at(at), CURVED
    );
    site = flooded(HAS_LAND ? mapped(site, at) : site);
    site.horizon = horizon_at(site.grid, site.wetness > 0.0 ? site.height_m : position_height.w);
    return shade_ground(site);
}

void main() {
    vec3 colour = vec3(SHADING == BLACK ? 0 : 1);
    if (SHADING == LIT || SHADING == PHOTO) {
        colour = textured();
    } else if (SHADING == CHECKER) {
        ivec2 square = ivec2(floor(frame.checker_origin + grid * frame.checkers_per_post));
        colour = vec3(((square.x ^ square.y) & 1) == 0 ? 0.05 : 1.0);
    } else if (SHADING == BLOCKS) {
        colour = block_colour;
    }
    out_colour = vec4(colour, 1);
}
