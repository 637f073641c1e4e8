#version 450
// Makes the apron's mesh from the vertex index alone: rows of quads along each side and round each corner.
#include "interface.glsl"
#include "light.glsl"
#include "surface.glsl"
#include "clipmap.glsl"
#include "apron.glsl"

layout(location = 0) out vec4 out_position_height;
layout(location = 1) out vec2 out_grid;
layout(location = 2) out vec3 out_east;
layout(location = 3) out vec3 out_up;

const ivec2 QUAD[6] = ivec2[](ivec2(0, 0), ivec2(0, 1), ivec2(1, 0), ivec2(1, 0), ivec2(0, 1), ivec2(1, 1));
const vec2 CORNERS[5] = vec2[](vec2(0, 0), vec2(1, 0), vec2(1, 1), vec2(0, 1), vec2(0, 0));

void main() {
    // The first row reaches this share of the way to the terrain's middle, and slopes down at this gradient.
    const float TUCK_SHARE = 0.03;
    const float TUCK_GRADIENT = 0.25;
    // A row's distance from the edge grows as its number to this power.
    const float ROW_SPACING_POWER = 1.4;
    int quad = gl_VertexIndex / 6;
    int side = quad / ROWS / (SIDE_COLUMNS + CORNER_COLUMNS);
    ivec2 vertex = ivec2(quad / ROWS % (SIDE_COLUMNS + CORNER_COLUMNS), quad % ROWS) + QUAD[gl_VertexIndex % 6];
    vec2 on_edge = mix(CORNERS[side], CORNERS[side + 1], float(min(vertex.x, SIDE_COLUMNS)) / float(SIDE_COLUMNS));
    float turn = float(max(vertex.x - SIDE_COLUMNS, 0)) / float(CORNER_COLUMNS);
    vec2 along = CORNERS[side + 1] - CORNERS[side];
    vec2 outward = normalize(mix(vec2(along.y, -along.x), along, turn));
    vec2 grid = mix(frame.extent.xy, frame.extent.zw, on_edge);
    float height_m;
    if (vertex.y == 0) {
        // The first row is tucked under the terrain, whose edge has different vertices and would leave cracks.
        vec2 inner = mix(frame.extent.xy, frame.extent.zw, mix(on_edge, vec2(0.5), TUCK_SHARE));
        float drop_m = TUCK_GRADIENT * length((inner - grid) * light.noise_m_per_post);
        height_m = min(clipmap_height_m(0, grid), clipmap_height_m(0, inner)) - drop_m;
        grid = inner;
    } else {
        grid += outward * apron_posts() * pow(float(vertex.y - 1) / float(ROWS - 1), ROW_SPACING_POWER);
        height_m = apron_height_m(grid);
    }
    LocalPoint point = grid_to_local(grid, height_m);
    gl_Position = frame.local_to_clip * vec4(point.position, 1);
    out_position_height = vec4(point.position, height_m);
    out_grid = grid;
    out_east = point.east;
    out_up = point.up;
}
