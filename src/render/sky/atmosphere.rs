//! The look-up tables of `atmosphere.glsl`. Three depend on the haze alone, and two on the eye, the sun and the weather
//! too.

use ash::vk::{Format, ImageUsageFlags};
use glam::DVec2;

use crate::Result;
use crate::render::Gpu;
use crate::render::frame::pass::{FrameContext, ViewPass};
use crate::render::frame::pipeline_key::{PipelineKey, without_lighting_switches};
use crate::render::frame::recorder::Recorder;
use crate::render::frame::uniforms::FRAME;
use crate::render::lighting::{Haze, LIGHT, SkyView};
use crate::vulkan::glsl::Declaration::{self, Float, Group, Int, Sampler, Specialization, StorageImage, Texture, Vec2};
use crate::vulkan::glsl::Interface;
use crate::vulkan::{Access, Image, ImageDesc, PipelineDesc};

/// The tables' format. Half precision would show as bands, since most tables hold logarithms.
const FORMAT: Format = Format::R32G32B32A32_SFLOAT;
const GROUP_SIDE: usize = 8;

/// One of the atmosphere's look-up tables, and the compute shader that fills it.
struct LookupTable {
    /// The names by which shaders sample the table, and by which its own shader writes it.
    name: &'static str,
    output_name: &'static str,
    shader: &'static [&'static str],
    /// The table's size in texels. Each side is a whole number of workgroups.
    size: [u32; 2],
}

const SUN_DEPTH: LookupTable =
    LookupTable { name: "sun_depth_table", output_name: "out_sun_depth", shader: &["sun_depth.comp"], size: [128, 48] };
const MULTIPLE_SCATTERING: LookupTable = LookupTable {
    name: "multiple_scattering_table",
    output_name: "out_multiple_scattering",
    shader: &["multiple_scattering.comp"],
    size: [64, 16],
};
const SKYLIGHT: LookupTable =
    LookupTable { name: "skylight_table", output_name: "out_skylight", shader: &["skylight.comp"], size: [64, 16] };
const SKY: LookupTable =
    LookupTable { name: "sky_table", output_name: "out_sky", shader: &["sky_view.comp"], size: [64, 96] };
/// The table of aerial perspective is a row of square slices, one for each opacity of the air.
const AERIAL_PERSPECTIVE: LookupTable = LookupTable {
    name: "aerial_perspective_table",
    output_name: "out_aerial_perspective",
    shader: &["sky_view.comp"],
    size: [AERIAL_SLICES * AERIAL_SIDE, AERIAL_SIDE],
};
const AERIAL_SLICES: u32 = 6;
const AERIAL_SIDE: u32 = 32;

/// The tables in the order in which they are made. A table's shader may read those before it.
const IN_ORDER: [LookupTable; 5] = [SUN_DEPTH, MULTIPLE_SCATTERING, SKYLIGHT, SKY, AERIAL_PERSPECTIVE];
/// How many tables at the start of [`IN_ORDER`] depend on the haze alone.
const HAZE_TABLES: usize = 3;

const fn size_constant(name: &'static str, [width, height]: [u32; 2]) -> Declaration {
    Vec2(name, DVec2::new(width as f64, height as f64))
}

/// What `atmosphere.glsl` needs.
pub(crate) const TABLES: Declaration = Group(&[
    Texture(SUN_DEPTH.name, "texture2D"),
    Texture(MULTIPLE_SCATTERING.name, "texture2D"),
    Texture(SKYLIGHT.name, "texture2D"),
    Texture(SKY.name, "texture2D"),
    Texture(AERIAL_PERSPECTIVE.name, "texture2D"),
    Sampler("table_sampler"),
    size_constant("SUN_DEPTH_SIZE", SUN_DEPTH.size),
    size_constant("MULTIPLE_SCATTERING_SIZE", MULTIPLE_SCATTERING.size),
    size_constant("SKYLIGHT_SIZE", SKYLIGHT.size),
    size_constant("SKY_SIZE", SKY.size),
    size_constant("AERIAL_SIZE", [AERIAL_SIDE; 2]),
    Float("AERIAL_SLICES", AERIAL_SLICES as f64),
]);

static INTERFACE: Interface = Interface {
    name: "atmosphere",
    declarations: &[
        FRAME,
        LIGHT,
        TABLES,
        StorageImage(SUN_DEPTH.output_name, FORMAT),
        StorageImage(MULTIPLE_SCATTERING.output_name, FORMAT),
        StorageImage(SKYLIGHT.output_name, FORMAT),
        StorageImage(SKY.output_name, FORMAT),
        StorageImage(AERIAL_PERSPECTIVE.output_name, FORMAT),
        Specialization("IS_AERIAL", "bool"),
        Int("GROUP_SIDE", GROUP_SIDE),
    ],
    vertex_streams: &[],
};

/// The pass that makes the atmosphere's tables again when their inputs change.
pub(crate) struct Atmosphere {
    images: Vec<Image>,
    /// The conditions that the tables were last made for.
    made_for: Option<(Haze, SkyView)>,
    /// The index of the first table that this frame must make again, along with all that follow it.
    first_stale: usize,
}

impl Atmosphere {
    pub fn new(gpu: &Gpu) -> Result<Self> {
        let image = |table: LookupTable| {
            gpu.sampled_image(ImageDesc::new(table.name, table.size, FORMAT, ImageUsageFlags::STORAGE))
        };
        Ok(Self { images: IN_ORDER.into_iter().map(image).collect::<Result<_>>()?, made_for: None, first_stale: 0 })
    }
}

impl ViewPass for Atmosphere {
    fn interface(&self) -> &'static Interface {
        &INTERFACE
    }

    fn pipelines(&self, key: &PipelineKey) -> Vec<PipelineDesc> {
        if !key.is_lit() {
            return Vec::new();
        }
        let desc = |table: LookupTable| {
            let is_aerial = table.name == AERIAL_PERSPECTIVE.name;
            let desc = PipelineDesc::new(table.name, table.shader).with_constant("IS_AERIAL", is_aerial);
            // A table is too small to be worth a pipeline for each kind of weather.
            without_lighting_switches(desc).with_constant("CLOUDS", true).with_constant("FOG", true)
        };
        IN_ORDER.map(desc).into()
    }

    fn prepare(&mut self, frame: &mut FrameContext<'_>) -> Result<bool> {
        for (table, image) in IN_ORDER.iter().zip(&self.images) {
            frame.resources.add(table.name, image.resource());
            frame.resources.add(table.output_name, image.resource());
        }
        frame.resources.add("table_sampler", frame.shared.gpu.bilinear.resource());
        if frame.shaders_were_edited {
            self.made_for = None;
        }
        let Some(lighting) = frame.lighting else { return Ok(false) };
        self.first_stale = match self.made_for {
            Some((haze, sky_view)) if haze == lighting.haze && sky_view == lighting.sky_view => IN_ORDER.len(),
            Some((haze, _)) if haze == lighting.haze => HAZE_TABLES,
            _ => 0,
        };
        self.made_for = Some((lighting.haze, lighting.sky_view));
        Ok(self.first_stale < IN_ORDER.len())
    }

    fn record(&self, recorder: &mut Recorder<'_>) {
        for table in &IN_ORDER[self.first_stale..] {
            recorder.bind_pipeline(table.name);
            recorder.commands.update(Access::COMPUTE_READ_WRITE, |commands| commands.dispatch(table.size, GROUP_SIDE));
        }
    }
}
