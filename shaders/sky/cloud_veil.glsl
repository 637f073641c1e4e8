// Reads what `cloud_march.comp` found.

struct CloudVeil {
    // Premultiplied, with the opacity.
    vec4 colour;
    // The distance at which it begins.
    float front_m;
};

// The clouds in front of something that is so far away, at a pixel.
CloudVeil cloud_veil(vec2 pixel, float distance_m) {
    if (!CLOUDS) {
        return CloudVeil(vec4(0), 0.0);
    }
    vec2 place = (0.5 * clamp(pixel, vec2(0), light.drawn_size_px) + 0.5) / vec2(textureSize(cloud_colour, 0));
    vec4 colour = textureLod(cloud_colour, place, 0.0);
    vec3 span = textureLod(cloud_span, place, 0.0).xyz;
    vec2 span_m = exp2(16.0 * span.xy / max(span.z, 1e-4)) - 1.0;
    // The allowance is for the precision that the distances are kept in.
    float share = clamp((1.02 * distance_m - span_m.x) / max(span_m.y - span_m.x, 1.0), 0.0, 1.0);
    float opacity = share < 1.0 ? 1.0 - pow(max(1.0 - colour.a, 0.005), share) : colour.a;
    return CloudVeil(colour * opacity / max(colour.a, 1e-4), span_m.x);
}

// The pixel that a position is seen at.
vec2 pixel_of(vec3 position) {
    vec4 clip = frame.local_to_clip * vec4(position, 1);
    return (0.5 + 0.5 * clip.xy / max(clip.w, 1e-3)) * light.drawn_size_px;
}
