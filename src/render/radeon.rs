//! Compiles every pipeline with a real GPU's compiler: that of Mesa's null Radeon, which needs no card.

use std::ffi::CStr;
use std::process::Command;

use crate::render::frame::pass_instance::PassInstance;
use crate::render::frame::pipeline_key::{PipelineKey, Switches};
use crate::render::{Gpu, RendererOptions, Shading, Shared};
use crate::terrain::Ground;
use crate::vulkan::{Device, Instance, Pipelines, ShaderSources};

const UNLIT_PASSES: [&CStr; 10] =
    [c"terrain", c"models", c"glass", c"surveys", c"meshes", c"mesh glass", c"enlarge", c"overlay", c"video", c"range"];
const FAMILY: &str = "RADV_FORCE_FAMILY";

/// The driver reads its environment and reports on standard error, so a test does its `work` in a second process.
/// Returns the report, or `None` in that process.
fn report_of(test: &str, debug: &str, work: fn()) -> Option<String> {
    if std::env::var_os(FAMILY).is_some() {
        work();
        return None;
    }
    let output = Command::new(std::env::current_exe().unwrap())
        .args([test, "--nocapture"])
        .envs([(FAMILY, "navi21"), ("RADV_DEBUG", debug)])
        .output()
        .unwrap();
    let report = String::from_utf8_lossy(&output.stderr).into_owned();
    assert!(output.status.success(), "{report}");
    Some(report)
}

#[test]
fn no_pipeline_spills_registers_on_a_radeon() {
    use Shading::*;
    let compile_all = || compile(&[Lit, Photo, Checker, Wireframe, Blocks, Mask].map(richest_key));
    let Some(report) = report_of("no_pipeline_spills", "shaderstats,nocache", compile_all) else { return };
    let figures = |name: &str| -> Vec<u32> {
        report.lines().filter_map(|line| line.strip_prefix(name)?.trim().parse().ok()).collect()
    };
    let spills = figures("Spilled VGPRs:");
    let scratch = figures("Scratch size:");
    println!(
        "{} shaders; vector registers {:?}; scalar spills {:?}",
        spills.len(),
        figures("VGPRs:"),
        figures("Spilled SGPRs:")
    );
    assert!(spills.len() > 20, "{report}");
    assert!(spills.iter().chain(&scratch).chain(&figures("Spilled SGPRs:")).all(|&count| count == 0));
}

/// The null device cannot make semaphores, so the passes are made on the software one, and only compiled on it.
fn compile(keys: &[PipelineKey]) {
    let folder = tempfile::tempdir().unwrap();
    let map = crate::Heightmap::from_fn([9, 9], |_, _| 0.0);
    let ground = Ground::new(&map.write(folder.path().join("t.rdg")).unwrap());
    let options = RendererOptions { device: Some("llvmpipe".into()), texture_pages: Some(4), ..Default::default() };
    let mut shared = Shared::new(Gpu::new(&options, None).unwrap(), &ground, &options).unwrap();
    let passes = PassInstance::all(&mut shared).unwrap();

    let device = Device::new(Instance::new(None, None).unwrap(), None, None).unwrap();
    assert!(device.adapter.name.contains("RADV"), "a discrete GPU is preferred to {}", device.adapter.name);
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("shaders");
    let mut pipelines = Pipelines::new(&device, ShaderSources::new(Some(&folder)).unwrap()).unwrap();
    for instance in &passes {
        let keys = keys.iter().filter(|key| key.is_lit() || UNLIT_PASSES.contains(&instance.name));
        for desc in keys.flat_map(|key| instance.pipeline_descs(key)) {
            pipelines.get(instance.pass.interface(), desc).unwrap();
            pipelines.collect(true).unwrap();
        }
    }
}

fn richest_key(shading: Shading) -> PipelineKey {
    let unlit = Switches {
        is_curved: true,
        wraps: true,
        has_imagery: true,
        has_craters: true,
        sampler_is_anisotropic: true,
        ..Switches::default()
    };
    let lit = Switches { is_software: false, ..Switches::ALL_ON };
    PipelineKey {
        shading,
        samples: if shading == Shading::Lit { 4 } else { 1 },
        clamps_depth: shading == Shading::Lit,
        switches: if shading == Shading::Lit { lit } else { unlit },
        enabled_passes: u64::MAX,
        is_read_as: [true; _],
        is_scaled: true,
        may_batch: true,
    }
}
