//! The blocks that are in memory for the mesh.
//!
//! A loaded block is *admitted* to the mesh only after its parent and its uncles (the parent's neighbours that touch
//! it), and is evicted before them. All of its vertices' ancestors are then present, so a missing block affects only
//! the finest vertices on the sides that face it.

use std::sync::Arc;

use glam::DVec2;
use rayon::prelude::*;

use super::resident::BlockJob;
use super::{Blocks, CraterShape, Ground, ResidentBlock, dig};
use crate::database::{BLOCK_CELLS, Database, Grid, Key, post_index};
use crate::stream::{LoadRequest, Loader, ROOT_SLOT, Requests, Slot, Tree};
use crate::{Error, Result};

/// The default memory budget for blocks.
pub(crate) const DEFAULT_GEOMETRY_BYTES: usize = 512 << 20;
/// How long a block or page that arrives late takes to fade in.
pub(crate) const FADE_S: f64 = 0.15;
/// An arrival time in the far past, for a block that appears at once instead of fading in.
const LONG_AGO_S: f64 = f64::MIN;

/// A loaded block, as a node of the resident quadtree.
pub(crate) struct Node {
    pub block: Box<ResidentBlock>,
    pub key: Key,
    /// The slots of the children that have been admitted to the mesh.
    pub children: [Option<Slot>; 4],
    /// The time at which the block's own vertices finish fading in. `None` until the block is admitted to the mesh.
    arrives_s: Option<f64>,
}

/// Running counts of the changes to the resident blocks. Comparing two of these tells whether a selection is stale.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct ResidencyCounters {
    pub admissions: u64,
    pub evictions: u64,
    pub digs: u64,
}

/// The quadtree of blocks in memory for the mesh, with the loader that fills it.
pub(crate) struct Residency {
    blocks: Arc<Blocks>,
    tree: Tree<Node>,
    loader: Loader<BlockJob>,
    requests: Requests<BlockJob>,
    bowls: Arc<[CraterShape]>,
    now_s: f64,
    last_arrival_s: f64,
    admissions: u64,
    digs: u64,
}

impl Residency {
    pub fn new(ground: &Ground, budget_bytes: usize) -> Result<Self> {
        let database = ground.database();
        let mut residency = Self {
            blocks: ground.blocks().clone(),
            tree: Tree::new(budget_bytes),
            loader: Loader::new("block loader", database, database.parallel_reads()),
            requests: Requests::new(),
            bowls: Arc::default(),
            now_s: 0.0,
            last_arrival_s: LONG_AGO_S,
            admissions: 0,
            digs: 0,
        };
        residency.insert(ResidentBlock::new(database.grid(), ground.blocks().root()?, &[]));
        residency.admit(ROOT_SLOT, LONG_AGO_S);
        Ok(residency)
    }

    pub fn database(&self) -> &Database {
        self.blocks.database()
    }

    pub fn node(&self, slot: Slot) -> &Node {
        &self.tree[slot]
    }

    pub fn changes(&self) -> ResidencyCounters {
        ResidencyCounters { admissions: self.admissions, evictions: self.tree.evictions(), digs: self.digs }
    }

    /// The node in a slot, or `None` if the slot is empty.
    pub fn get(&self, slot: Slot) -> Option<&Node> {
        self.tree.get(slot)
    }

    /// Whether a slot still holds the block whose serial number is `serial`.
    pub fn holds(&self, slot: Slot, serial: u64) -> bool {
        self.tree.get(slot).is_some_and(|node| node.block.serial == serial)
    }

    /// The block at `key`, if it is loaded and has been admitted to the mesh.
    pub fn find(&self, key: Key) -> Option<&Node> {
        self.tree.find(key).map(|slot| self.node(slot)).filter(|node| node.arrives_s.is_some())
    }

    /// One more than the highest slot.
    pub fn slot_count(&self) -> usize {
        self.tree.slot_count()
    }

    /// Marks a block as used in this frame, which keeps it from eviction.
    pub fn touch(&self, slot: Slot) {
        self.tree.touch(slot);
    }

    /// How far a block's own vertices have faded in, from 0 to 1.
    pub fn arrival(&self, node: &Node) -> f32 {
        let left_s = node.arrives_s.map_or(FADE_S, |arrives_s| arrives_s - self.now_s);
        (1.0 - left_s / FADE_S).clamp(0.0, 1.0) as f32
    }

    pub fn is_fading(&self) -> bool {
        self.last_arrival_s > self.now_s
    }

    /// A lower bound on the height of any post, craters included.
    pub fn lowest_m(&self) -> f64 {
        let root = &self.node(ROOT_SLOT).block.stored;
        let deepest_m = self.bowls.iter().map(|bowl| bowl.depth_m).fold(0.0, f64::max);
        f64::from(root.height_range_m()[0]) - deepest_m
    }

    /// The height of the highest corner of the finest admitted cell at a point in grid coordinates, without craters.
    /// `None` off the terrain.
    pub fn height_near(&self, point: DVec2) -> Option<f64> {
        let grid = self.database().grid();
        if !(point.cmpge(DVec2::ZERO).all() && point.cmplt(grid.extent()).all()) {
            return None;
        }
        let mut node = self.node(ROOT_SLOT);
        loop {
            let cell = (point - grid.square(node.key)[0]) / f64::from(grid.step(node.key.level));
            let [x, y] = [cell.x as usize, cell.y as usize];
            if let Some(child) = node.children[2 * x / BLOCK_CELLS + 2 * (2 * y / BLOCK_CELLS)] {
                node = self.node(child);
                continue;
            }
            let corners = [[x, y], [x + 1, y], [x, y + 1], [x + 1, y + 1]];
            let heights_m = corners.map(|post| f64::from(node.block.stored.heights_m[post_index(post)]));
            return heights_m.into_iter().reduce(f64::max);
        }
    }

    pub fn bowls(&self) -> &[CraterShape] {
        &self.bowls
    }

    /// The error to report when blocks are still missing after a wait: a load failure, or else too small a budget.
    pub fn shortfall(&self) -> Error {
        let over_budget =
            || Error::usage("this view needs more memory than `RendererOptions::geometry_bytes` allows; raise it");
        self.loader.failure().cloned().unwrap_or_else(over_budget)
    }

    pub fn begin_frame(&mut self, now_s: f64) {
        self.tree.tick();
        self.now_s = now_s;
    }

    /// Finishes every fade at once, so that the children of a fading block need not wait for the clock.
    pub fn end_fades(&mut self) {
        for node in self.tree.items_mut() {
            node.arrives_s = node.arrives_s.and(Some(LONG_AGO_S));
        }
        self.last_arrival_s = LONG_AGO_S;
    }

    /// Digs craters into every block at once, so that no frame shows a crater on one side of an edge only.
    pub fn set_bowls(&mut self, bowls: Arc<[CraterShape]>) {
        if Arc::ptr_eq(&self.bowls, &bowls) {
            return;
        }
        let old_bowls = std::mem::replace(&mut self.bowls, bowls.clone());
        let changed = changed_bowls(&old_bowls, &bowls);
        if changed.iter().all(|bowls| bowls.is_empty()) {
            return;
        }
        self.digs += 1;
        let grid = self.blocks.database().grid();
        let blocks = self.tree.items_mut().map(|node| &mut node.block);
        let outdated: Vec<_> = blocks.filter(|block| is_outdated(grid, block, changed)).collect();
        outdated.into_par_iter().for_each(|block| *block = ResidentBlock::new(grid, block.stored.clone(), &bowls));
    }

    /// Takes in finished loads, and admits or requests each block in `wants`. With `fade`, blocks that a view needs now
    /// fade in, while prefetched ones do not. Returns whether any block was admitted.
    pub fn supply(&mut self, wants: impl IntoIterator<Item = LoadRequest>, fade: bool) -> bool {
        self.collect();
        let admissions_before = self.admissions;
        for want in wants {
            let is_late = fade && !want.is_guess();
            self.require(want, if is_late { self.now_s + FADE_S } else { LONG_AGO_S });
        }
        let unlink = |tree: &mut Tree<Node>, key: Key| link(tree, key, None);
        let room =
            self.tree.make_room(self.requests.count(), self.requests.urgent_count(), ResidentBlock::BYTES, unlink);
        self.loader.replace_queue(&mut self.requests, room);
        self.admissions > admissions_before
    }

    /// Admits what it can of `wants`, or if nothing can be admitted yet, waits for the loads. Returns false if no more
    /// blocks can be had.
    pub fn supply_or_wait(&mut self, wants: &[LoadRequest]) -> bool {
        self.supply(wants.iter().copied(), false) || self.loader.wait()
    }

    fn collect(&mut self) {
        while let Some((_, (mut block, dug_bowls))) = self.loader.collect() {
            let grid = self.database().grid();
            if is_outdated(grid, &block, changed_bowls(&dug_bowls, &self.bowls)) {
                block = ResidentBlock::new(grid, block.stored, &self.bowls);
            }
            self.insert(block);
        }
    }

    fn insert(&mut self, block: Box<ResidentBlock>) {
        let key = block.stored.key;
        self.tree.insert(key, Node { block, key, children: [None; 4], arrives_s: None }, ResidentBlock::BYTES);
    }

    /// Admits or requests a block, after doing the same for its parent and uncles. Returns whether the block is
    /// admitted and has finished fading in.
    fn require(&mut self, want: LoadRequest, arrives_s: f64) -> bool {
        let slot = self.tree.find(want.key);
        if let Some(slot) = slot {
            self.touch(slot);
            if let Some(arrives_s) = self.node(slot).arrives_s {
                return arrives_s <= self.now_s;
            }
        }
        let mut is_supported = true;
        for key in want.key.parent().into_iter().chain(uncles(self.database().grid(), want.key)) {
            is_supported &= self.require(LoadRequest { key, ..want }, arrives_s);
        }
        match slot {
            Some(slot) if is_supported => {
                self.admit(slot, arrives_s);
                arrives_s <= self.now_s
            }
            Some(_) => false,
            None => {
                self.request(want);
                false
            }
        }
    }

    /// Requests a block's load. A block is decoded from its parent, so this does nothing until the parent has loaded.
    fn request(&mut self, want: LoadRequest) {
        let Some(parent) = want.key.parent().and_then(|parent| self.tree.find(parent)) else { return };
        self.requests.add(want, || BlockJob {
            blocks: self.blocks.clone(),
            parent: self.tree[parent].block.stored.clone(),
            quadrant: want.key.quadrant(),
            bowls: self.bowls.clone(),
        });
    }

    fn admit(&mut self, slot: Slot, arrives_s: f64) {
        let key = self.node(slot).key;
        for uncle in uncles(self.database().grid(), key) {
            let uncle = self.tree.find(uncle).expect("uncles are admitted first");
            self.tree.depend(slot, uncle);
        }
        link(&mut self.tree, key, Some(slot));
        self.tree[slot].arrives_s = Some(arrives_s);
        self.last_arrival_s = self.last_arrival_s.max(arrives_s);
        self.admissions += 1;
    }
}

/// Records in a block's parent that the block has been admitted to `slot`, or with `None` that it has been evicted.
fn link(tree: &mut Tree<Node>, key: Key, slot: Option<Slot>) {
    if let Some(parent) = key.parent().and_then(|parent| tree.find(parent)) {
        tree[parent].children[key.quadrant()] = slot;
    }
}

fn uncles(grid: &Grid, key: Key) -> impl Iterator<Item = Key> + use<> {
    let grid = *grid;
    key.uncles(grid.wraps).filter(move |&uncle| grid.covers(uncle))
}

/// The bowls that differ between two lists: what remains of each after their common prefix.
fn changed_bowls<'a>(old: &'a [CraterShape], new: &'a [CraterShape]) -> [&'a [CraterShape]; 2] {
    let common =
        if std::ptr::eq(old, new) { old.len() } else { old.iter().zip(new).take_while(|(a, b)| a == b).count() };
    [&old[common..], &new[common..]]
}

fn is_outdated(grid: &Grid, block: &ResidentBlock, changed: [&[CraterShape]; 2]) -> bool {
    changed.into_iter().flatten().any(|bowl| dig::disturbs(bowl, grid, block.stored.key))
}
