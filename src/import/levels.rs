//! Chooses the quadtree level at which a source keeps all its detail.

use glam::DVec2;

use crate::database::write::Coverage;
use crate::database::{Grid, MAX_PAGE_LEVEL, PAGE_TEXELS};

/// Samples up to this factor wider than a source's pixels still count as fine enough, since the next level costs four
/// times as much.
const SLACK: f64 = 1.01;

/// How many times a sample spacing must be halved to match a source's pixels, when it is `ratio` times their width.
pub(super) fn halvings(ratio: f64) -> u8 {
    (ratio / SLACK).log2().ceil() as u8
}

/// The width of a page level's texels, in grid coordinates.
pub(super) fn texel_width(grid: &Grid, level: u8) -> f64 {
    grid.square_width(level) / PAGE_TEXELS as f64
}

/// The coarsest page level that resolves pixels of this width, in grid coordinates.
pub(super) fn page_level(grid: &Grid, pixel_width: f64) -> u8 {
    halvings(texel_width(grid, 0) / pixel_width).min(MAX_PAGE_LEVEL)
}

pub(super) fn whole_terrain(grid: &Grid, level: u8) -> Coverage {
    Coverage { level, corners: [DVec2::ZERO, grid.extent()] }
}
