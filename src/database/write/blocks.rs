//! Writes the blocks a level at a time, finest first, since a block's bounds come from its children's.

use std::path::Path;

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use super::errors::vertex_errors;
use super::nest::Nester;
use super::output::{DatabaseWriter, Packed};
use super::posts::Posts;
use super::relief::HeightSlopeRange;
use super::scratch::ScratchArray;
use super::{BATCH, Progress, Region, WaterSource};
use crate::Result;
use crate::database::{
    BLOCK_CELLS, BLOCK_POSTS, BLOCK_SIDE, Block, Curvature, ErrorAndRadius, Key, Post, Quadrant, Side, is_finest,
    post_array, post_at, post_index, rank, side_posts, split_edge,
};

/// A block's true errors and nested bounds, kept on disk for the next coarser level to read.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct BlockVertexErrors {
    errors_m: [f32; BLOCK_POSTS],
    bounds: [ErrorAndRadius; BLOCK_POSTS],
}

/// The vertex bounds along each side of a block, before they are merged with the neighbouring block's.
type Sides = [[ErrorAndRadius; BLOCK_CELLS + 1]; 4];

/// What a written block's parent, and the page over the same square, need to know of the block.
#[derive(Clone, Copy)]
pub(super) struct Summary {
    pub quadrant: Quadrant,
    pub relief: HeightSlopeRange,
}

/// The results of writing one level of blocks, which the next coarser level is built from.
pub(super) struct BlockLevel {
    pub summaries: Vec<Summary>,
    records: ScratchArray<BlockVertexErrors>,
}

struct LevelWriter<'a> {
    posts: &'a Posts,
    water: Option<&'a dyn WaterSource>,
    curvature: Curvature,
    finer: Option<&'a BlockLevel>,
    records: ScratchArray<BlockVertexErrors>,
    sides: ScratchArray<Sides>,
}

pub(super) fn write_level(
    posts: &Posts,
    water: Option<&dyn WaterSource>,
    level: u8,
    finer: Option<&BlockLevel>,
    path: &Path,
    output: &mut DatabaseWriter,
    progress: &Progress,
) -> Result<BlockLevel> {
    let records = ScratchArray::beside(path)?;
    let sides = ScratchArray::beside(path)?;
    let writer = LevelWriter { posts, water, curvature: Curvature::new(&posts.grid), finer, records, sides };
    let keys = &posts.tree.level(level).keys;
    keys.par_iter().enumerate().try_for_each(|(slot, &key)| {
        progress.advance(1);
        writer.measure(slot, key)
    })?;
    let mut summaries = Vec::with_capacity(keys.len());
    for batch in keys.chunks(BATCH) {
        let first = summaries.len();
        let blocks: Result<Vec<_>> =
            batch.par_iter().enumerate().map(|(n, &key)| writer.finish(first + n, key)).collect();
        for (packed, mut summary) in blocks? {
            summary.quadrant.child = output.append(&packed)?;
            summaries.push(summary);
        }
        progress.advance(batch.len());
    }
    Ok(BlockLevel { summaries, records: writer.records })
}

fn posts_of_rank(wanted: u32) -> impl Iterator<Item = Post> {
    (0..BLOCK_POSTS).map(post_at).filter(move |&post| rank(post) == wanted)
}

impl LevelWriter<'_> {
    fn nester<'a>(
        &'a self,
        key: Key,
        heights_m: &'a [f32; BLOCK_POSTS],
        errors_m: &'a [f32; BLOCK_POSTS],
    ) -> Nester<'a> {
        Nester { grid: &self.posts.grid, curvature: &self.curvature, level: key.level, heights_m, errors_m }
    }

    /// The first pass over a block: measures its vertices' errors, and nests the bounds of its finest edge midpoints,
    /// as yet without its neighbours.
    fn measure(&self, slot: usize, key: Key) -> Result<()> {
        let heights_m = self.posts.get(key)?.expect("a block of the tree");
        let mut children = [const { None }; 4];
        for (quadrant, child) in children.iter_mut().enumerate() {
            if let (Some(finer), Some(slot)) = (self.finer, self.posts.tree.slot(key.child(quadrant))) {
                *child = self.posts.get(key.child(quadrant))?.zip(Some(finer.records.get(slot)?));
            }
        }
        let child_errors = children.each_ref().map(|child| child.as_ref().map(|(_, record)| &record.errors_m));
        let mut record: Box<BlockVertexErrors> = bytemuck::zeroed_box();
        record.errors_m = *vertex_errors(key, &heights_m, child_errors, self.posts.last_real_post(key));
        let centre_of = |[x, y]: Post| {
            let (heights_m, record) = children[2 * x / BLOCK_CELLS + 2 * (2 * y / BLOCK_CELLS)].as_ref()?;
            let index = post_index([x, y].map(|cell| 2 * cell % BLOCK_CELLS + 1));
            Some((heights_m[index], record.bounds[index]))
        };
        let nester = self.nester(key, &heights_m, &record.errors_m);
        for post in posts_of_rank(0) {
            record.bounds[post_index(post)] = nester.nest(post, Nester::children_below(post, centre_of));
        }
        let mut sides: Sides = Zeroable::zeroed();
        for side in Side::ALL {
            sides[side as usize]
                .iter_mut()
                .zip(side_posts(side))
                .for_each(|(kept, index)| *kept = record.bounds[index]);
        }
        self.sides.put(slot, &sides)?;
        self.records.put(slot, &record)
    }

    /// The second pass over a block: merges the bounds on its sides with its neighbours', nests the rest of its
    /// vertices, and encodes it.
    fn finish(&self, slot: usize, key: Key) -> Result<(Packed, Summary)> {
        let grid = &self.posts.grid;
        let tree = &self.posts.tree;
        let heights_m = self.posts.get(key)?.expect("a block of the tree");
        let mut record = self.records.get(slot)?;
        let sealed_sides = self.join_sides(key, &mut record.bounds)?;
        let nester = self.nester(key, &heights_m, &record.errors_m);
        // Only the root nests ranks above 1. Other blocks inherit those vertices from their parents.
        let centre = [BLOCK_CELLS / 2; 2];
        let is_its_own_neighbour = grid.wraps && key == Key::ROOT;
        for rank in 1..if key == Key::ROOT { rank(centre) } else { 2 } {
            for post in posts_of_rank(rank) {
                record.bounds[post_index(post)] = nester.nest(post, nester.children_within(post, &record.bounds));
            }
            for (west, east) in side_posts(Side::West).zip(side_posts(Side::East)).filter(|_| is_its_own_neighbour) {
                record.bounds[west] = record.bounds[west].union(record.bounds[east]);
                record.bounds[east] = record.bounds[west];
            }
        }
        if key == Key::ROOT {
            (0..BLOCK_POSTS)
                .filter(|&i| rank(post_at(i)) >= rank(centre))
                .for_each(|i| record.bounds[i] = ErrorAndRadius::ALWAYS);
        }
        self.records.put(slot, &record)?;

        let parts = [0, 1, 2, 3].map(|quadrant| match self.finer.zip(tree.slot(key.child(quadrant))) {
            Some((finer, slot)) => finer.summaries[slot],
            None => {
                let relief = HeightSlopeRange::measure(grid, key, &heights_m, key.child(quadrant));
                Summary { quadrant: Quadrant { heights_m: relief.heights_m, ..Quadrant::default() }, relief }
            }
        });
        let [x, y] = [key.x, key.y].map(|place| u64::from(place) * BLOCK_CELLS as u64);
        let window = Region { level: key.level, x, y, width: BLOCK_SIDE, height: BLOCK_SIDE };
        let wetness = self.water.map(|water| water.read(window, 0.0)).transpose()?.map(Box::from);
        let quadrants = parts.map(|part| part.quadrant);
        let mut block = Block { key, heights_m, bounds: post_array(), quadrants, sealed_sides, wetness };
        *block.bounds = record.bounds;
        Ok((Packed::new(&block.encode())?, summarise(&block, HeightSlopeRange::union(&parts.map(|part| part.relief)))))
    }

    /// Merges the bounds on a block's sides with its neighbours'. Returns a bit for each sealed side, where the terrain
    /// goes on but has no block of this level.
    fn join_sides(&self, key: Key, bounds: &mut [ErrorAndRadius; BLOCK_POSTS]) -> Result<u8> {
        let mut sealed_sides = 0;
        for side in Side::ALL {
            let Some(neighbour) = key.neighbour(side, self.posts.grid.wraps).filter(|&key| self.posts.grid.covers(key))
            else {
                continue;
            };
            if let Some(slot) = self.posts.tree.slot(neighbour) {
                let theirs = self.sides.get(slot)?[side.opposite() as usize];
                for (index, theirs) in side_posts(side).zip(theirs) {
                    bounds[index] = bounds[index].union(theirs);
                }
            } else {
                sealed_sides |= side.bit();
                for index in side_posts(side) {
                    bounds[index] = ErrorAndRadius::new(0.0, bounds[index].radius_m());
                }
            }
        }
        Ok(sealed_sides)
    }
}

fn summarise(block: &Block, relief: HeightSlopeRange) -> Summary {
    let mut quadrant = Quadrant { heights_m: relief.heights_m, ..Quadrant::default() };
    let mut count = 0.0;
    for index in (0..BLOCK_POSTS).filter(|&index| is_finest(post_at(index))) {
        let [a, b] = split_edge(post_at(index)).map(|end| block.heights_m[post_index(end)]);
        quadrant.finer = quadrant.finer.union(block.bounds[index]);
        quadrant.mean_delta_m += (block.heights_m[index] - (a + b) / 2.0).abs();
        count += 1.0;
    }
    quadrant.mean_delta_m /= count;
    Summary { quadrant, relief }
}
