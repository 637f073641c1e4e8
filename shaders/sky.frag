#version 450
#include "frame.glsl"
#include "lighting.glsl"

layout(location = 0) in vec2 clip;
layout(location = 0) out vec4 out_colour;

void main() {
    out_colour = vec4(sky(normalize((frame.clip_to_ray * vec4(clip, 1, 0)).xyz)), 1);
}
