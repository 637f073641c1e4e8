//! The faces of a roof, with its eaves at a height of zero.

use glam::{Vec2, Vec3};

use crate::import::land::osm::feature_kind::RoofShape;
use crate::import::polygon::{self, Polygon};

const OVERHANG_M: f32 = 0.35;
/// An irregular outline gets a flat roof if it has more corners than this, or no room for slopes of the least width.
const MOST_CORNERS: usize = 40;
const NARROWEST_SLOPE_M: f32 = 1.2;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum RoofFaceKind {
    Level,
    Slope,
    Gable,
}

/// The corners of a face. A triangle repeats its last corner.
pub(crate) type Quad = [Vec3; 4];

/// Builds a roof, and returns its faces and its height in metres. `rise_m` gives that height from the width of the
/// slopes.
pub(crate) fn build(
    outline: &Polygon,
    shape: RoofShape,
    rise_m: impl Fn(f32) -> f32,
) -> (Vec<(RoofFaceKind, Quad)>, f32) {
    let plain = <[Vec2; 4]>::try_from(outline[0].as_slice())
        .ok()
        .filter(|corners| outline.len() == 1 && polygon::is_convex(corners));
    let pitched = match (shape, plain) {
        (RoofShape::Flat, _) => None,
        (_, Some(corners)) => Some(ridged(corners, shape, rise_m)),
        (_, None) => bevelled(outline, if shape == RoofShape::Pyramidal { 30.0 } else { 6.0 }, rise_m),
    };
    pitched.unwrap_or_else(|| (level(outline, 0.0), 0.0))
}

/// Triangulates a flat roof at `height_m`. Consecutive triangles that share a side are merged into one face.
pub(crate) fn level(outline: &Polygon, height_m: f32) -> Vec<(RoofFaceKind, Quad)> {
    let mut quads: Vec<[usize; 4]> = Vec::new();
    for triangle in polygon::triangles(outline) {
        let turns = |[a, b, c]: [usize; 3]| [[a, b, c], [b, c, a], [c, a, b]];
        let joined = quads.last().filter(|last| last[2] == last[3]).and_then(|&[a, b, c, _]| {
            let beyond = |[a, b, c]: [usize; 3]| {
                turns(triangle).into_iter().find(|other| other[..2] == [a, c]).map(|other| [a, b, c, other[2]])
            };
            turns([a, b, c]).into_iter().find_map(beyond)
        });
        quads.truncate(quads.len() - usize::from(joined.is_some()));
        quads.push(joined.unwrap_or([triangle[0], triangle[1], triangle[2], triangle[2]]));
    }
    let points = outline.concat();
    quads.into_iter().map(|quad| (RoofFaceKind::Level, quad.map(|place| points[place].extend(height_m)))).collect()
}

/// Builds a pitched roof over four walls, with the ridge parallel to the longer two.
fn ridged(mut corners: [Vec2; 4], shape: RoofShape, rise_m: impl Fn(f32) -> f32) -> (Vec<(RoofFaceKind, Quad)>, f32) {
    if corners[0].distance(corners[1]) < corners[1].distance(corners[2]) {
        corners.rotate_left(1);
    }
    let [a, b, c, d] = corners;
    let ends = [d.midpoint(a), b.midpoint(c)];
    let half_m = (a.distance(d) + b.distance(c)) / 4.0;
    let length_m = ends[0].distance(ends[1]);
    let top_m = rise_m(half_m);
    let inset_m = match shape {
        RoofShape::Gabled => -OVERHANG_M,
        RoofShape::Pyramidal => length_m / 2.0,
        _ => half_m.min(length_m / 2.0),
    };
    let [near, far] =
        [inset_m, length_m - inset_m].map(|along_m| ends[0].lerp(ends[1], along_m / length_m).extend(top_m));
    let eave_m = -(OVERHANG_M * top_m / half_m).min(0.5);
    let eave = |at: usize| {
        let outward = |other: usize| (corners[at] - corners[(at + other) % 4]).normalize();
        (corners[at] + OVERHANG_M * (outward(1) + outward(3))).extend(eave_m)
    };
    let mut faces = vec![
        (RoofFaceKind::Slope, [eave(0), eave(1), far, near]),
        (RoofFaceKind::Slope, [eave(2), eave(3), near, far]),
    ];
    faces.extend([(1, 2, 1, far), (3, 0, 0, near)].map(|(from, to, end, peak)| match shape {
        RoofShape::Gabled => {
            let peak = ends[end].extend(top_m);
            (RoofFaceKind::Gable, [corners[from].extend(0.0), corners[to].extend(0.0), peak, peak])
        }
        _ => (RoofFaceKind::Slope, [eave(from), eave(to), peak, peak]),
    }));
    (faces, top_m)
}

/// Builds a roof over any outline: slopes that rise from every wall for as far as there is room, and a flat top.
fn bevelled(outline: &Polygon, widest_m: f32, rise_m: impl Fn(f32) -> f32) -> Option<(Vec<(RoofFaceKind, Quad)>, f32)> {
    if outline.iter().map(Vec::len).sum::<usize>() > MOST_CORNERS || !has_room(outline, NARROWEST_SLOPE_M) {
        return None;
    }
    let halve = |[fits_m, fails_m]: [f32; 2], _| match fits_m.midpoint(fails_m) {
        middle_m if has_room(outline, middle_m) => [middle_m, fails_m],
        middle_m => [fits_m, middle_m],
    };
    let [width_m, _] = (0..6).fold([NARROWEST_SLOPE_M, widest_m], halve);
    let top_m = rise_m(width_m);
    let top = inset(outline, width_m);
    let mut faces = Vec::from_iter(level(&top, top_m).into_iter().map(|(_, quad)| (RoofFaceKind::Slope, quad)));
    for (eaves, ridges) in outline.iter().zip(&top) {
        for ((a, b), (d, c)) in polygon::edges(eaves).zip(polygon::edges(ridges)) {
            faces.push((RoofFaceKind::Slope, [a.extend(0.0), b.extend(0.0), c.extend(top_m), d.extend(top_m)]));
        }
    }
    Some((faces, top_m))
}

/// The outline with every wall moved inward by `width_m`.
fn inset(outline: &Polygon, width_m: f32) -> Polygon {
    let moved = |ring: &Vec<Vec2>, at: usize| {
        let before = (ring[at] - ring[(at + ring.len() - 1) % ring.len()]).normalize_or_zero().perp();
        let after = (ring[(at + 1) % ring.len()] - ring[at]).normalize_or_zero().perp();
        ring[at] + width_m * (before + after) / (1.0 + before.dot(after)).max(0.05)
    };
    outline.iter().map(|ring| (0..ring.len()).map(|at| moved(ring, at)).collect()).collect()
}

/// Whether an outline can be inset by `width_m` without a wall reversing or crossing another.
fn has_room(outline: &Polygon, width_m: f32) -> bool {
    let top = inset(outline, width_m);
    let sides = outline.iter().zip(&top).flat_map(|(eaves, ridges)| polygon::edges(eaves).zip(polygon::edges(ridges)));
    let is_clear = |&corner: &Vec2| {
        polygon::contains(outline, corner) && polygon::distance_to_edge(outline, corner) > 0.97 * width_m
    };
    sides.into_iter().all(|((a, b), (d, c))| (b - a).dot(c - d) > 0.0) && top.iter().flatten().all(is_clear)
}
