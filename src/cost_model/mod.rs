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
    let print = |scene: &Scene, [first, steady]: &[FrameWork; 2]| {
        println!("\n{}: {}", scene.name, Estimate::new(scene.gpu, &scene.view, first, steady));
    };
    match scenes::from_arguments(&arguments).and_then(|scenes| measure_each(&scenes, print)) {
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

fn measure_each(scenes: &[Scene], mut report: impl FnMut(&Scene, &[FrameWork; 2])) -> Result<()> {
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
            report(scene, &measure(&mut engine, &probe, scene)?);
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

#[cfg(test)]
mod tests {
    use super::*;

    /// The model takes minutes at 4K, so this guards what a pixel and a vertex cost, in a small picture.
    #[test]
    fn the_default_style_keeps_to_its_instructions_and_a_steady_frame_draws_no_cached_map() {
        if !is_measuring_process() {
            return assert!(measure_in_a_new_process(&["the_default_style_keeps".into(), "--nocapture".into()]));
        }
        let folder = tempfile::tempdir().unwrap();
        let mut options = crate::GenerateOptions::new(folder.path().join("island.rdg"));
        options.posts = 513;
        options.features = true;
        let database = crate::generate(&options, |_| ()).unwrap();
        let end = database.runways().unwrap().remove(0);
        let approach = format!("{}/{},1500", end.airport, end.name);
        let line = format!("--gpu 3060 --size 960x540 --cloud 5,900,1700 --landing-light off --approach {approach}");
        let arguments = line.split(' ').map(String::from).chain([options.output.display().to_string()]);

        let check = |scene: &Scene, [first, steady]: &[FrameWork; 2]| {
            println!("{}", Estimate::new(scene.gpu, &scene.view, first, steady));
            let work =
                |frame: &FrameWork, file: &str| frame.shaders.iter().find(|it| it.file == file).map(|it| it.work);
            for (file, most) in [("terrain.frag", 1400.0), ("tree.vert", 800.0), ("tone_map.frag", 100.0)] {
                let work = work(steady, file).expect(file);
                let each = work.instructions / work.invocations;
                assert!((0.4 * most..most).contains(&each), "{file} takes {each} instructions");
            }
            let pixels = work(steady, "tone_map.frag").unwrap().invocations;
            assert!((pixels / (960.0 * 540.0) - 1.0).abs() < 0.05, "{pixels} pixels were counted");
            for file in ["tree_shadow.vert", "horizon.comp"] {
                assert!(work(first, file).is_some() && work(steady, file).is_none(), "{file}");
            }
        };
        measure_each(&scenes::from_arguments(&Vec::from_iter(arguments)).unwrap(), check).unwrap();
    }
}
