#version 450
// One byte of NV12: BT.709's matrix, in limited range, with each chroma sample amid its four pixels.

#include "interface.glsl"

layout(location = 0) out float out_byte;

const vec3 LUMA = vec3(0.2126, 0.7152, 0.0722);

// The picture is stretched to the video's size, since a window may be resized.
vec3 srgb_at(vec2 pixel) {
    vec3 light = textureLod(picture, pixel / video_sizes.made_px, 0.0).rgb;
    return mix(1.055 * pow(light, vec3(1.0 / 2.4)) - 0.055, 12.92 * light, lessThan(light, vec3(0.0031308)));
}

void main() {
    vec2 place = floor(gl_FragCoord.xy);
    float chroma_row = place.y - video_sizes.made_px.y;
    if (chroma_row < 0.0) {
        out_byte = (16.0 + 219.0 * dot(srgb_at(gl_FragCoord.xy), LUMA)) / 255.0;
        return;
    }
    vec2 middle = 2.0 * vec2(floor(place.x / 2.0), chroma_row) + 1.0;
    vec3 colour = 0.25 * (srgb_at(middle - 0.5) + srgb_at(middle + 0.5) + srgb_at(middle + vec2(0.5, -0.5)) + srgb_at(middle - vec2(0.5, -0.5)));
    vec2 chroma = 0.5 * (colour.br - dot(colour, LUMA)) / (1.0 - LUMA.br);
    out_byte = (128.0 + 224.0 * (place.x < middle.x ? chroma.x : chroma.y)) / 255.0;
}
