//! The frame: select blocks, refine them, place pages, record, submit.

use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use ash::vk::{BufferUsageFlags as Usage, DescriptorType};

use super::light::{self, Light};
use super::models::{ModelPass, ModelStore};
use super::overlay::{Overlay, OverlayPass};
use super::page_pool::PagePool;
use super::sky::SkyPass;
use super::streams::Streams;
use super::targets::Targets;
use super::terrain::TerrainPass;
use super::uniforms::{self, FrameUniforms};
use super::{Gpu, Picture, RendererOptions, View};
use crate::lod::{FRAMES_IN_FLIGHT, Mesh, MeshStats, RingMemory};
use crate::scene::{DrawList, Models, Scene};
use crate::terrain::Ground;
use crate::texture::Planner;
use crate::trace::span;
use crate::vulkan::{Access, Binding, Buffer, Commands, Layout, Memory, PassTime, PipelineDesc, Resource, Wait};
use crate::{Error, Result};

/// The frame, the page tables, the imagery, the normals, the scorch marks and the models' textures. The light's follow.
const BINDINGS: &[Binding] = &[
    DescriptorType::UNIFORM_BUFFER,
    DescriptorType::STORAGE_BUFFER,
    DescriptorType::COMBINED_IMAGE_SAMPLER,
    DescriptorType::COMBINED_IMAGE_SAMPLER,
    DescriptorType::STORAGE_BUFFER,
    DescriptorType::COMBINED_IMAGE_SAMPLER,
];

/// One frame to draw.
#[derive(Clone, Copy)]
pub(crate) struct Frame<'a> {
    pub view: &'a View,
    /// The entities that it sees, made of the models last given to [`Renderer::load_models`].
    pub entities: &'a DrawList,
    /// All the entities, for the shadows of those that it does not see.
    pub scene: Option<&'a Scene>,
    pub overlay: Option<&'a Overlay>,
    /// A clock for fades and velocities.
    pub time_s: f64,
    /// Wait for all the data, rather than show coarser.
    pub settle: bool,
    /// False does all the CPU's work and gives the GPU none.
    pub submit: bool,
    /// Keep the result for [`Renderer::picture`].
    pub read_back: bool,
}

impl<'a> Frame<'a> {
    /// A picture of the terrain alone, fully loaded.
    pub fn still(view: &'a View) -> Self {
        Self {
            view,
            entities: DrawList::EMPTY,
            scene: None,
            overlay: None,
            time_s: 0.0,
            settle: true,
            submit: true,
            read_back: true,
        }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct FrameStats {
    pub mesh: MeshStats,
    pub pages_needed: usize,
    pub pages_uploaded: usize,
    /// Fillings of the page pool, each with one indirect draw of terrain.
    pub batches: usize,
    /// Choosing, placing and staging pages.
    pub page_time: Duration,
    /// Writing draws, recording and submitting.
    pub record_time: Duration,
    /// All of the above and the passes, waits left out.
    pub cpu_time: Duration,
    pub settled: bool,
}

/// Draws a terrain with Vulkan.
pub struct Renderer {
    options: RendererOptions,
    streams: Streams,
    planner: Planner,
    pool: PagePool,
    terrain: TerrainPass,
    models: ModelPass,
    sky: SkyPass,
    light: Light,
    overlay: OverlayPass,
    targets: Targets,
    uniforms: Vec<Buffer>,
    readback: Buffer,
    layout: Layout,
    gpu: Gpu,
}

impl Renderer {
    /// A renderer that needs no display.
    pub fn new(ground: &Ground, options: &RendererOptions) -> Result<Self> {
        Self::on(Gpu::new(options, None)?, ground, options)
    }

    pub(crate) fn on(gpu: Gpu, ground: &Ground, options: &RendererOptions) -> Result<Self> {
        let pool = PagePool::new(&gpu, options)?;
        let uniforms = |_| {
            Buffer::new(&gpu.device, "frame uniforms", size_of::<FrameUniforms>(), Usage::UNIFORM_BUFFER, Memory::Ring)
        };
        Ok(Self {
            options: options.clone(),
            streams: Self::open(ground, options, &pool)?,
            planner: Planner::new(pool.layers),
            pool,
            terrain: TerrainPass::new(&gpu)?,
            models: ModelPass::new(&gpu)?,
            sky: SkyPass::default(),
            light: Light::new(&gpu, ground.database())?,
            overlay: OverlayPass::new(&gpu)?,
            targets: Targets::new(&gpu, [1, 1], 1)?,
            uniforms: (0..FRAMES_IN_FLIGHT).map(uniforms).collect::<Result<_>>()?,
            readback: Buffer::new(&gpu.device, "picture readback", 4, Usage::TRANSFER_DST, Memory::Readback)?,
            layout: Layout::new(&gpu.device, "frame", &[BINDINGS, &light::BINDINGS].concat(), FRAMES_IN_FLIGHT)?,
            gpu,
        })
    }

    fn open(ground: &Ground, options: &RendererOptions, pool: &PagePool) -> Result<Streams> {
        let levels = u16::from(ground.database().manifest().page_depth()) + 1;
        if pool.layers < levels {
            return Err(Error::usage(format!(
                "--texture-pages must be at least {levels}, a page for each level of this database"
            )));
        }
        Streams::new(ground, options, pool.decompressed)
    }

    pub(crate) fn load_models(&mut self, models: &Models) -> Result<()> {
        self.gpu.device.wait_idle()?;
        self.models.store = ModelStore::new(&self.gpu, models)?;
        Ok(())
    }

    /// Draws another terrain from now on.
    pub(crate) fn change_ground(&mut self, ground: &Ground) -> Result<()> {
        self.gpu.device.wait_idle()?;
        (self.streams, self.planner) = (Self::open(ground, &self.options, &self.pool)?, Planner::new(self.pool.layers));
        self.light = Light::new(&self.gpu, ground.database())?;
        Ok(())
    }

    /// Loads all that a view needs, and draws it.
    ///
    /// # Errors
    /// If some of it cannot be read or does not fit the memory budgets, or if the device fails.
    pub fn render(&mut self, view: &View) -> Result<Picture> {
        self.draw(&Frame::still(view))?;
        self.shortfall().map_or_else(|| self.picture(), Err)
    }

    /// The triangles of the last picture.
    pub fn mesh(&mut self) -> Mesh {
        Mesh::new(&self.streams.blocks, &self.streams.passes, self.terrain.ring.units())
    }

    /// Shuts down, and reports whether validation had anything to say. Dropping it only shuts down.
    pub fn close(self) -> Result<()> {
        let (messages, finished) = (self.gpu.validation_messages.clone(), self.gpu.device.wait_idle());
        drop(self);
        match messages.load(Relaxed) {
            0 => finished,
            count => Err(Error::graphics(format!("Vulkan validation gave {count} messages"))),
        }
    }

    pub(crate) fn device_name(&self) -> String {
        self.gpu.device.adapter.to_string()
    }

    /// Of the latest frame that the GPU has finished. Empty if unknown.
    pub(crate) fn pass_times(&self) -> &[PassTime] {
        &self.gpu.pass_times
    }

    /// Why the last frame, which waited for its data, is still incomplete.
    pub(crate) fn shortfall(&self) -> Option<Error> {
        self.streams.shortfall()
    }

    /// Does all of the next frame's waiting, so that input can be sampled after it. Returns the size of the window's
    /// image, if there is one to draw to.
    pub(crate) fn wait_for_turn(&mut self) -> Result<Option<[u32; 2]>> {
        self.gpu.wait_for_slot()?;
        let slot = self.gpu.slot();
        Ok(self.gpu.swapchain.as_mut().map(|swapchain| swapchain.acquire(slot)).transpose()?.flatten())
    }

    pub(crate) fn draw(&mut self, frame: &Frame<'_>) -> Result<FrameStats> {
        self.gpu.wait_for_slot()?;
        self.gpu.pipelines.reload()?;
        self.fit_targets(frame)?;

        let selecting = self.streams.select(frame);
        let mesh = self.streams.passes.refine(&self.streams.blocks, &mut self.terrain.ring)?;
        let placing = timed("place pages", || self.place_pages(frame))?;
        self.light.load(&mut self.gpu, &self.layout, frame, &self.models.store)?;
        self.choose_pipelines(frame.view)?;
        let record_time = timed("record and submit", || {
            self.write_frame_data(frame)?;
            let presenting = self.record(frame)?;
            if frame.submit { self.submit(presenting) } else { Ok(()) }
        })?;
        let (pages_needed, settled) = (
            self.streams.choice.needed(),
            self.streams.is_complete() && self.planner.complete && self.light.is_complete(),
        );
        let supplying = timed("supply the loaders", || {
            (!frame.settle).then(|| self.streams.supply(frame));
            Ok(())
        })?;
        self.gpu.swapchain.iter_mut().try_for_each(|swapchain| swapchain.present())?;
        self.gpu.frame += 1;

        Ok(FrameStats {
            mesh,
            pages_needed,
            pages_uploaded: self.planner.uploads.len(),
            batches: self.planner.batches.len(),
            page_time: selecting - mesh.block_time + placing,
            record_time,
            cpu_time: selecting + mesh.vertex_time + placing + record_time + supplying,
            settled,
        })
    }

    /// Waits for the last frame, which must have asked to be read back.
    pub(crate) fn picture(&mut self) -> Result<Picture> {
        self.gpu.wait_for(self.gpu.frame - 1)?;
        let size_px = self.targets.picture.desc.size;
        let pixels = &self.readback.mapped::<[u8; 4]>()[..size_px[0] as usize * size_px[1] as usize];
        Ok(Picture { size_px, pixels: pixels.iter().map(|&[red, green, blue, _]| [red, green, blue]).collect() })
    }

    fn fit_targets(&mut self, frame: &Frame<'_>) -> Result<()> {
        let (size, samples) = (frame.view.camera.lens.size_px, Targets::samples_for(&self.gpu, frame.view));
        if size != self.targets.picture.desc.size || samples != self.targets.pipeline().samples {
            self.gpu.device.wait_idle()?;
            self.targets = Targets::new(&self.gpu, size, samples)?;
        }
        if frame.read_back {
            // There is one buffer for it, which the frame before may be filling.
            self.gpu.wait_for(self.gpu.frame - 1)?;
            self.readback.reserve(4 * size[0] as usize * size[1] as usize)?;
        }
        Ok(())
    }

    fn place_pages(&mut self, frame: &Frame<'_>) -> Result<()> {
        let (streams, upload_limit) =
            (&mut self.streams, if frame.settle { usize::MAX } else { self.options.uploads_per_frame });
        self.planner.plan(
            &mut streams.pages,
            &streams.choice,
            frame.view.draw_order,
            upload_limit,
            self.gpu.frame,
            frame.time_s,
        );
        self.pool.stage(self.gpu.slot(), &self.planner, &streams.pages)
    }

    /// Compiles any that are new, which is loading and not the frame's work.
    fn choose_pipelines(&mut self, view: &View) -> Result<()> {
        let fit = PipelineDesc { constants: [0, 0, 0, self.light.effect_bits()], ..self.targets.pipeline() };
        self.terrain.choose_pipelines(
            &mut self.gpu,
            &self.layout,
            fit,
            view.shading,
            self.planner.batches.len() > 1,
        )?;
        self.models.choose_pipeline(&mut self.gpu, &self.layout, fit, view.shading)?;
        self.sky.choose_pipelines(&mut self.gpu, &self.layout, fit, view.shading)
    }

    fn write_frame_data(&mut self, frame @ &Frame { view, entities, .. }: &Frame<'_>) -> Result<()> {
        let (slot, database) = (self.gpu.slot(), self.streams.ground.database());
        self.uniforms[slot].fill(&[FrameUniforms::new(database, view, self.streams.passes.metric())])?;
        let anchor = uniforms::anchor(database.grid(), view.camera.pose.position);
        self.terrain.write_draws(slot, &self.streams, &self.planner, view, anchor)?;
        self.models.write_draws(slot, entities, database.surface().local_axes(view.camera.pose.position))?;
        self.light.write(slot, frame, &self.models.store)?;
        self.overlay.write(&mut self.gpu, frame.overlay, &self.targets.picture)?;
        let [tables, imagery, normals] = self.pool.resources(slot);
        let (marks, paint) = (self.terrain.marks(slot), self.models.store.textures());
        let own = [Resource::Buffer(&self.uniforms[slot]), tables, imagery, normals, marks, paint];
        self.layout.point(slot, own.into_iter().chain(self.light.resources(slot)));
        Ok(())
    }

    /// Pages that all fit go by the transfer queue, beside the frame before. Batches must take turns with their uploads.
    fn uses_transfer_queue(&self) -> bool {
        self.planner.batches.len() == 1 && !self.planner.uploads.is_empty()
    }

    /// Returns what the swapchain waits on and signals, if the frame goes to a window.
    fn record(&mut self, frame: &Frame<'_>) -> Result<Option<[Wait; 2]>> {
        let (slot, by_transfer_queue) = (self.gpu.slot(), self.uses_transfer_queue());
        let Self { planner, pool, terrain, targets, layout, streams, gpu, .. } = self;
        let recordings = &mut gpu.recordings[slot];
        let upload = |commands: &mut Commands, batch: usize, sampled: Access| {
            let uploads = planner.batches[batch].uploads.clone();
            commands.label(c"page uploads", |commands| {
                pool.upload(commands, slot, planner, &streams.pages, uploads, sampled)
            });
        };
        if by_transfer_queue {
            recordings.transfer.begin()?;
            upload(&mut recordings.transfer, 0, Access::SAMPLED_ELSEWHERE);
            recordings.transfer.end()?;
        }

        let (commands, last) = (&mut recordings.drawing, planner.batches.len() - 1);
        commands.begin()?;
        commands.bind_set(layout, slot);
        self.light.record(commands, layout, slot, &self.models.store);
        commands.pass(c"terrain", |commands| {
            for (number, batch) in planner.batches.iter().enumerate() {
                if number > 0 {
                    commands.end_rendering();
                }
                if last > 0 {
                    upload(commands, number, Access::SAMPLED);
                }
                targets.begin(commands, number == 0, number == last);
                commands.push_constants(layout, &[batch.table.start as u32, batch.table.len() as u32 - 1]);
                commands.label(c"batch", |commands| terrain.record(commands, slot, number));
            }
        });
        if self.light.has_apron() {
            self.sky.record_apron(commands);
        }
        self.models.record(commands, layout, slot);
        self.sky.record(commands);
        commands.end_rendering();
        self.overlay.record(commands, slot, &targets.picture);

        let mut presenting = None;
        commands.pass(c"copy out", |commands| {
            targets.finish(commands);
            presenting = gpu.swapchain.as_ref().and_then(|swapchain| swapchain.copy(commands, &targets.picture));
            if frame.read_back {
                commands.read_back(&targets.picture, &self.readback);
            }
        });
        commands.end()?;
        Ok(presenting)
    }

    fn submit(&mut self, presenting: Option<[Wait; 2]>) -> Result<()> {
        if self.uses_transfer_queue() {
            self.gpu.submit_transfers(self.planner.replaces_frame)?;
        }
        self.gpu.submit_drawing(presenting)
    }
}

fn timed(name: &'static str, work: impl FnOnce() -> Result<()>) -> Result<Duration> {
    let (_span, start) = (span(name), Instant::now());
    work().map(|()| start.elapsed())
}

impl Drop for Renderer {
    fn drop(&mut self) {
        // A lost device has nothing left to wait for.
        let _ = self.gpu.device.wait_idle();
    }
}

#[cfg(test)]
impl Renderer {
    pub(super) fn pipelines_made(&self) -> &[(PipelineDesc, Vec<Binding>)] {
        &self.gpu.pipelines.history
    }
}
