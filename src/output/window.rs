//! A window that a view is shown in.

use std::sync::Arc;
use std::time::Duration;

use super::pacing::Pacer;
use crate::render::Gpu;
use crate::vulkan::{PresentMode, Swapchain, Window};
use crate::{Error, Result};

pub(crate) struct WindowOutput {
    swapchain: Swapchain,
    pacer: Pacer,
    /// The coming frame's turn. `None` until [`WindowOutput::wait_for_turn`] has run for that frame.
    turn: Option<Turn>,
}

#[derive(Clone, Copy)]
struct Turn {
    /// Whether the display paces the frame.
    is_paced: bool,
    /// How many frames will be shown before it.
    queued_frames: u32,
}

impl WindowOutput {
    pub fn new(gpu: &Gpu, window: Arc<dyn Window>, mode: PresentMode) -> Result<Self> {
        if !gpu.device.can_present {
            return Err(Error::usage("this engine has no display; make it with `Engine::for_window`"));
        }
        Ok(Self { swapchain: Swapchain::new(&gpu.device, window, mode)?, pacer: Pacer::default(), turn: None })
    }

    /// Waits for a swapchain image, at most once in each frame. Returns false if the display does not pace the frames,
    /// as when the window is minimised. `work` is the last frame's time on the CPU and the GPU together.
    pub fn wait_for_turn(&mut self, size_px: [u32; 2], refresh_hz: Option<f64>, work: Duration) -> Result<bool> {
        if self.turn.is_none() {
            let wanted_frames = self.pacer.frames_to_queue(work.as_secs_f64(), refresh_hz);
            let queued_frames = self.swapchain.wait_for_turn(size_px, wanted_frames)?;
            self.turn = Some(Turn { is_paced: self.swapchain.needs_no_pacing(), queued_frames });
        }
        Ok(self.turn.is_some_and(|turn| turn.is_paced))
    }

    /// When a frame that begins now is likely to be seen. Call it once in each frame.
    pub fn seen_at_s(&mut self, now_s: f64) -> f64 {
        self.pacer.seen_at_s(now_s, self.turn.map(|turn| turn.queued_frames))
    }

    pub fn period_s(&self) -> f64 {
        self.pacer.period_s()
    }

    pub fn swapchain(&self) -> &Swapchain {
        &self.swapchain
    }

    /// Presents the frame, which must have been submitted.
    pub fn present(&mut self) -> Result<()> {
        self.turn = None;
        self.swapchain.present()
    }
}
