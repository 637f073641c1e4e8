//! The part of a quadtree that is in memory, within a budget.
//!
//! A node stays while another depends on it, as each does on its parent. Of the rest, the least recently used leaves
//! first. A node keeps one slot while it stays, so a descent needs no hashing.

use std::num::NonZeroU32;
use std::ops::{Index, IndexMut};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use rustc_hash::FxHashMap;

use crate::database::Key;

/// A node's index in a [`Tree`], which does not change while the node stays in memory.
pub(crate) type Slot = u32;
/// The root's slot. The root is inserted first, and is never evicted.
pub(crate) const ROOT_SLOT: Slot = 0;

/// A prefetch does not evict a node that has been used within this many ticks: a second of frames.
const RECENT_TICKS: u64 = 60;
/// A search for nodes to evict lists up to one in this many of them, to spread its cost over that many evictions.
const CANDIDATE_SHARE: usize = 8;

/// A node's children and the tick of its last use, kept apart from the items so that a descent touches little memory.
#[derive(Default)]
struct Links {
    children: [Option<NonZeroU32>; 4],
    last_used: AtomicU64,
}

struct Node<T> {
    item: T,
    key: Key,
    bytes: usize,
    /// The nodes that cannot be evicted while this one stays: its parent, and up to two more.
    supports: [Option<Slot>; 3],
    dependents: u32,
}

pub(crate) struct Tree<T> {
    links: Vec<Links>,
    nodes: Vec<Option<Node<T>>>,
    free: Vec<Slot>,
    by_key: FxHashMap<Key, Slot>,
    bytes: usize,
    budget_bytes: usize,
    now: u64,
    evictions: u64,
    /// The eviction candidates from the last search, each as its tick of last use then and its slot. The least recently
    /// used is last.
    candidates: Vec<(u64, Slot)>,
}

impl<T> Tree<T> {
    pub fn new(budget_bytes: usize) -> Self {
        Self {
            links: Vec::new(),
            nodes: Vec::new(),
            free: Vec::new(),
            by_key: FxHashMap::default(),
            bytes: 0,
            budget_bytes,
            now: 0,
            evictions: 0,
            candidates: Vec::new(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.nodes.is_empty()
    }

    /// One more than the highest slot.
    pub fn slot_count(&self) -> usize {
        self.nodes.len()
    }

    pub fn budget_bytes(&self) -> usize {
        self.budget_bytes
    }

    pub fn find(&self, key: Key) -> Option<Slot> {
        self.by_key.get(&key).copied()
    }

    /// The item in a slot, or `None` if the slot is empty.
    pub fn get(&self, slot: Slot) -> Option<&T> {
        self.nodes.get(slot as usize)?.as_ref().map(|node| &node.item)
    }

    /// How many nodes have ever been evicted.
    pub fn evictions(&self) -> u64 {
        self.evictions
    }

    pub fn child(&self, slot: Slot, quadrant: usize) -> Option<Slot> {
        self.links[slot as usize].children[quadrant].map(NonZeroU32::get)
    }

    pub fn items_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.nodes.iter_mut().flatten().map(|node| &mut node.item)
    }

    /// Advances the LRU clock, as for a new frame. Nothing that has been used since the last tick is evicted.
    pub fn tick(&mut self) {
        self.now += 1;
    }

    /// Marks a node as used in this tick. Any thread may call it.
    pub fn touch(&self, slot: Slot) {
        let last_used = &self.links[slot as usize].last_used;
        // Writing only on a change keeps the cache line shared between cores.
        if last_used.load(Relaxed) != self.now {
            last_used.store(self.now, Relaxed);
        }
    }

    /// Adds an item that takes `bytes`, and returns its slot. Returns `None` if the key is already present or its
    /// parent is absent.
    pub fn insert(&mut self, key: Key, item: T, bytes: usize) -> Option<Slot> {
        if self.by_key.contains_key(&key) {
            return None;
        }
        let parent = match key.parent() {
            Some(parent) => Some(self.find(parent)?),
            None => None,
        };
        let slot = self.free.pop().unwrap_or_else(|| self.add_slot());
        self.nodes[slot as usize] = Some(Node { item, key, bytes, supports: [None; 3], dependents: 0 });
        self.by_key.insert(key, slot);
        self.bytes += bytes;
        self.touch(slot);
        if let Some(parent) = parent {
            self.links[parent as usize].children[key.quadrant()] = NonZeroU32::new(slot);
            self.depend(slot, parent);
        }
        Some(slot)
    }

    /// Keeps the node in `support` from being evicted for as long as the node in `slot` stays.
    pub fn depend(&mut self, slot: Slot, support: Slot) {
        let vacancy = self.node_mut(slot).supports.iter_mut().find(|support| support.is_none());
        *vacancy.expect("at most three supports") = Some(support);
        self.node_mut(support).dependents += 1;
    }

    /// Updates the size that is charged to the budget for an item that has grown or shrunk.
    pub fn set_bytes(&mut self, slot: Slot, bytes: usize) {
        let before = std::mem::replace(&mut self.node_mut(slot).bytes, bytes);
        self.bytes = self.bytes - before + bytes;
    }

    /// Evicts until `count` more items of `bytes_each` fit, or nothing more may go, and returns how many fit. The first
    /// `urgent` items are needed now, and the rest are prefetches. `evicted` is called with each evicted key.
    pub fn make_room(
        &mut self,
        count: usize,
        urgent: usize,
        bytes_each: usize,
        mut evicted: impl FnMut(&mut Self, Key),
    ) -> usize {
        loop {
            let room = self.budget_bytes.saturating_sub(self.bytes) / bytes_each;
            if room >= count {
                return room;
            }
            let spared_ticks = if room < urgent { 0 } else { RECENT_TICKS };
            match self.evict_one(self.now.saturating_sub(spared_ticks)) {
                Some(key) => evicted(self, key),
                None => return room,
            }
        }
    }

    /// Evicts until the tree is within its budget, or nothing more may go.
    pub fn trim(&mut self) {
        while self.bytes > self.budget_bytes && self.evict_one(self.now).is_some() {}
    }

    fn add_slot(&mut self) -> Slot {
        self.links.push(Links::default());
        self.nodes.push(None);
        self.nodes.len() as Slot - 1
    }

    fn node_mut(&mut self, slot: Slot) -> &mut Node<T> {
        self.nodes[slot as usize].as_mut().expect("a slot in use")
    }

    /// The tick of a node's last use, or `None` if the slot is empty, is the root's, or has nodes that depend on it.
    fn idle_since(&self, slot: Slot) -> Option<u64> {
        let node = self.nodes[slot as usize].as_ref()?;
        let is_free = slot != ROOT_SLOT && node.dependents == 0;
        is_free.then(|| self.links[slot as usize].last_used.load(Relaxed))
    }

    /// Evicts the least recently used node, if it was last used before the tick `unused_since`, and returns its key.
    fn evict_one(&mut self, unused_since: u64) -> Option<Key> {
        let mut victim = self.next_candidate(unused_since);
        if victim.is_none() {
            self.list_candidates(unused_since);
            victim = self.next_candidate(unused_since);
        }
        victim.map(|slot| self.remove(slot))
    }

    fn next_candidate(&mut self, unused_since: u64) -> Option<Slot> {
        while let Some((last_used, slot)) = self.candidates.pop() {
            if last_used < unused_since && self.idle_since(slot) == Some(last_used) {
                return Some(slot);
            }
        }
        None
    }

    fn list_candidates(&mut self, unused_since: u64) {
        for slot in 0..self.nodes.len() as Slot {
            if let Some(last_used) = self.idle_since(slot).filter(|&last_used| last_used < unused_since) {
                self.candidates.push((last_used, slot));
            }
        }
        self.candidates.sort_unstable();
        self.candidates.truncate(self.nodes.len().div_ceil(CANDIDATE_SHARE));
        self.candidates.reverse();
    }

    fn remove(&mut self, slot: Slot) -> Key {
        let node = self.nodes[slot as usize].take().expect("a slot in use");
        self.by_key.remove(&node.key);
        self.free.push(slot);
        self.evictions += 1;
        self.bytes -= node.bytes;
        if let Some(parent) = node.supports[0] {
            self.links[parent as usize].children[node.key.quadrant()] = None;
        }
        for support in node.supports.into_iter().flatten() {
            self.node_mut(support).dependents -= 1;
        }
        node.key
    }
}

impl<T> Index<Slot> for Tree<T> {
    type Output = T;

    fn index(&self, slot: Slot) -> &T {
        &self.nodes[slot as usize].as_ref().expect("a slot in use").item
    }
}

impl<T> IndexMut<Slot> for Tree<T> {
    fn index_mut(&mut self, slot: Slot) -> &mut T {
        &mut self.node_mut(slot).item
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A tree of the root and its four children, of ten bytes each, last used in the order of their quadrants.
    fn family(budget_bytes: usize) -> Tree<()> {
        let mut tree = Tree::new(budget_bytes);
        for key in [Key::ROOT].into_iter().chain((0..4).map(|quadrant| Key::ROOT.child(quadrant))) {
            tree.insert(key, (), 10).unwrap();
            tree.tick();
        }
        tree
    }

    fn evictions(tree: &mut Tree<()>, count: usize, urgent: usize) -> Vec<usize> {
        let mut quadrants = Vec::new();
        tree.make_room(count, urgent, 10, |_, key| quadrants.push(key.quadrant()));
        quadrants
    }

    #[test]
    fn the_least_recently_used_goes_first_but_not_before_what_depends_on_it() {
        let mut tree = family(50);
        let slots = [0, 1, 2, 3].map(|quadrant| tree.child(ROOT_SLOT, quadrant).unwrap());
        tree.depend(slots[2], slots[0]);
        tree.touch(slots[1]);
        assert_eq!(evictions(&mut tree, 9, 9), [2, 0, 3], "the root and what this frame uses stay");
        assert_eq!(tree.child(ROOT_SLOT, 2), None);
    }

    #[test]
    fn a_guess_spares_what_was_used_lately() {
        let mut tree = family(50);
        assert_eq!(evictions(&mut tree, 3, 1), [0]);
        for _ in 0..RECENT_TICKS {
            tree.tick();
        }
        assert_eq!(evictions(&mut tree, 3, 1), [1, 2]);
    }

    #[test]
    fn an_orphan_or_a_twin_is_not_taken() {
        let mut tree = family(99);
        assert_eq!(tree.insert(Key::ROOT.child(0), (), 1), None);
        assert_eq!(tree.insert(Key::ROOT.child(0).child(0).child(0), (), 1), None);
    }
}
