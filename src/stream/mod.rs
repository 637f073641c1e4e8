//! The parts that all streaming shares: an LRU quadtree that keeps to a memory budget, and a loader that fills it.
//!
//! There is one rule for what leaves memory, in [`Tree`], and one for trying a failed load again, in [`Loader`]. Each
//! kind of data has its own loader threads, so that a slow page never holds up a height.

mod loader;
mod tree;

pub(crate) use loader::{Job, Loader, Requests};
pub(crate) use tree::{ROOT_SLOT, Slot, Tree};

use crate::database::Key;

/// What names a thing to load. For a database's blocks, pages and tiles it is their [`Key`].
pub(crate) trait LoadKey: Copy + Default + Eq + std::hash::Hash + Send + 'static {}

impl LoadKey for Key {}

/// A request to load a block, page or tile that a view lacks.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LoadRequest<K = Key> {
    pub key: K,
    /// Requests of higher priority load first. For data that a view needs now, the priority is roughly the angle that
    /// it subtends, in radians. Prefetches are negative.
    pub priority: f32,
}

impl<K> LoadRequest<K> {
    /// This request as a prefetch. Its priority becomes negative, so it loads after everything that is needed now.
    pub fn expected(self) -> Self {
        Self { priority: -self.priority.recip(), ..self }
    }

    pub fn is_guess(&self) -> bool {
        self.priority < 0.0
    }
}
