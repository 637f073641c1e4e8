//! Turns an image's bands into sRGB with alpha.

use gdal::raster::{ColorInterpretation, GdalDataType, GdalType, RasterBand};
use gdal::{Dataset, Metadata, errors::GdalError};
use glam::I64Vec2;

use super::tone::{ToneCurve, ValueScale};
use super::{collar, tone};
use crate::Result;
use crate::import::input::bands::{Satellite, SpectralBand};
use crate::import::input::{InputRaster, bands};
use crate::import::patch::IntRect;
use crate::import::raster::pixels::PixelDecoder;
use crate::import::raster::{DatasetPool, Raster, raised, read_band};

pub(crate) struct ImageRaster {
    pub raster: Raster,
    /// The names of the rasters that the image is made of.
    pub parts: Vec<String>,
    /// The numbers of the red, green, blue and any alpha band. A grey or paletted band stands for all three colours.
    bands: Vec<i32>,
    palette: Option<Vec<[u8; 4]>>,
    nodata: Option<f32>,
    has_mask: bool,
    /// The value in the alpha band that is fully opaque.
    opaque: f32,
    /// The curve that scales the values to 8 bits. It is `None` for 8-bit colours, which are shown as they are.
    pub tone: Option<ToneCurve>,
    /// The amount that is subtracted from each of this image's values before the tone curve, which all images share.
    offset: f32,
    /// If the image has an undeclared black collar, the brightest value that counts as black.
    pub collar_black: Option<u8>,
}

impl ImageRaster {
    pub fn new(input: &InputRaster, datasets: &DatasetPool) -> Result<Self> {
        let raster = &input.raster;
        datasets.with(raster, |dataset| {
            let mut bands = choose_bands(input, dataset);
            let first = dataset.rasterband(1)?;
            let palette = palette(&first);
            let nodata = first.no_data_value().map(|value| value as f32);
            let is_8_bit =
                first.band_type() == GdalDataType::UInt8 && first.metadata_item("NBITS", "IMAGE_STRUCTURE").is_none();
            let mut samples = if is_8_bit && bands.len() == 3 { Vec::new() } else { samples(raster, dataset, &bands)? };
            if bands.len() == 4 && is_infrared(&samples) {
                log::warn!("the alpha band of {} looks like infrared, and is ignored", raster.name());
                bands.pop();
            }
            let opaque = samples.iter().map(|sample| sample[3]).fold(1.0, f32::max);
            let mask_flags = first.mask_flags()?;
            let mut photo = Self {
                raster: raster.clone(),
                parts: input.parts.clone(),
                bands,
                nodata,
                has_mask: mask_flags.is_per_dataset() && !mask_flags.is_alpha(),
                opaque: if is_8_bit && opaque > 1.0 { 255.0 } else { opaque },
                tone: None,
                offset: 0.0,
                collar_black: None,
                palette,
            };
            if !is_8_bit && photo.palette.is_none() {
                samples.retain(|&sample| photo.alpha(sample) != 0);
                let scale = scale(input);
                photo.offset = tone::offset(&samples, scale);
                for value in samples.as_flattened_mut().iter_mut() {
                    *value -= photo.offset;
                }
                photo.tone = Some(ToneCurve::measure(&samples, scale));
            }
            if photo.bands.len() == 3 && photo.palette.is_none() && !photo.has_mask {
                let is_lossy =
                    dataset.metadata_item("COMPRESSION", "IMAGE_STRUCTURE").is_some_and(|name| name.contains("JPEG"));
                let black = if is_lossy || raster.driver.starts_with("JP") { collar::LOSSY_BLACK } else { 0 };
                photo.collar_black = collar::is_present(&photo, dataset, black)?.then_some(black);
            }
            Ok(photo)
        })
    }

    fn alpha(&self, [red, green, blue, alpha]: [f32; 4]) -> u8 {
        let is_nodata = self.nodata.is_some_and(|nodata| [red, green, blue] == [nodata; 3]);
        match self.bands.len() {
            _ if is_nodata || !(red + green + blue).is_finite() => 0,
            4 => (alpha / self.opaque * 255.0 + 0.5) as u8,
            _ => 255,
        }
    }
}

impl PixelDecoder for ImageRaster {
    type Pixel = [u8; 4];

    fn raster(&self) -> &Raster {
        &self.raster
    }

    fn decode(&self, dataset: &Dataset, area: IntRect) -> gdal::errors::Result<Vec<[u8; 4]>> {
        let mut colours =
            if self.palette.is_none() && self.tone.is_none() && self.nodata.is_none() && self.bands.len() == 3 {
                read_bands(dataset, &self.bands, area, 255)?
            } else {
                let colour = |&values: &[f32; 4]| {
                    let [red, green, blue, alpha] = match (&self.palette, &self.tone) {
                        (Some(palette), _) => palette.get(values[0] as usize).copied().unwrap_or_default(),
                        (_, Some(tone)) => {
                            let [red, green, blue] = [0, 1, 2].map(|band| tone.apply(values[band] - self.offset));
                            [red, green, blue, 255]
                        }
                        _ => [values[0] as u8, values[1] as u8, values[2] as u8, 255],
                    };
                    [red, green, blue, alpha.min(self.alpha(values))]
                };
                read_bands(dataset, &self.bands, area, 0.0)?.iter().map(colour).collect()
            };
        if self.has_mask {
            let mask = read_band::<u8>(&dataset.rasterband(1)?.open_mask_band()?, area)?;
            for (colour, mask) in colours.iter_mut().zip(mask) {
                colour[3] = colour[3].min(mask);
            }
        }
        Ok(colours)
    }
}

/// Chooses the red, green, blue and any alpha band by their descriptions, or else by their colour interpretation, which
/// GDAL often only assumes.
fn choose_bands(input: &InputRaster, dataset: &Dataset) -> Vec<i32> {
    let bands: Vec<RasterBand<'_>> = dataset.rasterbands().flatten().collect();
    let described: Vec<Option<SpectralBand>> = bands.iter().map(SpectralBand::of_description).collect();
    let interpreted: Vec<Option<SpectralBand>> = bands.iter().map(SpectralBand::of_interpretation).collect();
    let known: Vec<SpectralBand> = described.iter().flatten().copied().collect();
    let numbering = bands::numbering(input.satellite, &known);
    let find_colours = |lights: &[Option<SpectralBand>]| {
        let find =
            |colour| lights.iter().position(|light| light.and_then(|light| light.colour(numbering)) == Some(colour));
        Some([find(0)?, find(1)?, find(2)?])
    };
    // With no known satellite, `b1`, `b2` and `b3` only count the file's own bands.
    let is_count =
        input.satellite.is_none() && known.first() == Some(&SpectralBand::Numbered { number: 1, is_padded: false });
    let by_description = find_colours(&described).filter(|_| !is_count || known.len() > 8);
    let is_alpha = |&index: &usize| {
        bands[index].color_interpretation() == ColorInterpretation::AlphaBand && described[index].is_none()
    };
    let alpha = (1..bands.len()).find(is_alpha);
    let unnamed = if bands.len() - usize::from(alpha.is_some()) >= 3 { [0, 1, 2] } else { [0; 3] };
    let colours = by_description.or_else(|| find_colours(&interpreted)).unwrap_or(unnamed);
    let is_unplaced = |&index: &usize| described[index].is_some() && !is_count;
    if by_description.is_none() && colours != [0; 3] && colours.iter().any(is_unplaced) {
        let name = input.raster.name();
        log::warn!("the bands of {name} are named, but not as red, green and blue, so its colours may be false");
    }
    colours.into_iter().chain(alpha).map(|index| index as i32 + 1).collect()
}

/// Tells what the values of an image of more than 8 bits measure, from its satellite and its bands.
fn scale(input: &InputRaster) -> ValueScale {
    let lights: Vec<SpectralBand> = input.bands.iter().filter_map(|band| band.light).collect();
    match input.satellite {
        Some(Satellite::Sentinel2) => ValueScale::Reflectance,
        None if bands::is_padded(&lights) => ValueScale::Reflectance,
        None if lights.contains(&SpectralBand::Other) => ValueScale::Multispectral,
        _ => ValueScale::Unknown,
    }
}

/// Whether a fourth band is infrared, which aerial photos often label as alpha. True alpha is nearly all clear or
/// opaque.
fn is_infrared(samples: &[[f32; 4]]) -> bool {
    let mut alphas: Vec<f32> = samples.iter().map(|sample| sample[3]).filter(|&alpha| alpha > 0.0).collect();
    alphas.sort_by(f32::total_cmp);
    let opaque_count = alphas.iter().filter(|&alpha| Some(alpha) == alphas.last()).count();
    opaque_count * 20 < alphas.len() && alphas.chunk_by(|a, b| a == b).count() > 32
}

pub(crate) fn palette(band: &RasterBand<'_>) -> Option<Vec<[u8; 4]>> {
    let table = band.color_table()?;
    let entry = |index| table.entry_as_rgb(index).map_or([0; 4], |c| [c.r, c.g, c.b, c.a].map(|channel| channel as u8));
    Some((0..table.entry_count()).map(entry).collect())
}

/// Samples pixels from all over a raster, reading from the top down.
pub(crate) fn samples(raster: &Raster, dataset: &Dataset, bands: &[i32]) -> gdal::errors::Result<Vec<[f32; 4]>> {
    const PLACES: i64 = 16;
    let mut samples = Vec::new();
    for place in IntRect::of_size(I64Vec2::splat(PLACES)).points() {
        let run = IntRect::new(raster.size * (2 * place + 1) / (2 * PLACES), I64Vec2::new(16, 1));
        samples.extend(read_bands(dataset, bands, run.within(raster.area()), 0.0)?);
    }
    Ok(samples)
}

/// Reads up to four bands, interleaved. A single call decodes a pixel-interleaved file once, and not once for each
/// band.
pub(crate) fn read_bands<T: GdalType + Copy>(
    dataset: &Dataset,
    bands: &[i32],
    area: IntRect,
    blank: T,
) -> gdal::errors::Result<Vec<[T; 4]>> {
    assert!(bands.len() <= 4);
    let mut pixels = vec![[blank; 4]; area.count()];
    let mut bands = bands.to_vec();
    let corner = area.min.as_ivec2();
    let size = area.size().as_ivec2();
    let value_bytes = size_of::<T>() as i32;
    // SAFETY: `pixels` has room for four values of `T` a pixel at these strides. GDAL checks the area and the bands,
    // and its last message is a C string that lasts until its next call on this thread.
    let read = || unsafe {
        let class = gdal_sys::GDALDatasetRasterIO(
            dataset.c_dataset(),
            gdal_sys::GDALRWFlag::GF_Read,
            corner.x,
            corner.y,
            size.x,
            size.y,
            pixels.as_mut_ptr().cast(),
            size.x,
            size.y,
            T::gdal_ordinal(),
            bands.len() as i32,
            bands.as_mut_ptr(),
            4 * value_bytes,
            4 * value_bytes * size.x,
            value_bytes,
        );
        if class != gdal_sys::CPLErr::CE_None {
            let msg = std::ffi::CStr::from_ptr(gdal_sys::CPLGetLastErrorMsg()).to_string_lossy().into_owned();
            return Err(GdalError::CplError { class, number: gdal_sys::CPLGetLastErrorNo(), msg });
        }
        Ok(())
    };
    raised::as_error(read)?;
    Ok(pixels)
}
