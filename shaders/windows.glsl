// Squares of posts around the eye, each half as wide as the last: see `terrain/windows.rs`.

// The cells across a window, and those that its heights go on for on each side.
const float WINDOW_CELLS = 512.0, WINDOW_MARGIN = 64.0;

layout(set = 0, binding = 12) uniform sampler2DArray window_heights;

float window_height_m(int number, vec2 grid) {
    vec2 post = (grid - light.windows[number].corner) / light.windows[number].step;
    return textureLod(window_heights, vec3((post + WINDOW_MARGIN + 0.5) / (WINDOW_CELLS + 2.0 * WINDOW_MARGIN + 1.0), number), 0.0).r;
}
