#version 450
#include "interface.glsl"
#include "pages.glsl"
#include "ground.glsl"
#include "apron.glsl"

layout(location = 0) centroid in vec4 position_height;
layout(location = 1) centroid in vec2 grid;
layout(location = 2) in vec3 east;
layout(location = 3) in vec3 up;

layout(location = 0) out vec4 out_colour;

void main() {
    float share = apron_share(grid);
    float stride = max(clipmap.levels[0].step, 0.7 * length(position_height.xyz) * light.pixel_rad / light.noise_m_per_post.y);
    vec2 slope = vec2(apron_height_m(grid + vec2(stride, 0)), apron_height_m(grid + vec2(0, stride)))
        - vec2(apron_height_m(grid - vec2(stride, 0)), apron_height_m(grid - vec2(0, stride)));
    vec2 cell_m = stride * light.noise_m_per_post;
    vec2 inside = mix(mirrored(grid), 0.5 * (frame.extent.xy + frame.extent.zw), 1e-5);
    // Only the root page is sure to be there.
    int finest;
    Footprint root = Footprint(inside, vec2(0), vec2(0), 0.0, vec2(0));
    vec4 photo = imagery(root, finest);
    photo = mix(SEA ? vec4(0) : light.plain, photo, smoothstep_any(0.6, 1.0, share));
    Land land = UNKNOWN_LAND;
    if (HAS_LAND) {
        // Land cover runs on past the edge, as imagery does.
        land.colour = land_colour(root) * smoothstep_any(0.6, 1.0, share);
        land.canopy = land_use(root).a * smoothstep_any(0.6, 1.0, share);
        photo *= frame.colour_depth < 0 ? 1.0 - land.colour.a : 1.0;
    }
    Horizon edge = horizon_at(inside, position_height.w);
    float near = smoothstep_any(0.9, 1.0, share);
    float root_texel_m = light.noise_m_per_post.y / (frame.root_pages_per_post * PAGE_TEXELS);
    // Ground that is dry below zero stays so, until the apron has sunk well below it.
    float wetness = position_height.w < min(clipmap_height_m(0, inside), 0.0) - 40.0 || clipmap_height_m(0, inside) >= 0.0 ? 0.5 : wetness_at(root);
    out_colour = vec4(shade_ground(flooded(Site(
        position_height.xyz, position_height.w, grid, mat3(east, cross(up, east), up), normalize(vec3(-0.5 * slope / cell_m, 1)),
        photo, vec2(mix(1024.0, root_texel_m, sqrt(share)), mix(16.0, cell_m.y, share)),
        Horizon(mix(-0.3, edge.sunward_z, near), 0.0, mix(1.0, edge.open, share), edge.hollow * share), 0.0,
        NO_PAVING, land, min(wetness, 0.5), CURVED
    ))), 1);
}
