//! Sorts placed objects into a tree of cells. A cell is the unit in which they are loaded, culled and simplified.
//!
//! A coarse cell has all the objects of its children, and stands for them from afar, so that a frame has few cells.

use std::sync::{Arc, Weak};

use glam::DVec2;
use rustc_hash::FxHashSet;

use super::{Object, Placed};
use crate::Result;
use crate::meshes::tile::{Batch, Content, Purpose, Source, Tile};

/// No cell has more objects than this, or models whose files are larger together.
const MOST_OBJECTS: usize = 8192;
const MOST_FILE_BYTES: u64 = 8 << 20;
/// A cell has children unless its objects have no more triangles than this between them.
const LEAF_TRIANGLES: usize = 250_000;
/// A coarse cell's error, as a share of its radius. In the usual lens it is replaced from about three radii away.
const COARSE_ERROR_SHARE: f64 = 0.002;
/// A survey, which objects may stand on, is taken to be within this of the terrain's range of heights.
const SURVEY_MARGIN_M: f64 = 500.0;

struct Cell {
    /// The reference is weak, so that a cell in a cache does not keep all the objects of a file that has been read again.
    placed: Weak<Placed>,
    /// The numbers of the cell's objects, in the order of their models.
    objects: Vec<usize>,
}

impl Source for Cell {
    fn load(&self, tile: &Tile, purpose: Purpose) -> Result<Content> {
        let mut content = Content::default();
        let Some(placed) = self.placed.upgrade() else { return Ok(content) };
        let objects = Vec::from_iter(self.objects.iter().map(|&number| &placed.objects[number]));
        for alike in objects.chunk_by(|a, b| a.model == b.model) {
            let Some(model) = placed.models[alike[0].model].model(purpose, &placed.notices) else { continue };
            let transforms = alike.iter().map(|object| placed.transform(object)).collect::<Result<_>>()?;
            content.batches.push(Batch::new(model, transforms, tile.bounds.axes));
        }
        Ok(content)
    }
}

impl Placed {
    pub fn tree(self: &Arc<Self>) -> Arc<Tile> {
        if self.objects.is_empty() {
            return Arc::new(Tile::new(self.standing.grid().bounding_box([DVec2::ZERO; 2], [0.0; 2]), 0.0));
        }
        self.subtree(&mut Vec::from_iter(0..self.objects.len()))
    }

    fn subtree(self: &Arc<Self>, numbers: &mut [usize]) -> Arc<Tile> {
        let objects = numbers.iter().map(|&number| &self.objects[number]);
        let ranges_m = objects.clone().map(|object| self.heights_m(object));
        let heights_m = ranges_m.fold([f32::MAX, f32::MIN], |[low, high], own| [low.min(own[0]), high.max(own[1])]);
        let bounds = self.standing.grid().bounding_box(self.corners(numbers), heights_m);
        // Leaving objects out is as wrong as the largest is wide.
        let widest_m = 2.0 * objects.clone().map(|object| self.radius_m(object)).fold(0.0, f64::max);
        let triangles: usize = objects.map(|object| self.models[object.model].triangles).sum();
        let is_a_cell = self.fit_one_cell(numbers);
        let is_a_leaf = numbers.len() == 1 || is_a_cell && triangles <= LEAF_TRIANGLES;
        let quarters = (!is_a_leaf).then(|| self.halves(numbers).map(|half| self.halves(half)));
        let quarters = quarters.into_iter().flatten().flatten().filter(|quarter| !quarter.is_empty());
        let children = quarters.map(|quarter| self.subtree(quarter)).collect();
        if !is_a_cell {
            return Arc::new(Tile { children, ..Tile::new(bounds, widest_m) });
        }
        numbers.sort_by_key(|&number| (self.objects[number].model, number));
        let cell = Cell { placed: Arc::downgrade(self), objects: numbers.to_vec() };
        let error_m = if is_a_leaf { 0.0 } else { COARSE_ERROR_SHARE * bounds.half_size.truncate().length() };
        Arc::new(Tile { is_replaced: true, source: Some(Box::new(cell)), children, ..Tile::new(bounds, error_m) })
    }

    /// The corners of a rectangle that holds some objects, in grid coordinates.
    fn corners(&self, numbers: &[usize]) -> [DVec2; 2] {
        let squares = numbers.iter().map(|&number| self.square(&self.objects[number]));
        squares.fold([DVec2::MAX, DVec2::MIN], |[low, high], own| [low.min(own[0]), high.max(own[1])])
    }

    /// Splits some objects at the median of their longer side. There must be at least one.
    fn halves<'a>(&self, numbers: &'a mut [usize]) -> [&'a mut [usize]; 2] {
        let [low, high] = self.corners(numbers);
        let axis = ((high - low) * self.standing.grid().cell_m(low.y)).max_position();
        let along = |number: &usize| self.objects[*number].point[axis];
        let half = numbers.len() / 2;
        numbers.select_nth_unstable_by(half, |a, b| along(a).total_cmp(&along(b)));
        numbers.split_at_mut(half).into()
    }

    fn fit_one_cell(&self, numbers: &[usize]) -> bool {
        if numbers.len() > MOST_OBJECTS {
            return false;
        }
        let models = FxHashSet::from_iter(numbers.iter().map(|&number| self.objects[number].model));
        models.len() == 1 || models.iter().map(|&model| self.models[model].file_bytes()).sum::<u64>() <= MOST_FILE_BYTES
    }

    /// The heights that an object lies between, as far as is known before the ground under it has loaded.
    fn heights_m(&self, object: &Object) -> [f32; 2] {
        let [lowest_m, highest_m] = self.standing.site.ground.database().manifest().heights_m.map(f64::from);
        let margin_m = if self.standing.surveys.each.is_empty() { 0.0 } else { SURVEY_MARGIN_M };
        let on_the_ground_m = [lowest_m - margin_m, highest_m.max(0.0) + margin_m];
        let [low_m, high_m] = object.height_m.map_or(on_the_ground_m, |height_m| [height_m; 2]);
        [low_m - self.radius_m(object), high_m + self.radius_m(object)].map(|height_m| height_m as f32)
    }
}
