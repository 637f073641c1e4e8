// What the ground is made of at a site, apart from how it is lit. It needs `site.glsl`, `cover.glsl` and `water.glsl`.

struct GroundMaterial {
    vec3 colour;
    // In the eye's east, north and up.
    vec3 normal;
    // The terrain's own normal, before any grain, in the same axes.
    vec3 smooth_normal;
    // The share of the colour that is imagery, which holds some light and shade already.
    float photo_share;
    bool is_water;
    // The share of water that is foam.
    float foam;
    // The width of the ground that the pixel covers.
    float pixel_m;
};

vec3 scorched(vec3 colour, float burnt) {
    const vec3 SOOT = vec3(0.018, 0.014, 0.011);
    const float COLOUR_LEFT = 0.08;
    return mix(colour, SOOT + COLOUR_LEFT * colour, burnt);
}

// A pixel on a slanting surface is longer than it is wide. This gives a width between the two.
float pixel_width_m(Site site) {
    const float SLANT_POWER = -0.58;
    float foreshortening = max(abs(dot(normalize(site.position), site.axes * site.normal)), 0.01);
    return length(site.position) * light.pixel_rad * pow(foreshortening, SLANT_POWER);
}

// Ground with no imagery has no known colour at any scale up to this.
const float UNKNOWN_M = 2048.0;

// The finest features that the data shows: of colour in x, and of shape in y. Grain fills in below them.
vec2 known_detail_m(Site site) {
    return vec2(site.photo.a < 0.99 ? UNKNOWN_M : 1.5 * site.texel_m.x, site.texel_m.y);
}

// In a photo of the whole earth the sea runs into the coasts. Finer heights know such ground to be land, so this gives
// the share of the photo to give up there.
float sea_in_photo(Site site, float pixel_m) {
    float is_coarse = smoothstep_any(300.0, 1000.0, site.texel_m.x);
    float heights_are_finer = smoothstep_any(2.0, 8.0, site.texel_m.x / max(site.texel_m.y, pixel_m));
    float is_blue = smoothstep_any(0.25, 0.7, site.photo.b / (site.photo.g + 1e-4));
    float is_dark = smoothstep_any(0.25, 0.1, site.photo.r);
    return is_coarse * heights_are_finer * is_blue * is_dark;
}

// The imagery, or where that is missing the land cover, or else a guess from the height and the slope.
vec3 base_colour(Site site, Grain grain, float pixel_m) {
    vec3 colour = site.photo.rgb;
    if (site.photo.a < 0.999) {
        float latitude = latitude_deg(site.axes[2]);
        vec3 guessed = ground_cover(site.height_m, latitude, site.normal, site.horizon.hollow, grain, pixel_m);
        vec3 cover = HAS_LAND ? mapped_cover(guessed, site.land.colour, site.normal, grain) : guessed;
        colour += (1.0 - site.photo.a) * cover;
    }
    // A photo shows its own verges.
    const vec3 VERGE = vec3(0.125, 0.16, 0.055);
    float verge_share = site.paving.mown * (1.0 - site.photo.a * light.is_photographed);
    return site.paving.mown > 0.0 ? mix(colour, VERGE, verge_share) : colour;
}

// From close by the trees stand on a wood's floor. From afar the ground is painted to stand for them.
void add_wood(inout vec3 colour, inout vec3 normal, Site site, Grain grain, vec2 metres, float pixel_m) {
    const vec3 LITTER = vec3(0.12, 0.085, 0.04);
    const int CROWN_OCTAVE = 4;
    float far = smoothstep_any(0.12, 1.3, length(site.position) * light.pixel_rad);
    float is_dense = smoothstep_any(0.5, 1.0, site.land.canopy);
    float is_bare = smoothstep_any(-0.5, 0.4, grain.middling.y + 0.5 * grain.fine.y);
    colour = mix(colour, LITTER * exp2(0.7 * grain.fine.x), is_dense * is_bare * (1.0 - far));
    vec3 crowns = noise(metres, CROWN_OCTAVE, log2(pixel_m));
    add_crowns(colour, normal, site.land.colour, site.land.canopy, far * (1.0 - site.photo.a), crowns, grain);
}

void add_paving(inout vec3 colour, inout vec3 normal, Site site, Grain grain) {
    Paving paving = site.paving;
    float mottle_stops = paving.roughness * (0.25 * grain.middling.x + 0.45 * grain.fine.x);
    colour = mix(colour, paving.colour * exp2(mottle_stops), paving.cover);
    normal = mix(normal, site.normal, paving.cover * (1.0 - 0.5 * paving.roughness));
}

// Rain darkens what it wets by this factor.
float rain_darkening() {
    const float MOST_DARKENING = 0.3;
    return FOG ? 1.0 - MOST_DARKENING * sqrt(weather.rain) : 1.0;
}

// The site must have been `flooded`.
GroundMaterial ground_material(Site site) {
    const int DISTRICT_OCTAVE = 15;
    const float DISTRICT_GAIN = 0.07;
    bool is_water = (SEA || HAS_WETNESS) && site.wetness > 0.0;
    vec2 metres = noise_plane_m(site);
    if (is_water) {
        metres += wave_drift_m();
        site.normal = vec3(0, 0, 1);
    }
    float pixel_m = pixel_width_m(site);
    vec2 known_m = is_water ? wave_lengths_m() : known_detail_m(site);
    Grain grain = ground_grain(metres, pixel_m, known_m.x, known_m.y);
    site.photo *= WRAPS ? 1.0 - sea_in_photo(site, pixel_m) : 1.0;
    if (known_m.x > 1000.0) {
        // Whole districts differ too, which is all that shows from orbit.
        grain.broad += DISTRICT_GAIN * noise(metres, DISTRICT_OCTAVE, log2(pixel_m)).yz;
    }

    vec3 colour = base_colour(site, grain, pixel_m);
    vec3 normal = site.normal;
    roughen(colour, normal, grain);
    if (HAS_LAND && site.land.canopy > 0.0 && !is_water) {
        add_wood(colour, normal, site, grain, metres, pixel_m);
    }
    if (site.paving.cover > 0.0) {
        add_paving(colour, normal, site, grain);
        site.photo.a *= 1.0 - site.paving.cover;
    }

    GroundMaterial material;
    material.colour = is_water ? water_colour(site) : scorched(colour * rain_darkening(), site.burnt);
    material.normal = site.axes * (is_water ? wave_normal(grain) : normal);
    material.smooth_normal = site.axes * site.normal;
    material.photo_share = is_water ? 0.0 : site.photo.a;
    material.is_water = is_water;
    material.foam = is_water ? whitecaps(grain, pixel_m) : 0.0;
    material.pixel_m = pixel_m;
    return material;
}
