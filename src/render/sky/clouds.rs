//! Clouds. A compute shader marches through them at half the picture's size, and a draw lays the result over the scene.

use ash::vk::{Format, ImageUsageFlags};

use crate::Result;
use crate::render::Gpu;
use crate::render::frame::pass::{FrameContext, ViewPass};
use crate::render::frame::pipeline_key::PipelineKey;
use crate::render::frame::recorder::Recorder;
use crate::render::gpu::per_frame::DeletionQueue;
use crate::render::lighting::LIGHTING;
use crate::vulkan::glsl::Declaration::{self, Group, InputImage, Int, Sampled, StorageImage};
use crate::vulkan::glsl::Interface;
use crate::vulkan::{Access, Blend, Image, ImageDesc, PipelineDesc};

const FORMAT: Format = Format::R16G16B16A16_SFLOAT;
const GROUP_SIDE: usize = 8;
/// For each of the march's images, the names by which shaders sample it and by which the march writes it.
const NAMES: [[&str; 2]; 2] = [["cloud_colour", "out_cloud_colour"], ["cloud_span", "out_cloud_span"]];

/// What `clouds_in_front.glsl` needs.
pub(crate) const CLOUDS_IN_FRONT: Declaration =
    Group(&[Sampled(NAMES[0][0], "sampler2D"), Sampled(NAMES[1][0], "sampler2D")]);

static INTERFACE: Interface = Interface {
    name: "clouds",
    declarations: &[
        LIGHTING,
        CLOUDS_IN_FRONT,
        InputImage("scene_depth"),
        StorageImage(NAMES[0][1], FORMAT),
        StorageImage(NAMES[1][1], FORMAT),
        Int("GROUP_SIDE", GROUP_SIDE),
    ],
    vertex_streams: &[],
};

/// The pass that marches the clouds and blends them over the scene.
pub(crate) struct Clouds {
    /// The march's colour and its span of distances. Each image is a single texel until the view has clouds.
    images: [Image; 2],
    outgrown: DeletionQueue<[Image; 2]>,
    marched_size: [u32; 2],
}

fn desc(name: &'static str, size: [u32; 2]) -> ImageDesc {
    ImageDesc::new(name, size, FORMAT, ImageUsageFlags::STORAGE | ImageUsageFlags::SAMPLED)
}

/// The march's size for a picture: half of each side, with a texel to spare for the filter at the picture's edge.
fn halved(size_px: [u32; 2]) -> [u32; 2] {
    size_px.map(|side| side.div_ceil(2) + 1)
}

impl Clouds {
    pub fn new(gpu: &Gpu) -> Result<Self> {
        let [colour, span] = NAMES.map(|[name, _]| gpu.sampled_image(desc(name, [1, 1])));
        Ok(Self { images: [colour?, span?], outgrown: DeletionQueue::default(), marched_size: [0; 2] })
    }
}

impl ViewPass for Clouds {
    fn interface(&self) -> &'static Interface {
        &INTERFACE
    }

    fn pipelines(&self, key: &PipelineKey) -> Vec<PipelineDesc> {
        if !key.switches.clouds {
            return Vec::new();
        }
        let march = PipelineDesc::new("cloud march", &["cloud_march.comp"]);
        let composite = PipelineDesc::new("clouds", &["full_screen.vert", "clouds.frag"]);
        vec![march, PipelineDesc { blend: Blend::Premultiplied, ..composite }]
    }

    fn prepare(&mut self, frame: &mut FrameContext<'_>) -> Result<bool> {
        let gpu = &frame.shared.gpu;
        let size = halved(frame.inputs.view.camera.lens.size_px);
        self.outgrown.tick();
        if frame.pipeline_key.switches.clouds && self.images[0].desc.size != size {
            let [colour, span] = NAMES.map(|[name, _]| Image::new(&gpu.device, desc(name, size)));
            self.outgrown.keep(std::mem::replace(&mut self.images, [colour?, span?]));
        }
        for ([name, output_name], image) in NAMES.into_iter().zip(&self.images) {
            frame.resources.add(name, image.sampled(&gpu.bilinear));
            frame.resources.add(output_name, image.resource());
        }
        self.marched_size = halved(frame.inputs.view.drawn_size_px());
        Ok(true)
    }

    fn record(&self, recorder: &mut Recorder<'_>) {
        recorder.bind_pipeline("cloud march");
        recorder.commands.overwrite(&self.images, Access::COMPUTE_READ_WRITE, |commands| {
            commands.dispatch(self.marched_size, GROUP_SIDE);
        });
        recorder.resume_drawing();
        recorder.bind_pipeline("clouds");
        recorder.commands.draw_full_screen_triangle();
    }
}
