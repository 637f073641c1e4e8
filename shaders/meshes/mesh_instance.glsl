// Places the vertices of a mesh's instance.

// A point of the instance's model, in the world's axes with the eye as origin.
vec3 from_eye(MeshInstance instance, vec3 point) {
    // The rows of an instance's transform arrive as this matrix's columns, so vectors multiply it from the left.
    mat3x4 to_world = mat3x4(instance.rows[0], instance.rows[1], instance.rows[2]);
    vec3 origin = vec3(to_world[0].w, to_world[1].w, to_world[2].w);
    // The large parts cancel exactly, provided that they are subtracted first.
    precise vec3 offset = (origin - frame.eye_world.xyz) + (instance.fine_origin_recess_m.xyz - frame.fine_eye_world);
    return vec4(point, 0) * to_world + offset;
}
