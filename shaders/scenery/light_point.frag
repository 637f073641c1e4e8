#version 450
// Shades a point of light: its Gaussian core, the glare round it in the eye, and its halo in haze. `light_point.glsl`
// describes the inputs.

layout(location = 0) in vec2 offset;
layout(location = 1) flat in vec3 colour;
layout(location = 2) flat in vec3 peaks;
layout(location = 3) flat in vec4 widths;

layout(location = 0) out vec4 out_colour;

// Lights that pile up in a pixel tend to this value and no more, so that they keep their colour.
const float BRIGHTEST = 2.5;
// Far from its middle, glare falls as the square of the distance to this power.
const float GLARE_POWER = -1.5;

void main() {
    float away_px = length(offset);
    vec3 away = away_px / widths.xyz;
    float window = clamp(1.0 - away_px * away_px / (widths.w * widths.w), 0.0, 1.0);
    float core = peaks.x * exp(-0.5 * away.x * away.x);
    float glare = peaks.y * pow(1.0 + away.y * away.y, GLARE_POWER);
    float halo = peaks.z * exp(-away.z);
    float cover = 1.0 - exp(-(core + (glare + halo) * window) / BRIGHTEST);
    out_colour = vec4(BRIGHTEST * colour, 1) * cover;
}
