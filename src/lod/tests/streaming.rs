use std::sync::Arc;
use std::time::Duration;

use fastrand::Rng;
use parking_lot::{Condvar, Mutex};

use super::detail;
use super::judge::{Terrain, Verdict, pixels_apart};
use crate::database::ByteSource;
use crate::terrain::ResidentBlock;
use crate::{Camera, Database, Ground, Lens, Look, Mesher, Pose, Position, Result};

/// Holds each read until the test lets it go, so that reads finish in any order and a frame that waited would hang.
#[derive(Default)]
struct Gate {
    /// The offsets being held, or `None` while the gate is open.
    held: Mutex<Option<Vec<u64>>>,
    released: Condvar,
}

struct GatedFile(Vec<u8>, Arc<Gate>);

impl ByteSource for GatedFile {
    fn read(&self, offset: u64, length: usize) -> Result<Vec<u8>> {
        let mut held = self.1.held.lock();
        for held in held.iter_mut() {
            held.push(offset);
        }
        let waited = self.1.released.wait_while_for(
            &mut held,
            |held| held.iter().flatten().any(|&other| other == offset),
            Duration::from_secs(60),
        );
        assert!(!waited.timed_out(), "a frame waited for a read");
        Ok(self.0[offset as usize..][..length].to_vec())
    }

    fn parallel_reads(&self) -> usize {
        8
    }
}

struct SlowFlight {
    terrain: Terrain,
    mesher: Mesher,
    gate: Arc<Gate>,
    random: Rng,
    time_s: f64,
}

impl SlowFlight {
    fn new(geodetic: bool, blocks: usize) -> Self {
        let place = |map: crate::Heightmap| {
            if geodetic { map.geodetic(Position::geodetic(46.0, 7.0, 0.0), [3e-4; 2]) } else { map.flat([30.0; 2]) }
        };
        let mut random = Rng::with_seed(11);
        let terrain = Terrain::new([400, 330], place, |x, y| {
            300.0 * (x as f32 / 23.0).sin() * (y as f32 / 31.0).cos() + 9.0 * random.f32()
        });
        let gate = Arc::<Gate>::default();
        let source = GatedFile(std::fs::read(terrain.folder.path().join("terrain.rdg")).unwrap(), gate.clone());
        let ground = Ground::new(&Database::from_source("slow".into(), Box::new(source)).unwrap());
        *gate.held.lock() = Some(Vec::new());
        Self {
            mesher: Mesher::with_budget(&ground, blocks * ResidentBlock::BYTES).unwrap(),
            terrain,
            gate,
            random,
            time_s: 0.0,
        }
    }

    /// Runs one frame as the renderer does, and then lets one held read, chosen at random, finish. Returns the verdict
    /// on the mesh, and whether the frame was settled.
    fn frame(&mut self, camera: &Camera, seconds: f64) -> (Verdict, bool) {
        let Mesher { residency, lod, ring, .. } = &mut self.mesher;
        self.time_s += seconds;
        residency.begin_frame(self.time_s);
        lod.select(residency, camera, &detail(1.0, true));
        lod.refine(residency, ring).unwrap();
        let settled = lod.missing().is_empty() && !residency.is_fading();
        residency.supply(lod.missing().iter().copied(), true);
        if let Some(held) = self.gate.held.lock().as_mut().filter(|held| !held.is_empty()) {
            held.swap_remove(self.random.usize(..held.len()));
        }
        self.gate.released.notify_all();
        let verdict = self.terrain.judge(&self.mesher.mesh(), camera);
        assert!(verdict.is_watertight(), "{verdict:?} at {} s", self.time_s);
        (verdict, settled)
    }
}

impl Drop for SlowFlight {
    fn drop(&mut self) {
        *self.gate.held.lock() = None;
        self.gate.released.notify_all();
    }
}

#[test]
fn every_frame_is_watertight_while_blocks_come_slowly_and_out_of_order() {
    for geodetic in [false, true] {
        let mut flight = SlowFlight::new(geodetic, 1000);
        let mut coarse_frames = 0;
        for (post, heading_deg) in [(40.0, 45.0), (300.0, 200.0)] {
            let position = flight.terrain.database().grid().position(glam::DVec2::splat(post), 600.0);
            let pose = Pose { position, look: Look::new(heading_deg, -12.0, 0.0) };
            let camera = Camera { pose, lens: Lens::new([480, 270], 60.0) };
            let mut frames = (0..5000)
                .map(|_| flight.frame(&camera, 0.05))
                .inspect(|(verdict, _)| coarse_frames += usize::from(!verdict.holds(1.0)));
            assert!(frames.find(|(_, settled)| *settled).expect("it settles").0.holds(1.0));
        }
        assert!(coarse_frames > 5);
    }
}

#[test]
fn a_small_budget_is_kept_and_shows_coarser() {
    let mut flight = SlowFlight::new(false, 20);
    let mut seen = std::collections::HashSet::new();
    for _ in 0..8 {
        let camera = flight.terrain.random_camera(&mut flight.random);
        for _ in 0..15 {
            flight.frame(&camera, 0.1);
            seen.extend(flight.mesher.lod.meshes().map(|mesh| mesh.key));
            assert!(flight.mesher.residency.slot_count() <= 20);
        }
    }
    assert!(seen.len() > 20, "blocks were evicted to make room for {} in all", seen.len());
}

#[test]
fn late_blocks_fade_in() {
    let mut flight = SlowFlight::new(false, 1000);
    let pose = Pose { position: Position::flat(3000.0, 1000.0, 1500.0), look: Look::new(20.0, -30.0, 0.0) };
    let camera = Camera { pose, lens: Lens::new([320, 200], 40.0) };
    let eye = glam::DVec3::new(3000.0, 1000.0, 1500.0);
    let (first, _) = flight.frame(&camera, 0.0);
    let mut before = flight.terrain.drawn_posts(&flight.mesher.mesh());
    let mut worst_step_px = 0f64;
    let sees = flight.terrain.sight(&camera);
    while !flight.frame(&camera, 1.0 / 60.0).1 {
        let after = flight.terrain.drawn_posts(&flight.mesher.mesh());
        let moves = before.iter().zip(&after).filter_map(|(a, b)| a.zip(*b)).filter(|&(a, _)| sees(a, 0.0));
        worst_step_px = moves.map(|(a, b)| pixels_apart(&camera, eye, a, b)).fold(worst_step_px, f64::max);
        before = after;
    }
    assert!(
        first.worst_px > 2.0 && worst_step_px > 0.0 && worst_step_px < first.worst_px / 5.0,
        "{worst_step_px} px of {first:?}"
    );
}

#[test]
fn a_mesher_over_its_budget_fails_rather_than_break_the_bound() {
    let terrain = SlowFlight::new(false, 1).terrain.ground.clone();
    let pose = Pose { position: Position::flat(3000.0, 1000.0, 1500.0), look: Look::new(20.0, -30.0, 0.0) };
    let camera = Camera { pose, lens: Lens::new([1280, 720], 60.0) };
    let refine = |blocks: usize| {
        Mesher::with_budget(&terrain, blocks * ResidentBlock::BYTES).unwrap().refine(&camera, &detail(1.0, true))
    };
    assert!(refine(1000).unwrap().blocks > 3);
    assert!(refine(3).unwrap_err().to_string().contains("needs more memory"));
}
