//! The picture on a second driver, on the paths that only hardware takes, and within a Mac's limits.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::Command;

use disguised_driver::*;
use ridgeline::*;

use crate::hosts::models::write_model;
use crate::layout;
use crate::meshes::writer::Survey;
use crate::studio::{Validated, difference};
use crate::support::{command, output, run, skips_without, source, stats};

const SWIFTSHADER: &str = "/usr/lib/chromium/libvk_swiftshader.so";
const LAVAPIPE: &str = "libvulkan_lvp.so";

fn skips_without_swiftshader() -> bool {
    skips_without("Chromium's SwiftShader", Command::new("test").args(["-f", SWIFTSHADER]))
}

/// Gives a program one Vulkan driver alone, in a disguise if one is named.
fn use_driver(program: &mut Command, folder: &Path, real_library: &str, disguise: Option<&str>) {
    let disguised_library = std::env::current_exe().unwrap().with_file_name("libdisguised_driver.so");
    let library = if disguise.is_some() { &disguised_library } else { Path::new(real_library) };
    let manifest = serde_json::json!({
        "file_format_version": "1.0.0",
        "ICD": { "library_path": library, "api_version": "1.3.0" },
    });
    std::fs::write(folder.join("driver.json"), manifest.to_string()).unwrap();
    program.env("VK_ICD_FILENAMES", folder.join("driver.json")).env_remove("VK_DRIVER_FILES");
    program.env(REAL_DRIVER, real_library).env(DISGUISE, disguise.unwrap_or_default());
}

/// The starts of the names of the picture's main tests. All of them would take too long on SwiftShader.
const MAIN_TESTS: [&str; 10] = [
    "airports::lights::the_papi_shows",
    "geometry::a_cliff_across_a_block_edge",
    "geometry::half_a_metre_above_the_ground",
    "paging::a_fine_photo",
    "paging::a_gradient_has_no_seam",
    "paging::ground_at_a_low_angle",
    "picture::a_black_cliff",
    "picture::a_coast_gets_a_sea",
    "picture::a_thin_walls_shadow",
    "picture::the_sun_is_drawn",
];

/// Runs [`MAIN_TESTS`] again on SwiftShader, and returns their standard error.
fn rerun_on_swiftshader(disguise: Option<&str>) -> String {
    let folder = tempfile::tempdir().unwrap();
    let mut suite = Command::new(std::env::current_exe().unwrap());
    use_driver(&mut suite, folder.path(), SWIFTSHADER, disguise);
    let output = suite.args(MAIN_TESTS).output().unwrap();
    let [results, log] = [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    assert!(output.status.success(), "{}{log}", results.replace("test result", "result"));
    assert!(MAIN_TESTS.iter().all(|name| results.contains(&format!("test {name}"))), "{results}");
    log
}

#[test]
fn the_main_tests_of_the_picture_pass_on_swiftshader() {
    if !skips_without_swiftshader() {
        rerun_on_swiftshader(None);
    }
}

/// Lavapipe would not do, since its anisotropic filter ignores a shader's own gradients.
#[test]
fn they_also_pass_with_four_samples_anisotropy_and_a_copy_engine() {
    if !skips_without_swiftshader() {
        let log = rerun_on_swiftshader(Some(DISCRETE_GPU));
        for line in [USED_FOUR_SAMPLES, USED_ANISOTROPY, USED_COPY_ENGINE] {
            assert!(log.contains(line), "`{line}` is missing from: {log}");
        }
    }
}

#[test]
fn a_live_flight_streams_its_pages_through_a_copy_engine_with_no_validation_message() {
    if skips_without_swiftshader() {
        return;
    }
    let folder = tempfile::tempdir().unwrap();
    run(folder.path(), "generate --posts 257 --features -o island.rdg");
    let route = "time,lat,lon,alt,heading,pitch,roll\n0,43.98,-28,1600,0,-35,0\n4,44.01,-28,1400,90,-35,0\n";
    std::fs::write(folder.path().join("route.csv"), route).unwrap();
    let line = "fly island.rdg --headless --route route.csv --loop --frames 30 --size 160x90 --shading photo \
                --texel-threshold 0.1 --uploads-per-frame 2 --validate --stats stats.jsonl";
    let mut flight = command(folder.path(), line);
    use_driver(&mut flight, folder.path(), SWIFTSHADER, Some(DISCRETE_GPU));
    let output = flight.output().unwrap();
    let log = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success() && log.contains(USED_COPY_ENGINE), "{log}");
    let frames = stats(&folder.path().join("stats.jsonl"));
    assert!(frames.iter().filter(|frame| frame["pages_uploaded"] != 0).count() > 3);
}

/// Names the island that [`the_richest_picture_fits_moltenvks_limits_with_no_validation_message`] has made, in the
/// second process in which that test draws it.
const ISLAND: &str = "RIDGELINE_TEST_ISLAND";

/// Draws a view that runs every pass, and reads it back in every format. Returns its picture and its statistics.
fn draw_richest(island: &Path) -> (Picture, FrameStats) {
    let database = Database::open(island).unwrap();
    let runway = database.runways().unwrap().remove(0);
    let mut meshes = MeshOptions::default();
    meshes.placed.push(island.with_file_name("site.toml"));
    meshes.tilesets.push(TilesetOptions::new(island.with_file_name("tileset.json")));
    let ground = Ground::new(&database).with_meshes(&meshes).unwrap();
    ground.dig(Crater::new(runway.threshold, 15.0, 3.0)).unwrap();
    let mut options = EngineOptions::default();
    options.renderer.baked_pages = Some(16);
    let mut engine = Validated::new(&ground, options);

    let mut view = View::new(Camera { pose: runway.approach(400.0), lens: Lens::new([256, 144], 40.0) });
    view.environment.time = Some(1_755_292_700.0);
    view.weather.clouds[0] = Some(CloudLayer::new(4.0, 600.0, 1200.0));
    view.weather.fog = Some(Fog::new(8000.0, 100.0));
    view.weather.rain = 0.5;
    view.effects.landing_light = Some(true);
    view.effects.lights = Some(true);
    view.effects.samples = Some(4);
    view.render_scale = 0.9;
    let mut viewport = Viewport::new(view);
    let overlay = viewport.overlay.insert(Overlay::default());
    let corner = |position| OverlayVertex { position, texel: [0.0; 2], colour: [255; 4] };
    overlay.vertices = [[0.0, 0.0], [0.1, 0.0], [0.0, 0.1]].map(corner).into();
    overlay.indices = vec![0, 1, 2];
    let view_id = engine.add_view(viewport).unwrap();

    let glass = engine.load_model(island.with_file_name("model.gltf")).unwrap();
    engine.add_entity(glass, runway.approach(390.0)).unwrap();
    let airliner = engine.builtin_model("airliner").unwrap();
    let entity = engine.add_entity(airliner, runway.approach(300.0)).unwrap();
    engine.set_effect(entity, Effect::Fire, true).unwrap();
    let formats = [FrameFormat::Rgba, FrameFormat::Nv12, FrameFormat::Range];
    let _readers = formats.map(|format| engine.read_frames(view_id, format).unwrap());
    let mut passes = BTreeSet::new();
    // Some passes run only in the first frame, and the fire needs time to grow.
    let [_, picture] = [0.0, 2.0].map(|time_s| {
        engine.draw_settled(time_s).unwrap();
        let picture = engine.picture(view_id).unwrap();
        passes.extend(engine.pass_times(view_id).iter().map(|pass| pass.name));
        picture
    });
    // Others need a wall close by, or a rough sea.
    let town = island::landmarks(&database).unwrap().town;
    let shore = database.extent()[0];
    let sea = Position::geodetic(shore.north + 0.002, shore.east + 0.002, 10.0);
    for (position, wind_m_per_s) in [(town.at_height(ground.height(town).unwrap().height_m + 40.0), 0.0), (sea, 12.0)] {
        view.weather.wind = Wind::new(200.0, wind_m_per_s);
        view.camera.pose = Pose { position, look: Look::new(45.0, -20.0, 0.0) };
        engine.viewport_mut(view_id).view = view;
        engine.draw_settled(2.0).unwrap();
        engine.picture(view_id).unwrap();
        passes.extend(engine.pass_times(view_id).iter().map(|pass| pass.name));
    }
    // These only fill buffers for other passes, and so have no time of their own.
    passes.extend(["local lights", "sea state"]);

    let code = String::from_iter(layout::files(&source("src/render")).iter().map(|file| layout::code(file)));
    let registered = code.split("registry.add(").skip(1).map(|rest| rest.split('"').nth(1).unwrap());
    let all = BTreeSet::from_iter(registered);
    assert!(all.len() >= 20 && all.is_subset(&passes), "{:?} did not run", &all - &passes);
    (picture, engine.stats(view_id))
}

/// A process chooses its driver once, so the test draws in a second one, and compares that picture with its own.
#[test]
fn the_richest_picture_fits_moltenvks_limits_with_no_validation_message() {
    if let Some(island) = std::env::var_os(ISLAND).map(PathBuf::from) {
        let (picture, stats) = draw_richest(&island);
        assert_eq!(stats.fragments, None, "MoltenVK has no pipeline statistics");
        return picture.save(island.with_extension("png")).unwrap();
    }
    let folder = tempfile::tempdir().unwrap();
    let island = folder.path().join("island.rdg");
    run(folder.path(), "generate --posts 257 --features -o island.rdg");
    let mut model = write_model(folder.path());
    model["materials"][0]["alphaMode"] = "BLEND".into();
    std::fs::write(folder.path().join("model.gltf"), model.to_string()).unwrap();
    let database = Database::open(&island).unwrap();
    let threshold = database.runways().unwrap()[0].threshold;
    let site = format!("[[object]]\nfile = 'model.gltf'\nat = [{}, {}]\nscale = 3", threshold.north, threshold.east);
    std::fs::write(folder.path().join("site.toml"), site).unwrap();
    let survey = Survey { levels: 1, width_m: 60.0, cells: 4, texels: 16 };
    survey.write(folder.path(), threshold.at_height(threshold.height_m + database.geoid_m(threshold)));
    let mut suite = Command::new(std::env::current_exe().unwrap());
    use_driver(&mut suite, folder.path(), LAVAPIPE, Some(MOLTEN_VK));
    output(suite.args(["the_richest_picture_fits", "--nocapture"]).env(ISLAND, &island));
    let on_a_mac = image::open(island.with_extension("png")).unwrap().into_rgb8();
    let difference = difference(&draw_richest(&island).0.pixels, on_a_mac.as_chunks().0);
    assert!(difference < 1.0, "{difference}");
}
