//! Gives a district's roads their heights.
//!
//! Stations along all the roads are fitted at once: near the terrain, with little bending, and level with whatever other
//! road lies on their bench. That last rule makes junctions, dual carriageways and hairpins work. A district also fits
//! the roads in its margin, where its neighbour's influence has died away, so the two agree to a few centimetres.

use glam::{IVec2, Vec2};
use rustc_hash::FxHashMap;

use super::least_squares::LeastSquares;
use super::{Refinement, RoadSegment, fine_cell_m};
use crate::import::land::district::{District, MARGIN_SHARE};
use crate::import::land::osm::feature_kind::{FeatureKind, LineStyle, RoadClass};
use crate::import::land::structures::bridge_network::BridgeSpan;

const STATION_SPACING_M: f32 = 6.0;
/// A road smooths the terrain's bumps away over about this distance.
const SMOOTHING_M: f32 = 14.0;
/// These weights are multiples of the one that holds a station to the terrain.
const LEVELLING_WEIGHT: f32 = 60.0;
const ABUTMENT_WEIGHT: f32 = 1e4;
/// A minor road has this share of a main road's say.
const MINOR_SHARE: f32 = 0.1;
/// A road's end that is this near to a bridge's joins it.
const JOINING_M: f32 = 1.0;
/// A road on land stays this far above the sea.
const ROAD_FREEBOARD_M: f32 = 0.4;
/// A road needs finer posts where the terrain leans by more than the first of these, and the finest beyond the second.
const LEANS: [f32; 2] = [0.04, 0.085];
/// A road needs finer posts where its cut or fill is deeper than the first of these, and the finest beyond the second.
const DEPTHS_M: [f32; 2] = [0.8, 2.5];
/// The side of the cells into which stations are sorted, to find those that are near each other.
const CELL_M: f32 = 16.0;

struct Station {
    place_m: Vec2,
    ground_m: f32,
    height_m: f32,
    half_width_m: f32,
    class: RoadClass,
    /// The number of the run of stations that this is in. The next station continues the road if it has the same.
    run: usize,
    /// Whether the road ends here.
    is_end: bool,
}

pub(super) struct RoadProfiles<'a> {
    district: &'a District,
    bridges: &'a [BridgeSpan],
    stations: Vec<Station>,
    cell_m: f32,
}

impl<'a> RoadProfiles<'a> {
    pub fn fit(district: &'a District, bridges: &'a [BridgeSpan]) -> Self {
        let mut profiles = Self { district, bridges, stations: Vec::new(), cell_m: fine_cell_m(district) };
        for object in &district.objects {
            match object.kind {
                FeatureKind::Line(line) if line.class != RoadClass::Ungraded => profiles.survey(&object.rings[0], line),
                _ => {}
            }
        }
        let mut problem = LeastSquares::default();
        profiles.hold_to_the_ground(&mut problem);
        profiles.resist_bending(&mut problem);
        profiles.level_across(&mut problem);
        for (station, height_m) in profiles.stations.iter_mut().zip(problem.solve()) {
            let lowest_m = if station.ground_m > 0.0 { station.ground_m.min(ROAD_FREEBOARD_M) } else { f32::MIN };
            station.height_m = height_m.max(lowest_m);
        }
        profiles
    }

    /// Adds evenly spaced stations along a line, as far as it is in the district or its margin.
    fn survey(&mut self, line: &[Vec2], style: LineStyle) {
        let margin_m = self.district.size_m * MARGIN_SHARE as f32;
        let length_m: f32 = line.windows(2).map(|pair| pair[0].distance(pair[1])).sum();
        let count = (length_m / STATION_SPACING_M).ceil().max(1.0) as usize;
        let mut pairs = line.windows(2);
        let Some(mut pair) = pairs.next().filter(|_| length_m > 0.5) else { return };
        let mut passed_m = 0.0;
        let mut run = self.stations.len();
        for number in 0..=count {
            let along_m = length_m * number as f32 / count as f32;
            while along_m > passed_m + pair[0].distance(pair[1])
                && let Some(next) = pairs.next()
            {
                passed_m += pair[0].distance(pair[1]);
                pair = next;
            }
            let place_m = pair[0] + (pair[1] - pair[0]).normalize_or_zero() * (along_m - passed_m);
            if place_m.cmplt(-margin_m).any() || place_m.cmpgt(self.district.size_m + margin_m).any() {
                run = self.stations.len();
                continue;
            }
            let ground_m = self.district.height_m(place_m);
            let half_width_m = style.width_m / 2.0;
            let is_end = number == 0 || number == count;
            let class = style.class;
            self.stations.push(Station { place_m, ground_m, height_m: ground_m, half_width_m, class, run, is_end });
        }
    }

    fn hold_to_the_ground(&self, problem: &mut LeastSquares) {
        let joints = Vec::from_iter(self.bridges.iter().flat_map(|span| span.joints(self.district)));
        for station in &self.stations {
            let is_joined = |joint: &&glam::Vec3| joint.truncate().distance(station.place_m) < JOINING_M;
            match if station.is_end { joints.iter().find(is_joined) } else { None } {
                Some(joint) => problem.add_unknown(joint.z, ABUTMENT_WEIGHT),
                None => problem.add_unknown(station.ground_m, 1.0),
            }
        }
    }

    fn resist_bending(&self, problem: &mut LeastSquares) {
        let weight = (SMOOTHING_M / STATION_SPACING_M).powi(4);
        for (first, three) in self.stations.windows(3).enumerate() {
            if three[0].run == three[2].run {
                problem.add_row([(first, 1.0), (first + 1, -2.0), (first + 2, 1.0)], weight);
            }
        }
    }

    /// Ties each station to every stretch of road on whose bench its own bench lies.
    fn level_across(&self, problem: &mut LeastSquares) {
        /// A stretch is taken to reach this share of its length beyond each end, so that roads join end to end.
        const OVERLAP: f32 = 0.1;
        let cell_of = |place_m: Vec2| (place_m / CELL_M).floor().as_ivec2();
        let mut cells: FxHashMap<IVec2, Vec<usize>> = FxHashMap::default();
        for (number, station) in self.stations.iter().enumerate() {
            cells.entry(cell_of(station.place_m)).or_default().push(number);
        }
        for (first, [from, to]) in self.stretches() {
            let run_m = to.place_m - from.place_m;
            let middle = cell_of(from.place_m.midpoint(to.place_m));
            let around = (-1..=1).flat_map(|y| (-1..=1).map(move |x| middle + IVec2::new(x, y)));
            for &number in around.filter_map(|cell| cells.get(&cell)).flatten() {
                let other = &self.stations[number];
                let offset_m = other.place_m - from.place_m;
                let share = offset_m.dot(run_m) / run_m.length_squared();
                let aside_m = offset_m.perp_dot(run_m).abs() / run_m.length();
                let is_own = other.run == from.run && (first.saturating_sub(1)..=first + 2).contains(&number);
                let is_near = aside_m < from.half_width_m + other.half_width_m + 1.5 * self.cell_m;
                if is_near && !is_own && (-OVERLAP..=1.0 + OVERLAP).contains(&share) {
                    let say = if from.class < other.class { MINOR_SHARE } else { 1.0 };
                    problem.add_row([(number, 1.0), (first, share - 1.0), (first + 1, -share)], LEVELLING_WEIGHT * say);
                }
            }
        }
    }

    /// Each two stations that follow one another on a road, with the number of the first.
    fn stretches(&self) -> impl Iterator<Item = (usize, [&Station; 2])> {
        let pairs = self.stations.windows(2).map(|pair| [&pair[0], &pair[1]]).enumerate();
        pairs.filter(|(_, [from, to])| from.run == to.run && from.place_m != to.place_m)
    }

    pub fn segments(&self) -> Vec<RoadSegment> {
        let of_roads = self.stretches().map(|(_, [from, to])| RoadSegment {
            from_m: from.place_m.extend(from.height_m),
            to_m: to.place_m.extend(to.height_m),
            half_bench_m: from.half_width_m + self.cell_m,
            weight: if from.class == RoadClass::Main { 1.0 } else { MINOR_SHARE },
            hollows_m: Vec2::ZERO,
        });
        let of_bridges = self.bridges.iter().map(|span| {
            let [from_m, to_m] = span.ends_m(self.district);
            let half_bench_m = span.half_width_m() + self.cell_m;
            RoadSegment { from_m, to_m, half_bench_m, weight: 0.0, hollows_m: span.hollows_m() }
        });
        of_roads.chain(of_bridges).collect()
    }

    /// The places where the terrain's own posts are too far apart to carry a road.
    pub fn refinements(&self) -> impl Iterator<Item = Refinement> {
        let of_roads = self.stretches().filter_map(|(_, [from, to])| {
            let aside_m = (to.place_m - from.place_m).normalize().perp() * from.half_width_m;
            let rise_m =
                self.district.height_m(from.place_m + aside_m) - self.district.height_m(from.place_m - aside_m);
            let lean = rise_m.abs() / (2.0 * from.half_width_m);
            let depth_m = (from.height_m - from.ground_m).abs();
            let exceeds = |limit: usize| lean > LEANS[limit] || depth_m > DEPTHS_M[limit];
            let radius_m = from.half_width_m + 2.0 * self.cell_m;
            exceeds(0).then_some(Refinement { place_m: from.place_m, radius_m, is_steep: exceeds(1) })
        });
        let of_bridges = self.bridges.iter().flat_map(|span| {
            let radius_m = span.half_width_m() + 3.0 * self.cell_m;
            span.ends_m(self.district).map(|end_m| Refinement { place_m: end_m.truncate(), radius_m, is_steep: true })
        });
        of_roads.chain(of_bridges)
    }
}
