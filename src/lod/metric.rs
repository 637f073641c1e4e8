//! The screen-space error of a vertex: equation 3 of Lindstrom et al. (1996), bounded over the vertex's sphere.
//!
//! With `r` and `z` the horizontal and vertical parts of the distance `d`, an error ε anywhere within ρ of the vertex
//! subtends at most `ε (r + ρ) / (d² − ρ²)`. On the ellipsoid "up" leans away from the eye's own, which scales `r`,
//! and a part σ of the error is sideways, which adds `σ (|z| + ρ)`.
//!
//! Straight below the eye `r` changes by a large share of itself at every step, which would rush a morph. So with
//! morphing `r` stands for `√(r² + c² z²)`. That is still a bound, and still nests.

use glam::{DMat3, DVec3};

use crate::database::{Curvature, Database, ErrorAndRadius, MORPH_MARGIN};
use crate::geo::{BoundingBox, LEAST_RADIUS_M, Position, Surface};

/// The cap on `Metric::per_radian`, which a tolerance of zero would make infinite.
const MOST_PER_RADIAN: f64 = 1e12;
/// How far past its threshold a vertex's test goes before its morph is finished, as a fraction of the threshold. This
/// is a little less than the morph margin, so that rounding cannot leave the morph late.
const MORPH_SPAN: f64 = (MORPH_MARGIN as f64 - 1.0) * 0.96;

/// The `c` in `√(r² + c² z²)`, which slows morphs straight below the eye. It is the least value with which an eye
/// movement of 0.2% of the range moves no post more than a tenth of the tolerance.
const NADIR_SOFTNESS: f64 = 0.16;

/// The screen-space error test for one eye and one tolerance, which decides whether a vertex is active.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Metric {
    pub eye: DVec3,
    /// The rotation from world axes to the eye's east, north and up.
    pub to_local: DMat3,
    /// The focal length over the tolerance: how many tolerances one radian spans. With morphing it is multiplied by
    /// `MORPH_MARGIN`.
    pub per_radian: f64,
    /// A vertex is active when `vertical × ε (r + ρ) + sideways × σ (|z| + ρ) > d² − ρ²`.
    pub vertical: f64,
    pub sideways: f64,
    /// A bound on a vertex's sideways error σ, which is at most this × ρ².
    pub sideways_per_m: f64,
    /// The square of `NADIR_SOFTNESS`, or zero without morphing.
    pub softness_sq: f64,
    /// How fast the morph weight grows with the fraction by which a test exceeds its threshold. Infinite without
    /// morphing.
    pub morph_rate: f64,
    pub quantum_m: f64,
    /// The camera margin: `span` and `share_range` hold for any eye within this distance of `eye`.
    pub slack_m: f64,
}

/// Bounds on where a set of vertices lies relative to the eye, in the terms that the activation test uses.
#[derive(Clone, Copy, Debug)]
pub(super) struct EyeDistanceBounds {
    /// The least and the greatest horizontal distance `r`.
    level_m: [f64; 2],
    /// The greatest vertical distance `|z|`.
    upright_m: f64,
    /// The least `d² − r²`, where `d` is the distance from the eye.
    rest_sq: f64,
}

/// The smaller of two numbers. This and `greater` are one instruction each, where `f64::min` and `max` take four to
/// handle NaNs.
fn lesser(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

fn greater(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

impl EyeDistanceBounds {
    pub fn union(self, other: Self) -> Self {
        Self {
            level_m: [self.level_m[0].min(other.level_m[0]), self.level_m[1].max(other.level_m[1])],
            upright_m: self.upright_m.max(other.upright_m),
            rest_sq: self.rest_sq.min(other.rest_sq),
        }
    }
}

impl Metric {
    pub fn new(database: &Database, eye: Position, focal_px: f64, tolerance_px: f64, morph: bool) -> Self {
        let grid = database.grid();
        let per_radian = (focal_px / tolerance_px).min(MOST_PER_RADIAN) * if morph { MORPH_MARGIN.into() } else { 1.0 };
        let curved = grid.surface == Surface::Wgs84;
        let relief_m = f64::from(database.manifest().heights_m[0].min(0.0));
        Self {
            eye: grid.surface.world(eye),
            to_local: grid.surface.local_axes(eye).transpose(),
            per_radian,
            vertical: per_radian * if curved { 1.005 + (eye.height_m.abs() - relief_m) / LEAST_RADIUS_M } else { 1.0 },
            sideways: if curved { per_radian } else { 0.0 },
            sideways_per_m: Curvature::new(grid).sideways_per_m(),
            softness_sq: if morph { NADIR_SOFTNESS * NADIR_SOFTNESS } else { 0.0 },
            morph_rate: if morph { MORPH_SPAN.recip() } else { f64::INFINITY },
            quantum_m: grid.quantum_m(),
            slack_m: 0.0,
        }
    }

    /// This metric, with every error counted as `factor` times as large.
    pub(super) fn scaled(self, factor: f64) -> Self {
        Self { vertical: self.vertical * factor, sideways: self.sideways * factor, ..self }
    }

    /// How far a point at `distance_m` can move in the eye's local axes while the eye stays within `slack_m`. On the
    /// ellipsoid those axes turn as well.
    fn margin_m(&self, distance_m: f64) -> f64 {
        let turning = if self.sideways > 0.0 { distance_m / LEAST_RADIUS_M } else { 0.0 };
        self.slack_m * (1.0 + turning)
    }

    /// The least and the greatest fraction of its threshold that a vertex's test reaches, for any eye within `slack_m`.
    pub(super) fn share_range(&self, bounds: ErrorAndRadius, world: DVec3) -> [f64; 2] {
        let error = f64::from(bounds.error_m());
        let radius = f64::from(bounds.radius_m());
        let sideways = lesser(error, self.sideways_per_m * radius * radius);
        let local = self.to_local * (world - self.eye);
        let distance = local.length();
        let level = (local.truncate().length_squared() + self.softness_sq * local.z * local.z).sqrt();
        let margin = self.margin_m(distance);
        [-margin, margin].map(|change| {
            let upward = self.vertical * error * (greater(level + change, 0.0) + radius);
            let across = self.sideways * sideways * (greater(local.z.abs() + change, 0.0) + radius);
            (upward + across) / greater(greater(distance - change, 0.0).powi(2) - radius * radius, 1e-30)
        })
    }

    /// A span from the least and greatest horizontal distances, and the least and greatest vertical distances.
    fn span_of(&self, level_m: [f64; 2], [nearest_m, upright_m]: [f64; 2]) -> EyeDistanceBounds {
        let softening = self.softness_sq * upright_m * upright_m;
        let level_m = level_m.map(|level| (level * level + softening).sqrt());
        EyeDistanceBounds { level_m, upright_m, rest_sq: nearest_m * nearest_m - softening }
    }

    pub(super) fn span(&self, bounds: &BoundingBox) -> EyeDistanceBounds {
        let ray = bounds.centre - self.eye;
        let up = self.to_local.row(2);
        let upright = ray.dot(up);
        let level_ray = ray - up * upright;
        let level = level_ray.length();
        // `slop` leaves room for the vertex test's own rounding, and for the camera margin.
        let distance = level + upright.abs();
        let slop = self.quantum_m + 1e-5 * distance + self.margin_m(distance + bounds.half_size.element_sum());
        let along = bounds.reach(level_ray) / level.max(1e-9) + slop;
        let above = bounds.reach(up) + slop;
        self.span_of(
            [(level - along).max(0.0), level + bounds.half_size.element_sum() + slop],
            [(upright.abs() - above).max(0.0), upright.abs() + above],
        )
    }

    /// The left and right sides of the activation test, at the place in `span` that comes nearest to passing it.
    fn balance(&self, bounds: ErrorAndRadius, span: &EyeDistanceBounds) -> [f64; 2] {
        let error = f64::from(bounds.error_m());
        let radius = f64::from(bounds.radius_m());
        let level = lesser(greater(self.vertical * error / 2.0, span.level_m[0]), span.level_m[1]);
        let sideways = lesser(error, self.sideways_per_m * radius * radius);
        let projected = self.vertical * error * (level + radius) + self.sideways * sideways * (span.upright_m + radius);
        [projected, greater(level * level + span.rest_sq - radius * radius, 0.0)]
    }

    /// A conservative test: false only if no vertex within `span`, whose error and radius are within `bounds`, is
    /// active.
    pub(super) fn could_activate(&self, bounds: ErrorAndRadius, span: &EyeDistanceBounds) -> bool {
        let [projected, allowed] = self.balance(bounds, span);
        projected * 1.0001 > allowed
    }

    /// How far an active vertex has morphed from the edge that it splits, from 0 to 1. The vertex shader computes the
    /// same.
    pub fn morph_weight(&self, bounds: ErrorAndRadius, world: DVec3) -> f64 {
        let local = self.to_local * (world - self.eye);
        let [projected, allowed] =
            self.balance(bounds, &self.span_of([local.truncate().length(); 2], [local.z.abs(); 2]));
        if self.morph_rate.is_infinite() || allowed == 0.0 {
            1.0
        } else {
            ((projected / allowed - 1.0) * self.morph_rate).clamp(0.0, 1.0)
        }
    }
}
