//! Opens a ground's meshes, and reads a file of placed models again when it is saved.

use std::sync::{Arc, Weak};
use std::time::Duration;

use super::footprint::Footprint;
use super::layers::{Layer, Layers};
use super::placed::{FileStamp, Placed, Standing};
use super::{Meshes, tileset};
use crate::geo::Surface;
use crate::scene::{Sea, Site};
use crate::{Error, ErrorKind, Result};

/// How often the files of placed models are looked at.
const WATCH_PERIOD: Duration = Duration::from_millis(250);
/// How often opening is tried while a tileset's server is down.
const OUTAGE_PERIOD: Duration = Duration::from_secs(2);
const OPENING_THREADS: usize = 6;

impl Meshes {
    /// Opens every tileset, and reads every file of placed models.
    pub(super) fn open(&self) -> Result<()> {
        let database = self.bare_ground.database();
        if database.surface() == Surface::Flat && self.options.origin.is_none() && !self.options.tilesets.is_empty() {
            let remedy = "import the terrain on to WGS 84, or fly it with `MeshOptions::origin` LAT,LON";
            return Err(Error::usage(format!(
                "{} is flat, and a tileset lies on the earth; {remedy}",
                database.name()
            )));
        }
        let site = self.site()?;
        let mut layers = Layers::clone(&self.layers());
        on_own_threads(|| {
            for options in &self.options.tilesets {
                let root = tileset::open(options, &site, &self.notices)?;
                let footprint = Footprint::of(&root, options.is_ground, &layers.grid, &layers.rays)?.map(Arc::new);
                layers.each.push(Layer { root, tolerance_px: options.tolerance_px, footprint, placed: None });
            }
            for number in 0..self.options.placed.len() {
                layers.each.push(self.read_placed(&layers, number)?);
            }
            Ok(())
        })?;
        self.publish(layers);
        Ok(())
    }

    fn site(&self) -> Result<Site> {
        let sea = Sea::of(self.bare_ground.database(), None)?;
        Ok(Site::new(&self.bare_ground, self.options.origin.unwrap_or_default(), sea))
    }

    /// Reads one of the files of placed models. Models that `layers` has from an earlier reading are not read again.
    fn read_placed(&self, layers: &Layers, number: usize) -> Result<Layer> {
        let (tilesets, earlier) = layers.each.split_at(self.options.tilesets.len());
        let surveys = tilesets.iter().filter(|layer| layer.footprint.is_some()).cloned().collect();
        let standing = Standing { site: self.site()?, surveys: Layers { each: surveys, ..layers.clone() } };
        let earlier = earlier.get(number).and_then(|layer| layer.placed.as_deref());
        let placed = Arc::new(Placed::read(&self.options.placed[number], standing, earlier, &self.notices)?);
        Ok(Layer { root: placed.tree(), tolerance_px: None, footprint: None, placed: Some(placed) })
    }

    /// Starts the thread that follows the files of placed models, and that first opens the meshes unless they `are_open`.
    /// It ends when they are dropped.
    pub(super) fn watch(self: &Arc<Self>, are_open: bool) -> Result<()> {
        if are_open && self.options.placed.is_empty() {
            return Ok(());
        }
        let meshes = Arc::downgrade(self);
        let run = move || {
            if are_open || open_patiently(&meshes) {
                follow_files(&meshes);
            }
        };
        std::thread::Builder::new().name("mesh watcher".into()).spawn(run).map(drop).map_err(no_thread)
    }

    fn read_again(&self, number: usize) -> Result<()> {
        let mut layers = Layers::clone(&self.layers());
        layers.each[self.options.tilesets.len() + number] = on_own_threads(|| self.read_placed(&layers, number))?;
        self.publish(layers);
        log::info!("read {} again", self.options.placed[number].display());
        Ok(())
    }
}

/// Opens meshes, waiting out any outage. Returns whether that was done.
fn open_patiently(meshes: &Weak<Meshes>) -> bool {
    while let Some(meshes) = meshes.upgrade() {
        match meshes.open() {
            Ok(()) => return true,
            Err(error) if error.kind() == ErrorKind::Unavailable => meshes.notices.warn_of_outage(&error),
            Err(error) => {
                log::warn!("{error} (drawing goes on with no meshes)");
                break;
            }
        }
        std::thread::sleep(OUTAGE_PERIOD);
    }
    false
}

fn follow_files(meshes: &Weak<Meshes>) {
    let Some(layers) = meshes.upgrade().map(|meshes| meshes.layers()) else { return };
    let mut tried = Vec::from_iter(layers.each.iter().filter_map(|layer| Some(layer.placed.as_ref()?.stamp)));
    drop(layers);
    let mut seen = tried.clone();
    while let Some(meshes) = meshes.upgrade().filter(|_| !tried.is_empty()) {
        for (number, path) in meshes.options.placed.iter().enumerate() {
            // A file is read only once it has stopped changing, since an editor may still be writing it.
            let stamp = FileStamp::of(path);
            if std::mem::replace(&mut seen[number], stamp) == stamp
                && std::mem::replace(&mut tried[number], stamp) != stamp
            {
                let kept = |error: Error| log::warn!("{error} (the models stay as they were)");
                meshes.read_again(number).unwrap_or_else(kept);
            }
        }
        drop(meshes);
        std::thread::sleep(WATCH_PERIOD);
    }
}

/// Runs work whose parallel parts wait for files. In the pool that frames use, they would hold frames up.
fn on_own_threads<T: Send>(work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    rayon::ThreadPoolBuilder::new().num_threads(OPENING_THREADS).build().map_err(no_thread)?.install(work)
}

fn no_thread(cause: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::Io, format!("cannot start a thread for meshes: {cause}"))
}
