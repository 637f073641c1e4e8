//! A restricted quadtree: the set of squares that are split, and the vertices that it puts in a block.
//!
//! A split square has its centre in the mesh, and the midpoint of each side whose neighbour is split too. Splitting a
//! square also splits its parent and its uncles, which is the dependency rule of Lindstrom et al. (1996) for squares.

use rustc_hash::FxHashMap;

use crate::database::{BLOCK_CELLS, BLOCK_POSTS, Key, Post, Side, post_index};

/// A block's smallest squares, two cells wide, are this many levels below it.
const LEVELS_IN_BLOCK: u8 = BLOCK_CELLS.ilog2() as u8 - 1;
const TILE_SIDE: u32 = 1 << LEVELS_IN_BLOCK;

/// The set of split squares, as sparse bitmaps. Each bitmap covers 32 × 32 squares of one level, which are the smallest
/// squares of one block.
#[derive(Default)]
pub(super) struct Splits {
    tiles: FxHashMap<Key, [u32; TILE_SIDE as usize]>,
    wraps: bool,
}

/// The key of the bitmap that holds a square, the square's row in that bitmap, and its bit in the row.
fn locate(square: Key) -> (Key, usize, u32) {
    let tile = Key { x: square.x / TILE_SIDE, y: square.y / TILE_SIDE, ..square };
    (tile, (square.y % TILE_SIDE) as usize, 1 << (square.x % TILE_SIDE))
}

impl Splits {
    /// Clears the set, leaving only the root split, as it is in every mesh.
    pub fn reset(&mut self, wraps: bool) {
        self.wraps = wraps;
        self.tiles.clear();
        self.insert(Key::ROOT);
    }

    pub fn insert(&mut self, square: Key) {
        let (tile, row, bit) = locate(square);
        let row = &mut self.tiles.entry(tile).or_default()[row];
        if *row & bit == 0 {
            *row |= bit;
            for support in square.parent().into_iter().chain(square.uncles(self.wraps)) {
                self.insert(support);
            }
        }
    }

    fn contains(&self, square: Key) -> bool {
        let (tile, row, bit) = locate(square);
        self.tiles.get(&tile).is_some_and(|rows| rows[row] & bit != 0)
    }

    /// Whether the mesh has any vertex that this block adds to its parent's.
    pub fn uses_block(&self, block: Key) -> bool {
        self.tiles.contains_key(&Key { level: block.level + LEVELS_IN_BLOCK, ..block })
    }

    /// Which of a block's posts are in the mesh. The corners are not marked, since they always are.
    pub fn vertices(&self, block: Key) -> [bool; BLOCK_POSTS] {
        let mut active = [false; _];
        self.add_vertices(block, [0, 0], BLOCK_CELLS / 2, &mut active);
        active
    }

    fn add_vertices(&self, square: Key, [west, south]: Post, half: usize, active: &mut [bool; BLOCK_POSTS]) {
        if half == 0 || !self.contains(square) {
            return;
        }
        let at = |[x, y]: Post| [west + x * half, south + y * half];
        active[post_index(at([1, 1]))] = true;
        for (side, midpoint) in Side::ALL.into_iter().zip([[0, 1], [2, 1], [1, 0], [1, 2]]) {
            active[post_index(at(midpoint))] =
                square.neighbour(side, self.wraps).is_none_or(|beyond| self.contains(beyond));
        }
        for quadrant in 0..4 {
            self.add_vertices(square.child(quadrant), at([quadrant & 1, quadrant >> 1]), half / 2, active);
        }
    }
}
