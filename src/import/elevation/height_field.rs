//! A height field of one level on disk, and the filling of its voids.
//!
//! Voids are filled by multigrid relaxation, as a membrane would span them. The known posts are subsampled into ever
//! coarser copies until one has no void. Then each copy's voids start from the next coarser copy, and relax. No step
//! needs more than a tile in memory. A coarse copy sees heights from well behind a void's edge, so [`super::voids`]
//! then clamps each fill to the heights on its edge.

use glam::I64Vec2;
use rayon::prelude::*;

use super::voids::GapLimits;
use crate::Result;
use crate::import::patch::{IntRect, RasterPatch};
use crate::import::scratch::{ScratchArray, TILE_SIZE};

/// The number of relaxation sweeps, and the width of a tile's halo in posts. Each sweep reaches one post farther, so a
/// tile relaxes just as the whole field would.
const SWEEPS: i64 = 16;

/// Which posts a height field stores.
#[derive(Clone)]
pub(crate) struct FieldFootprint {
    /// All the terrain's posts at the field's level.
    pub posts: IntRect,
    /// The rectangles of posts that have data.
    pub parts: Vec<IntRect>,
    /// The index of the first copy that stores the whole terrain. It is `None` for an inset, which is zero outside its
    /// parts.
    pub whole_from: Option<u8>,
}

impl FieldFootprint {
    pub fn coarser(&self) -> Self {
        Self {
            posts: self.posts.coarsened(1),
            parts: self.parts.iter().map(|part| part.coarsened(1)).collect(),
            whole_from: self.whole_from.map(|copies| copies.saturating_sub(1)),
        }
    }

    /// The rectangles that are stored: the parts widened to whole tiles, or else the whole terrain.
    pub fn stored(&self) -> Vec<IntRect> {
        let widen = |part: &IntRect| IntRect {
            min: part.min / TILE_SIZE * TILE_SIZE,
            max: ((part.max - 1) / TILE_SIZE + 1) * TILE_SIZE,
        };
        if self.whole_from == Some(0) {
            vec![self.posts]
        } else {
            self.parts.iter().map(|part| widen(part).within(self.posts)).collect()
        }
    }

    pub fn tiles(&self) -> Vec<IntRect> {
        let mut tiles: Vec<IntRect> = self.stored().iter().flat_map(|part| part.pieces(TILE_SIZE)).collect();
        tiles.sort_by_key(|tile| (tile.min.y, tile.min.x));
        tiles.dedup();
        tiles
    }

    fn blank(&self) -> f32 {
        if self.whole_from.is_some() { f32::NAN } else { 0.0 }
    }
}

pub(crate) struct HeightField {
    level: u8,
    /// The heights at ever coarser spacings, finest first. Where a copy has no tile, the next one is interpolated.
    copies: Vec<ScratchArray<f32>>,
    /// The limits on the filled heights where the finest copy has no tile.
    pub gap_limits: Option<GapLimits>,
}

impl HeightField {
    /// Makes a height field by filling the NaNs in the `holed_tiles` of `heights`. At least one post must be known.
    pub fn filled(
        level: u8,
        footprint: &FieldFootprint,
        heights: ScratchArray<f32>,
        holed_tiles: &[IntRect],
    ) -> Result<Self> {
        let mut copies = fill(footprint, heights, holed_tiles)?;
        copies.truncate(usize::from(footprint.whole_from.unwrap_or(0)) + 1);
        Ok(Self { level, copies, gap_limits: None })
    }

    /// Reads the field's heights at the posts of any level.
    pub fn read(&self, level: u8, area: IntRect) -> Result<RasterPatch<f32>> {
        if level > self.level {
            let halvings = level - self.level;
            return Ok(self.read(self.level, area.coarsened(halvings))?.subdivided(halvings, area));
        }
        let doublings = self.level - level;
        let mut patch = read(&self.copies, -i32::from(doublings), area)?;
        if let Some(limits) = &self.gap_limits {
            limits.confine(&mut patch, doublings);
        }
        Ok(patch)
    }

    /// Replaces one tile of the finest copy.
    pub fn write(&self, tile: &RasterPatch<f32>) -> Result<()> {
        self.copies[0].write(tile)
    }
}

pub(crate) fn has_voids(patch: &RasterPatch<f32>) -> bool {
    patch.values.iter().any(|height| height.is_nan())
}

/// Reads the heights at posts `2^halvings` times as dense as those of the first copy. `halvings` may be negative.
fn read(copies: &[ScratchArray<f32>], halvings: i32, area: IntRect) -> Result<RasterPatch<f32>> {
    if halvings > 0 {
        return Ok(read(copies, 0, area.coarsened(halvings as u8))?.subdivided(halvings as u8, area));
    }
    let mut patch = copies[0].read_coarsely(area, -halvings as u8)?;
    if copies.len() > 1 && has_voids(&patch) {
        let coarse = read(&copies[1..], halvings + 1, area)?;
        patch
            .values
            .iter_mut()
            .zip(coarse.values)
            .filter(|(own, _)| own.is_nan())
            .for_each(|(own, coarse)| *own = coarse);
    }
    Ok(patch)
}

fn fill(
    footprint: &FieldFootprint,
    known: ScratchArray<f32>,
    holed_tiles: &[IntRect],
) -> Result<Vec<ScratchArray<f32>>> {
    if holed_tiles.is_empty() && footprint.whole_from.unwrap_or(0) == 0 {
        return Ok(vec![known]);
    }
    let coarse_footprint = footprint.coarser();
    let coarse = known.sibling(footprint.blank());
    let last = footprint.posts.max - 1;
    let thin_tile = |tile: IntRect| {
        let fine = known.read(IntRect { min: tile.min * 2 - 2, max: tile.max * 2 + 1 }.within(footprint.posts))?;
        let patch =
            RasterPatch::from_fn(tile, |post| coarse_value(&fine, (post * 2).min(last), last.max_element() < 2));
        coarse.write(&patch).map(|()| has_voids(&patch).then_some(tile))
    };
    let coarse_holed: Vec<IntRect> = coarse_footprint
        .tiles()
        .into_par_iter()
        .filter_map(|tile| thin_tile(tile).transpose())
        .collect::<Result<_>>()?;
    let mut copies = fill(&coarse_footprint, coarse, &coarse_holed)?;

    let mut filled = known.sibling(footprint.blank());
    holed_tiles.par_iter().try_for_each(|&tile| {
        let mut patch = known.read(tile.grown(SWEEPS).within(footprint.posts))?;
        let guess = read(&copies, 1, patch.area)?;
        relax(&mut patch, &guess);
        filled.write(&patch.reframed(tile, 0.0))
    })?;
    filled.inherit(known);
    copies.insert(0, filled);
    Ok(copies)
}

/// The value of `post` in the next coarser copy. Moving a height sideways would bend a slope, so a void takes its
/// neighbours' mean only to save data that lies between the coarser posts, or in the last copy, which must have no
/// void.
fn coarse_value(patch: &RasterPatch<f32>, post: I64Vec2, is_last: bool) -> f32 {
    let known = |stride: i64| {
        let steps = IntRect::of_size(I64Vec2::ONE).grown(1).points();
        steps.map(move |step| patch.at(post + step * stride)).filter(|height| !height.is_nan())
    };
    if !patch.at(post).is_nan() || !is_last && known(2).next().is_some() {
        return patch.at(post);
    }
    let (sum, count) = known(1).fold((0.0, 0.0), |(sum, count), height| (sum + height, count + 1.0));
    sum / count
}

/// Fills the voids of `patch` by damped Jacobi sweeps, starting from `guess`.
fn relax(patch: &mut RasterPatch<f32>, guess: &RasterPatch<f32>) {
    let area = patch.area;
    let stencil = |post: I64Vec2| {
        let steps = [I64Vec2::ZERO, I64Vec2::X, I64Vec2::NEG_X, I64Vec2::Y, I64Vec2::NEG_Y];
        steps.map(|step| area.index((post + step).clamp(area.min, area.max - 1)))
    };
    let voids: Vec<[usize; 5]> = area.points().filter(|&post| patch.at(post).is_nan()).map(stencil).collect();
    let heights = &mut patch.values;
    for &[own, ..] in voids.iter() {
        heights[own] = guess.values[own];
    }
    let mut next = heights.clone();
    for _ in 0..SWEEPS {
        for &[own, east, west, north, south] in &voids {
            next[own] = (heights[own] + heights[east] + heights[west] + heights[north] + heights[south]) / 5.0;
        }
        std::mem::swap(heights, &mut next);
    }
}
