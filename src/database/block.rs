//! A block of posts, and its encoding, which stores only the posts that the block's parent lacks.

use bytemuck::{Pod, Zeroable};

use super::bisection::{BLOCK_CELLS, BLOCK_POSTS, BLOCK_SIDE, PostArray, is_finest, post_array, post_at, post_index};
use super::chunk::{Chunk, take};
use super::{Key, split_edge};

/// The step to which heights are quantised. Whole metres are exact, and other heights are within 4 mm.
pub(crate) const HEIGHT_STEP_M: f32 = 1.0 / 128.0;
/// The limit on a height, above or below zero. Within this limit an `f32` holds every multiple of `HEIGHT_STEP_M`.
pub(crate) const MAX_HEIGHT_M: f32 = 100_000.0;
/// A vertex's error is at least this many times its children's, so that it finishes morphing before they start.
pub(crate) const MORPH_MARGIN: f32 = 1.05;
/// A vertex's radius is at least this many times its children's. The radius needs a morph margin too, because its
/// square bounds the sideways error on the ellipsoid.
pub(crate) const RADIUS_MARGIN: f32 = 1.025;

/// A vertex's *bounds*: its nested error ε and bounding radius ρ in metres, as the top halves of two `f32`s, rounded
/// up.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct ErrorAndRadius(pub u32);

impl ErrorAndRadius {
    /// Bounds so large that the vertex is always active. The root's centre and corners have them.
    pub const ALWAYS: Self = Self::new(1e12, 1e12);

    pub const fn new(error_m: f32, radius_m: f32) -> Self {
        Self((error_m.to_bits() + 0xffff) & 0xffff_0000 | (radius_m.to_bits() + 0xffff) >> 16)
    }

    pub fn error_m(self) -> f32 {
        f32::from_bits(self.0 & 0xffff_0000)
    }

    pub fn radius_m(self) -> f32 {
        f32::from_bits(self.0 << 16)
    }

    /// Bounds that cover both `self` and `other`: the larger error and the larger radius.
    pub fn union(self, other: Self) -> Self {
        Self((self.0 & 0xffff_0000).max(other.0 & 0xffff_0000) | (self.0 & 0xffff).max(other.0 & 0xffff))
    }
}

/// A block's summary of one of its quadrants, which is available without loading the child block there.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Quadrant {
    pub child: Chunk,
    /// The lowest and highest post in the quadrant, at full resolution.
    pub heights_m: [f32; 2],
    /// Bounds that cover every vertex that the child block adds.
    pub finer: ErrorAndRadius,
    /// The mean distance of the child's added posts from this block's surface.
    pub mean_delta_m: f32,
}

#[derive(Clone, Debug)]
pub(crate) struct Block {
    pub key: Key,
    pub heights_m: PostArray<f32>,
    pub bounds: PostArray<ErrorAndRadius>,
    pub quadrants: [Quadrant; 4],
    /// A bit for each side beyond which the terrain goes on only at a coarser level. The finest posts of such a side
    /// lie on the coarser surface, and are never vertices.
    pub sealed_sides: u8,
    /// The wetness of each post, or `None` if the database stores no wetness.
    pub wetness: Option<Box<[u8]>>,
}

/// The indices of the posts that a block stores, ordered so that each comes after the ends of the edge that it splits.
fn stored_posts(key: Key) -> Vec<usize> {
    let mut posts: Vec<usize> = (0..BLOCK_POSTS).filter(|&i| key == Key::ROOT || is_finest(post_at(i))).collect();
    if key == Key::ROOT {
        posts.sort_by_key(|&index| std::cmp::Reverse(super::rank(post_at(index))));
    }
    posts
}

/// Predicts a post's height as the middle of the edge that it splits, in units of `2^shift` height steps.
fn predict(heights_m: &[f32; BLOCK_POSTS], index: usize, shift: u8) -> i32 {
    let [a, b] = split_edge(post_at(index)).map(post_index);
    if a == b { 0 } else { (steps(heights_m[a]) + steps(heights_m[b])) >> (shift + 1) }
}

fn steps(height_m: f32) -> i32 {
    (height_m / HEIGHT_STEP_M) as i32
}

/// Appends words one byte plane at a time, lowest bytes first, which compresses far better than whole words.
fn push_planes(bytes: &mut Vec<u8>, words: &[u32]) {
    for plane in 0..4 {
        bytes.extend(words.iter().map(|word| (word >> (8 * plane)) as u8));
    }
}

fn from_planes(planes: &[u8], index: usize) -> u32 {
    u32::from_le_bytes([0, 1, 2, 3].map(|plane| planes[plane * (planes.len() / 4) + index]))
}

impl Block {
    pub fn height_range_m(&self) -> [f32; 2] {
        self.quadrants.iter().fold([f32::MAX, f32::MIN], |[low, high], quadrant| {
            [low.min(quadrant.heights_m[0]), high.max(quadrant.heights_m[1])]
        })
    }

    pub(super) fn encode(&self) -> Vec<u8> {
        let posts = stored_posts(self.key);
        let shift = posts.iter().fold(1 << 7, |all, &index| all | steps(self.heights_m[index])).trailing_zeros() as u8;
        let residuals = posts.iter().map(|&index| {
            let residual = (steps(self.heights_m[index]) >> shift) - predict(&self.heights_m, index, shift);
            (residual << 1 ^ residual >> 31) as u32
        });
        let mut bytes = bytemuck::bytes_of(&self.quadrants).to_vec();
        bytes.extend([self.sealed_sides, shift]);
        push_planes(&mut bytes, &residuals.collect::<Vec<_>>());
        push_planes(&mut bytes, &posts.iter().map(|&index| self.bounds[index].0).collect::<Vec<_>>());
        bytes.extend(self.wetness.iter().flatten());
        bytes
    }

    /// Decodes a block, taking its even posts from `parent`. Returns `None` if the bytes are not a valid block.
    pub(super) fn decode(key: Key, parent: Option<&Block>, mut bytes: &[u8]) -> Option<Self> {
        let quadrants: [Quadrant; 4] = take(&mut bytes)?;
        let [sealed_sides, shift]: [u8; 2] = take(&mut bytes)?;
        let posts = stored_posts(key);
        let wetness = (bytes.len() > posts.len() * 8).then(|| bytes.split_off(posts.len() * 8..)).flatten();
        if wetness.is_some_and(|wetness| wetness.len() != BLOCK_POSTS) {
            return None;
        }
        let in_range = |height_m: &f32| height_m.abs() <= MAX_HEIGHT_M;
        if bytes.len() != posts.len() * 8 || shift > 7 || !quadrants.iter().all(|q| q.heights_m.iter().all(in_range)) {
            return None;
        }
        let wetness = wetness.map(Box::from);
        let mut block = Self { key, heights_m: post_array(), bounds: post_array(), quadrants, sealed_sides, wetness };
        if let Some(parent) = parent {
            for (own, inherited) in inherited_posts(key.quadrant()) {
                block.heights_m[own] = parent.heights_m[inherited];
                block.bounds[own] = parent.bounds[inherited];
            }
        }
        let (residuals, bounds) = bytes.split_at(bytes.len() / 2);
        for (number, &index) in posts.iter().enumerate() {
            let zigzag = from_planes(residuals, number);
            let residual = (zigzag >> 1) as i32 ^ -((zigzag & 1) as i32);
            let units = i64::from(predict(&block.heights_m, index, shift)) + i64::from(residual);
            block.heights_m[index] = Some((units << shift) as f32 * HEIGHT_STEP_M).filter(in_range)?;
            block.bounds[index] = Some(ErrorAndRadius(from_planes(bounds, number)))
                .filter(|b| b.union(ErrorAndRadius::ALWAYS) == ErrorAndRadius::ALWAYS)?;
        }
        Some(block)
    }
}

/// The index of each post that a child shares with its parent: in the child, and in the parent.
pub(super) fn inherited_posts(quadrant: usize) -> impl Iterator<Item = (usize, usize)> {
    const HALF: usize = BLOCK_CELLS / 2;
    let corner = post_index([(quadrant & 1) * HALF, (quadrant >> 1) * HALF]);
    (0..=HALF).flat_map(move |y| (0..=HALF).map(move |x| (2 * (y * BLOCK_SIDE + x), corner + y * BLOCK_SIDE + x)))
}
