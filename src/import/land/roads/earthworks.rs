//! The terrain with its roads' benches and banks, and with hollows under its bridges.

use glam::{Vec2, Vec3Swizzles};

use super::{BANK_REACH_M, RoadSegment, Roads};
use crate::Result;
use crate::database::write::{Coverage, HeightSource, Region};
use crate::import::land::geometry::distance::inside;
use crate::import::land::water::insets::DistrictPosts;
use crate::import::noise::{ease, mix};
use crate::import::patch::{IntRect, RasterPatch};
use crate::import::refined::RefinedTerrain;

/// The rise over run of a road's cut or bank.
const BANK_SLOPE: f32 = 1.1;
/// A bank fades into the terrain beyond this distance from its bench, even if it has not met it.
const FULL_BANK_M: f32 = 9.0;
/// The rise over run of the sides of the hollow under a bridge.
const HOLLOW_SLOPE: f32 = 0.4;
/// Land is not lowered to less than this above the sea, which would then flood it.
const LAND_FREEBOARD_M: f32 = 0.2;

pub(in crate::import) struct RoadGradedTerrain<'a> {
    pub(super) roads: &'a Roads<'a>,
    pub(super) terrain: &'a RefinedTerrain<'a>,
}

/// What the roads and the bridges near one post ask of it.
#[derive(Clone, Copy)]
struct Earthwork {
    /// The roads' heights, each times its weight, and the sum of those weights.
    weighted_m: f32,
    weights: f32,
    /// The distance to the nearest bench, and to the nearest that the post lies beside and not beyond the end of.
    from_bench_m: f32,
    beside_bench_m: f32,
    /// The greatest height that the bridges allow.
    ceiling_m: f32,
}

impl Earthwork {
    const NONE: Self =
        Self { weighted_m: 0.0, weights: 0.0, from_bench_m: f32::MAX, beside_bench_m: f32::MAX, ceiling_m: f32::MAX };

    fn add(&mut self, segment: &RoadSegment, point_m: Vec2) {
        /// A bench has all but the whole say in a post that is this much nearer to it than to another.
        const SHARPNESS_M: f32 = 1.0;
        /// A post is beside a segment up to this share of its length beyond either end, so that bends have no gaps.
        const OVERLAP: f32 = 0.2;
        let run_m = segment.to_m - segment.from_m;
        let share = (point_m - segment.from_m.xy()).dot(run_m.xy()) / run_m.xy().length_squared();
        let nearest_m = segment.from_m + run_m * share.clamp(0.0, 1.0);
        let away_m = point_m.distance(nearest_m.xy());
        let beyond_m = (away_m - segment.half_bench_m).max(0.0);
        let is_beside = (-OVERLAP..=1.0 + OVERLAP).contains(&share);
        if beyond_m >= BANK_REACH_M {
            return;
        }
        if segment.weight == 0.0 {
            let hollow_m = mix(segment.hollows_m.x, segment.hollows_m.y, share.clamp(0.0, 1.0));
            let steepening = BANK_REACH_M / (BANK_REACH_M - beyond_m);
            let ceiling_m = nearest_m.z - hollow_m + HOLLOW_SLOPE * beyond_m * steepening;
            self.ceiling_m = if is_beside { self.ceiling_m.min(ceiling_m) } else { self.ceiling_m };
            return;
        }
        // The segment's grade goes on past its ends, so that all the segments of one road ask for the same height.
        let height_m = segment.from_m.z + run_m.z * share.clamp(-1.0, 2.0);
        let nearness = (1.0 - beyond_m / BANK_REACH_M) / (SHARPNESS_M + beyond_m).powi(2) / (SHARPNESS_M + away_m);
        let weight = segment.weight * nearness * nearness;
        self.weighted_m += weight * height_m;
        self.weights += weight;
        self.from_bench_m = self.from_bench_m.min(beyond_m);
        self.beside_bench_m = if is_beside { self.beside_bench_m.min(beyond_m) } else { self.beside_bench_m };
    }

    fn height_m(&self, ground_m: f32) -> f32 {
        /// A hollow leaves a road's bench alone, and reaches its full depth this far from it.
        const SPARED_M: f32 = 3.0;
        let mut height_m = ground_m;
        if self.weights > 0.0 {
            let road_m = self.weighted_m / self.weights;
            let leeway_m = BANK_SLOPE * self.from_bench_m;
            let banked_m = ground_m.clamp(road_m - leeway_m, road_m + leeway_m);
            height_m = mix(banked_m, ground_m, ease(FULL_BANK_M, BANK_REACH_M, self.from_bench_m));
        }
        mix(height_m, height_m.min(self.ceiling_m), ease(0.0, SPARED_M, self.beside_bench_m))
    }
}

impl HeightSource for RoadGradedTerrain<'_> {
    fn coverage(&self) -> Vec<Coverage> {
        [self.terrain.coverage(), self.roads.coverage(&self.terrain.grid)].concat()
    }

    fn read(&self, window: Region) -> Result<Vec<f32>> {
        let store = self.roads.store;
        let mut heights_m = self.terrain.patch(window.level, window.into())?;
        for (part, bytes) in DistrictPosts::within(&self.roads.districts, store.level, &self.terrain.grid, window) {
            let mut works = earthworks(&self.roads.segments(bytes)?, &part);
            for lake in store.lake_levels.spool.read(part.key, part.size_m)? {
                let is_water = inside(&lake.rings, part.posts, part.lattice_m).values;
                works.values.iter_mut().zip(is_water).filter(|(_, is)| *is).for_each(|(it, _)| *it = Earthwork::NONE);
            }
            for (post, work) in part.posts.points().zip(&works.values) {
                if work.weights > 0.0 || work.ceiling_m < f32::MAX {
                    let height_m = &mut heights_m.values[heights_m.area.index(post)];
                    *height_m = on_its_side_of_the_sea_m(*height_m, work.height_m(*height_m));
                }
            }
        }
        Ok(heights_m.values)
    }
}

fn earthworks(segments: &[RoadSegment], part: &DistrictPosts) -> RasterPatch<Earthwork> {
    let [first_m, step_m] = part.lattice_m;
    let mut works = RasterPatch::filled(part.posts, Earthwork::NONE);
    for segment in segments {
        let reach_m = segment.half_bench_m + BANK_REACH_M;
        let low_m = segment.from_m.xy().min(segment.to_m.xy()) - reach_m;
        let high_m = segment.from_m.xy().max(segment.to_m.xy()) + reach_m;
        let [min, max] = [low_m, high_m].map(|corner_m| ((corner_m - first_m) / step_m).ceil().as_i64vec2());
        let near = IntRect { min: part.posts.min + min, max: part.posts.min + max }.within(part.posts);
        near.points().for_each(|post| {
            works.values[part.posts.index(post)].add(segment, first_m + (post - part.posts.min).as_vec2() * step_m);
        });
    }
    works
}

/// Keeps earthworks from raising the sea, and from sinking land to where the sea would flood it.
fn on_its_side_of_the_sea_m(before_m: f32, graded_m: f32) -> f32 {
    if before_m == 0.0 {
        0.0
    } else if before_m > 0.0 {
        graded_m.max(before_m.min(LAND_FREEBOARD_M))
    } else {
        graded_m.min(before_m.max(-LAND_FREEBOARD_M))
    }
}
