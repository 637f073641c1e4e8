//! Loads blocks into the queries' cache: on the caller's thread, or on a loader's for queries that must not wait.

use std::sync::{Arc, Weak};

use glam::DVec2;

use super::query_block::QueryBlock;
use super::{Ground, GroundState};
use crate::database::{Block, Key};
use crate::stream::Job;
use crate::{ErrorKind, Result};

/// The most height loads that may be queued. Further requests are dropped, and a caller that still needs one asks
/// again.
const MOST_WAITING: usize = 256;

/// A background job that loads the blocks of every level under a point.
pub(super) struct HeightJob {
    /// The ground to load into. The reference is weak, because the ground owns the loader that owns the job.
    ground: Weak<GroundState>,
    point: DVec2,
}

impl Job for HeightJob {
    type Output = ();

    fn run(self) -> Result<()> {
        if let Some(shared) = self.ground.upgrade() {
            Ground(shared).height_at(self.point)?;
        }
        Ok(())
    }
}

impl Ground {
    /// Starts to load every level under `point`, of which `key` is the first that is missing.
    pub(super) fn request(&self, key: Key, point: DVec2) {
        let mut loader = self.0.loader.lock();
        while loader.collect().is_some() {}
        loader.push(key, MOST_WAITING, || HeightJob { ground: Arc::downgrade(&self.0), point });
    }

    /// Loads one block into the cache. Does nothing if its parent has been evicted meanwhile, so callers must check
    /// again.
    pub(super) fn load(&self, key: Key) -> Result<()> {
        let Some(parent_key) = key.parent() else { return self.cached_root().map(drop) };
        match self.cached(parent_key) {
            Some(parent) => self.cached_child(&parent, key.quadrant()).map(drop),
            None => Ok(()),
        }
    }

    /// The block at `key`, or else its nearest ancestor that exists and is undamaged. Waits for the data.
    pub(in crate::terrain) fn block_toward(&self, key: Key) -> Result<Arc<Block>> {
        let mut block = self.cached_root()?;
        for level in 1..=key.level {
            let quadrant = key.ancestor(level).quadrant();
            if block.quadrants[quadrant].child.present().is_none() {
                break;
            }
            match self.cached_child(&block, quadrant) {
                Ok(child) => block = child,
                Err(error) if error.kind() == ErrorKind::Unavailable => return Err(error),
                // Damage is reported by the view or the query that needs the block.
                Err(_) => break,
            }
        }
        Ok(block)
    }

    fn cached(&self, key: Key) -> Option<Arc<Block>> {
        self.0.cache.read().block(key).map(|held| held.block.clone())
    }

    fn cached_root(&self) -> Result<Arc<Block>> {
        self.cached_or(Key::ROOT, || self.blocks().root())
    }

    fn cached_child(&self, parent: &Block, quadrant: usize) -> Result<Arc<Block>> {
        self.cached_or(parent.key.child(quadrant), || self.blocks().child(parent, quadrant))
    }

    /// The cached block at `key`, or else the result of `read`, which is then cached. Reading and digging craters
    /// happen outside the cache's lock.
    fn cached_or(&self, key: Key, read: impl FnOnce() -> Result<Arc<Block>>) -> Result<Arc<Block>> {
        if let Some(block) = self.cached(key) {
            return Ok(block);
        }
        let block = read()?;
        let mut held = QueryBlock::new(block.clone(), self.grid());
        let bowls = self.bowls();
        held.dig(&bowls);
        self.0.cache.write().insert(held, bowls.len());
        Ok(block)
    }
}
