#version 450
// Trees lie many deep, so all the light that can be is worked out here, once for the whole tree.
#include "interface.glsl"
#include "lighting.glsl"
#include "tree.glsl"

layout(location = 0) out vec2 out_corner;
// With its share of the tree's height.
layout(location = 1) out vec4 out_outward;
// Where to look for a shadow, which is clear of its own clump.
layout(location = 2) out vec3 out_probe;
// With the share of the sun that its hillside gets, and how far it has melted into that.
layout(location = 3) flat out vec4 out_sprite;
// The scene's value for the sun on a face that is turned to it, for the open sky, and for the air.
layout(location = 4) flat out vec3 out_sun;
layout(location = 5) flat out vec3 out_sky;
layout(location = 6) flat out vec3 out_air;

vec3 colour_of(Tree tree, Twig twig) {
    if (twig.sprite == BARK) {
        return tree.species == PALM ? vec3(0.26, 0.22, 0.17) : mix(vec3(0.15, 0.1, 0.055), vec3(0.24, 0.2, 0.13), tree.luck.y);
    }
    vec3 leaf = tree.species == CONIFER ? CONIFER_GREEN
        : tree.species == PALM ? vec3(0.085, 0.14, 0.035)
        : tree.species == SHRUB ? vec3(0.085, 0.105, 0.045)
        : LEAF_GREEN;
    return leaf * twig.shade * exp2(0.8 * (tree.luck.z - 0.5) + (tree.luck.y - 0.5) * vec3(0.7, 0.15, 0));
}

void main() {
    QuadBatch batch = tree_batches[gl_InstanceIndex];
    Tree tree = read_tree(batch);
    vec3 crown = tree.foot.position + 0.6 * tree.height_m * tree.foot.up;
    float width_px = tree.usual_width_m * batch.focal_px / length(crown);
    float clumps = clamp(pow(width_px / ONE_CLUMP_PX, CLUMP_POWER), 1.0, MOST_CLUMPS);
    tree = faded(tree, width_px, batch.arrival);
    if (tree.height_m == 0.0 || float(gl_VertexIndex / 4 % batch.quads_per_record) >= clumps + 1.0) {
        gl_Position = vec4(2, 2, 0, 1);
        return;
    }
    mat3 axes = axes_of(tree);
    Twig twig = grow(tree, batch, clumps, normalize(-crown) * axes);
    vec3 position = tree.foot.position + axes * twig.offset_m;
    gl_Position = frame.local_to_clip * vec4(position, 1);
    out_corner = twig.corner;
    out_outward = vec4(axes * twig.outward, twig.offset_m.z / tree.height_m);
    out_probe = position + light.key * (twig.sprite == BARK ? 0.6 : tree.radius_m * mix(1.1, 0.45, smoothstep_any(1.0, 12.0, clumps)));
    vec3 hillside = axes * vec3(tree.tilt, sqrt(max(1.0 - dot(tree.tilt, tree.tilt), 0.0)));
    float melted = smoothstep_any(9.0 * LEAST_TREE_PX, 1.3 * LEAST_TREE_PX, width_px);
    out_sprite = vec4(twig.sprite, twig.blend, max(dot(hillside, light.key), 0.0), melted);

    float height_m = tree.ground_m + 0.6 * tree.height_m;
    Daylight day = daylight(crown, tree.foot.up, height_m, length(crown) * light.pixel_rad);
    AerialPerspective air = veil(crown, height_m, CURVED);
    vec3 gain = colour_of(tree, twig) * air.clear * air.exposure / PICTURE_GAIN;
    out_sun = gain * day.sun * sun_past_terrain(crown, tree.foot.up, height_m);
    out_sky = gain * (day.sky + 0.07 * day.sun * max(dot(day.up, light.key), 0.0) + 0.5 * lamplight(crown, normalize(light.lamp - crown)));
    out_air = air.added * air.exposure;
    if (is_thermal()) {
        out_sun = vec3(0.08 * luminance(day.sun) * air.clear_to_heat);
        out_sky = vec3(0.06 * air.clear_to_heat);
        out_air = vec3(mix(AIR_WARMTH, 0.34, air.clear_to_heat));
    }
}
