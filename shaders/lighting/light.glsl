// Small functions that every lit shader uses. The uniforms `light` are described in `lighting/mod.rs`, and `frame`
// in `frame/uniforms.rs`.

const float PI = 3.14159265;
// How deep the sea is taken to be beyond the database.
const float OPEN_SEA_M = 150.0;

float eye_height_m() {
    return frame.eye_height_m.x + frame.eye_height_m.y;
}

// The luminance of a linear colour, by the weights of Rec. 709.
float luminance(vec3 colour) {
    return dot(colour, vec3(0.2126, 0.7152, 0.0722));
}

// A `smoothstep` that goes from 0 at `from` to 1 at `to`, even if `to` is the smaller.
float smoothstep_any(float from, float to, float value) {
    float share = clamp((value - from) / (to - from), 0.0, 1.0);
    return share * share * (3.0 - 2.0 * share);
}

// A `smoothstep` that goes from 0 at `edges.x` to 1 at `edges.y`, so that one constant can name both edges.
float smoothstep_any(vec2 edges, float value) {
    return smoothstep_any(edges.x, edges.y, value);
}

// A multiply-xorshift hash of two integers.
uint hash(uvec2 cell) {
    uint bits = cell.x * 0x9e3779b1u ^ cell.y * 0x85ebca77u;
    bits = (bits ^ bits >> 15) * 0x2c1b3c6du;
    return bits ^ bits >> 13;
}

// The opacity below which a pixel is discarded, for screen-door transparency, which needs no sorting.
float dither_threshold(vec2 pixel) {
    // The pattern is the R2 low-discrepancy sequence, kept clear of 0 and 1 so that those opacities are exact.
    return fract(dot(floor(pixel), vec2(0.7548777, 0.5698403))) * 0.98 + 0.01;
}

bool is_thermal() {
    return light.sensor == WHITE_HOT || light.sensor == BLACK_HOT;
}

// The value to write to the scene's colour: radiance times exposure, which fits half precision by day and by night.
// For a thermal sensor the value is the warmth instead, from 0 for a clear sky to 1 for a fire.
vec3 scene_value(vec3 radiance, float exposure, float warmth) {
    const float BRIGHTEST = 6e4;
    return is_thermal() ? vec3(warmth) : min(radiance * exposure, BRIGHTEST);
}
