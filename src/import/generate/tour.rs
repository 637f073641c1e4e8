//! A scenic flight over an island: in from the sea, up a valley, past the summit, and down to a landing.

use std::{cmp::Reverse, collections::BinaryHeap};

use glam::{DVec2, IVec2, Vec2};

use super::airfield::Runway;
use super::{drainage::NEIGHBOURS, field::Field};
use crate::database::{BLOCK_CELLS, BLOCK_POSTS, post_at};
use crate::import::noise::{ease, mix};
use crate::{Database, Look, Pose, Result};

const CRUISE_M_PER_S: f32 = 170.0;
const APPROACH_M_PER_S: f32 = 72.0;
const BRAKING_M_PER_S2: f64 = 3.0;
/// The distance between rows of the tour's route.
const STEP_M: f32 = 120.0;
/// The tour's height above the highest ground near its track.
const CLEARANCE_M: f32 = 240.0;
const STEEPEST_CLIMB: f32 = 0.2;
/// How far before the threshold the track joins the runway's centre line. `GATE_M` is the distance of the gate, where
/// the landing takes over from the track.
const FINAL_M: f32 = 5000.0;
const GATE_M: f32 = 1500.0;
/// How far beyond the threshold the landing touches down.
const TOUCHDOWN_M: f64 = 420.0;
/// The eye's height above the runway as the flare begins. `SEAT_HEIGHT_M` is its height once on the wheels.
const FLARE_HEIGHT_M: f64 = 12.0;
const SEAT_HEIGHT_M: f64 = 4.0;
/// The level of blocks that the tour is planned on. It has at most 257 posts a side, so it loads at once.
const CHART_LEVEL: u8 = 2;

/// Poses, each with its time in seconds.
pub type Rows = Vec<(f64, Pose)>;

pub struct Tour {
    /// The flight from the sea to the gate, which is on the glide path `GATE_M` before the threshold.
    pub flight: Rows,
    /// The landing, from the end of `flight` to a stop on the runway.
    pub landing: Rows,
}

/// Plans the tour of an island that was generated with features.
pub fn scenic_tour(database: &Database) -> Result<Tour> {
    let runway = Runway::of(database)?;
    let flight = flight(database, &runway)?;
    let gate_s = flight.last().map_or(0.0, |&(time_s, _)| time_s);
    Ok(Tour { flight, landing: landing(&runway, gate_s) })
}

fn flight(database: &Database, runway: &Runway) -> Result<Rows> {
    let grid = database.grid();
    let chart = CoarseHeights::read(database)?;
    let node_at = |along_m: f32, inland_m: f32| {
        let place = runway.place(along_m.into(), inland_m.into(), 0.0);
        (grid.point(place) / chart.step).as_vec2()
    };
    let mut track = chart.plan(node_at(-FINAL_M - 500.0, 2500.0));
    track.extend([node_at(-FINAL_M, 0.0), node_at(-GATE_M, 0.0)]);
    let track = rounded(&track, STEP_M / chart.cell_m);

    let last = track.len() - 1;
    let to_go_m = |row: usize| GATE_M + STEP_M * (last - row) as f32;
    let glide_path_m = |row: usize| runway.end.approach(to_go_m(row).min(FINAL_M).into()).position.height_m as f32;
    let least_m = |row: usize| match to_go_m(row) > FINAL_M {
        true => glide_path_m(row).max(chart.highest_near(track[row]) + CLEARANCE_M),
        false => glide_path_m(row),
    };
    let mut heights_m = flight_levels(Vec::from_iter((0..=last).map(least_m)));
    for (row, height_m) in heights_m.iter_mut().enumerate() {
        *height_m = mix(glide_path_m(row), *height_m, ease(GATE_M, FINAL_M, to_go_m(row)));
    }

    let around = |row: usize, reach: usize| [row.saturating_sub(reach), (row + reach).min(last)];
    let along = |row: usize| {
        let [before, after] = around(row, 1);
        (track[after] - track[before]).as_dvec2() * grid.cell_m(f64::from(track[row].y) * chart.step)
    };
    let speed_m_per_s = |row: usize| mix(APPROACH_M_PER_S, CRUISE_M_PER_S, ease(GATE_M, 1.8 * FINAL_M, to_go_m(row)));
    let pose = |row: usize| {
        let [before, after] = around(row, 2);
        let span_m = f64::from(STEP_M) * (after - before) as f64;
        let turn_per_m = along(before).angle_to(along(after)) / span_m;
        let climb = f64::from(heights_m[after] - heights_m[before]) / span_m;
        // The camera banks less than a real turn would need, and looks a little down toward the scenery.
        let roll_deg = -18.0 * (turn_per_m * f64::from(speed_m_per_s(row)).powi(2) / 9.8).tanh();
        let heading_deg = along(row).x.atan2(along(row).y).to_degrees().rem_euclid(360.0);
        let look = Look::new(heading_deg, 0.4 * climb.to_degrees() - 3.0, roll_deg);
        Pose { position: grid.position(track[row].as_dvec2() * chart.step, heights_m[row].into()), look }
    };
    let mut time_s = 0.0;
    let timed = |row: usize| {
        let step_m = track[row].distance(track[row.saturating_sub(1)]) * chart.cell_m;
        time_s += f64::from(step_m / speed_m_per_s(row));
        (time_s, pose(row))
    };
    Ok((0..=last).map(timed).collect())
}

/// The landing's poses: one for each second after `gate_s`, when the tour passes the gate on the glide path.
fn landing(runway: &Runway, gate_s: f64) -> Rows {
    const PAUSE_S: f64 = 5.0;
    let speed_m_per_s = f64::from(APPROACH_M_PER_S);
    let touchdown_s = (f64::from(GATE_M) + TOUCHDOWN_M) / speed_m_per_s;
    let stop_s = touchdown_s + speed_m_per_s / BRAKING_M_PER_S2;
    let row = |second: u32| {
        let moving_s = f64::from(second).min(stop_s);
        let braking_s = (moving_s - touchdown_s).max(0.0);
        let along_m = speed_m_per_s * moving_s - BRAKING_M_PER_S2 * braking_s.powi(2) / 2.0 - f64::from(GATE_M);
        let glide_m = runway.end.approach(-along_m).position.height_m - runway.end.threshold.height_m;
        // The flare is a parabola that is tangent to the glide path at its start, and level at its end.
        let depth_m = FLARE_HEIGHT_M - SEAT_HEIGHT_M;
        let flare = ((FLARE_HEIGHT_M - glide_m) / (2.0 * depth_m)).clamp(0.0, 1.0);
        let height_m = glide_m.max(SEAT_HEIGHT_M + depth_m * (1.0 - flare).powi(2));
        let look = Look::new(runway.end.heading_deg, 3.5 * flare - 4.2, 0.0);
        (gate_s + f64::from(second), Pose { position: runway.place(along_m, 0.0, height_m), look })
    };
    (1..=(stop_s + PAUSE_S) as u32).map(row).collect()
}

/// A coarse copy of a square terrain's heights, on which the tour is planned.
struct CoarseHeights {
    heights_m: Field,
    /// The distance between nodes, in grid coordinates. `cell_m` is the same distance on the ground.
    step: f64,
    cell_m: f32,
}

impl CoarseHeights {
    fn read(database: &Database) -> Result<Self> {
        let grid = database.grid();
        let mut blocks = vec![database.read_root_block()?];
        let level = CHART_LEVEL.min(database.manifest().base_level);
        for _ in 0..level {
            let quadrants = blocks.iter().flat_map(|block| (0..4).map(move |quadrant| (block, quadrant)));
            let present = quadrants.filter(|&(block, quadrant)| block.quadrants[quadrant].child.present().is_some());
            blocks =
                present.map(|(block, quadrant)| database.read_child_block(block, quadrant)).collect::<Result<_>>()?;
        }
        let step = f64::from(grid.step(level));
        let mut heights_m = Field::from_fn((grid.extent().min_element() / step) as usize + 1, |_| 0.0);
        for (block, index) in blocks.iter().flat_map(|block| (0..BLOCK_POSTS).map(move |index| (block, index))) {
            let corner = IVec2::new(block.key.x as i32, block.key.y as i32) * BLOCK_CELLS as i32;
            let node = heights_m.index(corner + IVec2::from(post_at(index).map(|along| along as i32)));
            heights_m.values[node] = block.heights_m[index];
        }
        let cell_m: DVec2 = grid.cell_m(grid.extent().y / 2.0) * step;
        Ok(Self { heights_m, step, cell_m: cell_m.y as f32 })
    }

    fn highest_near(&self, point: Vec2) -> f32 {
        let around = NEIGHBOURS.iter().map(|step| (point + step.as_vec2() * 0.7) / self.heights_m.cells());
        around.map(|place| self.heights_m.linear(place)).fold(0.0, f32::max)
    }

    /// Plans a track, in node coordinates: from off the fjord that comes nearest the summit, past the summit, to `end`.
    fn plan(&self, end: Vec2) -> Vec<Vec2> {
        let heights_m = &self.heights_m;
        let radius = self.heights_m.cells() / 2.0;
        let nodes = || (0..heights_m.values.len()).map(|index| heights_m.node(index));
        let least =
            |cost: &dyn Fn(IVec2) -> f32| nodes().min_by(|&a, &b| cost(a).total_cmp(&cost(b))).unwrap_or_default();
        let summit = least(&|node| -heights_m.at(node)).as_vec2();
        let is_sea = |node| heights_m.at(node) <= 0.0;
        let fjord = least(&|node| if is_sea(node) { node.as_vec2().distance(summit) } else { f32::MAX }).as_vec2();
        let seaward = (fjord - summit).normalize_or(Vec2::X);
        let offshore = fjord + seaward * 0.1 * radius;
        let shoulder = summit + seaward.perp() * 0.07 * radius;
        let stops = [offshore, shoulder, end].map(|stop| stop.as_ivec2());

        // Low ground costs little and the sea more, so the track keeps to the valleys. Ground already flown over costs
        // much, so the track does not turn back.
        let toll = |node: IVec2| if is_sea(node) { 14.0 } else { 1.0 + heights_m.at(node) / 120.0 };
        let mut tolls = Field::from_fn(heights_m.side, toll);
        let mut track = Vec::new();
        for pair in stops.windows(2) {
            let leg = cheapest_way(&tolls, pair[0], pair[1]);
            let mut flown = Field::from_fn(tolls.side, |_| 0.0);
            for &node in leg.iter() {
                flown.values[tolls.index(node)] = 1.0;
            }
            let flown = flown.blurred(0.06 * radius);
            tolls = Field::from_fn(tolls.side, |node| tolls.at(node) + 600.0 * flown.at(node));
            track.extend(leg.iter().map(|node| node.as_vec2()));
        }
        track
    }
}

/// The cheapest path between two nodes, by Dijkstra's algorithm. The path includes both ends.
fn cheapest_way(tolls: &Field, from: IVec2, to: IVec2) -> Vec<IVec2> {
    let from = tolls.index(from);
    let to = tolls.index(to);
    let mut onward = vec![None; tolls.values.len()];
    let mut frontier = BinaryHeap::from([Reverse((0, to, to))]);
    while let Some(Reverse((cost, index, next))) = frontier.pop() {
        if onward[index].is_some() {
            continue;
        }
        onward[index] = Some(next);
        if index == from {
            break;
        }
        for step in NEIGHBOURS {
            let neighbour = tolls.index(tolls.node(index) + step);
            if onward[neighbour].is_none() {
                frontier.push(Reverse((
                    cost + (100.0 * tolls.values[neighbour] * step.as_vec2().length()) as u64,
                    neighbour,
                    index,
                )));
            }
        }
    }
    let way = std::iter::successors(Some(from), |&index| onward[index].filter(|_| index != to));
    way.map(|index| tolls.node(index)).collect()
}

/// A track with its corners rounded into turns, and its points about `step` apart.
fn rounded(track: &[Vec2], step: f32) -> Vec<Vec2> {
    let once = evenly_spaced(&smoothed(evenly_spaced(track, step), 60), step);
    evenly_spaced(&smoothed(once, 40), step)
}

/// Resamples a track to points about `step` apart, keeping its two ends.
fn evenly_spaced(track: &[Vec2], step: f32) -> Vec<Vec2> {
    let length: f32 = track.windows(2).map(|leg| leg[0].distance(leg[1])).sum();
    let count = (length / step).round().max(8.0);
    let mut points = Vec::new();
    let mut covered = 0.0;
    for leg in track.windows(2) {
        let start = covered;
        let leg_length = leg[0].distance(leg[1]);
        covered += leg_length;
        while (points.len() as f32) < count && points.len() as f32 * length / count <= covered {
            points.push(leg[0].lerp(leg[1], (points.len() as f32 * length / count - start) / leg_length.max(1e-6)));
        }
    }
    points.extend(track.last());
    points
}

/// Smooths a line by `passes` of a three-point moving average, keeping its two ends.
fn smoothed<T>(mut line: Vec<T>, passes: usize) -> Vec<T>
where
    T: Copy + std::ops::Add<Output = T> + std::ops::Div<f32, Output = T>,
{
    for _ in 0..passes {
        let means = Vec::from_iter(line.windows(3).map(|three| (three[0] + three[1] + three[2]) / 3.0));
        line.splice(1..line.len() - 1, means);
    }
    line
}

/// A smooth height profile with a limited climb, which stays at or very nearly above `least_m` at every row.
fn flight_levels(least_m: Vec<f32>) -> Vec<f32> {
    const PASSES: usize = 8;
    // The profile is level for a few rows round each obstacle, so that the smoothing hardly cuts into the clearance.
    let needed_m = |row: usize, other: usize| {
        least_m[other] - STEEPEST_CLIMB * STEP_M * row.abs_diff(other).saturating_sub(PASSES / 2) as f32
    };
    let rows = || 0..least_m.len();
    smoothed(rows().map(|row| rows().map(|other| needed_m(row, other)).fold(0.0, f32::max)).collect(), PASSES)
}
