//! The slivers of ground between a rotated elevation raster and the terrain's edges.
//!
//! The terrain is a rectangle of latitude and longitude, so a projected raster leaves a sliver along each side. Heights
//! are filled there. Imagery that ends with the raster is mirrored into the slivers, so that they show no bare band.

use glam::DVec2;

use crate::import::raster::placement::{BoundingBox, RasterPlacement};

/// The mirror line lies this many elevation pixels inside the raster's edge, since an image seldom ends exactly there.
const INSET_PX: f64 = 1.5;

pub(crate) struct SliverMirror {
    /// The mapping from grid coordinates to the anchor raster's pixels.
    to_pixels: RasterPlacement,
    /// The rectangle of the anchor's pixels that holds all the elevation, less [`INSET_PX`].
    inside: BoundingBox,
    /// The inverse of `to_pixels`: its "ground" is in the anchor's pixels, and its "pixels" are grid coordinates.
    to_grid: RasterPlacement,
}

impl SliverMirror {
    /// Makes the mirror, or returns `None` if the elevation is too small to mirror. `to_grid` must span the rectangle
    /// of pixels that holds all the elevation.
    pub fn new(to_pixels: RasterPlacement, to_grid: RasterPlacement) -> Option<Self> {
        let [low, high] = to_grid.ground;
        let inside = [low + INSET_PX, high - INSET_PX];
        inside[0].cmplt(inside[1]).all().then_some(Self { to_pixels, inside, to_grid })
    }

    /// The mirror image of a point in a sliver, whose colour that point takes. Returns `None` for a point in no sliver.
    pub fn mirrored(&self, point: DVec2) -> Option<DVec2> {
        let [low, high] = self.inside;
        let pixel = self.to_pixels.pixel(point);
        if !pixel.is_finite() || pixel.clamp(low, high) == pixel {
            return None;
        }
        // A sliver may be wider than a narrow raster, which is then mirrored back and forth.
        let size = high - low;
        let folded = high - ((pixel - low).rem_euclid(2.0 * size) - size).abs();
        // The import's bounds may have cropped the terrain short of the mirrored point.
        let [first, last] = self.to_pixels.ground;
        Some(self.to_grid.pixel(folded)).filter(|point| point.is_finite()).map(|point| point.clamp(first, last))
    }
}
