// Tells where a survey takes the place of the terrain.

bool is_surveyed(vec2 grid) {
    bool is_inside = false;
    for (int number = 0; HAS_FOOTPRINTS && number < frame.footprint_count; number++) {
        vec2 cell = (grid - frame.footprints[number].xy) * frame.footprints[number].zw;
        if (min(cell.x, cell.y) >= 0.0 && max(cell.x, cell.y) < FOOTPRINT_SIDE) {
            int bit = (number * FOOTPRINT_SIDE + int(cell.y)) * FOOTPRINT_SIDE + int(cell.x);
            is_inside = is_inside || (footprint_bits[bit >> 5] >> (bit & 31) & 1u) == 1u;
        }
    }
    return is_inside;
}
