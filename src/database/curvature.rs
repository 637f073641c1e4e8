//! Bounds on how far the ellipsoid departs from a flat triangle, anywhere on one grid.

use glam::DVec2;

use super::Grid;
use crate::geo::Surface;

/// An upper bound on the ground's radius of curvature, mountains included.
const GREATEST_RADIUS_M: f64 = 6.42e6;

/// The constants of one grid that bound the error which the earth's curvature adds to a triangle.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Curvature {
    /// An upper bound on the ground size of a cell of the finest level, east and north.
    pub cell_m: DVec2,
    /// The reciprocal of the earth's radius. Zero on a plane.
    bend: f64,
    /// Meridians converge and parallels curve, which moves a triangle of reach `a` sideways by up to this × a².
    convergence: f64,
}

impl Curvature {
    pub fn new(grid: &Grid) -> Self {
        let spacing = DVec2::from_array(grid.spacing);
        if grid.surface == Surface::Flat {
            return Self { cell_m: spacing, bend: 0.0, convergence: 0.0 };
        }
        let south = grid.origin[1];
        let north = grid.origin[1] + grid.square_width(0) * spacing.y;
        let cos = if north > 180.0 - south.abs() { 1.0 } else { 0f64.clamp(south, north).to_radians().cos() };
        let sin = south.abs().max(north.abs()).min(90.0).to_radians().sin();
        let d_lon = spacing.x.to_radians();
        let d_lat = spacing.y.to_radians();
        let cell_m = DVec2::new(cos * d_lon, d_lat) * GREATEST_RADIUS_M;
        let sideways = |twist: f64| GREATEST_RADIUS_M * sin * d_lon * (cos * d_lon / 2.0 + twist * d_lat);
        let convergence = (sideways(1.0) / cell_m.length_squared()).max(sideways(0.5) / cell_m.max_element().powi(2));
        Self { cell_m, bend: GREATEST_RADIUS_M.recip(), convergence }
    }

    /// The horizontal distance from a vertex to the farthest corner of the triangles that it splits, which lie `step`
    /// posts away: diagonally, or along the grid.
    pub fn reach_m(&self, step: f64, diagonal: bool) -> f64 {
        step * if diagonal { self.cell_m.length() } else { self.cell_m.max_element() }
    }

    /// An upper bound on the sag and sideways error of triangles whose corners are within `reach_m` horizontally and
    /// `rise_m` vertically of their vertex.
    pub fn error_m(&self, reach_m: f64, rise_m: f64) -> f64 {
        reach_m * (reach_m * (self.bend / 2.0 + self.convergence) + rise_m * self.bend)
    }

    /// The factor that, times the square of a vertex's radius, bounds the sideways part of the vertex's error.
    pub fn sideways_per_m(&self) -> f64 {
        self.convergence + self.bend
    }
}
