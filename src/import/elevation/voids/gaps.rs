//! The ground between distant rasters, where a height field stores no tile, as the empty leaves of a quadtree.

use glam::I64Vec2;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::import::elevation::height_field::FieldFootprint;
use crate::import::patch::IntRect;
use crate::import::scratch::TILE_SIZE;

/// A square of `2^doublings` tiles a side.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct QuadtreeSquare {
    doublings: u8,
    index: I64Vec2,
}

impl QuadtreeSquare {
    /// The square of the single tile that holds a post.
    pub fn at(post: I64Vec2) -> Self {
        Self { doublings: 0, index: post.div_euclid(TILE_SIZE) }
    }

    pub fn area(self) -> IntRect {
        let size = TILE_SIZE << self.doublings;
        IntRect::new(self.index * size, size)
    }

    pub fn neighbour(self, step: I64Vec2) -> Self {
        Self { index: self.index + step, ..self }
    }

    /// This square and the larger squares that hold it, up to one of `top` doublings.
    fn ancestors(self, top: u8) -> impl Iterator<Item = Self> {
        (self.doublings..=top)
            .map(move |doublings| Self { doublings, index: self.index >> (doublings - self.doublings) })
    }

    fn children(self) -> impl Iterator<Item = Self> {
        let indices = IntRect::new(self.index * 2, I64Vec2::splat(2)).points();
        indices.map(move |index| Self { doublings: self.doublings - 1, index })
    }
}

pub(super) struct GapQuadtree {
    terrain: IntRect,
    /// The `doublings` of the root square, which holds the whole terrain.
    top: u8,
    squares: Vec<QuadtreeSquare>,
    numbers: FxHashMap<QuadtreeSquare, usize>,
}

impl GapQuadtree {
    pub fn new(footprint: &FieldFootprint) -> Self {
        let terrain = footprint.posts;
        let tiles_across = QuadtreeSquare::at(terrain.max - 1).index.max_element() as u64 + 1;
        let top = tiles_across.next_power_of_two().ilog2() as u8;
        // An inset has no gaps: it is zero where it is not stored.
        let squares = if footprint.whole_from.is_some() { empty_leaves(footprint, top) } else { Vec::new() };
        let numbers = squares.iter().copied().zip(0..).collect();
        Self { terrain, top, squares, numbers }
    }

    pub fn squares(&self) -> &[QuadtreeSquare] {
        &self.squares
    }

    /// The index of the empty leaf that holds all of `square`, if there is one.
    pub fn holding(&self, square: QuadtreeSquare) -> Option<usize> {
        if square.area().within(self.terrain).is_empty() {
            return None;
        }
        square.ancestors(self.top).find_map(|ancestor| self.numbers.get(&ancestor).copied())
    }
}

fn empty_leaves(footprint: &FieldFootprint, top: u8) -> Vec<QuadtreeSquare> {
    let occupied: FxHashSet<QuadtreeSquare> =
        footprint.tiles().iter().flat_map(|tile| QuadtreeSquare::at(tile.min).ancestors(top)).collect();
    let branches = occupied.iter().filter(|square| square.doublings > 0);
    let is_empty_leaf =
        |square: &QuadtreeSquare| !occupied.contains(square) && !square.area().within(footprint.posts).is_empty();
    branches.flat_map(|branch| branch.children()).filter(is_empty_leaf).collect()
}
