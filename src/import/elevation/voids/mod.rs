//! Labels the connected voids of a height field, and clamps the fill of each to the heights round its own edge.
//!
//! A void is a set of unknown posts joined along rows and columns, and its edge is the known posts beside them. Each
//! tile's fragments of void are found separately, and those that meet across a tile boundary are then joined on disk.
//! No step needs more than a tile in memory.

mod forest;
mod fragment;
mod gaps;

use std::path::Path;

use glam::I64Vec2;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use self::forest::VoidUnionFind;
use self::fragment::{KNOWN, VoidFragment};
use self::gaps::{GapQuadtree, QuadtreeSquare};
use super::height_field::FieldFootprint;
use super::vertical::SeaLevel;
use crate::Result;
use crate::database::write::WorkFile;
use crate::import::patch::{IntRect, RasterPatch};
use crate::import::scratch::{ScratchArray, ScratchFile, TILE_SIZE};

const STEPS: [I64Vec2; 4] = [I64Vec2::X, I64Vec2::Y, I64Vec2::NEG_X, I64Vec2::NEG_Y];

/// The heights that a void's fill may have.
#[derive(Clone, Copy, Debug, PartialEq)]
enum FillLimit {
    Sea,
    Between { low_m: f32, high_m: f32 },
}

impl FillLimit {
    fn apply(self, height_m: f32, post: I64Vec2, sea: &SeaLevel) -> f32 {
        match self {
            Self::Sea => sea.height_m(post),
            Self::Between { low_m, high_m } => height_m.max(low_m).min(high_m),
        }
    }
}

pub(crate) struct VoidMap {
    /// The fragment that each post belongs to, counting from 1 within its tile.
    labels: ScratchArray<u16>,
    /// For each tile with a void, the numbers of its fragments in `forest`.
    fragments: FxHashMap<I64Vec2, std::ops::Range<u64>>,
    forest: VoidUnionFind,
    /// The gaps between distant rasters. Their squares are the first fragments in `forest`.
    gaps: GapQuadtree,
    sea: SeaLevel,
}

impl VoidMap {
    /// Finds the voids in `holed_tiles`. `heights` reads any area, with NaN for a void. Working files go beside
    /// `output`.
    pub fn find(
        footprint: &FieldFootprint,
        holed_tiles: &[IntRect],
        heights: impl Fn(IntRect) -> Result<RasterPatch<f32>> + Sync,
        sea: SeaLevel,
        output: &Path,
    ) -> Result<Self> {
        let labels = ScratchArray::new(&ScratchFile::beside(output)?, KNOWN);
        let forest = VoidUnionFind::new(WorkFile::beside(output)?);
        let gaps = GapQuadtree::new(footprint);
        forest.plant(&Vec::from_iter(
            gaps.squares().iter().map(|square| VoidFragment::of_gap(square.area(), footprint.posts)),
        ))?;

        let cut_tile = |&tile: &IntRect| {
            let patch = heights(tile.grown(1).within(footprint.posts))?;
            let (tile_labels, fragments) = fragment::cut(&patch, tile, footprint.posts, &sea);
            if fragments.is_empty() {
                return Ok(None);
            }
            labels.write(&tile_labels)?;
            Ok(Some((tile.min / TILE_SIZE, forest.plant(&fragments)?)))
        };
        let fragments = holed_tiles.par_iter().filter_map(|tile| cut_tile(tile).transpose()).collect::<Result<_>>()?;

        let mut voids = Self { labels, fragments, forest, gaps, sea };
        for &tile in holed_tiles {
            voids.join_tiles(tile)?;
        }
        voids.join_gaps()?;
        if !voids.gaps.squares().is_empty() {
            for tile in footprint.tiles() {
                voids.join_tile_to_gaps(tile, &heights)?;
            }
        }
        Ok(voids)
    }

    /// The number of the fragment at each post of `area`, which lies within one tile.
    fn fragments_in(&self, area: IntRect) -> Result<RasterPatch<Option<u64>>> {
        let first = self.fragments.get(&(area.min / TILE_SIZE)).map_or(0, |fragments| fragments.start);
        Ok(self.labels.read(area)?.map(|label| (label != KNOWN).then(|| first + u64::from(label) - 1)))
    }

    /// Joins a tile's fragments to those that they touch across its eastern and northern sides.
    fn join_tiles(&mut self, tile: IntRect) -> Result<()> {
        for step in [I64Vec2::X, I64Vec2::Y] {
            let side = side_of(tile, step);
            let own = self.fragments_in(side)?.values;
            let others = self.fragments_in(IntRect::new(side.min + step, side.size()))?.values;
            let mut pairs: Vec<_> = own.into_iter().zip(others).filter_map(|(own, other)| own.zip(other)).collect();
            pairs.dedup();
            for (own, other) in pairs {
                self.forest.join(own, other)?;
            }
        }
        Ok(())
    }

    fn join_gaps(&mut self) -> Result<()> {
        for (number, square) in self.gaps.squares().iter().enumerate() {
            // Only neighbours at least as large are found here. A smaller one finds this square from its own side.
            for other in STEPS.iter().filter_map(|&step| self.gaps.holding(square.neighbour(step))) {
                self.forest.join(number as u64, other as u64)?;
            }
        }
        Ok(())
    }

    fn join_tile_to_gaps(
        &mut self,
        tile: IntRect,
        heights: impl Fn(IntRect) -> Result<RasterPatch<f32>>,
    ) -> Result<()> {
        for step in STEPS {
            let Some(gap) = self.gaps.holding(QuadtreeSquare::at(tile.min).neighbour(step)) else { continue };
            let side = side_of(tile, step);
            let mut fragments: Vec<u64> = self.fragments_in(side)?.values.into_iter().flatten().collect();
            fragments.dedup();
            fragments.push(self.forest.plant(&[VoidFragment::of_edge(&heights(side)?, &self.sea)])?.start);
            for fragment in fragments {
                self.forest.join(gap as u64, fragment)?;
            }
        }
        Ok(())
    }

    pub fn are_in(&self, tile: IntRect) -> bool {
        self.fragments.contains_key(&(tile.min / TILE_SIZE))
    }

    /// Clamps the filled heights of a tile that has voids to their limits. Returns whether any of the voids is sea.
    pub fn confine(&self, heights: &mut RasterPatch<f32>) -> Result<bool> {
        let tile = heights.area;
        let fragments = self.fragments[&(tile.min / TILE_SIZE)].clone();
        let limits: Vec<FillLimit> = self.forest.wholes(fragments)?.iter().map(VoidFragment::limit).collect();
        let labels = self.labels.read(tile)?.values;
        for ((height_m, post), label) in heights.values.iter_mut().zip(tile.points()).zip(labels) {
            if label != KNOWN {
                *height_m = limits[usize::from(label) - 1].apply(*height_m, post, &self.sea);
            }
        }
        Ok(limits.contains(&FillLimit::Sea))
    }

    pub fn into_gap_limits(self) -> Result<GapLimits> {
        let wholes = self.forest.wholes(0..self.gaps.squares().len() as u64)?;
        Ok(GapLimits { gaps: self.gaps, limits: wholes.iter().map(VoidFragment::limit).collect(), sea: self.sea })
    }
}

/// The limits on the ground between distant rasters, which is stored only coarsely.
pub(crate) struct GapLimits {
    gaps: GapQuadtree,
    limits: Vec<FillLimit>,
    sea: SeaLevel,
}

impl GapLimits {
    pub fn has_sea(&self) -> bool {
        self.limits.contains(&FillLimit::Sea)
    }

    /// Clamps those of `heights` that lie in a gap. Point p of `heights` is post p × `2^doublings`.
    pub fn confine(&self, heights: &mut RasterPatch<f32>, doublings: u8) {
        if self.limits.is_empty() {
            return;
        }
        for part in heights.area.pieces((TILE_SIZE >> doublings).max(I64Vec2::ONE)) {
            let Some(gap) = self.gaps.holding(QuadtreeSquare::at(part.min << doublings)) else { continue };
            for point in part.points() {
                let height_m = &mut heights.values[heights.area.index(point)];
                *height_m = self.limits[gap].apply(*height_m, point << doublings, &self.sea);
            }
        }
    }
}

/// A tile's outermost row or column in the direction of `step`.
fn side_of(tile: IntRect, step: I64Vec2) -> IntRect {
    IntRect::new(tile.min + step * (tile.size() - 1), tile.size()).within(tile)
}
