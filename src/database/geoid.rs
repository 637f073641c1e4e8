//! The height of sea level above the ellipsoid, over a database's area.

use serde::{Deserialize, Serialize};

/// The geoid's height above the ellipsoid, on a small regular grid in degrees, southern row first. Beyond the grid's
/// edges the nearest value holds.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Geoid {
    /// Longitude and latitude of the south-west sample.
    pub origin_deg: [f64; 2],
    pub spacing_deg: f64,
    pub columns: usize,
    pub offsets_mm: Vec<i32>,
}

impl Geoid {
    pub(super) fn is_sound(&self) -> bool {
        let count = self.offsets_mm.len();
        self.spacing_deg > 0.0 && self.columns >= 2 && count.is_multiple_of(self.columns) && count / self.columns >= 2
    }

    pub fn offset_m(&self, latitude_deg: f64, longitude_deg: f64) -> f64 {
        let last = [self.columns - 1, self.offsets_mm.len() / self.columns - 1];
        let mut east = longitude_deg - self.origin_deg[0];
        east -= 360.0 * ((east - last[0] as f64 * self.spacing_deg / 2.0) / 360.0).round();
        let [(x, u), (y, v)] = [(east, last[0]), (latitude_deg - self.origin_deg[1], last[1])].map(|(deg, last)| {
            let along = (deg / self.spacing_deg).clamp(0.0, last as f64);
            let cell = (along as usize).min(last - 1);
            (cell, along - cell as f64)
        });
        let row = |y: usize| {
            let [west, east] = [x, x + 1].map(|x| f64::from(self.offsets_mm[y * self.columns + x]));
            west + u * (east - west)
        };
        (row(y) + v * (row(y + 1) - row(y))) / 1000.0
    }
}
