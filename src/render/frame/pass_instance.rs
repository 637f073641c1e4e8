//! A pass in one view, with its pipelines and descriptor sets.

use std::ffi::CStr;
use std::sync::Arc;

use super::pass::{FrameContext, ViewPass};
use super::phase::Phase;
use super::pipeline_key::PipelineKey;
use super::recorder::Recorder;
use crate::Result;
use crate::render::gpu::per_frame::PerFrame;
use crate::render::lighting::cascades::CASCADE_COUNT;
use crate::render::{Gpu, Shared};
use crate::vulkan::{DescriptorSet, Pipeline, PipelineDesc};

/// One view's instance of a pass, with the Vulkan objects that it is recorded with.
pub(crate) struct PassInstance {
    /// The pass's index in the order in which passes run.
    number: usize,
    pub name: &'static CStr,
    pub phase: Phase,
    pub pass: Box<dyn ViewPass>,
    pub pipelines: Vec<Arc<Pipeline>>,
    pub descriptor_sets: PerFrame<DescriptorSet>,
    /// Whether the pass has something to record in this frame.
    pub has_work: bool,
}

impl PassInstance {
    /// Makes a view's instance of every pass, in the order in which they run.
    pub fn all(shared: &mut Shared) -> Result<Vec<Self>> {
        let mut instances = Vec::new();
        for (number, entry) in shared.registry.entries().iter().enumerate() {
            let pass = (entry.make)(shared)?;
            let layout = shared.gpu.pipelines.layout(pass.interface())?;
            instances.push(Self {
                number,
                name: entry.name,
                phase: entry.phase,
                pass,
                pipelines: Vec::new(),
                descriptor_sets: PerFrame::new(|| DescriptorSet::new(&layout))?,
                has_work: false,
            });
        }
        Ok(instances)
    }

    /// The pipelines that the pass asks for, completed with what follows from its phase and from the key.
    pub fn pipeline_descs(&self, key: &PipelineKey) -> Vec<PipelineDesc> {
        if !key.enables(self.number) {
            return Vec::new();
        }
        let interface = self.pass.interface();
        let mut descs = self.pass.pipelines(key);
        for desc in &mut descs {
            key.switches.specialize(desc, interface);
            if interface.has_input_images() {
                desc.input_samples = key.samples;
            }
            if let Some(formats) = self.phase.formats(key.is_lit(), key.samples) {
                desc.attachments = formats;
            }
            desc.depth_bias |= self.phase.draws_shadows();
            desc.depth_clamp = key.clamps_depth && self.phase.draws_scene();
        }
        descs
    }

    /// The pass's pipelines for a key, or `None` if some are still being compiled. Any new ones are queued for
    /// compiling.
    pub fn pipelines_for(&self, gpu: &mut Gpu, key: &PipelineKey) -> Result<Option<Vec<Arc<Pipeline>>>> {
        let get = |desc: PipelineDesc| gpu.pipelines.get(self.pass.interface(), desc);
        let pipelines: Vec<_> = self.pipeline_descs(key).into_iter().map(get).collect::<Result<_>>()?;
        Ok(pipelines.into_iter().collect())
    }

    pub fn prepare(&mut self, frame: &mut FrameContext<'_>) -> Result<()> {
        let is_enabled = frame.pipeline_key.enables(self.number);
        self.has_work = is_enabled && self.pass.prepare(frame)? && !self.pipelines.is_empty();
        Ok(())
    }

    /// Records the pass, labelled and timed, into its phase's attachments.
    pub fn record<'a>(&'a self, recorder: &mut Recorder<'a>) {
        recorder.commands.begin_pass(self.name);
        recorder.begin_pass(self.phase, &self.pipelines, &self.descriptor_sets[recorder.slot]);
        if let Some(cascades) = recorder.cascades.filter(|_| self.phase.draws_shadows()) {
            let is_drawn = |&cascade: &usize| self.phase == Phase::EntityShadow || cascades.is_stale[cascade];
            for cascade in (0..CASCADE_COUNT).filter(is_drawn) {
                recorder.select_cascade(cascade);
                self.pass.record(recorder);
            }
        } else {
            self.pass.record(recorder);
        }
        recorder.commands.end_pass();
    }
}
