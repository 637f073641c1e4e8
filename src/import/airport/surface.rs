//! One smooth surface under all of an airport's pavement, which meets its runways and is gentle enough to taxi on.

use glam::{DVec2, I64Vec2, Vec2};

use super::grading::{GradedTerrain, graded_level};
use super::lattice::{Lattice, keep_within};
use super::site::Site;
use crate::Result;
use crate::database::write::{Coverage, HeightSource};
use crate::database::{Grid, cell_height};
use crate::geo::smoothstep;
use crate::import::patch::{IntRect, RasterPatch, bounds};
use crate::import::{land, polygon};

/// The steepest that pavement may be, east or north. Both at once are 1.7%, and rounding the heights adds up to 0.2%.
const STEEPEST: f32 = 0.012;
/// Pavement follows the terrain no more steeply than this. It is steeper only to meet a runway.
const USUAL_SLOPE: f32 = 0.006;
/// Pavement that cannot meet its runways at `STEEPEST` is allowed steeper slopes by this factor, up to a limit.
const STEEPENING: f32 = 1.2;
const STEEPEST_FORCED: f32 = 0.3;
const SMOOTHING_ROUNDS: u32 = 24;
/// The slope of the banks round an airport with runways, and how far they reach.
const AIRPORT_BANKS: (f32, f32) = (1.0 / 8.0, 240.0);
/// The same for a lone helipad or apron, which may be in a town.
const PAD_BANKS: (f32, f32) = (1.0 / 2.0, 40.0);
/// The most posts to ask the terrain for at once.
const WINDOW: I64Vec2 = I64Vec2::splat(512);

#[derive(Clone, Copy, Default)]
struct GradedPost {
    height_m: f32,
    /// How far the post was raised, or lowered if this is negative.
    lift_m: f32,
    /// Whether pavement lies on any triangle of the post.
    is_paved: bool,
}

pub(super) struct AirfieldSurface {
    level: u8,
    /// The spacing of the posts, in grid coordinates.
    step: f64,
    posts: RasterPatch<GradedPost>,
    /// Whether the pavement had to be made steeper than 2% to meet its runways.
    pub is_steep: bool,
}

impl AirfieldSurface {
    /// Fits the surface of a site's pavement, which must have some, to `ground`. No pavement is lower than `lowest_m`.
    pub fn fit(site: &Site, ground: &GradedTerrain<'_>, lowest_m: f32) -> Result<Self> {
        let grid = ground.grid();
        let frame = site.layout.frame;
        let middle = frame.point(grid, Vec2::ZERO);
        let level = graded_level(grid, middle).max(ground.base_level());
        let step = f64::from(grid.step(level));
        let cell_m = (grid.cell_m(middle.y) * step).as_vec2();
        let (bank_slope, bank_m) = if site.runways.is_empty() { PAD_BANKS } else { AIRPORT_BANKS };
        let [low_m, high_m] = polygon::bounds(site.paved.outline.iter().flatten().copied());
        let corners = bounds([low_m - bank_m, high_m + bank_m].map(|at_m| frame.point(grid, at_m) / step));
        let area = IntRect::around(corners).grown(2).within(IntRect::of_size((grid.extent() / step).as_i64vec2() + 1));

        let mut natural = RasterPatch::filled(area, 0.0);
        for window in area.pieces(WINDOW) {
            natural.paste(&RasterPatch { area: window, values: ground.read(window.region(level))? });
        }
        let to_posts = |at_m: &Vec2| (frame.point(grid, *at_m) / step - area.min.as_dvec2()).as_vec2();
        let rings = Vec::from_iter(site.paved.outline.iter().map(|ring| Vec::from_iter(ring.iter().map(to_posts))));
        let is_paved = paved_posts(&rings, area, if site.runways.is_empty() { 0 } else { 1 });
        let is_held = ground.held_posts(area, step);

        let width = area.size().x as usize;
        let is_fixed = Vec::from_iter(is_paved.iter().zip(&is_held).map(|(paved, held)| paved | held));
        let pavement = Lattice { width, cell_m, is_open: is_fixed };
        let (mut heights_m, slope) = fit_pavement(&pavement, &natural.values, &is_held, lowest_m);
        let everywhere = Lattice { width, cell_m, is_open: vec![true; area.count()] };
        let lifts_m = lifts_with_banks(
            &everywhere,
            &natural.values,
            &heights_m,
            &is_paved,
            &pavement.is_open,
            (bank_slope, bank_m),
        );
        heights_m
            .iter_mut()
            .zip(natural.values.iter().zip(&lifts_m))
            .for_each(|(height_m, (from_m, lift_m))| *height_m = from_m + lift_m);

        let post =
            |index: usize| GradedPost { height_m: heights_m[index], lift_m: lifts_m[index], is_paved: is_paved[index] };
        let posts = RasterPatch { area, values: (0..area.count()).map(post).collect() };
        Ok(Self { level, step, posts, is_steep: slope > STEEPEST })
    }

    /// The corners of the ground that the surface may change, in grid coordinates.
    pub fn corners(&self) -> [DVec2; 2] {
        self.posts.area.corners().map(|corner| corner * self.step)
    }

    /// Interpolates a field of the posts at a point, on the triangles that are drawn. It is zero outside the surface.
    fn interpolate(&self, point: DVec2, field: impl Fn(GradedPost) -> f32) -> f64 {
        let place = point / self.step;
        let cell = place.floor().as_i64vec2();
        if !self.posts.area.contains(cell) {
            return 0.0;
        }
        let corners =
            [[0, 0], [1, 0], [0, 1], [1, 1]].map(|step| field(self.posts.at(cell + I64Vec2::from(step))).into());
        let within = place - cell.as_dvec2();
        cell_height(cell.as_uvec2().into(), corners, within.x, within.y)
    }

    /// The surface's height at a point, if pavement decides it.
    pub fn paved_height_m(&self, point: DVec2) -> Option<f64> {
        let is_paved = self.interpolate(point, |post| post.is_paved.into()) > 1.0 - 1e-9;
        is_paved.then(|| self.interpolate(point, |post| post.height_m))
    }

    /// The height at a point of ground that was at `ground_m`. A bank keeps the relief of finer posts, and pavement
    /// does not.
    pub fn graded_m(&self, point: DVec2, ground_m: f64) -> f64 {
        let banked_m = ground_m + self.interpolate(point, |post| post.lift_m);
        let paved_share = self.interpolate(point, |post| post.is_paved.into());
        banked_m + paved_share * (self.interpolate(point, |post| post.height_m) - banked_m)
    }

    /// Adds to `coverage` rectangles that hold all the ground that the surface changes, at each level finer than
    /// `base_level`.
    pub fn cover(&self, grid: &Grid, base_level: u8, coverage: &mut Vec<Coverage>) {
        const PIECE: I64Vec2 = I64Vec2::splat(64);
        let is_changed = |piece: &IntRect| {
            piece.points().map(|at| self.posts.at(at)).any(|post| post.is_paved || post.lift_m != 0.0)
        };
        let changed = Vec::from_iter(self.posts.area.pieces(PIECE).filter(is_changed));
        for level in base_level + 1..=self.level {
            let step = f64::from(grid.step(level));
            for piece in if level == self.level { &changed[..] } else { std::slice::from_ref(&self.posts.area) } {
                let posts = IntRect::around(piece.corners().map(|corner| corner * self.step / step)).grown(3);
                let corners = posts.corners().map(|post| (post * step).clamp(DVec2::ZERO, grid.extent()));
                coverage.push(Coverage { level, corners });
            }
        }
    }
}

/// Whether each post of an area belongs to a cell that pavement touches, or is within `margin` posts of one. The rings
/// are counted in posts from the area's corner.
fn paved_posts(rings: &[Vec<Vec2>], area: IntRect, margin: i64) -> Vec<bool> {
    const STEPS_PER_CELL: f32 = 4.0;
    let mut is_paved = land::inside(rings, area, [Vec2::ZERO, Vec2::ONE]);
    for (from, to) in rings.iter().flat_map(|ring| polygon::edges(ring)) {
        let steps = (STEPS_PER_CELL * from.distance(to)).ceil().max(1.0);
        for at in (0..steps as u32).map(|step| from.lerp(to, step as f32 / steps).as_dvec2() + area.min.as_dvec2()) {
            let near = IntRect::around([-1.0, 1.0].map(|side| at + side / f64::from(STEPS_PER_CELL)));
            near.grown(margin).within(area).points().for_each(|post| is_paved.values[area.index(post)] = true);
        }
    }
    is_paved.values
}

/// Fits heights to the open posts of a lattice, and returns them with the steepest slope that they needed.
fn fit_pavement(lattice: &Lattice, natural_m: &[f32], is_held: &[bool], lowest_m: f32) -> (Vec<f32>, f32) {
    const SLACK_M: f32 = 0.005;
    let mut heights_m = Vec::from_iter(natural_m.iter().map(|height_m| height_m.max(lowest_m)));
    lattice.smooth(&mut heights_m, is_held, SMOOTHING_ROUNDS);
    // Midway between its highest cut and its lowest fill, a gentle surface moves the ground least.
    let cut_m = lattice.under(heights_m.clone(), USUAL_SLOPE);
    let filled_m = lattice.over(heights_m, USUAL_SLOPE);
    let mut heights_m = Vec::from_iter(cut_m.iter().zip(filled_m).map(|(cut_m, filled_m)| cut_m.midpoint(filled_m)));

    let mut slope = STEEPEST;
    let mut limits = lattice.limits(natural_m, is_held, slope);
    keep_within(&mut heights_m, &limits);
    let can_be_met = |[least_m, most_m]: &[Vec<f32>; 2]| {
        least_m.iter().zip(most_m).all(|(least_m, most_m)| *least_m <= most_m + SLACK_M)
    };
    while !can_be_met(&limits) && slope < STEEPEST_FORCED {
        slope *= STEEPENING;
        limits = lattice.limits(natural_m, is_held, slope);
    }
    keep_within(&mut heights_m, &limits);
    lattice.smooth(&mut heights_m, is_held, SMOOTHING_ROUNDS);
    let mut heights_m = lattice.under(heights_m, slope);
    keep_within(&mut heights_m, &limits);
    for (height_m, &natural_m) in
        heights_m.iter_mut().zip(natural_m).zip(is_held).filter(|(_, held)| **held).map(|(pair, _)| pair)
    {
        *height_m = natural_m;
    }
    (heights_m, slope)
}

/// How far each post is raised: the fixed ones to `heights_m`, and the rest by the banks that lead from the paved ones to
/// the natural ground.
fn lifts_with_banks(
    lattice: &Lattice,
    natural_m: &[f32],
    heights_m: &[f32],
    is_paved: &[bool],
    is_fixed: &[bool],
    (bank_slope, bank_m): (f32, f32),
) -> Vec<f32> {
    const ROUNDING_ROUNDS: u32 = 4;
    let mut banked_m = natural_m.to_vec();
    keep_within(&mut banked_m, &lattice.limits(heights_m, is_paved, bank_slope));
    let away_m = lattice.under(is_paved.iter().map(|&paved| if paved { 0.0 } else { f32::INFINITY }).collect(), 1.0);
    // On a hillside that is steeper than a bank, the bank would never reach the ground, so it fades out.
    let lift_m = |post: usize| match is_fixed[post] {
        true => heights_m[post] - natural_m[post],
        false => (banked_m[post] - natural_m[post]) * (1.0 - smoothstep((away_m[post] / bank_m).into())) as f32,
    };
    let mut lifts_m = Vec::from_iter((0..natural_m.len()).map(lift_m));
    let is_kept = Vec::from_iter(is_fixed.iter().zip(&away_m).map(|(&fixed, &away_m)| fixed || away_m >= bank_m));
    lattice.smooth(&mut lifts_m, &is_kept, ROUNDING_ROUNDS);
    lifts_m
}
