//! Sorts placed objects into a k-d tree of cells. A cell is the unit in which they are loaded, culled and simplified.

use std::sync::Arc;

use glam::DVec2;
use rustc_hash::FxHashSet;

use super::{Object, Placed};
use crate::Result;
use crate::meshes::tile::{Batch, Content, Purpose, Source, Tile};

/// A cell is split until it has no more objects than this, with no more triangles between them, and with models whose
/// files are no larger together.
const MOST_OBJECTS: usize = 1024;
const MOST_TRIANGLES: usize = 250_000;
const MOST_FILE_BYTES: u64 = 8 << 20;
/// A survey, which objects may stand on, is taken to be within this of the terrain's range of heights.
const SURVEY_MARGIN_M: f64 = 500.0;

struct Cell {
    placed: Arc<Placed>,
    /// The numbers of the cell's objects, in the order of their models.
    objects: Vec<usize>,
}

impl Source for Cell {
    fn load(&self, tile: &Tile, purpose: Purpose) -> Result<Content> {
        let placed = &*self.placed;
        let objects = Vec::from_iter(self.objects.iter().map(|&number| &placed.objects[number]));
        let mut content = Content::default();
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
        let grid = self.standing.grid();
        let objects = numbers.iter().map(|&number| &self.objects[number]);
        let squares = objects.clone().map(|object| self.square(object));
        let corners = squares.fold([DVec2::MAX, DVec2::MIN], |[low, high], own| [low.min(own[0]), high.max(own[1])]);
        let ranges_m = objects.clone().map(|object| self.heights_m(object));
        let heights_m = ranges_m.fold([f32::MAX, f32::MIN], |[low, high], own| [low.min(own[0]), high.max(own[1])]);
        // Leaving a cell out is as wrong as its largest object is wide.
        let error_m = 2.0 * objects.clone().map(|object| self.radius_m(object)).fold(0.0, f64::max);
        let tile = Tile::new(grid.bounding_box(corners, heights_m), error_m);
        if numbers.len() == 1 || self.fit_one_cell(objects) {
            numbers.sort_by_key(|&number| (self.objects[number].model, number));
            let cell = Cell { placed: self.clone(), objects: numbers.to_vec() };
            return Arc::new(Tile { source: Some(Box::new(cell)), ..tile });
        }
        let axis = tile.bounds.half_size.truncate().max_position();
        let along = |number: &usize| self.objects[*number].point[axis];
        let half = numbers.len() / 2;
        numbers.select_nth_unstable_by(half, |a, b| along(a).total_cmp(&along(b)));
        let (first, second) = numbers.split_at_mut(half);
        Arc::new(Tile { children: vec![self.subtree(first), self.subtree(second)], ..tile })
    }

    fn fit_one_cell<'a>(&self, objects: impl ExactSizeIterator<Item = &'a Object> + Clone) -> bool {
        let models = || FxHashSet::from_iter(objects.clone().map(|object| object.model));
        let is_light = |models: FxHashSet<usize>| {
            models.len() == 1
                || models.iter().map(|&model| self.models[model].file_bytes()).sum::<u64>() <= MOST_FILE_BYTES
        };
        objects.len() <= MOST_OBJECTS
            && objects.clone().map(|object| self.models[object.model].triangles).sum::<usize>() <= MOST_TRIANGLES
            && is_light(models())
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
