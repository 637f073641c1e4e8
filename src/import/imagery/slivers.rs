//! The ground between a turned elevation raster and the terrain's edges.
//!
//! The terrain is a rectangle of latitude and longitude, so a projected raster leaves a sliver along each side. Heights
//! are filled there. Imagery that ends with the raster is mirrored into the slivers, so that they show no bare band.

use glam::DVec2;

use crate::import::raster::placement::{Corners, Placement};

/// The mirror stands this many of the elevation's pixels inside its edge, since a photo seldom ends just where it does.
const INSET_PX: f64 = 1.5;

pub(crate) struct Slivers {
    /// From the terrain to the pixels of the raster that anchors it.
    to_pixels: Placement,
    /// The rectangle of those pixels that holds all the elevation, less the inset.
    inside: Corners,
    /// The way back, over that rectangle: its "ground" is in pixels, and its "pixels" are grid coordinates.
    to_grid: Placement,
}

impl Slivers {
    /// `to_grid` spans the rectangle of pixels that holds all the elevation. `None` if that is too small to mirror.
    pub fn new(to_pixels: Placement, to_grid: Placement) -> Option<Self> {
        let [low, high] = to_grid.ground;
        let inside = [low + INSET_PX, high - INSET_PX];
        inside[0].cmplt(inside[1]).all().then_some(Self { to_pixels, inside, to_grid })
    }

    /// The point whose colour a point of a sliver takes. `None` for a point that is in no sliver.
    pub fn mirrored(&self, point: DVec2) -> Option<DVec2> {
        let [low, high] = self.inside;
        let pixel = self.to_pixels.pixel(point);
        if !pixel.is_finite() || pixel.clamp(low, high) == pixel {
            return None;
        }
        // A sliver may be wider than a narrow raster, which is then mirrored back and forth.
        let size = high - low;
        let folded = high - ((pixel - low).rem_euclid(2.0 * size) - size).abs();
        // Bounds may have cut the terrain short of that point.
        let [first, last] = self.to_pixels.ground;
        Some(self.to_grid.pixel(folded)).filter(|point| point.is_finite()).map(|point| point.clamp(first, last))
    }
}
