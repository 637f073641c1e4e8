//! The transforms that OpenFlight nodes give their children, in their file's axes and units.

use glam::{DAffine3, DMat3, DMat4, DVec3};

use super::records::opcode::{MATRIX, REPLICATE};
use super::records::{Node, Record};

/// The transform of each copy of a node. A replicated node is repeated, each time through its matrix once more.
pub(super) fn copies(node: &Node<'_>) -> impl Iterator<Item = DAffine3> + use<> {
    let read = |record: &Record<'_>| DMat4::from_cols_array(&std::array::from_fn(|at| record.float(4 + 4 * at).into()));
    let matrix = node.ancillary(MATRIX).next().map_or(DAffine3::IDENTITY, |record| DAffine3::from_mat4(read(record)));
    let repeats = node.ancillary(REPLICATE).next().map_or(0, |record| usize::from(record.short(4)));
    let first = if repeats > 0 { DAffine3::IDENTITY } else { matrix };
    std::iter::successors(Some(first), move |&last| Some(last * matrix)).take(repeats + 1)
}

/// A degree of freedom's origin, and the transform that its current values give.
pub(super) fn degree_of_freedom(record: &Record<'_>) -> (DVec3, DAffine3) {
    // Creator writes this for a point that was never set.
    const UNSET: DVec3 = DVec3::splat(-1e8);
    let point = |offset: usize, usual: DVec3| Some(record.point(offset)).filter(|&own| own != UNSET).unwrap_or(usual);
    let origin = point(16, DVec3::ZERO);
    let x = (point(40, DVec3::X) - origin).try_normalize().unwrap_or(DVec3::X);
    let z = x.cross(point(64, DVec3::Y) - origin).try_normalize().unwrap_or(x.any_orthonormal_vector());
    let local = DAffine3::from_mat3_translation(DMat3::from_cols(x, z.cross(x), z), origin);

    // Each value has four numbers, of which the third is the current one.
    let [up, forward, right, pitch, roll, yaw, scale_z, scale_y, scale_x] =
        std::array::from_fn(|value| record.double(104 + 32 * value));
    // Yaw is applied first and pitch last, as OpenSceneGraph does.
    let rotation = DMat3::from_rotation_x(pitch.to_radians())
        * DMat3::from_rotation_y(roll.to_radians())
        * DMat3::from_rotation_z(yaw.to_radians());
    let scale = DVec3::new(scale_x, scale_y, scale_z).map(|factor| if factor == 0.0 { 1.0 } else { factor });
    let current =
        DAffine3::from_mat3_translation(rotation * DMat3::from_diagonal(scale), DVec3::new(right, forward, up));
    (local.transform_point3(current.translation), local * current * local.inverse())
}
