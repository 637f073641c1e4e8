//! The block pass: walk the quadtree, cull, and descend quadrant by quadrant. A parent draws whatever its children do
//! not, so no vertex is ever forced on.

use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use parking_lot::Mutex;

use super::criterion::{Descent, quadrants};
use super::prefetch::prefetch;
use crate::geo::{Frustum, Horizon};
use crate::stream::{LoadRequest, ROOT_SLOT};
use crate::terrain::Residency;

/// Subtrees fewer levels deep than this are not worth handing to another thread.
const FORK_DEPTH: u8 = 3;

/// A block to draw. Packed so that threads can append one atomically, and so that sorting puts the nearest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct SelectedBlock(u64);

impl SelectedBlock {
    fn new(distance_sq: f64, slot: u32, drawn: u8) -> Self {
        Self(u64::from((distance_sq as f32).to_bits()) << 32 | u64::from(slot) << 4 | u64::from(drawn))
    }

    /// The distance from the eye to the centre of the nearest quadrant that the block draws. Infinite if it draws none.
    pub fn distance_m(self) -> f64 {
        f32::from_bits((self.0 >> 32) as u32).sqrt().into()
    }

    pub fn slot(self) -> u32 {
        self.0 as u32 >> 4
    }

    /// A bit for each quadrant that the block draws itself, rather than leaving to a child.
    pub fn drawn(self) -> u8 {
        self.0 as u8 & 0b1111
    }
}

#[derive(Default)]
pub(super) struct BlockPass {
    found: Vec<AtomicU64>,
    /// The blocks to draw, nearest first.
    pub selected: Vec<SelectedBlock>,
    /// The serial number of each block in `selected`.
    pub serials: Vec<u64>,
    /// Requests for the blocks in view that the criterion needs and that are not yet admitted, sorted by key.
    pub missing: Vec<LoadRequest>,
    /// Whether the grid wraps round the earth.
    pub wraps: bool,
}

struct QuadtreeWalk<'a, C> {
    residency: &'a Residency,
    criterion: &'a C,
    frustum: &'a Frustum,
    horizon: Option<Horizon>,
    forks: bool,
    found: &'a [AtomicU64],
    count: AtomicUsize,
    missing: Mutex<&'a mut Vec<LoadRequest>>,
}

impl BlockPass {
    /// Selects the blocks to draw. With `forks`, deep subtrees are walked on rayon's threads.
    pub fn run(&mut self, residency: &Residency, criterion: &impl Descent, frustum: &Frustum, forks: bool) {
        self.found.resize_with(residency.slot_count(), AtomicU64::default);
        self.missing.clear();
        self.wraps = residency.database().grid().wraps;
        let walk = QuadtreeWalk {
            residency,
            criterion,
            frustum,
            horizon: frustum.horizon(residency.database().surface(), residency.lowest_m() - 1.0),
            forks,
            found: &self.found,
            count: AtomicUsize::new(0),
            missing: Mutex::new(&mut self.missing),
        };
        walk.visit(ROOT_SLOT, Frustum::ALL_PLANES);
        self.selected.clear();
        self.selected
            .extend(self.found[..walk.count.into_inner()].iter().map(|entry| SelectedBlock(entry.load(Relaxed))));
        self.selected.sort_unstable();
        self.serials.clear();
        self.serials.extend(self.selected.iter().map(|selected| residency.node(selected.slot()).block.serial));
        self.missing.sort_unstable_by_key(|want| want.key);
    }

    /// Prefetches into the CPU's cache the blocks that the last run selected, since the next run will read much the
    /// same.
    pub fn prefetch(&self, residency: &Residency, with_classes: bool) {
        for node in self.selected.iter().filter_map(|selected| residency.get(selected.slot())) {
            prefetch(&node.block.quarters);
            if with_classes {
                prefetch(&node.block.table.classes);
            }
        }
    }

    /// Marks the selected blocks as used, as running the pass again would, to keep them from eviction.
    pub fn touch(&self, residency: &Residency) {
        for selected in &self.selected {
            residency.touch(selected.slot());
        }
    }
}

impl<C: Descent> QuadtreeWalk<'_, C> {
    fn visit(&self, slot: u32, planes: u8) {
        let node = self.residency.node(slot);
        self.residency.touch(slot);
        let mut visible = 0;
        let mut child_planes = [0; 4];
        for (quadrant, quarter) in node.block.quarters.iter().enumerate().filter(|(_, quarter)| quarter.is_terrain) {
            if let Some(planes) = self.frustum.clip(&quarter.bounds, planes)
                && !self.horizon.is_some_and(|horizon| horizon.hides(&quarter.bounds))
            {
                visible |= 1 << quadrant;
                child_planes[quadrant] = planes;
            }
        }
        let visible = self.criterion.keep(node, visible);

        let distance_sq =
            |quadrant: usize| node.block.quarters[quadrant].bounds.centre.distance_squared(self.frustum.eye);
        let mut drawn = visible;
        let mut children = [(0, 0); 4];
        let mut count = 0;
        for quadrant in quadrants(self.criterion.descend(node, visible)) {
            if let Some(child) = node.children[quadrant] {
                prefetch(&self.residency.node(child).block.quarters);
                drawn &= !(1 << quadrant);
                children[count] = (child, child_planes[quadrant]);
                count += 1;
            } else {
                let priority = (node.block.quarters[quadrant].bounds.radius() / distance_sq(quadrant).sqrt()) as f32;
                self.missing.lock().push(LoadRequest { key: node.key.child(quadrant), priority });
            }
        }
        // With no quadrant of its own, a block may still hold a triangle that spans two.
        if count < 4 {
            let nearest_sq = quadrants(drawn).map(distance_sq).fold(f64::MAX, f64::min);
            self.found[self.count.fetch_add(1, Relaxed)].store(SelectedBlock::new(nearest_sq, slot, drawn).0, Relaxed);
        }
        let is_deep = node.key.level + FORK_DEPTH < self.residency.database().grid().depth;
        self.visit_all(&children[..count], self.forks && is_deep);
    }

    fn visit_all(&self, children: &[(u32, u8)], fork: bool) {
        if fork && children.len() > 1 {
            let (first, second) = children.split_at(children.len() / 2);
            rayon::join(|| self.visit_all(first, fork), || self.visit_all(second, fork));
        } else {
            for &(slot, planes) in children.iter() {
                self.visit(slot, planes);
            }
        }
    }
}
