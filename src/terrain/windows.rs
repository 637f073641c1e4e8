//! Squares of heights around the eye, one for each level of the quadtree, from which shadows are worked out.
//!
//! They depend on where the eye is and not on where it looks, so channels agree. They are put together off the frame's
//! thread, one at a time and coarsest first.

use std::sync::Arc;

use glam::{DVec2, IVec2};
use rustc_hash::FxHashMap;

use super::{Job, Loader, Request};
use crate::database::{BLOCK_CELLS, Block, Database, Grid, Key, post_index};
use crate::geo::Position;
use crate::{ErrorKind, Result};

/// Blocks across a window. One of this level, or of a shallower tree's finest, covers the whole terrain.
const WINDOW_BLOCKS: i32 = 1 << WIDEST_LEVEL;
const WIDEST_LEVEL: u8 = 3;
pub(crate) const MAX_WINDOWS: usize = (crate::database::MAX_DEPTH - WIDEST_LEVEL) as usize + 1;
pub(crate) const WINDOW_POSTS: usize = WINDOW_BLOCKS as usize * BLOCK_CELLS + 1;
/// Its heights go on for a block on every side.
const SIDE: usize = WINDOW_POSTS + 2 * BLOCK_CELLS;
/// Every so many posts it has a ceiling: the highest post within as many. These let a ray leap over low ground.
const CEILING_CELLS: usize = 16;
const CEILINGS: usize = SIDE / CEILING_CELLS + 1;
/// The columns and rows of a window's heights. The ceilings follow the posts, in rows of their own.
pub(crate) const WINDOW_HEIGHTS: [usize; 2] = [SIDE, SIDE + CEILINGS];

/// For each square, its block or else its nearest ancestor's.
type Blocks = FxHashMap<Key, Arc<Block>>;

pub(crate) struct Window {
    /// Its south-west block.
    pub corner: Key,
    /// Rows from the south, until they are taken to be drawn.
    pub fresh_heights_m: Option<Vec<f32>>,
    /// False where the terrain is all coarser than this level.
    has_detail: bool,
    highest_m: f32,
    blocks: Arc<Blocks>,
}

pub(crate) struct Windows {
    database: Database,
    /// Coarsest first. Those beyond `in_use` are kept in case they are wanted again.
    held: Vec<Window>,
    in_use: usize,
    complete: bool,
    loader: Loader<WindowJob>,
    requests: Vec<Request<WindowJob>>,
    requested: Option<Key>,
}

impl Windows {
    pub fn new(database: &Database) -> Result<Self> {
        let (held, requests, loader) = (Vec::new(), Vec::new(), Loader::new("shadow loader", database, 1)?);
        Ok(Self { database: database.clone(), held, in_use: 0, complete: false, loader, requests, requested: None })
    }

    /// The most that there can be.
    pub fn count(grid: &Grid) -> usize {
        usize::from(grid.depth.saturating_sub(WIDEST_LEVEL)) + 1
    }

    pub fn in_use(&self) -> &[Window] {
        &self.held[..self.in_use]
    }

    pub fn in_use_mut(&mut self) -> &mut [Window] {
        &mut self.held[..self.in_use]
    }

    /// None is missing or lagging.
    pub fn is_complete(&self) -> bool {
        self.complete
    }

    /// Moves up to `most` windows to the eye. Unless it is to `wait` for them, at most one arrives in a call.
    pub fn follow(&mut self, eye: Position, most: usize, wait: bool) {
        loop {
            if let Some((_, window)) = self.loader.collect() {
                let number = usize::from(window.corner.level.saturating_sub(WIDEST_LEVEL));
                self.requested = None;
                match self.held.get_mut(number) {
                    Some(old) => *old = window,
                    None => self.held.push(window),
                }
            }
            let lagging = self.survey(eye, most);
            self.complete = lagging.is_none();
            let Some((number, corner)) = lagging else { return };
            if self.requested.is_none() || self.loader.failure().is_some() {
                let known = [Some(number), number.checked_sub(1)]
                    .map(|number| self.held.get(number?).map(|window| window.blocks.clone()));
                let job = WindowJob { database: self.database.clone(), corner, known };
                // One key for all, so that only one is ever under way.
                self.requests.push(Request { key: Key::ROOT, priority: 0.0, job });
                self.loader.request(&mut self.requests, 1);
                self.requested = Some(corner);
            }
            if !(wait && self.loader.wait()) {
                return;
            }
        }
    }

    /// Decides how many windows are of use, and finds the coarsest that is not where it should be.
    fn survey(&mut self, eye: Position, most: usize) -> Option<(usize, Key)> {
        let grid = self.database.grid();
        let (point, post_m) = (grid.point(eye), grid.cell_m(grid.extent().y / 2.0).y);
        let (mut lagging, mut highest_m) = (None, f64::INFINITY);
        self.in_use = 0;
        for (number, level) in (grid.depth.min(WIDEST_LEVEL)..=grid.depth).take(most).enumerate() {
            let block_width = grid.square_width(level);
            let away = point.distance(point.clamp(DVec2::ZERO, grid.extent())).max((eye.height_m - highest_m) / post_m);
            if number > 0 && away > block_width * f64::from(WINDOW_BLOCKS / 2) {
                break;
            }
            let last = (blocks_across(grid, level) - WINDOW_BLOCKS).max(IVec2::ZERO).as_dvec2();
            let corner = (point / block_width - f64::from(WINDOW_BLOCKS / 2)).round().clamp(DVec2::ZERO, last);
            let (corner, held) = (Key { level, x: corner.x as u32, y: corner.y as u32 }, self.held.get(number));
            if held.is_none_or(|window| window.corner != corner) {
                lagging.get_or_insert((number, corner));
            }
            let Some(window) = held.filter(|window| window.has_detail) else { break };
            (self.in_use, highest_m) = (number + 1, window.highest_m.into());
        }
        lagging
    }
}

fn blocks_across(grid: &Grid, level: u8) -> IVec2 {
    (grid.extent() / grid.square_width(level)).ceil().as_ivec2()
}

struct WindowJob {
    database: Database,
    corner: Key,
    /// The blocks of the window that this replaces, and of the next coarser.
    known: [Option<Arc<Blocks>>; 2],
}

impl Job for WindowJob {
    type Output = Window;

    fn run(self) -> Result<Window> {
        let (grid, Key { level, x, y }) = (self.database.grid(), self.corner);
        let first = IVec2::new(x as i32, y as i32) - 1;
        let (low, high) = (first.max(IVec2::ZERO), (first + WINDOW_BLOCKS + 2).min(blocks_across(grid, level)));
        let row = |y: i32| (low.x..high.x).map(move |x| Key { level, x: x as u32, y: y as u32 });
        let blocks = self.read((low.y..high.y).flat_map(row).collect())?;

        let step = f64::from(grid.step(level));
        let mut heights_m = Vec::with_capacity(SIDE * (SIDE + CEILINGS));
        let mut last: Option<(Key, &Block)> = None;
        for index in 0..SIDE.pow(2) {
            let post = IVec2::new((index % SIDE) as i32, (index / SIDE) as i32);
            let post = (first * BLOCK_CELLS as i32 + post).clamp(IVec2::ZERO, high * BLOCK_CELLS as i32);
            let square = (post / BLOCK_CELLS as i32).min(high - 1).as_uvec2();
            let key = Key { level, x: square.x, y: square.y };
            let block =
                last.filter(|&(last_key, _)| last_key == key).map_or_else(|| &*blocks[&key], |(_, block)| block);
            last = Some((key, block));
            heights_m.push(height_m(grid, block, post.as_dvec2() * step));
        }
        add_ceilings(&mut heights_m);
        Ok(Window {
            corner: self.corner,
            has_detail: level <= WIDEST_LEVEL || blocks.values().any(|block| block.key.level == level),
            highest_m: heights_m.iter().copied().fold(f32::MIN, f32::max),
            fresh_heights_m: Some(heights_m),
            blocks: Arc::new(blocks),
        })
    }
}

impl WindowJob {
    /// The blocks for some squares of one level, read side by side so that a server's delays overlap.
    fn read(&self, keys: Vec<Key>) -> Result<Blocks> {
        let known = |key: &Key| self.known.iter().flatten().find_map(|blocks| blocks.get(key)).cloned();
        let mut blocks: Blocks = keys.iter().filter_map(|key| Some((*key, known(key)?))).collect();
        let missing: Vec<Key> = keys.into_iter().filter(|key| !blocks.contains_key(key)).collect();
        if missing == [Key::ROOT] {
            blocks.insert(Key::ROOT, Arc::new(self.database.read_root_block()?));
        } else if !missing.is_empty() {
            let mut parents: Vec<Key> = missing.iter().filter_map(|key| key.parent()).collect();
            parents.sort_unstable();
            parents.dedup();
            let parents = &self.read(parents)?;
            let read_all = |keys: &[Key]| -> Result<Vec<_>> {
                keys.iter().map(|&key| Ok((key, self.child(&parents[&key.ancestor(key.level - 1)], key)?))).collect()
            };
            std::thread::scope(|scope| -> Result<()> {
                let shares = missing.chunks(missing.len().div_ceil(self.database.parallel_reads()));
                for reader in Vec::from_iter(shares.map(|keys| scope.spawn(move || read_all(keys)))) {
                    blocks.extend(reader.join().expect("reading does not panic")?);
                }
                Ok(())
            })?;
        }
        Ok(blocks)
    }

    /// Damage only makes shadows coarser. It is reported by the view that needs the block.
    fn child(&self, parent: &Arc<Block>, key: Key) -> Result<Arc<Block>> {
        if Some(parent.key) != key.parent() || parent.quadrants[key.quadrant()].child.present().is_none() {
            return Ok(parent.clone());
        }
        match self.database.read_child_block(parent, key.quadrant()) {
            Err(error) if error.kind() == ErrorKind::Unavailable => Err(error),
            read => Ok(read.map_or_else(|_| parent.clone(), Arc::new)),
        }
    }
}

fn add_ceilings(heights_m: &mut Vec<f32>) {
    let around = |node: usize| node.saturating_sub(1) * CEILING_CELLS..((node + 1) * CEILING_CELLS + 1).min(SIDE);
    for y in 0..CEILINGS {
        let ceilings_m: [f32; CEILINGS] = std::array::from_fn(|x| {
            around(y).flat_map(|row| &heights_m[row * SIDE..][around(x)]).copied().fold(f32::MIN, f32::max)
        });
        heights_m.extend((0..SIDE).map(|x| ceilings_m[x.min(CEILINGS - 1)]));
    }
}

/// Between a block's posts, at a point in grid coordinates.
fn height_m(grid: &Grid, block: &Block, point: DVec2) -> f32 {
    let place = ((point - grid.square(block.key)[0]) / f64::from(grid.step(block.key.level))).as_vec2();
    let [x, y] = [place.x, place.y].map(|along| (along as usize).min(BLOCK_CELLS - 1));
    let along_row = |y: usize| {
        let [west, east] = [x, x + 1].map(|x| block.heights_m[post_index([x, y])]);
        west + (east - west) * (place.x - x as f32)
    };
    along_row(y) + (along_row(y + 1) - along_row(y)) * (place.y - y as f32)
}
