//! Wetness: how a database records where water is.
//!
//! Each post or texel has a *wetness* of `DRY`, `TIDAL` or `WET`. Wetness is interpolated, and a shore lies half way
//! from one value to the next.

/// A height below all dry land on earth.
pub(crate) const LOWEST_LAND_M: f32 = -450.0;

pub(crate) const DRY: u8 = 0;
/// The wetness of ground that the sea covers if it is at or below zero. A database that stores no wetness has this
/// everywhere.
pub(crate) const TIDAL: u8 = 128;
/// The wetness of ground that is itself a water surface, at any height.
pub(crate) const WET: u8 = 255;

/// The height of the water's surface over ground of this wetness and height, or `None` if the ground is dry.
pub(crate) fn water_level_m(wetness: u8, ground_m: f64) -> Option<f64> {
    match wetness {
        192.. => Some(ground_m),
        64.. if ground_m <= 0.0 => Some(0.0),
        _ => None,
    }
}

/// Whether heights look like a coast: the highest is above zero, and over a twentieth are exactly zero or deeper than
/// any dry land.
pub(crate) fn is_coast(heights_m: impl Iterator<Item = f32> + Clone, highest_m: f32) -> bool {
    let at_sea = heights_m.clone().filter(|&height_m| height_m == 0.0 || height_m < LOWEST_LAND_M).count();
    highest_m > 0.0 && 20 * at_sea > heights_m.count()
}
