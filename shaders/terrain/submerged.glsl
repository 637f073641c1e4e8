// Tells what lies under the sea. It needs `pages.glsl` and `ground.glsl`.

bool is_submerged(vec3 position) {
    vec3 up = CURVED ? up_at(position) : vec3(0, 0, 1);
    float height_m = height_of_m(position, up);
    if (!SEA || height_m > -0.1 - 2e-4 * length(position)) {
        return false;
    }
    vec2 grid = grid_under(position, up);
    bool is_beyond = grid != clamp(grid, frame.extent.xy, frame.extent.zw);
    return is_under_the_sea(height_m, is_beyond ? 0.5 : wetness_at(Footprint(grid, vec2(0), vec2(0), float(PAGE_LEVELS), vec2(0))));
}
