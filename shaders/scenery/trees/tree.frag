#version 450
#include "interface.glsl"
#include "lighting.glsl"
#include "foliage.glsl"
#include "patterns.glsl"

layout(location = 0) in vec2 corner;
layout(location = 1) in vec4 outward;
layout(location = 2) in vec3 probe;
layout(location = 3) flat in vec4 sprite;
layout(location = 4) flat in vec3 sun;
layout(location = 5) flat in vec3 sky_light;
layout(location = 6) flat in vec3 air;

layout(location = 0) out vec4 out_colour;

void main() {
    vec2 leaves = leaves_at(vec4(corner, sprite.xy));
    vec2 blur = fwidth(corner) + 1e-4;
    if (leaves.y < LEAST_COVER) {
        discard;
    }
    float brightness = sprite.x < 0.0 ? 1.0 + 0.35 * streaks(corner, blur, vec2(0.16, 0.3)) : 2.0 * leaves.x;
    // Leaves face every way, and let light through.
    float facing = clamp(0.38 + 0.55 * dot(normalize(outward.xyz), light.key), 0.06, 1.0);
    // From afar a wood is lit as its hillside is, since its trees shade each other.
    facing = mix(facing, CANOPY_SHADE * sprite.z * (0.6 + 0.7 * facing), 0.25 + 0.75 * sprite.w);
    float open = mix(0.55, 1.0, clamp(outward.w, 0.0, 1.0));
    // Some sun filters through, and the lower boughs get less of it.
    float sun_share = mix(0.2, 1.0, sun_past_entities(probe, light.key)) * mix(0.45, 1.25, smoothstep_any(0.35, 1.0, outward.w));
    out_colour = vec4(air + brightness * (sun * facing * sun_share + sky_light * open), 1);
}
