//! The decks, parapets and columns of bridges.

use glam::{Vec2, Vec3};

use super::bridge_network::{BridgeSpan, DECK_EDGE_M};
use super::{CONCRETE, Colour, FOUNDATION_M, Solid, Structures};
use crate::database::{Finish, WayKind};
use crate::import::land::buildings::BuildingMesh;
use crate::import::land::lamps::Lamp;
use crate::import::land::osm::feature_kind::FeatureKind;
use crate::import::polygon;

const PARAPET_M: f32 = 0.95;
const PARAPET_WIDTH_M: f32 = 0.25;
/// The depth of a road's deck, and of a footbridge's.
const GIRDERS_M: [f32; 2] = [1.2, 0.4];
/// A column stands under every so many spans, and under half as many where the deck is higher than `HIGH_M`.
const SPANS_PER_COLUMN: u32 = 3;
const HIGH_M: f32 = 12.0;
const SPANS_PER_LAMP: u32 = 3;
const SHADED_CONCRETE: Colour = [140, 138, 132];

/// The colour of a deck's road, as the terrain's shader paints that kind of way.
fn surface_colour(kind: WayKind) -> Colour {
    match kind {
        WayKind::Track => [140, 124, 103],
        WayKind::Footway | WayKind::Slabs => [137, 134, 128],
        WayKind::Railway => [99, 92, 84],
        WayKind::Highway => [83, 83, 85],
        _ => [92, 91, 90],
    }
}

/// The unit vector to the left of a line at a corner, lengthened so that the sides of both pieces meet there.
fn mitre([before, corner, after]: [Vec2; 3]) -> Vec2 {
    let [first, second] = [corner - before, after - corner].map(|run| run.normalize_or_zero().perp());
    (first + second) / (1.0 + first.dot(second)).max(0.5)
}

impl Structures<'_> {
    pub(super) fn add_bridges(&mut self) {
        let district = self.district;
        for span in district.bridges.iter().filter(|span| span.home == district.key) {
            self.add_span(span);
        }
    }

    fn add_span(&mut self, span: &BridgeSpan) {
        let [before, from, to, after] = span.places_m(self.district);
        let lefts = [mitre([before, from, to]), mitre([from, to, after])];
        let ends_m = span.ends_m(self.district);
        let half_m = span.half_width_m();
        let road_m = half_m - DECK_EDGE_M;
        let girder_m = GIRDERS_M[usize::from(span.style.width_m < 3.0)];
        let at = |end: usize, (left_m, up_m): (f32, f32)| ends_m[end] + (lefts[end] * left_m).extend(up_m);
        let strip = |first: (f32, f32), second: (f32, f32)| [at(0, first), at(1, first), at(1, second), at(0, second)];

        let mut solid = Solid::default();
        solid.0.push((Finish::Deck, surface_colour(span.style.kind), strip((-road_m, 0.0), (road_m, 0.0))));
        // Each side's section goes from the road's edge, over the parapet, and down to the middle of the underside.
        let inner_m = half_m - PARAPET_WIDTH_M;
        let section = [
            (road_m, 0.0),
            (inner_m, 0.0),
            (inner_m, PARAPET_M),
            (half_m, PARAPET_M),
            (half_m, -0.3),
            (road_m, -girder_m),
        ];
        for side in [-1.0, 1.0] {
            for (first, second) in section.iter().zip(&section[1..]) {
                solid.add(CONCRETE, strip((side * first.0, first.1), (side * second.0, second.1)));
            }
        }
        solid.add(SHADED_CONCRETE, strip((road_m, -girder_m), (-road_m, -girder_m)));
        for end in (0..2).filter(|&end| span.from_end_m[end] == 0.0) {
            let foot_m = self.district.height_m(ends_m[end].truncate()) - ends_m[end].z - girder_m - FOUNDATION_M;
            let across = |[right_m, left_m]: [f32; 2], top_m: f32| {
                [(right_m, foot_m), (left_m, foot_m), (left_m, top_m), (right_m, top_m)].map(|place| at(end, place))
            };
            solid.add(CONCRETE, across([-inner_m, inner_m], 0.0));
            solid.add(CONCRETE, across([inner_m, half_m], PARAPET_M));
            solid.add(CONCRETE, across([-half_m, -inner_m], PARAPET_M));
        }
        self.add_column(&mut solid, span, lefts[0], girder_m);

        let is_lit = span.style.is_lit == Some(true);
        if is_lit && span.number % SPANS_PER_LAMP == 1 {
            self.lamps.push(Lamp::on_deck(at(0, (inner_m, PARAPET_M)), -lefts[0]));
        }
        let size_m = (span.length_m * (girder_m + PARAPET_M)).sqrt().clamp(2.0, 25.0);
        let mesh = BuildingMesh::of_structure(solid.0, size_m, span.style.kind as u8);
        self.meshes.extend(mesh.map(|mesh| mesh.with_glow(if is_lit { 0.35 } else { 0.0 })));
    }

    /// Adds a column under the start of a span, if it is due one and that would not stand on a road.
    fn add_column(&self, solid: &mut Solid, span: &BridgeSpan, left: Vec2, girder_m: f32) {
        const LEAST_FROM_END_M: f32 = 8.0;
        let top_m: Vec3 = span.ends_m(self.district)[0];
        let place_m = top_m.truncate();
        let ground_m = self.district.height_m(place_m);
        let height_m = top_m.z - ground_m;
        let period = if height_m > HIGH_M { 2 * SPANS_PER_COLUMN } else { SPANS_PER_COLUMN };
        if span.number % period != 2 || span.from_end_m[0] < LEAST_FROM_END_M {
            return;
        }
        let across_m = left * 0.35 * span.style.width_m;
        let along_m = left.normalize_or_zero().perp() * (0.25 + 0.02 * height_m.abs() + 0.25 * girder_m);
        let is_in_the_way = self.district.objects.iter().any(|object| match object.kind {
            FeatureKind::Line(line) if line.kind >= WayKind::Track => object.rings[0].windows(2).any(|pair| {
                polygon::distance_to_segment(place_m, pair[0], pair[1]) < line.width_m / 2.0 + across_m.length()
            }),
            _ => false,
        });
        if !is_in_the_way {
            let ring = [across_m + along_m, along_m - across_m, -across_m - along_m, across_m - along_m];
            let heights_m = [ground_m - 2.0 * FOUNDATION_M, top_m.z - 0.8 * girder_m];
            solid.add_walls(CONCRETE, &ring.map(|corner_m| place_m + corner_m), heights_m);
        }
    }
}
