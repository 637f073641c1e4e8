//! What one view owns, and its frame: mesh the terrain, prepare the passes, record them, submit.

use std::sync::Arc;

use ash::vk;
use glam::DVec2;
use tracing::info_span;

use crate::lod::{FRAMES_IN_FLIGHT, Mesh};
use crate::render::frame::attachments::AttachmentTracker;
use crate::render::frame::near_plane::near_plane_m;
use crate::render::frame::pass::FrameContext;
use crate::render::frame::pass_instance::PassInstance;
use crate::render::frame::phase::Phase;
use crate::render::frame::pipeline_key::PipelineKey;
use crate::render::frame::recorder::Recorder;
use crate::render::frame::targets::Targets;
use crate::render::frame::uniforms::FrameUniforms;
use crate::render::gpu::per_frame::PerFrame;
use crate::render::lighting::cascades::{Cascade, Cascades};
use crate::render::lighting::drift::Drift;
use crate::render::lighting::shadow_cache::{ShadowInputs, ShadowSet, ShadowSetId};
use crate::render::lighting::shadow_maps::ShadowMaps;
use crate::render::lighting::{Lighting, LightingBlock};
use crate::render::readback::copy_out;
use crate::render::terrain::page_uploads::PageUploads;
use crate::render::terrain::view_terrain::ViewTerrain;
use crate::render::terrain::ways;
use crate::render::{FrameFormat, FrameStats, Gpu, Overlay, Readbacks, Shading, Shared, View};
use crate::scene::{DrawList, Placement, Scene};
use crate::stopwatch::Stopwatch;
use crate::terrain::Vertex;
use crate::vulkan::{Buffer, Commands, Image, PassTime, Pipeline, Resources, SemaphoreOp, Swapchain};
use crate::{Error, Result};

/// What a view draws in one frame.
#[derive(Clone, Copy)]
pub(crate) struct ViewInputs<'a> {
    pub view: &'a View,
    /// The instances of the entities that the view sees.
    pub entities: &'a DrawList,
    /// The whole scene, since entities out of view may cast shadows into it.
    pub scene: &'a Scene,
    /// The overlays to draw, in order: the hosts' symbols, and then the program's own.
    pub overlays: [Option<&'a Overlay>; 2],
    /// Where a landing light is, and which way its aircraft points.
    pub landing_light: Option<Placement>,
    pub readbacks: Readbacks<'a>,
}

/// What a frame has settled on before its passes are prepared.
struct FrameSetting<'a> {
    inputs: &'a ViewInputs<'a>,
    key: &'a PipelineKey,
    lighting: Option<&'a Lighting>,
    shaders_were_edited: bool,
}

/// The command buffers of one frame in flight.
struct InFlight {
    drawing: Commands,
    transfer: Commands,
    /// The frame's number among the device's submissions, or 0 once it is known to have finished.
    submission: u64,
}

pub(crate) struct ViewRenderer {
    terrain: ViewTerrain,
    page_uploads: PageUploads,
    passes: Vec<PassInstance>,
    shadow_maps: ShadowMaps,
    /// `None` if no frame may depend on an earlier one.
    drift: Option<Drift>,
    /// The cached shadows that the last frame used.
    shadow_set: Option<ShadowSetId>,
    /// The key that the passes have pipelines for, and how often the shaders had then been reloaded.
    chosen_for: Option<(PipelineKey, u32)>,
    /// The images that the view draws into. `None` until the first frame.
    targets: Option<Targets>,
    frame_uniforms: PerFrame<Buffer>,
    lighting_uniforms: PerFrame<Buffer>,
    resources: Resources,
    in_flight: PerFrame<InFlight>,
    /// Which element of each `PerFrame` the next frame takes.
    slot: usize,
    /// What each pass cost, in the latest frame that the GPU has finished.
    pass_times: Vec<PassTime>,
    /// Whether the targets hold the last frame's picture.
    has_picture: bool,
}

impl ViewRenderer {
    /// Makes a view's renderer. If `reuses_frames` is false, no frame depends on any earlier one.
    pub fn new(shared: &mut Shared, reuses_frames: bool) -> Result<Self> {
        let passes = PassInstance::all(shared)?;
        let gpu = &shared.gpu;
        let in_flight = || {
            Ok(InFlight {
                drawing: Commands::timed(&gpu.device, "frame")?,
                transfer: Commands::new(&gpu.device, gpu.device.transfer, "page uploads")?,
                submission: 0,
            })
        };
        Ok(Self {
            terrain: ViewTerrain::new(shared, reuses_frames)?,
            page_uploads: PageUploads::new(gpu)?,
            passes,
            shadow_maps: ShadowMaps::new(gpu)?,
            drift: reuses_frames.then(Drift::default),
            shadow_set: None,
            chosen_for: None,
            targets: None,
            frame_uniforms: PerFrame::uniforms::<FrameUniforms>(gpu, "frame uniforms")?,
            lighting_uniforms: PerFrame::uniforms::<LightingBlock>(gpu, "lighting uniforms")?,
            resources: Resources::default(),
            in_flight: PerFrame::new(in_flight)?,
            slot: 0,
            pass_times: Vec::new(),
            has_picture: false,
        })
    }

    /// Forgets what the view knew of the last database. Call this after [`Shared::change_ground`].
    pub fn change_ground(&mut self) {
        self.terrain.change_ground();
    }

    /// Waits until the frame that last used the next frame's slot has finished.
    pub fn wait_for_slot(&mut self, shared: &Shared) -> Result<()> {
        let frame = &mut self.in_flight[self.slot];
        if frame.submission > 0 {
            shared.gpu.wait_for(frame.submission)?;
            frame.drawing.read_times(&mut self.pass_times);
            frame.submission = 0;
        }
        Ok(())
    }

    /// Draws a frame, and copies it to the image that `window` has in hand.
    pub fn draw(&mut self, shared: &mut Shared, inputs: &ViewInputs, window: Option<&Swapchain>) -> Result<FrameStats> {
        self.wait_for_slot(shared)?;
        let was_scaled = self.chosen_for.is_some_and(|(key, _)| key.is_scaled);
        let mut wanted = PipelineKey::new(shared, inputs, &self.passes);
        // A render scale under frame-rate control may pass through 1, which is no reason to make new targets.
        wanted.is_scaled |= was_scaled;
        let shaders_were_edited = self.choose_pipelines(shared, &wanted)?;
        let (key, _) = self.chosen_for.expect("the first frame waits for its pipelines");
        let view = key.restrict(inputs.view);
        let inputs = &ViewInputs { view: &view, ..*inputs };
        self.fit_targets(shared, &view, &key)?;
        if key.switches.is_baked {
            shared.baked_pool.allocate(&mut shared.gpu)?;
        }

        let mut stats = self.terrain.update(shared, inputs.view, &key)?;

        let span = info_span!("record and submit").entered();
        let recording = Stopwatch::start();
        let drift_m = self.drift_m(&view, &key, shared.params.clock_s);
        let lighting = key.is_lit().then(|| Lighting::new(shared.database(), &view, &key, drift_m));
        let setting = FrameSetting { inputs, key: &key, lighting: lighting.as_ref(), shaders_were_edited };
        let mut shadows = self.take_shadows(shared, &setting)?;
        let prepared = self.prepare(shared, &setting, &mut shadows, &mut stats);
        let recorded = prepared.and_then(|cascades| self.record(shared, inputs, &shadows, cascades.as_ref(), window));
        shared.shadows.put_back(shadows);
        let presenting = recorded?;
        stats.settled &= key == wanted;
        stats.draw_calls = self.in_flight[self.slot].drawing.draw_calls();
        stats.render_scale = view.render_scale;
        self.submit(shared, presenting)?;
        stats.record_time = recording.working_time();
        drop(span);

        if !shared.params.settle {
            self.terrain.look_ahead(shared, inputs.view);
        }
        self.add_gpu_cost(&mut stats);
        Ok(stats)
    }

    /// How far the wind has carried the view's clouds and fog by a time.
    fn drift_m(&mut self, view: &View, key: &PipelineKey, clock_s: f64) -> DVec2 {
        let wind = (key.switches.clouds || key.switches.fog).then(|| view.weather.wind.velocity());
        self.drift.as_mut().unwrap_or(&mut Drift::default()).advance(wind, clock_s)
    }

    fn fit_targets(&mut self, shared: &mut Shared, view: &View, key: &PipelineKey) -> Result<()> {
        let size = view.camera.lens.size_px;
        if !self.targets.as_ref().is_some_and(|targets| targets.fit(size, key)) {
            let replaced = self.targets.replace(Targets::new(shared, size, key)?);
            shared.gpu.retire(replaced);
            self.has_picture = false;
        }
        Ok(())
    }

    /// Goes over to a new key once its pipelines have been made. Only a first frame, one that settles, one that
    /// is read back in a new way, or one that goes between a plane and the ellipsoid waits for them.
    /// Returns whether the shaders have been edited since it last chose.
    fn choose_pipelines(&mut self, shared: &mut Shared, key: &PipelineKey) -> Result<bool> {
        let gpu = &mut shared.gpu;
        if self.chosen_for == Some((*key, gpu.pipelines.reloads())) {
            return Ok(false);
        }
        if key.shading == Shading::Wireframe && gpu.device.adapter.features.fill_mode_non_solid == vk::FALSE {
            return Err(Error::graphics("this device cannot draw wireframes; choose another `View::shading`"));
        }
        let mut ready = self.pipelines_for(gpu, key)?;
        let serves = |chosen: PipelineKey| {
            chosen.is_read_as == key.is_read_as && chosen.switches.is_curved == key.switches.is_curved
        };
        let can_go_on = self.chosen_for.is_some_and(|(chosen, _)| serves(chosen));
        if ready.is_none() && (shared.params.settle || !can_go_on) {
            gpu.pipelines.collect(true)?;
            ready = self.pipelines_for(gpu, key)?;
        }
        let Some(ready) = ready else { return Ok(false) };
        for (pass, pipelines) in self.passes.iter_mut().zip(ready) {
            // After a reload, a frame in flight may be the last to use them.
            gpu.retire(std::mem::replace(&mut pass.pipelines, pipelines));
        }
        let reloads = gpu.pipelines.reloads();
        let before = self.chosen_for.replace((*key, reloads));
        Ok(before.is_none_or(|(_, reloads_before)| reloads_before != reloads))
    }

    fn pipelines_for(&self, gpu: &mut Gpu, key: &PipelineKey) -> Result<Option<Vec<Vec<Arc<Pipeline>>>>> {
        let each: Vec<_> = self.passes.iter().map(|pass| pass.pipelines_for(gpu, key)).collect::<Result<_>>()?;
        Ok(each.into_iter().collect())
    }

    fn take_shadows(&mut self, shared: &mut Shared, setting: &FrameSetting<'_>) -> Result<ShadowSet> {
        let ground = &shared.terrain.ground;
        let inputs = ShadowInputs::new(ground, setting.inputs.view, setting.key, setting.lighting);
        let shadows = shared.shadows.take(&mut shared.gpu, ground, &inputs, self.shadow_set, shared.params.settle)?;
        self.shadow_set = Some(shadows.id);
        Ok(shadows)
    }

    /// Decides where the shadow maps lie, and which of the scenery's must be drawn again. `None` if the view has none.
    fn place_cascades(
        &self,
        shared: &Shared,
        setting: &FrameSetting<'_>,
        shadows: &mut ShadowSet,
    ) -> Result<Option<Cascades>> {
        let switches = &setting.key.switches;
        let has_casters = switches.scenery_shadows || switches.entity_shadows;
        let Some(lighting) = setting.lighting.filter(|_| has_casters) else { return Ok(None) };
        let eye = shared.database().surface().world(setting.inputs.view.camera.pose.position);
        let maps = &mut shadows.scenery;
        if shadows.is_borrowed {
            return Ok(Some(maps.cascades(eye)));
        }
        maps.set_in_use(&shared.gpu, switches.scenery_shadows)?;
        if setting.shaders_were_edited {
            maps.invalidate();
        }
        let casters_in =
            |cascade: &Cascade| self.terrain.tiles.digest_of_casters(cascade) ^ self.terrain.meshes.digest_of_casters;
        Ok(Some(maps.update(eye, lighting.stepped_key, shared.params.settle, casters_in)))
    }

    /// Has each pass write what the GPU will read. Returns where the shadow maps lie, if the view has any.
    fn prepare(
        &mut self,
        shared: &Shared,
        setting: &FrameSetting<'_>,
        shadows: &mut ShadowSet,
        stats: &mut FrameStats,
    ) -> Result<Option<Cascades>> {
        let &FrameSetting { inputs, key, lighting, shaders_were_edited } = setting;
        let near_m = near_plane_m(shared, inputs, key);
        let frame_uniforms = FrameUniforms::new(shared, inputs.view, &self.terrain, near_m);
        let cascades = self.place_cascades(shared, setting, shadows)?;
        stats.settled &= !(cascades.is_some() && shadows.scenery.is_lagging);

        self.resources.clear();
        self.page_uploads.stage(shared, self.slot, &self.terrain.plan, &mut self.resources)?;
        shared.provide(&mut self.resources);
        let mut frame = FrameContext {
            shared,
            inputs,
            pipeline_key: key,
            lighting,
            cascades: cascades.as_ref(),
            shadows,
            terrain: &mut self.terrain,
            slot: self.slot,
            shaders_were_edited,
            pipeline_reloads: self.chosen_for.map_or(0, |(_, reloads)| reloads),
            stats,
            resources: &mut self.resources,
        };
        frame.upload("frame", &mut self.frame_uniforms, &[frame_uniforms])?;
        ways::fill_table(&mut frame);
        for pass in &mut self.passes {
            pass.prepare(&mut frame)?;
        }
        let lighting_block = LightingBlock::new(&frame);
        frame.upload("lighting", &mut self.lighting_uniforms, &[lighting_block])?;
        let entities_cast = self.passes.iter().any(|pass| pass.phase == Phase::EntityShadow && pass.has_work);
        self.shadow_maps.provide(&mut frame, entities_cast)?;

        self.targets.as_ref().expect("the targets are fitted first").provide(&shared.gpu, &mut self.resources);
        for pass in self.passes.iter_mut().filter(|pass| pass.has_work) {
            pass.descriptor_sets[self.slot].update(&self.resources)?;
        }
        Ok(cascades)
    }

    /// Whether pages go by the transfer queue, while the last frame is drawn. With several batches they cannot, since
    /// each batch's draws must come between its uploads and the next batch's.
    fn uses_transfer_queue(&self) -> bool {
        self.terrain.plan.batches.len() == 1 && !self.terrain.plan.uploads.is_empty()
    }

    fn record(
        &mut self,
        shared: &Shared,
        inputs: &ViewInputs,
        shadows: &ShadowSet,
        cascades: Option<&Cascades>,
        window: Option<&Swapchain>,
    ) -> Result<Option<SemaphoreOp>> {
        if self.uses_transfer_queue() {
            let plan = &self.terrain.plan;
            let commands = &mut self.in_flight[self.slot].transfer;
            commands.begin()?;
            self.page_uploads.record(commands, shared, self.slot, plan, 0..plan.uploads.len());
            commands.end()?;
        }

        let targets = self.targets.as_ref().expect("the targets are fitted first");
        let scenery_maps = shadows.scenery.image().zip(cascades);
        let entity_maps = self.shadow_maps.entities_image();
        let mut recorder = Recorder {
            commands: &mut self.in_flight[self.slot].drawing,
            shared,
            terrain: &self.terrain,
            shadows,
            page_uploads: &self.page_uploads,
            slot: self.slot,
            attachments: AttachmentTracker::new(targets, scenery_maps, entity_maps, inputs.view.drawn_size_px()),
            readbacks: inputs.readbacks,
            cascades,
            current: None,
        };
        recorder.commands.begin()?;
        shared.copy_arrivals(recorder.commands);
        self.passes.iter().filter(|pass| pass.has_work).for_each(|pass| pass.record(&mut recorder));

        let commands = recorder.commands;
        recorder.attachments.finish(commands);
        commands.begin_pass(c"copy out");
        if let Some(buffer) = inputs.readbacks[FrameFormat::Rgba as usize].and_then(|readback| readback.buffer) {
            copy_out(commands, &targets.picture, buffer);
        }
        let presenting = window.and_then(|window| window.copy(commands, &targets.picture));
        commands.end_pass();
        commands.end()?;
        Ok(presenting)
    }

    fn submit(&mut self, shared: &mut Shared, presenting: Option<SemaphoreOp>) -> Result<()> {
        let gpu = &mut shared.gpu;
        if shared.params.submit {
            if self.uses_transfer_queue() {
                gpu.submit_transfers(&mut self.in_flight[self.slot].transfer, self.terrain.plan.replaces_submission)?;
            }
            gpu.submit_drawing(&mut self.in_flight[self.slot].drawing, presenting)?;
            self.in_flight[self.slot].submission = gpu.submission;
        }
        shared.retire_arrivals();
        shared.gpu.submission += 1;
        self.slot = (self.slot + 1) % FRAMES_IN_FLIGHT;
        self.has_picture = shared.params.submit;
        Ok(())
    }

    pub(crate) fn terrain(&self) -> &ViewTerrain {
        &self.terrain
    }

    /// The last frame's picture, ready to be copied from once the GPU has finished it. `None` if it was not drawn.
    pub fn picture(&self) -> Option<&Image> {
        self.targets.as_ref().filter(|_| self.has_picture).map(|targets| &targets.picture)
    }

    /// Reads the pass times of the last frame, which the GPU must have finished.
    pub fn read_last_times(&mut self) {
        let last_slot = (self.slot + FRAMES_IN_FLIGHT - 1) % FRAMES_IN_FLIGHT;
        self.in_flight[last_slot].drawing.read_times(&mut self.pass_times);
    }

    /// What each pass cost in the latest frame that the GPU is known to have finished. Empty if it has no clock.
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
        Mesh::new(&shared.terrain.blocks, &self.terrain.lod, ring)
    }

    /// Why the last frame, which waited for its data, is still incomplete.
    pub fn shortfall(&self, shared: &Shared) -> Option<Error> {
        let shadows = self.shadow_set.and_then(|id| shared.shadows.get(id));
        self.terrain
            .shortfall(&shared.terrain)
            .or_else(|| self.terrain.meshes.shortfall(shared))
            .or_else(|| shadows?.horizons.clipmap.shortfall())
    }
}
