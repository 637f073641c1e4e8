// Shades a model's surface, whether it is solid or is glass.
#include "pages.glsl"
#include "ground.glsl"
#include "submerged.glsl"
#include "material.glsl"

layout(location = 0) in vec3 position;
layout(location = 1) in vec3 vertex_normal;
layout(location = 2) in vec4 texels;
layout(location = 3) in vec4 vertex_colour;
// Metalness, roughness and the entity's opacity.
layout(location = 4) in vec3 finish;

// Surfaces have two sides, and some have no normals: take the side that is seen.
vec3 seen_normal() {
    vec3 facet = normalize(cross(dFdy(position), dFdx(position)));
    float agreement = dot(vertex_normal, facet);
    return abs(agreement) > 1e-3 ? normalize(vertex_normal) * sign(agreement) : facet;
}

// The map's axes come from how its coordinates change across the pixel, so a model needs no tangents.
vec3 mapped_normal(vec3 normal) {
    vec2 place = place_in(NORMAL_MAP, texels);
    vec3 across = cross(dFdy(position), normal);
    vec3 down = cross(normal, dFdx(position));
    float handedness = sign(dot(across, dFdx(position)));
    vec3 right = across * dFdx(place.x) + down * dFdy(place.x);
    vec3 up = -across * dFdx(place.y) - down * dFdy(place.y);
    vec3 bump = 2.0 * texture(normal_map, place).xyz - 1.0;
    bump.xy *= material.normal_scale * handedness * inversesqrt(max(vec2(dot(right, right), dot(up, up)), 1e-30));
    return normalize(mat3(right, up, normal) * bump + 1e-6 * normal);
}

// What a surface gives back of the key light by mirroring it, after Trowbridge and Reitz, with a visibility by Hammon.
float highlight(vec3 normal, vec3 to_eye, vec3 between, float roughness) {
    float slope = roughness * roughness;
    float lit = max(dot(normal, light.key), 0.0);
    float seen = max(dot(normal, to_eye), 0.01);
    float aligned = max(dot(normal, between), 0.0);
    float spread = slope / (aligned * aligned * (slope * slope - 1.0) + 1.0);
    return spread * spread * lit * 0.5 / mix(2.0 * lit * seen, lit + seen, slope);
}

struct Surface {
    vec3 normal;
    vec3 colour;
    float metallic;
    float roughness;
    float occlusion;
    // As a screen shows it, at any exposure.
    vec3 glow;
    // The share of the pixel that it hides. Glass still mirrors with the whole of it.
    float cover;
};

// The scene's value for it, times its cover.
vec3 shade(Surface surface) {
    vec3 normal = surface.normal;
    vec3 to_eye = -normalize(position);
    vec3 up = CURVED ? up_at(position) : vec3(0, 0, 1);
    float height_m = height_of_m(position, up);
    Daylight day = daylight(position, up, height_m, 1.0);
    float sun = sun_past_terrain(position, up, height_m) * sun_past_entities(position, 2.0 * normal + light.key);
    // The lamp is inside its own aircraft.
    vec3 lamp = lamplight(position, normal) * smoothstep_any(10.0, 30.0, distance(position, light.lamp));
    vec3 ambient = illumination(day, normal, 0.0, 1.0) * surface.occlusion + lamp;
    vec3 lit = ambient + day.sun * sun * max(dot(normal, light.key), 0.0);

    vec3 albedo = surface.colour / PICTURE_GAIN;
    vec3 head_on = mix(vec3(0.04), albedo, surface.metallic);
    float smoothness = 1.0 - surface.roughness;
    vec3 between = normalize(to_eye + light.key);
    vec3 sun_share = mix(head_on, vec3(1), pow(1.0 - clamp(dot(between, to_eye), 0.0, 1.0), 5.0));
    vec3 sky_share = mix(head_on, max(vec3(smoothness), head_on), pow(1.0 - clamp(dot(normal, to_eye), 0.0, 1.0), 5.0));
    vec3 onward = reflect(-to_eye, normal);
    vec3 above = CLOUDS || FOG ? day.sky : sky(normalize(vec3(onward.xy, max(onward.z, 0.08)))).rgb;
    vec3 mirrored = mix(illumination(day, -up, 0.0, 1.0), above, smoothstep_any(-0.03 - surface.roughness, 0.03 + surface.roughness, dot(onward, up)));
    // Light that bounces more than once among a rough metal's facets comes out as from paint.
    float bounced = 0.6 * surface.metallic * surface.roughness * surface.roughness;
    vec3 radiance = lit * albedo * (0.96 - 0.96 * surface.metallic + bounced) * surface.cover;
    radiance += sky_share * (1.0 - bounced) * mix(ambient, mirrored * surface.occlusion, smoothness);
    radiance += sun_share * day.sun * sun * highlight(normal, to_eye, between, surface.roughness);

    AerialPerspective air = veil(position, height_m, CURVED);
    radiance = material.is_unlit == 1u ? surface.colour / air.exposure : radiance / surface.cover + surface.glow / air.exposure;
    float warmth = 0.78 + 0.14 * abs(dot(normal, to_eye)) - 0.1 * luminance(surface.colour);
    return through(air, radiance, warmth) * surface.cover;
}

// Its colour times its cover, and its cover.
vec4 model_colour() {
    vec4 colour = vertex_colour * read_map(colour_map, COLOUR_MAP, texels);
    vec4 mapped_finish = read_map(finish_map, FINISH_MAP, texels);
    vec3 normal = seen_normal();
    Surface surface = Surface(
        has_map(NORMAL_MAP) ? mapped_normal(normal) : normal,
        colour.rgb,
        finish.x * mapped_finish.b,
        max(finish.y * mapped_finish.g, 0.1),
        mix(1.0, read_map(occlusion_map, OCCLUSION_MAP, texels).r, material.occlusion_strength),
        material.emissive * read_map(emissive_map, EMISSIVE_MAP, texels).rgb,
        IS_GLASS ? colour.a : 1.0
    );
    bool is_solid = colour.a >= material.solid_alpha;
    // The sea has no depth of its own to hide a hull with.
    bool is_hidden = finish.z < dither_threshold(gl_FragCoord.xy) || IS_LIT && is_submerged(position);
    if (is_solid == IS_GLASS || surface.cover < 0.004 || is_hidden) {
        discard;
    }
    return vec4(IS_LIT ? shade(surface) : colour.rgb * surface.cover, surface.cover);
}
