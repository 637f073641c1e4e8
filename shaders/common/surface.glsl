// Converts between grid coordinates and positions relative to the eye.
//
// Every term is a difference from the eye's own value, so nothing large cancels. A position depends only on the post
// and its height, so blocks that share a vertex place it bit for bit alike.

const float TURN = 6.28318530718;
// A position outside the clip volume. A vertex shader drops a triangle by giving this to all its corners.
const vec4 CULLED = vec4(2, 2, 0, 1);

// The sine of an angle, and one minus its cosine. The built-in functions are too coarse near zero.
vec2 sine_versine(float angle) {
    float half_angle = 0.5 * (angle - TURN * round(angle / TURN));
    float q = half_angle * half_angle;
    // These are the Taylor series of the half angle's sine and cosine, in Horner's form.
    float sine_tail = -1.0 / 5040.0 + q * (1.0 / 362880.0 - q / 39916800.0);
    float sine = half_angle * (1.0 + q * (-1.0 / 6.0 + q * (1.0 / 120.0 + q * sine_tail)));
    float cosine_tail = 1.0 / 40320.0 + q * (q / 479001600.0 - 1.0 / 3628800.0);
    float cosine = 1.0 + q * (-0.5 + q * (1.0 / 24.0 + q * (-1.0 / 720.0 + q * cosine_tail)));
    return 2.0 * sine * vec2(cosine, sine);
}

// A point in metres east, north and up from the eye, with the directions of east and up at that point.
struct LocalPoint {
    vec3 position;
    vec3 east;
    vec3 up;
};

// A matrix whose columns are the east, north and up at a point.
mat3 tangent_frame(vec3 east, vec3 up) {
    return mat3(east, cross(up, east), up);
}

// Where a point that has these grid coordinates and this height lies, relative to the eye.
LocalPoint grid_to_local(vec2 grid, float height_m) {
    precise vec2 offset = (grid - frame.eye_grid) * frame.spacing;
    precise float rise = (height_m - frame.eye_height_m.x) - frame.eye_height_m.y;
    if (!CURVED) {
        return LocalPoint(vec3(offset, rise), vec3(1, 0, 0), vec3(0, 0, 1));
    }
    vec2 lon = sine_versine(offset.x);
    vec2 lat = sine_versine(offset.y);
    vec3 east = vec3(1.0 - lon.y, lon.x * frame.eye_latitude.x, -lon.x * frame.eye_latitude.y);
    // All the posts of a pole are one point.
    lon = any(equal(grid.yy, frame.pole_rows)) ? vec2(0) : lon;
    float sin_eye = frame.eye_latitude.x;
    float cos_eye = frame.eye_latitude.y;
    float sin_change = cos_eye * lat.x - sin_eye * lat.y;
    float cos_here = cos_eye - sin_eye * lat.x - cos_eye * lat.y;
    // `precise` reaches back only within this function, so all that leads to the position must stay in it.
    float x = ECCENTRICITY_SQ * sin_change * (2.0 * sin_eye + sin_change) / (1.0 - ECCENTRICITY_SQ * sin_eye * sin_eye);
    // The prime vertical radius changes by the binomial series of 1 / sqrt(1 - x) - 1.
    float radius_change = frame.earth_radius_m * x * (0.5 + x * (0.375 + x * 0.3125));
    float radius = frame.earth_radius_m + radius_change + height_m;
    float flattening = ECCENTRICITY_SQ * (radius_change * (sin_eye + sin_change) + frame.earth_radius_m * sin_change);
    // `lean` is the ellipsoid's normal here, minus the normal at the eye.
    vec3 lean = vec3(cos_here * lon.x, lat.x + cos_here * lon.y * sin_eye, -lat.y - cos_here * lon.y * cos_eye);
    precise vec3 position = radius * lean + vec3(0, -flattening * cos_eye, radius_change + rise - flattening * sin_eye);
    return LocalPoint(position, east, lean + vec3(0, 0, 1));
}

// The distance between posts at a point, east and north, to within a percent.
vec2 post_spacing_m(vec2 grid) {
    // The latitude's cosine is kept above this, so that the spacing does not vanish at a pole.
    const float LEAST_COSINE = 0.05;
    if (!CURVED) {
        return frame.spacing;
    }
    float north = (grid.y - frame.eye_grid.y) * frame.spacing.y;
    float cos_here = frame.eye_latitude.y * cos(north) - frame.eye_latitude.x * sin(north);
    return frame.spacing * frame.earth_radius_m * vec2(max(cos_here, LEAST_COSINE), 1);
}

// An arc tangent that is quick for a small angle, for which its series is also the more exact.
float near_atan(float across, float along) {
    const float SMALL_TANGENT = 0.05;
    if (abs(across) < SMALL_TANGENT * along) {
        float tangent = across / along;
        return tangent * (1.0 - tangent * tangent / 3.0);
    }
    return atan(across, along);
}

// The grid coordinates under a position whose vertical is `up`. This inverts `grid_to_local` well enough for lighting.
vec2 grid_under(vec3 position, vec3 up) {
    if (!CURVED) {
        return frame.eye_grid + position.xy / frame.spacing;
    }
    float sin_eye = frame.eye_latitude.x;
    float cos_eye = frame.eye_latitude.y;
    float outward = up.z * cos_eye - up.y * sin_eye;
    float cos_here = length(vec2(up.x, outward));
    float sin_north = up.y - sin_eye * up.x * up.x / max(cos_here + outward, 1e-6);
    float north = near_atan(sin_north, cos_here * cos_eye + (up.z * sin_eye + up.y * cos_eye) * sin_eye);
    vec2 offset_rad = vec2(near_atan(up.x, outward), north * (1.0 + ECCENTRICITY_SQ * cos_eye * cos_eye));
    return frame.eye_grid + offset_rad / frame.spacing;
}
