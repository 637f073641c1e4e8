//! Turns an elevation raster's numbers into metres, and finds its voids.

pub(super) mod channels;
pub(super) mod height_field;
pub(super) mod mosaic;
pub(super) mod vertical;
pub(super) mod voids;

use gdal::raster::{ColorInterpretation, RasterBand};
use gdal::{Dataset, Metadata};

use self::channels::HeightBands;
use self::vertical::DatumShift;
use super::ImportOptions;
use super::height_encoding::KnownEncoding;
use super::patch::IntRect;
use super::raster::pixels::PixelDecoder;
use super::raster::vertical_datum::VerticalDatum;
use super::raster::{DatasetPool, Raster, cf, headerless, read_band, units};
use crate::Result;

/// Values that producers use for a void, and often forget to declare.
const USUAL_VOIDS: [f64; 6] = [-9999.0, -32766.0, -32767.0, -32768.0, -99999.0, -999_999.0];
/// Values that mark a void if, read as heights, they would be higher than any mountain.
const HIGH_VOIDS: [f64; 4] = [9999.0, 32767.0, 65535.0, 99999.0];
/// Values of this magnitude or more are voids. They include the extremes of `f32` and of 32-bit integers.
const LARGEST_VALUE: f64 = 1e9;
pub(super) const HIGHEST_ON_EARTH_M: f64 = 9000.0;

pub(super) struct ElevationRaster {
    pub raster: Raster,
    /// For the report: the unit of height, and how it is known.
    pub unit: String,
    pub is_unit_known: bool,
    /// The raster's own vertical datum, and the shift that converts its heights to the database's datum.
    pub datum: VerticalDatum,
    pub shift: Option<DatumShift>,
    channels: HeightBands,
    metres_per_value: f64,
    offset_m: f64,
    /// The stored values that mark a void. They are compared as `f32`, since a declared value is often rounded.
    voids: Vec<f32>,
    has_mask: bool,
    /// The number of the alpha band. GDAL treats one as a mask only for some data types, but `gdalwarp` writes it for
    /// all.
    alpha_band: Option<usize>,
    /// Whether the band holds signed bytes, which GDAL before 3.7 reads as unsigned.
    has_signed_bytes: bool,
}

impl ElevationRaster {
    /// Opens a raster as elevation. Returns `None` if it is a colour picture.
    pub fn new(raster: Raster, options: &ImportOptions, datasets: &DatasetPool) -> Result<Option<Self>> {
        let Some(channels) = datasets.with(&raster, |dataset| Ok(HeightBands::of(&raster, dataset, options)))?? else {
            return Ok(None);
        };
        datasets.with(&raster, |dataset| Self::open(&raster, dataset, channels, options).map(Some))
    }

    fn open(
        raster: &Raster,
        dataset: &Dataset,
        channels: HeightBands,
        options: &ImportOptions,
    ) -> gdal::errors::Result<Self> {
        let band = dataset.rasterband(1)?;
        let attributes = cf::HeightAttributes::of(&band);
        let known = unit(raster, &band, &attributes, channels.packing(), options);
        let is_unit_known = known.is_some();
        let (mut unit_m, mut unit) = known.unwrap_or((1.0, "metres, assumed".into()));
        let has_depths = attributes.are_depths || raster.crs.as_ref().is_some_and(|crs| crs.has_depths);
        if has_depths && options.z_scale.is_none() {
            unit_m = -unit_m;
            unit = format!("depths in {unit}");
        }
        let scale = band.scale().unwrap_or(1.0);
        let offset = band.offset().unwrap_or(0.0);
        if (scale, offset) != (1.0, 0.0) {
            unit += &format!(", after the band's scale of {scale} and offset of {offset}");
        }
        if let Some(packing) = channels.packing().or(raster.unpacked_from) {
            unit += &format!("; {packing}");
        }
        if let Some(layout) = headerless::layout_of(dataset) {
            unit += &format!("; read as {layout}");
        }

        // A heightmap with no georeference may use its type's whole range, so no value in it is too high.
        let is_absurd = |value: &f64| raster.to_crs.is_some() && (value * scale + offset) * unit_m > HIGHEST_ON_EARTH_M;
        let mut voids = Vec::from(USUAL_VOIDS);
        voids.extend(HIGH_VOIDS.into_iter().filter(is_absurd));
        voids.extend(options.nodata);
        voids.extend(&attributes.missing_values);
        // In a raster of colours, the declared nodata value is a colour and not a height.
        if matches!(channels, HeightBands::First) {
            voids.extend(band.no_data_value());
        }

        let mut datum = raster.crs.as_ref().map(|crs| crs.vertical_datum.clone()).unwrap_or_default();
        if attributes.are_ellipsoidal {
            datum = VerticalDatum::Ellipsoid;
        }
        let is_alpha = |&number: &usize| {
            dataset.rasterband(number).is_ok_and(|band| band.color_interpretation() == ColorInterpretation::AlphaBand)
        };
        let pixel_type = band.metadata_item("PIXELTYPE", "IMAGE_STRUCTURE");
        Ok(Self {
            raster: raster.clone(),
            unit,
            is_unit_known,
            datum,
            shift: None,
            metres_per_value: scale * unit_m,
            offset_m: offset * unit_m,
            voids: voids.into_iter().map(|value| value as f32).collect(),
            has_mask: band.mask_flags()?.is_per_dataset(),
            alpha_band: (2..=dataset.raster_count()).find(is_alpha),
            has_signed_bytes: pixel_type.is_some_and(|kind| kind == "SIGNEDBYTE"),
            channels,
        })
    }

    pub fn is_packed(&self) -> bool {
        self.channels.packing().is_some() || self.raster.unpacked_from.is_some()
    }
}

/// The raster's unit of height in metres, with a description for the report. Returns `None` if nothing gives the unit.
fn unit(
    raster: &Raster,
    band: &RasterBand<'_>,
    attributes: &cf::HeightAttributes,
    packing: Option<KnownEncoding>,
    options: &ImportOptions,
) -> Option<(f64, String)> {
    if let Some(unit_m) = options.z_scale {
        return Some((unit_m, format!("{unit_m} m a unit, by `ImportOptions::z_scale`")));
    }
    if packing.is_some() || raster.is_from_tiles() {
        return Some((1.0, "metres".into()));
    }
    if let Some(unit_m) = attributes.unit_m {
        return Some((unit_m, "geopotential, by the band's standard name".into()));
    }
    let label = band.unit();
    if let Some(unit_m) = units::named(&label) {
        return Some((unit_m, format!("{}, by the band's unit", units::name_of(unit_m))));
    }
    if !label.is_empty() {
        log::warn!(
            "{} gives its heights in `{label}`, which is no known unit; set it with `ImportOptions::z_scale`",
            raster.name()
        );
    }
    let unit_m = raster.crs.as_ref()?.height_unit_m?;
    Some((unit_m, format!("{}, by the CRS", units::name_of(unit_m))))
}

impl PixelDecoder for ElevationRaster {
    type Pixel = f32;

    fn raster(&self) -> &Raster {
        &self.raster
    }

    fn decode(&self, dataset: &Dataset, area: IntRect) -> gdal::errors::Result<Vec<f32>> {
        let band = dataset.rasterband(1)?;
        let in_metres = |&value: &f64| {
            let value = if self.has_signed_bytes && value > 127.0 { value - 256.0 } else { value };
            let is_height = value.abs() < LARGEST_VALUE && !self.voids.contains(&(value as f32));
            if is_height { (value * self.metres_per_value + self.offset_m) as f32 } else { f32::NAN }
        };
        let mut heights_m: Vec<f32> = self.channels.read(dataset, area)?.iter().map(in_metres).collect();
        if let Some(shift) = &self.shift {
            for (height_m, pixel) in heights_m.iter_mut().zip(area.points()) {
                *height_m += shift.offset_m(pixel);
            }
        }
        let mask = match self.alpha_band {
            Some(number) => Some(dataset.rasterband(number)?),
            None => self.has_mask.then(|| band.open_mask_band()).transpose()?,
        };
        if let Some(mask) = mask {
            let mask = read_band::<u8>(&mask, area)?;
            heights_m
                .iter_mut()
                .zip(mask)
                .filter(|(_, mask)| *mask == 0)
                .for_each(|(height_m, _)| *height_m = f32::NAN);
        }
        Ok(heights_m)
    }
}
