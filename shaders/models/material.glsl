// Reads a material's maps. `materials.rs` describes it.

const int COLOUR_MAP = 0;
const int FINISH_MAP = 1;
const int NORMAL_MAP = 2;
const int OCCLUSION_MAP = 3;
const int EMISSIVE_MAP = 4;

bool has_map(int map) {
    return material.offsets[map].w > 0.0;
}

vec2 place_in(int map, vec4 texels) {
    return mat2(material.axes[map]) * (material.offsets[map].z > 0.0 ? texels.zw : texels.xy) + material.offsets[map].xy;
}

// A map that is not there is white.
vec4 read_map(sampler2D image, int map, vec4 texels) {
    return has_map(map) ? texture(image, place_in(map, texels)) : vec4(1);
}
