//! A command buffer, with its labelled and timed passes and its pending barriers. `copy.rs` and `draw.rs` add the
//! commands, and `barriers.rs` decides which barriers they need.

use std::ffi::CStr;
use std::sync::Arc;

use ash::vk;

use super::device::Queue;
use super::queries::PassQueries;
use super::{Access, Device, Image, Owned, PassTime};
use crate::Result;

/// A command buffer that is recorded afresh for each use.
pub(crate) struct Commands {
    pub(super) device: Arc<Device>,
    pub(super) queue: Queue,
    pub(super) raw: vk::CommandBuffer,
    pub(super) is_submitted: bool,
    /// Whether a rendering scope is open. Any command that may not be within one ends it.
    pub(super) is_in_scope: bool,
    draw_calls: usize,
    pool: Owned<vk::CommandPool>,
    /// The queries that time the buffer's passes, or `None` if they are not timed.
    queries: Option<PassQueries>,
    /// Barriers wait here until the next command that needs them, and then go as one.
    image_barriers: Vec<vk::ImageMemoryBarrier2<'static>>,
    memory_barriers: Vec<vk::MemoryBarrier2<'static>>,
}

macro_rules! record {
    ($commands:expr, $function:ident($($argument:expr),*)) => {
        // SAFETY: the buffer is recording, and its owner keeps what it names alive until the GPU has finished.
        unsafe { $commands.device.raw.$function($commands.raw, $($argument),*) }
    };
}
pub(super) use record;

impl Commands {
    pub fn new(device: &Arc<Device>, queue: Queue, name: &str) -> Result<Self> {
        let flags = vk::CommandPoolCreateFlags::TRANSIENT;
        let info = vk::CommandPoolCreateInfo::default().flags(flags).queue_family_index(queue.family);
        // SAFETY: the info is complete.
        let pool = device.own(unsafe { device.raw.create_command_pool(&info, None) }?, name);
        let info = vk::CommandBufferAllocateInfo::default().command_pool(*pool).command_buffer_count(1);
        // SAFETY: the buffer goes with its pool.
        let raw = unsafe { device.raw.allocate_command_buffers(&info) }?[0];
        device.name(raw, name);
        Ok(Self {
            device: device.clone(),
            queue,
            raw,
            is_submitted: false,
            is_in_scope: false,
            draw_calls: 0,
            pool,
            queries: None,
            image_barriers: Vec::new(),
            memory_barriers: Vec::new(),
        })
    }

    /// Makes a command buffer for the graphics queue, whose passes are timed if the queue has a clock.
    pub fn timed(device: &Arc<Device>, name: &str) -> Result<Self> {
        let mut commands = Self::new(device, device.graphics, name)?;
        commands.queries = PassQueries::new(device, commands.raw)?;
        Ok(commands)
    }

    /// Starts a new recording. The GPU must have finished the last one.
    pub fn begin(&mut self) -> Result<()> {
        // SAFETY: the caller has waited for the buffer.
        unsafe { self.device.raw.reset_command_pool(*self.pool, vk::CommandPoolResetFlags::empty()) }?;
        let info = vk::CommandBufferBeginInfo::default().flags(vk::CommandBufferUsageFlags::ONE_TIME_SUBMIT);
        record!(self, begin_command_buffer(&info))?;
        self.queries.iter_mut().for_each(PassQueries::reset);
        self.draw_calls = 0;
        self.image_barriers.clear();
        self.memory_barriers.clear();
        self.is_in_scope = false;
        self.is_submitted = false;
        Ok(())
    }

    /// The draw calls since the recording began.
    pub fn draw_calls(&self) -> usize {
        self.draw_calls
    }

    /// Counts a draw call and its fragments. Call this before the draw.
    pub(super) fn count_draw(&mut self) {
        self.draw_calls += 1;
        self.queries.iter_mut().for_each(PassQueries::start_counting);
    }

    pub fn end(&mut self) -> Result<()> {
        self.flush_barriers();
        Ok(record!(self, end_command_buffer())?)
    }

    /// Starts a run of commands under a name that debuggers show. A transfer queue takes no labels.
    pub fn begin_label(&mut self, name: &CStr) {
        if let Some(debug) = &self.device.debug {
            // SAFETY: the buffer is recording.
            unsafe { debug.cmd_begin_debug_utils_label(self.raw, &vk::DebugUtilsLabelEXT::default().label_name(name)) };
        }
    }

    pub fn end_label(&mut self) {
        if let Some(debug) = &self.device.debug {
            // SAFETY: the buffer is recording, and a label has begun.
            unsafe { debug.cmd_end_debug_utils_label(self.raw) };
        }
    }

    /// Starts a run of commands that is labelled and timed. Passes do not nest.
    pub fn begin_pass(&mut self, name: &'static CStr) {
        self.queries.iter_mut().for_each(|queries| queries.begin_pass(name));
        self.begin_label(name);
    }

    pub fn end_pass(&mut self) {
        self.end_label();
        self.queries.iter_mut().for_each(PassQueries::end_pass);
    }

    /// Replaces `times` with those of the last submission, which the GPU must have finished, if it was timed.
    pub fn read_times(&self, times: &mut Vec<PassTime>) {
        self.queries.iter().filter(|_| self.is_submitted).for_each(|queries| queries.read(times));
    }

    pub(super) fn transition(&mut self, image: &Image, from: Access, to: Access) {
        let [from, to] = [from, to].map(|access| access.in_layout(image.layout_for(access)));
        self.image_barrier(*image.raw, image.desc.all_layers(), from, to);
    }

    /// Lets a new image be bound for sampling before anything has been put in it.
    pub fn prepare_unfilled(&mut self, image: &Image) {
        let general = Access::ANY_DISCARDED.in_layout(vk::ImageLayout::GENERAL);
        self.transition(image, Access::ANY_DISCARDED, general);
        self.flush_barriers();
        self.transition(image, general, image.read_access());
    }

    /// Orders the uses of buffers, and of images that keep their layout.
    pub(super) fn memory_barrier(&mut self, from: Access, to: Access) {
        let barrier = vk::MemoryBarrier2::default()
            .src_stage_mask(from.stage_mask)
            .src_access_mask(from.access_mask)
            .dst_stage_mask(to.stage_mask)
            .dst_access_mask(to.access_mask);
        self.memory_barriers.push(barrier);
    }

    pub(super) fn image_barrier(
        &mut self,
        image: vk::Image,
        range: vk::ImageSubresourceRange,
        from: Access,
        to: Access,
    ) {
        let barrier = vk::ImageMemoryBarrier2::default()
            .image(image)
            .subresource_range(range)
            .src_queue_family_index(vk::QUEUE_FAMILY_IGNORED)
            .dst_queue_family_index(vk::QUEUE_FAMILY_IGNORED)
            .src_stage_mask(from.stage_mask)
            .src_access_mask(from.access_mask)
            .old_layout(from.layout)
            .dst_stage_mask(to.stage_mask)
            .dst_access_mask(to.access_mask)
            .new_layout(to.layout);
        self.image_barriers.push(barrier);
    }

    pub(super) fn has_pending_barriers(&self) -> bool {
        !(self.image_barriers.is_empty() && self.memory_barriers.is_empty())
    }

    /// Ends any rendering scope, and records the barriers that are waiting. It goes before each command that may not
    /// be in a scope, and between two transitions of one image.
    pub(super) fn flush_barriers(&mut self) {
        if std::mem::take(&mut self.is_in_scope) {
            self.queries.iter_mut().for_each(PassQueries::stop_counting);
            record!(self, cmd_end_rendering());
        }
        if self.has_pending_barriers() {
            let info = vk::DependencyInfo::default()
                .memory_barriers(&self.memory_barriers)
                .image_memory_barriers(&self.image_barriers);
            record!(self, cmd_pipeline_barrier2(&info));
            self.image_barriers.clear();
            self.memory_barriers.clear();
        }
    }
}
