//! Normals for lighting, as texels: one for each cell, smoothly enlarged where the posts are coarser.

use glam::{DVec2, Vec2};

use super::posts::Posts;
use super::relief::{cell_normal, cell_size_m};
use super::{Coverage, ImagerySource, Region};
use crate::Result;
use crate::database::{BLOCK_CELLS, Key, PAGE_TEXELS};

/// How many levels below a page the blocks are whose cells are the size of the page's texels.
pub(crate) const LEVELS_PER_PAGE: u8 = (PAGE_TEXELS / BLOCK_CELLS).ilog2() as u8;

pub(super) fn page_coverage(posts: &[Coverage]) -> Vec<Coverage> {
    posts.iter().map(|area| Coverage { level: area.level.saturating_sub(LEVELS_PER_PAGE), ..*area }).collect()
}

pub(super) struct Normals<'a> {
    pub posts: &'a Posts,
    /// The areas where the posts come from real data. Blocks that only balance the tree hold flat facets, which must
    /// not show in the lighting.
    pub coverage: &'a [Coverage],
}

impl ImagerySource for Normals<'_> {
    fn coverage(&self) -> Vec<Coverage> {
        page_coverage(self.coverage)
    }

    fn read(&self, window: Region) -> Result<Vec<[u8; 4]>> {
        let normals = self.cells(Region { level: window.level + LEVELS_PER_PAGE, ..window })?;
        Ok(normals
            .iter()
            .map(|normal| *normal * 127.0 + 128.5)
            .map(|code| [code.x as u8, code.y as u8, 0, 255])
            .collect())
    }
}

impl Normals<'_> {
    /// The east and north parts of the normals of a window of cells, at a level of blocks.
    fn cells(&self, window: Region) -> Result<Vec<Vec2>> {
        let Region { level, width, height, .. } = window;
        let west = window.x as usize;
        let south = window.y as usize;
        let mut normals =
            if level > self.posts.base_level { self.enlarged(window)? } else { vec![Vec2::ZERO; width * height] };
        let blocks =
            |first: usize, count: usize| (first / BLOCK_CELLS) as u32..=((first + count - 1) / BLOCK_CELLS) as u32;
        for key in blocks(south, height).flat_map(|y| blocks(west, width).map(move |x| Key { level, x, y })) {
            let Some(heights_m) = self.posts.get(key)? else { continue };
            let grid = &self.posts.grid;
            let corner = [key.x, key.y].map(|block| block as usize * BLOCK_CELLS);
            let [low, high] = grid.square(key);
            let real = |area: &&Coverage| {
                area.level >= level && area.corners[0].cmplt(high).all() && area.corners[1].cmpgt(low).all()
            };
            for area in self.coverage.iter().filter(real) {
                let [first, end] =
                    area.corners.map(|corner| (corner.clamp(low, high) / f64::from(grid.step(level))).round());
                for y in south.max(first.y as usize)..(south + height).min(end.y as usize) {
                    let cell_m = cell_size_m(grid, key, y - corner[1]);
                    for x in west.max(first.x as usize)..(west + width).min(end.x as usize) {
                        normals[(y - south) * width + x - west] =
                            cell_normal(&heights_m, [x - corner[0], y - corner[1]], cell_m);
                    }
                }
            }
        }
        Ok(normals)
    }

    /// The normals of a window of cells, interpolated bilinearly from the next coarser level.
    fn enlarged(&self, window: Region) -> Result<Vec<Vec2>> {
        let grid = &self.posts.grid;
        let level = window.level - 1;
        let last = (grid.extent() / grid.square_width(level) * BLOCK_CELLS as f64).ceil() - 1.0;
        let coarse_place = |x: usize, y: usize| {
            (DVec2::new((window.x + x as u64) as f64, (window.y + y as u64) as f64) / 2.0 - 0.25)
                .clamp(DVec2::ZERO, last)
        };
        let first = coarse_place(0, 0).floor();
        let size = coarse_place(window.width - 1, window.height - 1).ceil() - first + 1.0;
        let width = size.x as usize;
        let height = size.y as usize;
        let coarse = self.cells(Region { level, x: first.x as u64, y: first.y as u64, width, height })?;
        let interpolate = |index: usize| {
            let place = (coarse_place(index % window.width, index / window.width) - first).as_vec2();
            let x = place.x as usize;
            let y = place.y as usize;
            let row =
                |y: usize| coarse[y * width + x].lerp(coarse[y * width + (x + 1).min(width - 1)], place.x - x as f32);
            row(y).lerp(row((y + 1).min(height - 1)), place.y - y as f32)
        };
        Ok((0..window.width * window.height).map(interpolate).collect())
    }
}
