#version 450
// Places a vertex of the terrain's mesh, and geomorphs it from the edge that it splits.
#include "interface.glsl"
#include "light.glsl"
#include "surface.glsl"
#include "climate.glsl"

layout(location = 0) out vec4 out_position_height;
layout(location = 1) out vec2 out_grid;
layout(location = 2) out vec3 out_east;
layout(location = 3) out vec3 out_up;
layout(location = 4) flat out uvec4 out_marks;
layout(location = 5) flat out vec3 out_block_colour;
layout(location = 6) out vec2 out_grid_at_centre;
layout(location = 7) flat out uint out_runways;
// The fields of a `Climate`, which changes too slowly to be worth working out for each pixel.
layout(location = 8) centroid out vec3 out_climate;

out gl_PerVertex {
    invariant vec4 gl_Position;
    float gl_ClipDistance[2];
};

// How far the vertex has morphed from the edge that it splits, from 0 to 1. This must match `Metric::morph_weight`.
float morph_weight(vec3 position) {
    float error = uintBitsToFloat(error_and_radius & 0xffff0000u);
    float radius = uintBitsToFloat(error_and_radius << 16);
    float allowed = dot(position, position) - radius * radius;
    if (frame.morph_rate == 0.0 || allowed <= 0.0) {
        return 1.0;
    }
    float sideways = min(error, frame.sideways_per_m * radius * radius);
    float level = sqrt(dot(position * position, vec3(1, 1, frame.softness_sq)));
    float projected = frame.vertical * error * (level + radius);
    projected += frame.sideways * sideways * (abs(position.z) + radius);
    return clamp((projected / allowed - 1.0) * frame.morph_rate, 0.0, 1.0);
}

// The most that a vertex may have morphed, so that a block that was loaded late fades its new vertices in. A post that
// the parent block has too is not held back, and one on a side takes that side's weight.
float arrival_weight(ivec2 post) {
    bvec4 on_side = equal(post.xxyy, ivec4(0, BLOCK_CELLS, 0, BLOCK_CELLS));
    bool is_in_parent = ((post.x | post.y) & 1) == 0;
    return is_in_parent ? 1.0 : any(on_side) ? dot(side_arrival, vec4(on_side)) : arrival;
}

void main() {
    int index = int(bitfieldExtract(place_and_rise, 0, POST_INDEX_BITS));
    ivec2 post = ivec2(index % (BLOCK_CELLS + 1), index / (BLOCK_CELLS + 1));
    ivec2 from_anchor = corner_and_step.xy + post * corner_and_step.z;
    vec2 grid = vec2(from_anchor);
    // Blocks that meet on the far side of the earth count their shared posts a turn apart, and must place them alike.
    int half_turn = frame.turn_posts / 2;
    vec2 placed = vec2((from_anchor.x + half_turn & frame.turn_posts - 1) - half_turn, grid.y);
    LocalPoint ground = grid_to_local(placed, height_m);

    float weight = min(morph_weight(ground.position), arrival_weight(post));
    float rise_m = unpackHalf2x16(place_and_rise).y;
    if (weight < 1.0) {
        vec2 direction = EDGE_DIRECTIONS[bitfieldExtract(place_and_rise, POST_INDEX_BITS, 2)];
        vec2 half_edge = direction * float(corner_and_step.z << findLSB(post.x | post.y));
        vec3 one_end = grid_to_local(placed - half_edge, height_m - rise_m).position;
        vec3 other_end = grid_to_local(placed + half_edge, height_m - rise_m).position;
        ground.position = mix(0.5 * (one_end + other_end), ground.position, weight);
    }

    gl_Position = frame.local_to_clip * vec4(ground.position, 1);
    gl_Position.z = IS_BACKDROP ? 0.0 : gl_Position.z;
    // Blocks are padded past the terrain's edge only to the east and north, and that padding is clipped off.
    gl_ClipDistance[0] = frame.extent.z - grid.x;
    gl_ClipDistance[1] = frame.extent.w - grid.y;
    out_position_height = vec4(ground.position, height_m - rise_m * (1.0 - weight));
    out_grid = grid;
    out_grid_at_centre = grid;
    out_east = ground.east;
    out_up = ground.up;
    out_runways = block_runways;
    Climate climate = climate_at(latitude_deg(ground.up));
    out_climate = vec3(climate.latitude_deg, climate.tree_line_m, climate.snow_line_m);
    out_marks = block_marks;
    out_block_colour = block_colour.rgb;
}
