use std::collections::{HashSet, VecDeque};

use fastrand::Rng;

use super::detail;
use super::judge::Terrain;
use crate::lod::{Simd, TerrainLod};
use crate::{Mesh, Mesher};

fn mesher(terrain: &Terrain, simd: Simd) -> Mesher {
    let mut mesher = Mesher::new(&terrain.ground).unwrap();
    mesher.lod = TerrainLod::new(simd);
    mesher
}

#[test]
fn every_simd_width_gives_the_same_mesh() {
    let mut random = Rng::with_seed(3);
    for seed in 40..44 {
        let terrain = Terrain::random(seed);
        let mut meshers: Vec<_> = Simd::available().map(|simd| mesher(&terrain, simd)).collect();
        for _ in 0..20 {
            let camera = terrain.random_camera(&mut random);
            let meshes: Vec<Mesh> = meshers
                .iter_mut()
                .map(|mesher| mesher.refine(&camera, &detail(1.0, true)).map(|_| mesher.mesh()).unwrap())
                .collect();
            assert!(meshes.iter().all(|mesh| *mesh == meshes[0]));
        }
    }
}

#[test]
fn reused_output_is_what_a_fresh_pass_would_write() {
    let mut random = Rng::with_seed(4);
    for seed in [50, 51] {
        let terrain = Terrain::random(seed);
        let surface = terrain.database().surface();
        let mut camera = terrain.random_camera(&mut random);
        let [mut reusing, mut fresh] = [(); 2].map(|()| mesher(&terrain, Simd::chosen()));
        // This ring is small enough that it must grow, and then wrap many times.
        reusing.ring.truncate(500);
        let mut reused_bytes = 0;
        let mut fresh_bytes = 0;
        for frame in 0..400 {
            if frame % 100 == 0 {
                camera = terrain.random_camera(&mut random);
            }
            let step = camera.pose.world_axes(surface).x_axis * 0.01 * terrain.database().grid().cell_m(0.0).y;
            camera.pose.position = surface.locate(surface.world(camera.pose.position) + step);
            camera.pose.look.heading_deg += 0.02;
            fresh.lod = TerrainLod::new(Simd::chosen());
            reused_bytes += reusing.refine(&camera, &detail(1.0, true)).unwrap().bytes_written;
            fresh_bytes += fresh.refine(&camera, &detail(1.0, true)).unwrap().bytes_written;
            assert!(reusing.mesh() == fresh.mesh(), "frame {frame}");
        }
        assert!(reused_bytes < fresh_bytes * 2 / 3, "{reused_bytes} of {fresh_bytes}");
    }
}

#[test]
fn turning_the_head_changes_no_vertex() {
    let terrain = Terrain::random(61);
    let mut camera = terrain.random_camera(&mut Rng::with_seed(5));
    let mut mesher = Mesher::new(&terrain.ground).unwrap();
    camera.pose.position =
        terrain.database().grid().position(glam::DVec2::splat(5.0), terrain.database().extent()[1].height_m);
    camera.pose.look = crate::Look::new(25.0, -15.0, 0.0);
    let mut turned = camera;
    camera.lens = crate::Lens::new([640, 400], 90.0);
    turned.lens = crate::Lens::new([640, 400], 90.0);
    turned.pose.look.heading_deg += 35.0;
    let in_first = terrain.sight(&camera);
    let in_second = terrain.sight(&turned);
    let [first, second] = [camera, turned].map(|camera| {
        mesher.refine(&camera, &detail(1.0, true)).unwrap();
        let mesh = mesher.mesh();
        let used = mesh.triangles.iter().flatten().map(|&n| mesh.vertices[n as usize]);
        used.filter(|&vertex| in_first(vertex.into(), 0.0) && in_second(vertex.into(), 0.0))
            .map(|vertex| vertex.map(f64::to_bits))
            .collect::<HashSet<_>>()
    });
    assert!(first.len() > 200, "{}", first.len());
    assert!(first == second);
}

#[test]
fn the_vertex_shader_runs_under_0_8_times_a_triangle_with_a_32_entry_cache() {
    let terrain = Terrain::random(62);
    let mut random = Rng::with_seed(6);
    let mut mesher = Mesher::new(&terrain.ground).unwrap();
    let mut runs = 0;
    let mut triangles = 0;
    for _ in 0..10 {
        triangles += mesher.refine(&terrain.random_camera(&mut random), &detail(1.0, true)).unwrap().triangles;
        let mut cache = VecDeque::new();
        for index in mesher.mesh().triangles.into_flattened() {
            if !cache.contains(&index) {
                cache.push_front(index);
                cache.truncate(32);
                runs += 1;
            }
        }
    }
    println!("{:.3} runs a triangle", runs as f64 / triangles as f64);
    assert!(triangles > 10_000 && runs * 10 < triangles * 8, "{runs} runs for {triangles} triangles");
}
