//! Each vertex's true error: the worst of all the posts under the triangles that it splits.
//! The delta of Lindstrom et al. (1996) measures only one bisection's change, and those changes add up.

use crate::database::block::inherited_posts;
use crate::database::{BLOCK_CELLS, BLOCK_POSTS, Key, Post, PostArray, cell_height, post_array, post_index};

type PerPost = [f32; BLOCK_POSTS];

const HALF: usize = BLOCK_CELLS / 2;

struct PostSquare {
    corner: Post,
    size: usize,
    /// The square's column and row among squares of its size, whose parity sets the direction of its diagonal.
    place: [u32; 2],
}

/// The errors in metres of a block's vertices, for the triangles that lie within the block. `children` holds the errors
/// of its child blocks' vertices, and posts beyond `last_real` are padding.
///
/// Triangles up to a leaf block's size are measured exactly. Larger ones are measured at this block's posts, plus the
/// error left in the cells beside each post, which overstates them by a few percent.
pub(super) fn vertex_errors(
    key: Key,
    heights_m: &PerPost,
    children: [Option<&PerPost>; 4],
    last_real: Post,
) -> PostArray<f32> {
    let mut errors = post_array::<f32>();
    let mut hidden = post_array::<f32>();
    for (quadrant, child) in children.into_iter().enumerate() {
        let [west, south] = [quadrant & 1, quadrant >> 1].map(|half| half * HALF);
        if let Some(child) = child {
            for (fine, coarse) in inherited_posts(quadrant) {
                errors[coarse] = errors[coarse].max(child[fine]);
            }
            for (x, y) in (0..HALF).flat_map(|y| (0..HALF).map(move |x| (x, y))) {
                for corner in [[0, 0], [1, 0], [0, 1], [1, 1]] {
                    let beside = &mut hidden[post_index([west + x + corner[0], south + y + corner[1]])];
                    *beside = beside.max(child[post_index([2 * x + 1, 2 * y + 1])]);
                }
            }
            continue;
        }
        for size in (1..=HALF.ilog2()).map(|power| 1 << power) {
            for y in (south..south + HALF).step_by(size) {
                for x in (west..west + HALF).step_by(size) {
                    let square = PostSquare { corner: [x, y], size, place: [x, y].map(|post| (post / size) as u32) };
                    measure_square(heights_m, None, square, last_real, &mut errors);
                }
            }
        }
    }
    let whole = PostSquare { corner: [0, 0], size: BLOCK_CELLS, place: [key.x, key.y] };
    measure_square(heights_m, Some(&hidden), whole, last_real, &mut errors);
    errors
}

/// Raises the errors of a square's centre, which splits its two halves, and of its side midpoints, which split the
/// four triangles round that centre.
fn measure_square(
    heights_m: &PerPost,
    hidden: Option<&PerPost>,
    square: PostSquare,
    last_real: Post,
    errors: &mut PerPost,
) {
    let PostSquare { corner: [west, south], size, place } = square;
    if west >= last_real[0] || south >= last_real[1] {
        return;
    }
    let half = size / 2;
    let at = |x: usize, y: usize| post_index([west + x, south + y]);
    let height = |x: usize, y: usize| f64::from(heights_m[at(x, y)]);
    let corners = [height(0, 0), height(size, 0), height(0, size), height(size, size)];
    let [sw, se, nw, ne] = corners;
    let centre = height(half, half);
    let mut halves = 0f64;
    let mut fan = [0f64; 4];
    for y in 0..=size.min(last_real[1] - south) {
        for x in 0..=size.min(last_real[0] - west) {
            let u = x as f64 / size as f64;
            let v = y as f64 / size as f64;
            let error =
                |drawn: f64| (height(x, y) - drawn).abs() + hidden.map_or(0.0, |hidden| hidden[at(x, y)].into());
            halves = halves.max(error(cell_height(place, corners, u, v)));
            // For each side: the heights of its ends, how far along the side the post is, and how far in from it.
            let sides = [(sw, nw, v, u), (se, ne, v, 1.0 - u), (sw, se, u, v), (nw, ne, u, 1.0 - v)];
            for (worst, (start, end, along, inward)) in fan.iter_mut().zip(sides) {
                if inward <= along.min(1.0 - along) {
                    *worst = worst.max(error(start + along * (end - start) + inward * (2.0 * centre - start - end)));
                }
            }
        }
    }
    let midpoints = [at(0, half), at(size, half), at(half, 0), at(half, size)];
    for (index, worst) in midpoints.into_iter().zip(fan).chain([(at(half, half), halves)]) {
        errors[index] = errors[index].max(worst as f32);
    }
}
