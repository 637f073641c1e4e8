//! Turns OpenFlight's vertices into a model's.

use std::collections::HashMap;

use glam::{DAffine3, Vec3};

use super::faces::Appearance;
use super::palettes::Vertex;
use crate::scene::model::{FARTHEST_M, ModelVertex, ReadResult, RigidPart};

/// A subface is lifted this far off its parent, so that the two do not fight for depth.
const SUBFACE_LIFT_M: f64 = 0.003;
/// The metalness and the roughness of every face, as bytes. They are those of matt paint.
const PAINT: [u8; 4] = [0, 200, 0, 0];

pub(super) fn is_near(point: Vec3) -> bool {
    point.abs().cmple(Vec3::splat(FARTHEST_M)).all()
}

/// A triangle's vertices in the body's axes, wound anticlockwise as seen from outside.
pub(super) fn placed(
    mut corners: [Vertex; 3],
    look: &Appearance,
    transform: DAffine3,
    subface_depth: u32,
) -> ReadResult<[ModelVertex; 3]> {
    if transform.matrix3.determinant() < 0.0 {
        corners.swap(1, 2);
    }
    let [a, b, c] = corners.map(|corner| transform.transform_point3(corner.position));
    let lift = (b - a).cross(c - a).normalize_or_zero() * SUBFACE_LIFT_M * f64::from(subface_depth);
    let for_normals = transform.matrix3.inverse().transpose();
    let vertices = corners.map(|corner| ModelVertex {
        position: (transform.transform_point3(corner.position) + lift).as_vec3().into(),
        normal: (for_normals * corner.normal.as_dvec3()).normalize_or_zero().as_vec3().into(),
        // OpenFlight counts a texture's rows from the bottom.
        uv: [corner.uv.x, 1.0 - corner.uv.y, 0.0, 0.0],
        colour: (255.0 * look.colour_of(&corner)).round().as_u8vec4().into(),
        metallic_roughness: PAINT,
    });
    match vertices.iter().all(|vertex| is_near(vertex.position.into())) {
        true => Ok(vertices),
        false => Err("a vertex is not finite, or is far too far away; export it again".into()),
    }
}

/// Joins the vertices that are alike, in a part and its descendants.
pub(super) fn weld(part: &mut RigidPart) {
    let mut places: HashMap<[u8; size_of::<ModelVertex>()], u32> = HashMap::new();
    let all = std::mem::take(&mut part.vertices);
    let sets = part.ranged.iter_mut().map(|(_, set)| set).chain([&mut part.triangles]);
    for index in sets.flat_map(|set| set.values_mut()).flat_map(|triangles| triangles.as_flattened_mut()) {
        let vertex = all[*index as usize];
        *index = *places.entry(bytemuck::cast(vertex)).or_insert_with(|| {
            part.vertices.push(vertex);
            part.vertices.len() as u32 - 1
        });
    }
    part.children.iter_mut().for_each(weld);
}
