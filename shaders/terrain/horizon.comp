#version 450
// Makes a clipmap level's horizon map: for each post, how high the ground stands toward the sun, and its ambient
// occlusion. The result depends on the post and the sun alone, so it does not change as the levels follow the eye.
#include "interface.glsl"
#include "light.glsl"
#include "surface.glsl"
#include "clipmap.glsl"

layout(local_size_x = GROUP_SIDE, local_size_y = GROUP_SIDE) in;

// A horizon that is this far under or over the sun gives full light or full shadow, and need not be found exactly.
const float CLEARANCE_RAD = 0.06;

// The post that this invocation works on.
vec2 grid;
float height_m;
// A cell of the post's level: its narrower side in metres, and its width in grid coordinates.
float cell_m;
float stride;

// How far ground of the height `there_m`, which is `cells` away, rises above the horizontal plane through the post.
float rise_m(float there_m, float cells) {
    float distance_m = cells * cell_m;
    return there_m - height_m - (CURVED ? distance_m * distance_m / (2.0 * frame.earth_radius_m) : 0.0);
}

// The clipmap entry to read for ground that is `cells` away. Farther ground comes from coarser levels, each of which
// is sure to reach it.
int level_at(float cells) {
    int coarser_by = cells < CLIPMAP_MARGIN ? 0 : 1 + findMSB(int(cells / (0.5 * CLIPMAP_CELLS)) + 1);
    int level = max(drawn.level - coarser_by, 0);
    return level == drawn.level ? drawn.entry : level;
}

// The slope from the post to the ground that is `cells` away on a bearing, as the clipmap entry `source` has it.
float slope_to(int source, vec2 bearing, float cells) {
    vec2 there = clamp(grid + bearing * cells * stride, frame.extent.xy, frame.extent.zw);
    return rise_m(clipmap_height_m(source, there), cells) / (cells * cell_m);
}

// Bisects for the true crest, which lies between two steps of the search. `crest` is the distance in cells of the
// steepest step, and `steepest` is its slope. Returns the slope to the true crest.
float refine_crest(vec2 bearing, float crest, float steepest) {
    const float PRECISION_POSTS = 0.05;
    int source = level_at(crest - 0.5);
    for (float reach = 0.5; reach > PRECISION_POSTS && crest > 1.0; reach *= 0.5) {
        vec2 cells = crest + vec2(-reach, reach) * clipmap.levels[source].step / stride;
        vec2 slopes = vec2(slope_to(source, bearing, cells.x), slope_to(source, bearing, cells.y));
        float steeper_cells = slopes.x > slopes.y ? cells.x : cells.y;
        crest = max(slopes.x, slopes.y) <= steepest ? crest : steeper_cells;
        steepest = max(steepest, max(slopes.x, slopes.y));
    }
    return steepest;
}

// Searches toward the sun for up to `last` cells. Returns the horizon's slope, and how far above the post the shadow
// reaches. It skips ground whose ceiling is too low to matter and visits every post of the rest, so that not even a
// thin wall is missed.
vec2 toward_sun(vec2 bearing, float sun_slope, float last) {
    // Once the post is sure to be in shadow, the search takes steps of this many posts.
    const float SHADOWED_PACE = 4.0;
    float clearance = CLEARANCE_RAD * (1.0 + sun_slope * sun_slope);
    float steepest = -1e3;
    float crest = 0.0;
    float shadow_m = 0.0;
    // Ground that is under this slope cannot change the result.
    float least_slope = sun_slope - clearance;
    float start = 0.0;
    while (start < last && least_slope * start * cell_m < frame.heights_m.y - height_m) {
        int source = level_at(start);
        float post = clipmap.levels[source].step / stride;
        float end = start + CEILING_CELLS * post;
        float ceiling_m = rise_m(clipmap_ceiling_m(source, grid + bearing * stride * 0.5 * (start + end)), start);
        float pace = post * (steepest > sun_slope + clearance ? SHADOWED_PACE : 1.0);
        float cells = start + pace;
        while (cells <= min(end, last) && ceiling_m > min(least_slope * cells, least_slope * end) * cell_m) {
            float slope = slope_to(source, bearing, cells);
            shadow_m = max(shadow_m, (slope - sun_slope) * cells * cell_m);
            crest = slope > steepest ? cells : crest;
            steepest = max(steepest, slope);
            least_slope = max(least_slope, slope);
            cells += pace;
        }
        start = end;
    }
    return vec2(max(refine_crest(bearing, crest, steepest), least_slope), shadow_m);
}

// The share of the sky that the post sees, and its concavity, from two rings of samples. `cells_m` is a cell's size
// east and north.
vec2 ambient_occlusion(vec2 cells_m, bool is_on_terrain) {
    const int BEARINGS = 6;
    const float FIRST_BEARING = 0.25;
    const float NEAR_CELLS = 3.0;
    const float FAR_CELLS = 12.0;
    const float STRENGTH = 0.8;
    const float LEAST_VISIBILITY = 0.25;
    float hidden = 0.0;
    float concavity = 0.0;
    for (int number = 0; is_on_terrain && number < BEARINGS; number++) {
        float angle = (float(number) + FIRST_BEARING) * 2.0 * PI / float(BEARINGS);
        vec2 near = vec2(cos(angle), sin(angle));
        vec2 far = vec2(near.y, -near.x);
        vec2 slopes = vec2(
            slope_to(drawn.entry, near * cell_m / cells_m, NEAR_CELLS),
            slope_to(drawn.entry, far * cell_m / cells_m, FAR_CELLS)
        );
        vec2 sines = slopes * inversesqrt(1.0 + slopes * slopes);
        vec2 above = max(sines, 0.0);
        hidden += dot(above, above) / float(BEARINGS);
        concavity += (sines.x + sines.y) / float(2 * BEARINGS);
    }
    return vec2(max(1.0 - STRENGTH * hidden, LEAST_VISIBILITY), concavity);
}

void main() {
    // No dry land on earth is lower than this.
    const float LOWEST_LAND_M = -450.0;
    // A sun whose elevation has a sine below this lights no ground.
    const float SET_SUN_Z = -0.1;
    const float LONGEST_SHADOW_M = 3e5;
    ivec2 post = ivec2(gl_GlobalInvocationID.xy) + ivec2(0, drawn.first_row);
    if (max(post.x, post.y) > int(CLIPMAP_CELLS)) {
        return;
    }
    stride = clipmap.levels[drawn.entry].step;
    vec2 unclamped = clipmap.levels[drawn.entry].corner + vec2(post) * stride;
    bool is_on_terrain = all(lessThanEqual(unclamped, frame.extent.zw + stride));
    grid = min(unclamped, frame.extent.zw);
    height_m = clipmap_height_m(drawn.entry, grid);
    // Shadows fall on the sea, and not on its bed. Ground that may be dry is left where it is.
    height_m = SEA && height_m < (HAS_WETNESS ? LOWEST_LAND_M : 0.0) ? 0.0 : height_m;
    LocalPoint point = grid_to_local(grid, height_m);
    vec2 cells_m = post_spacing_m(grid) * stride;
    cell_m = min(cells_m.x, cells_m.y);

    vec3 sun = light.stepped_key * tangent_frame(point.east, point.up);
    float sun_cosine = max(length(sun.xy), 1e-4);
    vec2 bearing = sun.xy / sun_cosine * cell_m / cells_m;
    vec2 posts_to_edge = mix(grid - frame.extent.xy, frame.extent.zw - grid, greaterThan(bearing, vec2(0)));
    vec2 cells_to_edge = posts_to_edge / max(abs(bearing) * stride, 1e-6);
    float reach_cells = min(min(cells_to_edge.x, cells_to_edge.y), LONGEST_SHADOW_M / cell_m);
    vec2 sunward = toward_sun(bearing, sun.z / sun_cosine, is_on_terrain && sun.z > SET_SUN_Z ? reach_cells : 0.0);

    // A texel holds the fields of `Horizon`, in order.
    float sunward_z = sunward.x * inversesqrt(1.0 + sunward.x * sunward.x);
    vec4 horizon = vec4(sunward_z, height_m + sunward.y, ambient_occlusion(cells_m, is_on_terrain));
    imageStore(out_horizon_maps, post + ivec2(0, clipmap.levels[drawn.entry].layer * (CLIPMAP_CELLS + 1.0)), horizon);
}
