//! The heights at scattered points, against which a map's coasts and lakes are judged.

use std::collections::hash_map::Entry;

use glam::{DVec2, I64Vec2, UVec2};
use rustc_hash::FxHashMap;

use crate::Result;
use crate::database::Grid;
use crate::database::write::{Coverage, HeightSource};
use crate::import::land::storage::store::{FeatureStore, cell_m_at};
use crate::import::patch::{IntRect, RasterPatch, touch};
use crate::import::polygon::segment_meets;

/// The cells along each side of a cached tile of heights, and the most tiles that are cached.
const TILE_CELLS: i64 = 32;
const MOST_TILES: usize = 1024;

pub(crate) struct HeightSampler<'a> {
    pub grid: Grid,
    heights: &'a dyn HeightSource,
    surveys: Vec<Coverage>,
    district_width: f64,
    /// The finest level of heights in each district that has been asked about.
    levels: FxHashMap<UVec2, u8>,
    tiles: FxHashMap<(u8, I64Vec2), RasterPatch<f32>>,
}

/// A sampling point on a line, in grid coordinates.
pub(crate) struct LineStation {
    pub point: DVec2,
    /// The index of the line's segment that the point is on.
    pub segment: usize,
    /// The offset in grid coordinates of one metre to the left of the line.
    pub left: DVec2,
}

impl<'a> HeightSampler<'a> {
    pub fn new(store: &FeatureStore, heights: &'a dyn HeightSource) -> Self {
        Self {
            grid: store.grid,
            heights,
            surveys: heights.coverage(),
            district_width: store.grid.square_width(store.level),
            levels: FxHashMap::default(),
            tiles: FxHashMap::default(),
        }
    }

    /// The ground's height at a point in grid coordinates. Beyond the terrain it is the height of the nearest edge.
    pub fn height_m(&mut self, point: DVec2) -> Result<f32> {
        let level = self.level_at(point);
        let step = f64::from(self.grid.step(level));
        let last = (self.grid.extent() / step).floor();
        let place = (point / step).clamp(DVec2::ZERO, last);
        let cell = place.as_i64vec2();
        if self.tiles.len() >= MOST_TILES {
            self.tiles.clear();
        }
        let corner = cell / TILE_CELLS * TILE_CELLS;
        let tile = match self.tiles.entry((level, corner)) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => {
                let area = IntRect { min: corner, max: (corner + TILE_CELLS).min(last.as_i64vec2()) + 1 };
                new.insert(RasterPatch { area, values: self.heights.read(area.region(level))? })
            }
        };
        let share = place.fract().as_vec2();
        let [south_m, north_m] = [cell, cell + I64Vec2::Y]
            .map(|west| tile.at(west) + (tile.at(west + I64Vec2::X) - tile.at(west)) * share.x);
        Ok(south_m + (north_m - south_m) * share.y)
    }

    /// The longer side of the cells of the heights at a point.
    pub fn cell_m(&mut self, point: DVec2) -> f64 {
        let level = self.level_at(point);
        cell_m_at(&self.grid, point).max_element() * f64::from(self.grid.step(level))
    }

    fn level_at(&mut self, point: DVec2) -> u8 {
        let district = (point.clamp(DVec2::ZERO, self.grid.extent()) / self.district_width).as_uvec2();
        *self.levels.entry(district).or_insert_with(|| {
            let square = [district, district + 1].map(|corner| corner.as_dvec2() * self.district_width);
            let near = self.surveys.iter().filter(|survey| touch(survey.corners, square));
            near.map(|survey| survey.level).max().unwrap_or(self.grid.depth)
        })
    }
}

/// Evenly spaced points along those segments of a line that meet a rectangle. They are `spacing_m` apart, unless that
/// would give fewer or more than `counts` allows. Points outside the rectangle are then dropped.
pub(crate) fn stations(
    line: &[DVec2],
    grid: &Grid,
    corners: [DVec2; 2],
    spacing_m: f64,
    counts: [f64; 2],
) -> Vec<LineStation> {
    let run_m = |pair: &[DVec2]| (pair[1] - pair[0]) * cell_m_at(grid, pair[0]);
    let segments = || line.windows(2).enumerate().filter(|(_, pair)| segment_meets(pair[0], pair[1], corners));
    let length_m: f64 = segments().map(|(_, pair)| run_m(pair).length()).sum();
    let spacing_m = length_m / (length_m / spacing_m).round().clamp(counts[0], counts[1]);

    let mut stations = Vec::new();
    let mut next_m = spacing_m / 2.0;
    for (segment, pair) in segments() {
        let own_m = run_m(pair).length();
        while next_m < own_m {
            let point = pair[0].lerp(pair[1], next_m / own_m);
            if touch([point; 2], corners) {
                let left = run_m(pair).perp() / own_m / cell_m_at(grid, point);
                stations.push(LineStation { point, segment, left });
            }
            next_m += spacing_m;
        }
        next_m -= own_m;
    }
    stations
}
