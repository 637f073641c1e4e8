//! What grows in each cell of a tile. A tree's position within its cell, and its appearance, come from a hash.

use glam::{UVec2, Vec2};

use crate::database::Key;

/// The most cells of plants along a tile's side.
pub(crate) const MAX_WOOD_SIDE: usize = 256;
/// An upper bound on the height of any tree.
pub(crate) const TALLEST_TREE_M: f32 = 36.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Species {
    Broadleaf,
    Conifer,
    Palm,
    Shrub,
}

/// Encodes a cell's byte: the species in the low two bits, and the typical height in metres above them. A byte of zero
/// is bare ground.
pub(crate) fn plant(species: Species, height_m: u8) -> u8 {
    species as u8 | height_m << 2
}

/// Where a cell's tree stands, as fractions of the tile's width, and random bits that vary its appearance.
pub(crate) fn tree_spot(key: Key, side: usize, cell: usize) -> (Vec2, u32) {
    let seed = u64::from(key.x) << 40 ^ u64::from(key.y) << 16 ^ cell as u64;
    let bits = fastrand::Rng::with_seed(seed.wrapping_mul(0x9e37_79b9_7f4a_7c15)).u64(..);
    let within = UVec2::new(bits as u32 & 255, bits as u32 >> 8 & 255).as_vec2() / 255.0;
    let corner = Vec2::new((cell % side) as f32, (cell / side) as f32);
    ((corner + 0.05 + 0.9 * within) / side as f32, (bits >> 32) as u32)
}

pub(crate) fn is_sound(plants: &[u8]) -> bool {
    let side = plants.len().isqrt();
    side * side == plants.len() && side <= MAX_WOOD_SIDE
}
