// Works out a model's surface at a fragment, from its vertices and its material's maps. Nothing here depends on light.
#include "material.glsl"

layout(location = 0) in vec3 position;
layout(location = 1) in vec3 vertex_normal;
layout(location = 2) in vec4 uv_sets;
layout(location = 3) in vec4 vertex_colour;
// The metallic factor, the roughness factor and the entity's opacity.
layout(location = 4) in vec3 factors;

// A smoother surface would have a highlight too small for the pixels, and so would sparkle.
const float LEAST_ROUGHNESS = 0.1;
// A vertex normal whose dot product with the face's is smaller than this is taken as missing.
const float LEAST_NORMAL_AGREEMENT = 1e-3;

// A surface in glTF's metallic-roughness model.
struct Surface {
    vec3 normal;
    vec3 colour;
    float alpha;
    float metallic;
    float roughness;
    float occlusion;
    // The emitted colour, as the screen should show it at any exposure.
    vec3 emissive;
};

// The normal on the side that the eye sees. Where the vertices have no normals, it is the face's.
vec3 visible_normal() {
    vec3 face = normalize(cross(dFdy(position), dFdx(position)));
    float agreement = dot(vertex_normal, face);
    return abs(agreement) > LEAST_NORMAL_AGREEMENT ? normalize(vertex_normal) * sign(agreement) : face;
}

// Applies the normal map. Its tangent frame comes from screen-space derivatives, so a model needs no tangents.
vec3 mapped_normal(vec3 normal) {
    vec2 uv = map_uv(NORMAL_MAP, uv_sets);
    vec3 across = cross(dFdy(position), normal);
    vec3 down = cross(normal, dFdx(position));
    float handedness = sign(dot(across, dFdx(position)));
    vec3 tangent = across * dFdx(uv.x) + down * dFdy(uv.x);
    vec3 bitangent = -across * dFdx(uv.y) - down * dFdy(uv.y);
    vec2 lengths_sq = vec2(dot(tangent, tangent), dot(bitangent, bitangent));
    vec3 bump = 2.0 * texture(normal_map, uv).xyz - 1.0;
    // The two tiny terms keep a degenerate triangle or texel from giving NaN.
    bump.xy *= material.normal_scale * handedness * inversesqrt(max(lengths_sq, 1e-30));
    return normalize(mat3(tangent, bitangent, normal) * bump + 1e-6 * normal);
}

Surface model_surface() {
    vec4 colour = vertex_colour * read_map(colour_map, COLOUR_MAP, uv_sets);
    vec4 metallic_roughness = read_map(metallic_roughness_map, METALLIC_ROUGHNESS_MAP, uv_sets);
    vec3 normal = visible_normal();
    Surface surface;
    surface.normal = has_map(NORMAL_MAP) ? mapped_normal(normal) : normal;
    surface.colour = colour.rgb;
    surface.alpha = colour.a;
    surface.metallic = factors.x * metallic_roughness.b;
    surface.roughness = max(factors.y * metallic_roughness.g, LEAST_ROUGHNESS);
    surface.occlusion = mix(1.0, read_map(occlusion_map, OCCLUSION_MAP, uv_sets).r, material.occlusion_strength);
    surface.emissive = material.emissive * read_map(emissive_map, EMISSIVE_MAP, uv_sets).rgb;
    return surface;
}
