//! The meshes that all views share: their content in memory, and its models and instances on the GPU.

use std::sync::Arc;

use glam::{DAffine3, Vec4};

use crate::Result;
use crate::meshes::{MeshChoice, MeshStore, MeshViewer, Meshes, Shown};
use crate::render::models::pool::ModelPool;
use crate::render::scenery::tile_pool::{TilePool, WORD_BYTES};
use crate::render::{Gpu, RendererOptions};
use crate::vulkan::glsl::Declaration::{self, Group, StorageBuffer, Struct};
use crate::vulkan::glsl::shader_struct;

shader_struct! {
    /// One instance of a model. Its origin in the world is the sum of a large part and a small one.
    struct MeshInstance {
        /// The rows of the transform from the model's axes to the world's, each ending in the origin's large part.
        rows: [Vec4; 3],
        /// The origin's small part, and how far the instance is pushed away from the eye or the sun.
        fine_origin_recess_m: Vec4,
    }
}

/// What `mesh_instance.glsl` needs, beside the frame's uniforms.
pub(super) const MESH_INSTANCES: Declaration =
    Group(&[Struct(MeshInstance::GLSL), StorageBuffer("mesh_instances", "MeshInstance")]);

impl MeshInstance {
    fn new(transform: &DAffine3, recess_m: f64) -> Self {
        let origin = transform.translation.as_vec3();
        let fine_origin = transform.translation - origin.as_dvec3();
        Self {
            rows: [0, 1, 2].map(|row| transform.matrix3.row(row).as_vec3().extend(origin[row])),
            fine_origin_recess_m: fine_origin.extend(recess_m).as_vec4(),
        }
    }
}

pub(crate) struct SharedMeshes {
    pub store: MeshStore,
    pub models: ModelPool,
    pub instances: TilePool,
}

impl SharedMeshes {
    pub fn new(gpu: &mut Gpu, meshes: Arc<Meshes>, options: &RendererOptions) -> Result<Self> {
        let store = MeshStore::new(meshes);
        let instances = TilePool::new(gpu, "mesh instances", store.budget_bytes().max(16 << 20))?;
        Ok(Self { store, models: ModelPool::new(gpu, options)?, instances })
    }

    /// Moves uploads along, or finishes them if it `waits`. Returns whether more can be drawn than before.
    pub fn upload(&mut self, gpu: &mut Gpu, waits: bool) -> Result<bool> {
        self.models.update(gpu, self.store.models(), waits)?;
        Ok(self.store.note_uploads(|model| self.models.get(model).is_some()))
    }

    /// Makes a choice again and again, until all that it needs has loaded or cannot be.
    pub(super) fn settle(&mut self, gpu: &mut Gpu, choice: &mut MeshChoice, viewer: &MeshViewer) -> Result<()> {
        while choice.is_lacking {
            let lacked = choice.wanted.iter().filter(|(_, want)| !want.is_guess());
            let has_more = self.store.supply(lacked.clone()) || self.store.wait() && self.store.supply(lacked);
            let has_more = self.upload(gpu, true)? || has_more;
            choice.choose(&self.store, viewer);
            if !has_more {
                break;
            }
        }
        Ok(())
    }

    /// Keeps the instances of some content on the GPU up to `last_submission`, and returns the number of the first.
    /// If `recessed`, those of a coarse tile lie back by its error. `None` if there is no room.
    pub(super) fn hold_instances(
        &mut self,
        gpu: &mut Gpu,
        shown: &Shown,
        recessed: bool,
        last_submission: u64,
    ) -> Result<Option<u32>> {
        let tile = &shown.resident.tile;
        let recessed = recessed && tile.is_coarse();
        let records = || {
            let transforms = shown.resident.content.batches.iter().flat_map(|batch| &batch.transforms);
            let recess_m = if recessed { tile.error_m } else { 0.0 };
            let instances = Vec::from_iter(transforms.map(|transform| MeshInstance::new(transform, recess_m)));
            bytemuck::cast_slice::<_, u8>(&instances).to_vec()
        };
        // Every list is a whole number of instances long, so each starts on one.
        let first_word =
            self.instances.hold(gpu, (shown.resident.serial, recessed.into()), records, last_submission)?;
        Ok(first_word.map(|word| word / (size_of::<MeshInstance>() / WORD_BYTES) as u32))
    }
}
