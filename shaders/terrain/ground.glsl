// Shades a point of the ground, or the sea over it: in the database, on its apron, or on the plain beyond.
#include "lighting.glsl"
#include "cover.glsl"

const float WAVES_M_PER_S = 0.7;

// A made surface, which covers a share of the pixel.
struct Paving {
    vec3 colour;
    float cover;
    // How much of the ground's grain it has.
    float roughness;
    // How much the ground round it is mown.
    float mown;
};

const Paving NO_PAVING = Paving(vec3(0), 0.0, 0.0, 0.0);

// One paving over another.
Paving over(Paving top, Paving below) {
    float cover = mix(below.cover, 1.0, top.cover);
    float share = top.cover / max(cover, 1e-6);
    return Paving(mix(below.colour, top.colour, share), cover, mix(below.roughness, top.roughness, share), max(top.mown, below.mown));
}

// What land cover and the map say of a place.
struct Land {
    // Of the ground between any trees, premultiplied by how much is known.
    vec4 colour;
    // The share that is under trees, and its share of full street light.
    float canopy;
    float glow;
};

const Land UNKNOWN_LAND = Land(vec4(0), 0.0, 0.0);

struct Site {
    vec3 position;
    float height_m;
    vec2 grid;
    // Its own east, north and up, and its normal in those.
    mat3 axes;
    vec3 normal;
    // Imagery, premultiplied by how much there is.
    vec4 photo;
    // The width of a texel of the imagery, and of the normals.
    vec2 texel_m;
    Horizon horizon;
    // How much it is scorched.
    float burnt;
    Paving paving;
    Land land;
    // As the pages have it, until `flooded` makes it 0 or 1.
    float wetness;
    bool curved;
};

vec3 scorched(vec3 colour, float burnt) {
    const vec3 SOOT = vec3(0.018, 0.014, 0.011);
    return mix(colour, SOOT + 0.08 * colour, burnt);
}

// How far along a direction the eye sees the sea or the plain. If it does not, minus the distance to the horizon.
float distance_to_floor_m(vec3 direction) {
    float polar = dot(direction.yz, frame.eye_latitude.yx);
    float approach = -dot(direction, light.floor_quadric.xyz);
    float excess = light.floor_quadric.w;
    float meeting = approach * approach - excess * (1.0 + light.floor_flattening * polar * polar);
    return approach > 0.0 && meeting >= 0.0 ? excess / (approach + sqrt(meeting)) : -sqrt(excess);
}

bool is_under_the_sea(float height_m, float wetness) {
    return SEA && height_m < 0.01 && wetness > 0.25 && (wetness < 0.75 || height_m > -0.01) && eye_height_m() > 0.0;
}

// Moves a site that is under the sea up to where the line of sight enters the water. A lake is the ground's own surface.
Site flooded(Site site) {
    float wetness = site.paving.mown > 0.0 || HAS_LAND && site.paving.cover > 0.5 ? 0.0 : site.wetness;
    site.wetness = float(HAS_WETNESS && wetness > 0.75);
    if (is_under_the_sea(site.height_m, wetness)) {
        vec3 direction = normalize(site.position);
        site.position = direction * (site.curved ? abs(distance_to_floor_m(direction)) : eye_height_m() / max(-direction.z, 1e-5));
        vec3 up = up_at(site.position);
        site.grid = grid_under(site.position, up);
        site.axes = site.curved ? level_axes(up) : site.axes;
        site.height_m = 0.0;
        site.wetness = 1.0;
    }
    return site;
}

// It does not depend on the depth, which most elevation models lack, so that all seas match. A sharp photo shows what
// is paler than open water: lagoons, reefs and silt.
vec3 water_colour(Site site) {
    const vec3 DEEP = vec3(0.007, 0.032, 0.065);
    float shown = ease(0.04, 0.1, site.photo.g) * ease(120.0, 50.0, site.texel_m.x) * light.is_photographed;
    return mix(DEEP, site.photo.rgb + (1.0 - site.photo.a) * DEEP, max(shown, 1.0 - light.is_photographed));
}

// In a photo of the whole earth the sea runs into the coasts. Fine heights know that to be land, which the cover then colours.
float sea_in_photo(Site site, float pixel_m) {
    float coarse = ease(300.0, 1000.0, site.texel_m.x) * ease(2.0, 8.0, site.texel_m.x / max(site.texel_m.y, pixel_m));
    return coarse * ease(0.25, 0.7, site.photo.b / (site.photo.g + 1e-4)) * ease(0.25, 0.1, site.photo.r);
}

// Where a site is on the plane of `render/chart.rs`.
vec2 chart_m(Site site) {
    bool is_on_cap = WRAPS && abs(dot(site.axes[2].yz, frame.eye_latitude.yx)) > CAP_SINE;
    vec2 on_grid_m = site.grid * light.noise_m_per_post + (WRAPS ? light.anchor_m : vec2(0));
    return is_on_cap ? vec4(site.position, 1) * mat2x4(light.to_cap[0], light.to_cap[1]) : on_grid_m;
}

// The mean square of the waves' slope, as a multiple of that in light airs. It grows in step with the wind.
float sea_state() {
    return 1.0 + 0.11 * length(weather.wind);
}

// The share of the water that is foam. Crests break from a moderate breeze on.
float whitecaps(Texture grain, float pixel_m) {
    float wind = min(length(weather.wind), 35.0);
    float crest = grain.middling.x + 0.45 * grain.fine.x;
    float threshold = 1.45 - 0.036 * wind;
    float mean = min(4e-6 * pow(wind, 3.4), 0.3);
    return mix(ease(threshold, threshold + 0.25, crest) * ease(4.0, 8.0, wind), mean, ease(1.0, 4.0, log2(pixel_m)));
}

// Adds the sky and the sun's glitter to the light that comes up from the water. Waves under a pixel spread the glitter.
vec3 reflecting(vec3 upwelling, Daylight day, vec3 normal, vec3 direction, float pixel_m, float sun_share) {
    float slope_sq = mix(0.004, 0.03, ease(-5.0, 3.0, log2(pixel_m))) * sea_state();
    float facing = clamp(-dot(direction, normal), 0.0, 1.0);
    float mirror = 0.02 + 0.98 * pow(1.0 - max(facing, 0.8 * sqrt(slope_sq)), 5.0);
    vec3 onward = reflect(direction, normal);
    onward = normalize(vec3(onward.xy, abs(onward.z) + sqrt(slope_sq)));
    // The sky's table is the eye's, which from high up is not the sea's.
    vec3 above = mix(sky(onward).rgb, day.sky * 1.5, ease(1e3, 12e3, eye_height_m()));
    above = CLOUDS || FOG ? mix(0.9 * day.sky, above, under_clouds(0.0, 0).x * exp(-fog_above(0.0))) : above;
    vec3 between = normalize(light.key - direction);
    float aligned_sq = max(dot(between, normal), 0.1) * max(dot(between, normal), 0.1);
    float facets = exp((aligned_sq - 1.0) / (aligned_sq * slope_sq)) / (slope_sq * aligned_sq * aligned_sq);
    float glitter = facets * (0.02 + 0.98 * pow(1.0 - clamp(dot(between, light.key), 0.0, 1.0), 5.0)) / (4.0 * max(facing, 0.25));
    return mix(upwelling, above, mirror) + day.sun * sun_share * glitter * mix(1.0, 0.5, ease(0.01, 0.03, slope_sq));
}

// Dark, bare, low ground in the sun is warmest. Steep and sheltered ground keeps its warmth at night.
float ground_warmth(Site site, vec3 colour, vec3 normal, vec3 lit) {
    float pale = sqrt(luminance(colour));
    float leafy = clamp((colour.g - colour.r) / (colour.g + 1e-3), 0.0, 1.0);
    float sheltered = 1.0 - dot(normal, site.axes[2]) * site.horizon.open;
    float kept = 0.16 * sheltered + 0.25 * min(pale, 0.45) - 0.45 * max(pale - 0.55, 0.0);
    float absorbed = 0.3 * luminance(lit) * (1.0 - 0.7 * pale - 0.5 * leafy);
    return 0.33 + kept + absorbed - 2e-5 * (site.height_m - light.floor_m) + 0.2 * site.burnt;
}

float latitude_deg(vec3 up) {
    return WRAPS ? degrees(asin(clamp(dot(up.yz, frame.eye_latitude.yx), -1.0, 1.0))) : light.latitude_deg;
}

// The site must have been `flooded`.
vec3 shade_ground(Site site) {
    vec3 direction = normalize(site.position);
    vec3 up = site.axes[2];
    vec2 metres = chart_m(site);
    bool wet = (SEA || HAS_WETNESS) && site.wetness > 0.0;
    float height_m = site.height_m;
    if (wet) {
        metres += (WAVES_M_PER_S - 0.12 * weather.wind) * light.clock_s;
        site.normal = vec3(0, 0, 1);
    }
    float foreshortening = max(abs(dot(direction, site.axes * site.normal)), 0.01);
    float pixel_m = length(site.position) * light.pixel_rad * pow(foreshortening, -0.58);
    vec2 known_m = wet ? vec2(length(weather.wind) > 4.0 ? 16.0 : 1.0, 12.0 * sea_state()) : vec2(site.photo.a < 0.99 ? 2048.0 : 1.5 * site.texel_m.x, site.texel_m.y);
    Texture grain = ground_texture(metres, pixel_m, known_m.x, known_m.y);
    site.photo *= WRAPS ? 1.0 - sea_in_photo(site, pixel_m) : 1.0;
    if (known_m.x > 1000.0) {
        // Whole districts differ too, which is all that shows from orbit.
        grain.broad += 0.07 * noise(metres, 15, log2(pixel_m)).yz;
    }

    vec3 colour = site.photo.rgb;
    if (site.photo.a < 0.999) {
        vec3 guessed = ground_cover(site.height_m, latitude_deg(up), site.normal, site.horizon.hollow, grain, pixel_m);
        colour += (1.0 - site.photo.a) * (HAS_LAND ? mapped_cover(guessed, site.land.colour, site.normal, grain) : guessed);
    }
    // A photo shows its own verges.
    const vec3 VERGE = vec3(0.125, 0.16, 0.055);
    colour = site.paving.mown > 0.0 ? mix(colour, VERGE, site.paving.mown * (1.0 - site.photo.a * light.is_photographed)) : colour;
    vec3 normal = site.normal;
    roughen(colour, normal, grain);
    if (HAS_LAND && site.land.canopy > 0.0 && !wet) {
        // From close by the trees stand on this ground and shade it. From afar it stands for them.
        float far = ease(0.12, 1.3, length(site.position) * light.pixel_rad);
        const vec3 LITTER = vec3(0.12, 0.085, 0.04);
        colour = mix(colour, LITTER * exp2(0.7 * grain.fine.x), ease(0.5, 1.0, site.land.canopy) * ease(-0.5, 0.4, grain.middling.y + 0.5 * grain.fine.y) * (1.0 - far));
        add_crowns(colour, normal, site.land.colour, site.land.canopy, far * (1.0 - site.photo.a), noise(metres, 4, log2(pixel_m)), grain);
    }
    if (site.paving.cover > 0.0) {
        float mottle = site.paving.roughness * (0.25 * grain.middling.x + 0.45 * grain.fine.x);
        colour = mix(colour, site.paving.colour * exp2(mottle), site.paving.cover);
        normal = mix(normal, site.normal, site.paving.cover * (1.0 - 0.5 * site.paving.roughness));
        site.photo.a *= 1.0 - site.paving.cover;
    }
    // Rain darkens what it wets.
    colour *= FOG ? 1.0 - 0.3 * sqrt(weather.rain) : 1.0;
    colour = wet ? water_colour(site) : scorched(colour, site.burnt);
    normal = site.axes * (wet ? normalize(vec3(-0.028 * sqrt(sea_state()) * grain.swell, 1)) : normal);

    Daylight day = daylight(site.position, up, height_m, pixel_m);
    float sun_z = dot(up, light.sun);
    float past_entities = sun_past_entities(site.position, light.key);
    // Some sun filters through leaves.
    past_entities = HAS_LAND ? mix(0.12 * site.land.canopy, 1.0, past_entities) : past_entities;
    float sun_share = past_entities * sun_above(site.horizon, dot(up, light.key));
    vec3 lit = illumination(day, normal, sun_share, wet ? 1.0 : site.horizon.open);
    // A photo holds the shading of the high sun that it was taken under, but not that of a low one.
    float held = float(!wet) * site.photo.a * (1.0 - light.relight) * mix(1.0, ease(0.05, 0.45, sun_z), min(2.0 * light.relight, 1.0));
    lit = mix(lit, illumination(day, normalize(up + normal - site.axes * site.normal), past_entities, 1.0), held);
    if (LANDING_LIGHT) {
        lit += lamplight(site.position, normal);
    }
    if (HAS_LAND && site.land.glow > 0.0) {
        lit += street_light(site.land.glow, exp2(exposure_stops()));
    }
    // Where ours takes over, the photo's own shadows are lifted, lest the two together turn black.
    float lifted = float(!wet) * site.photo.a * (1.0 - held) * min(3.0 * (1.0 - light.relight), 1.0) * (1.0 - site.burnt);
    vec3 radiance = lit * colour * (1.0 + 2.5 * lifted * exp(-luminance(colour) / 0.025)) / PICTURE_GAIN;
    if (wet) {
        radiance = reflecting(radiance, day, normal, direction, pixel_m, sun_share);
        radiance = mix(radiance, 0.6 * lit, whitecaps(grain, pixel_m));
    }

    float warmth = 0.0;
    if (is_thermal()) {
        float grazing = max(1.0 - abs(dot(direction, normal)), 0.0);
        warmth = wet ? 0.3 - 0.12 * pow(grazing, 5.0) : ground_warmth(site, colour, normal, lit);
    }
    return through(veil(site.position, height_m, site.curved), radiance, warmth);
}
