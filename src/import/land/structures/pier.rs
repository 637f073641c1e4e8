//! Piers, breakwaters, and the quays of the harbours that have them.

use glam::Vec2;

use super::{CONCRETE, Colour, FOUNDATION_M, Solid, Structures};
use crate::import::land::CoverClass;
use crate::import::land::buildings::{footprints, roof};
use crate::import::land::district::District;
use crate::import::land::osm::feature_kind::FeatureKind;
use crate::import::land::water::shore;
use crate::import::patch::RasterPatch;
use crate::import::polygon::{self, Polygon};

/// A deck's height above the water: of a pontoon, of a pier on piles, and of a breakwater.
const PONTOON_M: f32 = 0.6;
const PIER_M: f32 = 1.6;
const BREAKWATER_M: f32 = 2.0;
/// A pier that is narrower than this floats.
const WIDEST_PONTOON_M: f32 = 3.5;
const SLAB_M: f32 = 0.5;
const PILE_SPACING_M: f32 = 8.0;
const PILE_RADIUS_M: f32 = 0.3;
/// A coast within this distance of a pier is a quay, unless it is a beach, rocks or high ground.
const HARBOUR_M: f32 = 110.0;
const QUAY_WIDTH_M: f32 = 5.0;
const QUAY_M: f32 = 1.1;
const HIGHEST_QUAY_GROUND_M: f32 = 3.0;
const PAVING: Colour = [150, 147, 140];
const WET_WALL: Colour = [96, 94, 86];

/// The deck of a pier or a breakwater.
pub(in crate::import::land) struct PierDeck {
    pub outline: Polygon,
    pub height_m: f32,
    water_m: f32,
    is_solid: bool,
    is_own: bool,
}

/// The decks in a district and its margin.
pub(in crate::import::land) fn decks(district: &District) -> Vec<PierDeck> {
    let mut decks = Vec::new();
    for object in &district.objects {
        let FeatureKind::Pier(pier) = object.kind else { continue };
        let outlines = match pier.width_m {
            Some(width_m) => polygon::stroked(&object.rings[0], width_m),
            None => polygon::repaired(object.rings.clone()),
        };
        for outline in outlines {
            // Where the heights have a sea bed, the water is at zero.
            let water_m = footprints::ground_m(district, &outline)[0].max(0.0);
            let width_m = 2.0 * polygon::area(&outline) / polygon::perimeter(&outline[0]);
            let above_m = match pier.is_solid {
                true => BREAKWATER_M,
                false if width_m < WIDEST_PONTOON_M => PONTOON_M,
                false => PIER_M,
            };
            let is_solid = pier.is_solid || above_m == PONTOON_M;
            decks.push(PierDeck { outline, height_m: water_m + above_m, water_m, is_solid, is_own: object.is_own });
        }
    }
    decks
}

impl Solid {
    /// Adds a level slab, whose sides go down to `foot_m`.
    fn add_slab(&mut self, outline: &Polygon, [foot_m, top_m]: [f32; 2], side_colour: Colour) {
        roof::level(outline, top_m).into_iter().for_each(|(_, quad)| self.add(PAVING, quad));
        outline.iter().for_each(|ring| self.add_walls(side_colour, ring, [foot_m, top_m]));
    }

    fn add_piles(&mut self, deck: &PierDeck) {
        for (from, to) in polygon::edges(&deck.outline[0]) {
            let count = (from.distance(to) / PILE_SPACING_M).round();
            let inward = (to - from).normalize_or_zero().perp() * PILE_RADIUS_M;
            for number in 0..count as u32 {
                let middle = from.lerp(to, (number as f32 + 0.5) / count) + 2.0 * inward;
                let ring = [inward, inward.perp(), -inward, -inward.perp()].map(|corner| middle + corner);
                self.add_walls(WET_WALL, &ring, [deck.water_m - FOUNDATION_M, deck.height_m - SLAB_M]);
            }
        }
    }
}

impl Structures<'_> {
    pub fn add_piers(&mut self, decks: &[PierDeck], classes: &RasterPatch<Option<CoverClass>>) {
        for deck in decks.iter().filter(|deck| deck.is_own) {
            let mut solid = Solid::default();
            if deck.is_solid {
                solid.add_slab(&deck.outline, [deck.water_m - FOUNDATION_M, deck.height_m], WET_WALL);
            } else {
                solid.add_slab(&deck.outline, [deck.height_m - SLAB_M, deck.height_m], CONCRETE);
                solid.add_piles(deck);
            }
            self.add_solid(solid, polygon::area(&deck.outline).sqrt().min(40.0));
        }
        let district = self.district;
        for (from, to) in shore::segments(&district.coasts).filter(|(from, to)| from != to) {
            let middle = from.midpoint(to);
            let inland = (to - from).normalize().perp() * QUAY_WIDTH_M;
            let is_natural =
                matches!(classes.at(district.texel(middle + inland)), Some(CoverClass::Sand | CoverClass::Rock));
            let is_low = || district.height_m(middle + inland) < HIGHEST_QUAY_GROUND_M;
            let is_near = |deck: &PierDeck| polygon::distance_to_edge(&deck.outline, middle) < HARBOUR_M;
            if district.holds(middle)
                && from.distance(to) < 4.0 * HARBOUR_M
                && !is_natural
                && is_low()
                && decks.iter().any(is_near)
            {
                self.add_quay([from, to], inland);
            }
        }
    }

    fn add_quay(&mut self, [from, to]: [Vec2; 2], inland: Vec2) {
        /// A quay's face stands this share of its width out from the coast, to hide the water's blurred edge.
        const OUTWARD: f32 = 0.2;
        const SIZE_M: f32 = 6.0;
        let overlap = -OUTWARD * inland.perp();
        let [from, to] = [from - overlap, to + overlap];
        let outline = vec![vec![from - OUTWARD * inland, to - OUTWARD * inland, to + inland, from + inland]];
        let mut solid = Solid::default();
        solid.add_slab(&outline, [-FOUNDATION_M, QUAY_M], WET_WALL);
        self.add_solid(solid, SIZE_M);
    }
}
