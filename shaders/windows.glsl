// Squares of posts around the eye, each half as wide as the last: see `terrain/windows.rs`.

// The cells across a window, and those that its heights go on for on each side.
const float WINDOW_CELLS = 512.0, WINDOW_MARGIN = 64.0;
const float WINDOW_SIDE = WINDOW_CELLS + 2.0 * WINDOW_MARGIN + 1.0;
// The distance between its ceilings, whose rows follow those of its posts.
const float CEILING_CELLS = 16.0;

layout(set = 0, binding = 12) uniform sampler2DArray window_heights;

vec2 window_post(int number, vec2 grid) {
    return clamp((grid - light.windows[number].corner) / light.windows[number].step + WINDOW_MARGIN, 0.0, WINDOW_SIDE - 1.0);
}

float window_height_m(int number, vec2 grid) {
    vec2 place = (window_post(number, grid) + 0.5) / vec2(textureSize(window_heights, 0).xy);
    return textureLod(window_heights, vec3(place, number), 0.0).r;
}

// No ground is higher within half of `CEILING_CELLS`.
float window_ceiling_m(int number, vec2 grid) {
    return texelFetch(window_heights, ivec3(round(window_post(number, grid) / CEILING_CELLS) + vec2(0, WINDOW_SIDE), number), 0).r;
}
