//! Finds the sea: the low ground that joins open water.
//!
//! Each level of heights is taken a tile at a time, coarsest level first. A first pass finds each tile's basins, and
//! joins those that meet at its edges. A second finds them again, and stores whether each post is land, shore, sea or
//! lake.

mod basins;

use std::path::Path;

use glam::{DVec2, I64Vec2};
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use self::basins::{Basin, HALO, TileBasins};
use super::has_sea_level;
use super::patch::{IntRect, RasterPatch};
use super::scratch::{ScratchArray, ScratchFile, TILE_SIZE};
use crate::Result;
use crate::database::write::{Coverage, HeightSource, Region, WaterSource};
use crate::database::{DRY, Datum, Grid, LOWEST_LAND_M, TIDAL, WET};

/// A basin with fewer posts than this is noise, and no reason to store a water mask.
const LEAST_POSTS: u64 = 25;
/// A basin on the border with this many level posts at zero is a sea, however much land there is.
const OPEN_SEA_POSTS: u64 = 2000;

/// The verdict on a post that has not been classified. The constants that follow are the other verdicts.
const UNKNOWN: u8 = 0;
const LAND: u8 = 1;
/// The verdict on a post that is in the sea at a height of zero, or beside the sea.
const SHORE: u8 = 2;
const SEA_BED: u8 = 3;
const LAKE_BED: u8 = 4;

pub(crate) struct SeaMask {
    grid: Grid,
    /// Each level with the verdicts on its posts, coarsest first.
    levels: Vec<(u8, ScratchArray<u8>)>,
    pub is_present: bool,
    has_soundings: bool,
    has_dry_lows: bool,
    has_lakes: bool,
}

/// What the first pass keeps of a tile.
#[derive(Default)]
struct TileSummary {
    /// The basins that reach the tile's edge or are large, each with its label.
    basins: Vec<(u32, Basin)>,
    /// The low posts that the tile shares with its neighbours, each with its basin's label.
    rim: Vec<(I64Vec2, u32)>,
}

/// The tiles in which one level has heights.
struct LevelTiles<'a> {
    grid: Grid,
    level: u8,
    heights: &'a dyn HeightSource,
    posts: IntRect,
    tiles: Vec<IntRect>,
    corners: FxHashSet<I64Vec2>,
}

impl SeaMask {
    /// Classifies every post. Returns `None` if a height of zero is not known to be sea level. Working files go beside
    /// `output`.
    pub fn find(grid: Grid, datum: Datum, heights: &dyn HeightSource, output: &Path) -> Result<Option<Self>> {
        if !has_sea_level(&grid, datum) {
            return Ok(None);
        }
        let scratch = ScratchFile::beside(output)?;
        let coverage = heights.coverage();
        let mut sea = Self {
            grid,
            levels: Vec::new(),
            is_present: false,
            has_soundings: false,
            has_dry_lows: false,
            has_lakes: false,
        };
        for level in Coverage::base_level(&coverage, &grid)..=grid.depth {
            let verdicts = ScratchArray::new(&scratch, UNKNOWN);
            sea.judge(&LevelTiles::new(grid, level, heights, &coverage), &verdicts)?;
            sea.levels.push((level, verdicts));
        }
        Ok(Some(sea))
    }

    /// Whether a water mask must be stored, because taking all ground at or below zero for sea would be wrong.
    pub fn has_exceptions(&self) -> bool {
        self.is_present && self.has_dry_lows || self.has_lakes
    }

    fn judge(&mut self, level_tiles: &LevelTiles<'_>, verdicts: &ScratchArray<u8>) -> Result<()> {
        let summaries: Vec<TileSummary> =
            level_tiles.tiles.par_iter().map(|&tile| self.summarise(level_tiles, tile)).collect::<Result<_>>()?;
        let wholes = level_tiles.join(&summaries);
        let all = || wholes.iter().flat_map(|tile| tile.values());
        let zeros: u64 =
            summaries.iter().flat_map(|tile| &tile.basins).filter(|it| it.1.is_at_zero).map(|it| it.1.posts).sum();
        let is_open = |basin: &Basin| basin.is_at_zero && basin.reaches_border && basin.level_posts >= OPEN_SEA_POSTS;
        let has_land = all().all(|basin| basin.posts < level_tiles.posts.count() as u64);
        self.has_soundings |= all().any(Basin::is_deep_sea);
        self.is_present |=
            has_land && (self.has_soundings || all().any(is_open) || 20 * zeros > level_tiles.posts.count() as u64);
        let mut inland = all().filter(|basin| basin.posts >= LEAST_POSTS && !basin.is_sea(self.has_soundings));
        self.has_dry_lows |= inland.clone().next().is_some();
        self.has_lakes |= self.is_present && inland.any(|basin| basin.lowest_m < LOWEST_LAND_M);

        level_tiles.tiles.par_iter().zip(&wholes).try_for_each(|(&tile, wholes)| {
            let (heights_m, TileBasins { labels, list }) = level_tiles.basins(tile)?;
            let is_sea = |(label, own): (u32, &Basin)| wholes.get(&label).unwrap_or(own).is_sea(self.has_soundings);
            let is_sea = Vec::from_iter([false].into_iter().chain((1..).zip(&list).map(is_sea)));
            let is_sea_at = |post: I64Vec2| is_sea[labels.at(post) as usize];
            let has_any = is_sea.contains(&true);
            verdicts.write(&RasterPatch::from_fn(tile, |post| match heights_m.at(post) {
                ..-0.004 if is_sea_at(post) => SEA_BED,
                _ if has_any && IntRect::new(post - 1, I64Vec2::splat(3)).points().any(is_sea_at) => SHORE,
                ..LOWEST_LAND_M => LAKE_BED,
                _ => LAND,
            }))
        })
    }

    fn summarise(&self, level_tiles: &LevelTiles<'_>, tile: IntRect) -> Result<TileSummary> {
        let (_, mut basins) = level_tiles.basins(tile)?;
        if basins.list.is_empty() {
            return Ok(TileSummary::default());
        }
        let area = basins.labels.area;
        let last = level_tiles.posts.max - 1;
        let coarser = self.sample(tile.region(level_tiles.level), 0.0, |verdict| f32::from(verdict == SEA_BED))?;
        let mut rim = Vec::new();
        for post in area.points().filter(|&post| !tile.grown(-1).contains(post)) {
            let label = basins.labels.at(post);
            let Some(basin) = basins.at(post) else { continue };
            basin.reaches_border |= !self.grid.wraps && (post.cmpeq(I64Vec2::ZERO) | post.cmpeq(last)).any();
            basin.joins_sea |=
                !level_tiles.corners.contains(&(post / TILE_SIZE * TILE_SIZE)) && coarser.at(post) > 0.99;
            let is_on_seam = self.grid.wraps && (post.x == 0 || post.x == last.x);
            // Neighbours overlap by two posts, so a basin that spans both has a post in each one's first column or row.
            if is_on_seam || (post.cmpeq(tile.min) | post.cmpeq(tile.max)).any() {
                rim.push((post, label));
            }
        }
        let on_rim = FxHashSet::from_iter(rim.iter().map(|&(_, label)| label));
        let is_kept = |(label, basin): &(u32, Basin)| basin.posts >= LEAST_POSTS || on_rim.contains(label);
        Ok(TileSummary { basins: (1..).zip(basins.list).filter(is_kept).collect(), rim })
    }

    /// Interpolates `value` of the verdicts bilinearly, at the points of [`WaterSource::read`].
    fn sample(&self, window: Region, offset: f64, value: impl Fn(u8) -> f32) -> Result<RasterPatch<f32>> {
        let area = IntRect::from(window);
        let mut values = RasterPatch::filled(area, 0.0);
        for (number, (level, verdicts)) in self.levels.iter().enumerate() {
            if number > 0 && *level > window.level {
                break;
            }
            let doublings = level.saturating_sub(window.level);
            let scale = 0.5f64.powi(window.level.saturating_sub(*level).into());
            let last = (self.grid.extent() / f64::from(self.grid.step(*level - doublings))).floor();
            let place = |point: DVec2| ((point + offset) * scale).min(last);
            let known = verdicts.read_coarsely(IntRect::around(area.corners().map(place)), doublings)?;
            if known.values.iter().all(|&verdict| verdict == UNKNOWN) {
                continue;
            }
            for (point, blended) in area.points().zip(&mut values.values) {
                let place = place(point.as_dvec2());
                let corners =
                    [[0, 0], [1, 0], [0, 1], [1, 1]].map(|step| known.at(place.as_i64vec2() + I64Vec2::from(step)));
                if !corners.contains(&UNKNOWN) {
                    let share = place.fract().as_vec2();
                    let [south, north] =
                        [0, 2].map(|west| value(corners[west]) * (1.0 - share.x) + value(corners[west + 1]) * share.x);
                    *blended = south + (north - south) * share.y;
                }
            }
        }
        Ok(values)
    }
}

impl WaterSource for SeaMask {
    fn coverage(&self) -> Vec<Coverage> {
        Vec::new()
    }

    fn read(&self, window: Region, offset: f64) -> Result<Vec<u8>> {
        let wetness = |verdict: u8| match verdict {
            SHORE | SEA_BED if self.is_present => TIDAL,
            LAKE_BED => WET,
            _ => DRY,
        };
        Ok(self.sample(window, offset, |verdict| wetness(verdict).into())?.map(|wetness| wetness.round() as u8).values)
    }
}

impl<'a> LevelTiles<'a> {
    fn new(grid: Grid, level: u8, heights: &'a dyn HeightSource, coverage: &[Coverage]) -> Self {
        let step = f64::from(grid.step(level));
        let posts = IntRect::of_size((grid.extent() / step).as_i64vec2() + 1);
        let parts = coverage.iter().filter(|area| area.level == level);
        let parts = parts.map(|area| IntRect::around(area.corners.map(|corner| corner / step)).within(posts));
        let corners: FxHashSet<I64Vec2> =
            parts.flat_map(|part| part.pieces(TILE_SIZE)).map(|piece| piece.min / TILE_SIZE * TILE_SIZE).collect();
        let mut tiles = Vec::from_iter(corners.iter().map(|&corner| IntRect::new(corner, TILE_SIZE).within(posts)));
        tiles.sort_by_key(|tile| (tile.min.y, tile.min.x));
        Self { grid, level, heights, posts, tiles, corners }
    }

    fn basins(&self, tile: IntRect) -> Result<(RasterPatch<f32>, TileBasins)> {
        let area = tile.grown(HALO + 1).within(self.posts);
        let heights_m = RasterPatch { area, values: self.heights.read(area.region(self.level))? };
        let step = f64::from(self.grid.step(self.level));
        let cell_km2 = |row: i64| (self.grid.cell_m(row as f64 * step) * step / 1e3).element_product();
        let basins = TileBasins::find(&heights_m, tile, self.posts, cell_km2);
        Ok((heights_m, basins))
    }

    /// Merges basins across tiles. Returns for each tile, by label, the whole of each basin that it has a part of.
    fn join(&self, summaries: &[TileSummary]) -> Vec<FxHashMap<u32, Basin>> {
        let mut wholes = Vec::new();
        let mut numbers = FxHashMap::default();
        for (tile, summary) in summaries.iter().enumerate() {
            for &(label, basin) in &summary.basins {
                numbers.insert((tile, label), wholes.len());
                wholes.push(basin);
            }
        }
        let mut parents = Vec::from_iter(0..wholes.len());
        let root = |parents: &mut Vec<usize>, mut number: usize| {
            while parents[number] != number {
                parents[number] = parents[parents[number]];
                number = parents[number];
            }
            number
        };
        let turn = if self.grid.wraps { self.posts.max.x - 1 } else { i64::MAX };
        let mut seen = FxHashMap::default();
        for (tile, summary) in summaries.iter().enumerate() {
            for &(post, label) in &summary.rim {
                let number = numbers[&(tile, label)];
                let first = *seen.entry(post.with_x(post.x % turn)).or_insert(number);
                let [own, other] = [number, first].map(|number| root(&mut parents, number));
                if own != other && wholes[own].is_at_zero == wholes[other].is_at_zero {
                    let part = wholes[own];
                    wholes[other].merge(&part);
                    parents[own] = other;
                }
            }
        }
        let mut by_tile = vec![FxHashMap::default(); summaries.len()];
        for ((tile, label), number) in numbers {
            by_tile[tile].insert(label, wholes[root(&mut parents, number)]);
        }
        by_tile
    }
}
