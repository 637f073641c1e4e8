#version 450
// Shades the waves near the eye as the terrain shades its sea, but tilted by them, and with foam on their crests.
#include "interface.glsl"
#include "pages.glsl"
#include "ground.glsl"
#include "waves.glsl"
#include "footprints.glsl"

layout(location = 0) centroid in vec4 position_height;
layout(location = 1) centroid in vec2 grid;

layout(location = 0) out vec4 out_colour;

GroundPoint sea_point(Footprint at) {
    PageSamples pages = sample_pages(at, PageRequest(HAS_IMAGERY, false, false, false, vec2(0), vec2(0), vec2(0)));
    GroundPoint point;
    point.position = position_height.xyz;
    point.height_m = 0.0;
    point.grid = grid;
    point.axes = level_axes(up_at(point.position));
    point.normal = vec3(0, 0, 1);
    point.photo = pages.photo;
    point.texel_m = ldexp(vec2(root_texel_m()), -pages.finest);
    point.horizon = horizon_at(grid, 0.0);
    point.burnt = 0.0;
    point.paving = NO_PAVING;
    point.land = UNKNOWN_LAND;
    point.climate = Climate(0.0, 0.0, 0.0);
    point.water_share = 1.0;
    point.curved = CURVED;
    return point;
}

// The foam on waves whose height here is `crest` standard deviations. It gathers on the crests, and leaves lace behind.
float crest_foam(GroundPoint point, float crest, float pixel_m) {
    const float CALM_THRESHOLD = 3.3;
    const float THRESHOLD_PER_M_PER_S = 0.085;
    const float LEAST_THRESHOLD = 1.2;
    const int PATCH_OCTAVE = 3;
    const int LACE_OCTAVE = -1;
    const float EDGE = 1.1;
    vec2 metres = noise_plane_m(point) + wave_drift_m();
    float patches = noise(metres, PATCH_OCTAVE, log2(pixel_m)).x;
    float lace = noise(metres, LACE_OCTAVE, log2(pixel_m)).x;
    float threshold = max(CALM_THRESHOLD - THRESHOLD_PER_M_PER_S * weather.whitecap_wind, LEAST_THRESHOLD);
    float breaking = smoothstep_any(threshold, threshold + EDGE, crest + 0.5 * patches + 0.4 * lace);
    return breaking * smoothstep_any(WHITECAP_M_PER_S, 2.0 * WHITECAP_M_PER_S, weather.whitecap_wind);
}

void main() {
    // Light comes through a crest, which is greener than the deep water by this much for each standard deviation.
    const vec3 CREST_GLOW = vec3(0.001, 0.009, 0.007);
    const float FILTER_PX = 1.5;
    Footprint at = footprint(grid, dFdx(grid), dFdy(grid), 1.0 / gl_FragCoord.w);
    float share = wave_share(grid, length(vec3(position_height.xy, eye_height_m())));
    if (share == 0.0 || is_surveyed(grid)) {
        discard;
    }
    GroundPoint point = sea_point(at);
    GroundMaterial material = ground_material(point);
    vec3 surface = share * wave_surface(grid, FILTER_PX * material.pixel_m);
    float crest = surface.x * inversesqrt(seas[0].variance_m2);
    material.wave_normal = normalize(material.wave_normal - point.axes * vec3(surface.yz, 0));
    material.normal = material.wave_normal;
    material.colour += CREST_GLOW * max(crest, 0.0);
    material.foam = max((1.0 - share) * material.foam, crest_foam(point, crest, material.pixel_m));
    out_colour = vec4(light_ground(point, material), 1);
}
