// The grain and the relief of grass, soil, sand, scree, rock and snow, from the textures of `ground_textures.rs`.
// It needs `ground_detail.glsl` and `ground_point.glsl`.

// Ground is a cliff from this sine of its slope. Its texture is then laid on from the side, and so not stretched.
const float CLIFF_STEEPNESS = 0.74;
// Rock has the widest texture of any ground that is no cliff.
const int ROCK_OCTAVE = 4;

// One texture, as it is laid on the ground.
struct GroundTexture {
    int layer;
    // The texture is 2^octave metres wide.
    int octave;
    float strength;
};

// How much a colour looks like plants, green or dry, from 0 to 1.
float vegetation(vec3 colour) {
    const vec2 GREEN_EXCESS = vec2(0.03, 0.11);
    // Sand is as yellow as straw but brighter, so the green in a colour counts for less above this.
    const float BRIGHTEST_GREEN = 0.3;
    return smoothstep_any(GREEN_EXCESS, green_excess(colour) - max(colour.g - BRIGHTEST_GREEN, 0.0));
}

// What ground that has no plants is made of, by its colour and its slope. A photo's greys may be roads or roofs, so
// they are not taken for stones.
GroundTexture bare_texture(vec3 colour, float steepness, bool may_be_paved) {
    const float SNOW_LUMINANCE = 0.53;
    const float ROCK_STEEPNESS = 0.66;
    const float GREY_BLUE_PER_RED = 0.68;
    const float SAND_LUMINANCE = 0.28;
    const float PAVED_STEEPNESS = 0.3;
    bool is_grey = colour.b > GREY_BLUE_PER_RED * colour.r && !(may_be_paved && steepness < PAVED_STEEPNESS);
    return luminance(colour) > SNOW_LUMINANCE && is_grey ? GroundTexture(SNOW_TEXTURE, 3, 1.0)
        : steepness > ROCK_STEEPNESS ? GroundTexture(ROCK_TEXTURE, ROCK_OCTAVE, 1.0)
        : is_grey ? GroundTexture(SCREE_TEXTURE, 3, 1.0)
        : luminance(colour) > SAND_LUMINANCE && !may_be_paved ? GroundTexture(SAND_TEXTURE, 2, 1.0)
        : GroundTexture(SOIL_TEXTURE, 1, 1.0);
}

// Samples a texture, with each part from -1 to 1. Noise shifts it from patch to patch, so that it never repeats.
vec4 sample_ground_texture(GroundTexture laid, vec2 metres, vec2 origin, float pixel_octave) {
    const float PATCHES_PER_NOISE = 1.6;
    const vec2 SHIFT_PER_PATCH = vec2(0.381, 0.743);
    const vec2 BLEND = vec2(0.35, 0.65);
    const float SHARPENING = 0.4;
    vec2 place = origin + ldexp(metres, ivec2(-laid.octave));
    float patches = PATCHES_PER_NOISE * noise(metres, laid.octave + 1, float(laid.octave) - 0.5).x;
    float mip_level = pixel_octave - float(laid.octave - GROUND_TEXTURE_OCTAVES) - SHARPENING;
    vec2 shifted = place + floor(patches) * SHIFT_PER_PATCH;
    vec4 first = textureLod(ground_textures, vec3(shifted, laid.layer), mip_level);
    vec4 second = textureLod(ground_textures, vec3(shifted + SHIFT_PER_PATCH, laid.layer), mip_level);
    float share = smoothstep_any(BLEND, fract(patches));
    // A blend of two has less contrast than either, which this makes up for.
    return (2.0 * mix(first, second, share) - 1.0) * inversesqrt(1.0 - 2.0 * share * (1.0 - share));
}

// A texture has faded out once a pixel is this many octaves narrower than it is.
const vec2 TEXTURE_FADE_OCTAVES = vec2(3.5, 5);

// Lays a texture on the ground. `side` is zero for level ground, and for a cliff the level direction along it.
void add_ground_texture(
    inout vec3 colour, inout vec3 normal, GroundTexture laid, vec3 place_m, vec2 side, float pixel_octave
) {
    const vec3 STRAW_STOPS = vec3(0.85, 0.3, 0.25);
    const vec3 STAIN_STOPS = vec3(0.2, 0.05, -0.12);
    float strength = laid.strength * smoothstep_any(TEXTURE_FADE_OCTAVES, float(laid.octave) - pixel_octave);
    vec2 origin = light.noise_origins[laid.octave].xy;
    bool is_cliff = side != vec2(0);
    vec2 metres = is_cliff ? vec2(dot(place_m.xy, side), place_m.z) : place_m.xy;
    vec2 laid_origin = is_cliff ? vec2(dot(origin, side), 0) : origin;
    vec4 texel = strength * sample_ground_texture(laid, metres, laid_origin, pixel_octave);
    colour *= max(1.0 + texel.x, 0.0) * exp2(texel.y * (laid.layer == GRASS_TEXTURE ? STRAW_STOPS : STAIN_STOPS));
    vec3 slope = is_cliff ? vec3(texel.z * side, texel.w) : vec3(texel.zw, 0);
    normal = normalize(normal - GROUND_SLOPE_RANGE * slope);
}

// Gives ground that is seen from close by the textures of what it is made of: at most two, of its plants and of what
// lies between them. A cliff has rock at two scales instead.
void add_close_ground(inout vec3 colour, inout vec3 normal, GroundPoint point, Grain grain, vec2 metres,
                      float pixel_m) {
    const int CRAG_OCTAVE = 7;
    const float STEEPNESS_NOISE = 0.03;
    float pixel_octave = log2(pixel_m);
    float steepness = length(point.normal.xy) + STEEPNESS_NOISE * grain.middling.x;
    float widest_octave = float(steepness > CLIFF_STEEPNESS ? CRAG_OCTAVE : ROCK_OCTAVE);
    if (widest_octave - pixel_octave <= TEXTURE_FADE_OCTAVES.x) {
        return;
    }
    float open = 1.0 - point.paving.cover * (1.0 - point.paving.roughness * point.paving.roughness);
    float plants = vegetation(colour) * (1.0 - point.paving.cover);
    GroundTexture first = GroundTexture(GRASS_TEXTURE, 1, plants);
    bool is_unclassed = point.paving.cover > 0.0 || point.photo.a * light.is_photographed > 0.5;
    GroundTexture second = bare_texture(colour, steepness, is_unclassed);
    second.strength = open * (1.0 - plants);
    vec2 side = vec2(0);
    [[dont_flatten]] if (steepness > CLIFF_STEEPNESS) {
        vec2 facing = abs(point.normal.xy) + STEEPNESS_NOISE * grain.middling.y * vec2(1, -1);
        side = facing.x > facing.y ? vec2(0, 1) : vec2(1, 0);
        float cragginess = smoothstep_any(0.0, 0.05, steepness - CLIFF_STEEPNESS);
        first = GroundTexture(ROCK_TEXTURE, CRAG_OCTAVE, second.strength * cragginess);
    }
    // This is a loop, since a software driver pays for a branch that it skips but not for a loop that it leaves.
    bool has_first = first.strength > 0.0 && float(first.octave) - pixel_octave > TEXTURE_FADE_OCTAVES.x;
    bool has_second = second.strength > 0.0 && float(second.octave) - pixel_octave > TEXTURE_FADE_OCTAVES.x;
    [[dont_unroll]] for (int number = has_first ? 0 : 1; number < (has_second ? 2 : 1); number++) {
        GroundTexture laid = number == 0 ? first : second;
        add_ground_texture(colour, normal, laid, vec3(metres, point.height_m), side, pixel_octave);
    }
}

// Grain is laid on from above, so a cliff would stretch it. This leaves little of it there.
Grain off_cliffs(Grain grain, vec3 normal) {
    const vec2 FADE_IN_STEEPNESS = vec2(0.9, CLIFF_STEEPNESS);
    [[dont_flatten]] if (dot(normal.xy, normal.xy) <= CLIFF_STEEPNESS * CLIFF_STEEPNESS) {
        return grain;
    }
    float kept = mix(0.2, 1.0, smoothstep_any(FADE_IN_STEEPNESS, length(normal.xy)));
    return Grain(grain.broad, kept * grain.middling, kept * grain.fine, kept * grain.lumps,
                 kept * grain.swell, kept * grain.crags);
}
