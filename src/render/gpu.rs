//! The device, the window if there is one, and the frames in flight on them.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;

use ash::vk::{self, PipelineStageFlags2 as Stage};
use winit::raw_window_handle::HasDisplayHandle;
use winit::window::Window;

use super::RendererOptions;
use crate::lod::FRAMES_IN_FLIGHT;
use crate::trace::span;
use crate::vulkan::{
    Commands, Device, Instance, PassTime, Pipelines, PresentMode, Shaders, Surface, Swapchain, Timeline, Wait,
};
use crate::{Error, Result};

/// A line for each Vulkan device, in the order that `--device` counts them.
pub(crate) fn list_devices() -> Result<Vec<String>> {
    Ok(Instance::new(None, None)?.adapters(None)?.iter().map(ToString::to_string).collect())
}

/// The recordings of one frame in flight.
pub(super) struct Recordings {
    pub drawing: Commands,
    pub transfer: Commands,
}

pub(crate) struct Gpu {
    pub(super) pipelines: Pipelines,
    pub(super) swapchain: Option<Swapchain>,
    pub(super) recordings: Vec<Recordings>,
    /// Each reaches a frame's number when that frame's work on its queue is done.
    drawn: Timeline,
    transferred: Timeline,
    /// The frame being prepared, counted from 1.
    pub(super) frame: u64,
    /// The last that was submitted for drawing, and for transfer.
    last_drawn: u64,
    last_transferred: u64,
    /// Of the latest frame that has finished.
    pub(super) pass_times: Vec<PassTime>,
    pub(super) validation_messages: Arc<AtomicUsize>,
    pub(super) device: Arc<Device>,
}

impl Gpu {
    pub fn new(options: &RendererOptions, window: Option<(Arc<Window>, PresentMode)>) -> Result<Self> {
        let display =
            window.as_ref().map(|(window, _)| window.display_handle()).transpose().map_err(Error::graphics)?;
        let validation_messages = Arc::<AtomicUsize>::default();
        let instance = Instance::new(
            display.map(|display| display.as_raw()),
            options.validate.then(|| validation_messages.clone()),
        )?;
        let surface = window.as_ref().map(|(window, _)| Surface::new(&instance, window.clone())).transpose()?;
        let device = Device::new(instance, surface.as_ref(), options.device.as_deref())?;
        let recordings = |slot: usize| -> Result<Recordings> {
            let drawing = Commands::new(&device, device.graphics, &format!("frame slot {slot}"))?;
            Ok(Recordings {
                drawing,
                transfer: Commands::new(&device, device.transfer, &format!("transfers of frame slot {slot}"))?,
            })
        };
        Ok(Self {
            pipelines: Pipelines::new(&device, Shaders::new(options.shader_folder.as_deref())?)?,
            swapchain: surface
                .zip(window)
                .map(|(surface, (_, mode))| Swapchain::new(&device, surface, mode))
                .transpose()?,
            recordings: (0..FRAMES_IN_FLIGHT).map(recordings).collect::<Result<_>>()?,
            drawn: Timeline::new(&device, "frames drawn")?,
            transferred: Timeline::new(&device, "frames transferred")?,
            frame: 1,
            last_drawn: 0,
            last_transferred: 0,
            pass_times: Vec::new(),
            validation_messages,
            device,
        })
    }

    /// Which of the per-frame resources this frame uses.
    pub(super) fn slot(&self) -> usize {
        self.frame as usize % FRAMES_IN_FLIGHT
    }

    /// Waits until the frame that last used this slot has finished.
    pub(super) fn wait_for_slot(&mut self) -> Result<()> {
        self.wait_for(self.frame.saturating_sub(FRAMES_IN_FLIGHT as u64))
    }

    pub(super) fn wait_for(&mut self, frame: u64) -> Result<()> {
        let _span = span("wait for the GPU");
        self.drawn.wait(frame.min(self.last_drawn))?;
        self.recordings[frame as usize % FRAMES_IN_FLIGHT].drawing.read_times(&mut self.pass_times);
        Ok(())
    }

    /// Sends the slot's transfers, to start once `after_frame` has stopped drawing from what they replace.
    pub(super) fn submit_transfers(&mut self, after_frame: u64) -> Result<()> {
        let (slot, free) = (self.slot(), self.drawn.at(after_frame.min(self.last_drawn), Stage::ALL_TRANSFER));
        self.recordings[slot].transfer.submit(&[free], &[self.transferred.at(self.frame, Stage::ALL_COMMANDS)])?;
        self.last_transferred = self.frame;
        Ok(())
    }

    /// `presenting` is what the swapchain waits on and signals.
    pub(super) fn submit_drawing(&mut self, presenting: Option<[Wait; 2]>) -> Result<()> {
        let [freed, presentable] = presenting.unwrap_or_default();
        let waits = [self.transferred.at(self.last_transferred, Stage::FRAGMENT_SHADER), freed];
        let (signals, count, slot) = (
            [self.drawn.at(self.frame, Stage::ALL_COMMANDS), presentable],
            1 + usize::from(presenting.is_some()),
            self.slot(),
        );
        self.recordings[slot].drawing.submit(&waits[..count], &signals[..count])?;
        self.last_drawn = self.frame;
        Ok(())
    }

    /// Records and runs some work, and waits for it. For setting up, not for a frame.
    pub(super) fn run_once(&self, record: impl FnOnce(&mut Commands)) -> Result<()> {
        let mut commands = Commands::new(&self.device, self.device.graphics, "set-up")?;
        commands.begin()?;
        record(&mut commands);
        commands.end()?;
        commands.submit(&[], &[])?;
        self.device.wait_idle()
    }

    pub(super) fn limits(&self) -> &vk::PhysicalDeviceLimits {
        &self.device.adapter.limits
    }
}
