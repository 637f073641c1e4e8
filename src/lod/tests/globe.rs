//! Tests the error bound and watertightness on a closed globe: across its seam, and over its poles.

use fastrand::Rng;
use glam::I64Vec2;

use super::detail;
use super::judge::Terrain;
use crate::lod::mesh::morphed;
use crate::{Camera, Crater, Detail, Lens, Look, Mesher, Method, Pose, Position};

fn posts(terrain: &Terrain, mesher: &Mesher) -> Vec<I64Vec2> {
    let mut posts = Vec::new();
    for block in mesher.lod.meshes() {
        let post = |&vertex| morphed(terrain.database().grid(), mesher.lod.metric(), block, vertex).1.as_i64vec2();
        posts.extend(block.read(&mesher.ring).0.iter().map(post));
    }
    posts
}

/// A random camera near the seam or near a pole, from 40 km to 20,000 km up.
fn camera(random: &mut Rng, number: usize) -> Camera {
    let [north, east] = match number % 3 {
        0 => [160.0 * random.f64() - 80.0, 175.0 + 10.0 * random.f64()],
        pole => [(90.0 - 5.0 * random.f64().powi(3)) * [1.0, -1.0][pole - 1], 360.0 * random.f64() - 180.0],
    };
    let height_m = 4e4 * 500f64.powf(random.f64());
    let look = Look::new(360.0 * random.f64(), -90.0 + 70.0 * random.f64() * (2e5 / height_m).min(1.0), 0.0);
    Camera {
        pose: Pose { position: Position::geodetic(north, east, height_m), look },
        lens: Lens::new([320, 200], 100.0),
    }
}

#[test]
fn they_hold_on_a_globe_with_craters_on_its_seam_and_at_its_poles() {
    let terrain = Terrain::globe(1);
    let mut random = Rng::with_seed(2);
    let mut mesher = Mesher::new(&terrain.ground).unwrap();
    let mut seeing = 0;
    for number in 0..48 {
        let camera = camera(&mut random, number);
        if number >= 24 {
            terrain.ground.dig(Crater::new(camera.pose.position, 5e4, 1e4)).unwrap();
        }
        let detail = detail([1.0, 4.0, 12.0, 2.0][number % 4], number % 5 < 3);
        mesher.refine(&camera, &detail).unwrap();
        let verdict = terrain.judge_at(&mesher.mesh(), &posts(&terrain, &mesher), &camera);
        assert!(verdict.holds(detail.tolerance_px), "{verdict:?} for {detail:?} from {camera:?}");
        seeing += usize::from(verdict.visible_posts > 0);
    }
    assert!(seeing > 40, "{seeing}");
}

#[test]
fn the_other_papers_meshes_are_joined_too() {
    let terrain = Terrain::globe(3);
    let mut random = Rng::with_seed(4);
    let mut mesher = Mesher::new(&terrain.ground).unwrap();
    for number in 0..6 {
        let camera = camera(&mut random, 3 * number);
        let method = [Method::Quadtree, Method::Roughness][number % 2];
        mesher.refine(&camera, &Detail { method, ..detail(4.0, false) }).unwrap();
        let verdict = terrain.judge_at(&mesher.mesh(), &posts(&terrain, &mesher), &camera);
        assert!(verdict.is_watertight(), "{verdict:?} for {method:?} from {camera:?}");
    }
}
