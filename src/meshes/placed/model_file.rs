//! A model that objects are instances of: its outline, which is always known, and the model itself while it is in use.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Weak};
use std::time::SystemTime;

use glam::{DVec2, DVec3};
use parking_lot::Mutex;

use crate::meshes::bitmap::Bitmap;
use crate::meshes::notices::Notices;
use crate::meshes::tile::Purpose;
use crate::scene::{Model, ModelSetup, left_out_warning};

/// The cells along a side of a model's outline.
const OUTLINE_SIDE: usize = 64;

/// A file's size and time of change, which tell when it has been saved. `None` stands for a file that is not there.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::meshes) struct FileStamp(Option<(u64, SystemTime)>);

impl FileStamp {
    pub fn of(path: &Path) -> Self {
        Self(path.metadata().ok().and_then(|metadata| Some((metadata.len(), metadata.modified().ok()?))))
    }
}

pub(super) struct ModelFile {
    pub path: PathBuf,
    pub stamp: FileStamp,
    /// The corners of the model's box, in its body axes: forward, right and down.
    pub corners: [DVec3; 2],
    /// What the model covers from above, within that box.
    outline: Bitmap,
    pub triangles: usize,
    /// The model as it was last read for each [`Purpose`].
    in_use: [Mutex<Weak<Model>>; 2],
}

impl ModelFile {
    /// Reads a model for its outline. `None`, with a warning, if it cannot be used.
    pub fn open(path: &Path, notices: &Notices) -> Option<Self> {
        let stamp = FileStamp::of(path);
        let model = read(path, Purpose::Rays, notices)?;
        let geometry = model.geometry();
        let mut file = Self {
            path: path.into(),
            stamp,
            corners: geometry.root_box.map(DVec3::from),
            outline: Bitmap::new(OUTLINE_SIDE),
            triangles: geometry.finest_triangles(),
            in_use: Default::default(),
        };
        for number in geometry.meshes[0].triangles.clone() {
            file.outline.fill(geometry.triangle(number).map(|corner| file.in_cells(corner.truncate())));
        }
        Some(file)
    }

    /// The model, which is read unless some tile has it already. `None`, with a warning, if it cannot be.
    pub fn model(&self, purpose: Purpose, notices: &Notices) -> Option<Arc<Model>> {
        let mut in_use = self.in_use[purpose as usize].lock();
        let model = in_use.upgrade().or_else(|| read(&self.path, purpose, notices).map(Arc::new))?;
        *in_use = Arc::downgrade(&model);
        Some(model)
    }

    /// The farthest that the model reaches from its origin.
    pub fn radius_m(&self) -> f64 {
        self.corners[0].abs().max(self.corners[1].abs()).length()
    }

    pub fn file_bytes(&self) -> u64 {
        self.stamp.0.map_or(0, |(bytes, _)| bytes)
    }

    /// Whether the model covers a point that is so far forward and right of its origin.
    pub fn covers(&self, point: DVec2) -> bool {
        self.outline.has(self.in_cells(point))
    }

    fn in_cells(&self, point: DVec2) -> DVec2 {
        let [low, high] = self.corners.map(DVec3::truncate);
        (point - low) / (high - low).max(DVec2::splat(1e-6)) * OUTLINE_SIDE as f64
    }
}

fn read(path: &Path, purpose: Purpose, notices: &Notices) -> Option<Model> {
    let setup = ModelSetup { is_rigid: true, is_for_rays: purpose == Purpose::Rays, ..ModelSetup::default() };
    let refuse =
        |cause: String| notices.warn(format!("cannot use {}: {cause} (drawing goes on without it)", path.display()));
    let (model, left_out) = Model::read_quietly(path, &setup).map_err(refuse).ok()?;
    if let Some(warning) = left_out_warning(path.display(), left_out).filter(|_| purpose == Purpose::Picture) {
        notices.warn(warning);
    }
    Some(model)
}
