//! A block as queries keep it: its heights, how far craters lower them, and a max-height pyramid.

use std::sync::Arc;

use glam::{DVec2, UVec2};

use crate::database::{BLOCK_CELLS, BLOCK_POSTS, BLOCK_SIDE, Block, Grid, Key, PostArray};
use crate::database::{Side, TIDAL, post_array, post_index, side_posts};
use crate::terrain::CraterShape;

pub(super) const CELLS: u32 = BLOCK_CELLS as u32;
/// The number of squares in a block's max-height pyramid, from the whole block down to squares two cells wide.
const SQUARES: usize = (BLOCK_CELLS * BLOCK_CELLS - 1) / 3;

/// The plane of one triangle, over grid coordinates.
#[derive(Clone, Copy, Debug)]
pub(super) struct Facet {
    pub anchor: DVec2,
    pub anchor_height_m: f64,
    /// The plane's rise in metres for one grid unit east, and for one north.
    pub slope: DVec2,
}

impl Facet {
    pub fn height_m(&self, point: DVec2) -> f64 {
        self.anchor_height_m + self.slope.dot(point - self.anchor)
    }
}

/// A block prepared for queries. The fields that a height query reads come first, so that they share a cache line.
#[repr(C)]
pub(super) struct QueryBlock {
    /// The block as it was read, without craters.
    pub block: Arc<Block>,
    /// How far craters lower each post. `None` until a crater reaches a post.
    sinks_m: Option<PostArray<f32>>,
    pub key: Key,
    /// A cell's width in grid coordinates.
    step: u32,
    /// A bit for each quadrant that has finer posts.
    child_bits: u8,
    /// The max-height pyramid: the highest post of each square. Craters only lower the ground, so it stays an upper
    /// bound.
    ceilings_m: Box<[f32; SQUARES]>,
}

fn index(post: UVec2) -> usize {
    post_index([post.x as usize, post.y as usize])
}

fn square_index(corner: UVec2, width: u32) -> usize {
    let shift = width.trailing_zeros();
    let across = CELLS >> shift;
    ((across * across - 1) / 3 + (corner.y >> shift) * across + (corner.x >> shift)) as usize
}

impl QueryBlock {
    pub fn new(block: Arc<Block>, grid: &Grid) -> Self {
        let child_bit = |quadrant: usize| u8::from(block.quadrants[quadrant].child.present().is_some()) << quadrant;
        let mut held = Self {
            sinks_m: None,
            key: block.key,
            step: grid.step(block.key.level),
            child_bits: (0..4).map(child_bit).sum(),
            ceilings_m: bytemuck::zeroed_box(),
            block,
        };
        for width in (1..=CELLS.ilog2()).map(|power| 1 << power) {
            let across = CELLS / width;
            let half = width / 2;
            for corner in (0..across).flat_map(|y| (0..across).map(move |x| UVec2::new(x, y) * width)) {
                let quarters = [UVec2::ZERO, UVec2::X, UVec2::Y, UVec2::ONE];
                let quarters = quarters.map(|quarter| held.ceiling_m(corner + quarter * half, half));
                held.ceilings_m[square_index(corner, width)] = quarters.into_iter().fold(f32::MIN, f32::max);
            }
        }
        held
    }

    pub fn has_child(&self, quadrant: usize) -> bool {
        self.child_bits >> quadrant & 1 == 1
    }

    /// The memory charged to the budget, which includes the block's heights and bounds although others may share them.
    pub fn bytes(&self) -> usize {
        let post_arrays = 2 + usize::from(self.sinks_m.is_some());
        size_of::<Self>() + size_of::<Block>() + (post_arrays * BLOCK_POSTS + SQUARES) * size_of::<f32>()
    }

    /// A post's grid coordinates.
    pub fn point(&self, post: UVec2) -> DVec2 {
        ((UVec2::new(self.key.x, self.key.y) * CELLS + post) * self.step).as_dvec2()
    }

    /// The cell of this block that holds a cell of the finest level.
    pub fn cell_of(&self, finest_cell: UVec2) -> UVec2 {
        (finest_cell >> self.step.trailing_zeros()) % CELLS
    }

    /// An upper bound on the ground's height, at any level, in the square of `width` cells whose south-west post is
    /// `corner`.
    pub fn ceiling_m(&self, corner: UVec2, width: u32) -> f32 {
        if width == 1 {
            corners(&self.block.heights_m, corner).into_iter().fold(f32::MIN, f32::max)
        } else if width == CELLS / 2 {
            self.block.quadrants[quadrant_of(corner)].heights_m[1]
        } else {
            self.ceilings_m[square_index(corner, width)]
        }
    }

    /// Whether a cell's diagonal runs from south-west to north-east.
    pub fn diagonal_rises(cell: UVec2) -> bool {
        (cell.x ^ cell.y) & 1 == 0
    }

    /// The triangle of `cell` that lies under `point`, craters included.
    pub fn facet(&self, cell: UVec2, point: DVec2) -> Facet {
        let mut heights_m = corners(&self.block.heights_m, cell);
        if let Some(sinks_m) = &self.sinks_m {
            let sinks_m = corners(sinks_m, cell);
            heights_m = std::array::from_fn(|corner| heights_m[corner] - sinks_m[corner]);
        }
        self.facet_through(heights_m, cell, point)
    }

    /// The triangle of `cell` that lies under `point`, without craters.
    pub fn stored_facet(&self, cell: UVec2, point: DVec2) -> Facet {
        self.facet_through(corners(&self.block.heights_m, cell), cell, point)
    }

    #[inline]
    fn facet_through(&self, heights_m: [f32; 4], cell: UVec2, point: DVec2) -> Facet {
        let south_west = self.point(cell);
        let step = f64::from(self.step);
        let DVec2 { x, y } = point - south_west;
        // A triangle is identified by its right-angled corner. Indexing by that corner avoids unpredictable branches.
        let rises = Self::diagonal_rises(cell);
        let north = if rises { y > x } else { x + y > step };
        let east = north != rises;
        let column = usize::from(east);
        let row = 2 * usize::from(north);
        let height_m = |corner: usize| f64::from(heights_m[corner]);
        Facet {
            anchor: south_west + UVec2::new(east.into(), north.into()).as_dvec2() * step,
            anchor_height_m: height_m(row + column),
            slope: DVec2::new(height_m(row + 1) - height_m(row), height_m(column + 2) - height_m(column)) / step,
        }
    }

    /// The wetness of the post nearest a point in grid coordinates.
    pub fn wetness(&self, point: DVec2) -> u8 {
        let post = || ((point - self.point(UVec2::ZERO)) / f64::from(self.step) + 0.5).as_uvec2();
        self.block.wetness.as_ref().map_or(TIDAL, |wetness| wetness[index(post().min(UVec2::splat(CELLS)))])
    }

    pub fn is_touched_by(&self, bowl: &CraterShape) -> bool {
        bowl.touches([self.point(UVec2::ZERO), self.point(UVec2::splat(CELLS))])
    }

    pub fn dig(&mut self, bowls: &[CraterShape]) {
        let origin = self.point(UVec2::ZERO);
        let step = f64::from(self.step);
        for bowl in bowls {
            if !self.is_touched_by(bowl) {
                continue;
            }
            let low = ((bowl.centre - bowl.radii - origin) / step).ceil().as_uvec2();
            let high = ((bowl.centre + bowl.radii - origin) / step).as_uvec2().min(UVec2::splat(CELLS));
            for post in (low.y..=high.y).flat_map(|y| (low.x..=high.x).map(move |x| UVec2::new(x, y))) {
                let sink_m = &mut self.sinks_m.get_or_insert_with(post_array)[index(post)];
                *sink_m = sink_m.max(bowl.sink_m(origin + post.as_dvec2() * step));
            }
        }
        self.follow_coarser_neighbours();
    }

    /// Keeps the odd posts of a sealed side on the edges of the coarser triangles beyond it.
    fn follow_coarser_neighbours(&mut self) {
        let Some(sinks_m) = &mut self.sinks_m else { return };
        for side in Side::ALL.into_iter().filter(|side| self.block.sealed_sides & side.bit() != 0) {
            let posts: Vec<usize> = side_posts(side).collect();
            for three in posts.windows(3).step_by(2) {
                sinks_m[three[1]] = (sinks_m[three[0]] + sinks_m[three[2]]) / 2.0;
            }
        }
    }
}

/// The quadrant of a block that one of its cells lies in.
pub(super) fn quadrant_of(cell: UVec2) -> usize {
    let half = cell / (CELLS / 2);
    (half.x + 2 * half.y) as usize
}

/// A cell's south-west, south-east, north-west and north-east values.
fn corners(values: &[f32; BLOCK_POSTS], cell: UVec2) -> [f32; 4] {
    let first = index(cell);
    [0, 1, BLOCK_SIDE, BLOCK_SIDE + 1].map(|offset| values[first + offset])
}
