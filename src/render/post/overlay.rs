//! Blends a view's overlays over the finished picture, in one draw each.

use std::mem::offset_of;

use ash::vk::{self, BufferUsageFlags as Usage, Format, ImageUsageFlags};
use glam::Vec2;

use crate::Result;
use crate::render::frame::pass::{FrameContext, ViewPass};
use crate::render::frame::pipeline_key::{Conditions, PipelineKey};
use crate::render::frame::recorder::Recorder;
use crate::render::gpu::per_frame::PerFrame;
use crate::render::{Gpu, OverlayVertex};
use crate::vulkan::glsl::Declaration::{PushConstants, Sampled};
use crate::vulkan::glsl::{Interface, VertexStream, shader_struct};
use crate::vulkan::{Access, Blend, Buffer, Image, ImageDesc, PipelineDesc};

shader_struct! {
    /// The push constants for drawing one overlay.
    struct OverlayConstants {
        /// The picture's size, in the units of the overlay's vertices.
        size: Vec2,
        layer: u32,
    }
}

const COVERAGES: [&str; 2] = ["lower_coverage", "upper_coverage"];

static INTERFACE: Interface = Interface {
    name: "overlay",
    declarations: &[
        Sampled(COVERAGES[0], "sampler2D"),
        Sampled(COVERAGES[1], "sampler2D"),
        PushConstants("screen", OverlayConstants::GLSL),
    ],
    vertex_streams: &[VertexStream {
        stride: size_of::<OverlayVertex>(),
        rate: vk::VertexInputRate::VERTEX,
        attributes: &[
            ("position", Format::R32G32_SFLOAT, offset_of!(OverlayVertex, position)),
            ("texel", Format::R32G32_SFLOAT, offset_of!(OverlayVertex, texel)),
            ("colour", Format::R8G8B8A8_UNORM, offset_of!(OverlayVertex, colour)),
        ],
    }],
};

/// An overlay's coverage texture. Each frame in flight has its own, so that uploading a new glyph waits for nothing.
struct CoverageTexture {
    image: Image,
    version: Option<u64>,
}

/// The GPU's copy of one of a view's two overlays.
struct OverlayBuffers {
    vertices: PerFrame<Buffer>,
    indices: PerFrame<Buffer>,
    staging: PerFrame<Buffer>,
    textures: PerFrame<CoverageTexture>,
    screen: OverlayConstants,
    index_count: u32,
    uploads_texture: bool,
}

fn coverage_desc(size: [u32; 2]) -> ImageDesc {
    let usage = ImageUsageFlags::SAMPLED | ImageUsageFlags::TRANSFER_DST;
    ImageDesc::new("overlay texture", size, Format::R8_UNORM, usage)
}

impl OverlayBuffers {
    fn new(gpu: &Gpu) -> Result<Self> {
        Ok(Self {
            vertices: PerFrame::buffers(gpu, "overlay vertices", Usage::VERTEX_BUFFER)?,
            indices: PerFrame::buffers(gpu, "overlay indices", Usage::INDEX_BUFFER)?,
            staging: PerFrame::staging(gpu, "overlay staging", 64 << 10)?,
            textures: PerFrame::new(|| {
                Ok(CoverageTexture { image: gpu.sampled_image(coverage_desc([1, 1]))?, version: None })
            })?,
            screen: OverlayConstants::default(),
            index_count: 0,
            uploads_texture: false,
        })
    }

    fn prepare(&mut self, number: usize, frame: &FrameContext<'_>) -> Result<()> {
        self.index_count = 0;
        let overlay = frame.inputs.overlays[number].filter(|overlay| !overlay.indices.is_empty());
        let Some(overlay) = overlay else { return Ok(()) };
        let gpu = &frame.shared.gpu;
        self.vertices[frame.slot].fill(&overlay.vertices)?;
        self.indices[frame.slot].fill(&overlay.indices)?;
        self.index_count = overlay.indices.len() as u32;
        self.screen = OverlayConstants { size: overlay.size.into(), layer: number as u32 };

        let texture = &mut self.textures[frame.slot];
        self.uploads_texture = texture.version != Some(overlay.texture_version);
        if self.uploads_texture {
            if texture.image.desc.size != overlay.texture_size {
                texture.image = Image::new(&gpu.device, coverage_desc(overlay.texture_size))?;
            }
            self.staging[frame.slot].fill(&overlay.coverage)?;
            texture.version = Some(overlay.texture_version);
        }
        Ok(())
    }

    fn upload(&self, recorder: &mut Recorder<'_>) {
        let slot = recorder.slot;
        if self.uploads_texture {
            let image = &self.textures[slot].image;
            recorder.commands.overwrite(std::slice::from_ref(image), Access::TRANSFER_WRITE, |commands| {
                commands.copy_to_image(&self.staging[slot], 0, image, 0, 0);
            });
        }
    }

    fn draw(&self, recorder: &mut Recorder<'_>) {
        let slot = recorder.slot;
        recorder.resume_drawing();
        recorder.bind_pipeline("overlay");
        recorder.push_constants(&self.screen);
        recorder.commands.bind_vertices(0, &self.vertices[slot]);
        recorder.commands.bind_indices(&self.indices[slot], vk::IndexType::UINT32);
        recorder.commands.draw_indexed(self.index_count);
    }
}

pub(crate) struct OverlayPass([OverlayBuffers; 2]);

impl OverlayPass {
    pub fn new(gpu: &Gpu) -> Result<Self> {
        Ok(Self([OverlayBuffers::new(gpu)?, OverlayBuffers::new(gpu)?]))
    }
}

impl ViewPass for OverlayPass {
    fn interface(&self) -> &'static Interface {
        &INTERFACE
    }

    fn is_enabled(&self, conditions: &Conditions<'_>) -> bool {
        conditions.inputs.overlays.iter().any(Option::is_some)
    }

    fn pipelines(&self, _: &PipelineKey) -> Vec<PipelineDesc> {
        let desc = PipelineDesc::new("overlay", &["overlay.vert", "overlay.frag"]);
        vec![PipelineDesc { blend: Blend::Premultiplied, ..desc }]
    }

    fn prepare(&mut self, frame: &mut FrameContext<'_>) -> Result<bool> {
        for (number, layer) in self.0.iter_mut().enumerate() {
            layer.prepare(number, frame)?;
            frame
                .resources
                .add(COVERAGES[number], layer.textures[frame.slot].image.sampled(&frame.shared.gpu.bilinear));
        }
        Ok(self.0.iter().any(|layer| layer.index_count > 0))
    }

    fn record(&self, recorder: &mut Recorder<'_>) {
        let shown = self.0.iter().filter(|layer| layer.index_count > 0);
        shown.clone().for_each(|layer| layer.upload(recorder));
        shown.for_each(|layer| layer.draw(recorder));
    }
}
