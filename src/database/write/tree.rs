//! Which squares of a sparse quadtree exist.

use glam::DVec2;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Coverage;
use crate::database::{Grid, Key};

/// The squares of one level, in Morton order, so that neighbours are read together and stored together.
#[derive(Default)]
pub(super) struct Level {
    pub keys: Vec<Key>,
    slots: FxHashMap<Key, u32>,
}

impl Level {
    /// A square's index in `keys`, or `None` if the level lacks the square.
    pub fn slot(&self, key: Key) -> Option<usize> {
        self.slots.get(&key).map(|&slot| slot as usize)
    }
}

pub(super) struct Tree {
    levels: Vec<Level>,
    empty: Level,
}

impl Tree {
    /// A tree of the squares that `coverage` touches, and their ancestors. A `balanced` tree also has every square's
    /// uncles: the neighbours of its parent that touch it.
    pub fn new(grid: &Grid, coverage: &[Coverage], balanced: bool) -> Self {
        let mut levels: Vec<Level> = Vec::new();
        for level in (0..coverage.iter().map(|area| area.level + 1).max().unwrap_or(0)).rev() {
            let mut wanted = FxHashSet::<Key>::default();
            for area in coverage.iter().filter(|area| area.level == level) {
                let [columns, rows] = square_ranges(grid, area);
                wanted.extend(rows.flat_map(|y| columns.clone().map(move |x| Key { level, x, y })));
            }
            for key in levels.last().map_or(&[][..], |finer| &finer.keys) {
                wanted.extend(key.parent());
                wanted.extend(key.uncles(grid.wraps).filter(|&uncle| balanced && grid.covers(uncle)));
            }
            let mut keys: Vec<Key> = wanted.into_iter().collect();
            keys.sort_by_cached_key(|key| spread_bits(key.x) | spread_bits(key.y) << 1);
            levels.push(Level { slots: keys.iter().copied().zip(0..).collect(), keys });
        }
        levels.reverse();
        Self { levels, empty: Level::default() }
    }

    pub fn level(&self, level: u8) -> &Level {
        self.levels.get(usize::from(level)).unwrap_or(&self.empty)
    }

    pub fn slot(&self, key: Key) -> Option<usize> {
        self.level(key.level).slot(key)
    }

    /// The deepest level that has a square.
    pub fn depth(&self) -> Option<u8> {
        self.levels.iter().rposition(|level| !level.keys.is_empty()).map(|level| level as u8)
    }

    pub fn count(&self) -> usize {
        self.levels.iter().map(|level| level.keys.len()).sum()
    }
}

/// About how many squares a tree would have, without building it.
pub(super) fn estimate_count(grid: &Grid, coverage: &[Coverage]) -> f64 {
    let squares = |area: &Coverage| square_ranges(grid, area).iter().map(|range| range.len() as f64).product::<f64>();
    coverage.iter().map(squares).sum::<f64>() * 4.0 / 3.0
}

fn square_ranges(grid: &Grid, area: &Coverage) -> [std::ops::Range<u32>; 2] {
    let [low, high] =
        area.corners.map(|corner| corner.clamp(DVec2::ZERO, grid.extent()) / grid.square_width(area.level));
    [0, 1].map(|axis| if low[axis] < high[axis] { low[axis] as u32..high[axis].ceil() as u32 } else { 0..0 })
}

fn spread_bits(value: u32) -> u64 {
    (0..32).map(|bit| u64::from(value >> bit & 1) << (2 * bit)).sum()
}
