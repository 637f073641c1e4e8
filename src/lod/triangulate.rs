//! Turns a block's active vertices into triangles, without recursion.
//!
//! Number the block's finest triangles along the Sierpiński curve that bisection traces. Every triangle of any size is
//! then a run of numbers, and splitting it cuts that run in the middle. So each active vertex sets a bit for each of
//! the two triangles that it splits, and the mesh is the runs between consecutive bits. Triangles come out in the
//! curve's order, which is also what a GPU's vertex cache likes.

use std::sync::LazyLock;

use crate::database::{BLOCK_CELLS, Post, post_index};
use crate::terrain::Vertex;

/// The length of the Sierpiński curve: the number of finest triangles in a block.
const LENGTH: usize = 2 * BLOCK_CELLS * BLOCK_CELLS;
/// The length of an eighth of the curve. The curve visits the block's octants, two to a quadrant, anticlockwise from
/// the south-west corner.
const OCTANT: usize = LENGTH / 8;
const OCTANT_QUADRANTS: [u8; 8] = [0, 1, 1, 3, 3, 2, 2, 0];
/// The length of tables that are indexed by post. It is a power of two, so that a masked index needs no bounds check.
const POST_SLOTS: usize = 1 << 13;

struct SierpinskiCurve {
    /// The post at each half step along the curve. The triangle that is the run from `p` to `q` has the ends of its
    /// hypotenuse at `2p` and `2q`, and its apex at `p + q`.
    posts: [u16; 4 * LENGTH],
    /// The two places where each post cuts the curve. Zero means no cut, which is harmless since the curve starts
    /// there.
    cuts: [[u16; 2]; POST_SLOTS],
}

static CURVE: LazyLock<Box<SierpinskiCurve>> = LazyLock::new(|| {
    const END: usize = BLOCK_CELLS;
    let mut curve = Box::new(SierpinskiCurve { posts: [0; _], cuts: [[0; 2]; _] });
    let corners = [[0, 0], [END, 0], [END, END], [0, END], [0, 0]];
    for side in 0..4 {
        curve.trace([corners[side], corners[side + 1], [END / 2; 2]], side * 2 * OCTANT, 2 * OCTANT);
    }
    curve
});

impl SierpinskiCurve {
    fn trace(&mut self, [start, end, apex]: [Post; 3], first: usize, length: usize) {
        for (half_steps, post) in [(0, start), (length, apex), (2 * length, end)] {
            self.posts[2 * first + half_steps] = post_index(post) as u16;
        }
        if length > 1 {
            let middle = [0, 1].map(|axis| (start[axis] + end[axis]) / 2);
            let cut = first + length / 2;
            let cuts = &mut self.cuts[post_index(middle)];
            cuts[usize::from(cuts[0] != 0)] = cut as u16;
            self.trace([start, apex, middle], first, length / 2);
            self.trace([apex, end, middle], cut, length / 2);
        }
    }
}

/// Scratch space for triangulating one block at a time.
pub(super) struct Triangulator {
    curve: &'static SierpinskiCurve,
    cut_bits: [u64; LENGTH / 64],
    /// Each post's index among the vertices that have been added.
    numbers: [u16; POST_SLOTS],
    /// The end of each run of the curve to draw as a triangle, in order.
    run_ends: [u16; LENGTH + 8],
    /// How many of `run_ends` belong to each octant.
    run_counts: [usize; 8],
}

impl Triangulator {
    pub fn new() -> Box<Self> {
        Box::new(Self { curve: &CURVE, cut_bits: [0; _], numbers: [0; _], run_ends: [0; _], run_counts: [0; 8] })
    }

    /// Starts a block: copies the vertices of `table` whose bits are set in `mask` to `out`, which they must fill.
    pub fn add_vertices(&mut self, table: &[Vertex], mask: &[u64], out: &mut [Vertex]) {
        self.cut_bits.fill(0);
        let mut number = 0;
        for (mut bits, vertices) in mask.iter().copied().zip(table.chunks(64)) {
            while bits != 0 {
                let vertex = vertices[bits.trailing_zeros() as usize];
                bits &= bits - 1;
                out[number] = vertex;
                self.numbers[vertex.post_index()] = number as u16;
                number += 1;
                for cut in self.curve.cuts[vertex.post_index()].map(usize::from) {
                    self.cut_bits[cut % LENGTH / 64] |= 1 << (cut % 64);
                }
            }
        }
    }

    /// Finds the triangles of the `drawn` quadrants, and any that span two quadrants. Returns how many there are.
    pub fn find_triangles(&mut self, drawn: u8) -> usize {
        const WORDS: usize = OCTANT / 64;
        let mut total = 0;
        for (octant, quadrant) in OCTANT_QUADRANTS.into_iter().enumerate() {
            let before = total;
            let side_is_split = self.cut_bits[(octant | 1) * WORDS] & 1 == 1;
            if side_is_split && drawn >> quadrant & 1 == 1 {
                for word in octant * WORDS..(octant + 1) * WORDS {
                    let bits = self.cut_bits[word] & !u64::from(word == octant * WORDS);
                    total += list_bits(bits, (word * 64) as u16, &mut self.run_ends[total..]);
                }
                self.run_ends[total] = ((octant + 1) * OCTANT) as u16;
                total += 1;
            } else if !side_is_split && octant % 2 == 0 {
                self.run_ends[total] = ((octant + 2) * OCTANT) as u16;
                total += 1;
            }
            self.run_counts[octant] = total - before;
        }
        total
    }

    /// Writes the triangles found, anticlockwise from above.
    pub fn write_triangles(&self, mut out: &mut [[u16; 3]]) {
        let number_at =
            |half_steps: usize| self.numbers[usize::from(self.curve.posts[half_steps % (4 * LENGTH)]) % POST_SLOTS];
        let mut run_ends = &self.run_ends[..];
        for (octant, count) in self.run_counts.into_iter().enumerate() {
            let (Some(ends), Some(triangles)) = (run_ends.split_off(..count), out.split_off_mut(..count)) else {
                return;
            };
            let mut start = octant * OCTANT;
            let mut entry = number_at(2 * start);
            for (end, triangle) in ends.iter().copied().map(usize::from).zip(triangles) {
                let exit = number_at(2 * end);
                let apex = number_at(start + end);
                // Each bisection mirrors the triangle, so the winding depends on whether the run's length is a power of
                // four.
                let mirrored = (end - start) & 0x5555 != 0;
                let [a, b] = std::hint::select_unpredictable(mirrored, [exit, entry], [entry, exit]);
                *triangle = [a, b, apex];
                start = end;
                entry = exit;
            }
        }
    }
}

/// Writes the index of each set bit, plus `base`, to `out`, and returns how many there are. It goes four at a time and
/// may write a few too many, because a loop that stopped exactly would be mispredicted on every word.
fn list_bits(mut bits: u64, base: u16, out: &mut [u16]) -> usize {
    let count = bits.count_ones() as usize;
    for four in out.as_chunks_mut::<4>().0 {
        for place in four {
            *place = base + bits.trailing_zeros() as u16;
            bits &= bits.wrapping_sub(1);
        }
        if bits == 0 {
            break;
        }
    }
    count
}
