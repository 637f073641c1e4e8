//! Casts rays against the finest meshes of a tree, through a cache that has nothing to do with what is drawn.

use std::sync::Arc;

use glam::DVec3;
use parking_lot::Mutex;
use rustc_hash::FxHashMap;

use super::notices::Notices;
use super::tile::{Content, Purpose, Tile, TileId};
use crate::Result;

/// A model's BVH takes about as much memory again as the model.
const BVH_FACTOR: usize = 2;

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
        let entry = state.entries.get_mut(&tile.id)?;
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
        let entry = state.entries.entry(tile.id).or_insert_with(|| {
            state.bytes += bytes;
            Entry { content, bytes, last_used: state.clock }
        });
        Ok(entry.content.clone())
    }

    /// Casts the ray `from + t * along` against a tree. On a hit within `reach`, shortens `reach` to the nearest, and
    /// returns the normal there. The call waits for the tiles that it needs.
    pub fn meet(&self, tile: &Tile, ray: [DVec3; 2], reach: &mut f64) -> Result<Option<DVec3>> {
        let content = if tile.is_coarse() { self.empty.clone() } else { self.content(tile)? };
        let mut normal = content.batches.iter().fold(None, |normal, batch| batch.meet(ray, reach).or(normal));
        let children = content.children.iter().chain(&tile.children);
        let mut met = Vec::from_iter(children.filter_map(|child| Some((child.bounds.entry(ray, *reach)?, child))));
        met.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        for (entry_t, child) in met {
            if entry_t <= *reach {
                normal = self.meet(child, ray, reach)?.or(normal);
            }
        }
        Ok(normal)
    }

    /// Whether a tree has geometry near the segment from `from` to `from + along`. `content_of` gives a tile's content,
    /// and an error from it ends the search.
    pub fn has_geometry_along<E>(
        &self,
        tile: &Tile,
        ray: [DVec3; 2],
        content_of: &impl Fn(&Tile) -> Result<Arc<Content>, E>,
    ) -> Result<bool, E> {
        if tile.bounds.entry(ray, 1.0).is_none() {
            return Ok(false);
        }
        let content = if tile.is_coarse() { self.empty.clone() } else { content_of(tile)? };
        let mut has_any = content.batches.iter().any(|batch| batch.bounds.entry(ray, 1.0).is_some());
        for child in content.children.iter().chain(&tile.children) {
            has_any |= self.has_geometry_along(child, ray, content_of)?;
        }
        Ok(has_any)
    }

    /// As [`RayCache::has_geometry_along`], from the cache alone. The error is the id of a tile that is missing.
    pub fn has_geometry_now(&self, tile: &Tile, ray: [DVec3; 2]) -> Result<bool, TileId> {
        self.has_geometry_along(tile, ray, &|tile| self.cached(tile).ok_or(tile.id))
    }
}

impl CacheState {
    fn evict_down_to(&mut self, bytes: usize) {
        let mut by_age = Vec::from_iter(self.entries.iter().map(|(&id, entry)| (entry.last_used, id)));
        by_age.sort_unstable_by_key(|&(last_used, _)| last_used);
        for (_, id) in by_age {
            if self.bytes > bytes {
                self.bytes -= self.entries.remove(&id).map_or(0, |entry| entry.bytes);
            }
        }
    }
}
