//! How a town is drawn: over HTTP, in channels, by night, within a budget and when it is damaged.

use image::RgbImage;
use tiff::decoder::{Decoder, DecodingResult};

use super::*;
use crate::nginx::Nginx;
use crate::studio::{assert_thirds_match, difference};
use crate::support::{command, fail, run, software_command, stats};

const VIEW: &str = "--eye 44.997,0.001,170 --look 10,-12";
const NIGHT: &str = "--time 2025-01-29T23:00:00Z";

/// Sixty-four houses and a tower, with a main road through them, a lake to the west and a wood to the east.
pub fn village(folder: &Path) {
    let house = |lot: i32| {
        area(
            json!({ "building": "house" }),
            &[square([f64::from(lot % 8) * 30.0 + 15.0, f64::from(lot / 8) * 30.0], 9.0)],
        )
    };
    let others = [
        area(json!({ "building": "yes", "height": 60 }), &[square([100.0, 300.0], 25.0)]),
        line(json!({ "highway": "primary" }), &[[0.0, -2000.0], [0.0, 2000.0]]),
        area(json!({ "natural": "water" }), &[square([-200.0, 0.0], 200.0)]),
        area(json!({ "natural": "wood" }), &[square([500.0, 200.0], 400.0)]),
    ];
    town(folder, |_, _| 100.0, &Vec::from_iter((0..64).map(house).chain(others)));
}

fn render(folder: &Path, database: &str, options: &str) -> (RgbImage, Value) {
    run(folder, &format!("render {database} -o out.png --stats s.json {options}"));
    (image::open(folder.join("out.png")).unwrap().into_rgb8(), stats(&folder.join("s.json")).remove(0))
}

#[test]
fn the_picture_is_the_same_over_http_and_in_every_channel() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    village(folder);
    let whole = format!("{VIEW} --size 600x150 --fov 90 --time 2025-06-21T17:30:00Z");
    let (wide, counts) = render(folder, "town.rdg", &format!("{whole} --validate"));
    assert!(counts["buildings"] == 65 && counts["trees"].as_u64() > Some(1000), "{counts}");
    let server = Nginx::serve(folder, "", "");
    assert!(render(folder, &server.url("town.rdg"), &whole).0 == wide);

    assert_thirds_match(|size| render(folder, "town.rdg", &format!("{VIEW} {size} --time 2025-06-21T17:30:00Z")).0);
}

#[test]
fn switches_unlit_shadings_and_distance_leave_buildings_and_trees_out() {
    let folder = tempfile::tempdir().unwrap();
    village(folder.path());
    let shown = |options: &str| {
        let (_, counts) = render(folder.path(), "town.rdg", &format!("--size 320x180 {options}"));
        ["buildings", "trees"].map(|key| counts[key].as_u64().unwrap())
    };
    assert!(matches!(shown(&format!("{VIEW} --buildings off")), [0, 1..=u64::MAX]));
    assert!(matches!(shown(&format!("{VIEW} --trees off")), [1..=u64::MAX, 0]));
    assert_eq!(shown(&format!("{VIEW} --shading photo")), [0, 0]);
    assert_eq!(shown("--eye 44.96,0,500 --look 0,-5"), [1, 0], "from 4 km only the tower is over a pixel");
}

#[test]
fn a_town_that_outgrows_its_budget_is_not_passed_off_as_whole() {
    let folder = tempfile::tempdir().unwrap();
    let house = |lot: i32| {
        area(json!({ "building": "yes" }), &[square([lot % 120, lot / 120].map(|along| 12.0 * f64::from(along)), 8.0)])
    };
    town(folder.path(), |_, _| 100.0, &Vec::from_iter((0..120 * 120).map(house)));
    let line = format!("render town.rdg -o a.png --size 320x180 {VIEW} --feature-memory 1");
    let message = fail(folder.path(), &line, 2);
    assert!(message.contains("--feature-memory") && !message.contains("invalid value"), "{message}");
}

#[test]
fn a_road_and_a_lake_lie_where_the_map_has_them_and_the_road_is_lit_at_night() {
    let folder = tempfile::tempdir().unwrap();
    village(folder.path());
    // Straight down, with a metre to ten pixels.
    let strip = |at_m: [f64; 2], more: &str| {
        let Position { north, east, .. } = place(at_m, 0.0);
        render(
            folder.path(),
            "town.rdg",
            &format!("--eye {north},{east},110 --look 0,-90 --fov 90 --size 200x8 {more}"),
        )
        .0
    };
    let is_green = |picture: &RgbImage, x: u32| picture.get_pixel(x, 4).0[1] > picture.get_pixel(x, 4).0[2] + 12;
    let road = strip([0.0, -1000.0], "");
    assert_eq!(
        [45, 52, 80, 148, 155].map(|x| is_green(&road, x)),
        [true, false, false, false, true],
        "8 m and two shoulders"
    );
    let shore = strip([-100.0, 0.0], "");
    assert_eq!([90, 110].map(|x| is_green(&shore, x)), [false, true]);

    let brightness = |picture: RgbImage| picture.pixels().map(|pixel| u32::from(pixel.0[0])).sum::<u32>();
    let [lit, unlit] =
        ["auto", "off"].map(|lights| brightness(strip([0.0, -1000.0], &format!("{NIGHT} --lights {lights}"))));
    assert!(lit > 2 * unlit, "{lit} {unlit}");
}

#[test]
fn a_building_casts_a_shadow_from_outside_the_picture_and_lights_its_windows() {
    let folder = tempfile::tempdir().unwrap();
    town(
        folder.path(),
        |_, _| 100.0,
        &[area(json!({ "building": "apartments", "height": 60 }), &[square([0.0, 0.0], 40.0)])],
    );
    let red = |options: &str| {
        Vec::from_iter(
            render(folder.path(), "town.rdg", &format!("--size 64x64 {options}"))
                .0
                .pixels()
                .map(|pixel| u32::from(pixel.0[0])),
        )
    };
    let north_of_it = "--eye 45.0005,0,110 --look 0,-90 --time 2025-03-01T12:00:00Z --buildings";
    let [shaded, open] = ["on", "off"].map(|switch| red(&format!("{north_of_it} {switch}")).iter().sum::<u32>());
    assert!(3 * shaded < 2 * open, "{shaded} {open}");
    let [lit, dark] =
        ["on", "off"].map(|switch| red(&format!("--eye 44.9995,0,130 --look 0,0 {NIGHT} --lights {switch}")));
    assert!(lit.iter().zip(dark).filter(|(lit, dark)| **lit > dark + 40).count() > 30);
}

#[test]
fn a_damaged_tile_costs_only_its_own_buildings() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    // A house is in a tile below that of the tower beside it.
    let sites = [[-3000.0, 0.0], [3000.0, 0.0]]
        .map(|[east_m, north_m]| [([east_m, north_m], 8.0), ([east_m + 100.0, north_m], 40.0)])
        .concat();
    let features = Vec::from_iter(
        sites
            .iter()
            .map(|&(at_m, side_m)| area(json!({ "building": "yes", "height": side_m }), &[square(at_m, side_m)])),
    );
    town(folder, |_, _| 100.0, &features);
    let sound = std::fs::read(folder.join("town.rdg")).unwrap();
    let info: Value = serde_json::from_slice(&run(folder, "info town.rdg --json").stdout).unwrap();
    // The tiles come first in the file, and each is a Zstandard frame.
    let starts =
        sound.windows(4).enumerate().filter(|(_, bytes)| bytes == &[0x28, 0xb5, 0x2f, 0xfd]).map(|(start, _)| start);

    let mut all_lost = 0;
    for start in starts.take(info["tiles"].as_u64().unwrap() as usize) {
        let mut bytes = sound.clone();
        bytes[start + 9] ^= 1;
        std::fs::write(folder.join("damaged.rdg"), bytes).unwrap();
        let ground = Ground::new(&ridgeline::Database::open(folder.join("damaged.rdg")).unwrap());
        let answers = Vec::from_iter(sites.iter().map(|&(at_m, _)| ground.hit(place(at_m, 500.0), place(at_m, 0.0))));
        assert!(
            answers.iter().flatten().all(|hit| hit.unwrap().obstacle == Obstacle::Building),
            "never a wrong answer"
        );
        let lost = answers.iter().filter(|answer| answer.is_err()).count();
        assert!(lost <= 1);
        all_lost += lost;

        let line = "fly damaged.rdg --headless --settle --frames 1 --size 1400x16 --fov 90 --eye 44.968,0,130 --look 0,0 --stats s.json";
        assert!(command(folder, line).output().unwrap().status.success());
        assert_eq!(
            stats(&folder.join("s.json"))[0]["buildings"],
            sites.len() - lost,
            "with the tile at byte {start} damaged"
        );
    }
    assert_eq!(all_lost, sites.len());
}

#[test]
fn a_quality_sets_options_that_can_still_be_given_and_only_a_live_flight_picks_its_own() {
    let folder = tempfile::tempdir().unwrap();
    village(folder.path());
    let fly = |options: &str| {
        let line = format!("fly town.rdg --headless --frames 2 --size 64x36 {VIEW} --stats s.json {options}");
        let output = software_command(folder.path(), &line).output().unwrap();
        let log = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.success(), "{log}");
        let last = stats(&folder.path().join("s.json")).pop().unwrap();
        (last["tolerance"].as_f64().unwrap(), log.contains("--quality low"))
    };
    assert_eq!(fly(""), (6.0, true));
    assert_eq!(fly("--tolerance 0.5"), (0.5, true));
    assert_eq!(fly("--quality high"), (1.0, false));
    assert_eq!(fly("--settle"), (1.0, false));

    let still = |options: &str| render(folder.path(), "town.rdg", &format!("--size 320x180 {VIEW} {options}"));
    let (high, low) = (still(""), still("--quality low"));
    assert!(high.1["trees"].as_u64() > Some(0) && low.1["trees"] == 0 && low.1["buildings"].as_u64() > Some(0));
    let all_given = "--tolerance 1 --render-scale 1 --shadows on --entity-shadows on --ground-detail on --trees on";
    assert!(still(&format!("--quality low {all_given}")).0 == high.0);
}

#[test]
fn a_wall_within_arms_reach_is_drawn_and_has_its_range() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    village(folder);
    // The eye is 40 m up the tower's south wall, and looks along it.
    let [longitude, latitude] = degrees(&[101.0, square([100.0, 300.0], 25.0)[0][1] - 0.5]);
    let view = format!("--eye {latitude},{longitude},140 --look 50,-10 --size 160x90 --validate");
    let (plain, _) = render(folder, "town.rdg", &view);
    let (with_range, _) = render(folder, "town.rdg", &format!("{view} --range range.tif"));
    let pixels = |picture: &RgbImage| Vec::from_iter(picture.pixels().map(|pixel| pixel.0));
    assert!(difference(&pixels(&plain), &pixels(&with_range)) < 0.05);
    let mut file = Decoder::new(std::fs::File::open(folder.join("range.tif")).unwrap()).unwrap();
    let Ok(DecodingResult::F32(ranges_m)) = file.read_image() else { panic!("not floats") };
    let middle_m = ranges_m[45 * 160 + 80];
    assert!((0.6..1.0).contains(&middle_m), "{middle_m}");
}
