//! Reads any rectangle of a raster, on any thread, as heights or as colours.

use std::sync::Arc;

use bytemuck::Pod;
use gdal::Dataset;
use glam::{I64Vec2, Vec4};

use super::{DatasetPool, Raster};
use crate::import::patch::{IntRect, RasterPatch};
use crate::import::scratch::{ScratchArray, ScratchFile, TILE_SIZE};
use crate::{Error, Result};

/// The widest untiled raster that can be copied, since the copy is made in full-width strips a tile high.
const MAX_COPY_WIDTH: i64 = 1 << 19;
/// A raster in strips up to this many pixels wide is read in place, since its strips stay in GDAL's cache long enough.
const MAX_CACHED_STRIP_WIDTH: i64 = 8192;

pub(crate) trait Pixel: Pod + Send + Sync {
    const MISSING: Self;

    /// The value premultiplied by its weight, with the weight in `w`: 0 for no data, and 1 for solid data.
    fn weighted(self) -> Vec4;
}

/// A height in metres.
impl Pixel for f32 {
    const MISSING: Self = f32::NAN;

    #[inline]
    fn weighted(self) -> Vec4 {
        if self.is_nan() { Vec4::ZERO } else { Vec4::new(self, 0.0, 0.0, 1.0) }
    }
}

/// A colour in sRGB, with straight alpha.
impl Pixel for [u8; 4] {
    const MISSING: Self = [0; 4];

    #[inline]
    fn weighted(self) -> Vec4 {
        let [red, green, blue, alpha] = self;
        Vec4::new(red.into(), green.into(), blue.into(), 1.0) * (f32::from(alpha) / 255.0)
    }
}

/// Converts a raster's stored values to heights or colours.
pub(crate) trait PixelDecoder: Send + Sync {
    type Pixel: Pixel;

    fn raster(&self) -> &Raster;

    fn decode(&self, dataset: &Dataset, area: IntRect) -> gdal::errors::Result<Vec<Self::Pixel>>;
}

pub(crate) enum PixelReader<'a, P> {
    InPlace(&'a dyn PixelDecoder<Pixel = P>, &'a DatasetPool),
    /// The raster, decoded once into scratch tiles. A JPEG or PNG would otherwise be decoded from its start for every
    /// read.
    Copied(ScratchArray<P>),
}

impl<'a, P: Pixel> PixelReader<'a, P> {
    /// Makes the `wanted` pixels quick to read in any order.
    pub fn new(
        decoder: &'a dyn PixelDecoder<Pixel = P>,
        wanted: IntRect,
        datasets: &'a DatasetPool,
        scratch: &Arc<ScratchFile>,
    ) -> Result<Self> {
        let raster = decoder.raster();
        let is_tiled = raster.block_size.cmplt(raster.size).all();
        let can_seek = matches!(raster.driver.as_str(), "GTiff" | "SRTMHGT" | "EHdr" | "ENVI" | "VRT");
        if is_tiled || can_seek && raster.size.x <= MAX_CACHED_STRIP_WIDTH && raster.block_size.y <= TILE_SIZE.y {
            return Ok(Self::InPlace(decoder, datasets));
        }
        Self::copy(decoder, wanted, datasets, scratch).map(Self::Copied)
    }

    pub fn copy(
        decoder: &dyn PixelDecoder<Pixel = P>,
        wanted: IntRect,
        datasets: &DatasetPool,
        scratch: &Arc<ScratchFile>,
    ) -> Result<ScratchArray<P>> {
        let raster = decoder.raster();
        let plane = ScratchArray::new(scratch, P::MISSING);
        if raster.size.x > MAX_COPY_WIDTH {
            return Err(Error::input(format!(
                "{} is {} pixels wide, and without tiles the limit is {MAX_COPY_WIDTH}; use `gdal_translate -co TILED=YES`",
                raster.name(),
                raster.size.x
            )));
        }
        let wanted = wanted.within(raster.area());
        scratch.file.require_room((wanted.count() * size_of::<P>()) as f64)?;
        let is_stored_by_column = raster.block_size.x == 1 && raster.size.y <= MAX_COPY_WIDTH;
        let band = if is_stored_by_column {
            TILE_SIZE.with_y(raster.size.y)
        } else {
            I64Vec2::new(raster.size.x, TILE_SIZE.y)
        };
        datasets.with(raster, |dataset| {
            for area in wanted.pieces(band) {
                if let Err(error) = plane.write(&RasterPatch { area, values: decoder.decode(dataset, area)? }) {
                    return Ok(Err(error));
                }
            }
            Ok(Ok(()))
        })??;
        Ok(plane)
    }

    /// Reads the pixels of `area`. Any that lie beyond the raster are [`Pixel::MISSING`].
    pub fn read(&self, area: IntRect) -> Result<RasterPatch<P>> {
        match *self {
            Self::Copied(ref plane) => plane.read(area),
            Self::InPlace(decoder, datasets) => {
                let inside = area.within(decoder.raster().area());
                if inside.is_empty() {
                    return Ok(RasterPatch::filled(area, P::MISSING));
                }
                let values = datasets.with(decoder.raster(), |dataset| decoder.decode(dataset, inside))?;
                Ok(RasterPatch { area: inside, values }.reframed(area, P::MISSING))
            }
        }
    }
}
