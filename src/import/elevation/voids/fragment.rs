//! A fragment of a void, with statistics of the known posts round it.

use bytemuck::{Pod, Zeroable};
use glam::I64Vec2;

use super::{FillLimit, STEPS};
use crate::import::elevation::vertical::SeaLevel;
use crate::import::patch::{IntRect, RasterPatch};

/// The label of a post that is not in a void.
pub(super) const KNOWN: u16 = 0;
/// A void that reaches the terrain's border is sea if this share of its edge is within [`SHORE_M`] of sea level. The
/// rest may be cliffs.
const SHORE_SHARE: f64 = 0.9;
const SHORE_M: f32 = 5.0;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct VoidFragment {
    /// The heights of the lowest and the highest known post on the fragment's edge.
    low_m: f32,
    high_m: f32,
    /// Lengths in posts: of the whole edge, of the part near sea level, and of the contact with the terrain's border.
    edge_length: u64,
    shore_length: u64,
    border_length: u64,
}

impl VoidFragment {
    const EMPTY: Self =
        Self { low_m: f32::INFINITY, high_m: f32::NEG_INFINITY, edge_length: 0, shore_length: 0, border_length: 0 };

    /// The fragment for an area in which no post is known.
    pub fn of_gap(area: IntRect, terrain: IntRect) -> Self {
        let surroundings = area.grown(1);
        let reaches_border = surroundings.within(terrain) != surroundings;
        Self { border_length: reaches_border.into(), ..Self::EMPTY }
    }

    /// A fragment with no posts of its own, whose edge is the known posts of `heights`.
    pub fn of_edge(heights: &RasterPatch<f32>, sea: &SeaLevel) -> Self {
        let mut fragment = Self::EMPTY;
        for post in heights.area.points().filter(|&post| !heights.at(post).is_nan()) {
            fragment.add_edge(heights.at(post), post, sea);
        }
        fragment
    }

    fn add_edge(&mut self, height_m: f32, post: I64Vec2, sea: &SeaLevel) {
        self.low_m = self.low_m.min(height_m);
        self.high_m = self.high_m.max(height_m);
        self.edge_length += 1;
        self.shore_length += u64::from((height_m - sea.height_m(post)).abs() <= SHORE_M);
    }

    pub fn joined(self, other: Self) -> Self {
        Self {
            low_m: self.low_m.min(other.low_m),
            high_m: self.high_m.max(other.high_m),
            edge_length: self.edge_length + other.edge_length,
            shore_length: self.shore_length + other.shore_length,
            border_length: self.border_length + other.border_length,
        }
    }

    /// The limit on the fill of a void, of which this must be the merged whole.
    pub(super) fn limit(&self) -> FillLimit {
        if self.edge_length == 0 {
            FillLimit::Between { low_m: f32::NEG_INFINITY, high_m: f32::INFINITY }
        } else if self.border_length > 0 && self.shore_length as f64 >= SHORE_SHARE * self.edge_length as f64 {
            FillLimit::Sea
        } else {
            FillLimit::Between { low_m: self.low_m, high_m: self.high_m }
        }
    }
}

/// Finds a tile's fragments of void by flood fill, and labels each post. `heights` must reach a post beyond the tile.
pub(super) fn cut(
    heights: &RasterPatch<f32>,
    tile: IntRect,
    terrain: IntRect,
    sea: &SeaLevel,
) -> (RasterPatch<u16>, Vec<VoidFragment>) {
    let mut labels = RasterPatch::filled(tile, KNOWN);
    let mut fragments = Vec::new();
    let mut pending = Vec::new();
    for seed in tile.points() {
        if !heights.at(seed).is_nan() || labels.at(seed) != KNOWN {
            continue;
        }
        // The label fits 16 bits, since even a chequerboard has only half as many fragments as posts.
        let label = fragments.len() as u16 + 1;
        let mut fragment = VoidFragment::EMPTY;
        labels.values[tile.index(seed)] = label;
        pending.push(seed);
        while let Some(post) = pending.pop() {
            for next in STEPS.map(|step| post + step) {
                if !terrain.contains(next) {
                    fragment.border_length += 1;
                } else if !heights.at(next).is_nan() {
                    fragment.add_edge(heights.at(next), next, sea);
                } else if tile.contains(next) && labels.at(next) == KNOWN {
                    labels.values[tile.index(next)] = label;
                    pending.push(next);
                }
            }
        }
        fragments.push(fragment);
    }
    (labels, fragments)
}
