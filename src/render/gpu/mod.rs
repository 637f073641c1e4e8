//! The device, its pipelines, and the submissions that are under way on it.

pub(super) mod per_frame;
pub(super) mod scratch;
pub(super) mod tiling;
mod upload;

use std::any::Any;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use ash::vk::{self, PipelineStageFlags2 as Stage};
use tracing::info_span;

use crate::render::RendererOptions;
use crate::vulkan::{
    Commands, Device, Image, ImageDesc, Instance, Pipelines, PresentSemaphores, Sampler, ShaderSources, Timeline,
    Window, WindowSurface, bilinear,
};
use crate::{Error, Result};

/// Each view's frame is one submission. They are numbered from 1, in the order in which they run.
pub(crate) struct Gpu {
    /// What has been replaced, with the last submission that may use it.
    retired: Vec<(u64, Box<dyn Any + Send + Sync>)>,
    pub(crate) pipelines: Pipelines,
    /// Blends four texels, and repeats the edge.
    pub(crate) bilinear: Sampler,
    /// For input images, whose formats a device need not filter.
    pub(crate) nearest: Sampler,
    /// Each reaches a submission's number when that submission's work on its queue is done.
    drawn: Arc<Timeline>,
    transferred: Timeline,
    /// Counts the images that have been made ready in flight, and how many have been sent for that.
    prepared: Timeline,
    last_prepared: u64,
    /// The one being prepared.
    pub(crate) submission: u64,
    /// The last that had drawing to do, and the last that had transfers.
    last_drawn: u64,
    last_transferred: u64,
    validation_messages: Arc<AtomicUsize>,
    pub(crate) device: Arc<Device>,
}

/// A submission that any thread can wait for.
pub(crate) struct Ticket {
    drawn: Arc<Timeline>,
    submission: u64,
}

impl Ticket {
    pub fn wait(&self) -> Result<()> {
        self.drawn.wait(self.submission)
    }
}

/// What validation has said, which can be asked after all else has gone.
pub(crate) struct ValidationCount(Arc<AtomicUsize>);

impl ValidationCount {
    pub fn check(self) -> Result<()> {
        match self.0.load(Relaxed) {
            0 => Ok(()),
            count => Err(Error::graphics(format!("Vulkan validation gave {count} messages"))),
        }
    }
}

impl Gpu {
    /// A line for each Vulkan device, in the order that [`RendererOptions::device`] counts them.
    pub fn list() -> Result<Vec<String>> {
        Ok(Instance::new(None, None)?.adapters(None)?.iter().map(ToString::to_string).collect())
    }

    pub fn is_software(options: &RendererOptions) -> Result<bool> {
        Ok(!Instance::new(None, None)?.chosen_adapter(options.device.as_deref())?.is_hardware())
    }

    /// On a device that can draw to `window`, if there is one.
    pub fn new(options: &RendererOptions, window: Option<&Arc<dyn Window>>) -> Result<Self> {
        let display = window.map(|window| window.display_handle()).transpose().map_err(Error::graphics)?;
        let validation_messages = Arc::<AtomicUsize>::default();
        let counter = options.validate.then(|| validation_messages.clone());
        let instance = Instance::new(display.map(|display| display.as_raw()), counter)?;
        let surface = window.map(|window| WindowSurface::new(&instance, window)).transpose()?;
        let device = Device::new(instance, surface.as_ref(), options.device.as_deref())?;
        Ok(Self {
            retired: Vec::new(),
            pipelines: Pipelines::new(&device, ShaderSources::new(options.shader_folder.as_deref())?)?,
            bilinear: Sampler::new(&device, "bilinear", &bilinear())?,
            nearest: Sampler::new(&device, "nearest", &vk::SamplerCreateInfo::default())?,
            drawn: Timeline::new(&device, "frames drawn")?.into(),
            transferred: Timeline::new(&device, "frames transferred")?,
            prepared: Timeline::new(&device, "images prepared")?,
            last_prepared: 0,
            submission: 1,
            last_drawn: 0,
            last_transferred: 0,
            validation_messages,
            device,
        })
    }

    pub fn validation_count(&self) -> ValidationCount {
        ValidationCount(self.validation_messages.clone())
    }

    pub(crate) fn limits(&self) -> &vk::PhysicalDeviceLimits {
        &self.device.adapter.limits
    }

    pub(crate) fn wait_for(&self, submission: u64) -> Result<()> {
        let _span = info_span!("wait for the GPU").entered();
        self.drawn.wait(submission.min(self.last_drawn))
    }

    /// For all that has been submitted so far.
    pub fn ticket(&self) -> Ticket {
        Ticket { drawn: self.drawn.clone(), submission: self.last_drawn }
    }

    /// Keeps something until all that has been submitted so far has finished.
    pub fn retire(&mut self, replaced: impl Any + Send + Sync) {
        self.retired.push((self.last_drawn, Box::new(replaced)));
    }

    /// The GPU has finished with this submission, and with all before it.
    pub(crate) fn last_finished(&self) -> Result<u64> {
        let drawn = self.drawn.value()?;
        Ok(if drawn >= self.last_drawn { self.submission - 1 } else { drawn })
    }

    pub(crate) fn drop_retired(&mut self) -> Result<()> {
        if !self.retired.is_empty() {
            let finished = self.drawn.value()?;
            self.retired.retain(|&(last_use, _)| last_use > finished);
        }
        Ok(())
    }

    /// Sends transfers, to start once the submission `after` has stopped drawing from what they replace.
    pub(crate) fn submit_transfers(&mut self, commands: &mut Commands, after: u64) -> Result<()> {
        let is_free = self.drawn.at(after.min(self.last_drawn), Stage::ALL_TRANSFER);
        let is_ready = self.prepared.at(self.last_prepared, Stage::ALL_TRANSFER);
        commands.submit(&[is_free, is_ready], &[self.transferred.at(self.submission, Stage::ALL_COMMANDS)])?;
        self.last_transferred = self.submission;
        Ok(())
    }

    pub(crate) fn submit_drawing(&mut self, commands: &mut Commands, window: Option<PresentSemaphores>) -> Result<()> {
        let transferred = self.transferred.at(self.last_transferred, Stage::FRAGMENT_SHADER);
        let drawn = self.drawn.at(self.submission, Stage::ALL_COMMANDS);
        match window {
            Some(window) => commands.submit(&[transferred, window.wait], &[drawn, window.signal])?,
            None => commands.submit(&[transferred], &[drawn])?,
        }
        self.last_drawn = self.submission;
        Ok(())
    }

    /// Records and runs some work, and waits for it and all before it. It is not for a live frame.
    pub fn run_once(&self, record: impl FnOnce(&mut Commands)) -> Result<()> {
        let _commands = self.submit_once(record, &[])?;
        self.device.wait_idle()
    }

    fn submit_once(
        &self,
        record: impl FnOnce(&mut Commands),
        signals: &[vk::SemaphoreSubmitInfo<'static>],
    ) -> Result<Commands> {
        let mut commands = Commands::new(&self.device, self.device.graphics, "set-up")?;
        commands.begin()?;
        record(&mut commands);
        commands.end()?;
        commands.submit(&[], signals)?;
        Ok(commands)
    }

    /// As [`Gpu::sampled_image`], without waiting. Later work on either queue comes after it.
    pub(crate) fn sampled_image_in_flight(&mut self, desc: ImageDesc) -> Result<Image> {
        let image = Image::new(&self.device, ImageDesc { usage: desc.usage | vk::ImageUsageFlags::SAMPLED, ..desc })?;
        let is_ready = self.prepared.at(self.last_prepared + 1, Stage::ALL_COMMANDS);
        let commands = self.submit_once(|commands| commands.prepare_unfilled(&image), &[is_ready])?;
        self.last_prepared += 1;
        self.retired.push((self.submission, Box::new(commands)));
        Ok(image)
    }
}
