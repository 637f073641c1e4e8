//! Reads a layer's meshes. A tile that is missing or damaged costs only itself, and one warning.

use std::sync::Arc;

use parking_lot::Mutex;
use rustc_hash::FxHashMap;

use super::mesh::TerrainMesh;
use super::tiling;
use crate::geo::SEMI_MAJOR_M;
use crate::import::tiles::rows::RowOrder;
use crate::import::tiles::{TileId, TilePyramid};
use crate::{Error, Position, Result, Surface};

/// How many coarser meshes are remembered, since each stands in for many tiles.
const KEPT_MESHES: usize = 64;
/// Faults beyond this many are only counted, so that a layer that lacks a whole level does not flood the terminal.
const MAX_WARNINGS: usize = 100;
/// How far outside its tile a header may put the tile's centre. It allows for heights, and for a spherical earth.
const CENTRE_SLACK_M: f64 = 50_000.0;

#[derive(Clone, Debug, PartialEq)]
enum TileFault {
    Missing,
    Damaged(String),
    /// The tile's header puts it somewhere else than its name does.
    Misplaced(Position),
}

impl std::fmt::Display for TileFault {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Missing => formatter.write_str("is missing"),
            Self::Damaged(why) => formatter.write_str(why),
            Self::Misplaced(own) => write!(formatter, "belongs at {:.2},{:.2} by its own header", own.north, own.east),
        }
    }
}

/// What has come of reading tiles so far.
#[derive(Default)]
struct Outcomes {
    faults: FxHashMap<TileId, TileFault>,
    finest_sound_zoom: Option<u8>,
}

pub(super) struct MeshReader<'a> {
    tiles: &'a dyn TilePyramid,
    pub name: &'a str,
    /// How rows count in the tiles' names.
    pub rows: RowOrder,
    kept: Mutex<FxHashMap<TileId, Arc<TerrainMesh>>>,
    outcomes: Mutex<Outcomes>,
}

impl<'a> MeshReader<'a> {
    pub fn new(tiles: &'a dyn TilePyramid, name: &'a str, rows: RowOrder) -> Self {
        Self { tiles, name, rows, kept: Mutex::default(), outcomes: Mutex::default() }
    }

    /// Whether a tile has a file, sound or not.
    pub fn exists(&self, id: TileId) -> Result<bool> {
        Ok(!matches!(self.fetch(id)?, Err(TileFault::Missing)))
    }

    /// Reads a tile that should exist. Returns `None` if it cannot be used, and fails only if a server does.
    pub fn mesh(&self, id: TileId) -> Result<Option<TerrainMesh>> {
        if self.outcomes.lock().faults.contains_key(&id) {
            return Ok(None);
        }
        let decoded = self.fetch(id)?.and_then(|bytes| decode(id, &bytes));
        let mut outcomes = self.outcomes.lock();
        match &decoded {
            Ok(_) => outcomes.finest_sound_zoom = outcomes.finest_sound_zoom.max(Some(id.zoom)),
            Err(fault) => {
                // The server may have a sound tile next time.
                self.tiles.forget(self.rows.convert(id));
                let is_new = outcomes.faults.insert(id, fault.clone()).is_none();
                if is_new && outcomes.faults.len() <= MAX_WARNINGS {
                    log::warn!("{}; it is left out", self.describe(id, fault));
                }
            }
        }
        Ok(decoded.ok())
    }

    /// As [`MeshReader::mesh`], for a tile that will be wanted again.
    pub fn kept_mesh(&self, id: TileId) -> Result<Option<Arc<TerrainMesh>>> {
        if let Some(mesh) = self.kept.lock().get(&id) {
            return Ok(Some(mesh.clone()));
        }
        let Some(mesh) = self.mesh(id)?.map(Arc::new) else { return Ok(None) };
        let mut kept = self.kept.lock();
        if kept.len() >= KEPT_MESHES {
            kept.clear();
        }
        kept.insert(id, mesh.clone());
        Ok(Some(mesh))
    }

    fn fetch(&self, id: TileId) -> Result<Result<Vec<u8>, TileFault>> {
        match self.tiles.tile(self.rows.convert(id)) {
            Ok(bytes) => Ok(bytes.ok_or(TileFault::Missing)),
            Err(cause) if self.tiles.is_remote() => Err(cause),
            Err(cause) => Ok(Err(TileFault::Damaged(format!("is unreadable: {cause}")))),
        }
    }

    fn describe(&self, id: TileId, fault: &TileFault) -> String {
        format!("tile {} of {} {fault}", self.rows.convert(id), self.name)
    }

    /// Describes the first of the finest tiles that have a fault of some kind.
    fn example(&self, is_of_kind: impl Fn(&TileFault) -> bool) -> Option<String> {
        let outcomes = self.outcomes.lock();
        let faults = outcomes.faults.iter().filter(|(_, fault)| is_of_kind(fault));
        let (&id, fault) = faults.max_by_key(|(id, _)| (id.zoom, -id.place.y, -id.place.x))?;
        Some(self.describe(id, fault))
    }

    /// Fails if tiles of `zoom` belong elsewhere and none is in its place, since the whole layer is then misread.
    pub fn check_placement(&self, zoom: u8) -> Result<()> {
        let has_sound_tiles = self.outcomes.lock().finest_sound_zoom == Some(zoom);
        match self.example(|fault| matches!(fault, TileFault::Misplaced(_))).filter(|_| !has_sound_tiles) {
            Some(example) => Err(Error::input(format!("{example}; check the layer's `scheme` and `projection`"))),
            None => Ok(()),
        }
    }

    /// The error for a layer of which no tile could be used.
    pub fn unusable(&self) -> Error {
        let example = self.example(|_| true).unwrap_or_else(|| format!("{} covers no post", self.name));
        Error::input(format!("{example}, and no other tile can be used; check the layer's `tiles` and `scheme`"))
    }

    pub fn notes(&self) -> Option<String> {
        let count = self.outcomes.lock().faults.len();
        (count > 0).then(|| format!("{count} missing or damaged"))
    }
}

fn decode(id: TileId, bytes: &[u8]) -> Result<TerrainMesh, TileFault> {
    let mesh = TerrainMesh::decode(bytes).map_err(TileFault::Damaged)?;
    let middle_deg = tiling::place_deg(id.zoom, id.place.as_dvec2() + 0.5);
    let middle_m = Surface::Wgs84.world(Position::geodetic(middle_deg.y, middle_deg.x, 0.0));
    let side_m = tiling::tile_side_deg(id.zoom).to_radians() * SEMI_MAJOR_M;
    // A centre that is not near the earth's surface says nothing, since its tiler may have left it unset.
    let is_stated = (mesh.centre_m.length() - SEMI_MAJOR_M).abs() < CENTRE_SLACK_M;
    if is_stated && mesh.centre_m.distance(middle_m) > side_m + CENTRE_SLACK_M {
        return Err(TileFault::Misplaced(Surface::Wgs84.locate(mesh.centre_m)));
    }
    Ok(mesh)
}
