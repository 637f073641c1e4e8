//! The one place where blocks are read. The mesh, the queries and the shadows all need blocks, and a block that any of
//! these holds or is reading is shared, not read again.
//!
//! Only weak references are kept here: each holder counts the blocks that it holds against its own budget.

use std::sync::{Arc, Weak};

use parking_lot::Mutex;
use rustc_hash::FxHashMap;

use crate::Result;
use crate::database::{Block, Database, Key};

/// A weak reference to one block. It is locked while the block is being read, so a second reader waits and shares it.
type Entry = Arc<Mutex<Weak<Block>>>;

pub(crate) struct Blocks {
    database: Database,
    index: Mutex<BlockIndex>,
}

#[derive(Default)]
struct BlockIndex {
    entries: FxHashMap<Key, Entry>,
    /// How many entries remained after dead ones were last swept out. The next sweep comes when there are twice as
    /// many.
    swept_count: usize,
}

impl Blocks {
    pub fn new(database: &Database) -> Self {
        Self { database: database.clone(), index: Mutex::default() }
    }

    pub fn database(&self) -> &Database {
        &self.database
    }

    pub fn root(&self) -> Result<Arc<Block>> {
        self.share(Key::ROOT, || self.database.read_root_block())
    }

    /// The child block in a quadrant that has one. Blocks the thread to read it, unless it is already in memory.
    pub fn child(&self, parent: &Block, quadrant: usize) -> Result<Arc<Block>> {
        self.share(parent.key.child(quadrant), || self.database.read_child_block(parent, quadrant))
    }

    fn share(&self, key: Key, read: impl FnOnce() -> Result<Block>) -> Result<Arc<Block>> {
        let entry = self.index.lock().entry(key);
        let mut held = entry.lock();
        if let Some(block) = held.upgrade() {
            return Ok(block);
        }
        let block = Arc::new(read()?);
        *held = Arc::downgrade(&block);
        Ok(block)
    }
}

impl BlockIndex {
    fn entry(&mut self, key: Key) -> Entry {
        if self.entries.len() > 2 * self.swept_count {
            // No other thread holds an entry whose count is one, so locking that entry cannot block.
            self.entries.retain(|_, entry| Arc::strong_count(entry) > 1 || entry.lock().strong_count() > 0);
            self.swept_count = self.entries.len();
        }
        self.entries.entry(key).or_default().clone()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_block_is_shared_while_anybody_holds_it_and_no_longer() {
        let folder = tempfile::tempdir().unwrap();
        let ramp = crate::Heightmap::from_fn([129, 129], |x, y| (x * y % 7) as f32);
        let blocks = Blocks::new(&ramp.write(folder.path().join("t.rdg")).unwrap());
        let root = blocks.root().unwrap();
        let child = blocks.child(&root, 0).unwrap();
        assert!(Arc::ptr_eq(&child, &blocks.child(&root, 0).unwrap()));
        let watcher = Arc::downgrade(&child);
        drop(child);
        assert!(watcher.upgrade().is_none());
    }
}
