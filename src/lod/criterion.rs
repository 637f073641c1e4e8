//! What the block pass and the vertex pass ask of a detail criterion, and the default criterion.

use super::activation::{Simd, VertexTest};
use super::metric::EyeDistanceBounds;
use super::{Mask, Metric};
use crate::terrain::{FIRST_QUADRANT_CENTRE, GROUP_LANES, Node};

/// Decides which blocks are in the mesh.
pub(super) trait Descent: Sync {
    /// Which of the `visible` quadrants are drawn at all. Both sets are masks with a bit for each quadrant.
    fn keep(&self, _node: &Node, visible: u8) -> u8 {
        visible
    }

    /// A mask of those `candidates` quadrants that need their child block: the child's centre is active, and a vertex
    /// that the child adds may be.
    fn descend(&self, node: &Node, candidates: u8) -> u8;
}

/// Decides which vertices are in the mesh, as well as which blocks. The mesh is watertight provided that the answer for
/// a vertex is the same in every block that holds it, and that an active vertex's parents are active.
pub(super) trait Criterion: Descent {
    /// Sets a bit in an empty `mask`, in the order of the block's table, for each active vertex of the `drawn`
    /// quadrants and each active side midpoint. Returns how many vertices it tested.
    fn activate(&self, node: &Node, drawn: u8, mask: &mut Mask) -> usize;
}

/// The quadrants whose bits are set in a mask.
pub(super) fn quadrants(bits: u8) -> impl Iterator<Item = usize> {
    (0..4).filter(move |quadrant| bits >> quadrant & 1 == 1)
}

/// Lindstrom et al. (1996), with a true bound: a vertex is active when its nested error may exceed the tolerance.
pub(super) struct Continuous {
    metric: Metric,
    test: VertexTest,
}

impl Continuous {
    pub fn new(metric: Metric, simd: Simd) -> Self {
        Self { metric, test: VertexTest::new(&metric, simd) }
    }
}

impl Descent for Continuous {
    fn descend(&self, node: &Node, candidates: u8) -> u8 {
        let could_refine = |&quadrant: &usize| {
            let quarter = &node.block.quarters[quadrant];
            quarter.finer.is_some_and(|finer| self.metric.could_activate(finer, &self.metric.span(&quarter.bounds)))
        };
        let refinable = quadrants(candidates).filter(could_refine).fold(0, |bits, quadrant| bits | 1 << quadrant);
        let mut leaders = [0];
        if refinable != 0 {
            self.test.run(&node.block.table.groups[..1], &mut leaders);
        }
        refinable & (leaders[0] >> FIRST_QUADRANT_CENTRE) as u8
    }
}

impl Criterion for Continuous {
    fn activate(&self, node: &Node, drawn: u8, mask: &mut Mask) -> usize {
        let table = &node.block.table;
        let quarters = &node.block.quarters;
        let span =
            quadrants(drawn).map(|quadrant| self.metric.span(&quarters[quadrant].bounds)).reduce(|a, b| a.union(b));
        // A scan beats a binary search: it is short, and its steps do not wait for each other.
        let uncertain_words = |span: EyeDistanceBounds| {
            table.tails[1..].iter().take_while(|&&tail| self.metric.could_activate(tail, &span)).count()
        };
        let groups = span.map_or(1, |span| (1 + uncertain_words(span)) * (64 / GROUP_LANES)).min(table.groups.len());
        self.test.run(&table.groups[..groups], bytemuck::cast_slice_mut(mask));
        groups * GROUP_LANES
    }
}
