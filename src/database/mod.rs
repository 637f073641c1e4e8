//! The file format (`docs/format.md`): its writer, and readers for a file and for HTTP.

mod airport;
mod bisection;
mod block;
mod bytes;
mod chunk;
mod curvature;
#[cfg(fuzzing)]
pub(crate) mod fuzzing;
mod geoid;
mod grid;
mod header;
#[cfg(feature = "http")]
pub(crate) mod http;
mod info;
mod key;
mod page;
mod reader;
mod tile;
mod verify;
mod warnings;
#[cfg(any(feature = "gdal", feature = "http"))]
pub(crate) mod watchdog;
mod water;
pub(crate) mod write;

pub(crate) use self::reader::is_url;
pub(crate) use self::tile::building::*;
pub use self::tile::circuit::LightGroup;
pub(crate) use self::tile::circuit::{Circuit, Fitting, name_hash};
pub(crate) use self::tile::light::Light;
pub(crate) use self::tile::pavement::*;
pub(crate) use self::tile::prop::*;
pub use self::tile::runway::RunwayEnd;
pub(crate) use self::tile::runway::{
    CROSSING_HEIGHT_M, GLIDE_PATH_DEG, GLYPHS, MarkingStyle, Paving, Runway, RunwayMarkings,
};
pub(crate) use self::tile::strand::*;
pub(crate) use self::tile::way::*;
pub(crate) use self::tile::wood::{MAX_WOOD_SIDE, Species, TALLEST_TREE_M, plant, tree_spot};
pub(crate) use self::warnings::Warnings;
pub use airport::{Airport, Stand};
pub(crate) use bisection::*;
pub(crate) use block::{Block, ErrorAndRadius, HEIGHT_STEP_M, MAX_HEIGHT_M, MORPH_MARGIN, Quadrant, RADIUS_MARGIN};
pub(crate) use bytes::ByteSource;
pub(crate) use chunk::Chunk;
pub(crate) use curvature::Curvature;
pub(crate) use geoid::Geoid;
pub(crate) use grid::{Grid, MAX_DEPTH};
pub use header::Datum;
pub(crate) use header::Manifest;
pub use info::DatabaseInfo;
pub(crate) use key::{Key, Side};
pub(crate) use page::*;
pub use reader::Database;
#[cfg(feature = "gdal")]
pub(crate) use reader::open_bytes;
pub(crate) use tile::{ChildSummary, MAX_TILE_LEVEL, REFERENCE_FOCAL_PX, Tile, TileBounds, TileLink, TileRef};
pub(crate) use water::{DRY, LOWEST_LAND_M, TIDAL, WET, is_coast, water_level_m};
