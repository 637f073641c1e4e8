//! Copies between buffers and images. They go within one of the scopes of `barriers.rs`.

use ash::vk;

use super::commands::record;
use super::{Access, Buffer, Commands, Image};

impl Commands {
    /// Fills one mip level of one layer of an image.
    pub fn copy_to_image(&mut self, buffer: &Buffer, offset: usize, image: &Image, layer: u32, mip_level: u32) {
        self.flush_barriers();
        let region = whole_level(image, layer, mip_level).buffer_offset(offset as u64);
        let layout = image.layout_for(Access::TRANSFER_WRITE);
        record!(self, cmd_copy_buffer_to_image(*buffer.raw, *image.raw, layout, &[region]));
    }

    pub fn copy_from_image(&mut self, image: &Image, buffer: &Buffer) {
        self.flush_barriers();
        let layout = image.layout_for(Access::TRANSFER_READ);
        record!(self, cmd_copy_image_to_buffer(*image.raw, layout, *buffer.raw, &[whole_level(image, 0, 0)]));
    }

    /// Copies all of `from` into `to`, at `offset` bytes.
    pub fn copy_buffer(&mut self, from: &Buffer, to: &Buffer, offset: usize) {
        assert!(offset + from.bytes() <= to.bytes(), "a copy runs past the end of its buffer");
        self.flush_barriers();
        let region = vk::BufferCopy::default().dst_offset(offset as u64).size(from.bytes() as u64);
        record!(self, cmd_copy_buffer(*from.raw, *to.raw, &[region]));
    }

    /// Copies the area that two images have in common, with no conversion of format.
    pub(super) fn copy_image(&mut self, from: &Image, to: &Image) {
        self.flush_barriers();
        let layer = whole_level(from, 0, 0).image_subresource;
        let [width, height] = [0, 1].map(|axis| from.desc.size[axis].min(to.desc.size[axis]));
        let extent = vk::Extent3D { width, height, depth: 1 };
        let region = vk::ImageCopy::default().src_subresource(layer).dst_subresource(layer).extent(extent);
        let from_layout = from.layout_for(Access::TRANSFER_READ);
        record!(
            self,
            cmd_copy_image(*from.raw, from_layout, *to.raw, to.layout_for(Access::TRANSFER_WRITE), &[region])
        );
    }

    pub(super) fn blit(&mut self, from: &Image, to: vk::Image, to_size: [u32; 2]) {
        self.flush_barriers();
        let corners = |[width, height]: [u32; 2]| {
            [vk::Offset3D::default(), vk::Offset3D { x: width as i32, y: height as i32, z: 1 }]
        };
        let layer = whole_level(from, 0, 0).image_subresource;
        let region = vk::ImageBlit {
            src_subresource: layer,
            src_offsets: corners(from.desc.size),
            dst_subresource: layer,
            dst_offsets: corners(to_size),
        };
        let [from_layout, to_layout] = [from.layout_for(Access::TRANSFER_READ), Access::TRANSFER_WRITE.layout];
        record!(self, cmd_blit_image(*from.raw, from_layout, to, to_layout, &[region], vk::Filter::NEAREST));
    }
}

fn whole_level(image: &Image, layer: u32, mip_level: u32) -> vk::BufferImageCopy {
    let subresource = vk::ImageSubresourceLayers::default()
        .aspect_mask(vk::ImageAspectFlags::COLOR)
        .mip_level(mip_level)
        .base_array_layer(layer)
        .layer_count(1);
    let [width, height] = image.desc.size.map(|side| (side >> mip_level).max(1));
    vk::BufferImageCopy::default().image_subresource(subresource).image_extent(vk::Extent3D {
        width,
        height,
        depth: image.desc.depth,
    })
}
