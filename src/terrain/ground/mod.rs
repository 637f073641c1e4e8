//! Height and line-of-sight queries, and the craters that they see.
//!
//! Answers come from the full-resolution triangles, through a cache that has nothing to do with what is drawn. Between
//! its posts a triangle is linear in grid coordinates, so on the ellipsoid it bends with the earth.

mod building_bvh;
mod building_cache;
mod cache;
mod decks;
mod loading;
mod meshes;
mod path;
mod query_block;
mod sight;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use glam::{DVec2, UVec2};
use parking_lot::{Mutex, RwLock};

pub(crate) use self::meshes::{FixedMeshes, MESH_HEIGHTS_M, MeshHit};
use self::query_block::{Facet, QueryBlock};
pub(crate) use self::sight::Roof;
pub use self::sight::{Hit, Obstacle};
use self::{building_cache::BuildingCache, cache::Cache, decks::TileJob, loading::HeightJob};
use super::{Blocks, Crater, CraterShape};
use crate::database::{Database, Grid, Key};
use crate::geo::{Position, Surface};
use crate::stream::Loader;
use crate::{Error, ErrorKind, Result};

const DEFAULT_BUDGET_BYTES: usize = 256 << 20;

/// The height and normal of the ground at one place.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct GroundPoint {
    /// The ground's height, in the database's height datum.
    pub height_m: f64,
    /// The unit normal of the triangle there: east, north and up.
    pub normal: [f64; 3],
    /// Whether the answer is from the finest data. Only [`Ground::height_now`] can answer from a coarser level.
    pub full_resolution: bool,
    /// The wetness of the nearest post.
    pub(crate) wetness: u8,
}

/// Answers height and line-of-sight queries on a database's terrain. Clones share one cache and one list of craters.
///
/// ```no_run
/// use ridgeline::{Database, Ground, Position};
///
/// let ground = Ground::new(&Database::open("rainier.rdg")?);
/// let summit = Position::geodetic(46.853, -121.760, 4400.0);
/// println!("{} m", ground.height(summit)?.height_m);
/// let visible = ground.sight(Position::geodetic(46.66, -121.92, 2600.0), summit)?.is_none();
/// # Ok::<(), ridgeline::Error>(())
/// ```
#[derive(Clone)]
pub struct Ground(Arc<GroundState>);

struct GroundState {
    database: Database,
    blocks: Arc<Blocks>,
    budget_bytes: usize,
    cache: RwLock<Cache>,
    buildings: Option<BuildingCache>,
    meshes: Option<Arc<dyn FixedMeshes>>,
    loader: Mutex<Loader<HeightJob>>,
    tile_loader: Mutex<Loader<TileJob>>,
}

impl Ground {
    /// A ground that caches up to 256 MiB of the database. Nothing is read until the first query.
    pub fn new(database: &Database) -> Self {
        Self::with_budget(database, DEFAULT_BUDGET_BYTES)
    }

    /// As [`Ground::new`], with a cache of up to `bytes`, or 2 MiB if that is more.
    pub fn with_budget(database: &Database, bytes: usize) -> Self {
        Self::with_all(database, bytes, None)
    }

    fn with_all(database: &Database, bytes: usize, meshes: Option<Arc<dyn FixedMeshes>>) -> Self {
        let buildings = BuildingCache::new(database, bytes / 4, meshes.clone());
        Self(Arc::new(GroundState {
            database: database.clone(),
            blocks: Arc::new(Blocks::new(database)),
            budget_bytes: bytes,
            cache: RwLock::new(Cache::new(if buildings.is_some() { bytes - bytes / 4 } else { bytes })),
            buildings,
            meshes,
            loader: Mutex::new(Loader::new("height loader", database, database.parallel_reads().div_ceil(2))),
            tile_loader: Mutex::new(Loader::new("deck loader", database, 1)),
        }))
    }

    /// A new `Ground` for another database, with the same memory budget as this one, and with no meshes.
    pub(crate) fn over(&self, database: &Database) -> Self {
        Self::with_budget(database, self.0.budget_bytes)
    }

    /// The database that queries are answered from.
    pub fn database(&self) -> &Database {
        &self.0.database
    }

    /// The ground at `place`, whose own height is ignored. Waits for the data.
    ///
    /// # Errors
    /// [`ErrorKind::OffTerrain`] outside the database, or whatever stopped the data from being read.
    pub fn height(&self, place: Position) -> Result<GroundPoint> {
        self.height_at(self.require_point(place)?)
    }

    /// As [`Ground::height`], but never waits: it answers from the finest data in memory, and loads the rest in the
    /// background. `None` off the terrain, and until the coarsest data has arrived.
    pub fn height_now(&self, place: Position) -> Option<GroundPoint> {
        let point = self.point(place)?;
        let (answer, missing) = self.resident_height(point);
        if let Some(key) = missing {
            self.request(key, point);
        }
        answer
    }

    /// A best-effort ground height for keeping an eye clear of the terrain. Off the terrain it is the height of the
    /// nearest edge. It comes from a coarser level if the finest cannot be read or, when `waits` is false, is not
    /// resident.
    ///
    /// # Errors
    /// If not even the coarsest level can be read.
    pub fn height_near_m(&self, place: Position, waits: bool) -> Result<f64> {
        let grid = self.grid();
        let point = grid.point(place).max(DVec2::ZERO).min(grid.extent());
        let resident = if waits { None } else { self.height_now(grid.position(point, 0.0)) };
        let answer = match resident {
            Some(answer) => answer,
            None => self.height_at(point).or_else(|error| self.resident_height(point).0.ok_or(error))?,
        };
        Ok(answer.height_m)
    }

    /// The ground at each of `points`, in grid coordinates. Waits for the data. Craters are left out, so that the
    /// height of a tree does not depend on when its tile was loaded.
    pub(super) fn under(&self, points: impl Iterator<Item = DVec2>) -> Result<Vec<GroundPoint>> {
        let answer = |point: DVec2| match self.height_by(point, QueryBlock::stored_facet) {
            // Damage is reported by the view or the query that needs the block.
            Err(error) if error.kind() == ErrorKind::Damaged => {
                self.resident_height_by(point, QueryBlock::stored_facet).0.ok_or(error)
            }
            answer => answer,
        };
        points.map(|point| answer(point.min(self.grid().extent()))).collect()
    }

    /// Digs a crater, for the picture and the queries alike. The file is not changed.
    ///
    /// # Errors
    /// [`ErrorKind::OffTerrain`] if its centre is outside the database, and [`ErrorKind::Usage`] beyond
    /// [`Crater::MAX_RADIUS_M`], [`Crater::MAX_DEPTH_M`] or [`Crater::MAX_COUNT`].
    pub fn dig(&self, crater: Crater) -> Result<()> {
        crater.check_size()?;
        self.require_point(crater.place)?;
        let mut cache = self.0.cache.write();
        if cache.bowls().len() >= Crater::MAX_COUNT << usize::from(self.grid().wraps) {
            return Err(Error::usage(format!("the ground already has its limit of {} craters", Crater::MAX_COUNT)));
        }
        CraterShape::of(&crater, self.grid()).for_each(|bowl| cache.dig(bowl));
        Ok(())
    }

    /// The bowls of all craters, oldest first. Each dig makes a new `Arc`, with the new bowls at its end.
    pub(crate) fn bowls(&self) -> Arc<[CraterShape]> {
        self.0.cache.read().bowls().clone()
    }

    /// Whether the terrain has a sea at zero height, unless [`Effects::sea`](crate::Effects::sea) says otherwise.
    ///
    /// # Errors
    /// If the terrain's coarsest level is needed to tell, and cannot be read.
    pub fn has_sea(&self) -> Result<bool> {
        super::has_sea(self.database())
    }

    /// Whether a place is over the terrain.
    pub fn covers(&self, place: Position) -> bool {
        self.point(place).is_some()
    }

    pub(super) fn blocks(&self) -> &Arc<Blocks> {
        &self.0.blocks
    }

    fn grid(&self) -> &Grid {
        self.0.database.grid()
    }

    /// The grid coordinates of a place, or `None` if it is off the terrain. A place that rounding has put just outside
    /// counts as on the edge.
    fn point(&self, place: Position) -> Option<DVec2> {
        let grid = self.grid();
        let rounding = if grid.surface == Surface::Flat { 1e-3 } else { 1e-6 };
        let point = grid.point(place);
        let inside = point.max(DVec2::ZERO).min(grid.extent());
        ((point - inside).abs() * DVec2::from_array(grid.spacing)).cmple(DVec2::splat(rounding)).all().then_some(inside)
    }

    pub(crate) fn require_point(&self, place: Position) -> Result<DVec2> {
        self.point(place).ok_or_else(|| {
            let database = self.database();
            let surface = self.grid().surface;
            let [low, high] = database.extent();
            let [place, low, high] = [place, low, high].map(|position| {
                let [first, second, _] = surface.numbers(position).map(|number| (number * 1e6).round() / 1e6);
                format!("{first},{second}")
            });
            let order = if surface == Surface::Flat { "X,Y" } else { "LAT,LON" };
            let message = format!("{place} is outside {}, which covers {order} from {low} to {high}", database.name());
            Error::new(ErrorKind::OffTerrain, message)
        })
    }

    fn height_at(&self, point: DVec2) -> Result<GroundPoint> {
        self.height_by(point, QueryBlock::facet)
    }

    fn height_by(&self, point: DVec2, facet: impl Fn(&QueryBlock, UVec2, DVec2) -> Facet) -> Result<GroundPoint> {
        loop {
            match self.resident_height_by(point, &facet) {
                (Some(answer), None) => return Ok(answer),
                (_, missing) => self.load(missing.unwrap_or(Key::ROOT))?,
            }
        }
    }

    /// The finest answer that the cache can give, and the next block to load for a finer one. The answer is `None`
    /// until the root is resident, and the key is `None` at full resolution.
    fn resident_height(&self, point: DVec2) -> (Option<GroundPoint>, Option<Key>) {
        self.resident_height_by(point, QueryBlock::facet)
    }

    fn resident_height_by(
        &self,
        point: DVec2,
        facet: impl Fn(&QueryBlock, UVec2, DVec2) -> Facet,
    ) -> (Option<GroundPoint>, Option<Key>) {
        let grid = self.grid();
        let cell = point.as_uvec2().min(UVec2::from_array(grid.cells) - 1);
        let cache = self.0.cache.read();
        let Some((block, missing)) = cache.finest(cell, grid.depth) else {
            return (None, Some(Key::ROOT));
        };
        let facet = facet(block, block.cell_of(cell), point);
        let slope = facet.slope / grid.cell_m(point.y).max(DVec2::splat(1e-9));
        let normal = (-slope).extend(1.0).normalize().to_array();
        let wetness = block.wetness(point);
        (
            Some(GroundPoint { height_m: facet.height_m(point), normal, full_resolution: missing.is_none(), wetness }),
            missing,
        )
    }
}

/// For fuzzing: casts a fixed diagonal ray through `buildings`, and returns how far along it, from 0 to 1, it first
/// hits.
#[cfg(any(test, fuzzing))]
pub(super) fn fuzz_solids(grid: &Grid, buildings: crate::database::Buildings) -> Option<f64> {
    let [from, to] = [DVec2::new(0.0, 60.0), DVec2::new(60.0, 0.0)].map(|point| grid.world(point, 30.0));
    let arc = path::arcs(grid, from, to, f64::MAX).next()?;
    building_bvh::BuildingBvh::new(buildings, DVec2::ZERO)
        .meet(&arc, path::Span { start: 0.0, end: 1.0 })
        .map(|meeting| meeting.t)
}

impl std::fmt::Debug for Ground {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_tuple("Ground").field(self.database()).finish()
    }
}
