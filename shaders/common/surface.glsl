// Places a post relative to the eye. Every term is a difference from the eye's own value, so nothing large cancels.
// The result depends only on the post and its height, so blocks that share a vertex place it bit for bit alike.

const float TURN = 6.28318530718;

// The sine, and one less the cosine. The built-in functions are too coarse near zero.
vec2 sine_versine(float angle) {
    float h = 0.5 * (angle - TURN * round(angle / TURN));
    float q = h * h;
    float sine = h * (1.0 + q * (-1.0 / 6.0 + q * (1.0 / 120.0 + q * (-1.0 / 5040.0 + q * (1.0 / 362880.0 - q / 39916800.0)))));
    float cosine = 1.0 + q * (-0.5 + q * (1.0 / 24.0 + q * (-1.0 / 720.0 + q * (1.0 / 40320.0 + q * (q / 479001600.0 - 1.0 / 3628800.0)))));
    return 2.0 * sine * vec2(cosine, sine);
}

struct Ground {
    vec3 position;
    vec3 east;
    vec3 up;
};

Ground place(vec2 grid, float height_m) {
    precise vec2 offset = (grid - frame.eye_grid) * frame.spacing;
    precise float rise = (height_m - frame.eye_height_m.x) - frame.eye_height_m.y;
    if (!CURVED) {
        return Ground(vec3(offset, rise), vec3(1, 0, 0), vec3(0, 0, 1));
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
    float x = ECCENTRICITY_SQ * sin_change * (2.0 * sin_eye + sin_change) / (1.0 - ECCENTRICITY_SQ * sin_eye * sin_eye);
    float radius_change = frame.earth_radius_m * x * (0.5 + x * (0.375 + x * 0.3125));
    float radius = frame.earth_radius_m + radius_change + height_m;
    float flattening = ECCENTRICITY_SQ * (radius_change * (sin_eye + sin_change) + frame.earth_radius_m * sin_change);
    // How the normal differs from the eye's own.
    vec3 lean = vec3(cos_here * lon.x, lat.x + cos_here * lon.y * sin_eye, -lat.y - cos_here * lon.y * cos_eye);
    precise vec3 position = radius * lean + vec3(0, -flattening * cos_eye, radius_change + rise - flattening * sin_eye);
    return Ground(position, east, lean + vec3(0, 0, 1));
}

// The distance between posts at a point, east and north, to within a percent.
vec2 post_spacing_m(vec2 grid) {
    if (!CURVED) {
        return frame.spacing;
    }
    float north = (grid.y - frame.eye_grid.y) * frame.spacing.y;
    float cos_here = frame.eye_latitude.y * cos(north) - frame.eye_latitude.x * sin(north);
    return frame.spacing * frame.earth_radius_m * vec2(max(cos_here, 0.05), 1);
}

// Near enough the inverse of `place` for lighting: the grid coordinates under a point, given the vertical there.
vec2 grid_under(vec3 position, vec3 up) {
    if (!CURVED) {
        return frame.eye_grid + position.xy / frame.spacing;
    }
    float sin_eye = frame.eye_latitude.x;
    float cos_eye = frame.eye_latitude.y;
    float outward = up.z * cos_eye - up.y * sin_eye;
    float cos_here = length(vec2(up.x, outward));
    float sin_north = up.y - sin_eye * up.x * up.x / max(cos_here + outward, 1e-6);
    float north = atan(sin_north, cos_here * cos_eye + (up.z * sin_eye + up.y * cos_eye) * sin_eye);
    return frame.eye_grid + vec2(atan(up.x, outward), north * (1.0 + ECCENTRICITY_SQ * cos_eye * cos_eye)) / frame.spacing;
}
