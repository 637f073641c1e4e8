//! A runway's heights along its length.

use glam::{DMat2, DVec2, DVec3};

use super::RunwayPlan;
use crate::Result;
use crate::database::Geoid;
use crate::geo::smoothstep;
use crate::import::refined::RefinedTerrain;

/// A listed elevation that differs from the terrain by more than this is ignored.
const WORST_MISFIT_M: f64 = 30.0;
/// The terrain is searched this far round an end, since coarse posts smear a cliff that it stands on.
const SEARCH_M: f64 = 45.0;
const SAMPLE_STEP_M: f64 = 30.0;
/// The steepest grade that a runway fitted to the terrain may have. Even Courchevel's is less.
const STEEPEST_FIT: f64 = 0.2;
/// The least height of a runway where there is a sea. It is within half a metre of a listed elevation of zero.
pub(super) const FREEBOARD_M: f64 = 0.4;
/// The greatest change of grade per metre that a crossing may cause: 1% in 30 m.
const TIGHTEST_BEND: f64 = 0.01 / 30.0;

/// The heights of a runway's ends, in the database's datum. `geoid` is given only if that datum is the ellipsoid.
pub(super) fn end_heights_m(
    plan: &RunwayPlan,
    terrain: &RefinedTerrain<'_>,
    geoid: Option<&Geoid>,
    has_sea: bool,
    notes: &mut Vec<String>,
) -> Result<[f64; 2]> {
    let mut note = |text: String| notes.push(format!("{}: {text}", plan.label()));
    let points = plan.ends.each_ref().map(|end| terrain.grid.point(end.place));
    let mut known_m = [None; 2];
    for (index, end) in plan.ends.iter().enumerate() {
        let Some(elevation_m) = end.elevation_m else {
            // An `apt.dat` never gives one.
            if !plan.is_surveyed {
                note(format!("end {} has no elevation, and is fitted to the terrain", end.name));
            }
            continue;
        };
        let height_m = elevation_m + geoid.map_or(0.0, |geoid| geoid.offset_m(end.place.north, end.place.east));
        let misfit_m = misfit_m(terrain, points[index], height_m, has_sea)?;
        if misfit_m > WORST_MISFIT_M {
            note(format!("end {} is listed {misfit_m:.0} m from the terrain, and is fitted to it", end.name));
        } else {
            known_m[index] = Some(height_m);
        }
    }
    let heights_m = match known_m {
        [Some(first_m), Some(last_m)] => [first_m, last_m],
        _ => fit(terrain, points, known_m, has_sea)?,
    };
    if !has_sea {
        return Ok(heights_m);
    }
    if heights_m.iter().any(|&height_m| height_m < 0.0) {
        note("it would be under the sea, and is raised".into());
    }
    Ok(heights_m.map(|height_m| height_m.max(FREEBOARD_M)))
}

fn surface_m(terrain: &RefinedTerrain<'_>, point: DVec2, has_sea: bool) -> Result<f64> {
    Ok(terrain.height_m(point)?.max(if has_sea { 0.0 } else { f64::MIN }))
}

/// How far a height is outside the range of the terrain round a point.
fn misfit_m(terrain: &RefinedTerrain<'_>, point: DVec2, height_m: f64, has_sea: bool) -> Result<f64> {
    let reach = SEARCH_M / terrain.grid.cell_m(point.y);
    let mut above_m = f64::MAX;
    let mut below_m = f64::MAX;
    for step in [DVec2::ZERO, DVec2::X, DVec2::Y, DVec2::NEG_X, DVec2::NEG_Y] {
        let ground_m = surface_m(terrain, point + step * reach, has_sea)?;
        above_m = above_m.min(height_m - ground_m);
        below_m = below_m.min(ground_m - height_m);
    }
    Ok(above_m.max(below_m).max(0.0))
}

/// Fits a straight slope to the terrain by least squares, through the known end if there is one. Returns the ends'
/// heights.
fn fit(
    terrain: &RefinedTerrain<'_>,
    [first, last]: [DVec2; 2],
    known_m: [Option<f64>; 2],
    has_sea: bool,
) -> Result<[f64; 2]> {
    let length_m = ((last - first) * terrain.grid.cell_m(first.y)).length();
    let steps = (length_m / SAMPLE_STEP_M).ceil() as u32;
    let mut samples = Vec::new();
    for share in (0..=steps).map(|step| f64::from(step) / f64::from(steps)) {
        samples.push(DVec2::new(share, surface_m(terrain, first.lerp(last, share), has_sea)?));
    }
    let pivot = match known_m {
        [Some(height_m), _] => DVec2::new(0.0, height_m),
        [_, Some(height_m)] => DVec2::new(1.0, height_m),
        _ => samples.iter().sum::<DVec2>() / samples.len() as f64,
    };
    let moments: DVec2 = samples.iter().map(|sample| (sample - pivot) * (sample.x - pivot.x)).sum();
    let rise_m = (moments.y / moments.x).clamp(-STEEPEST_FIT * length_m, STEEPEST_FIT * length_m);
    Ok([0.0, 1.0].map(|share| pivot.y + (share - pivot.x) * rise_m))
}

/// Fits one gentle plane to the terrain under all of an airport's runways, so that taxiways can join them. Returns the
/// heights of each runway's ends.
pub(super) fn fit_together(
    plans: &[&RunwayPlan],
    terrain: &RefinedTerrain<'_>,
    has_sea: bool,
) -> Result<Vec<[f64; 2]>> {
    const STEEPEST_PLANE: f64 = 0.01;
    /// This is added to the samples' spread, so that runways which lie close together are not tilted across by noise.
    const LEAST_SPREAD_M: f64 = 200.0;
    let ends = Vec::from_iter(plans.iter().map(|plan| plan.ends.each_ref().map(|end| terrain.grid.point(end.place))));
    let cell_m = terrain.grid.cell_m(ends[0][0].y);
    let mut samples = Vec::new();
    for &[first, last] in &ends {
        let steps = (((last - first) * cell_m).length() / SAMPLE_STEP_M).ceil();
        for point in (0..=steps as u32).map(|step| first.lerp(last, f64::from(step) / steps)) {
            samples.push((point * cell_m).extend(surface_m(terrain, point, has_sea)?));
        }
    }
    let count = samples.len() as f64;
    let mean = samples.iter().sum::<DVec3>() / count;
    let mut spread = DMat2::from_diagonal(DVec2::splat(LEAST_SPREAD_M * LEAST_SPREAD_M));
    let mut rise = DVec2::ZERO;
    for (offset_m, rise_m) in samples.iter().map(|sample| ((sample - mean).truncate(), sample.z - mean.z)) {
        spread += DMat2::from_cols(offset_m * offset_m.x, offset_m * offset_m.y) / count;
        rise += offset_m * rise_m / count;
    }
    let gradient = (spread.inverse() * rise).clamp_length_max(STEEPEST_PLANE);
    let lowest_m = if has_sea { FREEBOARD_M } else { f64::MIN };
    let height_m = |point: DVec2| (mean.z + gradient.dot(point * cell_m - mean.truncate())).max(lowest_m);
    Ok(ends.into_iter().map(|pair| pair.map(height_m)).collect())
}

/// A runway's longitudinal profile: a straight slope, bent smoothly to meet the runways that it crosses.
#[derive(Clone)]
pub(super) struct RunwayProfile {
    first_m: f64,
    grade: f64,
    /// Pairs of a distance along the runway and the height added to the slope there, in metres, from one end to the
    /// other.
    knots: Vec<DVec2>,
}

impl RunwayProfile {
    pub fn new([first_m, last_m]: [f64; 2], length_m: f64) -> Self {
        Self { first_m, grade: (last_m - first_m) / length_m, knots: vec![DVec2::ZERO, DVec2::new(length_m, 0.0)] }
    }

    pub fn height_m(&self, along_m: f64) -> f64 {
        let next = self.knots.partition_point(|knot| knot.x <= along_m).clamp(1, self.knots.len() - 1);
        let from = self.knots[next - 1];
        let to = self.knots[next];
        let share = smoothstep((along_m - from.x) / (to.x - from.x).max(1e-6));
        self.first_m + self.grade * along_m + from.y + share * (to.y - from.y)
    }

    /// Bends the profile to pass through `height_m` at `along_m`. Knots that are too near for a gentle bend move too.
    /// Returns the most that either end moved, in metres.
    pub fn meet(&mut self, along_m: f64, height_m: f64) -> f64 {
        let knot = DVec2::new(along_m, height_m - self.first_m - self.grade * along_m);
        let last = self.knots.len() - 1;
        let mut end_moved_m: f64 = 0.0;
        for (index, other) in self.knots.iter_mut().enumerate() {
            let leeway_m = TIGHTEST_BEND * (other.x - knot.x).powi(2) / 6.0;
            let lift_m = other.y.clamp(knot.y - leeway_m, knot.y + leeway_m);
            if index == 0 || index == last {
                end_moved_m = end_moved_m.max((lift_m - other.y).abs());
            }
            other.y = lift_m;
        }
        let place = self.knots.partition_point(|other| other.x <= along_m).clamp(1, last);
        self.knots.insert(place, knot);
        end_moved_m
    }
}
