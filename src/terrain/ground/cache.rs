//! The blocks that are in memory for queries, with the craters dug into them.

use std::sync::Arc;

use glam::UVec2;

use super::query_block::{CELLS, QueryBlock, quadrant_of};
use crate::database::Key;
use crate::stream::{ROOT_SLOT, Slot, Tree};
use crate::terrain::CraterShape;

/// The smallest budget. It holds the deepest block and all its ancestors twice over, so a query can always finish.
const LEAST_BUDGET_BYTES: usize = 2 << 20;

/// The state of the child block under one quadrant of a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Child {
    /// The quadrant has no child, so the block itself is the full resolution there.
    None,
    Missing,
    Resident(Slot),
}

pub(super) struct Cache {
    tree: Tree<QueryBlock>,
    bowls: Arc<[CraterShape]>,
}

impl Cache {
    pub fn new(budget_bytes: usize) -> Self {
        Self { tree: Tree::new(budget_bytes.max(LEAST_BUDGET_BYTES)), bowls: Arc::default() }
    }

    pub fn bowls(&self) -> &Arc<[CraterShape]> {
        &self.bowls
    }

    pub fn root(&self) -> Option<Slot> {
        (!self.tree.is_empty()).then_some(ROOT_SLOT)
    }

    pub fn child(&self, slot: Slot, quadrant: usize) -> Child {
        match self.tree.child(slot, quadrant) {
            Some(child) => Child::Resident(child),
            None if self.tree[slot].has_child(quadrant) => Child::Missing,
            None => Child::None,
        }
    }

    /// The block in a slot, which is marked as recently used.
    pub fn visit(&self, slot: Slot) -> &QueryBlock {
        self.tree.touch(slot);
        &self.tree[slot]
    }

    pub fn block(&self, key: Key) -> Option<&QueryBlock> {
        self.tree.find(key).map(|slot| self.visit(slot))
    }

    /// The finest resident block over a cell of level `depth`, and the key of its child there if that has yet to be
    /// loaded. `None` until the root is resident.
    pub fn finest(&self, cell: UVec2, depth: u8) -> Option<(&QueryBlock, Option<Key>)> {
        let mut slot = self.root()?;
        let mut levels_left = u32::from(depth);
        loop {
            let quadrant = quadrant_of((cell >> levels_left) % CELLS);
            let Some(child) = self.tree.child(slot, quadrant) else {
                let block = self.visit(slot);
                return Some((block, block.has_child(quadrant).then(|| block.key.child(quadrant))));
            };
            slot = child;
            levels_left -= 1;
        }
    }

    /// Adds a block, unless it is already present or its parent is absent. The caller has dug the first `bowls_dug`
    /// bowls into it, and any newer ones are dug here.
    pub fn insert(&mut self, mut block: QueryBlock, bowls_dug: usize) {
        block.dig(&self.bowls[bowls_dug..]);
        let bytes = block.bytes();
        // Queries have no frames, so each load advances the LRU clock.
        self.tree.tick();
        self.tree.insert(block.key, block, bytes);
        self.tree.trim();
    }

    pub fn dig(&mut self, bowl: CraterShape) {
        self.bowls = self.bowls.iter().copied().chain([bowl]).collect();
        let mut pending = Vec::from_iter(self.root());
        while let Some(slot) = pending.pop() {
            if self.tree[slot].is_touched_by(&bowl) {
                self.tree[slot].dig(&[bowl]);
                self.tree.set_bytes(slot, self.tree[slot].bytes());
                pending.extend((0..4).filter_map(|quadrant| self.tree.child(slot, quadrant)));
            }
        }
        self.tree.tick();
        self.tree.trim();
    }
}
