//! The GPU's copy of a scene's models, which follows the scene without stopping a frame.
//!
//! A model that joins the scene goes to the [`Uploader`], and is drawn once its copies have finished. A model that
//! leaves is freed once no frame in flight can be drawing it.

use std::collections::VecDeque;

use super::uploader::{Batch, GpuModel, Uploader};
use crate::Result;
use crate::render::{Gpu, RendererOptions};
use crate::scene::{Alpha, ModelId, Models};

/// How many batches may be on the transfer queue at once. Pages of imagery queue behind them, so it is few.
const BATCHES_IN_FLIGHT: usize = 2;

struct ModelSlot {
    id: ModelId,
    /// `None` until the model's copies have finished, or for ever if the device had no room for it.
    resident: Option<GpuModel>,
}

/// All the meshes and textures on the GPU. Its budget is that of [`Models`], which refuses what would not fit.
pub(crate) struct ModelPool {
    slots: Vec<Option<ModelSlot>>,
    /// [`Models::changes`] when the slots were last matched to the scene's.
    matched_changes: u64,
    has_glass: bool,
    /// How many models the uploader has been given and has not yet returned.
    awaited: usize,
    /// The batches that have been submitted, oldest first, each with its number.
    in_flight: VecDeque<(u64, Batch)>,
    uploader: Uploader,
}

impl ModelPool {
    pub fn new(gpu: &mut Gpu, options: &RendererOptions) -> Result<Self> {
        Ok(Self {
            slots: Vec::new(),
            matched_changes: 0,
            has_glass: false,
            awaited: 0,
            in_flight: VecDeque::new(),
            uploader: Uploader::start(gpu, options)?,
        })
    }

    /// Whether the pool has never been given a scene's models. Until it is, no pipelines are made for them.
    pub fn is_empty(&self) -> bool {
        self.slots.is_empty()
    }

    /// Whether some model has a blended material.
    pub fn has_glass(&self) -> bool {
        self.has_glass
    }

    /// Whether some model is still on its way to the GPU.
    pub fn is_loading(&self) -> bool {
        self.awaited > 0
    }

    /// A model, if it can be drawn.
    pub fn get(&self, id: ModelId) -> Option<&GpuModel> {
        self.slots.get(id.slot())?.as_ref().filter(|slot| slot.id == id)?.resident.as_ref()
    }

    /// Follows the changes to a scene's models, and moves uploads along by one frame's worth. If `waits`, it goes on
    /// until every model is resident.
    ///
    /// # Errors
    /// If the device had no room for a model, which is then not drawn.
    pub fn update(&mut self, gpu: &mut Gpu, models: &Models, waits: bool) -> Result<()> {
        if self.matched_changes != models.changes() {
            self.match_slots(gpu, models);
        }
        while self.is_loading() {
            self.submit_batch(gpu, waits)?;
            self.take_finished(gpu.last_finished_upload(waits)?)?;
            if !waits {
                break;
            }
        }
        Ok(())
    }

    fn match_slots(&mut self, gpu: &mut Gpu, models: &Models) {
        self.slots.resize_with(models.slots().len(), || None);
        for (slot, model) in self.slots.iter_mut().zip(models.slots()) {
            if slot.as_ref().map(|slot| slot.id) == model.as_ref().map(|model| model.id) {
                continue;
            }
            gpu.retire(slot.take());
            if let Some(model) = model {
                *slot = Some(ModelSlot { id: model.id, resident: None });
                self.uploader.request(model.clone());
                self.awaited += 1;
            }
        }
        let mut materials = models.slots().iter().flatten().flat_map(|model| &model.surfaces.materials);
        self.has_glass = materials.any(|(_, material)| material.alpha == Alpha::Blend);
        self.matched_changes = models.changes();
    }

    /// Submits the uploader's next batch, if one is ready and the queue has room for it.
    fn submit_batch(&mut self, gpu: &mut Gpu, waits: bool) -> Result<()> {
        if self.in_flight.len() >= BATCHES_IN_FLIGHT {
            return Ok(());
        }
        // The batches in flight may hold all the models that are awaited, and then no other is coming.
        if let Some(mut batch) = self.uploader.next_batch(waits && self.in_flight.is_empty())? {
            self.in_flight.push_back((gpu.submit_upload(&mut batch.commands)?, batch));
        }
        Ok(())
    }

    /// Makes the models of finished batches resident, unless they have been removed meanwhile.
    fn take_finished(&mut self, last_finished: u64) -> Result<()> {
        let mut outcome = Ok(());
        let finished = self.in_flight.partition_point(|(number, _)| *number <= last_finished);
        for (_, batch) in self.in_flight.drain(..finished) {
            for (id, model) in batch.models {
                self.awaited -= 1;
                match (&mut self.slots[id.slot()], model) {
                    (Some(slot), Ok(model)) if slot.id == id => slot.resident = Some(model),
                    (Some(slot), Err(error)) if slot.id == id => outcome = Err(error),
                    _ => {}
                }
            }
        }
        outcome
    }
}
