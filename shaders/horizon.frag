#version 450
// For each post of a window: how high the ground stands between it and the sun, and how shut in it is.
// The answer depends on the post and the sun alone, so it does not change as the windows follow the eye.
#include "frame.glsl"
#include "light.glsl"
#include "surface.glsl"
#include "windows.glsl"

layout(push_constant) uniform Drawn { int window; };

// `Horizon`
layout(location = 0) out vec4 out_horizon;

// Each step toward the sun goes this much farther than the last.
const float GROWTH = 1.1;
// A horizon this far under the sun, as a slope, casts no part of a shadow.
const float CLEARANCE = 0.08;

vec2 grid;
float height_m, cell_m, stride;

// How far the ground rises above this post's level, so many cells along a bearing. Farther ground comes from coarser
// windows, each of which is sure to reach it.
float rise_m(vec2 bearing, float cells) {
    int coarser = cells < WINDOW_MARGIN ? 0 : int(ceil(log2(cells / (0.5 * WINDOW_CELLS) + 1.0)));
    vec2 there = grid + bearing * cells * stride;
    float distance_m = cells * cell_m, drop_m = frame.earth_radius_m > 0.0 ? distance_m * distance_m / (2.0 * frame.earth_radius_m) : 0.0;
    float there_m = window_height_m(max(window - coarser, 0), there);
    bool on_terrain = there == clamp(there, frame.extent.xy, frame.extent.zw);
    return (on_terrain ? there_m : min(there_m, height_m)) - height_m - drop_m;
}

void main() {
    stride = light.windows[window].step;
    vec2 unclamped = light.windows[window].corner + mod(floor(gl_FragCoord.xy), WINDOW_CELLS + 1.0) * stride;
    bool wanted = all(lessThanEqual(unclamped, frame.extent.zw + stride));
    grid = min(unclamped, frame.extent.zw);
    height_m = window_height_m(window, grid);
    Ground ground = place(grid, height_m);
    vec2 cells_m = post_spacing_m(grid) * stride;
    cell_m = min(cells_m.x, cells_m.y);

    vec3 sun = light.stepped_sun * mat3(ground.east, cross(ground.up, ground.east), ground.up);
    float level = max(length(sun.xy), 1e-4), sun_slope = sun.z / level;
    vec2 bearing = sun.xy / level * cell_m / cells_m;
    float steepest = sun_slope - CLEARANCE * (1.0 + sun_slope * sun_slope), crest = 0.0, shadow_m = 0.0;
    float last = wanted && sun.z > -0.1 ? min(length(frame.extent.zw - frame.extent.xy) / stride, 3e5 / cell_m) : 0.0;
    for (float cells = 1.0; cells < last && steepest * cells * cell_m < frame.heights_m.y - height_m; cells = max(cells + 1.0, cells * GROWTH)) {
        float rise = rise_m(bearing, cells), slope = rise / (cells * cell_m);
        shadow_m = max(shadow_m, rise - sun_slope * cells * cell_m);
        crest = slope > steepest ? cells : crest;
        steepest = max(steepest, slope);
    }
    // Closes in on the crest, which a long step may have passed over.
    for (float reach = 0.5 * (GROWTH - 1.0) * crest; reach > max(0.4, 0.005 * crest); reach *= 0.5) {
        vec2 cells = crest + vec2(-reach, reach);
        vec2 slopes = vec2(rise_m(bearing, cells.x), rise_m(bearing, cells.y)) / (cells * cell_m);
        float best = max(slopes.x, slopes.y);
        crest = best <= steepest ? crest : slopes.x > slopes.y ? cells.x : cells.y;
        steepest = max(steepest, best);
    }

    const int BEARINGS = 6;
    float hidden = 0.0, hollow = 0.0;
    for (int number = 0; wanted && number < BEARINGS; number++) {
        float angle = (float(number) + 0.25) * 2.0 * PI / float(BEARINGS);
        vec2 near = vec2(cos(angle), sin(angle)), far = vec2(near.y, -near.x);
        vec2 slopes = vec2(rise_m(near * cell_m / cells_m, 3.0) / 3.0, rise_m(far * cell_m / cells_m, 12.0) / 12.0) / cell_m;
        vec2 sines = slopes * inversesqrt(1.0 + slopes * slopes), above = max(sines, 0.0);
        hidden += dot(above, above) / float(BEARINGS);
        hollow += (sines.x + sines.y) / float(2 * BEARINGS);
    }
    out_horizon = vec4(steepest * inversesqrt(1.0 + steepest * steepest), height_m + shadow_m, max(1.0 - 0.8 * hidden, 0.25), hollow);
}
