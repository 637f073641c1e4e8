//! Compiles every pipeline with a real GPU's compiler: that of Mesa's null Radeon, which needs no card.

use std::process::Command;

use super::{Frame, Overlay, Renderer, RendererOptions, Shading, View};
use crate::scene::{Models, Sensor};
use crate::vulkan::{Device, Instance, Layout, PipelineDesc, Pipelines, Shaders};
use crate::{Camera, Ground, Heightmap, Lens, Look, Pose, Position};

const FAMILY: &str = "RADV_FORCE_FAMILY";

/// The driver reads its environment and reports on standard error, so the work is done in a second process.
#[test]
fn no_pipeline_spills_registers_on_a_radeon() {
    if std::env::var_os(FAMILY).is_some() {
        return compile_all();
    }
    let output = Command::new(std::env::current_exe().unwrap())
        .args(["no_pipeline_spills_registers_on_a_radeon", "--nocapture"])
        .envs([(FAMILY, "navi21"), ("RADV_DEBUG", "shaderstats,nocache")])
        .output()
        .unwrap();
    let report = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{report}");
    let figures = |name: &str| -> Vec<u32> {
        report.lines().filter_map(|line| line.strip_prefix(name)?.trim().parse().ok()).collect()
    };
    let (spills, scratch) = (figures("Spilled VGPRs:"), figures("Scratch size:"));
    println!(
        "{} shaders; vector registers {:?}; scalar spills {:?}",
        spills.len(),
        figures("VGPRs:"),
        figures("Spilled SGPRs:")
    );
    assert!(spills.len() > 20, "{report}");
    assert!(spills.iter().chain(&scratch).chain(&figures("Spilled SGPRs:")).all(|&count| count == 0));
}

/// The null device cannot make semaphores, so the software one runs the frames that ask for the pipelines.
fn compile_all() {
    let folder = tempfile::tempdir().unwrap();
    let map = Heightmap::from_fn([65, 65], |x, y| (x * y) as f32 / 9.0).imagery([1024, 1024], |_, _| [90; 3]);
    let ground = Ground::new(&map.write(folder.path().join("t.rdg")).unwrap());
    let options = RendererOptions { device: Some("llvmpipe".into()), texture_pages: Some(4), ..Default::default() };
    let mut renderer = Renderer::new(&ground, &options).unwrap();
    renderer.load_models(&Models::builtin()).unwrap();
    let (mut overlay, mut mesh) = (Overlay::default(), egui::Mesh::default());
    let area = egui::Rect::from_min_size(egui::Pos2::ZERO, egui::Vec2::splat(9.0));
    mesh.add_colored_rect(area, egui::Color32::WHITE);
    overlay.set_shapes(
        vec![egui::ClippedPrimitive { clip_rect: area, primitive: egui::epaint::Primitive::Mesh(mesh) }],
        area.size(),
    );
    let pose = Pose { position: Position::flat(32.0, 32.0, 700.0), look: Look::new(0.0, -90.0, 0.0) };
    for shading in <Shading as clap::ValueEnum>::value_variants() {
        // The narrow lens wants more pages than fit.
        for (fov_deg, sensor) in [(90.0, Sensor::Off), (6.0, Sensor::Off), (90.0, Sensor::WhiteHot)] {
            let mut view =
                View { shading: *shading, ..View::new(Camera { pose, lens: Lens::new([640, 640], fov_deg) }) };
            (view.environment.sensor, view.effects.samples, view.effects.sea) = (sensor, Some(4), Some(true));
            renderer
                .draw(&Frame { overlay: Some(&overlay), submit: false, read_back: false, ..Frame::still(&view) })
                .unwrap();
        }
    }

    let device = Device::new(Instance::new(None, None).unwrap(), None, None).unwrap();
    assert!(device.adapter.name.contains("RADV"), "a discrete GPU is preferred to {}", device.adapter.name);
    let (mut pipelines, mut layouts) = (Pipelines::new(&device, Shaders::new(None).unwrap()).unwrap(), Vec::new());
    for (desc, bindings) in renderer.pipelines_made() {
        let mut desc: PipelineDesc = *desc;
        if desc.fragment == Some("terrain.frag") {
            desc.constants[2] = device.adapter.filters_anisotropically().into();
        }
        layouts.push(Layout::new(&device, "frame", bindings, 1).unwrap());
        eprintln!("pipeline {} {:?}", desc.name, desc.constants);
        pipelines.get(layouts.last().unwrap(), &desc).unwrap();
    }
}
