//! The interface through which a pass records its commands.

use std::sync::Arc;

use super::attachments::AttachmentTracker;
use super::phase::Phase;
use crate::render::lighting::cascades::Cascades;
use crate::render::lighting::shadow_cache::ShadowSet;
use crate::render::terrain::page_uploads::PageUploads;
use crate::render::terrain::view_terrain::ViewTerrain;
use crate::render::{Readbacks, Shared};
use crate::vulkan::{Commands, DescriptorSet, Pipeline};

/// A frame's command buffer, with the state that a pass needs to record into it.
pub(crate) struct Recorder<'a> {
    pub commands: &'a mut Commands,
    pub shared: &'a Shared,
    pub terrain: &'a ViewTerrain,
    pub shadows: &'a ShadowSet,
    pub page_uploads: &'a PageUploads,
    /// Which element of a `PerFrame` is this frame's.
    pub slot: usize,
    pub attachments: AttachmentTracker<'a>,
    pub readbacks: Readbacks<'a>,
    /// Where the shadow maps lie in the world, or `None` if the view has none.
    pub cascades: Option<&'a Cascades>,
    /// The pass that is being recorded, or `None` before the first.
    pub current: Option<CurrentPass<'a>>,
}

/// What a [`Recorder`] knows of the pass that is being recorded.
#[derive(Clone, Copy)]
pub(crate) struct CurrentPass<'a> {
    phase: Phase,
    pipelines: &'a [Arc<Pipeline>],
    descriptor_set: &'a DescriptorSet,
    cascade: usize,
}

impl<'a> Recorder<'a> {
    pub(super) fn begin_pass(&mut self, phase: Phase, pipelines: &'a [Arc<Pipeline>], set: &'a DescriptorSet) {
        self.current = Some(CurrentPass { phase, pipelines, descriptor_set: set, cascade: 0 });
        self.resume_drawing();
    }

    /// Aims the draws that follow at one shadow map, and pushes its matrix as `cascade`.
    pub(super) fn select_cascade(&mut self, cascade: usize) {
        self.current = Some(CurrentPass { cascade, ..self.current() });
        self.commands.set_viewport(Cascades::viewport(cascade));
        self.push_constants(&self.cascades.expect("a shadow pass has cascades").push_constants(cascade));
    }

    fn current(&self) -> CurrentPass<'a> {
        self.current.expect("a pass has begun")
    }

    /// In a shadow phase, the number of the cascade that is being drawn.
    pub fn cascade(&self) -> usize {
        self.current().cascade
    }

    /// Opens the phase's attachments again after a copy or a dispatch. It costs nothing if they are still open.
    pub fn resume_drawing(&mut self) {
        self.attachments.open(self.commands, self.current().phase);
    }

    /// Binds the pass's pipeline of that name, with its descriptor set.
    pub fn bind_pipeline(&mut self, name: &str) {
        let pass = self.current();
        let pipeline = pass.pipelines.iter().find(|pipeline| pipeline.name == name);
        self.commands.bind_pipeline(pipeline.expect("a pipeline that the pass asked for"), pass.descriptor_set);
    }

    pub fn bind_per_draw(&mut self, set: &DescriptorSet) {
        self.commands.bind_per_draw(self.current().descriptor_set, set);
    }

    pub fn push_constants(&mut self, values: &impl bytemuck::Pod) {
        self.commands.push_constants(self.current().descriptor_set, values);
    }
}
