//! Models that stand in the world, from a file that lists them.

mod cells;
mod file;
#[cfg(any(test, fuzzing))]
pub(super) mod fuzzing;
mod model_file;

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use glam::{DAffine3, DMat3, DVec2};
use rayon::prelude::*;
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};
use rustc_hash::FxHashMap;

use self::file::Entry;
pub(super) use self::model_file::FileStamp;
use self::model_file::ModelFile;
use super::Layers;
use super::notices::Notices;
use crate::database::Grid;
use crate::geo::{Look, Pose, Position};
use crate::scene::Site;
use crate::terrain::MESH_HEIGHTS_M;
use crate::{Error, Result};

/// The most different models that one file may name.
const MAX_MODELS: usize = 10_000;
/// A model that is given a height takes the place of trees only if its foot is within this of the ground.
const TREE_HEIGHT_M: f64 = 15.0;

/// What models stand on: the ground, the water over it, or a survey that takes its place.
pub(super) struct Standing {
    pub site: Site,
    pub surveys: Layers,
}

impl Standing {
    fn grid(&self) -> &Grid {
        &self.surveys.grid
    }

    /// Waits for the data.
    fn height_m(&self, place: Position) -> Result<f64> {
        let [bottom_m, top_m] = MESH_HEIGHTS_M;
        let downward = [top_m, bottom_m].map(|height_m| self.site.surface().world(place.at_height(height_m)));
        let is_surveyed = self.surveys.footprint_at(self.grid().point(place)).is_some();
        match if is_surveyed { self.surveys.first_hit(downward)? } else { None } {
            Some(hit) => Ok(top_m + hit.share * (bottom_m - top_m)),
            None => Ok(self.site.top(place)?.height_m),
        }
    }
}

struct Object {
    /// The model's place in [`Placed::models`].
    model: usize,
    /// Where the object is, in grid coordinates.
    point: DVec2,
    /// `None` if the object stands on the ground.
    height_m: Option<f64>,
    heading_deg: f64,
    scale: f64,
}

impl Object {
    fn look(&self) -> Look {
        Look::new(self.heading_deg, 0.0, 0.0)
    }
}

/// One file's objects.
pub(super) struct Placed {
    pub stamp: FileStamp,
    models: Vec<Arc<ModelFile>>,
    objects: Vec<Object>,
    /// The square that each object lies within, in grid coordinates, with the object's number.
    squares: RTree<GeomWithData<Rectangle<[f64; 2]>, usize>>,
    standing: Standing,
    notices: Arc<Notices>,
}

impl Placed {
    /// Reads a file, and each model that it names and that `earlier` does not have as it is now.
    pub fn read(path: &Path, standing: Standing, earlier: Option<&Self>, notices: &Arc<Notices>) -> Result<Self> {
        let stamp = FileStamp::of(path);
        let mut entries = file::read(path, standing.site.surface())?;
        if entries.is_empty() {
            log::warn!("{} places no models", path.display());
        }
        drop_strays(&mut entries, path, &standing.site);
        let names = BTreeSet::from_iter(entries.iter().map(|entry| entry.file.as_str()));
        if names.len() > MAX_MODELS {
            return Err(Error::input(format!("{} names over {MAX_MODELS} different models", path.display())));
        }
        let known = earlier.into_iter().flat_map(|earlier| &earlier.models).map(|model| (model.path.as_path(), model));
        let known = FxHashMap::from_iter(known);
        let open = |name: &str| {
            let path = path.with_file_name("").join(name);
            let unchanged = known.get(path.as_path()).filter(|model| model.stamp == FileStamp::of(&path));
            unchanged.map(|&model| model.clone()).or_else(|| ModelFile::open(&path, notices).map(Arc::new))
        };
        let (names, models): (Vec<_>, Vec<_>) = names.par_iter().filter_map(|&name| Some((name, open(name)?))).unzip();

        let grid = *standing.grid();
        let object = |entry: &Entry| {
            Some(Object {
                model: names.binary_search(&entry.file.as_str()).ok()?,
                point: grid.point(entry.place),
                height_m: (!entry.is_on_the_ground).then_some(entry.place.height_m),
                heading_deg: entry.heading_deg,
                scale: entry.scale,
            })
        };
        let objects = entries.iter().filter_map(object).collect();
        let mut placed = Self { stamp, models, objects, squares: RTree::new(), standing, notices: notices.clone() };
        let square = |(number, object): (usize, &Object)| {
            let [low, high] = placed.square(object);
            GeomWithData::new(Rectangle::from_corners(low.into(), high.into()), number)
        };
        placed.squares = RTree::bulk_load(placed.objects.iter().enumerate().map(square).collect());
        Ok(placed)
    }

    fn radius_m(&self, object: &Object) -> f64 {
        object.scale * self.models[object.model].radius_m()
    }

    /// The corners of a square that holds an object, in grid coordinates.
    fn square(&self, object: &Object) -> [DVec2; 2] {
        let reach = self.radius_m(object) / self.standing.grid().cell_m(object.point.y).max(DVec2::splat(1e-6));
        [object.point - reach, object.point + reach]
    }

    /// The transform from an object's model to the world. Waits for the ground under it.
    fn transform(&self, object: &Object) -> Result<DAffine3> {
        let grid = self.standing.grid();
        let foot = grid.position(object.point, 0.0);
        let position = foot.at_height(object.height_m.map_or_else(|| self.standing.height_m(foot), Ok)?);
        let axes: DMat3 = Pose { position, look: object.look() }.world_axes(grid.surface);
        Ok(DAffine3::from_mat3_translation(axes * object.scale, grid.surface.world(position)))
    }

    /// As [`Cover::may_cover`](super::covering::Cover::may_cover).
    pub fn may_cover(&self, [low, high]: [DVec2; 2]) -> bool {
        self.squares.locate_in_envelope_intersecting(AABB::from_corners(low.into(), high.into())).next().is_some()
    }

    /// As [`Cover::covers`](super::covering::Cover::covers).
    pub fn covers(&self, point: DVec2, below_m: Option<f64>) -> bool {
        let grid = self.standing.grid();
        let tree_top_m =
            || self.standing.site.top(grid.position(point, 0.0)).map_or(f64::MIN, |top| top.height_m + TREE_HEIGHT_M);
        self.squares.locate_all_at_point(point.into()).map(|square| &self.objects[square.data]).any(|object| {
            let model = &self.models[object.model];
            let east_north_m = (point - object.point) * grid.cell_m(object.point.y);
            let in_model = object.look().body_axes().transpose() * east_north_m.extend(0.0) / object.scale;
            let is_low =
                |height_m: f64| height_m - object.scale * model.corners[1].z < below_m.unwrap_or_else(tree_top_m);
            model.covers(in_model.truncate()) && object.height_m.is_none_or(is_low)
        })
    }
}

/// Leaves out the objects that are to stand on the ground where there is none, with one warning for all.
fn drop_strays(entries: &mut Vec<Entry>, path: &Path, site: &Site) {
    let count = entries.len();
    let strays =
        Vec::from_iter(entries.extract_if(.., |entry| entry.is_on_the_ground && !site.ground.covers(entry.place)));
    if let Some(Err(cause)) = strays.first().map(|first| site.ground.require_point(first.place)) {
        log::warn!("{}: {} of {count} objects are left out, having no ground: {cause}", path.display(), strays.len());
    }
}
