//! The scenes that the model is run on: those of `selftest`, or one view of a given database.

use std::path::PathBuf;

use clap::Parser;

use super::estimate::{GpuModel, IRIS_XE, RTX_3060};
use crate::app::{Crowd, Island, SceneName, ViewOptions, demo_database};
use crate::{Database, Engine, Error, Ground, RendererOptions, Result, RunwayEnd, View};

/// Estimates a frame's time on a GPU. With no database, it does so for the scenes of `ridgeline selftest`.
#[derive(Parser)]
#[command(name = "cost", no_binary_name = true, args_override_self = true)]
struct Arguments {
    /// A database, to be seen as the options of `ridgeline render` say
    database: Option<PathBuf>,

    /// Only these of the generated scenes
    #[arg(long, value_enum, value_delimiter = ',', conflicts_with = "database")]
    scenes: Vec<SceneName>,

    /// Only this GPU
    #[arg(long, value_parser = ["3060", "xe"])]
    gpu: Option<String>,

    #[command(flatten)]
    view: ViewOptions,
}

pub(super) struct Scene {
    pub name: String,
    pub gpu: &'static GpuModel,
    pub ground: Ground,
    pub renderer: RendererOptions,
    pub view: View,
    /// The runway on which a crowd of entities stands, if the scene has one.
    pub runway_of_crowd: Option<RunwayEnd>,
}

impl Scene {
    pub fn populate(&self, engine: &mut Engine) -> Result<()> {
        self.runway_of_crowd.iter().try_for_each(|runway| Crowd::gather(engine, runway, Crowd::FULL_SIZE).map(drop))
    }
}

pub(super) fn from_arguments(given: &[String]) -> Result<Vec<Scene>> {
    let mut scenes = Vec::new();
    for (gpu, short_name, quality) in [(&RTX_3060, "3060", "high"), (&IRIS_XE, "xe", "low")] {
        // The GPU's own picture comes first, so that the user's options overrule it.
        let [width, height] = gpu.size_px;
        let usual = format!("--size {width}x{height} --msaa {} --quality {quality} --baked-pages 2048", gpu.samples);
        let arguments = usual.split(' ').chain(given.iter().map(String::as_str));
        let arguments = Arguments::try_parse_from(arguments).map_err(Error::usage)?;
        if arguments.gpu.as_ref().is_none_or(|wanted| wanted == short_name) {
            scenes.extend(arguments.scenes(gpu)?);
        }
    }
    Ok(scenes)
}

impl Arguments {
    fn scenes(&self, gpu: &'static GpuModel) -> Result<Vec<Scene>> {
        let path = self.database.clone().map_or_else(demo_database, Ok)?;
        let ground = self.view.meshes.stand_on(Ground::new(&Database::open(&path)?), None)?;
        let asked = self.view.viewport(&ground, None)?.view;
        let renderer = self.view.renderer();
        let scene = |name: String, view: View, runway_of_crowd: Option<RunwayEnd>| Scene {
            name,
            gpu,
            ground: ground.clone(),
            renderer: renderer.clone(),
            view,
            runway_of_crowd,
        };
        if self.database.is_some() {
            return Ok(vec![scene(path.display().to_string(), asked, None)]);
        }
        let island = Island::survey(&ground)?;
        let generated = |name: SceneName| {
            let own = island.scene(name, asked.camera.lens.size_px())?.view;
            let mut view = View { camera: own.camera, weather: own.weather, environment: own.environment, ..asked };
            view.effects.landing_light = own.effects.landing_light;
            Ok(scene(name.to_string(), view, (name == SceneName::Entities).then(|| island.runway.clone())))
        };
        SceneName::ALL
            .into_iter()
            .filter(|name| self.scenes.is_empty() || self.scenes.contains(name))
            .map(generated)
            .collect()
    }
}
