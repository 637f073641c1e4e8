#version 450
// For each post of a level: how high the ground stands between it and the sun, and how shut in it is.
// The answer depends on the post and the sun alone, so it does not change as the levels follow the eye.
#include "interface.glsl"
#include "light.glsl"
#include "surface.glsl"
#include "clipmap.glsl"

layout(local_size_x = GROUP_SIDE, local_size_y = GROUP_SIDE) in;

// A horizon that is this far under or over the sun, in radians, leaves no doubt.
const float CLEARANCE = 0.06;

// The post, and the cells of its level: their narrower side, and their width in grid coordinates.
vec2 grid;
float height_m, cell_m, stride;

// How far a height, so many cells away, rises above the post's level.
float rise_m(float there_m, float cells) {
    float distance_m = cells * cell_m;
    return there_m - height_m - (CURVED ? distance_m * distance_m / (2.0 * frame.earth_radius_m) : 0.0);
}

// Farther ground comes from coarser levels, each of which is sure to reach it.
int level_at(float cells) {
    int level = max(drawn.level - (cells < CLIPMAP_MARGIN ? 0 : 1 + findMSB(int(cells / (0.5 * CLIPMAP_CELLS)) + 1)), 0);
    return level == drawn.level ? drawn.entry : level;
}

float slope_to(int source, vec2 bearing, float cells) {
    vec2 there = clamp(grid + bearing * cells * stride, frame.extent.xy, frame.extent.zw);
    return rise_m(clipmap_height_m(source, there), cells) / (cells * cell_m);
}

// The slope of the horizon under the sun, and how high over the post the shadow reaches. It leaps over ground whose
// ceiling is too low to matter, and visits every post of the rest, so that not even a thin wall is missed.
vec2 toward_sun(vec2 bearing, float sun_slope, float last) {
    float doubt = CLEARANCE * (1.0 + sun_slope * sun_slope);
    float steepest = -1e3;
    float crest = 0.0;
    float shadow_m = 0.0;
    // Ground under this slope does not matter.
    float bar = sun_slope - doubt;
    for (float start = 0.0; start < last && bar * start * cell_m < frame.heights_m.y - height_m;) {
        int source = level_at(start);
        float post = clipmap.levels[source].step / stride;
        float end = start + CEILING_CELLS * post;
        float ceiling_m = rise_m(clipmap_ceiling_m(source, grid + bearing * stride * 0.5 * (start + end)), start);
        float pace = post * (steepest > sun_slope + doubt ? 4.0 : 1.0);
        for (float cells = start + pace; cells <= min(end, last) && ceiling_m > min(bar * cells, bar * end) * cell_m; cells += pace) {
            float slope = slope_to(source, bearing, cells);
            shadow_m = max(shadow_m, (slope - sun_slope) * cells * cell_m);
            crest = slope > steepest ? cells : crest;
            steepest = max(steepest, slope);
            bar = max(bar, slope);
        }
        start = end;
    }
    // Closes in on the crest, which lies between two steps.
    int source = level_at(crest - 0.5);
    for (float reach = 0.5; reach > 0.05 && crest > 1.0; reach *= 0.5) {
        vec2 cells = crest + vec2(-reach, reach) * clipmap.levels[source].step / stride;
        vec2 slopes = vec2(slope_to(source, bearing, cells.x), slope_to(source, bearing, cells.y));
        crest = max(slopes.x, slopes.y) <= steepest ? crest : slopes.x > slopes.y ? cells.x : cells.y;
        steepest = max(steepest, max(slopes.x, slopes.y));
    }
    return vec2(max(steepest, bar), shadow_m);
}

void main() {
    ivec2 post = ivec2(gl_GlobalInvocationID.xy) + ivec2(0, drawn.first_row);
    if (max(post.x, post.y) > int(CLIPMAP_CELLS)) {
        return;
    }
    stride = clipmap.levels[drawn.entry].step;
    vec2 unclamped = clipmap.levels[drawn.entry].corner + vec2(post) * stride;
    bool wanted = all(lessThanEqual(unclamped, frame.extent.zw + stride));
    grid = min(unclamped, frame.extent.zw);
    height_m = clipmap_height_m(drawn.entry, grid);
    // Shadows fall on the sea, and not on its bed. Ground that may be dry is left where it is.
    height_m = SEA && height_m < (HAS_WETNESS ? -450.0 : 0.0) ? 0.0 : height_m;
    Ground ground = place(grid, height_m);
    vec2 cells_m = post_spacing_m(grid) * stride;
    cell_m = min(cells_m.x, cells_m.y);

    vec3 sun = light.stepped_key * mat3(ground.east, cross(ground.up, ground.east), ground.up);
    float level = max(length(sun.xy), 1e-4);
    vec2 bearing = sun.xy / level * cell_m / cells_m;
    vec2 to_edge = mix(grid - frame.extent.xy, frame.extent.zw - grid, greaterThan(bearing, vec2(0))) / max(abs(bearing) * stride, 1e-6);
    vec2 sunward = toward_sun(bearing, sun.z / level, wanted && sun.z > -0.1 ? min(min(to_edge.x, to_edge.y), 3e5 / cell_m) : 0.0);

    const int BEARINGS = 6;
    float hidden = 0.0;
    float hollow = 0.0;
    for (int number = 0; wanted && number < BEARINGS; number++) {
        float angle = (float(number) + 0.25) * 2.0 * PI / float(BEARINGS);
        vec2 near = vec2(cos(angle), sin(angle));
        vec2 far = vec2(near.y, -near.x);
        vec2 slopes = vec2(slope_to(drawn.entry, near * cell_m / cells_m, 3.0), slope_to(drawn.entry, far * cell_m / cells_m, 12.0));
        vec2 sines = slopes * inversesqrt(1.0 + slopes * slopes);
        vec2 above = max(sines, 0.0);
        hidden += dot(above, above) / float(BEARINGS);
        hollow += (sines.x + sines.y) / float(2 * BEARINGS);
    }
    // As `Horizon` has them.
    vec4 horizon = vec4(sunward.x * inversesqrt(1.0 + sunward.x * sunward.x), height_m + sunward.y, max(1.0 - 0.8 * hidden, 0.25), hollow);
    imageStore(out_horizon_maps, post + ivec2(0, clipmap.levels[drawn.entry].layer * (CLIPMAP_CELLS + 1.0)), horizon);
}
