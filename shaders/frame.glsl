// What every shader knows about the frame. `FrameUniforms` is the host's copy.
//
// Local coordinates are metres east, north and up from the eye. Grid coordinates are posts from the anchor, which is
// the post nearest the eye. Both are small near the eye, where single precision matters.

const uint PAGE_LEVELS = 28;

// Where the anchor lies in a level of pages.
struct PageOrigin {
    ivec2 page;
    vec2 within;
};

layout(set = 0, binding = 0, std140) uniform Frame {
    mat4 local_to_clip;
    // From clip x, y and 1 to a local direction.
    mat4 clip_to_ray;
    // The terrain's south-west and north-east posts.
    vec4 extent;
    // The eye in grid coordinates, and the spacing of the posts in radians or metres.
    vec2 eye_grid;
    vec2 spacing;
    // The sine and cosine of the eye's latitude, and its height as a large part and a small one.
    vec2 eye_latitude;
    vec2 eye_height_m;
    // The ellipsoid's radius across the meridian at the eye. Zero on a plane.
    float earth_radius_m;
    // The error metric: see `Metric`.
    float vertical;
    float sideways;
    float sideways_per_m;
    float morph_rate;
    float root_pages_per_post;
    // The finest page level that is wanted at a depth of one metre, and what the texel threshold takes off any level.
    float level_at_one_metre;
    float level_bias;
    // The finest levels with imagery and with normals. No imagery is -1.
    int colour_depth;
    int normal_depth;
    // The terrain's lowest and highest post.
    vec2 heights_m;
    // The anchor within a pair of checkerboard squares, and the squares to a post.
    vec2 checker_origin;
    float checkers_per_post;
    // Part of the error metric.
    float softness_sq;
    PageOrigin page_origins[PAGE_LEVELS];
} frame;
