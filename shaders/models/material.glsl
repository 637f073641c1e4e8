// Reads a material's texture maps. `models/materials.rs` declares the uniforms.

const int COLOUR_MAP = 0;
const int METALLIC_ROUGHNESS_MAP = 1;
const int NORMAL_MAP = 2;
const int OCCLUSION_MAP = 3;
const int EMISSIVE_MAP = 4;

bool has_map(int map) {
    return material.offsets[map].w > 0.0;
}

// The texture coordinates of a map, from a vertex's two sets and the map's own transform.
vec2 map_uv(int map, vec4 uv_sets) {
    vec2 uv = material.offsets[map].z > 0.0 ? uv_sets.zw : uv_sets.xy;
    return mat2(material.axes[map]) * uv + material.offsets[map].xy;
}

// Samples a map. A map that the material does not have reads as white.
vec4 read_map(sampler2D image, int map, vec4 uv_sets) {
    return has_map(map) ? texture(image, map_uv(map, uv_sets)) : vec4(1);
}
