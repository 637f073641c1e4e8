// What every lit shader has in common. `lighting/mod.rs` describes `light`, and `frame/uniforms.rs` `frame`.

const float PI = 3.14159265;
// How deep the sea is taken to be where nothing says otherwise.
const float OPEN_SEA_M = 150.0;

float eye_height_m() {
    return frame.eye_height_m.x + frame.eye_height_m.y;
}

float luminance(vec3 colour) {
    return dot(colour, vec3(0.2126, 0.7152, 0.0722));
}

// Like `smoothstep`, it goes from 0 at `from` to 1 at `to`, but `to` may be the smaller.
float smoothstep_any(float from, float to, float value) {
    float share = clamp((value - from) / (to - from), 0.0, 1.0);
    return share * share * (3.0 - 2.0 * share);
}

// Bits that are unrelated from cell to cell.
uint scramble(uvec2 cell) {
    uint bits = cell.x * 0x9e3779b1u ^ cell.y * 0x85ebca77u;
    bits = (bits ^ bits >> 15) * 0x2c1b3c6du;
    return bits ^ bits >> 13;
}

// Dithered opacity needs no sorting.
float dither_threshold(vec2 pixel) {
    return fract(dot(floor(pixel), vec2(0.7548777, 0.5698403))) * 0.98 + 0.01;
}

bool is_thermal() {
    return light.sensor == WHITE_HOT || light.sensor == BLACK_HOT;
}

// What the scene's colour holds for a pixel: its radiance times the exposure, which half precision has room for by
// day and by night. For a thermal sensor it holds the warmth instead, from 0 for a clear sky to 1 for a fire.
vec3 scene_value(vec3 radiance, float exposure, float warmth) {
    const float BRIGHTEST = 6e4;
    return is_thermal() ? vec3(warmth) : min(radiance * exposure, BRIGHTEST);
}
