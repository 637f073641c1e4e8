//! Turns the finished picture into video, or its depth into range, and copies that to main memory.

use ash::vk::{Format, ImageUsageFlags as Usage};
use glam::{UVec2, Vec2};

use crate::Result;
use crate::render::FrameFormat;
use crate::render::Gpu;
use crate::render::frame::pass::{FrameContext, ViewPass};
use crate::render::frame::pipeline_key::PipelineKey;
use crate::render::frame::recorder::Recorder;
use crate::render::gpu::per_frame::{DeletionQueue, PerFrame};
use crate::render::lighting::LIGHTING;
use crate::render::readback::copy_out;
use crate::render::terrain::page_pool::{BatchTable, PAGES};
use crate::vulkan::glsl::Declaration::{InputImage, Sampled, Specialization, UniformBuffer};
use crate::vulkan::glsl::{Interface, shader_struct};
use crate::vulkan::{Access, AttachmentFormats, Buffer, Image, ImageDesc, PipelineDesc, TrackedImage};

shader_struct! {
    /// The sizes that a conversion's shader maps between.
    struct ConversionSizes {
        /// The size of the image that is read back.
        made_px: Vec2,
        /// The size of the picture before it was enlarged.
        drawn_px: Vec2,
    }
}

static VIDEO: Interface = Interface {
    name: "video",
    declarations: &[UniformBuffer("video_sizes", ConversionSizes::GLSL), Sampled("picture", "sampler2D")],
    vertex_streams: &[],
};

static RANGE: Interface = Interface {
    name: "range",
    declarations: &[
        LIGHTING,
        PAGES,
        UniformBuffer("range_sizes", ConversionSizes::GLSL),
        InputImage("scene_depth"),
        Specialization("IS_LIT", "bool"),
    ],
    vertex_streams: &[],
};

/// The pass that converts a frame to one format for reading back.
pub(crate) struct Conversion {
    format: FrameFormat,
    sizes: PerFrame<Buffer>,
    /// The image that is converted into, or `None` until it is first wanted.
    image: Option<Image>,
    outgrown: DeletionQueue<Image>,
}

impl Conversion {
    /// Makes the pass for a `format`, which must be `Nv12` or `Range`.
    pub fn new(gpu: &Gpu, format: FrameFormat) -> Result<Self> {
        Ok(Self {
            format,
            sizes: PerFrame::uniforms::<ConversionSizes>(gpu, "conversion sizes")?,
            image: None,
            outgrown: DeletionQueue::default(),
        })
    }

    fn is_video(&self) -> bool {
        self.format == FrameFormat::Nv12
    }

    fn attachments(&self) -> AttachmentFormats {
        AttachmentFormats::colour_only(if self.is_video() { &[Format::R8_UNORM] } else { &[Format::R32_SFLOAT] })
    }
}

impl ViewPass for Conversion {
    fn interface(&self) -> &'static Interface {
        if self.is_video() { &VIDEO } else { &RANGE }
    }

    fn pipelines(&self, key: &PipelineKey) -> Vec<PipelineDesc> {
        if !key.is_read_as[self.format as usize] {
            return Vec::new();
        }
        let shaders =
            if self.is_video() { &["full_screen.vert", "video.frag"] } else { &["full_screen.vert", "range.frag"] };
        vec![PipelineDesc { attachments: self.attachments(), ..PipelineDesc::new(self.interface().name, shaders) }]
    }

    fn prepare(&mut self, frame: &mut FrameContext<'_>) -> Result<bool> {
        self.outgrown.tick();
        let Some(readback) = frame.inputs.readbacks[self.format as usize].filter(|readback| readback.buffer.is_some())
        else {
            return Ok(false);
        };
        let [width, height] = readback.size_px;
        // The rows of chroma follow those of luma.
        let size = [width, if self.is_video() { height * 3 / 2 } else { height }];
        if self.image.as_ref().is_none_or(|image| image.desc.size != size) {
            let desc = ImageDesc::new(
                self.interface().name,
                size,
                self.attachments().colours[0],
                Usage::COLOR_ATTACHMENT | Usage::TRANSFER_SRC,
            );
            if let Some(replaced) = self.image.replace(Image::new(&frame.shared.gpu.device, desc)?) {
                self.outgrown.keep(replaced);
            }
        }
        let [made_px, drawn_px] =
            [readback.size_px, frame.inputs.view.drawn_size_px()].map(|size| UVec2::from(size).as_vec2());
        let name = if self.is_video() { "video_sizes" } else { "range_sizes" };
        frame.upload(name, &mut self.sizes, &[ConversionSizes { made_px, drawn_px }])?;
        Ok(true)
    }

    fn record(&self, recorder: &mut Recorder<'_>) {
        let buffer = recorder.readbacks[self.format as usize].and_then(|readback| readback.buffer);
        let Some((image, buffer)) = self.image.as_ref().zip(buffer) else { return };
        let mut tracked = TrackedImage::new(image);
        let colour = tracked.use_as(recorder.commands, Access::COLOUR_ATTACHMENT);
        recorder.commands.begin_rendering(image.desc.size, &[colour], None);
        recorder.bind_pipeline(self.interface().name);
        if let Some(batch) = recorder.terrain.plan.batches.last() {
            recorder.push_constants(&BatchTable::of(batch));
        }
        recorder.commands.draw_full_screen_triangle();
        tracked.use_as(recorder.commands, Access::TRANSFER_READ);
        copy_out(recorder.commands, image, buffer);
    }
}
