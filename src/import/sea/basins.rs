//! Basins: connected posts that are all at zero, or all below it. Each is judged as a whole.

use glam::I64Vec2;

use crate::database::LOWEST_LAND_M;
use crate::import::patch::{IntRect, RasterPatch};

/// The number of extra posts that are read on each side of a tile.
pub(super) const HALO: i64 = 3;
const STEPS: [I64Vec2; 4] = [I64Vec2::X, I64Vec2::NEG_X, I64Vec2::Y, I64Vec2::NEG_Y];
/// Limits that tell sea from low land: the bed of the Dead Sea is not this deep, no dry depression is this large, and
/// no polder is this low.
const SURELY_SEA_M: f32 = -800.0;
const SURELY_SEA_KM2: f64 = 25e3;
const LOWEST_POLDER_M: f32 = -12.0;

/// Whether a height is stored as zero. The database stores heights in steps of 8 mm.
fn is_zero(height_m: f32) -> bool {
    height_m.abs() < 0.004
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Basin {
    /// Whether the basin is at zero, and not below it. Elevation models without bathymetry put the sea at zero.
    pub is_at_zero: bool,
    pub posts: u64,
    /// How many of the posts have the same height as their four neighbours.
    pub level_posts: u64,
    area_km2: f64,
    pub lowest_m: f32,
    /// The length of the basin's edge in posts, and the length of the part that faces a stretch of zeros.
    sides: u64,
    sides_on_zeros: u64,
    pub reaches_border: bool,
    /// Whether the basin runs on into sea that was found at a coarser level.
    pub joins_sea: bool,
}

impl Basin {
    pub fn merge(&mut self, other: &Self) {
        self.posts += other.posts;
        self.level_posts += other.level_posts;
        self.area_km2 += other.area_km2;
        self.lowest_m = self.lowest_m.min(other.lowest_m);
        self.sides += other.sides;
        self.sides_on_zeros += other.sides_on_zeros;
        self.reaches_border |= other.reaches_border;
        self.joins_sea |= other.joins_sea;
    }

    /// Whether the basin is deep enough to show that the terrain has a sea with bathymetry.
    pub fn is_deep_sea(&self) -> bool {
        self.lowest_m < SURELY_SEA_M || self.lowest_m < LOWEST_LAND_M && self.reaches_border && !self.holds_a_lake()
    }

    /// Whether the basin seems to be a dry depression with a lake on its floor, which surveys make level.
    fn holds_a_lake(&self) -> bool {
        50 * self.level_posts > self.posts && self.area_km2 < SURELY_SEA_KM2 && self.lowest_m > -440.0
    }

    pub fn is_sea(&self, has_soundings: bool) -> bool {
        if self.is_at_zero {
            let is_level = 3 * self.level_posts >= self.posts;
            return self.joins_sea || is_level && (self.reaches_border || self.level_posts >= 64);
        }
        let is_a_bay = self.reaches_border && self.lowest_m < LOWEST_POLDER_M && !self.holds_a_lake();
        let is_sounded = has_soundings && (is_a_bay || self.area_km2 > SURELY_SEA_KM2);
        self.joins_sea || self.is_deep_sea() || is_sounded || 4 * self.sides_on_zeros > self.sides
    }
}

/// The basins of one tile. The posts just round the tile are labelled too, but are counted only in their own tiles.
pub(super) struct TileBasins {
    /// For each post, one more than its basin's index in `list`, or zero on higher ground.
    pub labels: RasterPatch<u32>,
    pub list: Vec<Basin>,
}

impl TileBasins {
    /// Labels a tile's basins by flood fill. `posts` is the whole terrain, and `cell_km2` gives the area of a cell in a
    /// row.
    pub fn find(heights_m: &RasterPatch<f32>, tile: IntRect, posts: IntRect, cell_km2: impl Fn(i64) -> f64) -> Self {
        let area = tile.grown(1).within(posts);
        let kind = |post: I64Vec2| Some(heights_m.at(post)).filter(|&height_m| height_m < 0.004).map(is_zero);
        let cells_km2 = Vec::from_iter((area.min.y..area.max.y).map(cell_km2));
        let mut labels = RasterPatch::filled(area, 0);
        let mut list = Vec::new();
        let mut pending = Vec::new();
        for seed in area.points() {
            let Some(is_at_zero) = kind(seed).filter(|_| labels.at(seed) == 0) else { continue };
            let label = list.len() as u32 + 1;
            let mut basin = Basin { is_at_zero, ..Basin::default() };
            labels.values[area.index(seed)] = label;
            pending.push(seed);
            while let Some(post) = pending.pop() {
                let counts = u64::from(tile.contains(post));
                let height_m = heights_m.at(post);
                let mut is_level = true;
                for step in STEPS {
                    let next = post + step;
                    is_level &= is_zero(heights_m.at(next) - height_m);
                    if kind(next) != Some(is_at_zero) {
                        basin.sides += counts;
                        basin.sides_on_zeros +=
                            counts * u64::from((1..=HALO).all(|far| is_zero(heights_m.at(post + step * far))));
                    } else if area.contains(next) && labels.at(next) == 0 {
                        labels.values[area.index(next)] = label;
                        pending.push(next);
                    }
                }
                basin.posts += counts;
                basin.level_posts += counts * u64::from(is_level);
                basin.area_km2 += counts as f64 * cells_km2[(post.y - area.min.y) as usize];
                basin.lowest_m = basin.lowest_m.min(height_m);
            }
            list.push(basin);
        }
        Self { labels, list }
    }

    pub fn at(&mut self, post: I64Vec2) -> Option<&mut Basin> {
        self.list.get_mut((self.labels.at(post) as usize).checked_sub(1)?)
    }
}
