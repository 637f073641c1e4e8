//! Which of an elevation raster's bands hold its numbers: one band, the grey of a picture, or packed colours.

use gdal::errors::Result as GdalResult;
use gdal::raster::{ColorInterpretation, GdalDataType};
use gdal::{Dataset, Metadata};
use glam::I64Vec2;

use crate::import::ImportOptions;
use crate::import::height_encoding::{HeightEncoding, KnownEncoding};
use crate::import::imagery::photo;
use crate::import::patch::{IntRect, RasterPatch};
use crate::import::raster::{Raster, read_band, unreadable};
use crate::{Error, Result};

/// Dithering and colour profiles may leave the channels of a grey pixel this far apart, out of 255.
const GREY_TOLERANCE: f32 = 2.0;

pub(crate) enum HeightBands {
    /// Heights are the values of the first band.
    First,
    /// Heights are the median of red, green and blue, which differ a little in a grey picture.
    Grey(ColourBands),
    Packed(ColourBands, KnownEncoding),
}

impl HeightBands {
    /// Finds how a raster holds its heights. Returns `None` for a colour picture.
    pub fn of(raster: &Raster, dataset: &Dataset, options: &ImportOptions) -> Result<Option<Self>> {
        let fault = |cause| unreadable(&raster.path, cause);
        let Some(colours) = ColourBands::of(dataset).map_err(fault)? else { return Ok(Some(Self::First)) };
        let samples = colours.samples(raster, dataset).map_err(fault)?;
        let opaque = || samples.iter().flat_map(|patch| patch.values.iter().flatten());
        let spread = |&[red, green, blue]: &[f32; 3]| red.max(green).max(blue) - red.min(green).min(blue);
        let widest_spread = match &colours {
            ColourBands::Palette(palette) => palette.iter().map(spread).fold(0.0, f32::max),
            ColourBands::Bands(_) => opaque().map(spread).fold(0.0, f32::max),
        };
        let has_bytes = opaque().flatten().all(|&value| value == f32::from(value as u8));
        let tolerance =
            if opaque().flatten().any(|&value| value > 255.0) { GREY_TOLERANCE * 257.0 } else { GREY_TOLERANCE };

        let refusal = |why: String| Error::input(format!("{}: {why}", raster.name()));
        let stated = KnownEncoding::stated(options.encoding, declared_encoding(dataset));
        let unfit = match (is_lossy(raster, dataset), has_bytes) {
            (true, _) => Some("JPEG has ruined its heights; get a lossless copy"),
            (false, false) => Some("its colours are not bytes; check `ImportOptions::encoding`"),
            (false, true) => None,
        };
        if let Some((stated, why)) = stated.zip(unfit) {
            return Err(refusal(format!("it is {stated}, but {why}")));
        }
        if unfit.is_none() {
            let bytes: Vec<_> = samples.iter().map(|patch| patch.map(|colour| colour.map(to_bytes))).collect();
            if let Some(packing) = KnownEncoding::settle(stated, &bytes, || raster.centre_deg()).map_err(refusal)? {
                return Ok(Some(Self::Packed(colours, packing)));
            }
        }
        // In a GIS format the palette's index is the height. In a picture format the palette's grey is, in any order.
        let is_picture = matches!(raster.driver.as_str(), "PNG" | "GIF" | "BMP");
        Ok(match colours {
            _ if widest_spread > tolerance => None,
            ColourBands::Palette(_) if !is_picture => Some(Self::First),
            ColourBands::Bands(_) if widest_spread == 0.0 => Some(Self::First),
            _ => Some(Self::Grey(colours)),
        })
    }

    pub fn packing(&self) -> Option<KnownEncoding> {
        match self {
            Self::Packed(_, packing) => Some(*packing),
            _ => None,
        }
    }

    /// Reads the stored heights of `area` at full resolution, since a blend of packed colours would be a wrong height.
    pub fn read(&self, dataset: &Dataset, area: IntRect) -> GdalResult<Vec<f64>> {
        let median = |[red, green, blue]: [f32; 3]| f64::from(red.min(green).max(red.max(green).min(blue)));
        let (colours, value): (_, &dyn Fn([f32; 3]) -> f64) = match self {
            Self::First => return read_band(&dataset.rasterband(1)?, area),
            Self::Grey(colours) => (colours, &median),
            Self::Packed(colours, packing) => (colours, &|colour| packing.encoding.height_m(to_bytes(colour))),
        };
        Ok(colours.read(dataset, area)?.into_iter().map(|colour| colour.map_or(f64::NAN, value)).collect())
    }
}

fn to_bytes(colour: [f32; 3]) -> [u8; 3] {
    colour.map(|value| value as u8)
}

fn declared_encoding(dataset: &Dataset) -> Option<HeightEncoding> {
    HeightEncoding::named(&dataset.metadata_item("encoding", "")?)
}

fn is_lossy(raster: &Raster, dataset: &Dataset) -> bool {
    let says_jpeg =
        |key, domain| dataset.metadata_item(key, domain).is_some_and(|name| name.to_lowercase().contains("jp"));
    raster.driver == "JPEG"
        || (raster.driver == "GTiff" && says_jpeg("COMPRESSION", "IMAGE_STRUCTURE"))
        || says_jpeg("format", "")
}

/// Where a raster keeps its red, green and blue.
pub(crate) enum ColourBands {
    Bands([usize; 3]),
    /// The colour of each index of a paletted band. A transparent entry is NaN.
    Palette(Vec<[f32; 3]>),
}

impl ColourBands {
    fn of(dataset: &Dataset) -> GdalResult<Option<Self>> {
        use ColorInterpretation::{BlueBand, GreenBand, RedBand};
        let first = dataset.rasterband(1)?;
        if let Some(palette) = photo::palette(&first) {
            let entry = |&[red, green, blue, alpha]: &[u8; 4]| {
                if alpha == 0 { [f32::NAN; 3] } else { [red, green, blue].map(f32::from) }
            };
            return Ok(Some(Self::Palette(palette.iter().map(entry).collect())));
        }
        let meanings: Vec<_> = dataset.rasterbands().flatten().map(|band| band.color_interpretation()).collect();
        let find = |meaning| meanings.iter().position(|other| *other == meaning).map(|index| index + 1);
        // Three bands of bytes are colours, even if the file forgets to say so.
        let is_colour = first.band_type() == GdalDataType::UInt8 || matches!(meanings[0], RedBand | BlueBand);
        Ok(match [RedBand, GreenBand, BlueBand].map(find) {
            _ if meanings.len() < 3 || !is_colour => None,
            [Some(red), Some(green), Some(blue)] => Some(Self::Bands([red, green, blue])),
            _ => Some(Self::Bands([1, 2, 3])),
        })
    }

    /// Reads the colours of `area`. A pixel is `None` if its palette entry is transparent, or it has the nodata value.
    fn read(&self, dataset: &Dataset, area: IntRect) -> GdalResult<Vec<Option<[f32; 3]>>> {
        let first = dataset.rasterband(1)?;
        let nodata = first.no_data_value().map(|value| value as f32);
        Ok(match self {
            Self::Bands(numbers) => {
                let pixels = photo::read_bands(dataset, &numbers.map(|number| number as i32), area, 0.0f32)?;
                let colours = pixels.iter().map(|&[red, green, blue, _]| [red, green, blue]);
                colours.map(|colour| (nodata.map(|value| [value; 3]) != Some(colour)).then_some(colour)).collect()
            }
            Self::Palette(palette) => {
                let entry = |index: f32| palette.get(index as usize).copied().filter(|_| nodata != Some(index));
                read_band(&first, area)?
                    .into_iter()
                    .map(|index| entry(index).filter(|colour| !colour[0].is_nan()))
                    .collect()
            }
        })
    }

    /// Small patches from all over the raster, read from the top down.
    fn samples(&self, raster: &Raster, dataset: &Dataset) -> GdalResult<Vec<RasterPatch<Option<[f32; 3]>>>> {
        const PLACES: i64 = 16;
        const SIZE: I64Vec2 = I64Vec2::new(32, 4);
        let places = ((raster.size + SIZE - 1) / SIZE).min(I64Vec2::splat(PLACES));
        let first = dataset.rasterband(1)?;
        let mask = first.open_mask_band()?;
        let has_mask = first.mask_flags()?.is_per_dataset();
        let mut samples = Vec::new();
        for row in 0..places.y {
            let areas =
                (0..places.x).map(|column| IntRect::new(raster.size * I64Vec2::new(column, row) / places, SIZE));
            let mut patches: Vec<_> =
                areas.map(|area| RasterPatch { area: area.within(raster.area()), values: Vec::new() }).collect();
            // The patches are read together, line by line, since a PNG or JPEG decoder can seek back only by starting
            // again.
            for line in patches[0].area.min.y..patches[0].area.max.y {
                for patch in &mut patches {
                    let run = IntRect::new(patch.area.min.with_y(line), patch.area.size().with_y(1));
                    let opacities: Vec<u8> = if has_mask { read_band(&mask, run)? } else { vec![255; run.count()] };
                    let colours = self.read(dataset, run)?.into_iter().zip(opacities);
                    patch.values.extend(colours.map(|(colour, opacity)| colour.filter(|_| opacity != 0)));
                }
            }
            samples.extend(patches);
        }
        Ok(samples)
    }
}
