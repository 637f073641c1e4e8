//! Casts rays against the finest meshes of a tree, through a cache that has nothing to do with what is drawn.

use std::sync::Arc;

use glam::DVec3;
use parking_lot::Mutex;
use rustc_hash::FxHashMap;

use super::notices::Notices;
use super::tile::{Content, Purpose, Tile, TileId};
use crate::{Error, Result};

/// A model's BVH takes about as much memory again as the model.
const BVH_FACTOR: usize = 2;
/// This many of the latest entries are never evicted, so that all which one query needs can be there at once.
const SPARED_ENTRIES: usize = 8;
/// The most tiles that one ray may pass through. External tilesets that each name the next twice would make billions.
const MAX_TILES_MET: usize = 100_000;

pub(super) struct RayCache {
    notices: Arc<Notices>,
    budget_bytes: usize,
    empty: Arc<Content>,
    state: Mutex<CacheState>,
}

#[derive(Default)]
struct CacheState {
    entries: FxHashMap<TileId, Entry>,
    bytes: usize,
    /// Counts look-ups, to tell which entry was used longest ago.
    clock: u64,
}

struct Entry {
    content: Arc<Content>,
    bytes: usize,
    last_used: u64,
}

impl RayCache {
    pub fn new(notices: &Arc<Notices>, budget_bytes: usize) -> Self {
        Self { notices: notices.clone(), budget_bytes, empty: Arc::default(), state: Mutex::default() }
    }

    /// A tile's content, if that needs no loading.
    fn cached(&self, tile: &Tile) -> Option<Arc<Content>> {
        if tile.source.is_none() {
            return Some(self.empty.clone());
        }
        let state = &mut *self.state.lock();
        let entry = state.entries.get_mut(&tile.id).filter(|entry| !entry.content.is_due_for_retry())?;
        state.clock += 1;
        entry.last_used = state.clock;
        Some(entry.content.clone())
    }

    /// A tile's content. If it is missing, it is loaded outside the lock, so other queries carry on.
    pub fn content(&self, tile: &Tile) -> Result<Arc<Content>> {
        if let Some(content) = self.cached(tile) {
            return Ok(content);
        }
        let content = Arc::new(tile.load(Purpose::Rays, &self.notices)?);
        // A model that many tiles share is counted against each by its share.
        let share_of = |model: &Arc<crate::Model>| BVH_FACTOR * model.bytes() / Arc::strong_count(model);
        let bytes = content.own_bytes() + content.batches.iter().map(|batch| share_of(&batch.model)).sum::<usize>();
        let state = &mut *self.state.lock();
        if state.bytes + bytes > self.budget_bytes {
            state.evict_down_to((self.budget_bytes * 3 / 4).saturating_sub(bytes));
        }
        state.bytes += bytes;
        let replaced = state.entries.insert(tile.id, Entry { content: content.clone(), bytes, last_used: state.clock });
        state.bytes -= replaced.map_or(0, |entry| entry.bytes);
        Ok(content)
    }

    /// Casts the ray `from + t * along` against a tree. On a hit within `reach`, shortens `reach` to the nearest, and
    /// returns the normal there. The call waits for the tiles that it needs.
    pub fn meet(&self, root: &Arc<Tile>, ray: [DVec3; 2], reach: &mut f64) -> Result<Option<DVec3>> {
        let mut normal = None;
        let mut meet = |content: &Content, reach: &mut f64| {
            content.batches.iter().for_each(|batch| normal = batch.meet(ray, reach).or(normal));
        };
        if self.walk(root, ray, reach, |tile| self.content(tile), &mut meet)? {
            return Ok(normal);
        }
        Err(Error::input(format!("a line of sight passes through over {MAX_TILES_MET} tiles of one tileset")))
    }

    /// Visits the finest content along a ray, roughly nearest first. The visitor may shorten `reach`. `content_of` gives a
    /// tile's content, and an error from it ends the walk. Returns false if there were too many tiles to finish.
    fn walk<E>(
        &self,
        root: &Arc<Tile>,
        ray: [DVec3; 2],
        reach: &mut f64,
        content_of: impl Fn(&Tile) -> Result<Arc<Content>, E>,
        visit: &mut impl FnMut(&Content, &mut f64),
    ) -> Result<bool, E> {
        let met = |tile: &Arc<Tile>, reach: f64| Some((tile.bounds.entry(ray, reach)?, tile.clone()));
        let mut waiting = Vec::from_iter(met(root, *reach));
        for _ in 0..MAX_TILES_MET {
            let Some((entry_t, tile)) = waiting.pop() else { return Ok(true) };
            if entry_t <= *reach {
                let content = if tile.is_coarse() { self.empty.clone() } else { content_of(&tile)? };
                visit(&content, reach);
                let first = waiting.len();
                waiting.extend(content.children.iter().chain(&tile.children).filter_map(|child| met(child, *reach)));
                waiting[first..].sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
            }
        }
        Ok(false)
    }

    /// Loads the finest tiles of a tree along the segment from `from` to `from + along`.
    pub fn load_along(&self, root: &Arc<Tile>, ray: [DVec3; 2]) -> Result<()> {
        self.walk(root, ray, &mut 1.0, |tile| self.content(tile), &mut |_, _| ()).map(drop)
    }

    /// Whether a tree has geometry near the segment from `from` to `from + along`. The error is the id of a tile that is
    /// not in the cache.
    pub fn has_geometry_now(&self, root: &Arc<Tile>, ray: [DVec3; 2]) -> Result<bool, TileId> {
        let mut has_any = false;
        let mut look = |content: &Content, _: &mut f64| {
            has_any |= content.batches.iter().any(|batch| batch.bounds.entry(ray, 1.0).is_some());
        };
        let is_finished = self.walk(root, ray, &mut 1.0, |tile| self.cached(tile).ok_or(tile.id), &mut look)?;
        Ok(is_finished && has_any)
    }
}

impl CacheState {
    fn evict_down_to(&mut self, bytes: usize) {
        let mut by_age = Vec::from_iter(self.entries.iter().map(|(&id, entry)| (entry.last_used, id)));
        by_age.sort_unstable_by_key(|&(last_used, _)| last_used);
        by_age.truncate(by_age.len().saturating_sub(SPARED_ENTRIES));
        for (_, id) in by_age {
            if self.bytes > bytes {
                self.bytes -= self.entries.remove(&id).map_or(0, |entry| entry.bytes);
            }
        }
    }
}
