//! Tests of what the public interface cannot reach: sparse trees, and height queries that never wait.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use super::*;
use crate::database::write::{self, Contents, Coverage, HeightSource, Region};
use crate::database::{ByteSource, cell_height};

/// A height source of rough posts 4 m apart, round an inset of rougher ones 1 m apart.
struct Inset(Grid);

const INSET: [DVec2; 2] = [DVec2::new(256.0, 128.0), DVec2::new(384.0, 256.0)];

impl Inset {
    fn post_m(x: u32, y: u32) -> f64 {
        let noise = |x: u32, y: u32| f64::from(fastrand::Rng::with_seed(u64::from(x) << 32 | u64::from(y)).u8(..16));
        let point = DVec2::new(x.into(), y.into());
        let inside = point.cmpgt(INSET[0]).all() && point.cmplt(INSET[1]).all() && (x | y) & 3 != 0;
        interpolate(point / 4.0, noise) + if inside { noise(x, y) } else { 0.0 }
    }
}

fn interpolate(point: DVec2, post_m: impl Fn(u32, u32) -> f64) -> f64 {
    let [x, y] = point.as_uvec2().to_array();
    let corners = [post_m(x, y), post_m(x + 1, y), post_m(x, y + 1), post_m(x + 1, y + 1)];
    cell_height([x, y], corners, point.x.fract(), point.y.fract())
}

impl HeightSource for Inset {
    fn coverage(&self) -> Vec<Coverage> {
        let whole = Coverage { level: self.0.depth - 2, corners: [DVec2::ZERO, self.0.extent()] };
        vec![whole, Coverage { level: self.0.depth, corners: INSET }]
    }

    fn read(&self, window: Region) -> Result<Vec<f32>> {
        let along = |first: u64, offset: usize| (first as u32 + offset as u32) * self.0.step(window.level);
        let row = |y| (0..window.width).map(move |x| Self::post_m(along(window.x, x), along(window.y, y)) as f32);
        Ok((0..window.height).flat_map(row).collect())
    }
}

/// A database in memory that acts like a server, and fails every read while `away` is set.
struct Server {
    bytes: Vec<u8>,
    away: Arc<AtomicBool>,
}

impl ByteSource for Server {
    fn read(&self, offset: u64, length: usize) -> Result<Vec<u8>> {
        if self.away.load(Relaxed) {
            return Err(Error::new(ErrorKind::Unavailable, "away"));
        }
        Ok(self.bytes[offset as usize..][..length].to_vec())
    }
}

fn inset_ground() -> (Ground, Arc<AtomicBool>) {
    let grid = Grid::new(Surface::Flat, [0.0; 2], [4.0; 2], [201, 121], 2).unwrap();
    let heights = &Inset(grid);
    let contents = Contents::new(grid, heights);
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("inset.rdg");
    write::write(&path, &contents, &|_| ()).unwrap();
    let away = Arc::new(AtomicBool::new(false));
    let server = Server { bytes: std::fs::read(path).unwrap(), away: away.clone() };
    (Ground::new(&Database::from_source("inset".into(), Box::new(server)).unwrap()), away)
}

fn place(point: DVec2, height_m: f64) -> Position {
    Position::flat(point.x, point.y, height_m)
}

#[test]
fn a_sparse_tree_answers_from_its_finest_level_at_each_place() {
    let (ground, _) = inset_ground();
    let mut random = fastrand::Rng::with_seed(3);
    let mut blocked = 0;
    for _ in 0..200 {
        let [from, to] = [(); 2].map(|()| DVec2::new(random.f64() * 800.0, random.f64() * 480.0));
        let ground_m = |point: DVec2| ground.height(place(point, 0.0)).unwrap().height_m;
        assert!((ground_m(from) - interpolate(from, Inset::post_m)).abs() < 1e-6, "at {from}");

        let end_m = random.f64() * 24.0;
        let hit = ground.sight(place(from, 32.0), place(to, end_m)).unwrap();
        let clear_share = hit.map_or(1.0, |hit| (32.0 - hit.height_m) / (32.0 - end_m));
        let clearance_m = |share: f64| 32.0 + (end_m - 32.0) * share - ground_m(from.lerp(to, share));
        assert!((0..4000).all(|step| clearance_m(clear_share * f64::from(step) / 4000.0) > 0.0), "{from} to {to}");
        assert!(hit.is_none() || clearance_m(clear_share).abs() < 1e-6);
        blocked += usize::from(hit.is_some());
    }
    assert!((40..160).contains(&blocked), "{blocked}");
}

#[test]
fn a_crater_leaves_no_step_where_an_inset_ends() {
    let (ground, _) = inset_ground();
    ground.dig(Crater::new(Position::flat(INSET[0].x, INSET[0].y, 0.0), 20.0, 50.0)).unwrap();
    for along in (0..40).map(|step| f64::from(step) / 2.0) {
        for edge in [DVec2::X, DVec2::Y] {
            let height_m =
                |side: f64| ground.height(place(INSET[0] + edge * along + edge.perp() * side, 0.0)).unwrap().height_m;
            assert!((height_m(1e-6) - height_m(-1e-6)).abs() < 1e-3, "{along} m along {edge}");
        }
    }
}

#[test]
fn an_answer_that_does_not_wait_is_coarse_until_its_data_can_be_had() {
    let (ground, away) = inset_ground();
    let spot = Position::flat(301.0, 203.0, 0.0);
    let wait_for = |is_wanted: fn(&GroundPoint) -> bool| {
        let start = Instant::now();
        loop {
            if let Some(answer) = ground.height_now(spot).filter(is_wanted) {
                return answer;
            }
            assert!(start.elapsed() < Duration::from_secs(60));
            std::thread::sleep(Duration::from_millis(2));
        }
    };
    away.store(true, Relaxed);
    assert_eq!(ground.height_now(spot), None);
    assert!(!wait_for(|_| true).full_resolution);
    away.store(false, Relaxed);
    assert_eq!(wait_for(|answer| answer.full_resolution).height_m, Inset::post_m(301, 203));
    assert_eq!(ground.height_now(Position::flat(-1.0, 5.0, 0.0)), None);
}

#[test]
fn a_ray_meets_nothing_beyond_the_terrain() {
    let (ground, _) = inset_ground();
    let from = Position::flat(700.0, 50.0, 100.0);
    assert_eq!(ground.ray(from, Position::flat(5000.0, 50.0, -100.0)).unwrap(), None);
    assert!(ground.ray(from, Position::flat(5000.0, 50.0, -9000.0)).unwrap().is_some());
}

#[test]
fn the_ground_of_another_database_keeps_the_budget() {
    let (ground, _) = inset_ground();
    let small = Ground::with_budget(ground.database(), 3 << 20);
    assert_eq!(small.over(ground.database()).0.budget_bytes, 3 << 20);
}
