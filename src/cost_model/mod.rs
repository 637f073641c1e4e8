//! Estimates what a frame would cost on a real GPU, with no GPU at hand. `docs/performance.md` describes the method.
//!
//! Every branch and loop of every shader is given a marker. Mesa's null Radeon compiles that, and its listing tells how
//! many vector instructions lie under each marker. Lavapipe then draws the frame, and counts how often each marker is
//! reached. The rest is arithmetic, in `estimate.rs`.

mod counters;
mod estimate;
mod listing;
mod markers;
mod probe;
mod scenes;

use std::fs::File;
use std::process::{Command, ExitCode};
use std::sync::Arc;

use self::estimate::{Estimate, FrameWork};
use self::probe::Probe;
use self::scenes::Scene;
use crate::render::Gpu;
use crate::vulkan::{Pipelines, ShaderSources};
use crate::{Engine, EngineOptions, Result, Viewport};

/// The variable that names the file which the measuring process has as its standard error.
const LISTINGS_VARIABLE: &str = "RIDGELINE_LISTINGS";
/// How far the eye moves between the two frames that are measured: one frame at 60 m/s and 120 Hz.
const STEP_M: f64 = 0.5;

/// Runs `cargo bench --features cost-model --bench gpu_cost`. It is not part of the API.
pub fn main() -> ExitCode {
    let arguments = Vec::from_iter(std::env::args().skip(1).filter(|argument| argument != "--bench"));
    if !is_measuring_process() {
        return if measure_in_a_new_process(&arguments) { ExitCode::SUCCESS } else { ExitCode::FAILURE };
    }
    println!("These are ESTIMATES from a model, good to about 50%. No GPU was used.");
    let print = |scene: &Scene, estimate: &Estimate| println!("\n{}: {estimate}", scene.name);
    match scenes::from_arguments(&arguments).and_then(|scenes| estimate_each(&scenes, print)) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            println!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn is_measuring_process() -> bool {
    std::env::var_os(LISTINGS_VARIABLE).is_some()
}

/// Runs this program again. The Radeon driver is set up by its environment, and writes its listings to standard error.
fn measure_in_a_new_process(arguments: &[String]) -> bool {
    let folder = tempfile::tempdir().expect("a temporary folder");
    let listings = folder.path().join("listings");
    let status = Command::new(std::env::current_exe().expect("this program's path"))
        .args(arguments)
        .envs([("RADV_FORCE_FAMILY", "navi21"), ("RADV_DEBUG", "shaders,nocache")])
        .env("MESA_SHADER_CACHE_DISABLE", "true")
        .env(LISTINGS_VARIABLE, &listings)
        .stderr(File::create(&listings).expect("a temporary file"))
        .status();
    let has_succeeded = status.is_ok_and(|status| status.success());
    let report = std::fs::read_to_string(&listings).unwrap_or_default();
    if let Some(panic) = report.find("panicked at").filter(|_| !has_succeeded) {
        eprintln!("{}", &report[panic..]);
    }
    has_succeeded
}

fn estimate_each(scenes: &[Scene], mut report: impl FnMut(&Scene, &Estimate)) -> Result<()> {
    // Scenes that follow each other with the same terrain and models share an engine, and so their pipelines.
    for group in scenes.chunk_by(|a, b| a.runway_of_crowd.is_none() && b.runway_of_crowd.is_none()) {
        let mut options = EngineOptions { renderer: group[0].renderer.clone(), ..Default::default() };
        options.renderer.device = Some("llvmpipe".into());
        let sources = ShaderSources::new(options.renderer.shader_folder.as_deref())?;
        let listings = std::env::var_os(LISTINGS_VARIABLE).expect("the measuring process");
        let probe = Arc::new(Probe::new(sources.clone(), listings.as_ref())?);
        let mut gpu = Gpu::new(&options.renderer, None)?;
        gpu.pipelines = Pipelines::new(&gpu.device, sources.with_rewriter(probe.clone()))?;
        let mut engine = Engine::on(gpu, &group[0].ground, &options)?;
        for scene in group {
            scene.populate(&mut engine)?;
            let [first, steady] = measure(&mut engine, &probe, scene)?;
            report(scene, &Estimate::new(scene.gpu, &scene.view, &first, &steady));
        }
    }
    Ok(())
}

/// Counts the work of a scene's first frame, which fills every cache, and of a steady frame after it.
fn measure(engine: &mut Engine, probe: &Probe, scene: &Scene) -> Result<[FrameWork; 2]> {
    let id = engine.add_view(Viewport::new(scene.view))?;
    let surface = scene.ground.database().surface();
    let mut draw = |step_m: f64| {
        let pose = &mut engine.viewport_mut(id).view.camera.pose;
        pose.position = surface.moved(pose.position, [step_m, 0.0, 0.0]);
        engine.draw_settled(0.0)?;
        engine.picture(id)?;
        engine.shortfall(id).map_or(Ok(()), Err)?;
        Ok(FrameWork { shaders: probe.take_work(), passes: engine.pass_times(id).to_vec() })
    };
    let frames: [Result<FrameWork>; 2] = [draw(0.0), draw(STEP_M)];
    engine.remove_view(id)?;
    let [first, steady] = frames;
    Ok([first?, steady?])
}
