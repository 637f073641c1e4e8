//! A window that a view is shown in.

use std::sync::Arc;
use std::time::Duration;

use super::refresh::RefreshEstimator;
use crate::lod::FRAMES_IN_FLIGHT;
use crate::render::Gpu;
use crate::vulkan::{PresentMode, Swapchain, Window};
use crate::{Error, Result};

pub(crate) struct WindowOutput {
    swapchain: Swapchain,
    refresh: RefreshEstimator,
    /// Whether the display paces the coming frame. `None` until [`WindowOutput::wait_for_turn`] has run for that frame.
    turn: Option<bool>,
}

impl WindowOutput {
    pub fn new(gpu: &Gpu, window: Arc<dyn Window>, mode: PresentMode) -> Result<Self> {
        if !gpu.device.can_present {
            return Err(Error::usage("this engine has no display; make it with `Engine::for_window`"));
        }
        let swapchain = Swapchain::new(&gpu.device, window, mode, FRAMES_IN_FLIGHT)?;
        Ok(Self { swapchain, refresh: RefreshEstimator::default(), turn: None })
    }

    /// Waits for a swapchain image, at most once in each frame. Returns false if the display does not pace the frames,
    /// as when the window is minimised.
    pub fn wait_for_turn(&mut self, frame_slot: usize, size_px: [u32; 2], gpu_time: Option<Duration>) -> Result<bool> {
        if self.turn.is_none() {
            // A frame that takes the GPU over half a refresh period must begin before the last frame is shown.
            let is_light = gpu_time.is_none_or(|time| time.as_secs_f64() < self.refresh.period_s() / 2.0);
            self.swapchain.wait_until_shown(if is_light { 0 } else { 1 });
            self.swapchain.acquire(frame_slot, size_px)?;
            self.turn = Some(self.swapchain.needs_no_pacing());
        }
        Ok(self.turn == Some(true))
    }

    /// When a frame that begins now is likely to be seen. Call it once in each frame.
    pub fn seen_at_s(&mut self, now_s: f64) -> f64 {
        self.refresh.seen_at_s(now_s)
    }

    pub fn period_s(&self) -> f64 {
        self.refresh.period_s()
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
