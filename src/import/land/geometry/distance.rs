//! Signed distance fields of lines, and inside masks of rings, on a lattice of points.

use glam::{I64Vec2, Vec2};

use crate::import::patch::{IntRect, RasterPatch};
use crate::import::polygon::{distance_to_segment, edges};

/// Each point's distance to the nearest segment: positive on the segment's left, and NaN beyond `reach_m`. Point p of
/// the area lies at `first_m + (p - area.min) × step_m`.
pub(crate) fn signed_distances_m(
    segments: impl Iterator<Item = (Vec2, Vec2)>,
    area: IntRect,
    [first_m, step_m]: [Vec2; 2],
    reach_m: f32,
) -> RasterPatch<f32> {
    // Each point holds the distance by which segments are ranked, and the signed distance.
    let mut nearest = RasterPatch::filled(area, (reach_m, f32::NAN));
    for (from, to) in segments.filter(|(from, to)| from != to) {
        let corners = [from.min(to) - reach_m, from.max(to) + reach_m];
        let near =
            IntRect::around(corners.map(|corner| ((corner - first_m) / step_m).as_dvec2() + area.min.as_dvec2()));
        let left = (to - from).normalize().perp();
        near.within(area).points().for_each(|point| {
            let point_m = first_m + (point - area.min).as_vec2() * step_m;
            let aside_m = left.dot(point_m - from);
            let known = &mut nearest.values[area.index(point)];
            if aside_m.abs() <= known.0 + 1.0 {
                let distance_m = distance_to_segment(point_m, from, to);
                // Beyond a corner two segments are equally near, and the one that faces the point more squarely gives
                // the right sign.
                let rank_m = distance_m - 1e-3 * aside_m.abs();
                if rank_m < known.0 {
                    *known = (rank_m, distance_m.copysign(aside_m));
                }
            }
        });
    }
    nearest.map(|(_, signed_m)| signed_m)
}

/// Whether each point is inside an odd number of the rings. Point p lies at `first_m + (p - area.min) × step_m`.
pub(crate) fn inside(rings: &[Vec<Vec2>], area: IntRect, [first_m, step_m]: [Vec2; 2]) -> RasterPatch<bool> {
    // Each edge first marks the point just east of it in every row that it crosses.
    let mut is_inside = RasterPatch::filled(area, false);
    let size = area.size();
    for (from_m, to_m) in rings.iter().flat_map(|ring| edges(ring)) {
        let [from, to] = [from_m, to_m].map(|point_m| (point_m - first_m) / step_m);
        let rows = (from.y.min(to.y).ceil() as i64).max(0)..(from.y.max(to.y).ceil() as i64).min(size.y);
        for row in rows {
            let crossing = from.x + (to.x - from.x) * (row as f32 - from.y) / (to.y - from.y);
            let column = (crossing.ceil() as i64).max(0);
            if column < size.x {
                is_inside.values[area.index(area.min + I64Vec2::new(column, row))] ^= true;
            }
        }
    }
    for row in is_inside.values.chunks_mut(size.x.max(1) as usize) {
        for column in 1..row.len() {
            row[column] ^= row[column - 1];
        }
    }
    is_inside
}
