//! Joins a map's bridges into networks, and gives their decks heights that clear what they cross.
//!
//! A bridge may be longer than a district and mapped in several pieces, so all the bridges are kept in memory.

use std::collections::BTreeMap;

use glam::{DVec2, Vec2, Vec3};
use rustc_hash::FxHashMap;

use crate::Result;
use crate::database::{Key, WayKind};
use crate::import::land::district::{District, MARGIN_SHARE};
use crate::import::land::osm::feature_kind::{FeatureKind, LineStyle, RoadClass};
use crate::import::land::storage::store::{FeatureStore, cell_m_at};
use crate::import::land::{CoverClass, roads};
use crate::import::polygon;
use crate::import::progress::Progress;

/// The most spans that a map's bridges may have. That is about 10,000 km of them.
const MOST_SPANS: usize = 1 << 20;
/// The longest straight piece of a deck. It is the period of a road's dashes.
const SPAN_M: f64 = 12.0;
/// A deck is wider than its road by this much on each side, for a kerb and a parapet.
pub(super) const DECK_EDGE_M: f32 = 0.9;
/// The height of a deck above a road that it crosses, for each layer of the map.
const OVER_ROAD_M: f32 = 6.2;
/// A deck's height above water: the least, what each metre of the bridge's length adds, and the most.
const OVER_WATER_M: [f32; 3] = [2.2, 0.045, 45.0];
/// The grade by which a deck climbs toward a crossing, and the steepest that it may be from its ends.
const USUAL_GRADE: f32 = 0.05;
const STEEPEST_GRADE: f32 = 0.1;
const STEEPEST_STEPS: f32 = 0.55;
/// The highest that an embankment lifts a bridge's end. Ends that have no graded road stay on the ground.
const HIGHEST_EMBANKMENT_M: f32 = 6.5;
/// The most that the ground is hollowed under a bridge, whose valley coarse heights do not show.
const DEEPEST_HOLLOW_M: f32 = 3.2;

struct BridgeWay {
    style: LineStyle,
    layer: f32,
    length_m: f32,
    /// The numbers of the way's stations, in order.
    stations: Vec<usize>,
}

/// A map's bridges, as they are read.
#[derive(Default)]
pub(in crate::import::land) struct BridgeNetwork {
    ways: Vec<BridgeWay>,
    /// The place of each station, in the grid coordinates of the map's store.
    points: Vec<DVec2>,
    /// The stations at the ways' own points, by the bits of their places. Ways that share one are joined.
    nodes: FxHashMap<[u64; 2], usize>,
    /// The stations that each station is joined to, with their distances.
    links: Vec<Vec<(usize, f32)>>,
}

/// What lies under one station.
#[derive(Clone, Copy, Default)]
struct Footing {
    ground_m: f32,
    /// The least height that the deck should have.
    needed_m: f32,
    /// How far an embankment may lift the station if it is an end, and the steepest grade from there.
    lift_m: f32,
    steepest: f32,
}

impl BridgeNetwork {
    /// Adds a way that is a bridge. Returns false if there is no room for it.
    pub fn add(&mut self, store: &FeatureStore, line: &[DVec2], style: LineStyle, layer: f32) -> bool {
        let length_m = |pair: &[DVec2]| ((pair[1] - pair[0]) * cell_m_at(&store.grid, pair[0])).length();
        let whole_m: f64 = line.windows(2).map(length_m).sum();
        if self.points.len() + line.len() + (whole_m / SPAN_M) as usize > MOST_SPANS {
            return false;
        }
        let mut stations = vec![self.node_at(line[0])];
        for pair in line.windows(2).filter(|pair| pair[0] != pair[1]) {
            let count = (length_m(pair) / SPAN_M).ceil();
            for number in 1..=count as usize {
                let is_last = number == count as usize;
                let point = pair[0].lerp(pair[1], number as f64 / count);
                let next = self.node_at(if is_last { pair[1] } else { point });
                self.link(stations[stations.len() - 1], next, (length_m(pair) / count) as f32);
                stations.push(next);
            }
        }
        self.ways.push(BridgeWay { style, layer, length_m: whole_m as f32, stations });
        true
    }

    fn node_at(&mut self, point: DVec2) -> usize {
        *self.nodes.entry(point.to_array().map(f64::to_bits)).or_insert_with(|| {
            self.points.push(point);
            self.links.push(Vec::new());
            self.points.len() - 1
        })
    }

    fn link(&mut self, from: usize, to: usize, length_m: f32) {
        if self.links[from].iter().all(|&(known, _)| known != to) {
            self.links[from].push((to, length_m));
            self.links[to].push((from, length_m));
        }
    }

    fn is_end(&self, station: usize) -> bool {
        self.links[station].len() == 1
    }

    /// Gives every bridge its heights, and cuts it into spans. `read` gives a district with the ground before roads.
    pub fn settle(
        &self,
        store: &FeatureStore,
        read: impl Fn(Key) -> Result<District> + Sync,
        progress: Progress<'_>,
    ) -> Result<BridgeSpans> {
        let footings = self.footings(store, read, progress)?;
        let heights_m = self.deck_heights_m(&footings);
        let from_end_m = self.spread((0..self.points.len()).map(|at| if self.is_end(at) { 0.0 } else { 1e4 }), |_| 1.0);
        let mut spans = BridgeSpans::default();
        for way in &self.ways {
            for (number, ends) in way.stations.windows(2).map(|pair| [pair[0], pair[1]]).enumerate() {
                let point_at =
                    |number: Option<usize>| number.and_then(|it| way.stations.get(it)).map(|&it| self.points[it]);
                let [from, to] = ends.map(|end| self.points[end]);
                let before = point_at(number.checked_sub(1)).unwrap_or(2.0 * from - to);
                let after = point_at(Some(number + 2)).unwrap_or(2.0 * to - from);
                let is_joint = |end: usize| {
                    let is_ways_end = end == way.stations[0] || Some(&end) == way.stations.last();
                    is_ways_end && heights_m[end] - footings[end].ground_m < 2.0 * HIGHEST_EMBANKMENT_M
                };
                let span = BridgeSpan {
                    places: [before, from, to, after].map(|point| point / store.grid.square_width(0)),
                    heights_m: ends.map(|end| heights_m[end]),
                    from_end_m: ends.map(|end| from_end_m[end]),
                    is_joint: ends.map(is_joint),
                    style: way.style,
                    length_m: way.length_m,
                    number: number as u32,
                    home: store.key_over([from.midpoint(to); 2]),
                };
                spans.add(store, span, from.midpoint(to));
            }
        }
        spans.0.values_mut().for_each(|spans| {
            spans.sort_by_key(|span| span.places.map(|place| place.to_array().map(f64::to_bits)));
            spans.dedup_by_key(|span| span.places);
        });
        Ok(spans)
    }

    fn footings(
        &self,
        store: &FeatureStore,
        read: impl Fn(Key) -> Result<District> + Sync,
        progress: Progress<'_>,
    ) -> Result<Vec<Footing>> {
        let mut by_district: BTreeMap<Key, Vec<(usize, &BridgeWay)>> = BTreeMap::new();
        for way in &self.ways {
            for &station in &way.stations {
                by_district.entry(store.key_over([self.points[station]; 2])).or_default().push((station, way));
            }
        }
        let found = progress.map(&Vec::from_iter(by_district), |(key, stations)| {
            let district = read(*key)?;
            let scale = district.grid.square_width(0) / store.grid.square_width(0);
            let metres = |station: usize| district.metres_of_point(self.points[station] * scale);
            let each = stations.iter().map(|&(station, way)| {
                let next_m = Vec::from_iter(self.links[station].iter().map(|&(next, _)| metres(next)));
                let ends_m = [way.stations[0], way.stations[way.stations.len() - 1]].map(metres);
                (station, footing(&district, way, metres(station), &next_m, ends_m))
            });
            Ok(Vec::from_iter(each))
        })?;
        let mut footings = vec![Footing { needed_m: f32::MIN, ..Footing::default() }; self.points.len()];
        for (station, footing) in found.into_iter().flatten() {
            let known = footings[station];
            footings[station] = Footing {
                ground_m: footing.ground_m,
                needed_m: known.needed_m.max(footing.needed_m),
                lift_m: known.lift_m.max(footing.lift_m),
                steepest: known.steepest.max(footing.steepest),
            };
        }
        Ok(footings)
    }

    /// A deck runs straight between its ends, unless it must climb to clear something.
    fn deck_heights_m(&self, footings: &[Footing]) -> Vec<f32> {
        const SMOOTHING_ROUNDS: usize = 2;
        let stations = 0..self.points.len();
        let straight_m = self.straight_heights_m(footings);
        let floors_m = self.spread(footings.iter().map(|footing| -footing.needed_m), |_| USUAL_GRADE);
        let highest_m =
            |at: usize| if self.is_end(at) { footings[at].ground_m + footings[at].lift_m } else { f32::MAX };
        let ceilings_m = self.spread(stations.clone().map(highest_m), |at| footings[at].steepest);
        let mut heights_m =
            Vec::from_iter(stations.clone().map(|at| straight_m[at].max(ceilings_m[at].min(-floors_m[at]))));
        for _ in 0..SMOOTHING_ROUNDS {
            let smoothed = |at: usize| {
                if self.is_end(at) {
                    heights_m[at]
                } else {
                    heights_m[at].midpoint(self.mean_of_links_m(at, &heights_m))
                }
            };
            heights_m = stations.clone().map(smoothed).collect();
        }
        heights_m
    }

    /// The height at a station that lies on a straight line between those that it is joined to.
    fn mean_of_links_m(&self, station: usize, heights_m: &[f32]) -> f32 {
        let weighted = self.links[station].iter().map(|&(next, length_m)| Vec2::new(heights_m[next], 1.0) / length_m);
        let sums: Vec2 = weighted.sum();
        if sums.y > 0.0 { sums.x / sums.y } else { heights_m[station] }
    }

    /// The heights of decks that run straight from end to end. Each run of stations between two ends or forks is one
    /// straight line, and a fork lies at the mean of the runs that meet there.
    fn straight_heights_m(&self, footings: &[Footing]) -> Vec<f32> {
        const ROUNDS: usize = 100;
        let mut heights_m = Vec::from_iter(footings.iter().map(|footing| footing.ground_m));
        let knots = (0..self.points.len()).filter(|&station| self.links[station].len() != 2);
        let runs_from = |knot: usize| Vec::from_iter(self.links[knot].iter().map(|&link| self.run(knot, link)));
        let runs = Vec::from_iter(knots.map(|knot| (knot, runs_from(knot))));
        for (fork, runs) in (0..ROUNDS).flat_map(|_| &runs).filter(|(_, runs)| runs.len() > 2) {
            let far_ends = runs.iter().filter_map(|run| run.last());
            let sums: Vec2 = far_ends.map(|&(end, length_m)| Vec2::new(heights_m[end], 1.0) / length_m).sum();
            heights_m[*fork] = sums.x / sums.y;
        }
        for (knot, run) in runs.iter().flat_map(|(knot, runs)| runs.iter().map(move |run| (*knot, run))) {
            let (end, length_m) = run[run.len() - 1];
            for &(station, along_m) in &run[..run.len() - 1] {
                heights_m[station] = heights_m[knot] + (heights_m[end] - heights_m[knot]) * along_m / length_m;
            }
        }
        heights_m
    }

    /// The stations from one end or fork to the next, by way of its link `first`, with their distances.
    fn run(&self, knot: usize, first: (usize, f32)) -> Vec<(usize, f32)> {
        let mut run = vec![first];
        let mut before = knot;
        while let (station, along_m) = run[run.len() - 1]
            && let &[one, other] = &self.links[station][..]
        {
            let (next, length_m) = if one.0 == before { other } else { one };
            run.push((next, along_m + length_m));
            before = station;
        }
        run
    }

    /// Lowers each station's value until it exceeds no neighbour's by more than `grade` times their distance.
    fn spread(&self, values: impl Iterator<Item = f32>, grade: impl Fn(usize) -> f32) -> Vec<f32> {
        let mut values = Vec::from_iter(values);
        let mut waiting = Vec::from_iter(0..values.len());
        waiting.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
        let mut waiting = std::collections::VecDeque::from(waiting);
        while let Some(station) = waiting.pop_front() {
            for &(next, length_m) in &self.links[station] {
                let most = values[station] + grade(next) * length_m;
                if most < values[next] {
                    values[next] = most;
                    waiting.push_back(next);
                }
            }
        }
        values
    }
}

/// Looks under the station at `place_m`, which is joined to those at `next_m`, and is on a way that has these ends.
fn footing(district: &District, way: &BridgeWay, place_m: Vec2, next_m: &[Vec2], ends_m: [Vec2; 2]) -> Footing {
    /// A road that crosses this near to a bridge's end only meets it there.
    const MEETING_M: f32 = 2.0;
    let ground_m = district.height_m(place_m);
    let is_crossed_by = |pair: &[Vec2]| {
        let mut crossings =
            next_m.iter().filter_map(|&next_m| polygon::crossing([place_m, next_m], [pair[0], pair[1]]));
        crossings.any(|at_m| ends_m.iter().all(|end_m| end_m.distance(at_m) > MEETING_M))
    };
    let mut needed_m = if ground_m <= 0.0 && next_m.len() > 1 { over_water_m(way) } else { f32::MIN };
    for object in &district.objects {
        let clearance_m = match object.kind {
            FeatureKind::Line(line) if line.class != RoadClass::Ungraded => {
                object.rings[0].windows(2).any(is_crossed_by).then_some(OVER_ROAD_M * way.layer)
            }
            FeatureKind::Land(CoverClass::Water) => {
                polygon::contains(&object.rings, place_m).then(|| over_water_m(way))
            }
            _ => None,
        };
        needed_m = clearance_m.map_or(needed_m, |clearance_m| needed_m.max(ground_m + clearance_m));
    }
    let has_embankment = way.style.class != RoadClass::Ungraded && roads::is_graded(district);
    Footing {
        ground_m,
        needed_m,
        lift_m: if has_embankment { HIGHEST_EMBANKMENT_M } else { 0.0 },
        steepest: if way.style.kind == WayKind::Footway { STEEPEST_STEPS } else { STEEPEST_GRADE },
    }
}

fn over_water_m(way: &BridgeWay) -> f32 {
    let [least_m, per_m, most_m] = OVER_WATER_M;
    (least_m + per_m * way.length_m).min(most_m)
}

/// A straight piece of a bridge's deck.
#[derive(Clone, Copy)]
pub(in crate::import::land) struct BridgeSpan {
    /// The station before the span, its own two, and the one after, in widths of the root square.
    places: [DVec2; 4],
    heights_m: [f32; 2],
    /// The distance from each of its two stations to the bridge's nearest end.
    pub(super) from_end_m: [f32; 2],
    /// Whether a road on the ground may join each of its two stations.
    is_joint: [bool; 2],
    pub(super) style: LineStyle,
    /// The length of the span's whole way, and its number along that.
    pub(super) length_m: f32,
    pub(super) number: u32,
    /// The district that builds the span.
    pub(super) home: Key,
}

impl BridgeSpan {
    /// The station before the span, its own two, and the one after, in a district's metres.
    pub(super) fn places_m(&self, district: &District) -> [Vec2; 4] {
        self.places.map(|place| district.metres_of_point(place * district.grid.square_width(0)))
    }

    /// The middle of the road's surface at each end of the span.
    pub fn ends_m(&self, district: &District) -> [Vec3; 2] {
        let [_, from_m, to_m, _] = self.places_m(district);
        [from_m.extend(self.heights_m[0]), to_m.extend(self.heights_m[1])]
    }

    /// The ends of the span that a road on the ground may join.
    pub fn joints(&self, district: &District) -> impl Iterator<Item = Vec3> {
        self.ends_m(district).into_iter().zip(self.is_joint).filter(|end| end.1).map(|end| end.0)
    }

    pub fn half_width_m(&self) -> f32 {
        self.style.width_m / 2.0 + DECK_EDGE_M
    }

    /// How far the ground must stay below each end of the span. The hollow starts a cell from the bridge's end, so that
    /// the road does not dip before the deck.
    pub fn hollows_m(&self) -> Vec2 {
        const LEAST_M: f32 = 0.12;
        const ABUTMENT_M: f32 = 4.0;
        const SLOPE: f32 = 0.9;
        (SLOPE * (Vec2::from(self.from_end_m) - ABUTMENT_M)).clamp(Vec2::splat(LEAST_M), Vec2::splat(DEEPEST_HOLLOW_M))
    }
}

/// The spans of a map's bridges that are in each district or its margin.
#[derive(Default)]
pub(in crate::import::land) struct BridgeSpans(BTreeMap<Key, Vec<BridgeSpan>>);

impl BridgeSpans {
    fn add(&mut self, store: &FeatureStore, span: BridgeSpan, middle: DVec2) {
        if middle.cmplt(DVec2::ZERO).any() || middle.cmpgt(store.grid.extent()).any() {
            return;
        }
        let margin = MARGIN_SHARE * store.grid.square_width(store.level);
        let [first, last] = [-margin, margin].map(|aside| store.key_over([middle + aside; 2]));
        for key in (first.y..=last.y).flat_map(|y| (first.x..=last.x).map(move |x| Key { x, y, ..first })) {
            self.0.entry(key).or_default().push(span);
        }
    }

    pub fn keys(&self) -> impl Iterator<Item = Key> {
        self.0.keys().copied()
    }

    pub fn of(&self, district: Key) -> &[BridgeSpan] {
        self.0.get(&district).map_or(&[], Vec::as_slice)
    }
}
