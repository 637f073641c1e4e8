//! The user's own meshes: placed models and 3D Tiles.
//!
//! Both become trees of [`tile::Tile`]s, whose content is loaded on demand. Views draw from a [`MeshStore`], through a
//! [`MeshChoice`] each. Queries have a cache of their own.

mod bitmap;
mod choice;
mod covering;
mod footprint;
mod layers;
mod notices;
mod opening;
mod options;
mod placed;
mod rays;
mod store;
mod tile;
mod tileset;

use std::any::Any;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Weak};

use glam::{DVec2, DVec3};
use parking_lot::{Mutex, RwLock};

pub(crate) use self::choice::{MeshChoice, MeshViewer, Shown};
pub(crate) use self::footprint::FOOTPRINT_SIDE;
pub(crate) use self::layers::Layers;
use self::notices::Notices;
pub(crate) use self::options::MAX_TILESETS;
pub use self::options::{MeshOptions, TilesetOptions};
use self::rays::RayCache;
pub(crate) use self::store::MeshStore;
pub(crate) use self::tile::Batch;
use self::tile::TileId;
#[cfg(fuzzing)]
pub(crate) use self::{placed::fuzzing::placed, tileset::fuzzing::tileset};
use crate::Result;
use crate::database::{Key, Tile};
use crate::stream::{Job, Loader};
use crate::terrain::{FixedMeshes, Ground, MeshHit};

/// The most loads for queries that may be queued. A caller whose request is dropped asks again.
const MOST_WAITING: usize = 64;

/// The meshes on one ground.
pub(crate) struct Meshes {
    /// A ground of the same database, with neither meshes nor craters, for the heights that models stand at.
    bare_ground: Ground,
    options: MeshOptions,
    notices: Arc<Notices>,
    layers: RwLock<Arc<Layers>>,
    /// Counts the times that `layers` has been replaced.
    version: AtomicU64,
    ray_loader: Mutex<Loader<RayJob, TileId>>,
}

impl Ground {
    /// A ground like this one, with models and tilesets standing on it. An [`Engine`](crate::Engine) draws them, and
    /// [`Ground::hit`] and [`Ground::surface`] find them. The call reads each model once, and each survey's coarsest tiles.
    ///
    /// ```no_run
    /// use ridgeline::{Database, Ground, MeshOptions, TilesetOptions};
    ///
    /// let mut meshes = MeshOptions::default();
    /// meshes.placed.push("airfield.toml".into());
    /// meshes.tilesets.push(TilesetOptions::new("survey/tileset.json"));
    /// let ground = Ground::new(&Database::open("nice.rdg")?).with_meshes(&meshes)?;
    /// # Ok::<(), ridgeline::Error>(())
    /// ```
    ///
    /// # Errors
    /// If a file of placed models or a `tileset.json` cannot be read or used. A model or a tile that cannot is only
    /// warned of.
    pub fn with_meshes(&self, options: &MeshOptions) -> Result<Self> {
        options.check()?;
        let meshes = Meshes::unopened(self, options);
        meshes.open()?;
        meshes.watch(true)?;
        Ok(self.carrying(meshes))
    }

    /// This ground, with the meshes that another has, if any. They appear once they have been opened in the background.
    pub(crate) fn with_meshes_of(self, other: &Self) -> Result<Self> {
        let Some(others) = other.meshes() else { return Ok(self) };
        let meshes = Meshes::unopened(&self, &others.options);
        meshes.watch(false)?;
        Ok(self.carrying(meshes))
    }

    pub(crate) fn meshes(&self) -> Option<Arc<Meshes>> {
        let meshes: Arc<dyn Any + Send + Sync> = self.fixed_meshes()?.clone();
        meshes.downcast().ok()
    }

    /// The database's [credits](crate::Database::credits), and then those of the tilesets, as far as they have loaded.
    pub fn credits(&self) -> Vec<String> {
        let of_meshes = self.meshes().map(|meshes| meshes.notices.credits()).unwrap_or_default();
        [self.database().credits(), &of_meshes].concat()
    }
}

impl Meshes {
    fn unopened(ground: &Ground, options: &MeshOptions) -> Arc<Self> {
        let notices = Arc::<Notices>::default();
        let rays = Arc::new(RayCache::new(&notices, options.memory_bytes / 4));
        let warnings = notices.clone();
        Arc::new(Self {
            bare_ground: ground.over(ground.database()),
            options: options.clone(),
            notices,
            layers: RwLock::new(Arc::new(Layers { each: Vec::new(), grid: *ground.database().grid(), rays })),
            version: AtomicU64::new(0),
            ray_loader: Mutex::new(Loader::with_warnings("mesh queries", 2, move |error| {
                warnings.warn_of_outage(error)
            })),
        })
    }

    pub fn layers(&self) -> Arc<Layers> {
        self.layers.read().clone()
    }

    fn publish(&self, layers: Layers) {
        let _replaced = std::mem::replace(&mut *self.layers.write(), Arc::new(layers));
        self.version.fetch_add(1, Relaxed);
    }
}

impl FixedMeshes for Meshes {
    fn first_hit(&self, segment: [DVec3; 2]) -> Result<Option<MeshHit>> {
        self.layers().first_hit(segment)
    }

    fn are_along_now(self: Arc<Self>, [from, to]: [DVec3; 2]) -> Option<bool> {
        let layers = self.layers();
        let ray = [from, to - from];
        let each = layers.each.iter().map(|layer| layers.rays.has_geometry_now(&layer.root, ray));
        let request = |missing: TileId| {
            let mut loader = self.ray_loader.lock();
            while loader.collect().is_some() {}
            loader.push(missing, MOST_WAITING, || RayJob { layers: Arc::downgrade(&layers), ray });
        };
        each.map(|has_any| has_any.map(usize::from))
            .sum::<Result<usize, _>>()
            .map_err(request)
            .ok()
            .map(|count| count > 0)
    }

    fn survey_cell_m(&self, point: DVec2) -> Option<f64> {
        let layers = self.layers.read();
        layers.footprint_at(point).map(|footprint| footprint.cell_m(&layers.grid))
    }

    fn remove_covered(&self, key: Key, tile: &mut Tile) {
        let layers = self.layers();
        covering::remove_covered(&*layers, &layers.grid, key, tile);
    }

    fn version(&self) -> u64 {
        self.version.load(Relaxed)
    }
}

/// A background job that loads the finest tiles along a segment.
struct RayJob {
    layers: Weak<Layers>,
    ray: [DVec3; 2],
}

impl Job for RayJob {
    type Output = ();

    fn run(self) -> Result<()> {
        let Some(layers) = self.layers.upgrade() else { return Ok(()) };
        layers.each.iter().try_for_each(|layer| layers.rays.load_along(&layer.root, self.ray))
    }
}
