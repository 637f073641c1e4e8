//! What one view owns, and its frame: mesh the terrain, prepare the passes, record them, submit.

use std::sync::Arc;

use ash::vk;
use tracing::info_span;

use super::canvas::Canvas;
use super::lighting::{LightUniforms, Lighting};
use super::page_uploads::PageUploads;
use super::pass::{Frame, Stage};
use super::per_frame::PerFrame;
use super::readback::copy_out;
use super::recorder::Recorder;
use super::style::Style;
use super::targets::Targets;
use super::uniforms::FrameUniforms;
use super::view_terrain::ViewTerrain;
use super::weather::WeatherUniforms;
use super::{FrameFormat, FrameStats, Gpu, Overlay, Readbacks, Shading, Shared, View, passes};
use crate::lod::{FRAMES_IN_FLIGHT, Mesh};
use crate::scene::{DrawList, Placement, Scene};
use crate::stopwatch::Stopwatch;
use crate::terrain::Vertex;
use crate::vulkan::{Buffer, Commands, Image, PassTime, Pipeline, PresentSemaphores, Resources, Swapchain};
use crate::{Error, Result};

/// What to draw.
#[derive(Clone, Copy)]
pub(crate) struct Subject<'a> {
    pub view: &'a View,
    /// The entities that it sees, made of the models last loaded.
    pub entities: &'a DrawList,
    /// All the entities, for the shadows of those that it does not see.
    pub scene: &'a Scene,
    /// The hosts' symbols, and then the program's own.
    pub overlays: [Option<&'a Overlay>; 2],
    /// Where a landing light is, and which way its aircraft points.
    pub landing_light: Option<Placement>,
    pub readbacks: Readbacks<'a>,
}

/// What a frame in flight has to itself.
struct InFlight {
    drawing: Commands,
    transfer: Commands,
    /// Its number among the device's submissions.
    submission: u64,
}

pub(crate) struct ViewRenderer {
    terrain: ViewTerrain,
    page_uploads: PageUploads,
    stages: Vec<Stage>,
    /// The style that the stages have pipelines for, and how often the shaders had then been reloaded.
    chosen_for: Option<(Style, u32)>,
    /// `None` until the first frame.
    targets: Option<Targets>,
    frame_uniforms: PerFrame<Buffer>,
    light_uniforms: PerFrame<Buffer>,
    weather_uniforms: PerFrame<Buffer>,
    resources: Resources,
    in_flight: PerFrame<InFlight>,
    /// Which of those the next frame takes.
    slot: usize,
    /// Of the latest frame that has finished.
    pass_times: Vec<PassTime>,
    /// The picture holds the last frame.
    has_picture: bool,
}

impl ViewRenderer {
    /// Unless it `is_in_flight`, nothing in a frame depends on those before.
    pub fn new(shared: &mut Shared, is_in_flight: bool) -> Result<Self> {
        let passes = passes::in_order(shared)?;
        let stage = |(name, pass)| Stage::new(&mut shared.gpu, name, pass);
        let stages = passes.into_iter().map(stage).collect::<Result<_>>()?;
        let gpu = &shared.gpu;
        let in_flight = || {
            Ok(InFlight {
                drawing: Commands::timed(&gpu.device, "frame")?,
                transfer: Commands::new(&gpu.device, gpu.device.transfer, "page uploads")?,
                submission: 0,
            })
        };
        Ok(Self {
            terrain: ViewTerrain::new(shared, is_in_flight)?,
            page_uploads: PageUploads::new(gpu)?,
            stages,
            chosen_for: None,
            targets: None,
            frame_uniforms: PerFrame::uniforms::<FrameUniforms>(gpu, "frame uniforms")?,
            light_uniforms: PerFrame::uniforms::<LightUniforms>(gpu, "light uniforms")?,
            weather_uniforms: PerFrame::uniforms::<WeatherUniforms>(gpu, "weather uniforms")?,
            resources: Resources::default(),
            in_flight: PerFrame::new(in_flight)?,
            slot: 0,
            pass_times: Vec::new(),
            has_picture: false,
        })
    }

    /// Follows [`Shared::change_ground`].
    pub fn change_ground(&mut self, shared: &mut Shared) -> Result<()> {
        self.terrain.change_ground(shared);
        self.stages.iter_mut().try_for_each(|stage| stage.pass.change_ground(shared))
    }

    /// Waits until the frame that last used the next frame's slot has finished. Returns that slot.
    pub fn wait_for_slot(&mut self, shared: &Shared) -> Result<usize> {
        let frame = &mut self.in_flight[self.slot];
        if frame.submission > 0 {
            shared.gpu.wait_for(frame.submission)?;
            frame.drawing.read_times(&mut self.pass_times);
            frame.submission = 0;
        }
        Ok(self.slot)
    }

    /// Draws a frame, and copies it to the image that `window` has in hand.
    pub fn draw(&mut self, shared: &mut Shared, subject: &Subject, window: Option<&Swapchain>) -> Result<FrameStats> {
        self.wait_for_slot(shared)?;
        let was_scaled = self.chosen_for.is_some_and(|(style, _)| style.is_scaled);
        let mut wanted = Style::new(shared, subject);
        // A scale that is being steered may pass through 1, which is no reason for new images.
        wanted.is_scaled |= was_scaled;
        let shaders_were_edited = self.choose_pipelines(shared, &wanted)?;
        let (style, _) = self.chosen_for.expect("the first frame waits for its pipelines");
        let view = style.restrict(subject.view);
        let subject = &Subject { view: &view, ..*subject };
        self.fit_targets(shared, &view, &style)?;

        let mut stats = self.terrain.update(shared, subject.view, &style)?;

        let span = info_span!("record and submit").entered();
        let recording = Stopwatch::start();
        self.prepare(shared, subject, &style, shaders_were_edited, &mut stats)?;
        stats.settled &= style == wanted;
        let presenting = self.record(shared, subject, window)?;
        stats.draw_calls = self.in_flight[self.slot].drawing.draw_calls();
        stats.render_scale = view.render_scale;
        self.submit(shared, presenting)?;
        stats.record_time = recording.working_time();
        drop(span);

        if !shared.moment.settle {
            self.terrain.look_ahead(shared, subject.view);
        }
        self.add_gpu_cost(&mut stats);
        Ok(stats)
    }

    fn fit_targets(&mut self, shared: &mut Shared, view: &View, style: &Style) -> Result<()> {
        let size = view.camera.lens.size_px;
        if !self.targets.as_ref().is_some_and(|targets| targets.fit(size, style)) {
            let replaced = self.targets.replace(Targets::new(shared, size, style)?);
            shared.gpu.retire(replaced);
            self.has_picture = false;
        }
        Ok(())
    }

    /// Goes over to a style once its pipelines have been made. Only a first frame, one that settles, one that
    /// is read back in a new way, or one that goes between a plane and the ellipsoid waits for them.
    /// Returns whether the shaders have been edited since it last chose.
    fn choose_pipelines(&mut self, shared: &mut Shared, style: &Style) -> Result<bool> {
        let gpu = &mut shared.gpu;
        if self.chosen_for == Some((*style, gpu.pipelines.reloads())) {
            return Ok(false);
        }
        if style.shading == Shading::Wireframe && gpu.device.adapter.features.fill_mode_non_solid == vk::FALSE {
            return Err(Error::graphics("this device cannot draw wireframes; choose another `View::shading`"));
        }
        let mut ready = self.pipelines_for(gpu, style)?;
        let serves = |chosen: Style| chosen.is_read_as == style.is_read_as && chosen.is_curved == style.is_curved;
        let can_go_on = self.chosen_for.is_some_and(|(chosen, _)| serves(chosen));
        if ready.is_none() && (shared.moment.settle || !can_go_on) {
            gpu.pipelines.collect(true)?;
            ready = self.pipelines_for(gpu, style)?;
        }
        let Some(ready) = ready else { return Ok(false) };
        for (stage, pipelines) in self.stages.iter_mut().zip(ready) {
            // After a reload, a frame in flight may be the last to use them.
            gpu.retire(std::mem::replace(&mut stage.pipelines, pipelines));
        }
        let reloads = gpu.pipelines.reloads();
        let before = self.chosen_for.replace((*style, reloads));
        Ok(before.is_none_or(|(_, reloads_before)| reloads_before != reloads))
    }

    fn pipelines_for(&self, gpu: &mut Gpu, style: &Style) -> Result<Option<Vec<Vec<Arc<Pipeline>>>>> {
        let each: Vec<_> = self.stages.iter().map(|stage| stage.pipelines_for(gpu, style)).collect::<Result<_>>()?;
        Ok(each.into_iter().collect())
    }

    /// Writes all that the GPU will read.
    fn prepare(
        &mut self,
        shared: &Shared,
        subject: &Subject,
        style: &Style,
        shaders_were_edited: bool,
        stats: &mut FrameStats,
    ) -> Result<()> {
        let database = shared.database();
        let lighting = style.is_lit().then(|| Lighting::new(database, subject.view, style, shared.moment.clock_s));
        let frame_uniforms = FrameUniforms::new(database, subject.view, self.terrain.passes.metric());
        let light_uniforms = lighting.as_ref().map(|lighting| lighting.uniforms(shared, subject));

        self.resources.clear();
        self.page_uploads.stage(shared, self.slot, &self.terrain.plan, &mut self.resources)?;
        self.resources.add("noise_tile", shared.noise.resource());
        self.resources.add("tile_words", shared.tile_pool.buffer.resource());
        self.resources.add("foliage", shared.foliage.resource());
        shared.cloud_noise.provide(&mut self.resources);
        let mut frame = Frame {
            shared,
            subject,
            style,
            lighting: lighting.as_ref(),
            terrain: &mut self.terrain,
            slot: self.slot,
            shaders_were_edited,
            stats,
            resources: &mut self.resources,
        };
        frame.upload("frame", &mut self.frame_uniforms, &[frame_uniforms])?;
        frame.upload("light", &mut self.light_uniforms, &[light_uniforms.unwrap_or_default()])?;
        let weather_uniforms = lighting.as_ref().map(|lighting| lighting.air.uniforms);
        frame.upload("weather", &mut self.weather_uniforms, &[weather_uniforms.unwrap_or_default()])?;
        for stage in &mut self.stages {
            stage.prepare(&mut frame)?;
        }
        self.targets.as_ref().expect("the targets are fitted first").provide(&shared.gpu, &mut self.resources);
        for stage in self.stages.iter_mut().filter(|stage| stage.has_work) {
            stage.descriptor_sets[self.slot].update(&self.resources)?;
        }
        Ok(())
    }

    /// Pages that all fit go by the transfer queue, beside the frame before. Batches must take turns with their uploads.
    fn uses_transfer_queue(&self) -> bool {
        self.terrain.plan.batches.len() == 1 && !self.terrain.plan.uploads.is_empty()
    }

    fn record(
        &mut self,
        shared: &Shared,
        subject: &Subject,
        window: Option<&Swapchain>,
    ) -> Result<Option<PresentSemaphores>> {
        if self.uses_transfer_queue() {
            let plan = &self.terrain.plan;
            let commands = &mut self.in_flight[self.slot].transfer;
            commands.begin()?;
            self.page_uploads.record(commands, shared, self.slot, plan, 0..plan.uploads.len());
            commands.end()?;
        }

        let targets = self.targets.as_ref().expect("the targets are fitted first");
        let mut recorder = Recorder {
            commands: &mut self.in_flight[self.slot].drawing,
            shared,
            terrain: &self.terrain,
            page_uploads: &self.page_uploads,
            slot: self.slot,
            canvas: Canvas::new(targets, subject.view.drawn_size_px()),
            readbacks: subject.readbacks,
            stage: &self.stages[0],
        };
        recorder.commands.begin()?;
        shared.tile_pool.copy_arrivals(recorder.commands);
        for stage in self.stages.iter().filter(|stage| stage.has_work) {
            recorder.stage = stage;
            recorder.commands.begin_pass(stage.name);
            stage.pass.record(&mut recorder);
            recorder.commands.end_pass();
        }

        let commands = recorder.commands;
        recorder.canvas.finish(commands);
        commands.begin_copy_pass(c"copy out");
        if let Some(buffer) = subject.readbacks[FrameFormat::Rgba as usize].and_then(|readback| readback.buffer) {
            copy_out(commands, &targets.picture, buffer);
        }
        let presenting = window.and_then(|window| window.copy(commands, &targets.picture));
        commands.end_pass();
        commands.end()?;
        Ok(presenting)
    }

    fn submit(&mut self, shared: &mut Shared, presenting: Option<PresentSemaphores>) -> Result<()> {
        let gpu = &mut shared.gpu;
        if shared.moment.submit {
            if self.uses_transfer_queue() {
                gpu.submit_transfers(&mut self.in_flight[self.slot].transfer, self.terrain.plan.replaces_submission)?;
            }
            gpu.submit_drawing(&mut self.in_flight[self.slot].drawing, presenting)?;
            self.in_flight[self.slot].submission = gpu.submission;
        }
        shared.tile_pool.retire_arrivals(gpu);
        gpu.submission += 1;
        self.slot = (self.slot + 1) % FRAMES_IN_FLIGHT;
        self.has_picture = shared.moment.submit;
        Ok(())
    }

    pub(super) fn terrain(&self) -> &ViewTerrain {
        &self.terrain
    }

    /// The last frame, ready to be copied from once the GPU has finished it. `None` if it was not drawn.
    pub fn picture(&self) -> Option<&Image> {
        self.targets.as_ref().filter(|_| self.has_picture).map(|targets| &targets.picture)
    }

    /// Takes the times of the last frame, which the GPU must have finished.
    pub fn read_last_times(&mut self) {
        let last_slot = (self.slot + FRAMES_IN_FLIGHT - 1) % FRAMES_IN_FLIGHT;
        self.in_flight[last_slot].drawing.read_times(&mut self.pass_times);
    }

    /// Of the latest frame that the GPU is known to have finished. Empty if it has no clock.
    pub fn pass_times(&self) -> &[PassTime] {
        &self.pass_times
    }

    /// Sets the statistics that are sums of [`ViewRenderer::pass_times`].
    pub fn add_gpu_cost(&self, stats: &mut FrameStats) {
        let passes = self.pass_times.iter();
        stats.gpu_time = passes.clone().map(|pass| pass.time).reduce(|sum, time| sum + time);
        stats.fragments = passes.filter_map(|pass| pass.fragments).reduce(|sum, count| sum + count);
    }

    pub fn mesh_ring(&self) -> &Buffer {
        &self.terrain.ring.buffer
    }

    /// The last frame's triangles, from a copy of [`ViewRenderer::mesh_ring`].
    pub fn mesh(&self, shared: &Shared, ring: &[Vertex]) -> Mesh {
        Mesh::new(&shared.terrain.blocks, &self.terrain.passes, ring)
    }

    /// Why the last frame, which waited for its data, is still incomplete.
    pub fn shortfall(&self, shared: &Shared) -> Option<Error> {
        self.terrain.shortfall(&shared.terrain)
    }
}
