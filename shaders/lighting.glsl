// Sunlight and sky.

// `photographed` is how much of the colour is imagery, which holds shadows of its own.
vec3 light(vec3 colour, vec3 normal, float photographed) {
    float lit = 0.3 + 1.05 * max(dot(normal, frame.sun.xyz), 0.0);
    return colour * mix(lit, 1.0, 0.4 * photographed);
}

vec3 sky(vec3 direction) {
    return mix(vec3(0.55, 0.68, 0.85), vec3(0.12, 0.28, 0.65), sqrt(max(direction.z, 0.0)));
}
