//! Tests that meshes which last from frame to frame are still bounded in error, watertight and free of popping.

use fastrand::Rng;
use glam::DVec3;

use super::detail;
use super::judge::{Terrain, pixels_apart};
use crate::lod::{Simd, TerrainLod};
use crate::{Camera, Crater, Mesher};

fn flying(terrain: &Terrain, simd: Simd) -> Mesher {
    let mut mesher = Mesher::new(&terrain.ground).unwrap();
    mesher.lod = TerrainLod::in_flight(simd);
    mesher
}

/// A camera that drifts and turns by a little in each frame.
struct Flight {
    camera: Camera,
    step: DVec3,
    turn_deg: f64,
}

impl Flight {
    fn random(terrain: &Terrain, random: &mut Rng, looks_down: bool) -> Self {
        let mut camera = terrain.random_camera(random);
        if looks_down {
            camera.pose.look.pitch_deg = -60.0 - 30.0 * random.f64();
        }
        let eye = terrain.database().surface().world(camera.pose.position);
        let nearest_m = terrain.all_posts().map(|post| terrain.truth(post).distance(eye)).fold(f64::MAX, f64::min);
        let direction = DVec3::from_array([(); 3].map(|()| random.f64() - 0.5)).normalize();
        Self { camera, step: direction * nearest_m * 0.05f64.powf(1.0 + random.f64()), turn_deg: 0.2 * random.f64() }
    }

    fn advance(&mut self, terrain: &Terrain) -> &Camera {
        let surface = terrain.database().surface();
        self.camera.pose.position = surface.locate(surface.world(self.camera.pose.position) + self.step);
        self.camera.pose.look.heading_deg += self.turn_deg;
        &self.camera
    }
}

#[test]
fn in_flight_the_surface_is_the_exact_one_and_so_is_bounded_watertight_and_free_of_pops() {
    let mut random = Rng::with_seed(11);
    let mut tests = [0; 2];
    let mut triangles = [0; 2];
    for seed in 70..82 {
        let terrain = Terrain::random(seed);
        let grid = *terrain.database().grid();
        let widths: Vec<_> = Simd::available().collect();
        let mut meshers =
            [flying(&terrain, widths[seed as usize % widths.len()]), Mesher::new(&terrain.ground).unwrap()];
        for number in 0..4 {
            let mut flight = Flight::random(&terrain, &mut random, number % 2 == 1);
            let mut detail = detail([0.5, 1.0, 3.0][random.usize(..3)], true);
            for frame in 0..60 {
                let camera = *flight.advance(&terrain);
                if frame == 30 && number == 2 {
                    let radius_m = (9.0 * grid.cell_m(0.0).y).min(Crater::MAX_RADIUS_M);
                    terrain.ground.dig(Crater::new(grid.position(grid.extent() / 2.0, 0.0), radius_m, 3.0)).unwrap();
                }
                detail.tolerance_px *= if number == 3 { 0.9993 } else { 1.0 };
                for (which, mesher) in meshers.iter_mut().enumerate() {
                    let stats = mesher.refine(&camera, &detail).unwrap();
                    tests[which] += stats.vertex_tests;
                    triangles[which] += stats.triangles;
                }
                if frame % 12 != 11 {
                    continue;
                }
                let verdict = terrain.judge(&meshers[0].mesh(), &camera);
                assert!(verdict.holds(detail.tolerance_px), "{verdict:?} in frame {frame} of {seed}.{number}");
                let sees = terrain.sight(&camera);
                let eye = grid.surface.world(camera.pose.position);
                let [early, exact] = meshers.each_ref().map(|mesher| terrain.drawn_posts(&mesher.mesh()));
                let pairs = terrain.all_posts().zip(early.iter().zip(exact));
                let seen = pairs.filter(|&(post, _)| sees(terrain.truth(post), 0.0));
                let apart_px =
                    seen.map(|(_, (early, exact))| pixels_apart(&camera, eye, early.unwrap(), exact.unwrap()));
                let worst_px = apart_px.fold(0.0, f64::max);
                assert!(worst_px < 0.01, "{worst_px} px from the exact surface in frame {frame} of {seed}.{number}");
            }
        }
    }
    println!("vertex tests {tests:?}, triangles {triangles:?}");
    assert!(tests[0] < tests[1] * 2 / 3 && triangles[0] < triangles[1] * 11 / 10, "{tests:?} {triangles:?}");
}

#[test]
fn an_eye_that_has_stopped_tests_no_vertex_and_writes_nothing() {
    let terrain = Terrain::random(62);
    let mut flight = Flight::random(&terrain, &mut Rng::with_seed(6), false);
    let mut mesher = flying(&terrain, Simd::chosen());
    for moving_frames in [1, 20] {
        for _ in 0..moving_frames {
            mesher.refine(flight.advance(&terrain), &detail(1.0, true)).unwrap();
        }
        let stats = mesher.refine(&flight.camera, &detail(1.0, true)).unwrap();
        assert!(stats.triangles > 100 && stats.vertex_tests + stats.bytes_written == 0, "{stats:?}");
    }
}

#[test]
fn a_flight_outgrows_and_wraps_its_ring() {
    let terrain = Terrain::random(50);
    let mut flight = Flight::random(&terrain, &mut Rng::with_seed(4), false);
    let mut small = flying(&terrain, Simd::chosen());
    small.ring.truncate(500);
    for frame in 0..400 {
        let camera = flight.advance(&terrain);
        small.refine(camera, &detail(1.0, true)).unwrap();
        assert!(frame % 20 > 0 || terrain.judge(&small.mesh(), camera).holds(1.0), "frame {frame}");
    }
}
