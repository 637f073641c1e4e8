//! Rasters, vectors, the generator or heights in memory, to a database. GDAL appears nowhere else.
//!
//! To follow an import, start at `job`, which runs its stages, and at `output`, which writes the database.

pub(crate) mod airport;
#[cfg(feature = "gdal")]
mod bounds;
#[cfg(feature = "gdal")]
mod cover;
#[cfg(feature = "gdal")]
mod credits;
mod egm96;
#[cfg(feature = "gdal")]
mod elevation;
#[cfg(feature = "gdal")]
mod exclusions;
mod generate;
#[cfg(feature = "gdal")]
mod height_encoding;
mod heightmap;
#[cfg(feature = "gdal")]
mod imagery;
#[cfg(feature = "gdal")]
mod input;
#[cfg(feature = "gdal")]
mod job;
mod land;
#[cfg(feature = "gdal")]
mod layout;
mod levels;
mod noise;
#[cfg(feature = "gdal")]
mod options;
mod output;
mod patch;
mod polygon;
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
mod shape;
mod tags;
#[cfg(all(test, feature = "cli"))]
mod tests;
#[cfg(feature = "gdal")]
pub(crate) mod tiles;
#[cfg(feature = "gdal")]
mod vectors;

use std::path::PathBuf;

#[cfg(feature = "gdal")]
pub use self::bounds::Bounds;
#[cfg(feature = "gdal")]
pub use self::exclusions::LeftOut;
#[cfg(feature = "_program")]
pub use self::generate::{EVENING_S, START_UNIX_S, landmarks, scenic_tour, traffic};
pub use self::generate::{GenerateOptions, generate};
#[cfg(feature = "gdal")]
pub use self::height_encoding::HeightEncoding;
pub use self::heightmap::Heightmap;
#[cfg(feature = "gdal")]
pub use self::job::{ImportReport, import};
#[cfg(feature = "gdal")]
pub use self::options::ImportOptions;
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
