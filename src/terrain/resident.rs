//! A block prepared for the LOD passes, and the job that loads one.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::{Blocks, CraterShape, VertexTable, dig};
use crate::Result;
use crate::database::{Block, ErrorAndRadius, Grid, PostArray};
use crate::geo::BoundingBox;
use crate::stream::Job;

/// What the block pass needs of one quadrant of a block, to cull it and to decide whether to descend.
#[derive(Clone, Copy, Debug)]
pub(crate) struct QuadrantBounds {
    pub bounds: BoundingBox,
    /// Bounds that cover the vertices that the child block adds. `None` if the quadrant has no child.
    pub finer: Option<ErrorAndRadius>,
    /// False if the quadrant is all padding, beyond the terrain's edge.
    pub is_terrain: bool,
}

#[derive(Debug)]
pub(crate) struct ResidentBlock {
    /// A number unique to this build of this block, so that a mesh made for one block is never taken for another's.
    pub serial: u64,
    pub quarters: [QuadrantBounds; 4],
    pub table: VertexTable,
    /// The block as it was read, without craters. Its children are decoded from this.
    pub stored: Arc<Block>,
}

impl ResidentBlock {
    /// The memory that one resident block takes, its stored form included.
    pub const BYTES: usize = 156 << 10;

    pub fn new(grid: &Grid, stored: Arc<Block>, bowls: &[CraterShape]) -> Box<Self> {
        static SERIALS: AtomicU64 = AtomicU64::new(1);
        let dug = dig::dig(grid, &stored, bowls);
        let block = dug.as_ref().unwrap_or(&stored);
        let quarters = std::array::from_fn(|number| {
            let key = block.key.child(number);
            let quadrant = &block.quadrants[number];
            QuadrantBounds {
                bounds: grid.bounding_box(grid.square(key), quadrant.heights_m),
                finer: quadrant.child.present().map(|_| quadrant.finer),
                is_terrain: grid.covers(key),
            }
        });
        let table = VertexTable::new(grid, block);
        Box::new(Self { serial: SERIALS.fetch_add(1, Ordering::Relaxed), quarters, table, stored })
    }

    /// The heights of the block's posts, with craters.
    pub fn heights_m(&self) -> PostArray<f32> {
        let mut heights_m = self.stored.heights_m.clone();
        for vertex in &self.table.vertices {
            heights_m[vertex.post_index()] = vertex.height_m;
        }
        heights_m
    }
}

pub(super) struct BlockJob {
    pub blocks: Arc<Blocks>,
    pub parent: Arc<Block>,
    pub quadrant: usize,
    pub bowls: Arc<[CraterShape]>,
}

impl Job for BlockJob {
    /// The block, and the bowls that were dug into it.
    type Output = (Box<ResidentBlock>, Arc<[CraterShape]>);

    fn run(self) -> Result<Self::Output> {
        let stored = self.blocks.child(&self.parent, self.quadrant)?;
        Ok((ResidentBlock::new(self.blocks.database().grid(), stored, &self.bowls), self.bowls))
    }
}
