//! Power lines and lifts: their supports, and the wires that sag between those.

use glam::{DVec2, Vec2, Vec3};
use rustc_hash::FxHashMap;

use super::{Colour, DistrictStrand, FOUNDATION_M, STEEL, Structures};
use crate::database::{Grid, StrandKind};
use crate::import::land::osm::feature_kind::FeatureKind;
use crate::import::land::osm::structure_kind::{OverheadLine, Support, Tower, TowerKind};
use crate::import::land::storage::store::cell_m_at;

/// A longer span is left out, since it lacks supports that the map does not have.
pub(in crate::import::land) const LONGEST_SPAN_M: f32 = 3000.0;
const WIRE: Colour = [58, 60, 62];
const TIMBER: Colour = [92, 74, 56];
/// A wire sags by this share of its span, unless that would bring it nearer to the ground than `CLEARANCE_M`.
const SAG: f32 = 0.028;
const CLEARANCE_M: f32 = 4.5;
const INSULATOR_M: f32 = 1.4;

/// Splits an overhead line into the features that districts build: a support at each corner, and each span.
pub(in crate::import::land) fn parts(
    grid: &Grid,
    kind: OverheadLine,
    line: &[DVec2],
) -> Vec<(FeatureKind, Vec<DVec2>)> {
    let run_m = |from: usize| {
        let run = line.get(from..from.wrapping_add(2)).map(|pair| (pair[1] - pair[0]) * cell_m_at(grid, pair[0]));
        run.map(|run_m| run_m.as_vec2()).filter(|run_m| (0.1..LONGEST_SPAN_M).contains(&run_m.length()))
    };
    let mut parts = Vec::new();
    for (number, &point) in line.iter().enumerate() {
        let [before_m, after_m] = [number.wrapping_sub(1), number].map(|from| run_m(from).unwrap_or_default());
        let angle_rad = (before_m.normalize_or_zero() + after_m.normalize_or_zero()).to_angle();
        let span_m = before_m.length().max(after_m.length());
        parts.push((FeatureKind::Support(Support { line: kind, angle_rad, span_m }), vec![point]));
        parts.extend(run_m(number).map(|_| (FeatureKind::Span(kind), vec![point, line[number + 1]])));
    }
    parts
}

/// A support as it is built.
#[derive(Clone, Copy)]
struct Pylon {
    line: OverheadLine,
    foot_m: Vec3,
    height_m: f32,
    /// The unit vector along its arms.
    across: Vec2,
    is_own: bool,
}

impl OverheadLine {
    /// The usual height of a support that carries a span of this length.
    fn usual_height_m(self, span_m: f32) -> f32 {
        match self {
            Self::Power => (13.0 + 0.06 * span_m).min(48.0),
            Self::MinorPower => 9.5,
            Self::CableCar => (11.0 + 0.04 * span_m).min(50.0),
            Self::ChairLift => (8.0 + 0.03 * span_m).min(22.0),
            Self::DragLift => 7.5,
        }
    }

    fn wire_radius_m(self) -> f32 {
        match self {
            Self::Power => 0.018,
            Self::MinorPower | Self::DragLift => 0.009,
            Self::CableCar | Self::ChairLift => 0.023,
        }
    }
}

impl Pylon {
    /// Where the wires of a kind of line hang: along the arms, and up from the foot.
    fn wire_places_m(&self, line: OverheadLine) -> Vec<Vec2> {
        let height_m = self.height_m;
        let both_sides = |place_m: Vec2| [place_m.with_x(-place_m.x), place_m];
        match line {
            OverheadLine::Power => {
                let arms = [(0.15, 0.62), (0.18, 0.75), (0.13, 0.88)];
                let tips_m = arms.map(|(out, up)| Vec2::new((out * height_m).min(9.0), up * height_m - INSULATOR_M));
                tips_m.into_iter().flat_map(both_sides).chain([Vec2::Y * height_m]).collect()
            }
            OverheadLine::MinorPower => [-0.9, 0.0, 0.9].map(|out_m| Vec2::new(out_m, height_m - 0.15)).into(),
            OverheadLine::CableCar | OverheadLine::ChairLift => both_sides(Vec2::new(2.6, height_m - 0.6)).into(),
            OverheadLine::DragLift => both_sides(Vec2::new(1.3, height_m - 0.4)).into(),
        }
    }

    fn at(&self, place_m: Vec2) -> Vec3 {
        self.foot_m + (self.across * place_m.x).extend(place_m.y)
    }
}

impl Structures<'_> {
    pub(super) fn add_overhead_lines(&mut self) {
        let (pylons, by_place) = self.pylons();
        pylons.iter().filter(|pylon| pylon.is_own).for_each(|pylon| self.add_pylon(pylon));
        for object in self.district.objects.iter().filter(|object| object.is_own) {
            let FeatureKind::Span(line) = object.kind else { continue };
            let pylon_at = |end: usize| by_place.get(&bits(object.rings[0][end])).map(|&number| pylons[number]);
            if let (Some(from), Some(to)) = (pylon_at(0), pylon_at(1)) {
                self.add_wires(line, from, to);
            }
        }
    }

    /// The pylons in reach of the district, and the number of the one at each place. Lines that meet share one, and a
    /// support that is mapped by itself gives it its height.
    fn pylons(&self) -> (Vec<Pylon>, FxHashMap<[u32; 2], usize>) {
        /// A support that no line reaches is built as if it carried this span.
        const USUAL_SPAN_M: f32 = 250.0;
        let mut supports = Vec::new();
        for object in &self.district.objects {
            match object.kind {
                FeatureKind::Support(support) => supports.push((object, support, None, true)),
                FeatureKind::Tower(Tower { kind: TowerKind::Support(line), height_m, .. }) => {
                    supports.push((object, Support { line, angle_rad: 0.0, span_m: USUAL_SPAN_M }, height_m, false));
                }
                _ => {}
            }
        }
        supports.sort_by(|a, b| b.3.cmp(&a.3).then(b.1.span_m.total_cmp(&a.1.span_m)));
        let mut pylons = Vec::new();
        let mut by_place = FxHashMap::default();
        for (object, Support { line, angle_rad, span_m }, stated_m, _) in supports {
            let place_m = object.rings[0][0];
            let number = *by_place.entry(bits(place_m)).or_insert_with(|| {
                let foot_m = place_m.extend(self.district.height_m(place_m));
                let across = Vec2::from_angle(angle_rad).perp();
                pylons.push(Pylon {
                    line,
                    foot_m,
                    height_m: line.usual_height_m(span_m),
                    across,
                    is_own: object.is_own,
                });
                pylons.len() - 1
            });
            pylons[number].height_m = stated_m.unwrap_or(pylons[number].height_m);
        }
        (pylons, by_place)
    }

    fn add_pylon(&mut self, pylon: &Pylon) {
        let &Pylon { line, foot_m, height_m, across, .. } = pylon;
        let ends_m = [foot_m - Vec3::Z * FOUNDATION_M, foot_m + Vec3::Z * height_m];
        let wires_m = pylon.wire_places_m(line);
        if line == OverheadLine::Power {
            let half_m = |share: f32| height_m * (0.022 * (1.1 - share) + 0.16 * (0.62 - share).max(0.0));
            self.add_truss(ends_m, across.extend(0.0), half_m, |_| STEEL);
            wires_m.iter().filter(|wire_m| wire_m.x != 0.0).for_each(|&wire_m| self.add_arm(pylon, wire_m));
        } else {
            let (radius_m, colour) =
                if line == OverheadLine::MinorPower { (0.12, TIMBER) } else { (0.028 * height_m, STEEL) };
            let radii_m = [radius_m, 0.7 * radius_m];
            self.strands.push(DistrictStrand { ends_m, radii_m, colour, kind: StrandKind::Strut });
            let arm_m = [wires_m[0], wires_m[wires_m.len() - 1]].map(|wire_m| pylon.at(wire_m));
            self.add_strut(arm_m, 0.45 * radius_m, colour);
            // A lift's rope runs over a row of sheaves at each end of the arm.
            let sheaves_m = across.perp().extend(0.0) * 0.1 * height_m;
            for end_m in arm_m.into_iter().filter(|_| line != OverheadLine::MinorPower) {
                self.add_strut([end_m - sheaves_m, end_m + sheaves_m], 0.4 * radius_m, WIRE);
            }
        }
        self.add_obstruction_lights(foot_m, height_m - 3.5, |_| 0.0);
    }

    /// Adds the arm and the insulator of a power tower, from which a wire hangs at `wire_m`.
    fn add_arm(&mut self, pylon: &Pylon, wire_m: Vec2) {
        let tip_m = wire_m + Vec2::Y * INSULATOR_M;
        let depth_m = pylon.across.perp().extend(0.0) * 0.01 * pylon.height_m;
        let root_m = pylon.at(tip_m.with_x(0.0));
        for root_m in [root_m + depth_m, root_m - depth_m, root_m + Vec3::Z * 0.055 * pylon.height_m] {
            self.add_strut([root_m, pylon.at(tip_m)], 0.07, STEEL);
        }
        self.add_strut([pylon.at(tip_m), pylon.at(wire_m)], 0.09, WIRE);
    }

    fn add_wires(&mut self, line: OverheadLine, from: Pylon, mut to: Pylon) {
        // Two ways of one line may run opposite ways, which must not cross their wires.
        to.across *= to.across.dot(from.across).signum();
        let places_m = from.wire_places_m(line).into_iter().zip(to.wire_places_m(line));
        let wires_m = Vec::from_iter(places_m.map(|(first, second)| [from.at(first), to.at(second)]));
        let sag_m = self.sag_m(wires_m[0]);
        for &ends_m in &wires_m {
            self.add_wire(ends_m, line.wire_radius_m(), sag_m);
            self.add_carriers(line, ends_m, sag_m);
        }
    }

    fn sag_m(&self, ends_m: [Vec3; 2]) -> f32 {
        const SAMPLES: u32 = 8;
        let room_m = |share: f32| {
            let place_m = ends_m[0].lerp(ends_m[1], share);
            (place_m.z - self.district.height_m(place_m.truncate()) - CLEARANCE_M) / (4.0 * share * (1.0 - share))
        };
        let usual_m = SAG * ends_m[0].distance(ends_m[1]);
        (1..SAMPLES).map(|sample| room_m(sample as f32 / SAMPLES as f32)).fold(usual_m, f32::min).max(0.15 * usual_m)
    }

    /// Adds a wire whose middle hangs `sag_m` below the straight line between its ends.
    pub(super) fn add_wire(&mut self, ends_m: [Vec3; 2], radius_m: f32, sag_m: f32) {
        /// The pieces stray no farther than this from the curve.
        const TOLERANCE_M: f32 = 0.04;
        let pieces = (sag_m / TOLERANCE_M).sqrt().ceil().clamp(1.0, 32.0);
        for piece in 0..pieces as u32 {
            let ends_m = [piece, piece + 1].map(|end| hanging(ends_m, sag_m, end as f32 / pieces));
            self.strands.push(DistrictStrand { ends_m, radii_m: [radius_m; 2], colour: WIRE, kind: StrandKind::Wire });
        }
    }

    /// Hangs a lift's chairs or cabins from its rope.
    fn add_carriers(&mut self, line: OverheadLine, ends_m: [Vec3; 2], sag_m: f32) {
        const CABIN: Colour = [170, 48, 40];
        const HANGER_M: f32 = 2.6;
        let (spacing_m, half_length_m, radius_m, colour) = match line {
            OverheadLine::ChairLift => (32.0, 0.9, 0.2, WIRE),
            OverheadLine::CableCar => (90.0, 0.2, 0.95, CABIN),
            _ => return,
        };
        let count = (ends_m[0].distance(ends_m[1]) / spacing_m).round();
        let half_m = (ends_m[1] - ends_m[0]).truncate().normalize_or_zero().perp().extend(0.0) * half_length_m;
        for number in 0..count as u32 {
            let grip_m = hanging(ends_m, sag_m, (number as f32 + 0.5) / count);
            let seat_m = grip_m - Vec3::Z * HANGER_M;
            self.add_strut([grip_m, seat_m], 0.035, STEEL);
            self.add_strut([seat_m - half_m, seat_m + half_m], radius_m, colour);
        }
    }
}

/// A point of a hanging wire. So taut a catenary is all but a parabola.
fn hanging(ends_m: [Vec3; 2], sag_m: f32, share: f32) -> Vec3 {
    ends_m[0].lerp(ends_m[1], share) - Vec3::Z * 4.0 * sag_m * share * (1.0 - share)
}

fn bits(place_m: Vec2) -> [u32; 2] {
    place_m.to_array().map(f32::to_bits)
}
