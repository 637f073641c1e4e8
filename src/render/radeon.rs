//! Compiles every pipeline with a real GPU's compiler: that of Mesa's null Radeon, which needs no card.

use std::ffi::CStr;
use std::process::Command;

use crate::render::frame::pass_instance::PassInstance;
use crate::render::frame::pipeline_key::{PipelineKey, Switches};
use crate::render::{Gpu, RendererOptions, Shading, Shared};
use crate::terrain::Ground;
use crate::vulkan::{Device, Instance, Pipelines, ShaderSources};

const UNLIT_PASSES: [&CStr; 7] = [c"terrain", c"models", c"glass", c"enlarge", c"overlay", c"video", c"range"];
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

/// The count takes in every branch, so it is no less than any one pixel runs: with imagery or none, near or far.
/// Each loop is counted twice, which is two page levels and two shadow levels.
#[test]
fn the_lit_ground_takes_at_most_1500_vector_instructions_on_a_radeon() {
    let compile_ground = || {
        let mut key = richest_key(Shading::Lit);
        key.may_batch = false;
        key.switches = Switches {
            has_craters: false,
            has_tiles: false,
            has_land: false,
            landing_light: false,
            has_wetness: false,
            wraps: false,
            sea: false,
            entity_shadows: false,
            clouds: false,
            fog: false,
            ..key.switches
        };
        compile(&[key], |name| name == c"terrain");
    };
    let Some(report) = report_of("the_lit_ground_takes", "shaders,nocache", compile_ground) else { return };
    let mut listings = report.split("disasm:").skip(1).map(|rest| rest.split("s_endpgm").next().unwrap());
    let fragment: Vec<&str> = listings.find(|listing| listing.contains("v_interp")).unwrap().lines().collect();
    let mut trips = vec![1; fragment.len()];
    for (end, line) in fragment.iter().enumerate().filter(|(_, line)| line.contains("branch")) {
        let label = format!("{}:", line.split_whitespace().nth(1).unwrap());
        if let Some(start) = fragment[..end].iter().position(|line| *line == label) {
            trips[start..end].iter_mut().for_each(|trips| *trips *= 2);
        }
    }
    let vector = || fragment.iter().zip(&trips).filter(|(line, _)| line.trim_start().starts_with("v_"));
    let count: usize = vector().map(|(_, trips)| trips).sum();
    println!("{count} vector instructions a pixel, or {} straight through", vector().count());
    assert!(count > vector().count() && (500..=1500).contains(&count), "{count}");
}

#[test]
fn no_pipeline_spills_registers_on_a_radeon() {
    use Shading::*;
    let compile_all = || compile(&[Lit, Photo, Checker, Wireframe, Blocks, Mask].map(richest_key), |_| true);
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
fn compile(keys: &[PipelineKey], is_wanted: fn(&CStr) -> bool) {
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
    for instance in passes.iter().filter(|instance| is_wanted(instance.name)) {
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
        switches: if shading == Shading::Lit { lit } else { unlit },
        enabled_passes: u64::MAX,
        is_read_as: [true; _],
        is_scaled: true,
        may_batch: true,
    }
}
