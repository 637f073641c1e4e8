//! Models: trees of meshes, built in or read from glTF.

mod aircraft;
mod builtin;
#[cfg(any(test, fuzzing))]
pub(crate) mod fuzzing;
mod geometry;
mod gltf;
mod library;
mod material;
mod part;
mod shapes;
mod store;
mod texture;
mod track;

use std::path::Path;
use std::sync::Arc;

pub(crate) use self::builtin::{GUN, TURRET};
pub(crate) use self::geometry::{Geometry, Mesh, Node};
pub(crate) use self::gltf::{ModelSetup, files as model_files};
use self::library::MaterialLibrary;
pub(crate) use self::library::{MaterialId, ModelSurfaces, TextureId};
pub(crate) use self::material::{Alpha, MAP_COUNT, Material, Sampler, Wrapping};
pub(crate) use self::part::ModelVertex;
use self::part::RigidPart;
pub use self::store::ModelId;
pub(crate) use self::store::{Models, StoredModel};
pub(crate) use self::texture::{TexelFormat, Texture};
pub(crate) use self::track::{AnimationDriver, FLAPS, GEAR};
use super::lamps::Craft;
use crate::Error;

/// A model in main memory, which belongs to no engine yet. Read it on any thread, and then give it to
/// [`Engine::add_model`](crate::Engine::add_model), so that no frame waits for the file. A clone shares its data.
#[derive(Clone)]
pub struct Model {
    geometry: Arc<Geometry>,
    library: MaterialLibrary,
    craft: Craft,
}

impl Model {
    /// Reads a glTF model whose units are metres.
    ///
    /// # Errors
    /// If the file cannot be read, is damaged, or is over one of the limits in the manual's page on models.
    pub fn read(path: impl AsRef<Path>) -> crate::Result<Self> {
        Self::read_fitted(path.as_ref(), &ModelSetup::default(), Craft::None).map_err(Error::input)
    }

    /// Reads a glTF model that is fitted as a catalogue says, and carries the lamps of a kind of craft.
    pub(crate) fn read_fitted(path: &Path, setup: &ModelSetup, craft: Craft) -> Result<Self, String> {
        let (body, library) = gltf::read(path, setup).map_err(|cause| refusal(path, cause))?;
        Ok(Self::new(body, library, craft))
    }

    fn new(body: RigidPart, library: MaterialLibrary, craft: Craft) -> Self {
        Self { geometry: Arc::new(Geometry::new(body)), library, craft }
    }
}

impl std::fmt::Debug for Model {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Model").field("triangles", &self.geometry.triangles.len()).finish_non_exhaustive()
    }
}

/// The message for a model's file that cannot be used.
fn refusal(path: &Path, cause: impl std::fmt::Display) -> String {
    format!("cannot use {}: {cause}", path.display())
}
