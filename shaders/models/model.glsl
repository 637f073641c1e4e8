// Lights a model's surface, whether it is solid or is glass.
#include "pages.glsl"
#include "ground.glsl"
#include "submerged.glsl"
#include "model_material.glsl"
#include "photographed.glsl"

// The share of light that a dielectric, such as paint, mirrors when seen head on.
const float DIELECTRIC_REFLECTANCE = 0.04;
const float DIELECTRIC_DIFFUSE = 0.96;
// The share of light that leaves a fully rough metal after several bounces among its facets, as if it were diffuse.
const float MULTIPLE_SCATTERING = 0.6;
// The least cosine between the normal and the eye in the highlight, which would otherwise blaze at a silhouette.
const float LEAST_VIEW_COSINE = 0.01;
// The sine of the lowest elevation at which the sky is sampled for a reflection.
const float LOWEST_MIRRORED_SKY = 0.08;
// How far, as a sine, a perfect mirror blurs the horizon. Roughness adds to it.
const float HORIZON_BLUR = 0.03;
// A landing light fades in between these distances, since the lamp is inside its own aircraft.
const vec2 OWN_AIRCRAFT_M = vec2(10.0, 30.0);
// An entity's warmth in a thermal view, from 0 to 1: the least, what facing the eye adds, and what white paint takes.
const float ENTITY_WARMTH = 0.78;
const float FACING_WARMTH = 0.14;
const float WHITE_PAINT_COOLING = 0.1;
// Glass that covers less of a pixel than this, one level in 255, is not drawn.
const float LEAST_COVERAGE = 0.004;

// The key light's specular reflection: the GGX distribution, with Hammon's approximation of Smith's visibility.
float highlight(vec3 normal, vec3 to_eye, vec3 halfway, float roughness) {
    float alpha = roughness * roughness;
    float n_dot_l = max(dot(normal, light.key), 0.0);
    float n_dot_v = max(dot(normal, to_eye), LEAST_VIEW_COSINE);
    float n_dot_h = max(dot(normal, halfway), 0.0);
    float root_distribution = alpha / (n_dot_h * n_dot_h * (alpha * alpha - 1.0) + 1.0);
    float masking = mix(2.0 * n_dot_l * n_dot_v, n_dot_l + n_dot_v, alpha);
    return root_distribution * root_distribution * n_dot_l * 0.5 / masking;
}

// Schlick's approximation of the Fresnel reflectance, which goes from `head_on` to `grazing`.
vec3 fresnel_schlick(vec3 head_on, vec3 grazing, float cosine) {
    return mix(head_on, grazing, pow(1.0 - clamp(cosine, 0.0, 1.0), 5.0));
}

// The radiance that a surface mirrors from a direction: the sky's above the horizon, and the ground's below it.
vec3 surroundings(Daylight day, vec3 direction, vec3 up, float roughness) {
    vec3 skyward = normalize(vec3(direction.xy, max(direction.z, LOWEST_MIRRORED_SKY)));
    vec3 above = CLOUDS || FOG ? day.sky : sky(skyward).rgb;
    vec3 below = illumination(day, -up, 0.0, 1.0);
    float blur = HORIZON_BLUR + roughness;
    return mix(below, above, smoothstep_any(-blur, blur, dot(direction, up)));
}

// The colour of a lit surface, premultiplied by `coverage`. Glass mirrors with the whole pixel, whatever it covers.
vec3 light_model(Surface surface, float coverage) {
    if (IS_FIXED && material.is_unlit == 1u) {
        return light_photographed(position, surface.normal, surface.colour) * coverage;
    }
    vec3 normal = surface.normal;
    vec3 to_eye = -normalize(position);
    vec3 up = CURVED ? up_at(position) : vec3(0, 0, 1);
    float height_m = height_of_m(position, up);
    Daylight day = daylight(position, up, height_m, 1.0);
    float sun = sun_past_terrain(position, up, height_m) * sun_past_casters(position, normal);
    float lamp_share = smoothstep_any(OWN_AIRCRAFT_M.x, OWN_AIRCRAFT_M.y, distance(position, light.lamp));
    vec3 lamp = lamplight(position, normal) * lamp_share;
    vec3 ambient = illumination(day, normal, 0.0, 1.0) * surface.occlusion + lamp;
    vec3 irradiance = ambient + day.sun * sun * max(dot(normal, light.key), 0.0);

    vec3 albedo = surface.colour / PICTURE_GAIN;
    vec3 head_on = mix(vec3(DIELECTRIC_REFLECTANCE), albedo, surface.metallic);
    float smoothness = 1.0 - surface.roughness;
    vec3 halfway = normalize(to_eye + light.key);
    vec3 sun_fresnel = fresnel_schlick(head_on, vec3(1), dot(halfway, to_eye));
    vec3 sky_fresnel = fresnel_schlick(head_on, max(vec3(smoothness), head_on), dot(normal, to_eye));
    vec3 mirrored = surroundings(day, reflect(-to_eye, normal), up, surface.roughness);
    float scattered = MULTIPLE_SCATTERING * surface.metallic * surface.roughness * surface.roughness;
    float diffuse = DIELECTRIC_DIFFUSE - DIELECTRIC_DIFFUSE * surface.metallic + scattered;
    vec3 radiance = irradiance * albedo * diffuse * coverage;
    radiance += sky_fresnel * (1.0 - scattered) * mix(ambient, mirrored * surface.occlusion, smoothness);
    radiance += sun_fresnel * day.sun * sun * highlight(normal, to_eye, halfway, surface.roughness);

    AerialPerspective air = aerial_perspective(position, height_m, CURVED);
    radiance = radiance / coverage + surface.emissive / air.exposure;
    if (material.is_unlit == 1u) {
        radiance = surface.colour / air.exposure;
    }
    float facing = abs(dot(normal, to_eye));
    float warmth = ENTITY_WARMTH + FACING_WARMTH * facing - WHITE_PAINT_COOLING * luminance(surface.colour);
    return through(air, radiance, IS_FIXED ? fixed_warmth(surface.colour, irradiance) : warmth) * coverage;
}

// The fragment's premultiplied colour and its coverage. The solid pass and the glass pass each discard the other's.
vec4 model_colour() {
    Surface surface = model_surface();
    float coverage = IS_GLASS ? surface.alpha : 1.0;
    bool is_solid = surface.alpha >= material.solid_alpha;
    bool is_faded_out = factors.z < dither_threshold(gl_FragCoord.xy);
    // The sea has no depth of its own to hide a hull with.
    bool is_hidden = is_faded_out || IS_LIT && is_submerged(position);
    if (is_solid == IS_GLASS || coverage < LEAST_COVERAGE || is_hidden) {
        discard;
    }
    return vec4(IS_LIT ? light_model(surface, coverage) : surface.colour * coverage, coverage);
}
