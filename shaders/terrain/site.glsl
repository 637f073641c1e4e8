// What is known of one point of the ground, before its material is worked out. It needs `lighting.glsl`.

// A made surface, such as a road or a runway.
struct Paving {
    vec3 colour;
    // The share of the pixel that it covers.
    float cover;
    // How much of the ground's grain it has, from 0 to 1.
    float roughness;
    // How much the ground round it is mown, from 0 to 1.
    float mown;
};

const Paving NO_PAVING = Paving(vec3(0), 0.0, 0.0, 0.0);

// Lays one paving over another.
Paving over(Paving top, Paving below) {
    float cover = mix(below.cover, 1.0, top.cover);
    float share = top.cover / max(cover, 1e-6);
    vec3 colour = mix(below.colour, top.colour, share);
    float roughness = mix(below.roughness, top.roughness, share);
    return Paving(colour, cover, roughness, max(top.mown, below.mown));
}

// What land cover and the map say of a place.
struct Land {
    // The colour of the ground between any trees, premultiplied by how much is known.
    vec4 colour;
    // The share of the place that is under trees.
    float canopy;
    // The street light there, as a share of the full.
    float glow;
};

const Land UNKNOWN_LAND = Land(vec4(0), 0.0, 0.0);

struct Site {
    // In metres east, north and up from the eye.
    vec3 position;
    float height_m;
    vec2 grid;
    // The site's own east, north and up.
    mat3 axes;
    // The ground's normal, in those axes.
    vec3 normal;
    // Imagery, premultiplied by how much there is.
    vec4 photo;
    // The width of a texel of the imagery in x, and of the normals in y.
    vec2 texel_m;
    Horizon horizon;
    // How much a crater has scorched it, from 0 to 1.
    float burnt;
    Paving paving;
    Land land;
    // The value in the pages, until `flooded` makes it 1 for water and 0 for land.
    float wetness;
    // The site is on a round earth. The plain beyond a flat database is, so this is not always `CURVED`.
    bool curved;
};

// The pages' wetness is 0 on dry land, 0.5 where the sea covers what is below zero, and 1 on a lake.
const float DRY_BELOW = 0.25;
const float LAKE_ABOVE = 0.75;

// How far along a direction the eye sees the sea or the plain. If it does not, minus the distance to the horizon.
float distance_to_floor_m(vec3 direction) {
    float polar = dot(direction.yz, frame.eye_latitude.yx);
    float approach = -dot(direction, light.floor_quadric.xyz);
    float excess = light.floor_quadric.w;
    float discriminant = approach * approach - excess * (1.0 + light.floor_flattening * polar * polar);
    return approach > 0.0 && discriminant >= 0.0 ? excess / (approach + sqrt(discriminant)) : -sqrt(excess);
}

bool is_under_the_sea(float height_m, float wetness) {
    const float ROUNDING_M = 0.01;
    bool is_low_lake = wetness >= LAKE_ABOVE && height_m <= -ROUNDING_M;
    return SEA && height_m < ROUNDING_M && wetness > DRY_BELOW && !is_low_lake && eye_height_m() > 0.0;
}

// Moves a site that is under the sea up to where the line of sight enters the water. A lake is the ground's own surface.
Site flooded(Site site) {
    bool is_paved = site.paving.mown > 0.0 || HAS_LAND && site.paving.cover > 0.5;
    float wetness = is_paved ? 0.0 : site.wetness;
    site.wetness = float(HAS_WETNESS && wetness > LAKE_ABOVE);
    if (is_under_the_sea(site.height_m, wetness)) {
        vec3 direction = normalize(site.position);
        float distance_m = site.curved ? abs(distance_to_floor_m(direction)) : eye_height_m() / max(-direction.z, 1e-5);
        site.position = direction * distance_m;
        vec3 up = up_at(site.position);
        site.grid = grid_under(site.position, up);
        site.axes = site.curved ? level_axes(up) : site.axes;
        site.height_m = 0.0;
        site.wetness = 1.0;
    }
    return site;
}

// Where a site is on the plane that noise is laid out on, which `noise_plane.rs` describes.
vec2 noise_plane_m(Site site) {
    bool is_on_cap = WRAPS && abs(dot(site.axes[2].yz, frame.eye_latitude.yx)) > CAP_SINE;
    vec2 on_grid_m = site.grid * light.noise_m_per_post + (WRAPS ? light.anchor_m : vec2(0));
    return is_on_cap ? vec4(site.position, 1) * mat2x4(light.to_cap[0], light.to_cap[1]) : on_grid_m;
}

// The latitude of the place whose vertical is `up`.
float latitude_deg(vec3 up) {
    return WRAPS ? degrees(asin(clamp(dot(up.yz, frame.eye_latitude.yx), -1.0, 1.0))) : light.latitude_deg;
}
