// Lights a point of the ground, or the sea over it: in the database, on its apron, or on the plain beyond.
#include "lighting.glsl"
#include "cover.glsl"
#include "site.glsl"
#include "water.glsl"
#include "ground_material.glsl"

// The share of our own shading that a photo makes needless. It holds the shading of the high sun that it was taken
// under, but not that of a low one.
float photographed_shading(GroundMaterial material, vec3 up) {
    float sun_is_high = smoothstep_any(0.05, 0.45, dot(up, light.sun));
    float kept = mix(1.0, sun_is_high, min(2.0 * light.relight, 1.0));
    return material.photo_share * (1.0 - light.relight) * kept;
}

// Where our shading takes over, a photo's own shadows are brightened by this factor, lest the two together turn black.
float photo_shadow_lift(GroundMaterial material, float photographed, float burnt) {
    const float MOST_LIFT = 2.5;
    const float SHADOW_LUMINANCE = 0.025;
    float has_own_shadows = min(3.0 * (1.0 - light.relight), 1.0);
    float share = material.photo_share * (1.0 - photographed) * has_own_shadows * (1.0 - burnt);
    return 1.0 + MOST_LIFT * share * exp(-luminance(material.colour) / SHADOW_LUMINANCE);
}

// Dark, bare, low ground in the sun is warmest. Steep and sheltered ground keeps its warmth at night.
float land_warmth(Site site, GroundMaterial material, vec3 lit) {
    const float USUAL = 0.33;
    const float COOLING_PER_M = 2e-5;
    const float SCORCH_WARMTH = 0.2;
    float pale = sqrt(luminance(material.colour));
    float leafy = clamp((material.colour.g - material.colour.r) / (material.colour.g + 1e-3), 0.0, 1.0);
    float sheltered = 1.0 - dot(material.normal, site.axes[2]) * site.horizon.open;
    float kept = 0.16 * sheltered + 0.25 * min(pale, 0.45) - 0.45 * max(pale - 0.55, 0.0);
    float absorbed = 0.3 * luminance(lit) * (1.0 - 0.7 * pale - 0.5 * leafy);
    return USUAL + kept + absorbed - COOLING_PER_M * (site.height_m - light.floor_m) + SCORCH_WARMTH * site.burnt;
}

// At a grazing angle, water mirrors the cold sky.
float water_warmth(vec3 normal, vec3 direction) {
    const float USUAL = 0.3;
    const float MOST_COOLING = 0.12;
    float grazing = max(1.0 - abs(dot(direction, normal)), 0.0);
    return USUAL - MOST_COOLING * pow(grazing, 5.0);
}

// The scene's value for a site of this material.
vec3 light_ground(Site site, GroundMaterial material) {
    const float SUN_THROUGH_LEAVES = 0.12;
    const float FOAM_ALBEDO = 0.6;
    vec3 direction = normalize(site.position);
    vec3 up = site.axes[2];
    Daylight day = daylight(site.position, up, site.height_m, material.pixel_m);
    float past_entities = sun_past_entities(site.position, light.key);
    past_entities = HAS_LAND ? mix(SUN_THROUGH_LEAVES * site.land.canopy, 1.0, past_entities) : past_entities;
    float sun_share = past_entities * sun_above(site.horizon, dot(up, light.key));
    float sky_share = material.is_water ? 1.0 : site.horizon.open;
    vec3 lit = illumination(day, material.normal, sun_share, sky_share);

    float photographed = photographed_shading(material, up);
    vec3 grain_normal = normalize(up + material.normal - material.smooth_normal);
    lit = mix(lit, illumination(day, grain_normal, past_entities, 1.0), photographed);
    if (LANDING_LIGHT) {
        lit += lamplight(site.position, material.normal);
    }
    if (HAS_LAND && site.land.glow > 0.0) {
        lit += street_light(site.land.glow, exp2(exposure_stops()));
    }

    vec3 radiance = lit * material.colour * photo_shadow_lift(material, photographed, site.burnt) / PICTURE_GAIN;
    if (material.is_water) {
        radiance = with_reflections(radiance, day, material.normal, direction, material.pixel_m, sun_share);
        radiance = mix(radiance, FOAM_ALBEDO * lit, material.foam);
    }
    float warmth = 0.0;
    if (is_thermal()) {
        warmth = material.is_water ? water_warmth(material.normal, direction) : land_warmth(site, material, lit);
    }
    return through(veil(site.position, site.height_m, site.curved), radiance, warmth);
}

// The site must have been `flooded`.
vec3 shade_ground(Site site) {
    return light_ground(site, ground_material(site));
}
