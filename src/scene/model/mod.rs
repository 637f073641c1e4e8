//! Models: trees of meshes, built in or read from glTF or OpenFlight.

mod aircraft;
mod builtin;
mod detail;
mod files;
#[cfg(any(test, fuzzing))]
pub(crate) mod fuzzing;
mod geometry;
mod gltf;
mod library;
mod material;
mod openflight;
mod part;
mod setup;
mod shapes;
mod store;
mod texture;
mod track;

use std::collections::BTreeSet;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub(crate) use self::builtin::{GUN, TURRET};
pub(crate) use self::geometry::{Geometry, Node};
pub(crate) use self::gltf::Gltf;
use self::library::MaterialLibrary;
pub(crate) use self::library::{MaterialId, ModelSurfaces, TextureId};
pub(crate) use self::material::{Alpha, MAP_COUNT, Material, Sampler, Wrapping};
pub(crate) use self::part::ModelVertex;
use self::part::RigidPart;
pub(crate) use self::setup::ModelSetup;
pub use self::store::ModelId;
pub(crate) use self::store::{Models, StoredModel};
pub(crate) use self::texture::{TexelFormat, Texture};
pub(crate) use self::track::{AnimationDriver, FLAPS, GEAR};
use super::lamps::Craft;
use crate::Error;

/// The most vertices and triangles that a model may have, together.
const MAX_VERTICES: usize = 4_000_000;
/// The most bytes in a model's file, and in all the files that it names.
const MAX_FILE_BYTES: u64 = 512 << 20;
/// How many ancestors a node may have.
const MAX_DEPTH: usize = 128;
/// No vertex is farther from its model's origin, and no animation takes a part farther.
const FARTHEST_M: f32 = 1e7;

type ReadResult<T> = Result<T, Box<dyn std::error::Error>>;

/// What a reader makes of a file.
struct ReadModel {
    body: RigidPart,
    library: MaterialLibrary,
    /// The names of what the file has that is not drawn.
    left_out: BTreeSet<String>,
}

/// A model in main memory, which belongs to no engine yet. Read it on any thread, and then give it to
/// [`Engine::add_model`](crate::Engine::add_model), so that no frame waits for the file. A clone shares its data.
#[derive(Clone)]
pub struct Model {
    geometry: Arc<Geometry>,
    library: MaterialLibrary,
    craft: Craft,
}

impl Model {
    /// Reads an OpenFlight model, whose name ends in `.flt`, or else a glTF model whose units are metres.
    ///
    /// # Errors
    /// If the file cannot be read, is damaged, or is over one of the limits in the manual's page on models.
    pub fn read(path: impl AsRef<Path>) -> crate::Result<Self> {
        Self::read_fitted(path.as_ref(), &ModelSetup::default(), Craft::None).map_err(Error::input)
    }

    /// Reads a model that is fitted as a catalogue says, and carries the lamps of a kind of craft.
    pub(crate) fn read_fitted(path: &Path, setup: &ModelSetup, craft: Craft) -> Result<Self, String> {
        let (model, left_out) = Self::read_quietly(path, setup).map_err(|cause| refusal(path, cause))?;
        if let Some(warning) = left_out_warning(path.display(), left_out) {
            log::warn!("{warning}");
        }
        model.geometry.build_bvhs();
        Ok(Self { craft, ..model })
    }

    /// Reads a model, and names what it has that is not drawn. The error is a phrase to follow the file's name.
    pub(crate) fn read_quietly(path: &Path, setup: &ModelSetup) -> Result<(Self, BTreeSet<String>), String> {
        let read = || match openflight::is_named_so(path) {
            true => openflight::read(path, setup),
            false => Gltf::open(path)?.assemble(setup),
        };
        let (model, left_out) = Self::made_by(setup, read)?;
        Ok((model.ok_or("its scene has no triangles")?, left_out))
    }

    /// As [`Model::read_quietly`], for a glTF that is in memory. The model is `None` if it has no triangles.
    pub(crate) fn of_gltf(gltf: &Gltf, setup: &ModelSetup) -> Result<(Option<Self>, BTreeSet<String>), String> {
        Self::made_by(setup, || gltf.assemble(setup))
    }

    fn made_by(
        setup: &ModelSetup,
        read: impl FnOnce() -> ReadResult<ReadModel>,
    ) -> Result<(Option<Self>, BTreeSet<String>), String> {
        // The Draco and Basis decoders are given untrusted bytes, and a panic of theirs must not end a flight.
        let read = catch_unwind(AssertUnwindSafe(read)).map_err(|_| "a decoder failed on it; export it again")?;
        let ReadModel { body, library, left_out } = read.map_err(|cause| cause.to_string())?;
        let body = if setup.is_rigid { body.flattened() } else { body };
        let may_simplify = !setup.is_a_level && !setup.is_for_rays;
        Ok(((!body.is_empty()).then(|| Self::new(body, library, Craft::None, may_simplify)), left_out))
    }

    fn new(body: RigidPart, library: MaterialLibrary, craft: Craft, may_simplify: bool) -> Self {
        Self { geometry: Arc::new(Geometry::new(body, may_simplify)), library, craft }
    }

    pub(crate) fn geometry(&self) -> &Arc<Geometry> {
        &self.geometry
    }

    /// The main memory that the model's meshes and textures take.
    pub(crate) fn bytes(&self) -> usize {
        self.geometry.bytes() + self.library.texture_bytes()
    }

    /// Whether some material of the model holds its own light, as a photographed one does.
    pub(crate) fn is_unlit(&self) -> bool {
        self.library.has_unlit_material()
    }
}

/// Lists a model's file and the files that it refers to. A model that cannot be read refers to none.
pub(crate) fn model_files(path: &Path) -> Vec<PathBuf> {
    if openflight::is_named_so(path) { openflight::files(path) } else { gltf::files(path) }
}

/// The warning for what a file has that is not drawn, if there is any.
pub(crate) fn left_out_warning(name: impl std::fmt::Display, left_out: BTreeSet<String>) -> Option<String> {
    let list = crate::text::printable(Vec::from_iter(left_out.into_iter().take(12)).join(", "));
    (!list.is_empty()).then(|| format!("{name} is drawn without its {list:.400}"))
}

impl std::fmt::Debug for Model {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Model").field("triangles", &self.geometry.finest_triangles()).finish_non_exhaustive()
    }
}

/// The message for a model's file that cannot be used.
fn refusal(path: &Path, cause: impl std::fmt::Display) -> String {
    format!("cannot use {}: {cause}", path.display())
}
