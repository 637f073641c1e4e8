//! Submission, counted on a timeline semaphore.

use std::sync::Arc;

use ash::vk;

use super::{Commands, Device, Owned};
use crate::Result;
use crate::stopwatch::waiting;

/// A semaphore, the value to wait for or signal, and the stages that it applies to.
pub(crate) type SemaphoreOp = vk::SemaphoreSubmitInfo<'static>;

/// A timeline semaphore.
pub(crate) struct Timeline {
    semaphore: Owned<vk::Semaphore>,
}

impl Timeline {
    pub fn new(device: &Arc<Device>, name: &str) -> Result<Self> {
        let mut kind = vk::SemaphoreTypeCreateInfo::default().semaphore_type(vk::SemaphoreType::TIMELINE);
        // SAFETY: timeline semaphores are enabled.
        let semaphore =
            unsafe { device.raw.create_semaphore(&vk::SemaphoreCreateInfo::default().push_next(&mut kind), None) }?;
        Ok(Self { semaphore: device.own(semaphore, name) })
    }

    /// A value of the timeline, for a submission to wait on or to signal.
    pub fn at(&self, value: u64, stages: vk::PipelineStageFlags2) -> SemaphoreOp {
        SemaphoreOp::default().semaphore(*self.semaphore).value(value).stage_mask(stages)
    }

    /// The last value that the GPU has signalled.
    pub fn value(&self) -> Result<u64> {
        // SAFETY: the semaphore is this device's.
        Ok(unsafe { self.semaphore.device.raw.get_semaphore_counter_value(*self.semaphore) }?)
    }

    /// Blocks until the GPU has reached `value`.
    pub fn wait(&self, value: u64) -> Result<()> {
        let semaphores = [*self.semaphore];
        let values = [value];
        let info = vk::SemaphoreWaitInfo::default().semaphores(&semaphores).values(&values);
        // SAFETY: the semaphore is this device's.
        Ok(waiting(|| unsafe { self.semaphore.device.raw.wait_semaphores(&info, u64::MAX) })?)
    }
}

impl Commands {
    /// Sends the finished recording to its queue.
    pub fn submit(&mut self, waits: &[SemaphoreOp], signals: &[SemaphoreOp]) -> Result<()> {
        let buffers = [vk::CommandBufferSubmitInfo::default().command_buffer(self.raw)];
        let info = vk::SubmitInfo2::default()
            .wait_semaphore_infos(waits)
            .command_buffer_infos(&buffers)
            .signal_semaphore_infos(signals);
        // SAFETY: the recording has ended, and only the renderer's thread uses the queue.
        unsafe { self.device.raw.queue_submit2(self.queue.raw, &[info], vk::Fence::null()) }?;
        self.is_submitted = true;
        Ok(())
    }
}
