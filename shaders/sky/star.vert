#version 450
#include "interface.glsl"
#include "light.glsl"
#include "atmosphere.glsl"
#include "light_point.glsl"

void main() {
    vec4 star = stars[gl_VertexIndex / 3];
    vec3 direction = star.xyz * mat3(light.local_to_stars);
    bool is_risen = direction.z > horizon_z(eye_height_m() - light.floor_m);
    bool is_behind_moon = distance(direction, light.moon) < light.moon_radius_rad;
    // Magnitudes are drawn closer together than they are, so that a screen can show them all.
    vec3 colour = clearness(direction) * vec3(0.95, 0.97, 1);
    float peak = 1.6 * exp2(0.8 * (exposure_stops() - 15.5) - 1.1 * star.w) * exp(-fog_depth(direction, 1e7, true));
    if (!is_risen || is_behind_moon || (frame.local_to_clip * vec4(direction, 1)).w < 0.01 || peak * colour.r < UNSEEN) {
        hide_point();
        return;
    }
    draw_point(project(direction), 0.0, colour, vec3(peak, 0.01 * peak, 0), vec3(CORE_PX, 1.5, 1));
}
