//! The swapchain images that have been acquired and not yet presented.
//!
//! The CPU waits for each image by a fence. A semaphore would make the GPU wait instead, and with it every copy that
//! the frame submits before the last.

use std::collections::VecDeque;
use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk;

use super::{Device, Owned};

/// The longest wait for an image that is being given up. A display that takes longer has stopped.
const RELEASE_TIMEOUT_NS: u64 = 1_000_000_000;

pub(super) struct HeldImages {
    device: Arc<Device>,
    /// The indices of the images that the display has finished with, oldest first.
    free: VecDeque<u32>,
    /// The index of an image that has been acquired, and that the display may still be reading.
    pending: Option<u32>,
    /// Signalled when the pending image is free.
    fence: Owned<vk::Fence>,
}

impl HeldImages {
    pub fn new(device: &Arc<Device>) -> VkResult<Self> {
        // SAFETY: the default info is complete.
        let fence = unsafe { device.raw.create_fence(&vk::FenceCreateInfo::default(), None) }?;
        let fence = device.own(fence, "swapchain image freed");
        Ok(Self { device: device.clone(), free: VecDeque::new(), pending: None, fence })
    }

    /// Waits until `count` images are free. `acquire` gets an image from the swapchain, and has it signal a fence.
    pub fn fill(&mut self, count: u32, timeout_ns: u64, acquire: impl Fn(vk::Fence) -> VkResult<u32>) -> VkResult<()> {
        while self.free.len() < count as usize {
            if self.pending.is_none() {
                self.pending = Some(acquire(*self.fence)?);
            }
            self.wait_for_pending(timeout_ns)?;
        }
        Ok(())
    }

    fn wait_for_pending(&mut self, timeout_ns: u64) -> VkResult<()> {
        if self.pending.is_some() {
            // SAFETY: the fence is this device's, and the acquisition will signal it.
            unsafe { self.device.raw.wait_for_fences(&[*self.fence], true, timeout_ns) }?;
            // SAFETY: the fence is signalled, so nothing is using it.
            unsafe { self.device.raw.reset_fences(&[*self.fence]) }?;
            self.free.extend(self.pending.take());
        }
        Ok(())
    }

    /// The index of the image to draw to next.
    pub fn next(&self) -> Option<u32> {
        self.free.front().copied()
    }

    /// Gives up the next image, for it to be presented.
    pub fn take_next(&mut self) -> Option<u32> {
        self.free.pop_front()
    }

    /// Forgets every image, before their swapchain is destroyed.
    pub fn release(&mut self) {
        // A display that fails to free the image fails the next swapchain too, and is reported there.
        let _ = self.wait_for_pending(RELEASE_TIMEOUT_NS);
        self.pending = None;
        self.free.clear();
    }
}
