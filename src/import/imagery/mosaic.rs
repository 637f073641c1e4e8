//! Combines the images into one source of imagery for the database's writer.

use std::path::Path;
use std::sync::Arc;

use glam::{DVec2, I64Vec2, Vec4};

use super::collar;
use super::photo::ImageRaster;
use super::slivers::SliverMirror;
use crate::Result;
use crate::database::Grid;
use crate::database::write::{Coverage, ImagerySource, Region};
use crate::import::levels;
use crate::import::patch::{IntRect, RasterPatch};
use crate::import::progress::Progress;
use crate::import::raster::DatasetPool;
use crate::import::raster::mosaic;
use crate::import::raster::mosaic::{PlacedRaster, SampleLattice};
use crate::import::raster::pixels::PixelReader;
use crate::import::raster::placement::RasterPlacement;
use crate::import::scratch::ScratchFile;

/// The least resampling weight at which a texel is opaque, since pages have no partial alpha. An image's very corner
/// has a weight of a quarter, and must show.
const LEAST_WEIGHT: f32 = 0.24;
/// Slivers are searched for on a lattice of this many cells a side.
const SLIVER_CELLS: i64 = 64;
/// The most texels per post, each way, that a sliver is given. This keeps a small, fine image from making it costly.
const SLIVER_TEXELS_PER_POST: f64 = 4.0;

/// An import's images, opened and placed on the grid.
pub(crate) struct PlacedImagery {
    /// Each image with its placements. A map of the world may have two.
    pub placed: Vec<(ImageRaster, Vec<RasterPlacement>)>,
    pub slivers: Option<SliverMirror>,
}

impl PlacedImagery {
    pub fn images(&self) -> impl Iterator<Item = &ImageRaster> {
        self.placed.iter().map(|(image, _)| image)
    }
}

pub(crate) struct ImageryMosaic<'a> {
    grid: Grid,
    /// The placed images, finest first.
    layers: Vec<PlacedRaster<'a, [u8; 4]>>,
    slivers: Option<&'a SliverMirror>,
}

impl<'a> ImageryMosaic<'a> {
    /// Makes the images quick to read in any order. Working files go beside `output`.
    pub fn new(
        grid: Grid,
        imagery: &'a PlacedImagery,
        datasets: &'a DatasetPool,
        output: &Path,
        progress: Progress<'_>,
    ) -> Result<Self> {
        let scratch = &ScratchFile::beside(output)?;
        let layers = progress.map(&Vec::from_iter(&imagery.placed), |&(photo, placements)| {
            let raster = &photo.raster;
            let pixels = Arc::new(match (photo.collar_black, placements.as_slice()) {
                (Some(black), _) => {
                    let copy = PixelReader::copy(photo, raster.area(), datasets, scratch)?;
                    collar::clear(&copy, raster.size, black)?;
                    PixelReader::Copied(copy)
                }
                (None, [only]) => PixelReader::new(photo, only.pixels().grown(4), datasets, scratch)?,
                (None, _) => PixelReader::new(photo, raster.area(), datasets, scratch)?,
            });
            Ok(Vec::from_iter(
                placements.iter().map(|placement| PlacedRaster::new(pixels.clone(), raster.size, placement.clone())),
            ))
        })?;
        let mut layers: Vec<_> = layers.into_iter().flatten().collect();
        mosaic::sort_finest_first(&mut layers);
        Ok(Self { grid, layers, slivers: imagery.slivers.as_ref() })
    }

    pub fn is_empty(&self) -> bool {
        self.layers.is_empty()
    }

    /// The page level that holds all of an image's detail.
    fn level(&self, layer: &PlacedRaster<'_, [u8; 4]>) -> u8 {
        let size = layer.placement.pixel_size();
        // On a globe, pixels grow ever narrower toward a pole, so the narrow side counts only down to half the wide
        // side.
        let width = size.min_element().max(if self.grid.wraps { size.max_element() / 2.0 } else { 0.0 });
        levels::page_level(&self.grid, width)
    }

    /// The pages that the slivers need. A single image's bounding box spans them, but those of a mosaic's images do
    /// not.
    fn sliver_coverage(&self, slivers: &SliverMirror) -> Vec<Coverage> {
        let cell = self.grid.extent() / SLIVER_CELLS as f64;
        let finest_level = levels::page_level(&self.grid, 1.0 / SLIVER_TEXELS_PER_POST);
        let layer_levels: Vec<u8> = self.layers.iter().map(|layer| self.level(layer)).collect();
        let around = |node: I64Vec2| {
            let point = node.as_dvec2() * cell;
            let mirrored = slivers.mirrored(point)?;
            if self.layers.iter().any(|layer| layer.contains(point)) {
                return None;
            }
            let source = self.layers.iter().position(|layer| layer.contains(mirrored))?;
            let corners = [point - cell, point + cell].map(|corner| corner.clamp(DVec2::ZERO, self.grid.extent()));
            Some(Coverage { level: layer_levels[source].min(finest_level), corners })
        };
        IntRect::of_size(I64Vec2::splat(SLIVER_CELLS + 1)).points().filter_map(around).collect()
    }

    /// Gives each texel of a sliver that no photo covers the colour of its mirror image.
    fn fill_slivers(&self, slivers: &SliverMirror, lattice: SampleLattice, sums: &mut RasterPatch<Vec4>) -> Result<()> {
        let is_bare = |sum: Vec4| sum.w < LEAST_WEIGHT;
        if !sums.values.iter().copied().any(is_bare) {
            return Ok(());
        }
        let source = |texel| is_bare(sums.at(texel)).then(|| slivers.mirrored(lattice.point(texel))).flatten();
        let sources = RasterPatch::from_fn(sums.area, |texel| source(texel).unwrap_or(DVec2::NAN));
        let mirrored = mosaic::sample_at(&self.layers, &sources)?;
        for (sum, mirrored) in sums.values.iter_mut().zip(mirrored.values).filter(|(sum, _)| is_bare(**sum)) {
            *sum = mirrored;
        }
        Ok(())
    }
}

impl ImagerySource for ImageryMosaic<'_> {
    fn coverage(&self) -> Vec<Coverage> {
        let photos =
            self.layers.iter().map(|layer| Coverage { level: self.level(layer), corners: layer.placement.ground });
        photos.chain(self.slivers.iter().flat_map(|slivers| self.sliver_coverage(slivers))).collect()
    }

    fn read(&self, window: Region) -> Result<Vec<[u8; 4]>> {
        let lattice = SampleLattice {
            step: levels::texel_width(&self.grid, window.level),
            offset: 0.5,
            extent: self.grid.extent(),
        };
        let texel = |sum: Vec4| {
            let colour = sum / sum.w + 0.5;
            if sum.w < LEAST_WEIGHT { [0; 4] } else { [colour.x as u8, colour.y as u8, colour.z as u8, 255] }
        };
        let mut sums = mosaic::sample(&self.layers, lattice, window.into())?;
        if let Some(slivers) = self.slivers {
            self.fill_slivers(slivers, lattice, &mut sums)?;
        }
        Ok(sums.map(texel).values)
    }
}
