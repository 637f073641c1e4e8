//! Rendering scopes, the state and draws within them, and dispatches.

use std::ops::Range;

use ash::vk;

use super::commands::record;
use super::{Access, Buffer, Commands, DescriptorSet, Image, Pipeline, PipelineLayout};

/// The number of colour attachments that every Vulkan device supports.
const MAX_COLOUR_ATTACHMENTS: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Load {
    /// Clears to zero: black for colour, and the far plane for reversed depth.
    Clear,
    Keep,
}

/// An image that a rendering scope draws into, or tests against.
#[derive(Clone, Copy)]
pub(crate) struct Attachment<'a> {
    pub image: &'a Image,
    pub access: Access,
    pub load: Load,
}

impl Attachment<'_> {
    fn info(self) -> vk::RenderingAttachmentInfo<'static> {
        let is_read_only = self.access == Access::DEPTH_READ;
        vk::RenderingAttachmentInfo::default()
            .image_view(*self.image.view)
            .image_layout(self.access.layout)
            .load_op(if self.load == Load::Clear { vk::AttachmentLoadOp::CLEAR } else { vk::AttachmentLoadOp::LOAD })
            .store_op(if is_read_only { vk::AttachmentStoreOp::NONE } else { vk::AttachmentStoreOp::STORE })
    }
}

impl Commands {
    /// Opens a rendering scope on the top left of some images. It lasts until the next barrier, copy, dispatch or
    /// scope.
    pub fn begin_rendering(&mut self, size: [u32; 2], colours: &[Attachment<'_>], depth: Option<Attachment<'_>>) {
        self.flush_barriers();
        let area = vk::Extent2D { width: size[0], height: size[1] }.into();
        let colour_infos: [_; MAX_COLOUR_ATTACHMENTS] =
            std::array::from_fn(|number| colours.get(number).map(|colour| colour.info()).unwrap_or_default());
        let depth = depth.map(Attachment::info);
        let mut info = vk::RenderingInfo::default()
            .render_area(area)
            .layer_count(1)
            .color_attachments(&colour_infos[..colours.len()]);
        if let Some(depth) = &depth {
            info = info.depth_attachment(depth);
        }
        record!(self, cmd_begin_rendering(&info));
        self.is_in_scope = true;
        self.set_viewport(area);
        self.cull_back_faces(false);
    }

    /// Whether a rendering scope is open, and no barrier is waiting to end it.
    pub fn is_rendering(&self) -> bool {
        self.is_in_scope && !self.has_pending_barriers()
    }

    /// Sets the viewport and the scissor to one area.
    pub fn set_viewport(&mut self, area: vk::Rect2D) {
        let viewport = vk::Viewport {
            x: area.offset.x as f32,
            y: area.offset.y as f32,
            width: area.extent.width as f32,
            height: area.extent.height as f32,
            min_depth: 0.0,
            max_depth: 1.0,
        };
        record!(self, cmd_set_viewport(0, &[viewport]));
        record!(self, cmd_set_scissor(0, &[area]));
    }

    /// Clears a part of the open scope's depth attachment to the far plane.
    pub fn clear_depth(&mut self, rect: vk::Rect2D) {
        let depth = vk::ClearAttachment { aspect_mask: vk::ImageAspectFlags::DEPTH, ..Default::default() };
        record!(self, cmd_clear_attachments(&[depth], &[vk::ClearRect { rect, base_array_layer: 0, layer_count: 1 }]));
    }

    pub fn cull_back_faces(&mut self, cull: bool) {
        record!(self, cmd_set_cull_mode(if cull { vk::CullModeFlags::BACK } else { vk::CullModeFlags::NONE }));
    }

    /// Binds a pipeline and its descriptor set, which must have been made from the same interface.
    pub fn bind_pipeline(&mut self, pipeline: &Pipeline, set: &DescriptorSet) {
        record!(self, cmd_bind_pipeline(pipeline.bind_point, *pipeline.raw));
        record!(self, cmd_bind_descriptor_sets(pipeline.bind_point, *set.layout.raw, 0, &[set.raw], &[]));
    }

    /// Binds a set that changes from draw to draw. `set` is the bound pipeline's own, which gives the layout.
    pub fn bind_per_draw(&mut self, set: &DescriptorSet, per_draw: &DescriptorSet) {
        record!(
            self,
            cmd_bind_descriptor_sets(vk::PipelineBindPoint::GRAPHICS, *set.layout.raw, 1, &[per_draw.raw], &[])
        );
    }

    pub fn push_constants(&mut self, set: &DescriptorSet, values: &impl bytemuck::Pod) {
        record!(self, cmd_push_constants(*set.layout.raw, PipelineLayout::STAGES, 0, bytemuck::bytes_of(values)));
    }

    pub fn bind_vertices(&mut self, stream: u32, buffer: &Buffer) {
        record!(self, cmd_bind_vertex_buffers(stream, &[*buffer.raw], &[0]));
    }

    pub fn bind_indices(&mut self, buffer: &Buffer, kind: vk::IndexType) {
        record!(self, cmd_bind_index_buffer(*buffer.raw, 0, kind));
    }

    /// Draws a range of the `VkDrawIndexedIndirectCommand`s in a buffer.
    pub fn draw_indirect(&mut self, buffer: &Buffer, draws: Range<usize>) {
        const STRIDE: usize = size_of::<vk::DrawIndexedIndirectCommand>();
        let offset = (draws.start * STRIDE) as u64;
        self.count_draw();
        record!(self, cmd_draw_indexed_indirect(*buffer.raw, offset, draws.len() as u32, STRIDE as u32));
    }

    /// Draws the first `count` of the `VkDrawIndirectCommand`s in a buffer.
    pub fn draw_vertices_indirect(&mut self, buffer: &Buffer, count: usize) {
        self.count_draw();
        record!(self, cmd_draw_indirect(*buffer.raw, 0, count as u32, size_of::<vk::DrawIndirectCommand>() as u32));
    }

    pub fn draw_indexed(&mut self, indices: u32) {
        self.count_draw();
        record!(self, cmd_draw_indexed(indices, 1, 0, 0, 0));
    }

    /// Draws the one triangle with which `full_screen.vert` covers the viewport.
    pub fn draw_full_screen_triangle(&mut self) {
        self.draw_vertices(3);
    }

    /// Draws `count` vertices with no vertex buffer, for the vertex shader to place.
    pub fn draw_vertices(&mut self, count: u32) {
        self.count_draw();
        record!(self, cmd_draw(count, 1, 0, 0));
    }

    /// Dispatches enough square workgroups, `group_side` invocations wide, to cover `size`.
    pub fn dispatch(&mut self, size: [u32; 2], group_side: usize) {
        self.flush_barriers();
        let [across, down] = size.map(|side| side.div_ceil(group_side as u32));
        record!(self, cmd_dispatch(across, down, 1));
    }
}
