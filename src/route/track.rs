//! Makes a route of a recorded or drawn track, whose points may lack times and elevations.

use super::curve::{GivenAngles, Row};
use super::notes::{Notes, counted};
use super::{Fault, MAX_ROWS, RouteBuilder};
use crate::{Datum, Position, Surface};

/// The speed at which a track without times is flown.
const SPEED_M_PER_S: f64 = 50.0;
/// The height at which a track without elevations is flown.
const ABOVE_GROUND_M: f64 = 100.0;
/// Points that are closer in time than this count as simultaneous, and only the first is kept.
const INSTANT_S: f64 = 1e-3;

pub(super) struct Point {
    pub line: usize,
    pub place: Position,
    pub elevation_m: Option<f64>,
    pub time_s: Option<f64>,
}

pub(super) struct Track {
    format: &'static str,
    pub points: Vec<Point>,
    /// Whether the points' elevations are measured from the ground.
    pub above_ground: bool,
    /// The datum of the elevations, if they are not measured from the ground and the file names one.
    pub datum: Option<Datum>,
    pub notes: Notes,
}

impl Track {
    pub fn new(format: &'static str) -> Self {
        Self { format, points: Vec::new(), above_ground: false, datum: None, notes: Notes::default() }
    }

    pub fn push(&mut self, point: Point) -> Result<(), Fault> {
        let Position { east, north, .. } = point.place;
        if north.abs() > 90.0 || east.abs() > 360.0 {
            let cause = format!("latitude {north}, longitude {east} is not on the earth; the two may be swapped");
            return Err(Fault::at(point.line, cause));
        }
        if self.points.len() == MAX_ROWS {
            let cause = format!("a route can have up to {MAX_ROWS} points; thin it out or split it");
            return Err(Fault::at(point.line, cause));
        }
        self.points.push(point);
        Ok(())
    }

    pub fn into_builder(mut self, surface: Surface) -> Result<RouteBuilder, Fault> {
        if surface == Surface::Flat {
            let format = self.format;
            return Err(Fault::whole(format!(
                "{format} gives latitude and longitude, but a flat database needs time, x, y, and z or agl"
            )));
        }
        if self.points.is_empty() {
            return Err(Fault::whole("its track has no points; a route needs at least one"));
        }
        self.leave_out_unfixed();
        self.part_repeated_times();
        let along_m = self.distances_m();
        let elevations_m = self.elevations_m(&along_m);
        let times_s = self.times_s(&along_m);

        let mut draft = RouteBuilder::new(surface, GivenAngles { heading: false, pitch: false }, self.above_ground);
        let mut repeats = 0;
        for (index, Point { line, place, .. }) in self.points.iter().enumerate() {
            let time_s = times_s[index];
            if draft.rows.last().is_some_and(|last| (time_s - last.time_s).abs() < INSTANT_S) {
                repeats += 1;
                continue;
            }
            draft.push(*line, Row { time_s, values: [place.east, place.north, elevations_m[index], 0.0, 0.0, 0.0] })?;
        }
        self.notes.left_out(repeats, "point", "at the time or the place of the one before");
        draft.datum = self.datum;
        draft.notes = self.notes;
        Ok(draft)
    }

    /// Drops the points that a GPS receiver logged before it had a fix: those at 0° N 0° E, and stale positions with
    /// neither time nor elevation.
    fn leave_out_unfixed(&mut self) {
        let count = self.points.len();
        let from_origin_deg = |point: &Point| point.place.east.abs().max(point.place.north.abs());
        let away = || self.points.iter().map(from_origin_deg).filter(|&degrees| degrees > 0.0);
        let is_far_from_origin = away().next().is_some() && away().all(|degrees| degrees > 1.0);
        let is_whole = |point: &&Point| point.time_s.is_some() && point.elevation_m.is_some();
        let is_mostly_whole = self.points.iter().filter(is_whole).count() * 2 > count;
        let is_unfixed = |point: &Point| {
            let is_bare = point.time_s.is_none() && point.elevation_m.is_none();
            (is_bare && is_mostly_whole) || (is_far_from_origin && from_origin_deg(point) == 0.0)
        };
        if !self.points.iter().all(is_unfixed) {
            self.points.retain(|point| !is_unfixed(point));
        }
        self.notes.left_out(count - self.points.len(), "point", "logged without a fix");
    }

    /// If at least half of the points repeat the time of the point before, clears the repeats so that they are
    /// interpolated. A planner may stamp all its points with one time, and a fast logger several.
    fn part_repeated_times(&mut self) {
        let is_repeat = |pair: &[Point]| pair[1].time_s.is_some() && pair[0].time_s == pair[1].time_s;
        let repeats: Vec<usize> =
            (1..self.points.len()).filter(|&index| is_repeat(&self.points[index - 1..])).collect();
        if repeats.len() * 2 >= self.points.len() {
            for index in repeats {
                self.points[index].time_s = None;
            }
        }
    }

    /// The distance along the track from its first point to each point. A step counts as the greater of its horizontal
    /// and vertical lengths.
    fn distances_m(&self) -> Vec<f64> {
        let mut along_m = vec![0.0];
        for (index, pair) in self.points.windows(2).enumerate() {
            let level_m = Surface::Wgs84.world(pair[0].place).distance(Surface::Wgs84.world(pair[1].place));
            let climb_m = pair[0].elevation_m.zip(pair[1].elevation_m).map_or(0.0, |(from, to)| (to - from).abs());
            along_m.push(along_m[index] + level_m.max(climb_m));
        }
        along_m
    }

    fn elevations_m(&mut self, along_m: &[f64]) -> Vec<f64> {
        let given: Vec<Option<f64>> = self.points.iter().map(|point| point.elevation_m).collect();
        let known = given.iter().flatten().count();
        let lack = if known == 0 {
            "it has no elevations".into()
        } else if given.iter().flatten().all(|&elevation_m| elevation_m == 0.0) {
            "its elevations are all zero, which counts as none".into()
        } else if known * 2 < given.len() {
            format!("it has elevations for only {known} of {} points, and those are left out", given.len())
        } else {
            if known < given.len() {
                let missing = counted(given.len() - known, "point");
                self.notes.say(format!("the elevation of {missing} is missing, and is taken from the others"));
            }
            return fill(&given, along_m, 0.0);
        };
        self.notes.say(format!("{lack}, so it is flown {ABOVE_GROUND_M} m above the ground"));
        self.above_ground = true;
        vec![ABOVE_GROUND_M; given.len()]
    }

    fn times_s(&mut self, along_m: &[f64]) -> Vec<f64> {
        let given: Vec<Option<f64>> = self.points.iter().map(|point| point.time_s).collect();
        let timed: Vec<(f64, f64)> =
            given.iter().zip(along_m).filter_map(|(time_s, &at_m)| Some(((*time_s)?, at_m))).collect();
        let untimed = given.len() - timed.len();
        let speed_m_per_s = match timed[..] {
            [(first_s, first_m), .., (last_s, last_m)] if last_s > first_s && last_m > first_m => {
                (last_m - first_m) / (last_s - first_s)
            }
            [_, _, ..] => SPEED_M_PER_S,
            [_] if untimed == 0 => SPEED_M_PER_S,
            _ => {
                let lack = if timed.is_empty() { "no times" } else { "only one time" };
                self.notes.say(format!("it has {lack}, so it is flown at {SPEED_M_PER_S} m/s"));
                return along_m.iter().map(|at_m| at_m / SPEED_M_PER_S).collect();
            }
        };
        if untimed > 0 {
            let missing = counted(untimed, "point");
            self.notes.say(format!("the time of {missing} is missing or repeated, and is taken from the others' pace"));
        }
        fill(&given, along_m, 1.0 / speed_m_per_s)
    }
}

/// Fills the gaps in `given` by interpolating linearly in distance along the track. Before the first known value and
/// after the last, it extrapolates with the slope `per_metre`.
fn fill(given: &[Option<f64>], along_m: &[f64], per_metre: f64) -> Vec<f64> {
    let known: Vec<(usize, f64)> =
        given.iter().enumerate().filter_map(|(index, value)| Some((index, (*value)?))).collect();
    let value = |index: usize| {
        let next = known.partition_point(|&(other, _)| other <= index);
        let (from, from_value) = known[next.saturating_sub(1)];
        let slope = match known.get(next).filter(|_| next > 0) {
            Some(&(to, to_value)) if along_m[to] > along_m[from] => {
                (to_value - from_value) / (along_m[to] - along_m[from])
            }
            _ => per_metre,
        };
        given[index].unwrap_or(from_value + slope * (along_m[index] - along_m[from]))
    };
    (0..given.len()).map(value).collect()
}
