//! A block's vertices, laid out for the vertex pass: largest error first, sixteen to a group.
//!
//! Sorting by error does the job of the uncertainty interval of Lindstrom et al. (1996). Far from a block only its
//! first few groups can be active, so the pass neither tests nor fetches the rest.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use glam::{DVec2, DVec3};
use half::f16;

use crate::database::{
    BLOCK_CELLS, BLOCK_POSTS, BLOCK_SIDE, Block, ErrorAndRadius, Grid, Key, Post, is_finest, post_at, post_index,
    sides_of, split_edge,
};
use crate::geo::{ECCENTRICITY_SQ, Surface, prime_vertical_radius_m};

pub(crate) const GROUP_LANES: usize = 16;
/// The number of 64-bit words in a mask with a bit for each vertex of a block.
pub(crate) const MASK_WORDS: usize = BLOCK_POSTS.div_ceil(64);

const END: usize = BLOCK_CELLS;
const HALF: usize = END / 2;
const QUARTER: usize = END / 4;

/// The *leaders*: the posts that come first in every vertex table, whatever their errors. In order, they are the
/// corners and the centre, which are in any mesh of the block; the side midpoints; and the quadrants' centres.
#[rustfmt::skip]
const LEADERS: [Post; 13] = [
    [0, 0], [END, 0], [0, END], [END, END], [HALF, HALF],
    [0, HALF], [END, HALF], [HALF, 0], [HALF, END],
    [QUARTER, QUARTER], [END - QUARTER, QUARTER], [QUARTER, END - QUARTER], [END - QUARTER, END - QUARTER],
];
pub(crate) const ALWAYS_DRAWN_MASK: u64 = 0b1_1111;
/// The index in a vertex table of the first side midpoint. The four are in the order west, east, south, north.
pub(crate) const FIRST_SIDE_MIDPOINT: u32 = 5;
const SIDE_MIDPOINT_MASK: u64 = 0b1111 << FIRST_SIDE_MIDPOINT;
pub(crate) const FIRST_QUADRANT_CENTRE: u32 = 9;

/// What the GPU reads for a terrain vertex. The block's draw call supplies the block's position and scale.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Vertex {
    pub height_m: f32,
    pub bounds: ErrorAndRadius,
    /// The post's index in the low `POST_INDEX_BITS`, and above them the index in `EDGE_DIRECTIONS` of the edge that
    /// the vertex splits.
    pub place: u16,
    /// The vertex's height in metres above the middle of the edge that it splits, as the bits of an `f16`.
    pub rise: u16,
}

pub(crate) const POST_INDEX_BITS: u32 = 13;
pub(crate) const EDGE_DIRECTIONS: [DVec2; 4] = [DVec2::X, DVec2::Y, DVec2::ONE, DVec2::new(1.0, -1.0)];

impl Vertex {
    fn new(block: &Block, index: usize) -> Self {
        let post = post_at(index);
        let crossed = post == [HALF, HALF] && (block.key.x ^ block.key.y) & 1 == 1;
        let [a, b] = if crossed { [[0, END], [END, 0]] } else { split_edge(post) };
        let direction = if a[1] == b[1] {
            0
        } else if a[0] == b[0] {
            1
        } else {
            2 + u16::from(a[1] > b[1])
        };
        let height_m = block.heights_m[index];
        let rise_m = height_m - (block.heights_m[post_index(a)] + block.heights_m[post_index(b)]) / 2.0;
        // A corner never morphs here: it has finished morphing in an ancestor by the time that this block is drawn.
        let bounds = if a == b { ErrorAndRadius::ALWAYS } else { block.bounds[index] };
        Self {
            height_m,
            bounds,
            place: index as u16 | direction << POST_INDEX_BITS,
            rise: f16::from_f32(rise_m.clamp(-65e3, 65e3)).to_bits(),
        }
    }

    pub fn post_index(self) -> usize {
        usize::from(self.place % (1 << POST_INDEX_BITS))
    }

    pub fn rise_m(self) -> f32 {
        f16::from_bits(self.rise).to_f32()
    }

    /// The vector from the vertex to one end of the edge that it splits, in the block's cells.
    pub fn half_edge(self) -> DVec2 {
        let [x, y] = post_at(self.post_index());
        EDGE_DIRECTIONS[usize::from(self.place >> POST_INDEX_BITS)] * f64::from(1 << (x | y | END).trailing_zeros())
    }
}

/// Sixteen vertices laid out for SIMD: their world positions in units of `Grid::quantum_m`, and their packed bounds.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C, align(64))]
pub(crate) struct Group {
    pub position: [[i32; GROUP_LANES]; 3],
    pub bounds: [u32; GROUP_LANES],
}

/// The number of *error classes*. Vertices fall into classes by the octave of their error.
pub(crate) const ERROR_CLASSES: usize = 32;
/// The biased `f32` exponent of the first error class, which holds every error under half a millimetre.
const FIRST_CLASS_EXPONENT: u32 = 127 - 12;

/// The exclusive lower and upper limits of the errors in an error class.
pub(crate) fn class_errors_m(class: usize) -> [f32; 2] {
    let least_bits = |class: usize| (FIRST_CLASS_EXPONENT + class as u32) << 23;
    let above = if class == 0 { 0.0 } else { f32::from_bits(least_bits(class) - 1) };
    let below = if class == ERROR_CLASSES - 1 { f32::INFINITY } else { f32::from_bits(least_bits(class + 1)) };
    [above, below]
}

/// A block's vertices, indexed by error class. Vertices with no error are never active, and are in no class.
#[derive(Clone, Debug, Default)]
pub(crate) struct ErrorClasses {
    /// A bit for each class that has a vertex in this block.
    pub present: u32,
    /// A bit for each class that has a vertex among the `LEADERS`.
    pub among_leaders: u32,
    /// For each class, bounds that cover all its vertices.
    pub bounds: [ErrorAndRadius; ERROR_CLASSES],
    /// For each class, the range of groups that hold its vertices, apart from any leaders.
    groups: [[u16; 2]; ERROR_CLASSES],
}

impl ErrorClasses {
    fn new(vertices: &[Vertex]) -> Self {
        let mut classes = Self::default();
        for (number, vertex) in vertices.iter().enumerate().skip(FIRST_SIDE_MIDPOINT as usize) {
            if vertex.bounds.error_m() == 0.0 {
                continue;
            }
            let octave = (vertex.bounds.error_m().to_bits() >> 23).saturating_sub(FIRST_CLASS_EXPONENT);
            let class = (octave as usize).min(ERROR_CLASSES - 1);
            classes.present |= 1 << class;
            classes.bounds[class] = classes.bounds[class].union(vertex.bounds);
            if number < LEADERS.len() {
                classes.among_leaders |= 1 << class;
                continue;
            }
            let group = (number / GROUP_LANES) as u16;
            let [first, end] = classes.groups[class];
            classes.groups[class] = [if end == 0 { group } else { first }, group + 1];
        }
        classes
    }

    pub fn groups(&self, class: usize) -> Range<usize> {
        let [first, end] = self.groups[class];
        first.into()..end.into()
    }
}

#[derive(Debug)]
pub(crate) struct VertexTable {
    pub classes: ErrorClasses,
    pub vertices: Box<[Vertex]>,
    pub groups: Box<[Group]>,
    /// For each word of a vertex mask, bounds that cover that word's vertices and all later ones.
    pub tails: [ErrorAndRadius; MASK_WORDS],
    /// For each word of a vertex mask, the vertices that each quadrant needs.
    pub quadrant_masks: [[u64; 4]; MASK_WORDS],
}

impl VertexTable {
    pub fn new(grid: &Grid, block: &Block) -> Self {
        let is_leader = |post: Post| (post[0] | post[1]).is_multiple_of(QUARTER) && LEADERS.contains(&post);
        let is_sealed = |post: Post| is_finest(post) && sides_of(post) & block.sealed_sides != 0;
        let mut order: Vec<u32> = (0..BLOCK_POSTS)
            .filter(|&index| !is_leader(post_at(index)) && !is_sealed(post_at(index)))
            .map(|index| !block.bounds[index].0 & 0xffff_0000 | index as u32)
            .collect();
        order.sort_unstable();
        let indices = LEADERS.into_iter().map(post_index).chain(order.into_iter().map(|entry| entry as usize & 0xffff));
        let vertices: Box<[Vertex]> = indices.map(|index| Vertex::new(block, index)).collect();

        let mut groups = vec![Group::default(); vertices.len().div_ceil(GROUP_LANES)].into_boxed_slice();
        let mut quadrant_masks = [[0; 4]; MASK_WORDS];
        quadrant_masks[0] = [ALWAYS_DRAWN_MASK | SIDE_MIDPOINT_MASK; 4];
        let placer = Placer::new(grid, block.key);
        for (number, vertex) in vertices.iter().enumerate() {
            let [x, y] = post_at(vertex.post_index());
            let group = &mut groups[number / GROUP_LANES];
            let lane = number % GROUP_LANES;
            let position = placer.position([x, y], vertex.height_m);
            for axis in 0..3 {
                group.position[axis][lane] = position[axis] as i32;
            }
            group.bounds[lane] = vertex.bounds.0;
            for (quadrant, mask) in quadrant_masks[number / 64].iter_mut().enumerate() {
                let inside = [x <= HALF, x >= HALF][quadrant & 1] & [y <= HALF, y >= HALF][quadrant >> 1];
                *mask |= u64::from(inside) << (number % 64);
            }
        }

        let mut tails = [ErrorAndRadius::default(); MASK_WORDS];
        let mut tail = ErrorAndRadius::default();
        for (word, kept) in vertices.chunks(64).zip(&mut tails).rev() {
            tail = word.iter().fold(tail, |tail, vertex| tail.union(vertex.bounds));
            *kept = tail;
        }
        Self { classes: ErrorClasses::new(&vertices), vertices, groups, tails, quadrant_masks }
    }
}

/// Places posts in the world, with the trigonometry done once for each row and column. The result depends only on a
/// post's grid coordinates and height, so every block that holds the post gives the same integers.
struct Placer {
    curved: bool,
    per_quantum: f64,
    /// For each column, the cosine and sine of its longitude, or on a plane its x.
    columns: [DVec2; BLOCK_SIDE],
    /// For each row, the cosine and sine of its latitude and the prime vertical radius, or on a plane its y.
    rows: [DVec3; BLOCK_SIDE],
}

impl Placer {
    fn new(grid: &Grid, key: Key) -> Self {
        let curved = grid.surface == Surface::Wgs84;
        let place = |along: usize| {
            let point = grid.square(key)[0] + along as f64 * f64::from(grid.step(key.level));
            grid.position(grid.wrapped(point), 0.0)
        };
        let turn = |value: f64| if curved { DVec2::from_angle(value.to_radians()) } else { DVec2::splat(value) };
        Self {
            curved,
            per_quantum: grid.quantum_m().recip(),
            columns: std::array::from_fn(|x| turn(place(x).east)),
            rows: std::array::from_fn(|y| turn(place(y).north)).map(|row| row.extend(prime_vertical_radius_m(row.y))),
        }
    }

    fn position(&self, [x, y]: Post, height_m: f32) -> DVec3 {
        let column = self.columns[x];
        let row = self.rows[y];
        let height_m = f64::from(height_m);
        let world = if self.curved {
            (column * (row.z + height_m) * row.x).extend((row.z * (1.0 - ECCENTRICITY_SQ) + height_m) * row.y)
        } else {
            DVec3::new(column.x, row.x, height_m)
        };
        let scaled = world * self.per_quantum;
        scaled + DVec3::splat(0.5).copysign(scaled)
    }
}
