//! What to import.

use std::path::PathBuf;

use super::credits::{MAX_CREDIT_CHARS, MAX_CREDITS};
use super::{Bounds, HeightEncoding, check_output};
use crate::{Datum, Error, Result};

/// The finest zoom level of web tiles that can be imported.
pub(super) const MAX_ZOOM: u8 = 24;

/// What [`import`](crate::import) reads and writes. The fields are the options of `ridgeline import`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ImportOptions {
    /// Elevation rasters, folders or archives of them, pyramids of tiles in a file or on a server, or the `layer.json`
    /// of quantized-mesh terrain. Where they overlap, the finest wins.
    pub dems: Vec<PathBuf>,
    /// Images, in any of the forms that `dems` may take.
    pub imagery: Vec<PathBuf>,
    /// Tables of runways, as OurAirports has them. Later rows correct earlier ones.
    pub runways: Vec<PathBuf>,
    /// X-Plane's `apt.dat` files, of one airport or of the whole world. An airport that is in one overrules `runways` and
    /// the map.
    pub airports: Vec<PathBuf>,
    /// OpenStreetMap in any of its formats, Geofabrik's shapefiles, Overture's or Microsoft's buildings, or any vectors
    /// that GDAL reads with OpenStreetMap's tags as columns. Any may be compressed with gzip or bzip2.
    pub features: Vec<PathBuf>,
    /// Rasters of land-cover classes. Any but ESA WorldCover and NLCD must be followed by a table of their classes.
    pub land_cover: Vec<PathBuf>,
    /// Whether to make up woods, houses and fields where the data leaves the ground bare. With `None` they are made if
    /// there are `features` or `land_cover`.
    pub invent: Option<bool>,
    /// The database to write.
    pub output: PathBuf,
    /// Whether to keep the widest raster's own grid, on a plane. This is implied if that raster has no CRS.
    pub flat: bool,
    /// The distance between posts on a plane, in place of the raster's pixel size.
    pub spacing_m: Option<f64>,
    /// Metres in a unit of height, in place of the unit that a raster names.
    pub z_scale: Option<f64>,
    /// What all the heights are measured from, whatever the files say. By default each file is converted from its own
    /// datum: to the ellipsoid if the widest has ellipsoidal heights, and otherwise to sea level.
    pub datum: Option<Datum>,
    /// The CRS of the elevation, in place of any that it names, and of imagery that names none.
    pub crs: Option<String>,
    /// How heights are packed into the elevation's colours. By default the file's metadata says, or its colours show.
    pub encoding: Option<HeightEncoding>,
    /// One more stored value that marks a void in the elevation.
    pub nodata: Option<f64>,
    /// Whether to show an image's undeclared black border, instead of what lies below it.
    pub keep_black: bool,
    /// The part of the earth to import. By default it is all that the elevation covers.
    pub bounds: Option<Bounds>,
    /// The finest zoom level to take from tiles. By default it is the finest of a file or a `layer.json`. It must be
    /// given for a server of pictures.
    pub zoom: Option<u8>,
    /// Credits for the data, in addition to those that the sources name.
    pub credits: Vec<String>,
}

impl ImportOptions {
    /// Options that import only elevation, taken as the files describe it.
    pub fn new(dems: impl IntoIterator<Item = impl Into<PathBuf>>, output: impl Into<PathBuf>) -> Self {
        Self {
            dems: dems.into_iter().map(Into::into).collect(),
            imagery: Vec::new(),
            runways: Vec::new(),
            airports: Vec::new(),
            features: Vec::new(),
            land_cover: Vec::new(),
            invent: None,
            output: output.into(),
            flat: false,
            spacing_m: None,
            z_scale: None,
            datum: None,
            crs: None,
            encoding: None,
            nodata: None,
            keep_black: false,
            bounds: None,
            zoom: None,
            credits: Vec::new(),
        }
    }

    /// The inputs that are neither elevation nor imagery.
    pub(super) fn beside_rasters(&self) -> impl Iterator<Item = &PathBuf> + Clone {
        self.runways.iter().chain(&self.airports).chain(&self.features).chain(&self.land_cover)
    }

    pub(super) fn invents(&self) -> bool {
        self.invent.unwrap_or(!(self.features.is_empty() && self.land_cover.is_empty()))
    }

    pub(crate) fn check(&self) -> Result<()> {
        self.bounds.iter().try_for_each(Bounds::check)?;
        if self.zoom > Some(MAX_ZOOM) {
            return Err(Error::usage(format!("`ImportOptions::zoom` must be from 0 to {MAX_ZOOM}")));
        }
        if self.credits.len() > MAX_CREDITS
            || self.credits.iter().any(|credit| credit.chars().count() > MAX_CREDIT_CHARS)
        {
            return Err(Error::usage(format!(
                "there can be {MAX_CREDITS} of `ImportOptions::credits`, each of {MAX_CREDIT_CHARS} characters"
            )));
        }
        Err(Error::usage(if self.dems.is_empty() {
            "there is no elevation to import; name a file with `ImportOptions::dems`"
        } else if self.spacing_m.is_some_and(|spacing_m| !(1e-6..=1e6).contains(&spacing_m)) {
            "`ImportOptions::spacing_m` must be from 0.000001 to 1000000 metres"
        } else if self.z_scale.is_some_and(|scale| !scale.is_normal()) {
            "`ImportOptions::z_scale` must be a number other than zero: the metres in one unit of height"
        } else {
            return check_output(&self.output);
        }))
    }
}
