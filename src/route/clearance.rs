//! Checks whether a route goes under the ground, or misses the terrain altogether.

use std::time::{Duration, Instant};

use super::Route;
use crate::{Error, Ground};

/// How many evenly spaced times along a route are checked. Up to as many of its rows are checked too. It must be a
/// power of two.
const SAMPLES: usize = 1024;
/// The time limit for the check, which could otherwise take minutes for a low flight over a slow server.
const PATIENCE: Duration = Duration::from_secs(3);
/// How far under the ground a route may be without a warning, so that one that rests on the ground passes.
const TOLERANCE_M: f64 = 0.1;

/// An error that says why the route never passes over the terrain, or `None` if it does pass over.
pub(super) fn miss(route: &Route, ground: &Ground) -> Option<Error> {
    let place = |time_s: f64| route.curve.pose_at(time_s).position;
    let passes_over = moments_s(route).into_iter().any(|time_s| ground.covers(place(time_s)));
    ground.require_point(place(0.0)).err().filter(|_| !passes_over)
}

/// A warning for the user if the route misses the terrain or goes under the ground.
pub(super) fn warning(route: &Route, ground: &Ground) -> Option<String> {
    if let Some(cause) = miss(route, ground) {
        return Some(format!("it never passes over the terrain: {cause}"));
    }

    // The check has a cache of its own, since the blocks that it reads are not those that the flight needs first.
    let ground = ground.over(ground.database());
    let start = Instant::now();
    let mut buried: Vec<(f64, f64)> = Vec::new();
    for time_s in moments_s(route).into_iter().take_while(|_| start.elapsed() < PATIENCE) {
        let place = route.curve.pose_at(time_s).position;
        // Unreadable data is ignored here, since the flight itself reports it.
        let depth_m = if route.above_ground { Some(-place.height_m) } else { ground.depth_m(place).unwrap_or(None) };
        buried.extend(depth_m.filter(|&depth_m| depth_m > TOLERANCE_M).map(|depth_m| (time_s, depth_m)));
    }
    let first_s = buried.iter().map(|&(time_s, _)| time_s).min_by(f64::total_cmp)?;
    let (deepest_s, depth_m) = buried.into_iter().max_by(|a, b| a.1.total_cmp(&b.1))?;
    Some(format!(
        "it goes under the ground after {first_s:.1} s, and is {depth_m:.1} m under at {deepest_s:.1} s; \
         check its heights, their unit and their datum"
    ))
}

/// The times at which to check a route. They are in bit-reversed order, so that a check that is cut short has still
/// covered the whole route.
fn moments_s(route: &Route) -> Vec<f64> {
    let rows = route.curve.rows();
    let mut moments_s = vec![route.duration_s()];
    for step in 0..SAMPLES {
        let step = step.reverse_bits() >> (usize::BITS - SAMPLES.ilog2());
        moments_s.push(route.duration_s() * step as f64 / SAMPLES as f64);
        let row = if rows.len() > SAMPLES { step * rows.len() / SAMPLES } else { step };
        moments_s.extend(rows.get(row).map(|row| row.time_s));
    }
    moments_s
}
