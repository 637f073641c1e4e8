// The colour of ground that has no imagery, and the grain of ground whose imagery has run out.

// A map's tints, from height and slope, for the unlit shading.
vec3 height_tint(float height_m, vec3 normal) {
    const vec3 LOWLAND = vec3(0.07, 0.14, 0.04);
    const vec3 UPLAND = vec3(0.22, 0.20, 0.09);
    const vec3 ROCK = vec3(0.20, 0.18, 0.16);
    const vec3 SNOW = vec3(0.80, 0.82, 0.86);
    float share = (height_m - frame.heights_m.x) / max(frame.heights_m.y - frame.heights_m.x, 600.0);
    float steepness = length(normal.xy);
    vec3 colour = mix(LOWLAND, UPLAND, smoothstep(0.15, 0.55, share));
    colour = mix(colour, ROCK, smoothstep(0.5, 0.75, max(steepness, share)));
    float snow = smoothstep(0.55, 0.65, share) * smoothstep(2000.0, 2400.0, height_m) * (1.0 - smoothstep(0.65, 0.8, steepness));
    return mix(colour, SNOW, snow);
}

// What would grow or lie here, by the latitude's tree line and snow line. Gullies hold trees and snow; ridges are bare.
vec3 ground_cover(float height_m, float latitude_deg, vec3 normal, float hollow, Grain grain, float pixel_m) {
    const vec3 MEADOW = vec3(0.095, 0.145, 0.040);
    const vec3 PASTURE = vec3(0.175, 0.185, 0.070);
    const vec3 HEATH = vec3(0.185, 0.150, 0.085);
    const vec3 CONIFERS = vec3(0.022, 0.047, 0.024);
    const vec3 BROADLEAF = vec3(0.045, 0.085, 0.028);
    const vec3 SCREE = vec3(0.19, 0.175, 0.155);
    const vec3 DARK_ROCK = vec3(0.085, 0.082, 0.085);
    const vec3 PALE_ROCK = vec3(0.19, 0.16, 0.13);
    const vec3 SNOW = vec3(0.70, 0.73, 0.78);
    float latitude = abs(latitude_deg);
    float steepness = length(normal.xy);
    float tree_line_m = 3900.0 - 2100.0 * smoothstep_any(24.0, 50.0, latitude) - 1900.0 * smoothstep_any(48.0, 74.0, latitude);
    float snow_line_m = tree_line_m + 1600.0 - 900.0 * smoothstep_any(28.0, 48.0, latitude);
    float ragged = grain.broad.x + 0.45 * grain.middling.x + 0.05 * grain.fine.x;
    float poleward = normal.y * sign(latitude_deg);
    // Edges soften as the noise that frays them sinks below a pixel.
    float soft = 1.0 + 6.0 * smoothstep_any(4.0, 11.0, log2(pixel_m));
    float alpine = (height_m - tree_line_m) / 500.0 + 0.4 * ragged;

    vec3 colour = mix(MEADOW, PASTURE, smoothstep_any(-0.9, 0.9, grain.broad.y + 0.6 * grain.middling.y - 2.0 * hollow));
    colour = mix(colour, HEATH, smoothstep_any(-0.4, 0.9, alpine));
    vec3 trees = mix(BROADLEAF, CONIFERS, smoothstep_any(-3.5, -0.5, alpine + 1.5 * grain.broad.y + poleward)) * exp2(0.8 * grain.middling.y);
    // From close by, a wood is its floor and not its canopy.
    trees = mix(trees, colour, 0.5 * smoothstep_any(0.0, -3.0, log2(pixel_m)));
    float wooded = 1.6 * steepness + 0.6 * poleward + 1.5 * hollow - 0.1 - 0.8 * ragged - 2.2 * smoothstep_any(-0.8, 0.6, alpine);
    colour = mix(colour, trees, smoothstep_any(-0.12, 0.12, wooded / soft));
    colour = mix(colour, SCREE * exp2(0.5 * grain.broad.y - 1.5 * hollow), smoothstep_any(0.7, 2.0, alpine + steepness + 0.3 * grain.middling.y));
    vec3 rock = mix(DARK_ROCK, PALE_ROCK, smoothstep_any(-1.2, 1.2, grain.broad.y + grain.middling.y));
    colour = mix(colour, rock, smoothstep_any(0.70, 0.78, steepness + 0.2 * smoothstep_any(-0.5, 1.5, alpine) - 0.4 * hollow + 0.07 * ragged));
    float cold = min((height_m - snow_line_m) / 600.0 + 0.7 * poleward, 1.75);
    float snowy = cold + 3.0 * hollow - 0.35 * ragged - 2.2 * smoothstep_any(0.45, 0.9, steepness);
    return mix(colour, SNOW, smoothstep_any(-0.06, 0.06, snowy / soft));
}

// The same where land cover is known. It is too coarse to show cliffs.
vec3 mapped_cover(vec3 guessed, vec4 known, vec3 normal, Grain grain) {
    const vec3 ROCK = vec3(0.15, 0.135, 0.12);
    float cliff = smoothstep_any(0.72, 0.82, length(normal.xy) + 0.06 * grain.middling.x);
    return mix(known.rgb, known.a * ROCK, cliff) + (1.0 - known.a) * guessed;
}

// Lays `shown` of a canopy over the ground. `crowns` is a noise as wide as they are, with its slope.
void add_crowns(inout vec3 colour, inout vec3 normal, vec4 floor_colour, float canopy, float shown, vec3 crowns, Grain grain) {
    // A wood of conifers has the darker floor.
    vec3 leaf = mix(CONIFER_GREEN, LEAF_GREEN, smoothstep_any(0.06, 0.095, floor_colour.g));
    float cover = shown * clamp(canopy * (1.0 + 2.5 * (1.0 - canopy) * crowns.x), 0.0, 1.0);
    colour = mix(colour, 1.1 * CANOPY_SHADE * leaf * exp2(0.6 * crowns.x + 0.25 * grain.broad.x + grain.middling.y * vec3(0.35, 0.2, 0.1)), cover);
    normal = normalize(normal - vec3(0.11 * cover * crowns.yz, 0));
}

// Tells grass, stone and snow apart by their colour, and gives each its own grain and bumps.
void roughen(inout vec3 colour, inout vec3 normal, Grain grain) {
    float green = smoothstep_any(0.0, 0.18, (colour.g - 0.65 * colour.r - 0.35 * colour.b) / (colour.g + 1e-3) - 0.08);
    float snow = smoothstep_any(0.4, 0.65, luminance(colour));
    float stone = (1.0 - green) * (1.0 - snow);
    float mottle = 0.2 * grain.broad.x + mix(0.18, 0.26, green) * grain.middling.x + mix(0.2, 0.34, green) * grain.fine.x;
    float straw = green * (0.10 * grain.middling.y + 0.17 * grain.fine.y);
    colour *= exp2((1.0 - 0.9 * snow) * (1.3 * mottle + straw * vec3(1.6, 0.3, 0.5)));
    // Stones lie on bare ground, and dark tufts stand in grass. The gaps between them make up the brightness.
    float lump = smoothstep_any(0.45, 0.6, grain.lumps) - 0.5 * smoothstep_any(-0.3, -0.7, grain.lumps);
    colour *= 1.0 + lump * (0.45 * stone - 0.3 * green);
    float steep = smoothstep_any(0.15, 0.7, length(normal.xy));
    vec2 slope = mix(0.03, 0.024, snow) * grain.swell + mix(0.012 * steep, 0.03 + 0.05 * steep, stone) * grain.crags;
    normal = normalize(normal - vec3(slope, 0));
}
