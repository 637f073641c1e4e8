// Reads the faces of `database/tile/building.rs`. Each is four vertices.

struct Face {
    // From its batch's origin: in grid coordinates, with a height.
    vec3 corners[4];
    vec3 colour;
    uint finish;
    float size_m;
    bool is_grounded;
    float storey_m;
    float glow;
    uint seed;
};

Face read_face(QuadBatch batch) {
    uvec4 first = tile_words[batch.first + 2 * (gl_VertexIndex / 4)];
    uvec4 second = tile_words[batch.first + 2 * (gl_VertexIndex / 4) + 1];
    uvec3 low = first.xyz & 0xffffu;
    uvec3 high = first.xyz >> 16;
    uvec3 more = uvec3(first.w, second.xy);
    vec3 corners[4] = vec3[](
        vec3(low.x, high.x, low.y) * batch.step,
        vec3(high.y, low.z, high.z) * batch.step,
        vec3(more.x & 0xffffu, more.x >> 16, more.y & 0xffffu) * batch.step,
        vec3(more.y >> 16, more.z & 0xffffu, more.z >> 16) * batch.step
    );
    uvec4 bytes = second.wwww >> uvec4(0, 8, 16, 24) & 0xffu;
    float glow = float(bytes.z) / 255.0;
    return Face(
        corners, pow(unpackUnorm4x8(second.z).rgb, vec3(2.2)), second.z >> 24,
        exp2(float(bytes.x % SIZE_CLASSES) / SIZE_CLASSES_PER_OCTAVE), (bytes.x & GROUNDED) != 0u,
        max(0.1 * float(bytes.y), 1.0), glow * glow, bytes.w
    );
}

vec3 own_corner(Face face) {
    int number = gl_VertexIndex % 4;
    return number == 0 ? face.corners[0] : number == 1 ? face.corners[1] : number == 2 ? face.corners[2] : face.corners[3];
}

Ground place_corner(QuadBatch batch, vec3 corner) {
    return place(batch.origin.xy + corner.xy, batch.origin.z + corner.z);
}

// How much of it shows: it fades as it sinks toward a pixel.
float presence(QuadBatch batch, Face face, float distance_m) {
    float size_px = face.size_m * batch.focal_px / distance_m;
    return batch.arrival * smoothstep(LEAST_BUILDING_PX, 1.7 * LEAST_BUILDING_PX, size_px);
}
