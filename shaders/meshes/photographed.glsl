// Lights a surface that holds its own light, as photogrammetry does, in the way that imagery is lit. It needs
// `lighting.glsl`.

// The warmth of a part of the world for a thermal sensor. Dark surfaces in the sun are warmest, and leaves are cool.
float fixed_warmth(vec3 colour, vec3 lit) {
    const float USUAL = 0.36;
    const float STONE_WARMTH = 0.2;
    const float SUN_WARMTH = 0.3;
    const float PALE_REFLECTION = 0.7;
    const float LEAF_COOLING = 0.5;
    float pale = sqrt(luminance(colour));
    float leafy = clamp((colour.g - colour.r) / (colour.g + 1e-3), 0.0, 1.0);
    float absorbed = max(1.0 - PALE_REFLECTION * pale - LEAF_COOLING * leafy, 0.0);
    return USUAL + STONE_WARMTH * min(pale, 0.5) + SUN_WARMTH * luminance(lit) * absorbed;
}

// The scene's value for a point of such a surface.
vec3 light_photographed(vec3 position, vec3 normal, vec3 colour) {
    // A photo holds the shading of the high sun that it was taken under, but not that of a low one.
    const vec2 HIGH_SUN_Z = vec2(0.05, 0.45);
    // The scenery's shadows are this strong under a high sun, since the photo has most of them already.
    const float DOUBLED_SHADOW = 0.55;
    vec3 up = CURVED ? up_at(position) : vec3(0, 0, 1);
    float height_m = height_of_m(position, up);
    Daylight day = daylight(position, up, height_m, 1.0);
    // A survey's faces are small and rough, so its shading goes by a normal that leans upward.
    vec3 soft_normal = normalize(normal + 1.5 * up);
    vec2 shares = shares_past_casters(position, normal + 2.0 * light.key);
    vec3 lit = illumination(day, up, mix(1.0, shares.x, DOUBLED_SHADOW) * shares.y, 1.0);
    float as_taken = smoothstep_any(HIGH_SUN_Z, dot(up, light.sun));
    if (as_taken < 1.0) {
        float sun_share = shares.x * shares.y * sun_past_terrain(position, up, height_m);
        lit = mix(illumination(day, soft_normal, sun_share, 1.0), lit, as_taken);
    }
    lit += lamplight(position, soft_normal);
    AerialPerspective air = aerial_perspective(position, height_m, CURVED);
    return through(air, lit * colour / PICTURE_GAIN, fixed_warmth(colour, lit));
}
