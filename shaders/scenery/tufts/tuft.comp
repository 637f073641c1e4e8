#version 450
// Finds what grows or lies in one cell of a lattice round the eye, and lights it. It takes the ground's own colour.
#include "interface.glsl"
#include "pages.glsl"
#include "ground_material.glsl"
#include "patterns.glsl"
#include "runway.glsl"
#include "stored_ground.glsl"
#include "footprints.glsl"

layout(local_size_x = GROUP_SIDE, local_size_y = GROUP_SIDE) in;

// For each lattice: the share of its cells that have a plant on green ground, and a stone on soil and on scree.
const vec3 CHANCES[] = vec3[](vec3(1, 0.05, 0.3), vec3(0.75, 0.03, 0.25), vec3(0.035, 0.004, 0.08));
// For each lattice: the greatest height and radius of its plants, and the greatest radius of its stones.
const vec3 SIZES_M[] = vec3[](vec3(0.2, 0.17, 0.05), vec3(0.36, 0.3, 0.16), vec3(1.3, 1.0, 0.6));

// The height of the terrain's triangles, from the finest level of the clipmap that holds a point.
float exact_height_m(vec2 grid) {
    grid = on_clipmap(grid);
    int number = clipmap.count - 1;
    while (number > 0 && horizon_post(number, grid) != clamp(horizon_post(number, grid), 0.0, CLIPMAP_CELLS)) {
        number--;
    }
    vec2 post = clipmap_post(number, grid);
    vec2 between = (floor(post) + 1.0) / vec2(textureSize(clipmap_heights, 0).xy);
    // The corners come as north-west, north-east, south-east and south-west.
    vec4 corners_m = textureGather(clipmap_heights, vec3(between, clipmap.levels[number].layer));
    vec2 share = fract(post);
    // A cell's diagonal joins its even corner to its odd one. One that runs the other way is mirrored.
    if (((int(post.x) ^ int(post.y)) & 1) != 0) {
        corners_m = corners_m.yxwz;
        share.x = 1.0 - share.x;
    }
    float off_diagonal_m = share.x > share.y ? corners_m.z : corners_m.x;
    float nearer = min(share.x, share.y);
    float farther = max(share.x, share.y);
    return corners_m.w + farther * (off_diagonal_m - corners_m.w) + nearer * (corners_m.y - off_diagonal_m);
}

bool is_in_a_crater(vec2 grid, uint marks) {
    bool is_inside = false;
    for (uint number = 0u; number < marks; number++) {
        is_inside = is_inside || length((grid - scorch_marks[number].xy) * scorch_marks[number].zw) < 1.0;
    }
    return is_inside;
}

// All that is known of the ground under a tuft, over a width of `width_m`. Its `water_share` is 1 wherever it is wet.
GroundPoint ground_under(TuftChunk chunk, vec2 grid, LocalPoint foot, float height_m, float width_m) {
    const float FREEBOARD_M = 0.25;
    const float WET_ABOVE = 0.62;
    vec2 side = vec2(width_m / light.noise_m_per_post.y, 0);
    Footprint at = footprint(grid, side, side.yx, length(foot.position));
    PageSamples pages = ground_pages(at, vec2(0));
    GroundPoint point;
    point.position = foot.position;
    point.height_m = height_m;
    point.grid = grid;
    point.axes = tangent_frame(foot.east, foot.up);
    point.horizon = horizon_at(grid, height_m);
    point.paving = runway_paving(chunk.runways, grid, side, side.yx);
    point.climate = climate_at(latitude_deg(foot.up));
    point.water_share = float(is_under_the_sea(height_m - FREEBOARD_M, pages.wetness) || pages.wetness > WET_ABOVE);
    point = with_pages(point, pages);
    return HAS_LAND ? with_ways_and_towns(point, at, pages.land_use, width_m) : point;
}

// The kind, the height and the radius of what a cell has, on ground of this colour. An empty cell has no height.
vec3 choose_tuft(int lattice, GroundPoint point, vec3 colour, Grain grain, vec2 random) {
    const float MOWN_HEIGHT = 0.5;
    const float SHADED_CHANCE = 0.45;
    const float LEAST_CANOPY = 0.02;
    bool is_photo = point.photo.a * light.is_photographed > 0.5;
    float steepness = length(point.normal.xy);
    float open = smoothstep_any(0.25, 0.0, point.paving.cover) * smoothstep_any(CLIFF_STEEPNESS, 0.6, steepness);
    vec3 chances = CHANCES[lattice] * open;
    vec3 sizes_m = SIZES_M[lattice];

    // Bushes keep to the land that has trees, or that nothing is known of. Meadows, crops and airfields have none.
    bool is_wild = point.land.canopy > LEAST_CANOPY || point.land.colour.a < 0.5 && !is_photo;
    float plants = vegetation(colour) * mix(1.0, SHADED_CHANCE, point.land.canopy);
    float mown = point.paving.mown;
    plants *= lattice == 2 ? float(is_wild) * (1.0 - mown) : lattice == 1 ? 1.0 - 0.8 * mown : 1.0;
    if (random.x < chances.x * plants) {
        float vigour = clamp(0.7 + 0.3 * grain.middling.x + 0.25 * grain.fine.x, 0.3, 1.0) * (0.55 + 0.45 * random.y);
        float height_m = sizes_m.x * vigour * mix(1.0, MOWN_HEIGHT, point.paving.mown);
        return lattice == 2 ? vec3(BUSH, height_m, sizes_m.y * vigour) : vec3(BLADES, height_m, sizes_m.y);
    }
    int bare = bare_texture(colour, steepness, is_photo).layer;
    bool is_stony = bare == SCREE_TEXTURE || bare == ROCK_TEXTURE;
    float stones = is_stony ? chances.z : bare == SOIL_TEXTURE && !is_photo ? chances.y : 0.0;
    float radius_m = sizes_m.z * (0.3 + 0.7 * random.y * random.y);
    return vec3(STONE, 1.0 - random.x < stones * (1.0 - vegetation(colour)) ? 0.9 * radius_m : 0.0, radius_m);
}

// Fills in the light of a tuft of this colour.
Tuft lit_tuft(Tuft tuft, GroundPoint point, vec3 colour) {
    const float WARMTH = 0.36;
    const float SUN_WARMTH = 0.1;
    vec3 up = point.axes[2];
    Daylight day = daylight(point.position, up, point.height_m, length(point.position) * light.pixel_rad);
    AerialPerspective air = aerial_perspective(point.position, point.height_m, CURVED);
    vec3 gain = colour * air.transmittance * air.exposure / PICTURE_GAIN;
    vec3 toward_eye = normalize(up - normalize(point.position));
    vec3 ambient = illumination(day, up, 0.0, open_sky_share(point)) + 0.5 * lamplight(point.position, toward_eye);
    ambient += light.lights_on > 0.0 ? street_light(point.land.glow, air.exposure) : vec3(0);
    vec3 direct = day.sun * sun_above(point.horizon, dot(up, light.key));
    tuft.direct_radius.rgb = is_thermal() ? vec3(SUN_WARMTH * luminance(direct)) : gain * direct;
    tuft.ambient_kind.rgb = is_thermal() ? vec3(0) : gain * ambient;
    tuft.inscatter_seed.rgb = through(air, vec3(0), WARMTH);
    return tuft;
}

void main() {
    // A thing has its full size within this share of its lattice's reach.
    const float FULL_SHARE = 0.5;
    const float SAMPLED_WIDTH_M = 0.12;
    const vec3 BUSH_GREEN = vec3(0.07, 0.105, 0.035);
    const float MOST_WET_DARKENING = 0.3;
    const float BURYING_SNOW = 0.5;
    TuftChunk chunk = tuft_chunks[gl_GlobalInvocationID.y / CHUNK_SIDE];
    ivec2 cell = ivec2(gl_GlobalInvocationID.xy) % CHUNK_SIDE;
    uint number = gl_GlobalInvocationID.y * CHUNK_SIDE + gl_GlobalInvocationID.x;
    uint bits = hash(uvec2(hash(uvec2(chunk.first_cell + cell)), chunk.lattice));
    vec4 random = unpackUnorm4x8(bits);
    vec2 metres = chunk.corner_m + (vec2(cell) + random.xy) * chunk.cell_m;
    vec2 grid = metres / light.noise_m_per_post;
    float height_m = exact_height_m(grid);
    LocalPoint foot = grid_to_local(grid, height_m);

    float reach_m = REACH_CELLS * chunk.cell_m;
    vec2 away_m = metres - frame.eye_grid * light.noise_m_per_post;
    float growth = smoothstep_any(reach_m, FULL_SHARE * reach_m, length(vec3(away_m, foot.position.z)));
    growth *= smoothstep_any(BURYING_SNOW, 0.0, weather.snow_cover);
    tufts[number].position_height = vec4(0);
    bool is_on_the_terrain = grid == clamp(grid, frame.extent.xy, frame.extent.zw) && !is_surveyed(grid);
    if (growth == 0.0 || !is_on_the_terrain || is_in_a_crater(grid, chunk.marks)) {
        return;
    }
    GroundPoint point = ground_under(chunk, grid, foot, height_m, SAMPLED_WIDTH_M);
    vec2 known_m = known_detail_m(point);
    Grain grain = ground_grain(metres, SAMPLED_WIDTH_M, known_m.x, known_m.y);
    vec3 colour = dry_ground(point, grain, metres, PixelSize(SAMPLED_WIDTH_M, SAMPLED_WIDTH_M), known_m).colour;
    float luck = float(hash(uvec2(bits, 1)) >> 8) / 16777216.0;
    vec3 chosen = choose_tuft(chunk.lattice, point, colour, grain, vec2(luck, random.z));
    if (point.water_share > 0.0 || chosen.y == 0.0) {
        return;
    }
    colour = chosen.x == BUSH ? mix(colour, BUSH_GREEN, 0.7) : colour;
    Tuft tuft;
    tuft.position_height = vec4(foot.position, chosen.y * growth);
    tuft.direct_radius.w = chosen.z * (chosen.x == BLADES ? 1.0 : growth);
    tuft.ambient_kind.w = chosen.x;
    tuft.inscatter_seed.w = float(bits >> 12) / 1048576.0;
    tufts[number] = lit_tuft(tuft, point, colour * (1.0 - MOST_WET_DARKENING * weather.wet));
}
