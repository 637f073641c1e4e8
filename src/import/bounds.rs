//! A part of the earth to import.

use glam::DVec2;

use crate::database::Grid;
use crate::{Error, Result, Surface};

/// A rectangle of latitude and longitude, in degrees. If `west` is greater than `east`, it crosses the date line.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Bounds {
    /// The latitude of the southern edge.
    pub south: f64,
    /// The longitude of the western edge.
    pub west: f64,
    /// The latitude of the northern edge.
    pub north: f64,
    /// The longitude of the eastern edge.
    pub east: f64,
}

impl Bounds {
    /// Makes a rectangle from its four edges, in degrees.
    pub fn new(south: f64, west: f64, north: f64, east: f64) -> Self {
        Self { south, west, north, east }
    }

    /// The bounds of a grid on the earth, or `None` for a grid on a plane.
    pub(super) fn of(grid: &Grid) -> Option<Self> {
        let [low, high] = [DVec2::ZERO, grid.extent()].map(|corner| grid.position(corner, 0.0));
        (grid.surface == Surface::Wgs84).then_some(Self::new(low.north, low.east, high.north, high.east))
    }

    pub(super) fn check(&self) -> Result<()> {
        let has_latitudes = -90.0 <= self.south && self.south < self.north && self.north <= 90.0;
        let has_longitudes = self.west.abs() <= 360.0 && self.east.abs() <= 360.0 && self.west != self.east;
        // West and east given in the wrong order would select nearly all the earth.
        let is_swapped = self.west > self.east && self.west - self.east < 180.0;
        if has_latitudes && has_longitudes && !is_swapped {
            return Ok(());
        }
        Err(Error::usage(format!(
            "`ImportOptions::bounds` must be SOUTH,WEST,NORTH,EAST in degrees, in that order, and not {self}"
        )))
    }

    /// The south-west and north-east corners, as longitude and latitude. Across the date line, east runs on past 180°.
    pub(super) fn corners(&self) -> [DVec2; 2] {
        let east = if self.east > self.west { self.east } else { self.east + 360.0 };
        [DVec2::new(self.west, self.south), DVec2::new(east.min(self.west + 360.0), self.north)]
    }

    /// Clips a rectangle of longitude and latitude to these bounds, widened by `margin` degrees.
    pub(super) fn cut(&self, [low, high]: [DVec2; 2], margin: DVec2) -> [DVec2; 2] {
        let [first, last] = self.corners();
        let shift = DVec2::X * 360.0 * (((low + high) - (first + last)).x / 720.0).round();
        let margin = if last.x - first.x >= 360.0 { margin.with_x(f64::MAX) } else { margin };
        [low.max(first + shift - margin), high.min(last + shift + margin)]
    }
}

impl std::fmt::Display for Bounds {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "{},{},{},{}", self.south, self.west, self.north, self.east)
    }
}
