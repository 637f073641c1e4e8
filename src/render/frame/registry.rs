//! The list of passes, and the resources of theirs that all views share.

use std::ffi::CStr;

use super::pass::ViewPass;
use super::phase::Phase;
use crate::Result;
use crate::render::Shared;
use crate::render::scenery::TileList;
use crate::vulkan::Resources;

/// The part of a pass that is made once for a device, such as a texture that never changes.
pub(crate) trait SharedPass: Send + Sync {
    /// Offers the shared buffers and images by name to the shaders of any pass. It is called for every view in every
    /// frame.
    fn provide(&self, resources: &mut Resources);
}

type MakeViewPass = dyn Fn(&Shared) -> Result<Box<dyn ViewPass>> + Send + Sync;

/// A registered pass, with the function that makes each view's instance of it.
pub(crate) struct PassEntry {
    pub phase: Phase,
    /// The pass's name in debuggers and in timings.
    pub name: &'static CStr,
    pub make: Box<MakeViewPass>,
}

/// Every pass that the renderer has, and what they share.
#[derive(Default)]
pub(crate) struct Registry {
    shared: Vec<Box<dyn SharedPass>>,
    /// The passes, sorted by phase.
    entries: Vec<PassEntry>,
    tile_lists: Vec<&'static TileList>,
}

impl Registry {
    pub fn share(&mut self, shared: impl SharedPass + 'static) {
        self.shared.push(Box::new(shared));
    }

    /// Adds a pass at the end of a phase. `make` is called once for each view.
    pub fn add<P: ViewPass + 'static>(
        &mut self,
        phase: Phase,
        name: &'static CStr,
        make: impl Fn(&Shared) -> Result<P> + Send + Sync + 'static,
    ) {
        let make = Box::new(move |shared: &Shared| Ok(Box::new(make(shared)?) as Box<dyn ViewPass>));
        let place = self.entries.partition_point(|entry| entry.phase <= phase);
        self.entries.insert(place, PassEntry { phase, name, make });
    }

    /// Has one kind of record kept on the GPU, for each tile that a view shows.
    pub fn keep_on_gpu(&mut self, list: &'static TileList) {
        self.tile_lists.push(list);
    }

    /// The passes, in the order in which they run.
    pub fn entries(&self) -> &[PassEntry] {
        &self.entries
    }

    pub fn tile_lists(&self) -> &[&'static TileList] {
        &self.tile_lists
    }

    pub fn provide(&self, resources: &mut Resources) {
        self.shared.iter().for_each(|shared| shared.provide(resources));
    }
}
