//! Web maps' pyramids of tiles, in a file, in a folder or on a server. The wanted tiles of one zoom level are put
//! together in a working raster, which is then imported like any other.

#[cfg(feature = "http")]
mod cache;
mod finder;
mod folder;
mod mbtiles;
mod mosaic;
mod picture;
mod pmtiles;
pub(crate) mod quantized_mesh;
mod rows;
#[cfg(feature = "http")]
mod server;
mod template;
mod working_file;

use std::f64::consts::PI;
use std::path::Path;

use glam::{DVec2, I64Vec2};

use self::folder::TileFolder;
use self::mosaic::TileMosaic;
use super::input::RasterRole;
use super::patch::IntRect;
use super::progress::Progress;
use super::raster::{Raster, address};
use super::{Bounds, ImportOptions};
use crate::{Error, Result};

const MAX_TILES: usize = 100_000;
const MAX_TILE_BYTES: u64 = 16 << 20;
/// The latitude at which Web Mercator ends.
const LAST_LATITUDE_DEG: f64 = 85.051_128_78;

/// A web tile's zoom level, column and row. Columns count from 180° W, and rows from the north.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
struct TileId {
    zoom: u8,
    place: I64Vec2,
}

impl TileId {
    fn parent(self) -> Option<Self> {
        Some(Self { zoom: self.zoom.checked_sub(1)?, place: self.place >> 1 })
    }

    /// The tile with its row counted from the other pole.
    fn flipped(self) -> Self {
        Self { place: self.place.with_y((1 << self.zoom) - 1 - self.place.y), ..self }
    }
}

impl std::fmt::Display for TileId {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "{}/{}/{}", self.zoom, self.place.x, self.place.y)
    }
}

trait TilePyramid: Sync {
    /// Reads the bytes of a tile's image file, or returns `None` if the pyramid has no such tile.
    fn tile(&self, id: TileId) -> Result<Option<Vec<u8>>>;

    /// The finest zoom level, up to `at_most`, that has tiles. Returns `None` if there is none.
    fn finest_zoom(&self, at_most: Option<u8>) -> Result<Option<u8>>;

    /// The bounding rectangle of a zoom level's tiles. Finding it may mean listing them all.
    fn extent(&self, zoom: u8) -> Result<IntRect>;

    /// Tells the pyramid which tiles will be asked for, along with their ancestors.
    fn prepare(&self, _zoom: u8, _areas: &[IntRect]) -> Result<()> {
        Ok(())
    }

    /// Whether tiles come from a server, whose failure to give one says nothing of that tile.
    fn is_remote(&self) -> bool {
        false
    }

    /// Tells the pyramid that a tile was unusable, so that it keeps no cached copy.
    fn forget(&self, _id: TileId) {}

    /// Fails if tiles that seemed absent were in fact refused. It is called once all the tiles have been asked for.
    fn confirm_absences(&self, _zoom: u8) -> Result<()> {
        Ok(())
    }

    fn metadata(&self, _key: &str) -> Option<String> {
        None
    }

    /// Notes for the report on how the pyramid was read.
    fn notes(&self) -> Vec<String> {
        Vec::new()
    }
}

#[derive(Clone, Copy, PartialEq)]
enum PyramidKind {
    Server,
    /// A path on disk with `{z}`, `{x}` and `{y}` in it.
    Template,
    Folder,
    MbTiles,
    PmTiles,
    /// A `layer.json`, or the folder that holds one.
    QuantizedMesh,
}

impl PyramidKind {
    /// The kind of pyramid that `path` names, or `None` if it names none.
    fn of(path: &Path) -> Option<Self> {
        let text = path.to_string_lossy().to_lowercase();
        // A file may have braces in its own name, on disk or within an archive.
        let is_file = path.exists() || text.starts_with("/vsi");
        let is_url = text.contains("://") && !text.starts_with("file://");
        let name = address::shown(path).to_lowercase();
        if is_url && !path.exists() && template::has_any_field(&text) {
            Some(Self::Server)
        } else if !is_file && template::has_all_fields(&text) {
            Some(Self::Template)
        } else if path.is_dir() && folder::holds_tiles(path) {
            Some(Self::Folder)
        } else if quantized_mesh::is_layer(path) {
            Some(Self::QuantizedMesh)
        } else if path.is_dir() {
            None
        } else if name.ends_with(".pmtiles") {
            Some(Self::PmTiles)
        } else {
            (name.ends_with(".mbtiles") && path.is_file()).then_some(Self::MbTiles)
        }
    }
}

pub(super) fn is_pyramid(path: &Path) -> bool {
    PyramidKind::of(path).is_some()
}

/// A path's name for messages and for the database. A tile server is named by its host, since its path may hold a key.
pub(super) fn name(path: &Path) -> String {
    let shown = address::shown(path);
    let is_server = matches!(PyramidKind::of(path), Some(PyramidKind::Server | PyramidKind::QuantizedMesh));
    match shown.split('/').nth(2).filter(|_| address::is_remote(path) && is_server) {
        Some(host) => format!("the tiles of {}", host.split(['?', '#']).next().unwrap_or_default()),
        None => shown,
    }
}

fn open(path: &Path, wanted: Option<Bounds>) -> Result<Box<dyn TilePyramid>> {
    Ok(match PyramidKind::of(path) {
        #[cfg(feature = "http")]
        Some(PyramidKind::Server) => {
            Box::new(server::TileServer::new(&path.to_string_lossy(), name(path), server::is_picture)?)
        }
        #[cfg(not(feature = "http"))]
        Some(PyramidKind::Server) => return Err(lacks_http()),
        Some(PyramidKind::Template) => Box::new(TileFolder::from_template(path)?),
        Some(PyramidKind::Folder) => Box::new(TileFolder::open(path, wanted)?),
        Some(PyramidKind::PmTiles) => Box::new(pmtiles::PmTiles::open(path)?),
        _ => Box::new(mbtiles::MbTiles::open(path)?),
    })
}

#[cfg(not(feature = "http"))]
fn lacks_http() -> Error {
    Error::usage("this build has no `http` feature, and so cannot fetch tiles")
}

/// Assembles a pyramid's tiles within `bounds` into one raster, or into one on each side of the date line.
pub(super) fn gather(
    path: &Path,
    role: RasterRole,
    bounds: Option<Bounds>,
    options: &ImportOptions,
    progress: Progress<'_>,
) -> Result<Vec<Raster>> {
    let name = name(path);
    if PyramidKind::of(path) == Some(PyramidKind::QuantizedMesh) {
        return quantized_mesh::gather(path, &name, role, bounds, options, progress);
    }
    if address::shown(path).ends_with(".terrain") {
        return Err(Error::usage(format!("{name}: for quantized-mesh tiles, name their layer.json instead")));
    }
    let pyramid = open(path, bounds)?;
    let Some(zoom) = pyramid.finest_zoom(options.zoom)? else {
        return Err(Error::input(format!("{name} has no tiles up to `ImportOptions::zoom`, or none at all")));
    };
    let areas = match bounds {
        Some(bounds) => tiles_within(bounds, zoom),
        None => vec![pyramid.extent(zoom)?],
    };
    announce(&name, zoom, &areas)?;
    pyramid.prepare(zoom, &areas)?;
    let mut rasters = Vec::new();
    for (number, &area) in areas.iter().enumerate() {
        let share = progress.nth(number, areas.len());
        if let Some(mosaic) = TileMosaic::new(&*pyramid, &name, zoom, area, role, options.encoding)? {
            rasters.push(mosaic.assemble(options, share)?);
        }
    }
    pyramid.confirm_absences(zoom)?;
    let Some(last) = rasters.last_mut() else {
        let rows = if template::has_all_fields(&path.to_string_lossy()) { ", its {y} or {-y}" } else { "" };
        return Err(Error::input(format!(
            "{name} has no tile for that place; check it{rows}, and `ImportOptions::bounds`"
        )));
    };
    last.tile_notes.extend(pyramid.notes());
    for raster in &mut rasters {
        raster.files = vec![path.into()];
        raster.credit = pyramid.metadata("attribution");
    }
    Ok(rasters)
}

/// Counts the tiles in `areas`, and fails if they are too many.
fn check_count(name: &str, zoom: u8, areas: &[IntRect]) -> Result<usize> {
    let count: usize = areas.iter().map(|area| area.count()).sum();
    if count > MAX_TILES {
        return Err(Error::usage(format!(
            "that is {count} tiles of {name} at zoom {zoom}, and the limit is {MAX_TILES}; give narrower \
             `ImportOptions::bounds`, or a lower `ImportOptions::zoom`, each step of which takes a quarter as many"
        )));
    }
    Ok(count)
}

/// Says how many tiles will be taken, or fails if they are too many.
fn announce(name: &str, zoom: u8, areas: &[IntRect]) -> Result<()> {
    let count = check_count(name, zoom, areas)?;
    log::info!("taking {count} {} at zoom {zoom} from {name}", if count == 1 { "tile" } else { "tiles" });
    Ok(())
}

fn whole_level(zoom: u8) -> IntRect {
    IntRect::of_size(I64Vec2::splat(1 << zoom))
}

/// Grows the rectangle `before`, if there is one, to hold the tile at `place`.
fn enclosing(before: Option<IntRect>, place: I64Vec2) -> IntRect {
    let tile = IntRect::new(place, I64Vec2::ONE);
    before.map_or(tile, |area| IntRect { min: area.min.min(tile.min), max: area.max.max(tile.max) })
}

/// The longitude and latitude of the middle of a rectangle of tiles.
fn centre_deg(zoom: u8, area: IntRect) -> DVec2 {
    let share = (area.min + area.max).as_dvec2() / f64::from(2u32 << zoom);
    DVec2::new(360.0 * share.x - 180.0, (PI * (1.0 - 2.0 * share.y)).sinh().atan().to_degrees())
}

fn tiles_within(bounds: Bounds, zoom: u8) -> Vec<IntRect> {
    let side = 1i64 << zoom;
    let place = |corner: DVec2| {
        let latitude = corner.y.clamp(-LAST_LATITUDE_DEG, LAST_LATITUDE_DEG).to_radians();
        DVec2::new(corner.x / 360.0 + 0.5, 0.5 - latitude.tan().asinh() / (2.0 * PI)) * side as f64
    };
    areas_between(bounds.corners().map(place), whole_level(zoom))
}

/// The tiles of `world` between two corners that are given in tiles, as one area on each side of the date line.
fn areas_between([south_west, north_east]: [DVec2; 2], world: IntRect) -> Vec<IntRect> {
    let side = world.max.x;
    let min = (south_west.with_y(north_east.y) + 1e-6).floor().as_i64vec2();
    let max = (north_east.with_y(south_west.y) - 1e-6).ceil().as_i64vec2();
    if max.x - min.x >= side {
        return vec![IntRect { min: min.with_x(0), max: max.with_x(side) }.within(world)];
    }
    let shifted = |turns: i64| IntRect { min: min + I64Vec2::X * turns * side, max: max + I64Vec2::X * turns * side };
    (-2..=1).map(|turns| shifted(turns).within(world)).filter(|area| !area.is_empty()).collect()
}
