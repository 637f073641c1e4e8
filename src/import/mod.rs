//! Rasters, vectors, the generator or heights in memory, to a database. GDAL appears nowhere else.

mod airport;
#[cfg(feature = "gdal")]
mod bounds;
#[cfg(feature = "gdal")]
mod cover;
#[cfg(feature = "gdal")]
mod credits;
mod egm96;
#[cfg(feature = "gdal")]
mod elevation;
mod generate;
mod heightmap;
#[cfg(feature = "gdal")]
mod imagery;
#[cfg(feature = "gdal")]
mod job;
mod land;
mod levels;
mod noise;
mod patch;
#[cfg(feature = "gdal")]
mod product;
mod progress;
#[cfg(feature = "gdal")]
mod raster;
mod records;
mod refined;
mod scratch;
#[cfg(feature = "gdal")]
mod sea;
#[cfg(all(test, feature = "cli"))]
mod tests;
#[cfg(feature = "gdal")]
mod tiles;
#[cfg(feature = "gdal")]
mod vectors;

use std::path::PathBuf;

#[cfg(feature = "_program")]
pub use self::generate::{EVENING_S, START_UNIX_S, landmarks, scenic_tour, traffic};
pub use self::generate::{GenerateOptions, generate};
pub use self::heightmap::Heightmap;
#[cfg(feature = "gdal")]
pub use self::{
    bounds::Bounds,
    elevation::packed::HeightEncoding,
    job::{import, ledger::LeftOut, options::ImportOptions, report::ImportReport},
};
use crate::database::Grid;
use crate::database::write::WorkFile;
use crate::files::check_outputs;
use crate::{Datum, Result, Surface};

/// Fails before the work, rather than after it, if `output` cannot be written.
fn check_output(output: &PathBuf) -> Result<()> {
    check_outputs([output], [])?;
    WorkFile::beside(output).map(drop)
}

/// Whether a height of zero is sea level, which is not known on a plane or with ellipsoidal heights.
fn has_sea_level(grid: &Grid, datum: Datum) -> bool {
    grid.surface == Surface::Wgs84 && datum == Datum::Msl
}
