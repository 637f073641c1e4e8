#version 450
// Shades the apron with the terrain's own colours, mirrored in the edge, which fade to those of the plain.
#include "interface.glsl"
#include "pages.glsl"
#include "ground.glsl"
#include "shore.glsl"
#include "apron.glsl"
#include "footprints.glsl"

layout(location = 0) centroid in vec4 position_height;
layout(location = 1) centroid in vec2 grid;
layout(location = 2) in vec3 east;
layout(location = 3) in vec3 up;

layout(location = 0) out vec4 out_colour;

// The apron's normal in its own east, north and up, by central differences over `stride` posts.
vec3 apron_normal(float stride) {
    vec2 ahead_m = vec2(apron_height_m(grid + vec2(stride, 0)), apron_height_m(grid + vec2(0, stride)));
    vec2 behind_m = vec2(apron_height_m(grid - vec2(stride, 0)), apron_height_m(grid - vec2(0, stride)));
    return normalize(vec3(-0.5 * (ahead_m - behind_m) / (stride * light.noise_m_per_post), 1));
}

// The apron has no horizon maps, so it borrows the horizon of the mirrored terrain and opens it up with distance.
Horizon apron_horizon(vec2 inside, float share) {
    const vec2 SHADOW_SHARES = vec2(0.9, 1);
    const float OPEN_SUNWARD_Z = -0.3;
    Horizon edge = horizon_at(inside, position_height.w);
    float sunward_z = mix(OPEN_SUNWARD_Z, edge.sunward_z, smoothstep_any(SHADOW_SHARES, share));
    return Horizon(sunward_z, 0.0, mix(1.0, edge.sky_visibility, share), edge.concavity * share);
}

// The apron has no lakes. Ground that is dry though below zero stays so, until the apron has sunk well below it.
float apron_wetness(vec2 inside, float mirrored_wetness) {
    const float FLOODING_DEPTH_M = 40.0;
    float mirrored_m = clipmap_height_m(0, inside);
    bool has_sunk = position_height.w < min(mirrored_m, 0.0) - FLOODING_DEPTH_M;
    return min(has_sunk || mirrored_m >= 0.0 ? SEA_WETNESS : mirrored_wetness, SEA_WETNESS);
}

void main() {
    const float NORMAL_STRIDE_PX = 0.7;
    // The terrain's imagery and land cover give way to the plain's colour over these values of `apron_share`.
    const vec2 COLOUR_SHARES = vec2(0.6, 1);
    // A look-up is moved this share of the way to the terrain's middle, so that the edge finds its page.
    const float INSET = 1e-5;
    float share = apron_share(grid);
    float pixel_stride = NORMAL_STRIDE_PX * length(position_height.xyz) * light.pixel_rad / light.noise_m_per_post.y;
    float stride = max(clipmap.levels[0].step, pixel_stride);
    vec2 inside = mix(mirrored(grid), 0.5 * (frame.extent.xy + frame.extent.zw), INSET);
    // Only the root page is sure to be resident.
    Footprint root = Footprint(inside, vec2(0), vec2(0), 0.0, vec2(0));
    PageSamples pages = sample_pages(root, PageRequest(true, false, true, HAS_LAND, vec2(0), vec2(0), vec2(0)));
    float colour_share = smoothstep_any(COLOUR_SHARES, share);

    GroundPoint point;
    point.position = position_height.xyz;
    point.height_m = position_height.w;
    point.grid = grid;
    point.axes = tangent_frame(east, up);
    point.normal = apron_normal(stride);
    point.photo = mix(SEA ? vec4(0) : light.plain, pages.photo, colour_share);
    point.land = UNKNOWN_LAND;
    if (HAS_LAND) {
        point.land.colour = pages.land_colour * colour_share;
        point.land.canopy = pages.land_use.a * colour_share;
        point.land.painted_woods = mix(1.0, frame.painted_woods, colour_share);
        point.photo *= frame.colour_depth < 0 ? 1.0 - point.land.colour.a : 1.0;
    }
    point.texel_m.x = mix(PLAIN_TEXEL_M.x, root_texel_m(), sqrt(share));
    point.texel_m.y = mix(PLAIN_TEXEL_M.y, stride * light.noise_m_per_post.y, share);
    point.horizon = apron_horizon(inside, share);
    point.burnt = 0.0;
    point.paving = NO_PAVING;
    point.climate = climate_at(latitude_deg(up));
    point.curved = CURVED;
    float wetness = apron_wetness(inside, pages.wetness);
    point.water_share = float(is_under_the_sea(point.height_m, wetness));
    out_colour = vec4(shade_ground(flooded(point, wetness)), 1);
    if (is_surveyed(grid)) {
        discard;
    }
}
