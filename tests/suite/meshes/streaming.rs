//! A survey flown live: within its budget, and with no hole, whatever its server does.

use super::*;
use crate::nginx::Nginx;
use crate::support::wait_until;

const SURVEY: Survey = Survey { levels: 4, width_m: 800.0, cells: 16, texels: 128 };
/// The terrain is far below the survey, so that a hole in the survey shows in the ranges.
const TERRAIN_M: f32 = -200.0;
/// The leaves are this near the true surface, and coarser tiles are not.
const FINEST_ERROR_M: f64 = 0.2;

fn looking_down_from(east_m: f64, north_m: f64) -> View {
    let mut view = view_from(at([east_m, north_m, 80.0]), 30.0, -75.0);
    view.shading = Shading::Photo;
    view
}

/// How far the farthest pixel is from the survey's true surface.
fn worst_error_m(points: &[DVec3]) -> f64 {
    points.iter().map(|point| (point.z - Survey::height_m(point.truncate())).abs()).fold(0.0, f64::max)
}

#[test]
fn a_flight_keeps_to_its_budget_and_shows_no_hole_through_an_outage() {
    let folder = tempfile::tempdir().unwrap();
    SURVEY.write(folder.path(), MIDDLE);
    let mut server = Nginx::serve(folder.path(), "", "");
    let mut options = tileset_options(server.url("tileset.json"));
    // All the tiles together take 7.5 MiB.
    options.memory_bytes = 5 << 20;
    let ground = plain(folder.path(), TERRAIN_M).with_meshes(&options).unwrap();
    let mut rig = Rig::new(&ground, looking_down_from(-280.0, -280.0));
    assert!(worst_error_m(&rig.draw(true)) < FINEST_ERROR_M);
    assert_eq!(ground.credits(), ["A survey"]);

    let mut fly_to = |east_m: f64, north_m: f64| {
        *rig.view() = looking_down_from(east_m, north_m);
        let error_m = worst_error_m(&rig.draw(false));
        assert!(error_m < 2.0 * Survey::RELIEF_M, "a hole at {east_m}, {north_m}");
        assert!(rig.stats().mesh_bytes <= options.memory_bytes, "{}", rig.stats().mesh_bytes);
        (error_m, rig.stats())
    };
    server.stop();
    let unserved = Vec::from_iter((-28..=28).map(|step| fly_to(10.0 * f64::from(step), -280.0)));
    let (error_m, stats) = unserved[unserved.len() - 1];
    assert!(error_m > FINEST_ERROR_M && !stats.settled, "{error_m}");
    server.start();
    let mut most_bytes = 0;
    for [east_m, north_m] in [[280.0, -280.0], [280.0, 0.0], [280.0, 280.0], [0.0, 280.0], [-280.0, 280.0], [0.0, 0.0]]
    {
        wait_until("the finest tiles have come", || {
            let (error_m, stats) = fly_to(east_m, north_m);
            most_bytes = most_bytes.max(stats.mesh_bytes);
            error_m < FINEST_ERROR_M && stats.settled
        });
    }
    assert!(most_bytes > options.memory_bytes * 9 / 10, "the budget was never reached: {most_bytes}");
}

#[test]
fn tiles_are_chosen_by_the_tolerance_and_too_small_a_budget_only_coarsens_them() {
    let folder = tempfile::tempdir().unwrap();
    SURVEY.write(folder.path(), MIDDLE);
    let ground = plain(folder.path(), TERRAIN_M);
    let tiles = |tolerance_px: f64, change: fn(&mut MeshOptions)| {
        let mut options = tileset_options(folder.path());
        change(&mut options);
        let mut view = view_from(at([0.0, 0.0, 1388.0]), 0.0, -90.0);
        view.shading = Shading::Photo;
        view.detail.tolerance_px = tolerance_px;
        let mut rig = Rig::new(&ground.with_meshes(&options).unwrap(), view);
        rig.draw(true);
        assert!(rig.engine.shortfall(rig.view).is_none() && rig.stats().mesh_bytes <= options.memory_bytes);
        // Nothing is loaded but the tiles that are shown, and their ancestors.
        assert!(rig.stats().mesh_bytes < 125_000 * rig.stats().mesh_tiles);
        rig.stats().mesh_tiles
    };
    // From here the root's error of 25 m looks 2.5 pixels large.
    assert_eq!([2.6, 2.4, 1.1, 0.5].map(|tolerance_px| tiles(tolerance_px, |_| ())), [1, 4, 16, 64]);
    assert_eq!(tiles(0.5, |options| options.tilesets[0].tolerance_px = Some(2.0)), 4);
    let within_budget = tiles(0.5, |options| options.memory_bytes = 3 << 20);
    assert!((5..32).contains(&within_budget), "{within_budget}");
}

#[test]
fn a_damaged_tile_leaves_no_hole_and_takes_no_detail_from_its_neighbours() {
    let folder = tempfile::tempdir().unwrap();
    SURVEY.write(folder.path(), MIDDLE);
    // The first is a leaf, from 0 to 100 m east and north. The second has leaves to the west of it.
    put(folder.path(), "3-4-4.glb", "damaged");
    std::fs::remove_file(folder.path().join("2-1-2.glb")).unwrap();
    let ground = plain(folder.path(), TERRAIN_M).with_meshes(&tileset_options(folder.path())).unwrap();
    let points = Rig::new(&ground, looking_down_from(0.0, 0.0)).draw(true);
    let (in_the_gap, elsewhere): (Vec<DVec3>, Vec<DVec3>) =
        points.iter().partition(|point| point.x.min(point.y) > -1.0);
    assert!(in_the_gap.len() > 2000 && worst_error_m(&in_the_gap) < 3.0 * Survey::RELIEF_M);
    assert!(elsewhere.len() > 2000 && worst_error_m(&elsewhere) < FINEST_ERROR_M, "{}", worst_error_m(&elsewhere));
}

#[test]
fn a_survey_whose_root_is_empty_is_drawn_from_any_distance_since_the_terrain_is_not() {
    let folder = tempfile::tempdir().unwrap();
    Survey { levels: 2, ..SURVEY }.write(folder.path(), MIDDLE);
    let mut tileset: Value =
        serde_json::from_slice(&std::fs::read(folder.path().join("tileset.json")).unwrap()).unwrap();
    tileset["root"]["content"] = Value::Null;
    put(folder.path(), "tileset.json", tileset.to_string());
    let ground = plain(folder.path(), TERRAIN_M).with_meshes(&tileset_options(folder.path())).unwrap();
    let mut view = view_from(at([0.0, 0.0, 5000.0]), 0.0, -90.0);
    view.shading = Shading::Photo;
    let points = Rig::new(&ground, view).draw(true);
    assert!(points[45 * 160 + 80].z.abs() < Survey::RELIEF_M);
}
