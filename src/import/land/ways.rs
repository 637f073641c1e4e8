//! Converts a district's roads, railways, streams and paved areas to the shapes that its tiles store.

use glam::Vec2;
use rustc_hash::FxHashSet;

use super::FeatureCounts;
use super::district::District;
use super::osm::feature_kind::FeatureKind;
use crate::database::{Key, MAX_WAY_SHAPES, WAY_MARGIN_M, WayShape};
use crate::import::polygon;

/// Distances along a way wrap at this length, so that a long way loses no precision. Dashes and sleepers repeat within
/// it.
const PATTERN_M: f32 = 1200.0;

/// A district's segments and triangles, in its own metres, and in the order in which they are painted.
pub(super) fn shapes(district: &District) -> Vec<WayShape> {
    let mut shapes = Vec::new();
    for object in &district.objects {
        let way = (object.id >> 32) as u16;
        match object.kind {
            FeatureKind::Line(line) => {
                let mut along_m = object.along_m;
                for pair in object.rings[0].windows(2).filter(|pair| pair[0].distance(pair[1]) > 0.01) {
                    let points_m = [pair[0].into(), pair[1].into(), [line.width_m / 2.0, along_m % PATTERN_M]];
                    shapes.push(WayShape { points_m, kind: line.kind as u8, way, ..WayShape::default() });
                    along_m += pair[0].distance(pair[1]);
                }
            }
            FeatureKind::Paved(kind) => {
                for outline in polygon::repaired(object.rings.clone()) {
                    shapes.extend(triangles(&outline).map(|shape| WayShape { kind: kind as u8, way, ..shape }));
                }
            }
            _ => {}
        }
    }
    // Lines are painted over the areas of the same kind.
    shapes.sort_by_key(|shape| (shape.kind, shape.sides == 0));
    shapes
}

fn triangles(outline: &polygon::Polygon) -> impl Iterator<Item = WayShape> {
    let points = outline.concat();
    let triangles = polygon::triangles(outline);
    let sides = FxHashSet::from_iter(triangles.iter().flat_map(|triangle| polygon::edges(triangle)));
    let shape = move |triangle: [usize; 3]| {
        let outer =
            polygon::edges(&triangle).zip(0..).map(|((from, to), bit)| u8::from(!sides.contains(&(to, from))) << bit);
        WayShape {
            points_m: triangle.map(|place| points[place].into()),
            sides: WayShape::TRIANGLE + outer.sum::<u8>(),
            ..WayShape::default()
        }
    };
    triangles.into_iter().map(shape).filter(|shape| polygon::signed_area(&shape.points_m.map(Vec2::from)) > 1e-3)
}

/// The `shapes` that touch `key`, a child tile of the district, converted to that tile's metres.
pub(super) fn in_tile(district: &District, key: Key, shapes: &[WayShape], tally: &mut FeatureCounts) -> Vec<WayShape> {
    let [low, high] = district.grid.square(key).map(|corner| district.metres_of_point(corner));
    let touches = |shape: &&WayShape| {
        let [first, last] = shape.corners_m();
        let is_near = shape.distance_m(low.midpoint(high)) < low.distance(high) / 2.0 + WAY_MARGIN_M;
        is_near && first.cmplt(high + WAY_MARGIN_M).all() && last.cmpgt(low - WAY_MARGIN_M).all()
    };
    let scale = district.grid.square_m(key).as_vec2() / (high - low);
    let moved = |&(mut shape): &WayShape| {
        let count = if shape.sides == 0 { 2 } else { 3 };
        shape.points_m[..count].iter_mut().for_each(|point| *point = ((Vec2::from(*point) - low) * scale).into());
        shape
    };
    let mut shapes = Vec::from_iter(shapes.iter().filter(touches).map(moved));
    for _ in shapes.drain(..shapes.len().saturating_sub(MAX_WAY_SHAPES)) {
        tally.thin("pieces of the least ways in a tile that has 32,768");
    }
    shapes
}
