//! Labels the connected voids of a height field, and clamps the fill of each to the heights round its own edge.
//!
//! A void is a set of unknown posts joined along rows and columns, and its edge is the known posts beside them. Each
//! tile's fragments of void are found separately, and those that meet across a tile boundary are then joined on disk.
//! No step needs more than a tile in memory.

mod forest;
mod gaps;
mod piece;

use std::path::Path;

use glam::I64Vec2;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use self::forest::Forest;
use self::gaps::{Gaps, Square};
use self::piece::{KNOWN, Piece};
use super::sheet::Outline;
use super::vertical::SeaLevel;
use crate::Result;
use crate::database::write::WorkFile;
use crate::import::patch::{Area, Patch};
use crate::import::scratch::{Scratch, ScratchArray, TILE_SIZE};

const STEPS: [I64Vec2; 4] = [I64Vec2::X, I64Vec2::Y, I64Vec2::NEG_X, I64Vec2::NEG_Y];

/// The heights that a void's fill may have.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Limit {
    Sea,
    Between { low_m: f32, high_m: f32 },
}

impl Limit {
    fn apply(self, height_m: f32, post: I64Vec2, sea: &SeaLevel) -> f32 {
        match self {
            Self::Sea => sea.height_m(post),
            Self::Between { low_m, high_m } => height_m.max(low_m).min(high_m),
        }
    }
}

pub(crate) struct Voids {
    /// The fragment that each post belongs to, counting from 1 within its tile.
    labels: ScratchArray<u16>,
    /// For each tile with a void, the numbers of its fragments in `forest`.
    pieces: FxHashMap<I64Vec2, std::ops::Range<u64>>,
    forest: Forest,
    /// The gaps between distant rasters. Their squares are the first fragments in `forest`.
    gaps: Gaps,
    sea: SeaLevel,
}

impl Voids {
    /// Finds the voids in `holed_tiles`. `heights` reads any area, with NaN for a void. Working files go beside
    /// `output`.
    pub fn find(
        outline: &Outline,
        holed_tiles: &[Area],
        heights: impl Fn(Area) -> Result<Patch<f32>> + Sync,
        sea: SeaLevel,
        output: &Path,
    ) -> Result<Self> {
        let labels = ScratchArray::new(&Scratch::beside(output)?, KNOWN);
        let forest = Forest::new(WorkFile::beside(output)?);
        let gaps = Gaps::new(outline);
        forest
            .plant(&Vec::from_iter(gaps.squares().iter().map(|square| Piece::of_gap(square.area(), outline.posts))))?;

        let cut_tile = |&tile: &Area| {
            let patch = heights(tile.grown(1).within(outline.posts))?;
            let (tile_labels, pieces) = piece::cut(&patch, tile, outline.posts, &sea);
            if pieces.is_empty() {
                return Ok(None);
            }
            labels.write(&tile_labels)?;
            Ok(Some((tile.min / TILE_SIZE, forest.plant(&pieces)?)))
        };
        let pieces = holed_tiles.par_iter().filter_map(|tile| cut_tile(tile).transpose()).collect::<Result<_>>()?;

        let mut voids = Self { labels, pieces, forest, gaps, sea };
        for &tile in holed_tiles {
            voids.join_tiles(tile)?;
        }
        voids.join_gaps()?;
        if !voids.gaps.squares().is_empty() {
            for tile in outline.tiles() {
                voids.join_tile_to_gaps(tile, &heights)?;
            }
        }
        Ok(voids)
    }

    /// The number of the fragment at each post of `area`, which lies within one tile.
    fn pieces_in(&self, area: Area) -> Result<Patch<Option<u64>>> {
        let first = self.pieces.get(&(area.min / TILE_SIZE)).map_or(0, |pieces| pieces.start);
        Ok(self.labels.read(area)?.map(|label| (label != KNOWN).then(|| first + u64::from(label) - 1)))
    }

    /// Joins a tile's fragments to those that they touch across its eastern and northern sides.
    fn join_tiles(&mut self, tile: Area) -> Result<()> {
        for step in [I64Vec2::X, I64Vec2::Y] {
            let side = side_of(tile, step);
            let own = self.pieces_in(side)?.values;
            let others = self.pieces_in(Area::new(side.min + step, side.size()))?.values;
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

    fn join_tile_to_gaps(&mut self, tile: Area, heights: impl Fn(Area) -> Result<Patch<f32>>) -> Result<()> {
        for step in STEPS {
            let Some(gap) = self.gaps.holding(Square::at(tile.min).neighbour(step)) else { continue };
            let side = side_of(tile, step);
            let mut pieces: Vec<u64> = self.pieces_in(side)?.values.into_iter().flatten().collect();
            pieces.dedup();
            pieces.push(self.forest.plant(&[Piece::of_edge(&heights(side)?, &self.sea)])?.start);
            for piece in pieces {
                self.forest.join(gap as u64, piece)?;
            }
        }
        Ok(())
    }

    pub fn are_in(&self, tile: Area) -> bool {
        self.pieces.contains_key(&(tile.min / TILE_SIZE))
    }

    /// Clamps the filled heights of a tile that has voids to their limits. Returns whether any of the voids is sea.
    pub fn confine(&self, heights: &mut Patch<f32>) -> Result<bool> {
        let tile = heights.area;
        let pieces = self.pieces[&(tile.min / TILE_SIZE)].clone();
        let limits: Vec<Limit> = self.forest.wholes(pieces)?.iter().map(Piece::limit).collect();
        let labels = self.labels.read(tile)?.values;
        for ((height_m, post), label) in heights.values.iter_mut().zip(tile.points()).zip(labels) {
            if label != KNOWN {
                *height_m = limits[usize::from(label) - 1].apply(*height_m, post, &self.sea);
            }
        }
        Ok(limits.contains(&Limit::Sea))
    }

    pub fn into_gap_limits(self) -> Result<GapLimits> {
        let wholes = self.forest.wholes(0..self.gaps.squares().len() as u64)?;
        Ok(GapLimits { gaps: self.gaps, limits: wholes.iter().map(Piece::limit).collect(), sea: self.sea })
    }
}

/// The limits on the ground between distant rasters, which is stored only coarsely.
pub(crate) struct GapLimits {
    gaps: Gaps,
    limits: Vec<Limit>,
    sea: SeaLevel,
}

impl GapLimits {
    pub fn has_sea(&self) -> bool {
        self.limits.contains(&Limit::Sea)
    }

    /// Clamps those of `heights` that lie in a gap. Point p of `heights` is post p × `2^doublings`.
    pub fn confine(&self, heights: &mut Patch<f32>, doublings: u8) {
        if self.limits.is_empty() {
            return;
        }
        for part in heights.area.pieces((TILE_SIZE >> doublings).max(I64Vec2::ONE)) {
            let Some(gap) = self.gaps.holding(Square::at(part.min << doublings)) else { continue };
            for point in part.points() {
                let height_m = &mut heights.values[heights.area.index(point)];
                *height_m = self.limits[gap].apply(*height_m, point << doublings, &self.sea);
            }
        }
    }
}

/// A tile's outermost row or column in the direction of `step`.
fn side_of(tile: Area, step: I64Vec2) -> Area {
    Area::new(tile.min + step * (tile.size() - 1), tile.size()).within(tile)
}
