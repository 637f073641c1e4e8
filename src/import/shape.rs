//! The points, lines and areas of a map.

use glam::DVec2;

use super::patch::bounds;

/// The geometry of a feature, in grid coordinates.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Shape {
    Point(DVec2),
    Line(Vec<DVec2>),
    /// An outline, and then its holes.
    Area(Vec<Vec<DVec2>>),
}

impl Shape {
    /// The shape's single point, its line, or its outer ring.
    pub fn points(&self) -> &[DVec2] {
        match self {
            Self::Point(point) => std::slice::from_ref(point),
            Self::Line(line) => line,
            Self::Area(rings) => rings.first().map_or(&[], Vec::as_slice),
        }
    }

    /// The diagonal of the shape's bounding box, in grid cells.
    pub fn span(&self) -> f64 {
        let [low, high] = bounds(self.points().iter().copied());
        (high - low).max(DVec2::ZERO).length()
    }
}
