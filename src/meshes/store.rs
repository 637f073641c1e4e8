//! The content that views draw from, within a budget.
//!
//! A [`MeshChoice`](super::MeshChoice) holds what it needs by reference count. Whatever no choice holds may be evicted,
//! and what was needed longest ago goes first.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use rustc_hash::FxHashMap;

use super::notices::Notices;
use super::tile::{Content, Purpose, Tile, TileId};
use super::{Layers, Meshes};
use crate::scene::{Model, ModelId, Models};
use crate::stream::{Job, LoadRequest, Loader, Requests};
use crate::terrain::FixedMeshes;
use crate::{Error, Result};

const LOADER_THREADS: usize = 6;
/// The most loads that may be queued or under way.
const MOST_LOADS: usize = 48;
/// Tiles are loaded on a guess only while the store is emptier than this.
const GUESSING_SHARE: f64 = 0.6;

struct ContentJob {
    tile: Arc<Tile>,
    notices: Arc<Notices>,
}

impl Job for ContentJob {
    type Output = (Arc<Tile>, Content);

    fn run(self) -> Result<Self::Output> {
        let content = self.tile.load(Purpose::Picture, &self.notices)?;
        Ok((self.tile, content))
    }
}

/// A tile's content in the store.
pub(crate) struct Resident {
    /// A number that no other resident of the store has had.
    pub serial: u64,
    pub tile: Arc<Tile>,
    pub content: Content,
    /// The model of each batch, and the memory that it takes.
    pub models: Vec<(ModelId, usize)>,
    pub(super) own_bytes: usize,
    /// Whether all of its models are on the GPU.
    is_ready: AtomicBool,
    last_needed: AtomicU64,
}

pub(crate) struct MeshStore {
    meshes: Arc<Meshes>,
    /// The layers that this frame draws, and their version.
    pub layers: Arc<Layers>,
    pub layers_version: u64,
    residents: FxHashMap<TileId, Arc<Resident>>,
    /// The residents whose models are on their way to the GPU.
    uploading: Vec<Arc<Resident>>,
    models: Models,
    /// Each model's id and how many batches use it, by the model's address.
    model_users: FxHashMap<usize, (ModelId, usize)>,
    bytes: usize,
    arrivals: u64,
    /// How many tiles have arrived undamaged, and the memory that they added, by which the size of another is guessed.
    sound_arrivals: [usize; 2],
    frame: u64,
    changes: u64,
    loader: Loader<ContentJob, TileId>,
    requests: Requests<ContentJob, TileId>,
}

impl MeshStore {
    pub fn new(meshes: Arc<Meshes>) -> Self {
        let notices = meshes.notices.clone();
        Self {
            layers_version: meshes.version(),
            layers: meshes.layers(),
            meshes,
            residents: FxHashMap::default(),
            uploading: Vec::new(),
            models: Models::empty(false),
            model_users: FxHashMap::default(),
            bytes: 0,
            arrivals: 0,
            sound_arrivals: [0; 2],
            frame: 0,
            changes: 0,
            loader: Loader::with_warnings("mesh loader", LOADER_THREADS, move |error| notices.warn_of_outage(error)),
            requests: Requests::new(),
        }
    }

    pub fn models(&self) -> &Models {
        &self.models
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    pub fn budget_bytes(&self) -> usize {
        self.meshes.options.memory_bytes
    }

    /// A number that changes whenever more can be drawn than before, or the layers change.
    pub fn version(&self) -> u64 {
        self.changes + self.layers_version
    }

    /// Why tiles are still missing after a wait.
    pub fn failure(&self) -> Option<&Error> {
        self.loader.failure()
    }

    /// Logs a warning, unless it has been logged before.
    pub fn warn(&self, warning: &str) {
        self.meshes.notices.warn(warning.into());
    }

    pub fn begin_frame(&mut self) {
        self.frame += 1;
        if self.layers_version != self.meshes.version() {
            self.layers_version = self.meshes.version();
            self.layers = self.meshes.layers();
        }
    }

    /// A tile's content, if it can be drawn. It then counts as needed in this frame.
    pub(super) fn ready(&self, tile: &Tile) -> Option<&Arc<Resident>> {
        let resident = self.residents.get(&tile.id)?;
        resident.last_needed.store(self.frame, Relaxed);
        resident.is_ready.load(Relaxed).then_some(resident)
    }

    /// The memory that a tile's content has added, on average.
    pub(super) fn usual_bytes(&self) -> usize {
        let [count, bytes] = self.sound_arrivals;
        bytes / count.max(1)
    }

    /// Takes in finished loads, and requests the rest of `wants`. Returns whether any tile was added.
    pub fn supply<'a>(&mut self, wants: impl Iterator<Item = &'a (Arc<Tile>, LoadRequest<TileId>)>) -> bool {
        let arrived_before = self.arrivals;
        while let Some((_, (tile, content))) = self.loader.collect() {
            self.insert(tile, content);
        }
        self.trim();
        let may_guess = (self.bytes as f64) < GUESSING_SHARE * self.budget_bytes() as f64;
        for (tile, want) in wants.filter(|(_, want)| may_guess || !want.is_guess()) {
            if self.residents.get(&tile.id).is_none_or(|resident| resident.content.is_due_for_retry()) {
                self.requests.add(*want, || ContentJob { tile: tile.clone(), notices: self.meshes.notices.clone() });
            }
        }
        self.loader.replace_queue(&mut self.requests, MOST_LOADS);
        self.arrivals > arrived_before
    }

    /// Waits until all that was requested has loaded. Returns whether any load has ended, well or badly.
    pub fn wait(&self) -> bool {
        self.loader.wait()
    }

    /// Lets content be drawn once all its models are on the GPU. Returns whether any more can be.
    pub fn note_uploads(&mut self, is_on_gpu: impl Fn(ModelId) -> bool) -> bool {
        let changes_before = self.changes;
        for resident in self.uploading.extract_if(.., |resident| resident.models.iter().all(|&(id, _)| is_on_gpu(id))) {
            resident.is_ready.store(true, Relaxed);
            self.changes += 1;
        }
        self.changes > changes_before
    }

    fn insert(&mut self, tile: Arc<Tile>, content: Content) {
        self.remove(tile.id);
        let bytes_before = self.bytes;
        let own_bytes = content.own_bytes();
        self.bytes += own_bytes;
        let models = content.batches.iter().map(|batch| self.acquire(&batch.model)).collect();
        let added_bytes = self.bytes - bytes_before;
        tile.known_bytes.fetch_max(added_bytes, Relaxed);
        self.arrivals += 1;
        if content.damaged_at.is_none() {
            self.sound_arrivals = [self.sound_arrivals[0] + 1, self.sound_arrivals[1] + added_bytes];
        }
        let resident = Arc::new(Resident {
            serial: self.arrivals,
            is_ready: content.batches.is_empty().into(),
            tile,
            content,
            models,
            own_bytes,
            last_needed: self.frame.into(),
        });
        self.uploading.push(resident.clone());
        self.residents.insert(resident.tile.id, resident);
    }

    fn acquire(&mut self, model: &Arc<Model>) -> (ModelId, usize) {
        let (id, users) = self.model_users.entry(Arc::as_ptr(model).addr()).or_insert_with(|| {
            self.bytes += model.bytes();
            (self.models.add(model).expect("a set of models with no limits takes any"), 0)
        });
        *users += 1;
        (*id, model.bytes())
    }

    fn remove(&mut self, id: TileId) {
        let Some(resident) = self.residents.remove(&id) else { return };
        self.bytes -= resident.own_bytes;
        for (batch, &(id, bytes)) in resident.content.batches.iter().zip(&resident.models) {
            let address = Arc::as_ptr(&batch.model).addr();
            let (_, users) = self.model_users.get_mut(&address).expect("a batch's model is kept while the batch is");
            *users -= 1;
            if *users == 0 {
                self.model_users.remove(&address);
                self.models.remove(id);
                self.bytes -= bytes;
            }
        }
    }

    fn trim(&mut self) {
        if self.bytes <= self.budget_bytes() {
            return;
        }
        let idle = self.residents.values().filter(|resident| Arc::strong_count(resident) == 1);
        let mut by_age = Vec::from_iter(idle.map(|resident| (resident.last_needed.load(Relaxed), resident.tile.id)));
        by_age.sort_unstable_by_key(|&(last_needed, _)| last_needed);
        for (_, id) in by_age {
            if self.bytes > self.budget_bytes() {
                self.remove(id);
            }
        }
    }
}
