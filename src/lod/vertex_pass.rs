//! The vertex pass: for each block, find the active vertices and, if they have changed, write its mesh into the ring.

use std::cell::RefCell;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use parking_lot::Mutex;
use rayon::prelude::*;
use tracing::info_span;

use super::Mask;
use super::block_pass::{BlockPass, SelectedBlock};
use super::criterion::Criterion;
use super::early::{ReferenceEyes, StagedRemesh};
use super::prefetch::prefetch;
use super::ring::RingFrame;
use super::triangulate::Triangulator;
use crate::database::{Key, Side, is_finest, post_at, sides_of};
use crate::terrain::{ALWAYS_DRAWN_MASK, FIRST_SIDE_MIDPOINT, Node, Residency, Vertex};

/// The most blocks in a rayon job. A block costs anything from 0.2 to 20 µs, so longer jobs leave a thread idle.
const GRAIN: usize = 4;
/// The fewest triangles to rewrite for which rayon's threads are woken. Less work is done sooner on one thread: a
/// sleeping worker is slow to wake, and holds up the frame if it then loses its core.
const LEAST_SHARED_TRIANGLES: u32 = 100_000;
/// About how many triangles of a [`StagedRemesh`] are written in one frame.
const DRAFT_TRIANGLES: u32 = 24_000;
/// For each side of a block (west, east, south, north), a mask of the two quadrants that touch the side's midpoint.
const BESIDE_MIDPOINTS: [u8; 4] = [0b0101, 0b1010, 0b0011, 0b1100];

/// One block's mesh in the ring.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct BlockMesh {
    pub key: Key,
    /// The offset of the mesh's vertices in the ring's memory, in vertices. Its triangles follow them, as 16-bit
    /// indices.
    pub offset: u32,
    pub vertices: u32,
    pub triangles: u32,
    /// The mesh's position in the ring, which unlike `offset` never wraps.
    position: u64,
    /// How far the finest vertices on each side of the block have faded in, out of 255.
    pub side_arrival: [u8; 4],
    /// How far the finest vertices inside the block have faded in, out of 255.
    pub arrival: u8,
}

impl BlockMesh {
    /// The offset of the mesh's triangles in the ring's memory, in 16-bit indices.
    pub fn first_index(&self) -> u32 {
        (self.offset + self.vertices) * (size_of::<Vertex>() / size_of::<u16>()) as u32
    }

    /// The mesh's vertices and triangles, read from the ring's memory.
    pub(super) fn read<'a>(&self, ring: &'a [Vertex]) -> (&'a [Vertex], &'a [[u16; 3]]) {
        let (vertices, rest) = ring[self.offset as usize..].split_at(self.vertices as usize);
        (vertices, &bytemuck::cast_slice(rest)[..self.triangles as usize])
    }
}

/// What the vertex pass keeps from frame to frame for the block in one slot.
#[repr(C)]
struct BlockMeshCache {
    tested: TestInputs,
    written: WrittenMesh,
    /// The active vertices of the error classes that have been tested from reference eyes.
    active: Mask,
}

/// The inputs of a block's last test from reference eyes. While they are unchanged, its mesh can be reused.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct TestInputs {
    serial: u64,
    moves: u64,
    classes: u32,
    drawn: u8,
    locked_sides: u8,
}

/// The mesh that was last written to the ring for a block, and the vertex mask that it was made from.
#[repr(C)]
struct WrittenMesh {
    serial: u64,
    drawn: u8,
    position: u64,
    vertices: u32,
    triangles: u32,
    words: usize,
    mask: Mask,
}

/// Which blocks and error classes a vertex pass from reference eyes has to look at.
pub(super) struct EarlyPassScope<'a> {
    /// For each selected block, a bit for each error class that may have an active vertex.
    pub live: &'a [u32],
    /// A bit for each error class whose reference eye has just moved.
    pub moved: u32,
    /// Whether the selection of blocks is new, so that every block must be checked.
    pub is_new: bool,
    /// How many blocks at the start of the selection a draft has already written.
    pub drafted: usize,
}

#[derive(Default)]
pub(super) struct VertexPass {
    /// The state kept for each slot of the residency. Each is boxed, so that growing the list moves little.
    #[expect(clippy::vec_box)]
    kept: Vec<Box<Mutex<BlockMeshCache>>>,
    /// The mesh of each selected block, nearest first.
    pub meshes: Vec<BlockMesh>,
    /// The number of vertices tested since this count was last taken for the statistics.
    pub tests: AtomicUsize,
    /// The oldest ring position of any mesh in `meshes`.
    oldest: u64,
    is_fading: bool,
}

thread_local! {
    static TRIANGULATOR: RefCell<Box<Triangulator>> = RefCell::new(Triangulator::new());
}

impl VertexPass {
    /// Whether the last frame's meshes can be drawn again as they are.
    pub fn is_kept(&self, ring: &RingFrame<'_>) -> bool {
        self.meshes.is_empty() || ring.keeps(self.oldest)
    }

    /// Tests the vertices of every selected block from the real eye, and writes the meshes that have changed.
    pub fn run(&mut self, residency: &Residency, criterion: &impl Criterion, blocks: &BlockPass, ring: &RingFrame<'_>) {
        self.make_room(residency, blocks);
        let refine = |(mesh, &selected): (&mut BlockMesh, &SelectedBlock)| {
            let node = residency.node(selected.slot());
            let mut mask: Mask = [0; _];
            self.tests.fetch_add(criterion.activate(node, selected.drawn(), &mut mask), Relaxed);
            let mask = restrict(node, selected.drawn(), locked_sides(node.key, blocks), &mut mask);
            let mut kept = self.kept[selected.slot() as usize].lock();
            kept.tested = TestInputs::default();
            kept.written.update(node, selected.drawn(), mask, ring);
            *mesh = kept.written.mesh(node.key, ring);
        };
        self.meshes.par_iter_mut().zip(&blocks.selected).with_max_len(GRAIN).for_each(refine);
        self.find_oldest();
    }

    /// Updates the meshes from the reference eyes. Each block tests only the error classes that are new to it, or whose
    /// reference eyes have moved since it was last tested.
    pub fn run_early(
        &mut self,
        residency: &Residency,
        references: &ReferenceEyes,
        blocks: &BlockPass,
        scope: &EarlyPassScope<'_>,
        ring: &RingFrame<'_>,
    ) {
        // The last frame's meshes estimate the work, even for a new selection, which is much like the last.
        let affected =
            self.meshes.iter().zip(scope.live).skip(scope.drafted).filter(|&(_, live)| live & scope.moved != 0);
        let is_worth_sharing = affected.map(|(mesh, _)| mesh.triangles).sum::<u32>() > LEAST_SHARED_TRIANGLES;
        self.make_room(residency, blocks);
        let refine = |(number, mesh): (usize, &mut BlockMesh)| {
            let live = scope.live[number];
            if !scope.is_new && live & scope.moved == 0 && ring.keeps(mesh.position) {
                return;
            }
            let selected = blocks.selected[number];
            let node = residency.node(selected.slot());
            if let Some(next) = blocks.selected.get(number + 1) {
                prefetch_block(
                    residency.node(next.slot()),
                    &self.kept[next.slot() as usize],
                    scope.live[number + 1] & scope.moved != 0,
                );
            }
            let wanted = TestInputs::wanted(node, number, live, references, blocks);
            let mut kept = self.kept[selected.slot() as usize].lock();
            self.tests.fetch_add(kept.update(node, wanted, references, ring), Relaxed);
            *mesh = kept.written.mesh(node.key, ring);
        };
        if is_worth_sharing {
            self.meshes.par_iter_mut().enumerate().with_max_len(GRAIN).for_each(refine);
        } else {
            self.meshes.iter_mut().enumerate().for_each(refine);
        }
        self.find_oldest();
    }

    /// Writes a few more of a draft's blocks to the ring, without changing the meshes on show. Returns whether the
    /// draft is finished.
    pub fn draft(
        &mut self,
        residency: &Residency,
        references: &ReferenceEyes,
        blocks: &BlockPass,
        live: &[u32],
        draft: &mut StagedRemesh,
        ring: &RingFrame<'_>,
    ) -> bool {
        let mut triangles = 0;
        for number in (draft.next_block..live.len()).filter(|&number| live[number] & draft.class_bit != 0) {
            if triangles >= DRAFT_TRIANGLES {
                draft.next_block = number;
                return false;
            }
            let slot = blocks.selected[number].slot();
            let node = residency.node(slot);
            let wanted = TestInputs::wanted(node, number, live[number], references, blocks);
            *self.tests.get_mut() += self.kept[slot as usize].get_mut().update(node, wanted, references, ring);
            triangles += self.meshes[number].triangles;
        }
        draft.next_block = live.len();
        true
    }

    /// Updates each mesh with how far its block has faded in.
    pub fn fade(&mut self, residency: &Residency, blocks: &BlockPass) {
        if self.is_fading || residency.is_fading() {
            for (mesh, selected) in self.meshes.iter_mut().zip(&blocks.selected) {
                (mesh.arrival, mesh.side_arrival) = arrivals(residency, residency.node(selected.slot()));
            }
        }
        self.is_fading = residency.is_fading();
    }

    fn make_room(&mut self, residency: &Residency, blocks: &BlockPass) {
        let empty = || {
            let written =
                WrittenMesh { serial: 0, drawn: 0, position: 0, vertices: 0, triangles: 0, words: 0, mask: [0; _] };
            Box::new(Mutex::new(BlockMeshCache { tested: TestInputs::default(), written, active: [0; _] }))
        };
        self.kept.resize_with(residency.slot_count(), empty);
        self.meshes.resize(blocks.selected.len(), BlockMesh::default());
    }

    fn find_oldest(&mut self) {
        self.oldest = self.meshes.iter().map(|mesh| mesh.position).min().unwrap_or_default();
    }
}

/// Prefetches what is sure to be read of a block: its vertex table if it will be `tested`, and otherwise only its node.
fn prefetch_block(node: &Node, kept: &Mutex<BlockMeshCache>, tested: bool) {
    if tested {
        prefetch(kept);
        prefetch(&node.block.table.classes);
        prefetch(&node.block.table.groups);
    } else {
        prefetch(node);
    }
}

impl TestInputs {
    /// The inputs that the block at index `number` of the selection must be tested with now.
    fn wanted(node: &Node, number: usize, classes: u32, references: &ReferenceEyes, blocks: &BlockPass) -> Self {
        Self {
            serial: blocks.serials[number],
            moves: references.moves(),
            classes,
            drawn: blocks.selected[number].drawn(),
            locked_sides: locked_sides(node.key, blocks),
        }
    }
}

impl BlockMeshCache {
    /// Tests the block's stale error classes, and rewrites its mesh if need be. Returns how many vertices it tested.
    fn update(&mut self, node: &Node, wanted: TestInputs, references: &ReferenceEyes, ring: &RingFrame<'_>) -> usize {
        let before = std::mem::replace(&mut self.tested, wanted);
        let has_lost_a_class = before.classes & !wanted.classes != 0;
        let stale = if before.serial != wanted.serial || has_lost_a_class {
            self.active = [0; _];
            wanted.classes
        } else {
            wanted.classes & !before.classes | references.moved_since(before.moves, wanted.classes)
        };
        let is_unchanged = stale == 0 && TestInputs { moves: wanted.moves, ..before } == wanted;
        if is_unchanged && ring.keeps(self.written.position) {
            return 0;
        }
        let tests = references.activate(&node.block.table, stale, &mut self.active);
        let mut mask = self.active;
        // Force on each side midpoint that no drawn quadrant touches, since it may not have been tested. Left off, it
        // would make this block draw the triangle that spans that side.
        for (beside, bit) in BESIDE_MIDPOINTS.into_iter().zip(FIRST_SIDE_MIDPOINT..) {
            mask[0] |= u64::from(wanted.drawn & beside == 0) << bit;
        }
        let mask = restrict(node, wanted.drawn, wanted.locked_sides, &mut mask);
        self.written.update(node, wanted.drawn, mask, ring);
        tests
    }
}

impl WrittenMesh {
    fn update(&mut self, node: &Node, drawn: u8, mask: &[u64], ring: &RingFrame<'_>) {
        let is_unchanged = self.serial == node.block.serial && self.drawn == drawn && self.mask[..self.words] == *mask;
        if !(is_unchanged && ring.keeps(self.position)) {
            TRIANGULATOR.with_borrow_mut(|triangulator| self.write(node, drawn, mask, triangulator, ring));
        }
    }

    fn mesh(&self, key: Key, ring: &RingFrame<'_>) -> BlockMesh {
        BlockMesh {
            key,
            offset: ring.offset(self.position),
            vertices: self.vertices,
            triangles: self.triangles,
            position: self.position,
            side_arrival: [u8::MAX; 4],
            arrival: u8::MAX,
        }
    }

    fn write(&mut self, node: &Node, drawn: u8, mask: &[u64], triangulator: &mut Triangulator, ring: &RingFrame<'_>) {
        let _span = info_span!("triangulate a block").entered();
        // A vertex adds at most two triangles, and two triangles take the room of one vertex.
        let vertices: usize = mask.iter().map(|word| word.count_ones() as usize).sum();
        let Some((position, memory)) = ring.claim(2 * vertices) else { return };
        for (word, vertices) in mask.iter().zip(node.block.table.vertices.chunks(64)) {
            if word.count_ones() > 4 {
                prefetch(vertices);
            }
        }
        let (vertex_memory, index_memory) = memory.split_at_mut(vertices);
        triangulator.add_vertices(&node.block.table.vertices, mask, vertex_memory);
        let triangles = triangulator.find_triangles(drawn);
        triangulator.write_triangles(bytemuck::cast_slice_mut(index_memory));
        self.mask[..mask.len()].copy_from_slice(mask);
        self.serial = node.block.serial;
        self.drawn = drawn;
        self.position = position;
        self.words = mask.len();
        self.vertices = vertices as u32;
        self.triangles = triangles as u32;
    }
}

/// A bit for each side of a block that faces a block which is in view but not loaded. The finest vertices on such a
/// side are kept off, as by the *locked* bit of Lindstrom et al. (1996).
fn locked_sides(key: Key, blocks: &BlockPass) -> u8 {
    let missing = &blocks.missing;
    if missing.is_empty() {
        return 0;
    }
    let is_missing = |neighbour: Key| missing.binary_search_by_key(&neighbour, |want| want.key).is_ok();
    Side::ALL.into_iter().filter(|&side| key.neighbour(side, blocks.wraps).is_some_and(is_missing)).map(Side::bit).sum()
}

/// Restricts `mask` to the vertices that the `drawn` quadrants use, less the finest vertices on `locked_sides`. Returns
/// the mask's words up to the last that is not zero.
fn restrict<'a>(node: &Node, drawn: u8, locked_sides: u8, mask: &'a mut Mask) -> &'a [u64] {
    let table = &node.block.table;
    let used = |mask: &[u64]| mask.iter().rposition(|&word| word != 0).map_or(0, |last| last + 1);
    mask[0] |= ALWAYS_DRAWN_MASK;
    let words = used(mask);
    if drawn != 0b1111 && drawn != 0 {
        let chosen = [0, 1, 2, 3].map(|quadrant| u64::from(drawn >> quadrant & 1).wrapping_neg());
        for (word, quadrants) in mask[..words].iter_mut().zip(&table.quadrant_masks) {
            *word &= (0..4).fold(0, |needed, quadrant| needed | quadrants[quadrant] & chosen[quadrant]);
        }
    }
    if locked_sides != 0 {
        for (number, vertex) in table.vertices.iter().enumerate().take(words * 64) {
            let post = post_at(vertex.post_index());
            mask[number / 64] &= !(u64::from(is_finest(post) && sides_of(post) & locked_sides != 0) << (number % 64));
        }
    }
    &mask[..used(&mask[..words])]
}

/// How far a block and each of its sides have faded in, out of 255. A side fades with the later of its two blocks.
fn arrivals(residency: &Residency, node: &Node) -> (u8, [u8; 4]) {
    if !residency.is_fading() {
        return (u8::MAX, [u8::MAX; 4]);
    }
    let arrival = |node: &Node| (residency.arrival(node) * 255.0) as u8;
    let wraps = residency.database().grid().wraps;
    let beyond =
        |side: Side| node.key.neighbour(side, wraps).and_then(|key| residency.find(key)).map_or(u8::MAX, arrival);
    (arrival(node), Side::ALL.map(|side| arrival(node).min(beyond(side))))
}
