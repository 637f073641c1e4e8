//! Compiles every pipeline with a real GPU's compiler: that of Mesa's null Radeon, which needs no card.

use std::ffi::CStr;
use std::process::Command;

use super::pass::pipeline_descs;
use super::style::Style;
use super::{Gpu, RendererOptions, Shading, Shared, passes};
use crate::terrain::Ground;
use crate::vulkan::{Device, Instance, Pipelines, ShaderSources};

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

/// It counts every branch, so it is no less than any one pixel takes: with imagery or none, near the ground or far.
/// Each loop is counted twice, which is two page levels and two shadow levels.
#[test]
fn the_lit_ground_takes_at_most_1500_vector_instructions_on_a_radeon() {
    let compile_ground = || {
        let richest = richest_style(Shading::Lit);
        let bare = Style {
            has_craters: false,
            has_tiles: false,
            has_land: false,
            landing_light: false,
            has_wetness: false,
            wraps: false,
            ..richest
        };
        let style = Style { sea: false, entity_shadows: false, may_batch: false, clouds: false, fog: false, ..bare };
        compile(&[style], |name| name == c"terrain");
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
    let compile_all = || compile(&[Lit, Photo, Checker, Wireframe, Blocks, Mask].map(richest_style), |_| true);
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
fn compile(styles: &[Style], is_wanted: fn(&CStr) -> bool) {
    let folder = tempfile::tempdir().unwrap();
    let map = crate::Heightmap::from_fn([9, 9], |_, _| 0.0);
    let ground = Ground::new(&map.write(folder.path().join("t.rdg")).unwrap());
    let options = RendererOptions { device: Some("llvmpipe".into()), texture_pages: Some(4), ..Default::default() };
    let shared = Shared::new(Gpu::new(&options, None).unwrap(), &ground, &options).unwrap();
    let passes = passes::in_order(&shared).unwrap();

    let device = Device::new(Instance::new(None, None).unwrap(), None, None).unwrap();
    assert!(device.adapter.name.contains("RADV"), "a discrete GPU is preferred to {}", device.adapter.name);
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("shaders");
    let mut pipelines = Pipelines::new(&device, ShaderSources::new(Some(&folder)).unwrap()).unwrap();
    for (_, pass) in passes.iter().filter(|(name, _)| is_wanted(name)) {
        for desc in styles.iter().flat_map(|style| pipeline_descs(&**pass, style)) {
            pipelines.get(pass.interface(), desc).unwrap();
            pipelines.collect(true).unwrap();
        }
    }
}

fn richest_style(shading: Shading) -> Style {
    let is_lit = shading == Shading::Lit;
    Style {
        shading,
        samples: if is_lit { 4 } else { 1 },
        haze: is_lit,
        shadows: is_lit,
        entity_shadows: is_lit,
        ground_detail: is_lit,
        sea: is_lit,
        has_wetness: is_lit,
        is_curved: true,
        wraps: true,
        apron: is_lit,
        clouds: is_lit,
        fog: is_lit,
        precipitation: is_lit,
        landing_light: is_lit,
        has_imagery: true,
        has_tiles: is_lit,
        has_land: is_lit,
        buildings: is_lit,
        trees: is_lit,
        marks_nan: false,
        is_software: false,
        has_models: true,
        has_glass: true,
        is_read_as: [true; _],
        has_overlay: true,
        has_craters: true,
        is_scaled: true,
        may_batch: true,
        sampler_is_anisotropic: true,
    }
}
