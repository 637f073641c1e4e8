//! Longest-edge bisection within a block: which edge a post splits, and at what depth.

/// Cells along a block's side.
pub(crate) const BLOCK_CELLS: usize = 64;
/// Posts along a block's side. Neighbouring blocks share the posts of their common side.
pub(crate) const BLOCK_SIDE: usize = BLOCK_CELLS + 1;
pub(crate) const BLOCK_POSTS: usize = BLOCK_SIDE * BLOCK_SIDE;

/// A post's column and row within its block.
pub(crate) type Post = [usize; 2];

/// One value for each post of a block, southern row first.
pub(crate) type PostArray<T> = Box<[T; BLOCK_POSTS]>;

pub(crate) fn post_array<T: bytemuck::Zeroable>() -> PostArray<T> {
    bytemuck::zeroed_box()
}

pub(crate) const fn post_index([x, y]: Post) -> usize {
    y * BLOCK_SIDE + x
}

pub(crate) const fn post_at(index: usize) -> Post {
    [index % BLOCK_SIDE, index / BLOCK_SIDE]
}

/// Whether a post is one that the block adds to its parent's: one with an odd column or row.
pub(crate) const fn is_finest([x, y]: Post) -> bool {
    (x | y) & 1 == 1
}

/// A bit for each [`super::Side`] that the post lies on.
pub(crate) const fn sides_of([x, y]: Post) -> u8 {
    (x == 0) as u8 | ((x == BLOCK_CELLS) as u8) << 1 | ((y == 0) as u8) << 2 | ((y == BLOCK_CELLS) as u8) << 3
}

/// A post's rank, which is how many levels of bisection the block has below it: 0 for the finest edge midpoints, 1 for
/// the finest cell centres, and so on up to 11 for the block's centre. Corners rank higher still.
pub(crate) const fn rank([x, y]: Post) -> u32 {
    let x_zeros = (x | BLOCK_CELLS).trailing_zeros();
    let y_zeros = (y | BLOCK_CELLS).trailing_zeros();
    2 * (x | y | BLOCK_CELLS).trailing_zeros() + (x_zeros == y_zeros) as u32
}

/// The ends of the edge that a post splits. A corner splits no edge of this block, and gives itself twice.
pub(crate) const fn split_edge([x, y]: Post) -> [Post; 2] {
    let step = 1 << (x | y | BLOCK_CELLS).trailing_zeros();
    if step == BLOCK_CELLS {
        [[x, y], [x, y]]
    } else if y & step == 0 {
        [[x - step, y], [x + step, y]]
    } else if x & step == 0 {
        [[x, y - step], [x, y + step]]
    } else if (x ^ y) & (2 * step) == 0 {
        [[x - step, y - step], [x + step, y + step]]
    } else {
        [[x - step, y + step], [x + step, y - step]]
    }
}

/// The height within a cell whose south-west post is `cell`, at fractions `u` east and `v` north. `corners` run
/// south-west, south-east, north-west, north-east. The diagonal joins the (even, even) corner to the (odd, odd) one.
pub(crate) fn cell_height(cell: [u32; 2], corners: [f64; 4], u: f64, v: f64) -> f64 {
    let [sw, se, nw, ne] = corners;
    match ((cell[0] ^ cell[1]) & 1 == 0, u >= v, u + v <= 1.0) {
        (true, true, _) => sw + u * (se - sw) + v * (ne - se),
        (true, false, _) => sw + v * (nw - sw) + u * (ne - nw),
        (false, _, true) => sw + u * (se - sw) + v * (nw - sw),
        (false, _, false) => ne + (1.0 - u) * (nw - ne) + (1.0 - v) * (se - ne),
    }
}

/// The indices of the posts along a block's side, from south to north or from west to east.
pub(crate) fn side_posts(side: super::Side) -> impl Iterator<Item = usize> {
    let (first, stride) =
        [(0, BLOCK_SIDE), (BLOCK_CELLS, BLOCK_SIDE), (0, 1), (BLOCK_CELLS * BLOCK_SIDE, 1)][side as usize];
    (0..BLOCK_SIDE).map(move |along| first + along * stride)
}
