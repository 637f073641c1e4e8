#version 450
#include "frame.glsl"

layout(push_constant) uniform Eye { mat3 world_to_local; };

// `Vertex`
layout(location = 0) in vec3 position;
layout(location = 1) in vec3 normal;
layout(location = 2) in vec3 texel;
layout(location = 3) in vec4 colour;
// `Instance`. Its rows arrive as columns, so it multiplies from the right.
layout(location = 4) in mat3x4 to_world;
layout(location = 7) in vec4 tint;
layout(location = 8) in float glow;

layout(location = 0) out vec3 out_position;
layout(location = 1) out vec3 out_normal;
layout(location = 2) out vec2 out_texel;
layout(location = 3) out vec4 out_colour;
layout(location = 4) flat out vec2 out_layer_glow;

vec4 linear(vec4 srgb) {
    vec3 curve = pow((srgb.rgb + 0.055) / 1.055, vec3(2.4));
    return vec4(mix(curve, srgb.rgb / 12.92, lessThan(srgb.rgb, vec3(0.04045))), srgb.a);
}

void main() {
    out_position = world_to_local * (vec4(position, 1) * to_world);
    out_normal = world_to_local * (vec4(normal, 0) * to_world);
    out_texel = texel.xy;
    out_colour = linear(colour) * linear(tint);
    out_layer_glow = vec2(texel.z, glow);
    gl_Position = frame.local_to_clip * vec4(out_position, 1);
}
