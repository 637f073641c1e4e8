//! The tables of `shaders/air.glsl`. Three follow the weather, and two the heights of the eye and the sun as well.

use ash::vk::{self, Format, ImageUsageFlags as Usage};

use super::sampled_image;
use crate::Result;
use crate::render::Gpu;
use crate::vulkan::{Access, Attachments, Commands, Image, ImageDesc, Layout, PipelineDesc};

/// Half precision would show as bands, since most tables hold logarithms.
const FORMAT: Format = Format::R32G32B32A32_SFLOAT;

/// The name, shader, specialization constant and size of each. A table may read those before it.
const TABLES: [(&str, &str, u32, [u32; 2]); 5] = [
    ("sun depth table", "air_sun_depth.frag", 0, [128, 48]),
    ("glow table", "air_glow.frag", 0, [64, 16]),
    ("skylight table", "air_skylight.frag", 0, [64, 16]),
    ("sky table", "air_view.frag", 0, [64, 96]),
    ("veil table", "air_view.frag", 1, [6 * 32, 32]),
];
const WEATHER_TABLES: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Weather {
    pub haze_per_m: f32,
    pub haze_top_m: f32,
    /// The height of the ground or sea that bounds the air.
    pub floor_m: f32,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct AirInputs {
    pub weather: Weather,
    pub eye_height_m: f32,
    /// The sine of the sun's elevation.
    pub sun_z: f32,
}

impl AirInputs {
    /// Rounds the heights to steps too small to see, so that most frames keep their tables.
    pub fn new(weather: Weather, eye_height_m: f64, sun_z: f64) -> Self {
        let root = (eye_height_m - f64::from(weather.floor_m)).max(1.0).sqrt();
        let eye_height_m = weather.floor_m + ((root * 8.0).round() / 8.0).powi(2) as f32;
        Self { weather, eye_height_m, sun_z: ((sun_z * 1e4).round() / 1e4) as f32 }
    }
}

pub(super) struct Air {
    tables: Vec<(Image, vk::Pipeline)>,
    /// What the tables hold.
    drawn: Option<AirInputs>,
}

impl Air {
    pub fn new(gpu: &Gpu) -> Result<Self> {
        let table = |(name, _, _, size)| {
            let desc =
                ImageDesc { name, size, layers: None, format: FORMAT, samples: 1, usage: Usage::COLOR_ATTACHMENT };
            Ok((sampled_image(gpu, desc)?, vk::Pipeline::null()))
        };
        Ok(Self { tables: TABLES.into_iter().map(table).collect::<Result<_>>()?, drawn: None })
    }

    pub fn tables(&self) -> impl Iterator<Item = &Image> {
        self.tables.iter().map(|(image, _)| image)
    }

    pub fn choose_pipelines(&mut self, gpu: &mut Gpu, layout: &Layout) -> Result<()> {
        for ((_, pipeline), (name, shader, constant, _)) in self.tables.iter_mut().zip(TABLES) {
            let desc = PipelineDesc { constants: [constant, 0, 0, 0], ..table_pipeline(name, shader, FORMAT) };
            let chosen = gpu.pipelines.get(layout, &desc)?;
            // It changes when its shader is edited.
            if std::mem::replace(pipeline, chosen) != chosen {
                self.drawn = None;
            }
        }
        Ok(())
    }

    pub fn record(&mut self, commands: &mut Commands, inputs: &AirInputs) {
        let kept = match self.drawn.replace(*inputs) {
            Some(drawn) if drawn == *inputs => return,
            Some(drawn) if drawn.weather == inputs.weather => WEATHER_TABLES,
            _ => 0,
        };
        commands.pass(c"air tables", |commands| {
            for (table, pipeline) in &self.tables[kept..] {
                draw_table(commands, table, *pipeline, Commands::draw_everywhere);
            }
        });
    }
}

/// A fragment shader that fills an image.
pub(super) fn table_pipeline(name: &'static str, shader: &'static str, format: Format) -> PipelineDesc {
    let (vertex, fragment, colour) = ("table.vert", Some(shader), Some(format));
    PipelineDesc { name, vertex, fragment, colour, samples: 1, ..PipelineDesc::default() }
}

/// Draws into an image that is otherwise sampled, keeping what is not drawn over.
pub(super) fn draw_table(
    commands: &mut Commands,
    table: &Image,
    pipeline: vk::Pipeline,
    draw: impl FnOnce(&mut Commands),
) {
    commands.transition(table, Access::SAMPLED, Access::COLOUR);
    commands.begin_rendering(Attachments { colour: Some(table), resolve: None, depth: None, clear: false, keep: true });
    commands.bind_pipeline(pipeline);
    draw(commands);
    commands.end_rendering();
    commands.transition(table, Access::COLOUR, Access::SAMPLED);
}
