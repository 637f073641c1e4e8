//! Rasters, the generator or heights in memory, to a database. GDAL appears nowhere else.

mod egm96;
mod heightmap;
mod levels;

pub use heightmap::Heightmap;
