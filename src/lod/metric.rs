//! How large a vertex's error looks from the eye: equation 3 of Lindstrom et al. (1996), taken over a sphere.
//!
//! With `r` and `z` the horizontal and vertical parts of the distance `d`, an error ε anywhere within ρ of the vertex
//! subtends at most `ε (r + ρ) / (d² − ρ²)`. On the ellipsoid "up" leans away from the eye's own, which scales `r`,
//! and a part σ of the error is sideways, which adds `σ (|z| + ρ)`.

use glam::{DMat3, DVec3};

use crate::database::{Bounds, Curvature, Database, MORPH_MARGIN};
use crate::geo::{BoundingBox, LEAST_RADIUS_M, Position, Surface};

/// Stands in for the infinity that a tolerance of zero asks for.
const MOST_PER_RADIAN: f64 = 1e12;
/// A vertex finishes its morph this far through the margin, so that rounding cannot leave it late.
const MORPH_SPAN: f64 = (MORPH_MARGIN as f64 - 1.0) * 0.96;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Metric {
    pub eye: DVec3,
    /// From the world to the eye's east, north and up.
    pub to_local: DMat3,
    /// A vertex is active when `vertical × ε (r + ρ) + sideways × σ (|z| + ρ) > d² − ρ²`.
    pub vertical: f64,
    pub sideways: f64,
    /// σ is at most this × ρ².
    pub sideways_per_m: f64,
    /// The morph weight for each unit by which the test is passed. Infinite without morphing.
    pub morph_rate: f64,
    pub quantum_m: f64,
}

/// The range of horizontal and vertical distances from the eye to a box.
#[derive(Clone, Copy, Debug)]
pub(super) struct Span {
    level_m: [f64; 2],
    upright_m: [f64; 2],
}

impl Span {
    pub fn union(self, other: Self) -> Self {
        let join = |a: [f64; 2], b: [f64; 2]| [a[0].min(b[0]), a[1].max(b[1])];
        Self { level_m: join(self.level_m, other.level_m), upright_m: join(self.upright_m, other.upright_m) }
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
            vertical: per_radian * if curved { 1.005 + (eye.height_m.abs() - relief_m) / LEAST_RADIUS_M } else { 1.0 },
            sideways: if curved { per_radian } else { 0.0 },
            sideways_per_m: Curvature::new(grid).sideways_per_m(),
            morph_rate: if morph { MORPH_SPAN.recip() } else { f64::INFINITY },
            quantum_m: grid.quantum_m(),
        }
    }

    /// The two sides of the test.
    fn balance(&self, bounds: Bounds, level_m: f64, upright_m: [f64; 2]) -> [f64; 2] {
        let (error, radius) = (f64::from(bounds.error_m()), f64::from(bounds.radius_m()));
        let sideways = error.min(self.sideways_per_m * radius * radius);
        let projected = self.vertical * error * (level_m + radius) + self.sideways * sideways * (upright_m[1] + radius);
        [projected, (level_m * level_m + upright_m[0] * upright_m[0] - radius * radius).max(0.0)]
    }

    /// How far an active vertex has come from the edge that it splits, from 0 to 1. The vertex shader does the same.
    pub fn morph_weight(&self, bounds: Bounds, world: DVec3) -> f64 {
        let local = self.to_local * (world - self.eye);
        let [projected, allowed] = self.balance(bounds, local.truncate().length(), [local.z.abs(); 2]);
        if self.morph_rate.is_infinite() || allowed == 0.0 {
            1.0
        } else {
            ((projected / allowed - 1.0) * self.morph_rate).clamp(0.0, 1.0)
        }
    }

    pub(super) fn span(&self, bounds: &BoundingBox) -> Span {
        let (ray, up) = (bounds.centre - self.eye, self.to_local.row(2));
        let upright = ray.dot(up);
        let level_ray = ray - up * upright;
        let level = level_ray.length();
        // Room for the vertex test's own rounding.
        let slop = self.quantum_m + 1e-5 * (level + upright.abs());
        let (along, above) = (bounds.reach(level_ray) / level.max(1e-9) + slop, bounds.reach(up) + slop);
        Span {
            level_m: [(level - along).max(0.0), level + bounds.half_size.element_sum() + slop],
            upright_m: [(upright.abs() - above).max(0.0), upright.abs() + above],
        }
    }

    /// False only if no vertex within `span` and `bounds` is active.
    pub(super) fn could_activate(&self, bounds: Bounds, span: &Span) -> bool {
        let worst_level_m =
            (self.vertical * f64::from(bounds.error_m()) / 2.0).max(span.level_m[0]).min(span.level_m[1]);
        let [projected, allowed] = self.balance(bounds, worst_level_m, span.upright_m);
        projected * 1.0001 > allowed
    }
}
