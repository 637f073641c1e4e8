//! A BVH of axis-aligned boxes for ray casts. Items are sorted along a Morton curve and then paired off, which is quick
//! enough to do within a frame.

use glam::DVec3;

const LEAF_SIZE: usize = 4;

/// An axis-aligned bounding box, as its minimum and maximum corners.
pub(super) type Bounds = [DVec3; 2];

const EMPTY: Bounds = [DVec3::INFINITY, DVec3::NEG_INFINITY];

pub(super) fn union([low, high]: Bounds, [other_low, other_high]: Bounds) -> Bounds {
    [low.min(other_low), high.max(other_high)]
}

#[derive(Clone, Debug, Default)]
pub(super) struct Bvh {
    /// Each item's Morton code and index, sorted by the code.
    order: Vec<(u64, u32)>,
    /// The nodes' bounds, as an implicit binary tree: node 1 is the root, and the children of n are 2n and 2n + 1. The
    /// second half of the nodes are the leaves.
    nodes: Vec<Bounds>,
}

impl Bvh {
    pub fn rebuild(&mut self, count: usize, bounds_of: impl Fn(usize) -> Bounds) {
        let [low, high] = (0..count).map(&bounds_of).fold(EMPTY, union);
        let steps_per_unit = f64::from(u16::MAX) / (high - low).max_element();
        let place = |number: usize| {
            let [from, to] = bounds_of(number);
            let [x, y, z] = ((from.midpoint(to) - low) * steps_per_unit).as_u16vec3().to_array().map(spread);
            (x | y << 1 | z << 2, number as u32)
        };
        self.order.clear();
        self.order.extend((0..count).map(place));
        self.order.sort_unstable_by_key(|&(place, _)| place);

        let leaves = count.div_ceil(LEAF_SIZE).next_power_of_two();
        self.nodes.clear();
        self.nodes.resize(2 * leaves, EMPTY);
        for (leaf, things) in self.nodes[leaves..].iter_mut().zip(self.order.chunks(LEAF_SIZE)) {
            *leaf = things.iter().map(|&(_, number)| bounds_of(number as usize)).fold(EMPTY, union);
        }
        for node in (1..leaves).rev() {
            self.nodes[node] = union(self.nodes[2 * node], self.nodes[2 * node + 1]);
        }
    }

    /// Visits the items that the ray `from + t * along` may hit, for t from 0 to `reach`. The visitor may shorten
    /// `reach`.
    pub fn walk(&self, from: DVec3, along: DVec3, reach: &mut f64, visit: &mut impl FnMut(usize, &mut f64)) {
        let per_unit = along.map(|part| if part == 0.0 { f64::MAX } else { part.recip() });
        let entry = |node: usize| {
            let [low, high] = self.nodes[node];
            let [to_low, to_high] = [low, high].map(|corner| (corner - from) * per_unit);
            let enters = to_low.min(to_high).max_element().max(0.0);
            // The small tolerance keeps rounding from making the ray miss a box of no thickness.
            let is_met = low.x <= high.x && enters <= to_low.max(to_high).min_element() * (1.0 + 1e-12);
            if is_met { enters } else { f64::INFINITY }
        };
        if !self.order.is_empty() {
            self.descend(1, &entry, reach, visit);
        }
    }

    fn descend(
        &self,
        node: usize,
        entry: &impl Fn(usize) -> f64,
        reach: &mut f64,
        visit: &mut impl FnMut(usize, &mut f64),
    ) {
        if let Some(leaf) = node.checked_sub(self.nodes.len() / 2) {
            let things = self.order[leaf * LEAF_SIZE..].iter().take(LEAF_SIZE);
            return things.for_each(|&(_, number)| visit(number as usize, reach));
        }
        let [first, second] = [2 * node, 2 * node + 1].map(|half| (entry(half), half));
        for (enters, half) in if first.0 <= second.0 { [first, second] } else { [second, first] } {
            if enters <= *reach {
                self.descend(half, entry, reach, visit);
            }
        }
    }
}

/// Inserts two zero bits after each bit, so that three coordinates can be interleaved into a Morton code.
fn spread(bits: u16) -> u64 {
    let steps = [(16, 0xff_00_00_ff), (8, 0x00f_00f_00f_00f), (4, 0x0c3_0c3_0c3_0c3), (2, 0x249_249_249_249)];
    steps.into_iter().fold(bits.into(), |bits: u64, (shift, mask)| (bits | bits << shift) & mask)
}
