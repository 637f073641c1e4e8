//! The thread that prepares models for the GPU: it makes their mip levels, buffers, images and descriptor sets, fills
//! staging buffers, and records the copies. All that is left for a frame to do is to submit them.

use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender, SyncSender, TryRecvError};
use std::thread::JoinHandle;

use parking_lot::Mutex;

use super::arenas::{Arenas, GpuMeshes};
use super::materials::{GpuMaterial, MaterialCache};
use super::staging::StagedCopies;
use crate::render::{Gpu, RendererOptions};
use crate::scene::{Geometry, ModelId, StoredModel};
use crate::stopwatch::waiting;
use crate::vulkan::{Commands, Device};
use crate::{Error, Result};

/// A batch is closed once it copies this much. A frame submits one batch, and this takes about 1.5 ms on PCIe 3.
const BATCH_BYTES: usize = 16 << 20;

/// A model on the GPU. Its memory is freed when it is dropped, but for what it shares with other models.
pub(crate) struct GpuModel {
    pub geometry: Arc<Geometry>,
    pub meshes: Arc<GpuMeshes>,
    /// The materials, by their numbers within the model.
    pub materials: Vec<Arc<GpuMaterial>>,
}

/// Recorded copies for the transfer queue, and the models that are complete once they and earlier batches have run.
pub(super) struct Batch {
    pub models: Vec<(ModelId, Result<GpuModel>)>,
    pub commands: Commands,
    /// The copies' sources and destinations, which must outlive them.
    _copies: StagedCopies,
}

/// The frame's end of the uploading thread.
pub(super) struct Uploader {
    requests: Sender<StoredModel>,
    /// The lock is never taken. It makes the receiver, and so the engine, `Sync`.
    batches: Mutex<Receiver<Result<Batch>>>,
    /// Declared last, since the thread ends when the channels above are dropped.
    _thread: JoinOnDrop,
}

struct JoinOnDrop(Option<JoinHandle<()>>);

impl Drop for JoinOnDrop {
    fn drop(&mut self) {
        self.0.take().map(JoinHandle::join);
    }
}

impl Uploader {
    pub fn start(gpu: &mut Gpu, options: &RendererOptions) -> Result<Self> {
        let (requests, requested) = mpsc::channel();
        // The thread stops when one batch is waiting, which bounds the memory for staging.
        let (prepared, batches) = mpsc::sync_channel(1);
        let worker = Worker {
            device: gpu.device.clone(),
            arenas: Arenas::default(),
            materials: MaterialCache::new(gpu, options)?,
            copies: StagedCopies::default(),
            models: Vec::new(),
            prepared,
        };
        let thread = std::thread::Builder::new().name("model uploader".into()).spawn(move || worker.run(&requested));
        let thread = thread.map_err(|cause| Error::graphics(format!("cannot start a thread for models: {cause}")))?;
        Ok(Self { requests, batches: batches.into(), _thread: JoinOnDrop(Some(thread)) })
    }

    pub fn request(&self, model: StoredModel) {
        // If the thread has ended, `next_batch` reports it.
        let _ = self.requests.send(model);
    }

    /// The next batch, in the order in which they must be submitted. `None` if none is ready and it may not wait.
    pub fn next_batch(&mut self, waits: bool) -> Result<Option<Batch>> {
        let received = match waits {
            true => waiting(|| self.batches.get_mut().recv()).map_err(TryRecvError::from),
            false => self.batches.get_mut().try_recv(),
        };
        match received {
            Ok(batch) => batch.map(Some),
            Err(TryRecvError::Empty) => Ok(None),
            Err(TryRecvError::Disconnected) => Err(Error::graphics("the thread that uploads models has failed")),
        }
    }
}

/// The uploading thread's own state.
struct Worker {
    device: Arc<Device>,
    arenas: Arenas,
    materials: MaterialCache,
    /// The copies of the batch that is being filled.
    copies: StagedCopies,
    /// The models that the batch being filled completes.
    models: Vec<(ModelId, Result<GpuModel>)>,
    prepared: SyncSender<Result<Batch>>,
}

/// The engine has been dropped, and so wants no more batches.
struct Closed;

impl Worker {
    fn run(mut self, requested: &Receiver<StoredModel>) {
        while let Ok(first) = requested.recv() {
            let mut queued = std::iter::once(first).chain(requested.try_iter());
            if queued.try_for_each(|model| self.stage(&model)).and_then(|()| self.send_batch()).is_err() {
                return;
            }
        }
    }

    fn stage(&mut self, model: &StoredModel) -> std::result::Result<(), Closed> {
        // Textures go first, one at a time, so that a large model is spread over many batches.
        let mut images = Vec::new();
        for (id, texture) in &model.surfaces.textures {
            self.send_batch_if_full()?;
            images.push(self.materials.image(*id, texture, &mut self.copies));
        }
        self.send_batch_if_full()?;
        let staged = images.into_iter().collect::<Result<Vec<_>>>().and_then(|images| {
            let materials = self.materials.materials(&model.surfaces, &images, &mut self.copies)?;
            let meshes = self.arenas.add(&self.device, &model.geometry, &mut self.copies)?;
            Ok(GpuModel { geometry: model.geometry.clone(), meshes, materials })
        });
        self.models.push((model.id, staged));
        Ok(())
    }

    fn send_batch_if_full(&mut self) -> std::result::Result<(), Closed> {
        if self.copies.bytes() >= BATCH_BYTES { self.send_batch() } else { Ok(()) }
    }

    fn send_batch(&mut self) -> std::result::Result<(), Closed> {
        let copies = std::mem::take(&mut self.copies);
        let models = std::mem::take(&mut self.models);
        let batch = copies.record(&self.device).map(|commands| Batch { models, commands, _copies: copies });
        // Later batches may rely on the textures of one that was lost, so a failure ends the thread.
        let has_failed = batch.is_err();
        self.materials.forget_freed();
        if self.prepared.send(batch).is_err() || has_failed { Err(Closed) } else { Ok(()) }
    }
}
