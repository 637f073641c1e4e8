// Reads the two images that `cloud_march.comp` writes: the clouds' colour, and the span of distances that they fill.

// A distance in the span's image is stored as its logarithm divided by this, and premultiplied by the opacity.
const float CLOUD_SPAN_OCTAVES = 16.0;

// The clouds that lie between the eye and a surface.
struct CloudsInFront {
    // The scene's value for the clouds, premultiplied, with their opacity in alpha.
    vec4 colour;
    // The distance at which the clouds begin.
    float front_m;
};

// Where a pixel lies in the march's images.
vec2 cloud_uv(vec2 pixel) {
    return (0.5 * pixel + 0.5) / vec2(textureSize(cloud_colour, 0));
}

// The scene's value for all the clouds at a pixel, premultiplied, with their opacity in alpha.
vec4 cloud_colour_at(vec2 pixel) {
    return textureLod(cloud_colour, cloud_uv(pixel), 0.0);
}

// The clouds in front of a surface that is seen at a pixel, `distance_m` away.
CloudsInFront clouds_in_front(vec2 pixel, float distance_m) {
    if (!CLOUDS) {
        return CloudsInFront(vec4(0), 0.0);
    }
    // The surface is taken to be farther by this factor, since the span is stored only in half precision.
    const float ROUNDING_ALLOWANCE = 1.02;
    const float LEAST_TRANSMITTANCE = 0.005;
    vec4 colour = cloud_colour_at(pixel);
    vec3 span = textureLod(cloud_span, cloud_uv(pixel), 0.0).xyz;
    vec2 span_m = exp2(CLOUD_SPAN_OCTAVES * span.xy / max(span.z, 1e-4)) - 1.0;
    float share = clamp((ROUNDING_ALLOWANCE * distance_m - span_m.x) / max(span_m.y - span_m.x, 1.0), 0.0, 1.0);
    float opacity = share < 1.0 ? 1.0 - pow(max(1.0 - colour.a, LEAST_TRANSMITTANCE), share) : colour.a;
    return CloudsInFront(colour * opacity / max(colour.a, 1e-4), span_m.x);
}

// The pixel at which a position is seen, or the nearest one in the picture.
vec2 pixel_of(vec3 position) {
    vec4 clip = frame.local_to_clip * vec4(position, 1);
    return clamp(0.5 + 0.5 * clip.xy / max(clip.w, 1e-3), 0.0, 1.0) * light.drawn_size_px;
}
