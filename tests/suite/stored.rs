//! A database that a release wrote must open, whole, in every later one. The files in `tests/data` never change.

use ridgeline::{Camera, Database, Ground, Lens, Look, Pose, Position, Renderer, RendererOptions, Shading, View};

use crate::studio::pixel;
use crate::support::{run, source, stats};

/// Made by `ridgeline generate --posts 193 --seed 3 --at 46.5,8 --features`.
#[test]
fn format_3_opens_with_its_buildings_its_ways_and_its_trees() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::copy(source("tests/data/format-3.rdg"), folder.path().join("old.rdg")).unwrap();
    run(folder.path(), "info old.rdg --verify");
    let info: serde_json::Value = serde_json::from_slice(&run(folder.path(), "info old.rdg --json").stdout).unwrap();
    assert_eq!((&info["buildings"], &info["runways"][0]["airport"]), (&470.into(), &"ZZZZ".into()));
    run(folder.path(), "render old.rdg -o old.png --approach ZZZZ/30,600 --size 640x360 --fov 90 --stats stats");
    let drawn = &stats(&folder.path().join("stats"))[0];
    assert!(["buildings", "trees", "lights"].iter().all(|key| drawn[key].as_u64().unwrap() > 0), "{drawn}");
}

/// Made by `ridgeline generate --posts 129 --seed 3 --at 46.5,8 --features`, when that gave only an airport.
#[test]
fn format_2_opens_with_its_runway_and_its_lights() {
    let database = Database::open(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/format-2.rdg")).unwrap();
    database.verify(|_| ()).unwrap();
    let end = database.runway("ZZZZ", "28").unwrap();
    let ground = Ground::new(&database);
    assert!((ground.height(end.threshold).unwrap().height_m - 8.0).abs() < 0.01);
    let mut view = View::new(Camera { pose: end.approach(500.0), lens: Lens::new([64, 36], 40.0) });
    let mut renderer = Renderer::new(&ground, &RendererOptions::default()).unwrap();
    let [lit, unlit] = [true, false].map(|lights| {
        view.effects.lights = Some(lights);
        renderer.render(&view).unwrap().pixels
    });
    assert!(lit != unlit);
}

/// Made by `ridgeline generate --posts 97 --seed 3 --at 46.5,8`.
#[test]
fn format_1_opens_with_its_heights_and_its_imagery() {
    let database = Database::open(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/format-1.rdg")).unwrap();
    database.verify(|_| ()).unwrap();
    let ground = Ground::new(&database);
    for (latitude, longitude, height_m) in [(46.5, 8.0, 216.3906), (46.503, 7.995, 214.2565), (46.496, 8.004, 121.831)]
    {
        assert!(
            (ground.height(Position::geodetic(latitude, longitude, 0.0)).unwrap().height_m - height_m).abs() < 1e-3
        );
    }

    let pose = Pose { position: Position::geodetic(46.5, 8.0, 3000.0), look: Look::new(0.0, -90.0, 0.0) };
    let mut view = View::new(Camera { pose, lens: Lens::new([256, 256], 20.0) });
    view.shading = Shading::Photo;
    let picture = Renderer::new(&ground, &RendererOptions::default()).unwrap().render(&view).unwrap();
    // These are the mean colours of three squares on the diagonal, since GPUs differ in how they filter.
    for (corner, colour) in [(0, [43, 63, 41]), (96, [87, 96, 65]), (224, [47, 69, 44])] {
        let square = (0..32 * 32).map(|number| pixel(&picture, corner + number % 32, corner + number / 32));
        let mean = [0, 1, 2].map(|part| square.clone().map(|it| u32::from(it[part])).sum::<u32>() / (32 * 32));
        assert!((0..3).all(|part| mean[part].abs_diff(colour[part]) <= 4), "{mean:?} is not {colour:?}");
    }
}
