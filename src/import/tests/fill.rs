//! A fill stays within the heights round its void's edge, unless the void is sea.

use std::collections::HashSet;

use super::*;
use crate::Datum;

/// The tolerance for the database's rounding of heights.
const ROUNDING_M: f64 = 0.02;

/// Heights on a plane, a metre apart, with NaN for a void.
struct HoledHeights {
    size: [usize; 2],
    heights_m: Vec<f32>,
}

struct Void {
    posts: Vec<[usize; 2]>,
    edge_m: Vec<f64>,
    reaches_border: bool,
}

impl HoledHeights {
    /// Steep hills, with voids from specks to a good part of the terrain. Behind some edges the ground rises or falls
    /// sharply, as round a crater lake or a mesa, which is what misleads a fill.
    fn random(random: &mut fastrand::Rng, size: [usize; 2]) -> Self {
        let waves: Vec<[f32; 3]> =
            (0..4).map(|_| [random.f32() * 0.1, random.f32() * 0.1, random.f32() * 6.0]).collect();
        let base_m = [0.0, -900.0, 2000.0][random.usize(..3)];
        let discs: Vec<[f32; 5]> = (0..random.usize(1..12))
            .map(|_| {
                let [x, y] = size.map(|side| random.usize(..side) as f32);
                [x, y, 2.0 + random.f32().powi(3) * 180.0, base_m + random.f32() * 4.0, random.f32() * 40.0 - 20.0]
            })
            .collect();
        let speckle = [0.0, 0.02, 0.35][random.usize(..3)];
        let mut height_m = |x: f32, y: f32| {
            let outside = |disc: &[f32; 5]| (x - disc[0]).hypot(y - disc[1]) - disc[2];
            let nearest = discs.iter().min_by(|a, b| outside(a).total_cmp(&outside(b))).unwrap();
            let hills_m: f32 =
                waves.iter().map(|[east, north, phase]| 90.0 * (east * x + north * y + phase).sin()).sum();
            let beyond = (outside(nearest) - 1.5).clamp(0.0, 30.0);
            if outside(nearest) < 0.0 || (beyond > 3.0 && random.f32() < speckle) {
                return f32::NAN;
            }
            nearest[3] + random.f32() + beyond * (nearest[4] + hills_m / 30.0)
        };
        let heights_m =
            (0..size[0] * size[1]).map(|index| height_m((index % size[0]) as f32, (index / size[0]) as f32));
        Self { size, heights_m: heights_m.collect() }
    }

    fn at(&self, [x, y]: [usize; 2]) -> f32 {
        self.heights_m[y * self.size[0] + x]
    }

    fn voids(&self) -> Vec<Void> {
        let mut seen = HashSet::new();
        let mut voids = Vec::new();
        for seed in (0..self.heights_m.len()).map(|index| [index % self.size[0], index / self.size[0]]) {
            if !self.at(seed).is_nan() || !seen.insert(seed) {
                continue;
            }
            let mut void = Void { posts: Vec::new(), edge_m: Vec::new(), reaches_border: false };
            let mut pending = vec![seed];
            while let Some([x, y]) = pending.pop() {
                void.posts.push([x, y]);
                for next in [[x + 1, y], [x.wrapping_sub(1), y], [x, y + 1], [x, y.wrapping_sub(1)]] {
                    if next[0] >= self.size[0] || next[1] >= self.size[1] {
                        void.reaches_border = true;
                    } else if !self.at(next).is_nan() {
                        void.edge_m.push(self.at(next).into());
                    } else if seen.insert(next) {
                        pending.push(next);
                    }
                }
            }
            voids.push(void);
        }
        voids
    }
}

impl Void {
    fn is_sea(&self) -> bool {
        let shore_count = self.edge_m.iter().filter(|height_m| height_m.abs() <= 5.0).count();
        self.reaches_border && shore_count * 10 >= self.edge_m.len() * 9
    }

    fn range_m(&self) -> [f64; 2] {
        let edge_m = || self.edge_m.iter().copied();
        [edge_m().fold(f64::INFINITY, f64::min), edge_m().fold(f64::NEG_INFINITY, f64::max)]
    }
}

#[test]
fn no_filled_post_leaves_the_range_of_its_own_voids_edge() {
    let mut sea_count = 0;
    let mut land_count = 0;
    for seed in 0..16 {
        let mut random = fastrand::Rng::with_seed(seed);
        let size = [random.usize(200..700), random.usize(100..540)];
        let holed = HoledHeights::random(&mut random, size);
        let imported = TestImport::new().dem(TestRaster::heights(size, |x, y| holed.at([x, y]))).run();
        for void in holed.voids() {
            let [low_m, high_m] = if void.is_sea() { [0.0; 2] } else { void.range_m() };
            *(if void.is_sea() { &mut sea_count } else { &mut land_count }) += 1;
            for &[x, y] in &void.posts {
                let height_m = imported.height_m([x as f64, (size[1] - 1 - y) as f64]);
                let is_within = (low_m - ROUNDING_M..=high_m + ROUNDING_M).contains(&height_m);
                assert!(is_within, "seed {seed}: {height_m} at {x}, {y} is not within {low_m} to {high_m}");
            }
        }
    }
    assert!(sea_count > 0 && land_count > 1000, "{sea_count} seas and {land_count} other voids");
}

/// A cone whose shore is 40 posts from the middle of 300, with a lake of nodata on top.
fn island(shore_m: impl Fn(usize, usize) -> f32) -> TestRaster {
    TestRaster::heights([300, 300], |x, y| match (x as f32 - 150.0).hypot(y as f32 - 150.0) {
        ..5.0 | 40.0.. => f32::NAN,
        radius @ 7.0..38.0 => shore_m(x, y) + 30.0 * (38.0 - radius),
        _ => shore_m(x, y),
    })
    .at(WGS84, [-17.15, 33.15], 0.001)
}

#[test]
fn a_void_that_reaches_the_border_from_a_shore_is_sea_and_no_other_is() {
    const FAR_OUT: [f64; 2] = [-17.14, 33.1];
    let low = TestImport::new().dem(island(|_, _| 2.0)).run();
    low.assert_height(FAR_OUT, 0.0, 0.0);
    low.assert_height([-17.041, 33.0], 0.0, 1e-6);
    low.assert_height([-17.0, 33.0], 2.0, ROUNDING_M);
    assert!(low.report.to_string().contains("are sea"), "{}", low.report);

    let with_a_cliff = island(|x, y| if x > 150 && y.abs_diff(150) < 5 { 80.0 } else { 2.0 });
    TestImport::new().dem(with_a_cliff).run().assert_height(FAR_OUT, 0.0, 0.0);

    let high = TestImport::new().dem(island(|_, _| 40.0)).run();
    high.assert_height(FAR_OUT, 40.0, ROUNDING_M);
    assert!(!high.report.to_string().contains("are sea"), "{}", high.report);
    let half_cliffs = TestImport::new().dem(island(|x, _| if x > 150 { 80.0 } else { 2.0 })).run();
    assert!((1.9..=80.1).contains(&half_cliffs.height_m(FAR_OUT)));
}

#[test]
fn over_the_ellipsoid_the_sea_is_at_the_geoid() {
    let place = Position::geodetic(33.1, -17.14, 0.0);
    let geoid_m = TestImport::new().dem(island(|_, _| 2.0)).run().database.datum_above_ellipsoid_m(place);
    assert!(geoid_m > 40.0);
    let job = TestImport::new()
        .dem(island(|_, _| geoid_m as f32 + 1.0))
        .set(|options| options.datum = Some(Datum::Ellipsoid));
    job.run().assert_height([place.east, place.north], geoid_m, ROUNDING_M);
}

/// A degree cell with a mountain in the middle.
fn cell(west: f64, south: f64, rim_m: impl Fn(usize, usize) -> f32) -> TestRaster {
    let inland = |x: usize, y: usize| x.min(y).min(300 - x).min(300 - y) as f32;
    TestRaster::heights([301, 301], |x, y| rim_m(x, y) + 10.0 * inland(x, y)).at(
        WGS84,
        [west, south + 1.0],
        1.0 / 300.0,
    )
}

#[test]
fn absent_tiles_are_sea_or_level_with_their_edge_however_far_apart_the_rest_are() {
    for (rim_m, expected_m) in [(1.0, 0.0), (70.0, 70.0)] {
        for distance in [1.0, 9.0] {
            let job = TestImport::new().dem(cell(0.0, 0.0, |_, _| rim_m)).dem(cell(distance, distance, |_, _| rim_m));
            let imported = job.run();
            imported.assert_height([0.5, 0.5], f64::from(rim_m) + 1500.0, ROUNDING_M);
            for step in 1..100 {
                let along = f64::from(step) / 100.0 * distance;
                imported.assert_height([1.0 + along, 0.5], expected_m, ROUNDING_M);
                imported.assert_height([along, 1.01 + along], expected_m, ROUNDING_M);
            }
        }
    }
}

#[test]
fn a_chain_of_tiles_parts_the_sea_from_the_land_behind_it() {
    // The cells form a chain along the diagonal, each with its shore to the north-west.
    let link = |number| cell(f64::from(number), f64::from(number), |x, y| if x + y <= 300 { 1.0 } else { 200.0 });
    let imported = (0..8).map(link).fold(TestImport::new(), TestImport::dem).run();
    for [east, north] in [[0.1, 7.9], [2.0, 5.0], [3.9, 4.5]] {
        imported.assert_height([east, north], 0.0, 0.0);
        assert!((150.0..=200.1).contains(&imported.height_m([north, east])), "{}", imported.height_m([north, east]));
    }
}

#[test]
fn a_void_in_an_inset_with_nothing_below_keeps_within_its_edge() {
    let radius = |x: f32, y: f32| (x - 256.0).hypot(y - 256.0);
    let crater_m = |radius: f32| 100.0 + 20.0 * (radius - 42.0).clamp(0.0, 30.0);
    let wide = TestRaster::heights([33, 33], |x, y| {
        let radius = radius(16.0 * x as f32, 16.0 * y as f32);
        if radius < 80.0 { f32::NAN } else { crater_m(radius) }
    });
    let fine = TestRaster::heights([201, 201], |x, y| {
        let radius = radius(156.0 + x as f32, 156.0 + y as f32);
        if radius < 40.0 { f32::NAN } else { crater_m(radius) }
    });
    let imported = TestImport::new().dem(wide.at("", [0.0, 512.0], 16.0)).dem(fine.at("", [156.0, 356.0], 1.0)).run();
    for east in 217..296 {
        imported.assert_height([east.into(), 256.0], 100.0, ROUNDING_M);
    }
}
