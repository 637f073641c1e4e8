//! Clouds. A compute shader marches through them at half the picture's size, and a draw lays the result over the scene.

use ash::vk::{Format, ImageUsageFlags};

use super::LIGHTING;
use crate::Result;
use crate::render::Gpu;
use crate::render::pass::{Frame, Pass};
use crate::render::per_frame::Outgrown;
use crate::render::recorder::Recorder;
use crate::render::style::Style;
use crate::render::targets::Target;
use crate::vulkan::glsl::Declaration::{self, Group, InputImage, Int, Sampled, StorageImage};
use crate::vulkan::glsl::Interface;
use crate::vulkan::{Access, Blend, Image, ImageDesc, PipelineDesc};

const FORMAT: Format = Format::R16G16B16A16_SFLOAT;
const GROUP_SIDE: usize = 8;
/// What shaders sample each image as, and what the march writes it as.
const NAMES: [[&str; 2]; 2] = [["cloud_colour", "out_cloud_colour"], ["cloud_span", "out_cloud_span"]];

/// What `cloud_veil.glsl` needs.
pub(super) const CLOUD_VEIL: Declaration =
    Group(&[Sampled(NAMES[0][0], "sampler2D"), Sampled(NAMES[1][0], "sampler2D")]);

static INTERFACE: Interface = Interface {
    name: "clouds",
    declarations: &[
        LIGHTING,
        CLOUD_VEIL,
        InputImage("scene_depth"),
        StorageImage(NAMES[0][1], FORMAT),
        StorageImage(NAMES[1][1], FORMAT),
        Int("GROUP_SIDE", GROUP_SIDE),
    ],
    vertex_streams: &[],
};

pub(super) struct Clouds {
    /// A texel each, until there are clouds.
    images: [Image; 2],
    outgrown: Outgrown<[Image; 2]>,
    marched_size: [u32; 2],
}

fn desc(name: &'static str, size: [u32; 2]) -> ImageDesc {
    ImageDesc::new(name, size, FORMAT, ImageUsageFlags::STORAGE | ImageUsageFlags::SAMPLED)
}

/// With a texel to spare, for the filter at the picture's edge.
fn halved(size_px: [u32; 2]) -> [u32; 2] {
    size_px.map(|side| side.div_ceil(2) + 1)
}

impl Clouds {
    pub fn new(gpu: &Gpu) -> Result<Self> {
        let [colour, span] = NAMES.map(|[name, _]| gpu.sampled_image(desc(name, [1, 1])));
        Ok(Self { images: [colour?, span?], outgrown: Outgrown::default(), marched_size: [0; 2] })
    }
}

impl Pass for Clouds {
    fn interface(&self) -> &'static Interface {
        &INTERFACE
    }

    fn pipelines(&self, style: &Style) -> Vec<PipelineDesc> {
        if !style.clouds {
            return Vec::new();
        }
        let march = PipelineDesc::new("cloud march", &["cloud_march.comp"]);
        let lay = PipelineDesc {
            attachments: Target::Transparent.formats(style),
            blend: Blend::Premultiplied,
            ..PipelineDesc::new("clouds", &["full_screen.vert", "clouds.frag"])
        };
        [march, lay].map(|desc| style.with_effects(PipelineDesc { input_samples: style.samples, ..desc })).into()
    }

    fn prepare(&mut self, frame: &mut Frame<'_>) -> Result<bool> {
        let gpu = &frame.shared.gpu;
        let size = halved(frame.subject.view.camera.lens.size_px);
        self.outgrown.tick();
        if frame.style.clouds && self.images[0].desc.size != size {
            let [colour, span] = NAMES.map(|[name, _]| Image::new(&gpu.device, desc(name, size)));
            self.outgrown.keep(std::mem::replace(&mut self.images, [colour?, span?]));
        }
        for ([name, output_name], image) in NAMES.into_iter().zip(&self.images) {
            frame.resources.add(name, image.sampled(&gpu.bilinear));
            frame.resources.add(output_name, image.resource());
        }
        self.marched_size = halved(frame.subject.view.drawn_size_px());
        Ok(true)
    }

    fn record(&self, recorder: &mut Recorder<'_>) {
        // This makes the depth readable.
        recorder.draw_into(Target::Transparent);
        for image in &self.images {
            recorder.commands.transition(image, Access::SHADER_READ.discarded(), Access::COMPUTE_READ_WRITE);
        }
        recorder.bind_pipeline(0);
        recorder.commands.dispatch(self.marched_size, GROUP_SIDE);
        recorder.commands.memory_barrier(Access::COMPUTE_READ_WRITE, Access::SHADER_READ);
        recorder.draw_into(Target::Transparent);
        recorder.bind_pipeline(1);
        recorder.commands.draw_full_screen_triangle();
    }
}
