//! Transforms the points of vector features to grid coordinates.

use glam::{DAffine2, DVec2};

use crate::import::raster::crs::CrsTransform;

pub(crate) struct VectorProjector {
    pub(super) conversion: Option<CrsTransform>,
    pub(super) to_grid: DAffine2,
    /// The x of the terrain's centre in its CRS, and the size of a full turn (such as 360) if x is a longitude.
    pub(super) middle: f64,
    pub(super) turn: Option<f64>,
}

impl VectorProjector {
    /// Transforms all the rings of one shape in place, and keeps them on one side of the date line.
    pub fn apply(&self, rings: &mut [&mut [DVec2]]) {
        let mut near = self.middle;
        for ring in rings {
            self.conversion.iter().for_each(|conversion| conversion.apply(ring, self.middle));
            for point in ring.iter_mut() {
                point.x += self.turn.map_or(0.0, |turn| turn * ((near - point.x) / turn).round());
                near = point.x;
                *point = self.to_grid.transform_point2(*point);
            }
        }
    }
}
