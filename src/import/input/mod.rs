//! Describes an input raster before its pixels are read: its role, its name and its bands.

pub(super) mod bands;
pub(super) mod names;

use std::path::Path;

use gdal::raster::GdalDataType;

use self::bands::{Satellite, SpectralBand};
use self::names::PathWords;
use super::raster::Raster;

/// The extensions of raster files. Such a file that will not open is damaged, and must not be skipped.
const RASTER_EXTENSIONS: &str = "tif tiff hgt dt0 dt1 dt2 dem asc xyz bt img bil bip bsq flt grd nc bag ter jp2 j2k \
                                 ecw sid jpg jpeg png webp bmp vrt mbtiles r16 r32";

/// What an import uses a raster for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum RasterRole {
    Elevation,
    Imagery,
}

#[derive(Clone)]
pub(crate) struct BandInfo {
    pub light: Option<SpectralBand>,
    pub nodata: Option<f64>,
}

/// A raster that the user named or a search found, with what its name and its bands say of it.
#[derive(Clone)]
pub(crate) struct InputRaster {
    pub raster: Raster,
    pub name: PathWords,
    /// The names of the rasters that this one is made of: its own name, or one for each colour.
    pub parts: Vec<String>,
    /// The index of the user's path that is this raster, or in which it was found.
    pub argument: usize,
    /// Whether the raster was found in a folder or an archive, rather than named by the user.
    pub is_found: bool,
    pub bands: Vec<BandInfo>,
    pub data_type: GdalDataType,
    /// Whether the first band holds bytes, as a hillshade or a mask does.
    pub is_8_bit: bool,
    pub satellite: Option<Satellite>,
    /// Whether the first band has a palette with colours other than greys.
    pub has_palette: bool,
}

impl InputRaster {
    pub fn is_coloured(&self) -> bool {
        self.bands.len() >= 3 || self.has_palette
    }
}

/// A path's extension, in lower case.
pub(crate) fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// Whether a path's extension is `among` those in a list separated by spaces.
pub(crate) fn has_extension(path: &Path, among: &str) -> bool {
    let extension = extension(path);
    among.split_whitespace().any(|other| other == extension)
}

pub(crate) fn has_raster_extension(path: &Path) -> bool {
    has_extension(path, RASTER_EXTENSIONS)
}
