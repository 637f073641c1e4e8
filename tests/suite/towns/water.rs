//! Lakes and coastlines, against the heights.

use super::osm_files::{Osm, TagList};
use super::*;

const COAST: [(&str, &str); 1] = [("natural", "coastline")];

fn height_m(report: &ImportReport, at_m: [f64; 2]) -> f64 {
    Ground::new(&report.database).height(place(at_m, 0.0)).unwrap().height_m
}

#[test]
fn a_lake_is_level_right_to_its_shore_whatever_the_heights_under_it() {
    // The lake is wider than a district. The land rises from its shore.
    const RADIUS_M: f64 = 1500.0;
    let beyond_m = |east_m: f64, north_m: f64| east_m.hypot(north_m) - RADIUS_M;
    let noisy = |east_m: f64, north_m: f64| {
        let hill_m = 25.0 * (-(east_m - 300.0).hypot(north_m) / 150.0).exp();
        500.0 + 2.0 * (east_m * 0.7 + north_m * 1.3).sin() + hill_m + 0.2 * beyond_m(east_m, north_m).max(0.0)
    };
    let bowl = |east_m: f64, north_m: f64| 500.0 + 0.05 * beyond_m(east_m, north_m);
    let mut osm = Osm::default();
    let members = [
        (osm.ring(&circle([0.0, 0.0], RADIUS_M), &[]), "outer"),
        (osm.ring(&circle([300.0, 0.0], 40.0), &[]), "inner"),
    ];
    osm.multipolygon(&members, &[("natural", "water")]);
    let folder = tempfile::tempdir().unwrap();
    for terrain in [&noisy as &dyn Fn(f64, f64) -> f64, &bowl] {
        let report = osm_town(folder.path(), terrain, &osm);
        let ground = Ground::new(&report.database);
        let level_m = height_m(&report, [0.0, 0.0]);
        assert!((level_m - 500.0).abs() < 1.0, "{level_m}");
        let rings = [400.0, 900.0, RADIUS_M - 0.5].map(|radius_m| circle([0.0, 0.0], radius_m));
        for at_m in rings.concat().into_iter().chain(circle([300.0, 0.0], 41.0)) {
            let found_m = ground.height(place(at_m, 0.0)).unwrap().height_m;
            assert!((found_m - level_m).abs() < 0.02, "{found_m} at {at_m:?}");
        }
        let far_m = [30.0 * 78.8468, 0.0];
        assert!((height_m(&report, far_m) - terrain(far_m[0], 0.0)).abs() < 0.05);
    }
}

#[test]
fn a_river_keeps_its_slope_and_a_reservoir_does_not() {
    let strip =
        |north_m: f64| vec![[-2000.0, north_m], [2000.0, north_m], [2000.0, north_m + 80.0], [-2000.0, north_m + 80.0]];
    let water = ("natural", "water");
    let cases: [(TagList<'_>, f64); 4] = [
        (&[water, ("water", "river")], 10.0),
        (&[("waterway", "riverbank")], 10.0),
        (&[water], 10.0),
        (&[water, ("water", "reservoir")], 0.0),
    ];
    let mut osm = Osm::default();
    for (number, (tags, _)) in cases.iter().enumerate() {
        osm.ring(&strip(500.0 * number as f64), tags);
    }
    let folder = tempfile::tempdir().unwrap();
    let report = osm_town(folder.path(), |east_m, _| 100.0 + 0.005 * east_m, &osm);
    for (number, (tags, wanted_m)) in cases.into_iter().enumerate() {
        let [west_m, east_m] =
            [-1000.0, 1000.0].map(|east_m| height_m(&report, [east_m, 500.0 * number as f64 + 40.0]));
        assert!((east_m - west_m - wanted_m).abs() < 0.05, "{tags:?}: {west_m} to {east_m}");
    }
}

#[test]
fn a_coastline_on_high_ground_digs_no_pit_and_is_named() {
    let folder = tempfile::tempdir().unwrap();
    let mut islet = Osm::default();
    islet.ring(&circle([0.0, 0.0], 60.0), &COAST);
    for plain_m in [500.0, 12.0] {
        let report = osm_town(folder.path(), |_, _| plain_m, &islet);
        assert_eq!(height_m(&report, [150.0, 0.0]), plain_m);
        assert!(report_line(&report, "coast").starts_with("the coastline at 45.000"), "{report}");
        assert_eq!(report_line(&report, "skipped"), "1 coastlines on high ground");
    }

    // One node of a true coast has been dragged far inland.
    let mut dragged = Osm::default();
    dragged.line(&[[-6000.0, 0.0], [-500.0, 0.0], [0.0, 4000.0], [500.0, 0.0], [6000.0, 0.0]], &COAST);
    let report = osm_town(folder.path(), |_, north_m| (0.1 * north_m).max(0.0), &dragged);
    assert!((height_m(&report, [0.0, 3000.0]) - 300.0).abs() < 0.1);
    assert!(report.to_string().contains("loses a stretch"), "{report}");
    assert_eq!(report_line(&report, "features"), "1 coastlines");
}

#[test]
fn a_coastline_that_is_drawn_backwards_is_turned_round_and_named() {
    let shore = |_, north_m: f64| if north_m > 1.0 { 3.0 + 0.02 * north_m } else { 0.0 };
    let forward = [[-6000.0, 0.0], [-1000.0, 0.0], [1000.0, 0.0], [6000.0, 0.0]];
    let folder = tempfile::tempdir().unwrap();
    let mut heights_m = Vec::new();
    for backwards in [[false; 3], [true; 3], [false, true, false]] {
        let mut osm = Osm::default();
        for (ends, is_backward) in forward.windows(2).zip(backwards) {
            osm.line(&if is_backward { [ends[1], ends[0]] } else { [ends[0], ends[1]] }, &COAST);
        }
        osm.ring(&square([0.0, 100.0], 20.0), &[("building", "yes")]);
        let report = osm_town(folder.path(), shore, &osm);
        assert_eq!(report_line(&report, "features"), "3 coastlines; 1 buildings");
        let turned = backwards.iter().filter(|&&is_backward| is_backward).count();
        assert_eq!(report.to_string().matches("is turned round").count(), turned, "{report}");
        heights_m.push([-200.0, 20.0, 250.0].map(|north_m| height_m(&report, [0.0, north_m])));
    }
    assert!(heights_m[0][0] == 0.0 && (heights_m[0][2] - 8.0).abs() < 0.1, "{heights_m:?}");
    assert_eq!(heights_m, [heights_m[0]; 3]);
}
