// Gives a point of light the one triangle that `light_point.frag` shades.

// In pixels from its middle.
layout(location = 0) out vec2 out_offset;
layout(location = 1) flat out vec3 out_colour;
// The scene's value at the middle of its core, its glare and its halo.
layout(location = 2) flat out vec3 out_peaks;
// The width of each of those, and the radius at which all have ended.
layout(location = 3) flat out vec4 out_widths;

// A narrower core would twinkle as it crossed pixels.
const float CORE_PX = 0.62;
// A value that a screen does not show.
const float UNSEEN = 0.0006;

// Where a direction is in the picture, from -1 to 1.
vec2 project(vec3 position) {
    vec4 clip = frame.local_to_clip * vec4(position, 1);
    return clip.xy / max(clip.w, 1e-6);
}

void hide_point() {
    gl_Position = vec4(2, 2, 0, 1);
}

// `depth` is 1 to be in front of everything, and 0 to be behind.
void draw_point(vec2 middle, float depth, vec3 colour, vec3 peaks, vec3 widths_px) {
    const vec2 CORNERS[3] = vec2[](vec2(0, 2), vec2(-1.7321, -1), vec2(1.7321, -1));
    vec3 shown = max(peaks / UNSEEN, 1.0);
    vec3 radii_px = widths_px * min(vec3(sqrt(2.0 * log(shown.x)) + 0.3, pow(shown.y, 0.33) - 1.0, log(shown.z)), vec3(6, 12, 5));
    float radius_px = max(radii_px.x, max(radii_px.y, radii_px.z));
    out_offset = CORNERS[gl_VertexIndex % 3] * radius_px;
    out_colour = colour;
    out_peaks = peaks;
    out_widths = vec4(widths_px, radius_px);
    gl_Position = vec4(middle + out_offset * 2.0 / light.drawn_size_px, depth, 1);
}
