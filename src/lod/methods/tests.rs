use clap::ValueEnum;
use fastrand::Rng;

use super::{Method, MethodOptions, Roughness};
use crate::lod::tests::judge::Terrain;
use crate::terrain::ResidentBlock;
use crate::{Camera, Crater, Detail, Lens, Look, Mesher, Pose, Position};

/// Settings for a method, with the cut-off of `Regions` moved out of sight, since the mesh is open there on purpose.
fn detail(method: Method, tolerance_px: f64) -> Detail {
    let method_options = MethodOptions { rings: [2.0, 8.0, 1e12], tile_cells: 64, ..MethodOptions::default() };
    Detail { method, tolerance_px, method_options, ..Detail::default() }
}

fn camera(x_m: f64, y_m: f64, z_m: f64, pitch_deg: f64) -> Camera {
    let pose = Pose { position: Position::flat(x_m, y_m, z_m), look: Look::new(45.0, pitch_deg, 0.0) };
    Camera { pose, lens: Lens::new([320, 200], 60.0) }
}

fn flat(height_m: impl FnMut(usize, usize) -> f32) -> Terrain {
    Terrain::new([257, 257], |map| map.flat([10.0; 2]), height_m)
}

fn triangles(terrain: &Terrain, camera: &Camera, detail: &Detail) -> usize {
    Mesher::new(&terrain.ground).unwrap().refine(camera, detail).unwrap().triangles
}

#[test]
fn every_method_is_watertight_and_its_worst_error_is_measured_truly() {
    for seed in 0..8 {
        let terrain = Terrain::random(seed);
        let mut random = Rng::with_seed(seed);
        let mut mesher = Mesher::new(&terrain.ground).unwrap();
        for &method in Method::value_variants().iter().cycle().take(18) {
            let camera = terrain.random_camera(&mut random);
            let mut detail = detail(method, [0.0, 0.5, 1.0, 4.0, 30.0][random.usize(..5)]);
            detail.method_options.roughness = [Roughness::Max, Roughness::Mean][random.usize(..2)];
            mesher.refine(&camera, &detail).unwrap();
            let verdict = terrain.judge(&mesher.mesh(), &camera);
            assert!(
                verdict.is_watertight() && (method != Method::Full || verdict.holds(0.0)),
                "{seed} {method}: {verdict:?}"
            );
            let measured_px = mesher.worst_error_px(&camera).unwrap();
            assert!((measured_px - verdict.worst_px).abs() < 1e-3, "{seed} {method}: {measured_px} px of {verdict:?}");
        }
    }
}

#[test]
fn every_method_is_watertight_when_blocks_are_missing() {
    for seed in 10..14 {
        let terrain = Terrain::random(seed);
        let mut random = Rng::with_seed(seed);
        let mut short = 0;
        for &method in Method::value_variants().iter().cycle().take(12) {
            let mut mesher = Mesher::with_budget(&terrain.ground, random.usize(1..12) * ResidentBlock::BYTES).unwrap();
            let camera = terrain.random_camera(&mut random);
            short += usize::from(mesher.refine(&camera, &detail(method, 0.3)).is_err());
            // Mesh whatever did load, as a live frame does.
            mesher.lod.refine(&mesher.residency, &mut mesher.ring).unwrap();
            let verdict = terrain.judge(&mesher.mesh(), &camera);
            assert!(verdict.is_watertight(), "{seed} {method}: {verdict:?}");
        }
        assert!(short > 0);
    }
}

#[test]
fn full_draws_two_triangles_a_cell() {
    let from_above = camera(1280.0, 1280.0, 9000.0, -90.0);
    assert_eq!(triangles(&flat(|_, _| 0.0), &from_above, &detail(Method::Full, 1.0)), 2 * 256 * 256);
}

#[test]
fn the_mean_and_the_planar_share_overlook_a_spike() {
    let terrain = flat(|x, y| 20.0 * f32::from([x, y] == [61, 67]));
    let camera = camera(100.0, 100.0, 150.0, -10.0);
    let worst_px = |method: Method, change: fn(&mut MethodOptions)| {
        let mut mesher = Mesher::new(&terrain.ground).unwrap();
        let mut detail = detail(method, 1.0);
        change(&mut detail.method_options);
        mesher.refine(&camera, &detail).unwrap();
        terrain.judge(&mesher.mesh(), &camera).worst_px
    };
    assert!(worst_px(Method::Roughness, |options| options.roughness = Roughness::Max) < 1.0);
    assert!(worst_px(Method::Roughness, |options| options.roughness = Roughness::Mean) > 5.0);
    assert!(worst_px(Method::Gsd, |options| (options.planar_share, options.tile_cells) = (1.0, 8)) < 1.0);
    assert!(worst_px(Method::Gsd, |options| options.tile_cells = 8) > 5.0);
}

#[test]
fn each_parameter_moves_the_detail_its_own_way() {
    let terrain = flat(|x, y| 40.0 * (x as f32 / 9.0).sin() * (y as f32 / 7.0).cos());
    let camera = camera(100.0, 100.0, 300.0, -25.0);
    type Change = fn(&mut MethodOptions);
    let coarsenings: [(Method, f64, Change); 8] = [
        (Method::Roughness, 50.0, |options| options.polygon_px = 500.0),
        (Method::Gsd, 1.0, |options| options.slant_deg = 80.0),
        (Method::Gsd, 1.0, |options| options.outer_altitude_m = 200.0),
        (Method::Quadtree, 4.0, |options| options.split_detail = 4.0),
        (Method::Quadtree, 4.0, |options| options.error_gain = 0.0),
        (Method::Regions, 1.0, |options| options.height_ratio = 100.0),
        (Method::Regions, 1.0, |options| options.texels_per_cell = 16.0),
        (Method::Regions, 1.0, |options| options.rings = [0.5, 1.0, 1e12]),
    ];
    for (number, (method, tolerance_px, coarsen)) in coarsenings.into_iter().enumerate() {
        let mut detail = detail(method, tolerance_px);
        let before = triangles(&terrain, &camera, &detail);
        coarsen(&mut detail.method_options);
        let after = triangles(&terrain, &camera, &detail);
        assert!(5 * after < 4 * before, "{number}: {before} triangles became {after}");
    }
}

#[test]
fn regions_ends_at_its_cut_off() {
    // For a level eye 20 m up, R is 20 m × tan 45° × 1.6, so the cut-off at 20 R is 640 m away.
    let terrain = flat(|_, _| 0.0);
    let camera = camera(100.0, 100.0, 20.0, 0.0);
    let mut mesher = Mesher::new(&terrain.ground).unwrap();
    mesher.refine(&camera, &Detail { method: Method::Regions, ..Detail::default() }).unwrap();
    let drawn = terrain.drawn_posts(&mesher.mesh());
    assert!((14..=74).all(|post| drawn[post * 258].is_some()) && (100..256).all(|post| drawn[post * 258].is_none()));
}

#[test]
fn a_crater_gets_its_triangles() {
    let terrain = flat(|_, _| 0.0);
    let camera = camera(100.0, 100.0, 150.0, -20.0);
    let mut mesher = Mesher::new(&terrain.ground).unwrap();
    mesher.refine(&camera, &detail(Method::Roughness, 1.0)).unwrap();
    terrain.ground.dig(Crater::new(Position::flat(400.0, 400.0, 0.0), 60.0, 30.0)).unwrap();
    mesher.refine(&camera, &detail(Method::Roughness, 1.0)).unwrap();
    assert!(terrain.judge(&mesher.mesh(), &camera).holds(1.5));
}
