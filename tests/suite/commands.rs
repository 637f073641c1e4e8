//! `render`, `fly` and `bench`, through the real binary.

use std::io::Write;
use std::process::Stdio;
use std::time::{Duration, Instant};

use ridgeline::{Heightmap, Position};

use crate::studio::rough;
use crate::support::{command, fail, run, stats};

/// A folder with `t.rdg` and a one-second `route.csv`.
fn flight_folder() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    let map = Heightmap::from_fn([300, 260], rough)
        .flat([10.0; 2])
        .imagery([1024, 1024], |x, y| [x as u8, y as u8, (x ^ y) as u8]);
    map.write(folder.path().join("t.rdg")).unwrap();
    std::fs::write(
        folder.path().join("route.csv"),
        "time,x,y,z,heading,pitch\n0,200,200,300,45,-15\n1,2400,2000,250,200,-10\n",
    )
    .unwrap();
    folder
}

#[test]
fn render_writes_the_picture_the_mesh_and_the_statistics() {
    let folder = flight_folder();
    run(
        folder.path(),
        "render t.rdg -o a.png --mesh a.obj --stats a.json --size 160x90 --eye -50,-20,400 --look 45,-12 --validate",
    );
    let [frame] = &stats(&folder.path().join("a.json"))[..] else { panic!("one line") };
    let faces = std::fs::read_to_string(folder.path().join("a.obj"))
        .unwrap()
        .lines()
        .filter(|line| line.starts_with("f "))
        .count();
    assert!(faces > 500 && frame["triangles"] == faces && frame["settled"] == true && frame["gpu_ms"].is_f64());
    assert_eq!(
        (&frame["eye"], &frame["look"]),
        (&serde_json::json!([-50.0, -20.0, 400.0]), &serde_json::json!([45.0, -12.0, 0.0]))
    );
    for key in "frame time tolerance blocks vertex_tests pages_needed pages_uploaded lod_ms cpu_ms entities".split(' ')
    {
        assert!(frame[key].is_number(), "{key}");
    }
    let mut pictures = std::collections::HashSet::new();
    for shading in ["photo", "Checker", "WIREFRAME", "blocks", "mask"] {
        run(folder.path(), &format!("render t.rdg -o a.png --size 160x90 --validate --shading {shading}"));
        assert!(pictures.insert(std::fs::read(folder.path().join("a.png")).unwrap()), "{shading} looks like another");
    }
}

#[test]
fn the_default_view_of_a_continent_works_through_any_lens() {
    let folder = tempfile::tempdir().unwrap();
    Heightmap::from_fn([33, 33], |_, _| 0.0).flat([1e5; 2]).write(folder.path().join("t.rdg")).unwrap();
    for fov in [0.01, 179.0] {
        run(folder.path(), &format!("render t.rdg -o a.png --stats a.json --size 32x32 --fov {fov}"));
        assert!(stats(&folder.path().join("a.json"))[0]["triangles"].as_u64() > Some(0), "{fov}");
    }
}

#[test]
fn the_same_route_recorded_twice_gives_the_same_pictures() {
    let folder = flight_folder();
    for name in ["one", "two"] {
        run(
            folder.path(),
            &format!(
                "fly t.rdg --headless --settle --route route.csv --size 96x54 --record {name} --stats {name}.json"
            ),
        );
    }
    let frames = stats(&folder.path().join("one.json"));
    assert_eq!((frames.len(), &frames[0]["eye"][0], &frames[60]["eye"][0]), (61, &200.0.into(), &2400.0.into()));
    for frame in 0..61 {
        let [one, two] =
            ["one", "two"].map(|name| std::fs::read(folder.path().join(format!("{name}/{frame:06}.png"))).unwrap());
        assert!(one == two, "frame {frame}");
    }
}

#[test]
fn a_live_flight_starts_coarse_keeps_its_upload_cap_and_is_silent_under_validation() {
    let folder = flight_folder();
    let options = "--frames 300 --size 64x36 --shading photo --texel-threshold 0.1 --uploads-per-frame 2 --texture-pages 20 --geometry-memory 3";
    run(folder.path(), &format!("fly t.rdg --headless --route route.csv --loop --validate --stats s.json {options}"));
    let frames = stats(&folder.path().join("s.json"));
    assert_eq!((frames.len(), &frames[0]["blocks"], &frames[0]["settled"]), (300, &1.into(), &false.into()));
    let unbatched = frames.iter().filter(|frame| frame["batches"] == 1);
    assert!(matches!(unbatched.filter_map(|frame| frame["pages_uploaded"].as_u64()).max(), Some(1..=2)));
    assert!(frames.iter().any(|frame| frame["blocks"].as_u64() > Some(4) && frame["pages_needed"].as_u64() > Some(8)));
}

#[test]
fn bench_sums_up_each_pass() {
    let folder = flight_folder();
    let summary = |options: &str| {
        String::from_utf8(
            run(folder.path(), &format!("bench t.rdg --route route.csv --frames 5 --size 96x54 {options}")).stdout,
        )
        .unwrap()
    };
    let drawn = summary("");
    let undrawn = summary("--no-draw --validate");
    for words in ["5 frames", "median", "99%", "worst", "block pass", "vertex pass", "missed at 60 Hz"] {
        assert!(drawn.contains(words) && undrawn.contains(words), "{words}");
    }
    for row in ["GPU terrain, ms", "GPU copy out, ms", "terrain, fragments", "all fragments"] {
        assert!(drawn.contains(row) && !undrawn.contains(row), "{row}");
    }
}

#[test]
fn each_failure_is_one_line_with_its_remedy_and_harms_no_input() {
    let folder = flight_folder();
    let database = std::fs::read(folder.path().join("t.rdg")).unwrap();
    std::fs::hard_link(folder.path().join("t.rdg"), folder.path().join("link.rdg")).unwrap();
    std::fs::write(folder.path().join("astray.csv"), "time,x,y,agl\n0,-900,0,50\n9,0,-900,50").unwrap();
    for (line, status, words) in [
        ("render none.rdg -o a.png", 1, "ridgeline import"),
        ("render route.csv -o a.png", 1, "not a Ridgeline database"),
        ("render t.rdg -o t.rdg", 2, "would replace"),
        ("render t.rdg -o link.rdg", 2, "would replace"),
        ("render t.rdg -o new.png --mesh ./new.png", 2, "would replace"),
        ("render t.rdg -o .", 2, "is a folder"),
        ("render t.rdg -o a.png --eye 0,0,1e30", 2, "must be within"),
        ("bench t.rdg --route astray.csv", 1, "astray.csv: it never passes over the ground"),
        ("render t.rdg -o no/a.png", 1, "no folder"),
        ("fly t.rdg --headless --route route.csv --stats ./route.csv", 2, "would replace"),
        ("render t.rdg -o a.png --device nonesuch", 2, "ridgeline devices"),
        ("render t.rdg -o a.png --texture-pages 1", 2, "at least 4"),
        ("render t.rdg -o a.png --geometry-memory 1", 2, "--geometry-memory"),
    ] {
        let message = fail(folder.path(), line, status);
        assert!(message.contains(words) && message.lines().count() == 1, "{line}: {message}");
    }
    for option in ["--fov 180", "--tolerance -1", "--size 0x5", "--eye 1,2", "--look nan,0"] {
        assert!(
            fail(folder.path(), &format!("render t.rdg -o a.png {option}"), 2)
                .contains(option.split(' ').next().unwrap())
        );
    }
    let without_driver = command(folder.path(), "render t.rdg -o a.png").env("VK_ICD_FILENAMES", "none.json").output();
    let without_display =
        command(folder.path(), "fly t.rdg").env_remove("DISPLAY").env_remove("WAYLAND_DISPLAY").output();
    for (output, words) in [(without_driver.unwrap(), "no Vulkan driver"), (without_display.unwrap(), "--headless")] {
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(1) && message.contains(words) && message.lines().count() == 1,
            "{message}"
        );
    }
    assert!(std::fs::read(folder.path().join("t.rdg")).unwrap() == database);
}

#[test]
fn a_route_above_the_ground_keeps_the_edges_height_beyond_it() {
    let folder = tempfile::tempdir().unwrap();
    Heightmap::from_fn([65, 65], |x, _| x as f32).flat([10.0; 2]).write(folder.path().join("t.rdg")).unwrap();
    std::fs::write(folder.path().join("route.csv"), "time,x,y,agl\n0,-200,100,50\n0.1,1000,100,50").unwrap();
    run(folder.path(), "fly t.rdg --headless --settle --route route.csv --size 16x16 --shading mask --stats s.json");
    let frames = stats(&folder.path().join("s.json"));
    let heights_m = Vec::from_iter(frames.iter().map(|frame| frame["eye"][2].as_f64().unwrap().round()));
    assert_eq!(heights_m, [50.0, 50.0, 70.0, 90.0, 110.0, 114.0, 114.0]);
}

#[test]
fn a_route_settings_or_a_catalogue_may_come_through_a_pipe() {
    let folder = tempfile::tempdir().unwrap();
    let map = Heightmap::from_fn([33, 33], |_, _| 0.0).geodetic(Position::geodetic(0.0, 0.0, 0.0), [0.01; 2]);
    map.write(folder.path().join("t.rdg")).unwrap();
    for (option, text, fault) in [
        ("--route", "time,lat,lon,alt\n0,0,0,tall", "tall"),
        ("--config", "tolerence = 2", "tolerance"),
        ("--models", "[[model]]\nbuiltin = 'person'", "give the types"),
    ] {
        let line =
            format!("fly t.rdg --headless --frames 1 --size 8x8 --stats a.json --dis 127.0.0.1:0 {option} /dev/stdin");
        let mut child = command(folder.path(), &line).stdin(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        child.stdin.take().unwrap().write_all(text.as_bytes()).unwrap();
        let message = String::from_utf8(child.wait_with_output().unwrap().stderr).unwrap();
        assert!(message.contains(fault), "{option}: {message}");
    }
}

#[test]
fn a_bad_chunk_shows_coarser_with_one_warning() {
    let folder = flight_folder();
    let mut bytes = std::fs::read(folder.path().join("t.rdg")).unwrap();
    // The first chunks are blocks of the finest level.
    bytes[100..20_000].fill(7);
    std::fs::write(folder.path().join("t.rdg"), bytes).unwrap();
    let view = "--size 640x360 --shading mask --eye 100,100,150 --look 45,-20";
    let flight = run(folder.path(), &format!("fly t.rdg --headless --settle --frames 4 --stats s.json {view}"));
    assert_eq!(String::from_utf8_lossy(&flight.stderr).matches("is damaged").count(), 1);
    assert!(
        stats(&folder.path().join("s.json"))
            .iter()
            .all(|frame| frame["settled"] == false && frame["triangles"].as_u64() > Some(1000))
    );
    assert!(fail(folder.path(), &format!("render t.rdg -o a.png {view}"), 1).contains("is damaged"));

    assert!(fail(folder.path(), "query t.rdg height 100,100", 1).contains("is damaged"));
    std::fs::write(folder.path().join("low.csv"), "time,x,y,agl\n0,100,100,50").unwrap();
    let low = run(folder.path(), "fly t.rdg --headless --settle --route low.csv --size 640x360 --shading mask");
    assert_eq!(String::from_utf8_lossy(&low.stderr).matches("is damaged").count(), 1);
}

#[test]
fn an_interrupt_finishes_the_statistics_and_exits_cleanly() {
    let folder = flight_folder();
    for signal in ["INT", "TERM"] {
        let path = folder.path().join(signal);
        let start = Instant::now();
        let mut flight = command(
            folder.path(),
            &format!("fly t.rdg --headless --seconds 100 --size 64x36 --shading mask --stats {signal}"),
        )
        .spawn()
        .unwrap();
        while std::fs::read(&path).unwrap_or_default().is_empty() && start.elapsed() < Duration::from_secs(60) {
            std::thread::sleep(Duration::from_millis(20));
        }
        std::process::Command::new("sh").args(["-c", &format!("kill -{signal} {}", flight.id())]).status().unwrap();
        assert!(flight.wait().unwrap().success());
        assert!(stats(&path).last().unwrap()["time"].as_f64() < Some(90.0));
    }
}
