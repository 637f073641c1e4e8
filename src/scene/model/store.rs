//! The models that a scene holds, by id.

use std::path::Path;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, LazyLock};

use super::builtin::BUILTINS;
use super::library::ModelSurfaces;
use super::{Geometry, MaterialLibrary, Model, ModelSetup, refusal, shapes};
use crate::scene::Craft;

/// The most memory that all of a scene's vertices and triangles may take.
const MAX_MESH_BYTES: usize = 2 << 30;

/// Names one of an engine's models. Once the model is removed the id is stale, and using it is an error.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ModelId {
    slot: u32,
    /// Tells the model from others that have had its slot, in any engine. It is 0 for a built-in model.
    serial: u32,
}

impl ModelId {
    /// A ball of unit radius, which stands for an entity that is too small to see.
    pub(crate) const MARKER: Self = Self { slot: BUILTINS.len() as u32, serial: 0 };

    pub(crate) fn builtin(name: &str) -> Result<Self, String> {
        let names = BUILTINS.map(|builtin| builtin.name);
        match names.iter().position(|known| known.eq_ignore_ascii_case(name)) {
            Some(index) => Ok(Self { slot: index as u32, serial: 0 }),
            None => Err(format!("no model is built in as {name:?}; choose from {}", names.join(", "))),
        }
    }

    pub(crate) fn is_builtin(self) -> bool {
        self.serial == 0
    }

    /// A small number that no other model of the scene has while this one is there, for indexing arrays.
    pub(crate) fn slot(self) -> usize {
        self.slot as usize
    }
}

/// A model in a scene, whose materials and textures are shared with the scene's other models.
#[derive(Clone)]
pub(crate) struct StoredModel {
    pub id: ModelId,
    pub geometry: Arc<Geometry>,
    pub craft: Craft,
    pub surfaces: ModelSurfaces,
}

/// A scene's models, which start as the built-in ones.
pub(crate) struct Models {
    slots: Vec<Option<StoredModel>>,
    library: MaterialLibrary,
    mesh_bytes: usize,
    /// Counts additions and removals, so that the GPU's copy can tell when to look again.
    changes: u64,
}

impl Models {
    pub fn builtin() -> Self {
        // All scenes share the built-in meshes, since a fuzzer makes a scene for every input.
        static BUILT: LazyLock<Vec<Model>> = LazyLock::new(|| {
            let bodies = BUILTINS.iter().map(|builtin| ((builtin.build)(), builtin.craft));
            let with_marker = bodies.chain([(shapes::ball(2), Craft::None)]);
            with_marker.map(|(body, craft)| Model::new(body, MaterialLibrary::new(), craft, false)).collect()
        });
        let mut models = Self::empty(true);
        for model in BUILT.iter() {
            models.insert(model, 0).expect("the built-in models are within the limits");
        }
        models
    }

    /// No models at all. Unless it `has_limits`, it takes any number, and its owner must keep to a budget.
    pub fn empty(has_limits: bool) -> Self {
        let mut library = MaterialLibrary::new();
        library.has_limits = has_limits;
        Self { slots: Vec::new(), library, mesh_bytes: 0, changes: 0 }
    }

    /// Adds a model, or says which of the scene's limits it would pass.
    pub fn add(&mut self, model: &Model) -> Result<ModelId, String> {
        static NEXT_SERIAL: AtomicU32 = AtomicU32::new(1);
        self.insert(model, NEXT_SERIAL.fetch_add(1, Relaxed))
    }

    /// Reads a model and adds it.
    pub fn load(&mut self, path: &Path, setup: &ModelSetup, craft: Craft) -> Result<ModelId, String> {
        self.add(&Model::read_fitted(path, setup, craft)?).map_err(|cause| refusal(path, cause))
    }

    fn insert(&mut self, model: &Model, serial: u32) -> Result<ModelId, String> {
        if self.library.has_limits && self.mesh_bytes + model.geometry.bytes() > MAX_MESH_BYTES {
            return Err("the models have over 2 GiB of meshes between them; simplify some".into());
        }
        let surfaces = self.library.acquire(&model.library)?;
        let slot = self.slots.iter().position(Option::is_none).unwrap_or(self.slots.len());
        if slot == self.slots.len() {
            self.slots.push(None);
        }
        let id = ModelId { slot: slot as u32, serial };
        self.slots[slot] = Some(StoredModel { id, geometry: model.geometry.clone(), craft: model.craft, surfaces });
        self.mesh_bytes += model.geometry.bytes();
        self.changes += 1;
        Ok(id)
    }

    /// Removes a model, which no entity may still have. A stale id is ignored.
    pub fn remove(&mut self, id: ModelId) {
        if let Some(model) = self.slots.get_mut(id.slot()).and_then(|slot| slot.take_if(|model| model.id == id)) {
            self.library.release(&model.surfaces);
            self.mesh_bytes -= model.geometry.bytes();
            self.changes += 1;
        }
    }

    pub fn has(&self, id: ModelId) -> bool {
        self.slots.get(id.slot()).and_then(Option::as_ref).is_some_and(|model| model.id == id)
    }

    /// The model in each slot, in the order of [`ModelId::slot`].
    pub fn slots(&self) -> &[Option<StoredModel>] {
        &self.slots
    }

    pub fn changes(&self) -> u64 {
        self.changes
    }
}

impl std::ops::Index<ModelId> for Models {
    type Output = StoredModel;

    fn index(&self, id: ModelId) -> &StoredModel {
        self.slots[id.slot()].as_ref().expect("no model is removed while an entity has it")
    }
}
