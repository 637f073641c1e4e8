//! A survey's footprint: where it takes the place of the terrain. It is found once, from the survey's coarse tiles, so
//! that it does not depend on the view, and the picture and the queries agree on it.

use std::sync::Arc;

use glam::{DVec2, DVec3, Vec3};
use rayon::prelude::*;

use super::bitmap::Bitmap;
use super::rays::RayCache;
use super::tile::{Batch, Tile};
use crate::database::Grid;
use crate::geo::BoundingBox;
use crate::{Error, Result};

/// The cells along a side of a footprint.
pub(crate) const FOOTPRINT_SIDE: usize = 2048;
/// The outline is taken from the finest level that has no more tiles than this, or else from the coarsest.
const MOST_TILES: usize = 24;
/// The most tiles that are opened to find an outline.
const MAX_OPENED_TILES: usize = 20_000;
/// How many tiles are read at a time.
const CHUNK_TILES: usize = 32;
/// A tileset with no geometry this many levels down is taken to have none.
const MOST_EMPTY_LEVELS: usize = 64;

pub(crate) struct Footprint {
    /// The centre and the size, in grid coordinates.
    pub centre: DVec2,
    pub size: DVec2,
    pub cells: Bitmap,
}

impl Footprint {
    /// The footprint of a tileset over the terrain and its surroundings. `None` if it is not a survey: unless `is_ground`
    /// says, one is whose first meshes are unlit.
    pub(super) fn of(root: &Arc<Tile>, is_ground: Option<bool>, grid: &Grid, cache: &RayCache) -> Result<Option<Self>> {
        if is_ground == Some(false) || is_ground.is_none() && !starts_unlit(root, cache, 0)?.unwrap_or(false) {
            return Ok(None);
        }
        let surroundings = [-grid.extent() / 2.0, grid.extent() * 1.5];
        let reach = if grid.wraps { [DVec2::ZERO, grid.extent()] } else { surroundings };
        let tiles = outlining_tiles(root, &grid.bounding_box(reach, [-1e4, 1e4]), cache)?;
        let point_of = |world: DVec3| grid.point(grid.surface.locate(world));
        let Some(first) = tiles.first().map(|tile| point_of(tile.bounds.centre)) else { return Ok(None) };
        // Points are measured from one of the survey's own, so that it may lie across the seam of a globe.
        let unwrapped = |world: DVec3| first + grid.offset(first, point_of(world));
        let corners = tiles.iter().flat_map(|tile| tile.bounds.corners()).map(unwrapped);
        let [low, high] = corners.fold([first; 2], |[low, high], corner| [low.min(corner), high.max(corner)]);
        let [low, high] = [low.max(surroundings[0]), high.min(surroundings[1])];
        let mut footprint = Self { centre: low.midpoint(high), size: high - low, cells: Bitmap::new(FOOTPRINT_SIDE) };
        if footprint.size.min_element() <= 0.0 {
            return Ok(None);
        }
        for chunk in tiles.chunks(CHUNK_TILES) {
            for content in chunk.par_iter().map(|tile| cache.content(tile)).collect::<Result<Vec<_>>>()? {
                content.batches.iter().for_each(|batch| footprint.add(batch, unwrapped));
            }
        }
        // The terrain reaches a little way under the survey's edge, so that no gap shows from above.
        Ok(Some(Self { cells: footprint.cells.eroded(), ..footprint }))
    }

    fn add(&mut self, batch: &Batch, point_of: impl Fn(DVec3) -> DVec2) {
        let geometry = batch.model.geometry();
        for transform in &batch.transforms {
            let in_world =
                geometry.vertices.iter().map(|own| transform.transform_point3(Vec3::from(own.position).into()));
            let cells = Vec::from_iter(in_world.map(|world| self.in_cells(point_of(world) - self.centre)));
            for corners in &geometry.triangles {
                self.cells.fill(corners.map(|index| cells[index as usize]));
            }
        }
    }

    fn in_cells(&self, from_centre: DVec2) -> DVec2 {
        (from_centre / self.size + 0.5) * FOOTPRINT_SIDE as f64
    }

    pub(super) fn covers(&self, grid: &Grid, point: DVec2) -> bool {
        self.cells.has(self.in_cells(grid.offset(self.centre, point)))
    }

    /// The width of a cell, on its shorter side.
    pub(super) fn cell_m(&self, grid: &Grid) -> f64 {
        (self.size * grid.cell_m(self.centre.y)).min_element().max(1.0) / FOOTPRINT_SIDE as f64
    }
}

/// Whether the first geometry in a tree is unlit. `None` if none is found among its first few tiles.
fn starts_unlit(tile: &Arc<Tile>, cache: &RayCache, depth: usize) -> Result<Option<bool>> {
    let content = cache.content(tile)?;
    if let Some(batch) = content.batches.first() {
        return Ok(Some(batch.model.is_unlit()));
    }
    let tries = if depth < 2 { 4 } else { usize::from(depth < MOST_EMPTY_LEVELS) };
    let children = content.children.iter().chain(&tile.children).take(tries);
    children.map(|child| starts_unlit(child, cache, depth + 1)).find_map(Result::transpose).transpose()
}

/// The coarse tiles that together cover all of a tileset that lies near a box.
fn outlining_tiles(root: &Arc<Tile>, near: &BoundingBox, cache: &RayCache) -> Result<Vec<Arc<Tile>>> {
    let is_near = |tile: &&Arc<Tile>| near.distance(tile.bounds.centre) <= tile.bounds.radius();
    let mut finished = Vec::new();
    let mut level = vec![root.clone()];
    let mut opened_count = 0;
    while !level.is_empty() {
        opened_count += level.len();
        if opened_count > MAX_OPENED_TILES {
            let remedy = "give it coarser levels, or turn `TilesetOptions::is_ground` off";
            return Err(Error::input(format!("a survey's coarsest level has over {MAX_OPENED_TILES} tiles; {remedy}")));
        }
        let look_into = |tile: &Arc<Tile>| {
            let content = cache.content(tile)?;
            let children = content.children.iter().chain(&tile.children).filter(is_near).cloned();
            Ok((tile.clone(), !content.batches.is_empty(), Vec::from_iter(children)))
        };
        let opened = level.par_iter().map(look_into).collect::<Result<Vec<_>>>()?;
        let finer_count = finished.len() + opened.iter().map(|(.., children)| children.len().max(1)).sum::<usize>();
        level.clear();
        for (tile, has_geometry, children) in opened {
            let descends = !children.is_empty() && (!has_geometry || finer_count <= MOST_TILES);
            if has_geometry && !(descends && tile.is_replaced) {
                finished.push(tile);
            }
            level.extend(children.into_iter().filter(|_| descends));
        }
    }
    Ok(finished)
}
