// The colour of ground that has no imagery, from its height and slope.

vec3 ground_cover(float height_m, vec3 normal) {
    const vec3 LOWLAND = vec3(0.07, 0.14, 0.04), UPLAND = vec3(0.22, 0.20, 0.09);
    const vec3 ROCK = vec3(0.20, 0.18, 0.16), SNOW = vec3(0.80, 0.82, 0.86);
    float share = (height_m - frame.heights_m.x) / max(frame.heights_m.y - frame.heights_m.x, 600.0);
    float steepness = length(normal.xy);
    vec3 colour = mix(LOWLAND, UPLAND, smoothstep(0.15, 0.55, share));
    colour = mix(colour, ROCK, smoothstep(0.5, 0.75, max(steepness, share)));
    float snow = smoothstep(0.55, 0.65, share) * smoothstep(2000.0, 2400.0, height_m) * (1.0 - smoothstep(0.65, 0.8, steepness));
    return mix(colour, SNOW, snow);
}
