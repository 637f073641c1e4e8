//! The feature tiles that are in memory, within a budget.

use super::stored::{StoredTile, TileExtent};
use crate::database::{Key, TileRef};
use crate::stream::{Job, LoadRequest, Loader, Requests, Slot, Tree};
use crate::terrain::Ground;
use crate::{Error, Result};

/// The default memory budget for tiles.
pub(crate) const DEFAULT_FEATURE_BYTES: usize = 256 << 20;
/// The size that is reserved in the budget for a tile that is about to load, since its true size is not yet known.
const USUAL_TILE_BYTES: usize = 256 << 10;

pub(super) struct TileJob {
    ground: Ground,
    branch: TileRef,
}

impl Job for TileJob {
    type Output = StoredTile;

    fn run(self) -> Result<StoredTile> {
        StoredTile::new(&self.ground, self.branch.key, self.ground.database().read_tile(self.branch.link.chunk)?)
    }
}

pub(crate) struct TileStore {
    ground: Ground,
    pub(super) root: Option<(TileRef, TileExtent)>,
    pub(super) tree: Tree<StoredTile>,
    pub(super) loader: Loader<TileJob>,
    requests: Requests<TileJob>,
    /// How many tiles have ever been added to the store.
    arrivals: u64,
    now_s: f64,
    meshes_version: u64,
}

impl TileStore {
    /// An empty store. Not even the root tile is read yet, so that a damaged tile cannot stop the terrain from opening.
    pub fn new(ground: &Ground, budget_bytes: usize) -> Self {
        let database = ground.database();
        let root = database.manifest().tiles.and_then(|tiles| tiles.root_branch());
        Self {
            ground: ground.clone(),
            root: root.map(|root| (root, TileExtent::new(database.grid(), &root))),
            tree: Tree::new(budget_bytes),
            loader: Loader::new("tile loader", database, database.parallel_reads().div_ceil(2)),
            requests: Requests::new(),
            arrivals: 0,
            now_s: 0.0,
            meshes_version: ground.meshes_version(),
        }
    }

    pub fn get(&self, slot: Slot) -> &StoredTile {
        &self.tree[slot]
    }

    /// A number that changes whenever a tile is added or evicted, or the meshes change.
    pub(super) fn version(&self) -> u64 {
        self.arrivals + self.tree.evictions() + self.meshes_version
    }

    /// Whether a tile that is in the store should be read again.
    pub(super) fn is_stale(&self, stored: &StoredTile) -> bool {
        stored.is_stand_in || stored.meshes_version < self.meshes_version
    }

    /// The error to report when tiles are still missing after a wait: a load failure, or else too small a budget.
    pub fn shortfall(&self) -> Error {
        let over_budget =
            || Error::usage("this view needs more memory than `RendererOptions::feature_bytes` allows; raise it");
        self.loader.failure().cloned().unwrap_or_else(over_budget)
    }

    pub fn begin_frame(&mut self, now_s: f64) {
        self.tree.tick();
        self.now_s = now_s;
        self.meshes_version = self.ground.meshes_version();
    }

    /// Takes in finished loads, and requests the rest of `wants`. With `fade`, new tiles fade in. Returns whether any
    /// tile was added.
    pub fn supply(&mut self, wants: impl IntoIterator<Item = LoadRequest>, fade: bool) -> bool {
        if self.root.is_none() {
            return false;
        }
        let arrivals = self.arrivals;
        while let Some((_, stored)) = self.loader.collect() {
            self.insert(StoredTile { arrived_s: if fade { self.now_s } else { f64::MIN }, ..stored });
        }
        for want in wants {
            let Some(branch) = self.branch(want.key) else { continue };
            match self.tree.find(want.key) {
                Some(slot) if !self.is_stale(&self.tree[slot]) => {}
                None if self.loader.is_damaged(want.key) => self.insert_stand_in(&branch),
                _ => self.requests.add(want, || TileJob { ground: self.ground.clone(), branch }),
            }
        }
        // Tiles that were larger than the room reserved for them may have put the tree over its budget.
        self.tree.trim();
        let usual_bytes = USUAL_TILE_BYTES.min(self.tree.budget_bytes() / 16).max(1);
        let room = self.tree.make_room(self.requests.count(), self.requests.urgent_count(), usual_bytes, |_, _| ());
        self.loader.replace_queue(&mut self.requests, room);
        self.arrivals > arrivals
    }

    /// Puts an empty tile in place of a damaged one, so that the tiles below it can still be reached.
    fn insert_stand_in(&mut self, branch: &TileRef) {
        if let Ok(stored) = StoredTile::new(&self.ground, branch.key, branch.stand_in()) {
            self.insert(StoredTile { is_stand_in: true, ..stored });
        }
    }

    fn insert(&mut self, stored: StoredTile) {
        let bytes = stored.bytes();
        match self.tree.find(stored.key) {
            Some(slot) => {
                // A tile that has only lost or regained some buildings does not fade in again.
                let old = &self.tree[slot];
                let arrived_s = if old.is_stand_in { stored.arrived_s } else { old.arrived_s };
                self.tree[slot] = StoredTile { arrived_s, ..stored };
                self.tree.set_bytes(slot, bytes);
                self.arrivals += 1;
            }
            None => self.arrivals += u64::from(self.tree.insert(stored.key, stored, bytes).is_some()),
        }
    }

    fn branch(&self, key: Key) -> Option<TileRef> {
        match key.parent() {
            Some(parent) => self.tree[self.tree.find(parent)?].branches[key.quadrant()],
            None => self.root.map(|(branch, _)| branch),
        }
    }
}
