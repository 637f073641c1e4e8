// The apron is a made-up slope that leads from the database's edge down to the plain. Its shape is the terrain's,
// mirrored in the edge and flattened with distance. It is only drawn: no query knows of it.

// The apron's width in posts, east and north.
vec2 apron_posts() {
    return light.apron_m / light.noise_m_per_post;
}

// Reflects a point of the apron in the terrain's edge, to the point of the terrain that it copies.
vec2 mirrored(vec2 grid) {
    return clamp(2.0 * clamp(grid, frame.extent.xy, frame.extent.zw) - grid, frame.extent.xy, frame.extent.zw);
}

// How much of the terrain's height the apron keeps at a point: from 1 at the edge to 0 on the plain.
float apron_share(vec2 grid) {
    return smoothstep_any(1.0, 0.0, length((grid - clamp(grid, frame.extent.xy, frame.extent.zw)) / apron_posts()));
}

float apron_height_m(vec2 grid) {
    float mirrored_m = clipmap_height_m(0, mirrored(grid));
    float share = apron_share(grid);
    return mix(light.floor_m - (SEA ? OPEN_SEA_M : 0.0), mirrored_m, share);
}
