// The one file that a lit surface includes, after `interface.glsl`. It brings in daylight, shadows, noise and aerial
// perspective, and adds artificial lights and the colours that several passes share.
#include "light.glsl"
#include "surface.glsl"
#include "atmosphere.glsl"
#include "clipmap.glsl"
#include "shadows.glsl"
#include "noise.glsl"
#include "cloud_shape.glsl"
#include "daylight.glsl"
#include "aerial_perspective.glsl"

// A colour in a photo or a model is brighter than the albedo of what it shows, by this factor.
const float PICTURE_GAIN = 1.15;

// The colours of leaves, both on trees and on the ground that is painted to stand for distant trees.
const vec3 LEAF_GREEN = vec3(0.056, 0.094, 0.03);
const vec3 CONIFER_GREEN = vec3(0.034, 0.068, 0.032);
// A wood's brightness as a share of its leaves', since its trees shade each other.
const float CANOPY_SHADE = 0.6;

// The radiance of a white surface in the landing light, which has a narrow beam and a wide spill.
vec3 lamplight(vec3 position, vec3 normal) {
    if (!LANDING_LIGHT) {
        return vec3(0);
    }
    const vec3 COLOUR = vec3(1, 0.95, 0.85);
    const float BEAM_CANDELA = 6e5;
    const float SPILL_CANDELA = 1.2e4;
    // The beam and the spill fall by a factor of e where one minus the cosine of the angle off axis has these values.
    const float BEAM_WIDTH = 0.006;
    const float SPILL_WIDTH = 0.06;
    // This is added to the cosine of incidence, since rough ground turns many facets to a grazing light.
    const float ROUGHNESS = 0.06;
    // This is added to the distance squared, so that the light stays finite close to the lamp.
    const float NEAR_M_SQ = 100.0;
    const float SUN_LUX = 128e3;
    // The radiance levels off here, since the eye would adapt to more.
    const float BRIGHTEST = 3.5e-5;
    vec3 ray = position - light.lamp;
    float distance_m = length(ray);
    float off_axis = 1.0 - dot(ray, light.lamp_axis) / distance_m;
    float candela = BEAM_CANDELA * exp(-off_axis / BEAM_WIDTH) + SPILL_CANDELA * exp(-off_axis / SPILL_WIDTH);
    float facing = max(ROUGHNESS - dot(ray, normal) / distance_m, 0.0);
    float transmittance = exp(-light.haze_per_m * distance_m);
    float lit = candela * facing * transmittance / (SUN_LUX * (distance_m * distance_m + NEAR_M_SQ));
    return COLOUR * lit / (1.0 + lit / BRIGHTEST);
}

// The radiance of a white surface under a share of full street lighting.
vec3 street_light(float share, float exposure) {
    const vec3 SODIUM = vec3(1, 0.5, 0.1);
    // Full street lighting is 20 lux, which is this share of sunlight.
    const float FULL = 1.6e-4;
    // The scene's value is kept below this, since the eye would adapt to more.
    const float BRIGHTEST_EXPOSED = 3.0;
    return SODIUM * share * light.lights_on * min(BRIGHTEST_EXPOSED / exposure, FULL);
}
