//! Recording: labelled and timed passes, barriers, copies and draws.

use std::{ffi::CStr, sync::Arc};

use ash::vk::{self, AccessFlags2 as Touch, ImageLayout, PipelineStageFlags2 as Stage};

use super::device::Queue;
use super::{Buffer, Device, Image, Layout, Owned};
use crate::Result;

const MAX_PASSES: usize = 16;

/// How long a pass took on the GPU.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PassTime {
    pub name: &'static CStr,
    pub milliseconds: f64,
}

/// One way of using an image.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Access(Stage, Touch, ImageLayout);

impl Access {
    pub const COPY_FROM: Self = Self(Stage::ALL_TRANSFER, Touch::TRANSFER_READ, ImageLayout::TRANSFER_SRC_OPTIMAL);
    pub const COPY_TO: Self = Self(Stage::ALL_TRANSFER, Touch::TRANSFER_WRITE, ImageLayout::TRANSFER_DST_OPTIMAL);
    pub const SAMPLED: Self = Self(Stage::FRAGMENT_SHADER, Touch::SHADER_READ, ImageLayout::SHADER_READ_ONLY_OPTIMAL);
    /// Sampled by vertex shaders too.
    pub const SHAPING: Self = Self(
        Stage::from_raw(Stage::VERTEX_SHADER.as_raw() | Self::SAMPLED.0.as_raw()),
        Self::SAMPLED.1,
        Self::SAMPLED.2,
    );
    /// Sampled on another queue, where a semaphore does the ordering.
    pub const SAMPLED_ELSEWHERE: Self = Self(Stage::ALL_TRANSFER, Touch::NONE, ImageLayout::SHADER_READ_ONLY_OPTIMAL);
    const ANY: Self = Self(Stage::ALL_COMMANDS, Touch::NONE, ImageLayout::GENERAL);
    pub const PRESENTED: Self = Self(Stage::ALL_TRANSFER, Touch::NONE, ImageLayout::PRESENT_SRC_KHR);
    pub const COLOUR: Self = Self(
        Stage::COLOR_ATTACHMENT_OUTPUT,
        Touch::from_raw(Touch::COLOR_ATTACHMENT_READ.as_raw() | Touch::COLOR_ATTACHMENT_WRITE.as_raw()),
        ImageLayout::COLOR_ATTACHMENT_OPTIMAL,
    );
    pub const DEPTH: Self = Self(
        Stage::from_raw(Stage::EARLY_FRAGMENT_TESTS.as_raw() | Stage::LATE_FRAGMENT_TESTS.as_raw()),
        Touch::from_raw(Touch::DEPTH_STENCIL_ATTACHMENT_READ.as_raw() | Touch::DEPTH_STENCIL_ATTACHMENT_WRITE.as_raw()),
        ImageLayout::DEPTH_STENCIL_ATTACHMENT_OPTIMAL,
    );

    /// The same use, of contents that are not wanted again.
    pub const fn discarded(self) -> Self {
        Self(self.0, self.1, ImageLayout::UNDEFINED)
    }
}

/// What a rendering scope draws into.
#[derive(Clone, Copy)]
pub(crate) struct Attachments<'a> {
    pub colour: Option<&'a Image>,
    /// Where multisampled colour is averaged to.
    pub resolve: Option<&'a Image>,
    pub depth: Option<&'a Image>,
    /// Start from black and the farthest depth, rather than from what is there.
    pub clear: bool,
    /// Keep the depth, and multisampled colour, for something later.
    pub keep: bool,
}

/// A command buffer that is recorded afresh for each use.
pub(crate) struct Commands {
    pub(super) device: Arc<Device>,
    pub(super) queue: Queue,
    pub(super) raw: vk::CommandBuffer,
    pub(super) submitted: bool,
    pool: Owned<vk::CommandPool>,
    timestamps: Option<Owned<vk::QueryPool>>,
    passes: Vec<&'static CStr>,
    /// Barriers wait here until the next command that needs them, and then go as one.
    barriers: Vec<vk::ImageMemoryBarrier2<'static>>,
}

macro_rules! record {
    ($commands:expr, $function:ident($($argument:expr),*)) => {
        // SAFETY: the buffer is recording, and its owner keeps what it names alive until the GPU has finished.
        unsafe { $commands.device.raw.$function($commands.raw, $($argument),*) }
    };
}

impl Commands {
    pub fn new(device: &Arc<Device>, queue: Queue, name: &str) -> Result<Self> {
        let pool = vk::CommandPoolCreateInfo::default()
            .flags(vk::CommandPoolCreateFlags::TRANSIENT)
            .queue_family_index(queue.family);
        let queries =
            vk::QueryPoolCreateInfo::default().query_type(vk::QueryType::TIMESTAMP).query_count(2 * MAX_PASSES as u32);
        let timed =
            queue.family == device.graphics.family && device.adapter.limits.timestamp_compute_and_graphics == vk::TRUE;
        // SAFETY: the infos are complete, and the buffer goes with its pool.
        unsafe {
            let pool = device.own(device.raw.create_command_pool(&pool, None)?, name);
            let raw = device.raw.allocate_command_buffers(
                &vk::CommandBufferAllocateInfo::default().command_pool(*pool).command_buffer_count(1),
            )?[0];
            device.name(raw, name);
            let timestamps = timed
                .then(|| device.raw.create_query_pool(&queries, None))
                .transpose()?
                .map(|raw| device.own(raw, "pass timestamps"));
            Ok(Self {
                device: device.clone(),
                queue,
                raw,
                submitted: false,
                pool,
                timestamps,
                passes: Vec::new(),
                barriers: Vec::new(),
            })
        }
    }

    /// Starts afresh. The GPU must have finished the last recording.
    pub fn begin(&mut self) -> Result<()> {
        // SAFETY: the caller has waited for the buffer.
        unsafe { self.device.raw.reset_command_pool(*self.pool, vk::CommandPoolResetFlags::empty()) }?;
        record!(
            self,
            begin_command_buffer(
                &vk::CommandBufferBeginInfo::default().flags(vk::CommandBufferUsageFlags::ONE_TIME_SUBMIT)
            )
        )?;
        if let Some(timestamps) = &self.timestamps {
            record!(self, cmd_reset_query_pool(**timestamps, 0, 2 * MAX_PASSES as u32));
        }
        self.passes.clear();
        self.submitted = false;
        Ok(())
    }

    pub fn end(&mut self) -> Result<()> {
        self.flush_barriers();
        Ok(record!(self, end_command_buffer())?)
    }

    /// Records commands under a name that debuggers show.
    pub fn label(&mut self, name: &CStr, record: impl FnOnce(&mut Self)) {
        if let Some(debug) = &self.device.debug {
            // SAFETY: the buffer is recording.
            unsafe { debug.cmd_begin_debug_utils_label(self.raw, &vk::DebugUtilsLabelEXT::default().label_name(name)) };
        }
        record(self);
        if let Some(debug) = &self.device.debug {
            // SAFETY: this ends the label begun above.
            unsafe { debug.cmd_end_debug_utils_label(self.raw) };
        }
    }

    /// Records commands under a name, and times them. Passes do not nest.
    pub fn pass(&mut self, name: &'static CStr, record: impl FnOnce(&mut Self)) {
        let query = 2 * self.passes.len() as u32;
        assert!(self.passes.len() < MAX_PASSES);
        self.passes.push(name);
        self.timestamp(query);
        self.label(name, record);
        self.timestamp(query + 1);
    }

    fn timestamp(&self, query: u32) {
        if let Some(timestamps) = &self.timestamps {
            record!(self, cmd_write_timestamp2(Stage::BOTTOM_OF_PIPE, **timestamps, query));
        }
    }

    /// Replaces `times` with those of the last submission, which the GPU must have finished, if it was timed.
    pub fn read_times(&self, times: &mut Vec<PassTime>) {
        let Some(timestamps) = self.timestamps.as_ref().filter(|_| self.submitted && !self.passes.is_empty()) else {
            return;
        };
        let mut ticks = [0u64; 2 * MAX_PASSES];
        // SAFETY: these queries were written by that submission.
        let read = unsafe {
            self.device.raw.get_query_pool_results(
                **timestamps,
                0,
                &mut ticks[..2 * self.passes.len()],
                vk::QueryResultFlags::TYPE_64,
            )
        };
        let ms_per_tick = f64::from(self.device.adapter.limits.timestamp_period) / 1e6;
        let time = |(&name, pair): (&&'static CStr, &[u64])| PassTime {
            name,
            milliseconds: pair[1].saturating_sub(pair[0]) as f64 * ms_per_tick,
        };
        times.clear();
        times.extend(self.passes.iter().zip(ticks.chunks(2)).filter(|_| read.is_ok()).map(time));
    }

    pub fn transition(&mut self, image: &Image, from: Access, to: Access) {
        self.barrier(*image.raw, image.desc.all_layers(), from, to);
    }

    /// Lets a new image be bound for sampling before anything has been put in it.
    pub fn prepare_unfilled(&mut self, image: &Image) {
        self.transition(image, Access::SAMPLED.discarded(), Access::ANY);
        self.flush_barriers();
        self.transition(image, Access::ANY, Access::SAMPLED);
    }

    pub fn transition_layer(&mut self, image: &Image, layer: u32, from: Access, to: Access) {
        self.barrier(*image.raw, image.desc.all_layers().base_array_layer(layer).layer_count(1), from, to);
    }

    pub(super) fn barrier(&mut self, image: vk::Image, range: vk::ImageSubresourceRange, from: Access, to: Access) {
        let barrier = vk::ImageMemoryBarrier2::default().image(image).subresource_range(range);
        let barrier =
            barrier.src_queue_family_index(vk::QUEUE_FAMILY_IGNORED).dst_queue_family_index(vk::QUEUE_FAMILY_IGNORED);
        let barrier = barrier.src_stage_mask(from.0).src_access_mask(from.1).old_layout(from.2);
        self.barriers.push(barrier.dst_stage_mask(to.0).dst_access_mask(to.1).new_layout(to.2));
    }

    /// Needed only between two transitions of the same image.
    pub fn flush_barriers(&mut self) {
        if !self.barriers.is_empty() {
            record!(self, cmd_pipeline_barrier2(&vk::DependencyInfo::default().image_memory_barriers(&self.barriers)));
            self.barriers.clear();
        }
    }

    /// Fills one whole layer of an image.
    pub fn copy_to_layer(&mut self, buffer: &Buffer, offset: usize, image: &Image, layer: u32) {
        self.copy_to_level(buffer, offset, image, layer, 0);
    }

    /// Fills one mip level of a layer.
    pub fn copy_to_level(&mut self, buffer: &Buffer, offset: usize, image: &Image, layer: u32, level: u32) {
        self.flush_barriers();
        let [width, height] = image.desc.size.map(|side| (side >> level).max(1));
        let mut region = whole_layer(image, layer).buffer_offset(offset as u64);
        (region.image_subresource.mip_level, region.image_extent) = (level, vk::Extent3D { width, height, depth: 1 });
        record!(self, cmd_copy_buffer_to_image(*buffer.raw, *image.raw, Access::COPY_TO.2, &[region]));
    }

    /// Copies vertices or indices, for later draws to read.
    pub fn copy_geometry(&mut self, from: &Buffer, to: &Buffer, bytes: usize) {
        record!(self, cmd_copy_buffer(*from.raw, *to.raw, &[vk::BufferCopy::default().size(bytes as u64)]));
        let written = vk::MemoryBarrier2::default().src_stage_mask(Stage::COPY).src_access_mask(Touch::TRANSFER_WRITE);
        let visible = [written.dst_stage_mask(Stage::VERTEX_INPUT).dst_access_mask(Touch::MEMORY_READ)];
        record!(self, cmd_pipeline_barrier2(&vk::DependencyInfo::default().memory_barriers(&visible)));
    }

    /// Copies an image to where the CPU can read it, once the submission has finished.
    pub fn read_back(&mut self, image: &Image, buffer: &Buffer) {
        self.flush_barriers();
        record!(self, cmd_copy_image_to_buffer(*image.raw, Access::COPY_FROM.2, *buffer.raw, &[whole_layer(image, 0)]));
        let written = vk::MemoryBarrier2::default().src_stage_mask(Stage::COPY).src_access_mask(Touch::TRANSFER_WRITE);
        let visible = [written.dst_stage_mask(Stage::HOST).dst_access_mask(Touch::HOST_READ)];
        record!(self, cmd_pipeline_barrier2(&vk::DependencyInfo::default().memory_barriers(&visible)));
    }

    pub(super) fn blit(&mut self, from: &Image, to: vk::Image, [width, height]: [u32; 2]) {
        self.flush_barriers();
        let corners = |width: u32, height: u32| {
            [vk::Offset3D::default(), vk::Offset3D { x: width as i32, y: height as i32, z: 1 }]
        };
        let layer = whole_layer(from, 0).image_subresource;
        let src_offsets = corners(from.desc.size[0], from.desc.size[1]);
        let region = vk::ImageBlit {
            src_subresource: layer,
            src_offsets,
            dst_subresource: layer,
            dst_offsets: corners(width, height),
        };
        record!(
            self,
            cmd_blit_image(*from.raw, Access::COPY_FROM.2, to, Access::COPY_TO.2, &[region], vk::Filter::NEAREST)
        );
    }

    pub fn begin_rendering(&mut self, targets: Attachments<'_>) {
        self.flush_barriers();
        // The default clear value is black, and with reversed depth also the farthest.
        let attachment = |image: &Image, access: Access, store: bool| {
            vk::RenderingAttachmentInfo::default()
                .image_view(*image.view)
                .image_layout(access.2)
                .load_op(if targets.clear { vk::AttachmentLoadOp::CLEAR } else { vk::AttachmentLoadOp::LOAD })
                .store_op(if store { vk::AttachmentStoreOp::STORE } else { vk::AttachmentStoreOp::DONT_CARE })
        };
        let mut colour =
            targets.colour.map(|image| attachment(image, Access::COLOUR, targets.keep || targets.resolve.is_none()));
        if let (Some(colour), Some(resolve)) = (&mut colour, targets.resolve) {
            *colour = colour
                .resolve_mode(vk::ResolveModeFlags::AVERAGE)
                .resolve_image_view(*resolve.view)
                .resolve_image_layout(Access::COLOUR.2);
        }
        let depth = targets.depth.map(|image| attachment(image, Access::DEPTH, targets.keep));
        let extent = targets.colour.or(targets.depth).expect("something to draw into").desc.extent();
        let mut info =
            vk::RenderingInfo::default().render_area(extent.into()).layer_count(1).color_attachments(colour.as_slice());
        if let Some(depth) = &depth {
            info = info.depth_attachment(depth);
        }
        record!(self, cmd_begin_rendering(&info));
        self.viewport(extent.into());
        self.cull_back_faces(false);
    }

    /// Fits clip space to an area, and keeps drawing within it.
    pub fn viewport(&mut self, area: vk::Rect2D) {
        let [x, y, width, height] =
            [area.offset.x as f32, area.offset.y as f32, area.extent.width as f32, area.extent.height as f32];
        record!(self, cmd_set_viewport(0, &[vk::Viewport { x, y, width, height, min_depth: 0.0, max_depth: 1.0 }]));
        self.scissor(area);
    }

    pub fn cull_back_faces(&mut self, cull: bool) {
        record!(self, cmd_set_cull_mode(if cull { vk::CullModeFlags::BACK } else { vk::CullModeFlags::NONE }));
    }

    pub fn end_rendering(&mut self) {
        record!(self, cmd_end_rendering());
    }

    pub fn scissor(&mut self, area: vk::Rect2D) {
        record!(self, cmd_set_scissor(0, &[area]));
    }

    pub fn bind_pipeline(&mut self, pipeline: vk::Pipeline) {
        record!(self, cmd_bind_pipeline(vk::PipelineBindPoint::GRAPHICS, pipeline));
    }

    /// Binds one of a layout's descriptor sets.
    pub fn bind_set(&mut self, layout: &Layout, set: usize) {
        record!(
            self,
            cmd_bind_descriptor_sets(vk::PipelineBindPoint::GRAPHICS, *layout.raw, 0, &layout.sets[set..=set], &[])
        );
    }

    pub fn push_constants(&mut self, layout: &Layout, values: &impl bytemuck::Pod) {
        record!(self, cmd_push_constants(*layout.raw, Layout::STAGES, 0, bytemuck::bytes_of(values)));
    }

    pub fn bind_vertices(&mut self, stream: u32, buffer: &Buffer) {
        record!(self, cmd_bind_vertex_buffers(stream, &[*buffer.raw], &[0]));
    }

    pub fn bind_indices(&mut self, buffer: &Buffer, kind: vk::IndexType) {
        record!(self, cmd_bind_index_buffer(*buffer.raw, 0, kind));
    }

    /// Draws a range of the `VkDrawIndexedIndirectCommand`s in a buffer.
    pub fn draw_indirect(&mut self, buffer: &Buffer, draws: std::ops::Range<usize>) {
        const STRIDE: usize = size_of::<vk::DrawIndexedIndirectCommand>();
        record!(
            self,
            cmd_draw_indexed_indirect(*buffer.raw, (draws.start * STRIDE) as u64, draws.len() as u32, STRIDE as u32)
        );
    }

    pub fn draw_indexed(&mut self, indices: u32) {
        record!(self, cmd_draw_indexed(indices, 1, 0, 0, 0));
    }

    /// One triangle with no vertex buffer, for a shader to spread over the picture.
    pub fn draw_everywhere(&mut self) {
        self.draw_vertices(3);
    }

    /// Triangles with no vertex buffer, for a shader to place.
    pub fn draw_vertices(&mut self, count: u32) {
        record!(self, cmd_draw(count, 1, 0, 0));
    }
}

fn whole_layer(image: &Image, base_array_layer: u32) -> vk::BufferImageCopy {
    let layer = vk::ImageSubresourceLayers {
        aspect_mask: vk::ImageAspectFlags::COLOR,
        mip_level: 0,
        base_array_layer,
        layer_count: 1,
    };
    vk::BufferImageCopy::default().image_subresource(layer).image_extent(image.desc.extent().into())
}
