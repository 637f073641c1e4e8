//! Compares the footprints of rasters, and samples two rasters at the same places.

use glam::{DAffine2, DVec2, I64Vec2};

use crate::Result;
use crate::import::patch::IntRect;
use crate::import::raster::pixels::{Pixel, PixelDecoder};
use crate::import::raster::placement::{BoundingBox, RasterPlacement, TerrainSpace, overlap};
use crate::import::raster::{DatasetPool, Raster};

/// A raster counts as covered if another overlaps this share of its footprint. A preview's edges are often a little
/// off.
const MOST: f64 = 0.9;
/// The number of places along each side of an overlap at which two rasters are compared.
const PLACES: i64 = 16;
/// The footprint that is given to every raster with no georeference.
const ANYWHERE: BoundingBox = [DVec2::ZERO, DVec2::ONE];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Overlap {
    Same,
    /// One footprint lies within the other.
    Nested,
    /// The footprints are apart, or overlap only partly, as neighbouring tiles do.
    Little,
}

pub(super) struct FootprintComparer<'a> {
    space: TerrainSpace,
    rasters: Vec<&'a Raster>,
    footprints: Vec<Option<BoundingBox>>,
}

fn area([low, high]: BoundingBox) -> f64 {
    (high - low).element_product()
}

impl<'a> FootprintComparer<'a> {
    pub fn new(rasters: impl IntoIterator<Item = &'a Raster>) -> Self {
        let rasters: Vec<&Raster> = rasters.into_iter().collect();
        let crs = rasters.iter().find_map(|raster| raster.crs.clone());
        let mut space = TerrainSpace::new(crs, DAffine2::IDENTITY);
        // A raster that cannot be placed gets no footprint here, and is refused later if it is used.
        let footprint = |raster: &&Raster| match raster.to_crs {
            Some(_) => space.project(raster).ok()?.footprint(0.5).ok(),
            None => Some(ANYWHERE),
        };
        let footprints = rasters.iter().map(footprint).collect();
        Self { space, rasters, footprints }
    }

    fn shared(&self, a: usize, b: usize) -> Option<BoundingBox> {
        let are_comparable = self.rasters[a].to_crs.is_some() == self.rasters[b].to_crs.is_some();
        overlap(self.footprints[a]?, self.footprints[b]?).filter(|_| are_comparable)
    }

    pub fn overlap(&self, a: usize, b: usize) -> Overlap {
        let Some(shared) = self.shared(a, b) else { return Overlap::Little };
        let is_covered = |index: usize| self.footprints[index].is_some_and(|own| area(shared) >= MOST * area(own));
        match [a, b].map(is_covered) {
            [true, true] => Overlap::Same,
            [false, false] => Overlap::Little,
            _ => Overlap::Nested,
        }
    }

    /// Samples raster `own` at places all over its overlap with `other`. Swapping the two gives the same places.
    pub fn probe<D: PixelDecoder>(
        &mut self,
        [own, other]: [usize; 2],
        decoder: &D,
        datasets: &DatasetPool,
    ) -> Result<Vec<D::Pixel>> {
        let Some([low, high]) = self.shared(own, other) else { return Ok(Vec::new()) };
        let raster = self.rasters[own];
        let placement = match raster.to_crs {
            Some(_) => self.space.project(raster)?.place([low, high]),
            None => RasterPlacement::stretched(raster, ANYWHERE),
        };
        let pixel = |place: I64Vec2| {
            // The places are off centre, since the centre of a raster of even size is a boundary between pixels.
            let point = low + (high - low) * (place.as_dvec2() + 0.47) / PLACES as f64;
            placement.pixel(point).round().as_i64vec2().clamp(I64Vec2::ZERO, raster.size - 1)
        };
        let places = IntRect::of_size(I64Vec2::splat(PLACES));
        let mut pixels: Vec<(usize, I64Vec2)> = places.points().map(pixel).enumerate().collect();
        // Some formats must be read from the top down.
        pixels.sort_by_key(|(_, pixel)| pixel.y);
        datasets.with(raster, |dataset| {
            let mut values = vec![D::Pixel::MISSING; pixels.len()];
            for (index, pixel) in pixels {
                values[index] = decoder.decode(dataset, IntRect::new(pixel, I64Vec2::ONE))?[0];
            }
            Ok(values)
        })
    }
}
