//! `ridgeline selftest`: its report, and that each of its checks catches a shader that is broken on purpose.

use std::path::Path;
use std::sync::Mutex;

use serde_json::Value;

use crate::support::{command, fail, source};

/// Returns the exit status and the report.
fn selftest(folder: &Path, options: &str) -> (i32, Value) {
    // The first run makes the demo's terrain, which the others then find.
    static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());
    let _turn = ONE_AT_A_TIME.lock();
    let output = command(folder, &format!("selftest --json --size 320x180 --frames 2 {options}")).output().unwrap();
    let report = serde_json::from_slice(&output.stdout);
    (output.status.code().unwrap(), report.unwrap_or_else(|_| panic!("{}", String::from_utf8_lossy(&output.stderr))))
}

/// Runs a scene with a statement added at the end of a shader's `main`, and returns the checks that fail.
fn checks_failed_with(scene: &str, shader: &str, statement: &str) -> Vec<String> {
    let folder = tempfile::tempdir().unwrap();
    let text = std::fs::read_to_string(source("shaders").join(shader)).unwrap();
    let broken =
        format!("{}\nvoid main() {{ sound_main(); {statement} }}\n", text.replace("void main()", "void sound_main()"));
    std::fs::write(folder.path().join(Path::new(shader).file_name().unwrap()), broken).unwrap();
    let (status, report) = selftest(folder.path(), &format!("--scene {scene} --shaders ."));
    assert_eq!((status, &report["passed"], &report["error"]), (1, &false.into(), &Value::Null), "{report:#}");
    let checks = report["scenes"][0]["checks"].as_array().unwrap().iter();
    checks.filter(|check| check["passed"] == false).map(|check| check["name"].as_str().unwrap().into()).collect()
}

#[test]
fn a_sound_but_slow_machine_passes_and_leaves_its_pictures_and_report() {
    let folder = tempfile::tempdir().unwrap();
    let (status, report) = selftest(folder.path(), "--scene mountains entities --validate -o out");
    assert_eq!((status, &report["passed"]), (0, &true.into()), "{report:#}");
    let device = report["device"].as_str().unwrap();
    for (scene, name) in report["scenes"].as_array().unwrap().iter().zip(["mountains", "entities"]) {
        assert_eq!(
            (&scene["name"], &scene["size"], &scene["frames"]),
            (&name.into(), &vec![320, 180].into(), &2.into())
        );
        let [cpu_ms, cpu_p99_ms, gpu_ms, gpu_p99_ms] =
            ["cpu_ms", "cpu_p99_ms", "gpu_ms", "gpu_p99_ms"].map(|key| scene[key].as_f64().unwrap());
        assert!(0.0 < cpu_ms && cpu_ms <= cpu_p99_ms && 0.0 < gpu_ms && gpu_ms <= gpu_p99_ms, "{scene:#}");
        assert_eq!(scene["holds_60_hz"], cpu_p99_ms.max(gpu_p99_ms) <= 1000.0 / 60.0);
        let passes =
            Vec::from_iter(scene["passes"].as_array().unwrap().iter().map(|pass| pass["name"].as_str().unwrap()));
        assert!(passes.contains(&"terrain") && passes.contains(&"models") == (name == "entities"), "{passes:?}");
        assert_eq!(image::image_dimensions(folder.path().join(format!("out/{name}-320x180.png"))).unwrap(), (320, 180));
    }
    assert_eq!(report["scenes"].as_array().unwrap().len(), 2);
    let kept = |name: &str| std::fs::read_to_string(folder.path().join("out").join(name)).unwrap();
    assert_eq!(serde_json::from_str::<Value>(&kept("report.json")).unwrap(), report);
    assert!(kept("report.txt").contains(device) && kept("report.txt").ends_with("\npassed\n"));
}

#[test]
fn terrain_that_is_drawn_three_pixels_out_of_place_fails() {
    let failed =
        checks_failed_with("mountains", "terrain/terrain.vert", "gl_Position.y += gl_Position.w * 3.0 / 90.0;");
    assert!(failed.contains(&"ranges".into()), "{failed:?}");
}

#[test]
fn a_hole_of_one_pixel_fails() {
    let statement = "if (ivec2(gl_FragCoord.xy) == ivec2(101, 150)) discard;";
    assert_eq!(checks_failed_with("forest", "terrain/terrain.frag", statement), ["holes"]);
    // With buildings in view the terrain's depth is laid first, so only its colour has the hole.
    assert_eq!(checks_failed_with("mountains", "terrain/terrain.frag", statement), ["nan"]);
}

#[test]
fn a_nan_in_one_pixel_fails() {
    let statement = "if (ivec2(gl_FragCoord.xy) == ivec2(101, 150)) out_colour.g = uintBitsToFloat(0x7fc00000u);";
    assert_eq!(checks_failed_with("mountains", "terrain/terrain.frag", statement), ["nan"]);
}

#[test]
fn black_ground_fails() {
    assert_eq!(checks_failed_with("mountains", "terrain/terrain.frag", "out_colour.rgb *= 0.01;"), ["exposure"]);
}

#[test]
fn entities_that_are_not_drawn_fail() {
    let statement = "gl_Position = vec4(2, 2, 2, 1);";
    assert_eq!(checks_failed_with("entities", "models/model.vert", statement), ["entities"]);
}

#[test]
fn a_papi_that_is_white_below_the_glide_path_fails() {
    assert_eq!(
        checks_failed_with("night-approach", "scenery/light_point.frag", "out_colour.rgb = out_colour.rrr;"),
        ["papi"]
    );
}

#[test]
fn a_run_that_is_cut_short_still_leaves_a_report_with_the_cause() {
    let folder = tempfile::tempdir().unwrap();
    fail(folder.path(), "selftest --device no-such-card -o out", 2);
    let report = std::fs::read_to_string(folder.path().join("out/report.txt")).unwrap();
    assert!(report.contains("no device matches --device no-such-card") && report.ends_with("FAILED\n"), "{report}");
}
