//! A cubic Hermite spline through a route's rows.
//!
//! Each row's rates are those of the parabola through it and its neighbours, limited as Fritsch and Carlson do. So
//! heights and angles never overshoot their rows, and two rows at one place hold the eye still.

use std::array;

use glam::DVec2;

use crate::{Look, Pose, Position, Surface};

/// A pose, or its rates of change: east, north, height, heading, pitch and roll.
pub(super) type Values = [f64; 6];
const EAST: usize = 0;
const NORTH: usize = 1;
const HEIGHT: usize = 2;
const HEADING: usize = 3;
const PITCH: usize = 4;

/// Slower than this, the path has no direction to look along.
const STANDSTILL_M_PER_S: f64 = 1e-6;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Row {
    pub time_s: f64,
    pub values: Values,
}

/// Which angles the route's rows supply. Without a heading the eye looks along the path, and then takes its pitch from
/// the path too unless that is supplied.
#[derive(Clone, Copy, Debug)]
pub(super) struct GivenAngles {
    pub heading: bool,
    pub pitch: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Curve {
    surface: Surface,
    given: GivenAngles,
    /// The control points. Times count from the first row, and angles are unwrapped to within 180° of the row before.
    rows: Vec<Row>,
    rates: Vec<Values>,
}

/// Wraps an angle into ±180°.
fn wrapped(degrees: f64) -> f64 {
    degrees - 360.0 * (degrees / 360.0).round_ties_even()
}

impl Curve {
    /// Fits the spline. `rows` must not be empty, and their times must increase.
    pub fn new(surface: Surface, given: GivenAngles, mut rows: Vec<Row>) -> Self {
        let start_s = rows[0].time_s;
        for row in rows.iter_mut() {
            row.time_s -= start_s;
        }
        let mut curve = Self { surface, given, rows, rates: Vec::new() };
        curve.fit();
        if !given.heading {
            curve.face_along_path();
            curve.fit();
        }
        curve
    }

    pub fn rows(&self) -> &[Row] {
        &self.rows
    }

    pub fn duration_s(&self) -> f64 {
        self.rows[self.rows.len() - 1].time_s
    }

    pub fn pose_at(&self, time_s: f64) -> Pose {
        let (mut values, rates) = self.sample(time_s);
        if !self.given.heading {
            self.look_along(&mut values, rates);
        }
        let [mut east, mut north, height_m, heading, pitch, roll] = values;
        if self.surface == Surface::Wgs84 {
            east = wrapped(east);
            north = north.clamp(-90.0, 90.0);
        }
        // A heading a hair west of north would round to 360.
        let look = Look::new(heading.rem_euclid(360.0) % 360.0, wrapped(pitch), wrapped(roll));
        Pose { position: Position { east, north, height_m }, look }
    }

    /// The spline's values at a time, and their rates of change per second.
    fn sample(&self, time_s: f64) -> (Values, Values) {
        let next = self.rows.partition_point(|row| row.time_s <= time_s);
        if next == 0 || next == self.rows.len() {
            let end = next.saturating_sub(1);
            return (self.rows[end].values, self.rates[end]);
        }
        let from = self.rows[next - 1];
        let span_s = self.rows[next].time_s - self.rows[next - 1].time_s;
        let mean = self.mean_rates(next - 1);
        let start = self.rates[next - 1];
        let end = self.rates[next];
        let share = (time_s - from.time_s) / span_s;
        let square = |i: usize| (3.0 * mean[i] - 2.0 * start[i] - end[i]) * share;
        let cube = |i: usize| (start[i] + end[i] - 2.0 * mean[i]) * share * share;
        (
            array::from_fn(|i| from.values[i] + (start[i] + square(i) + cube(i)) * share * span_s),
            array::from_fn(|i| start[i] + 2.0 * square(i) + 3.0 * cube(i)),
        )
    }

    /// The mean rates of change per second between `row` and the next row.
    fn mean_rates(&self, row: usize) -> Values {
        let from = &self.rows[row];
        let to = &self.rows[row + 1];
        array::from_fn(|i| (to.values[i] - from.values[i]) / (to.time_s - from.time_s))
    }

    fn fit(&mut self) {
        let last = self.rows.len() - 1;
        let is_angle = |&i: &usize| i >= HEADING || (i == EAST && self.surface == Surface::Wgs84);
        for i in (0..6).filter(is_angle) {
            for row in 1..=last {
                let turns = (self.rows[row].values[i] - self.rows[row - 1].values[i]) / 360.0;
                self.rows[row].values[i] -= 360.0 * turns.round_ties_even();
            }
        }
        self.rates = match last {
            0 => vec![[0.0; 6]],
            1 => vec![self.mean_rates(0); 2],
            _ => {
                let inner: Vec<Values> = (1..last).map(|row| self.inner_rates(row)).collect();
                // The rates at the first and last rows are chosen to give zero acceleration there.
                let end = |mean: Values, inner: Values| [array::from_fn(|i| (3.0 * mean[i] - inner[i]) / 2.0)];
                [&end(self.mean_rates(0), inner[0]), &inner[..], &end(self.mean_rates(last - 1), inner[last - 2])]
                    .concat()
            }
        };
    }

    fn inner_rates(&self, row: usize) -> Values {
        let before = self.mean_rates(row - 1);
        let after = self.mean_rates(row);
        let [earlier_s, now_s, later_s] = [row - 1, row, row + 1].map(|row| self.rows[row].time_s);
        let weight = (now_s - earlier_s) / (later_s - earlier_s);
        let mut rates: Values = array::from_fn(|i| before[i] + weight * (after[i] - before[i]));
        // East and north are limited together, so that a turn stays round.
        let speed = |rates: Values| self.velocity(self.rows[row].values, rates).length();
        let found = speed(rates);
        let limit = 3.0 * speed(before).min(speed(after));
        if found > limit {
            for rate in &mut rates[..HEIGHT] {
                *rate *= limit / found;
            }
        }
        for i in HEIGHT..6 {
            let limit = if before[i] * after[i] > 0.0 { 3.0 * before[i].abs().min(after[i].abs()) } else { 0.0 };
            rates[i] = rates[i].clamp(-limit, limit);
        }
        rates
    }

    /// The horizontal velocity in metres a second, east and north.
    fn velocity(&self, values: Values, rates: Values) -> DVec2 {
        DVec2::new(rates[EAST], rates[NORTH]) * DVec2::from_array(self.surface.metres_per_unit(values[NORTH]))
    }

    /// Sets the heading in `values`, and the pitch unless it is given, to the direction of travel. Returns false, and
    /// changes nothing, at a standstill.
    fn look_along(&self, values: &mut Values, rates: Values) -> bool {
        let velocity = self.velocity(*values, rates);
        let moving = velocity.length() > STANDSTILL_M_PER_S;
        if moving {
            values[HEADING] = velocity.x.atan2(velocity.y).to_degrees();
            if !self.given.pitch {
                values[PITCH] = rates[HEIGHT].atan2(velocity.length()).to_degrees();
            }
        }
        moving
    }

    /// Gives each row the direction in which the eye leaves it or reaches it. The eye looks that way while it stands
    /// still.
    fn face_along_path(&mut self) {
        let mut first_moving = None;
        for row in 0..self.rows.len() {
            let Row { time_s, mut values } = self.rows[row];
            let neighbours = self.rows.get(row + 1).into_iter().chain(self.rows.get(row.wrapping_sub(1)));
            let mut moments_s = neighbours.map(|neighbour| time_s + (neighbour.time_s - time_s) * 1e-3);
            if moments_s.any(|moment_s| self.look_along(&mut values, self.sample(moment_s).1)) {
                first_moving.get_or_insert(row);
            } else if row > 0 {
                values[HEADING] = self.rows[row - 1].values[HEADING];
            }
            self.rows[row].values = values;
        }
        if let Some(first) = first_moving {
            let heading = self.rows[first].values[HEADING];
            for row in &mut self.rows[..first] {
                row.values[HEADING] = heading;
            }
        }
    }
}
