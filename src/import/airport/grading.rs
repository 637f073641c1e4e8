//! The terrain with runways and other pavement cut and filled into it.

use glam::{DAffine2, DVec2};

use super::cells::number_in;
use super::profile::RunwayProfile;
use super::surface::AirfieldSurface;
use super::{RunwayPlan, WIDEST_CELL_M};
use crate::Result;
use crate::database::write::{Coverage, HeightSource, Region};
use crate::database::{GLYPHS, Grid, Runway};
use crate::geo::smoothstep;
use crate::import::levels;
use crate::import::patch::{IntRect, touch};
use crate::import::refined::RefinedTerrain;

/// The width of an embankment or cutting, as a multiple of its height; and the least and greatest widths.
const BANK_RUN: f64 = 6.0;
const BANK_WIDTHS_M: [f64; 2] = [60.0, 600.0];
/// Where runways meet, a runway's weight in the graded height halves at this distance from its pavement.
const MEETING_M: f64 = 15.0;
/// Two runways whose pavements come this close are given the same height there.
const NEAR_M: f64 = 25.0;

/// A runway and the ground that it shapes.
pub(super) struct RunwayStrip {
    pub runway: Runway,
    pub length_m: f64,
    pub profile: RunwayProfile,
    label: String,
    /// The transform from grid coordinates to metres along the runway and to its right.
    pub axes: DAffine2,
    /// The quadtree level of the posts that carry the graded ground.
    level: u8,
    /// The width of the level shoulder round the pavement, and the width of the bank from there to the natural terrain.
    level_m: f64,
    bank_m: f64,
}

impl RunwayStrip {
    pub fn new(plan: &RunwayPlan, heights_m: [f64; 2], grid: &Grid) -> Self {
        let runway = Runway {
            ends: plan.ends.each_ref().map(|end| grid.point(end.place).into()),
            heights_m: heights_m.map(|height_m| height_m as f32),
            displaced_m: plan.ends.each_ref().map(|end| end.displaced_m as f32),
            designators: plan.ends.each_ref().map(|end| designator(&end.name)),
            width_m: plan.width_m as f32,
            paving: plan.paving as u32,
        };
        let length_m = runway.length_m(grid);
        let finest_m = grid.cell_m(runway.middle().y).max_element();
        let level = graded_level(grid, runway.middle());
        // Every triangle that the pavement touches must be level across.
        let level_m = runway.verge_m().max(1.5 * finest_m * f64::from(grid.step(level)));
        let profile = RunwayProfile::new(heights_m, length_m);
        let axes = runway.axes(grid);
        Self { runway, length_m, profile, label: plan.label(), axes, level, level_m, bank_m: BANK_WIDTHS_M[0] }
    }

    /// The grid coordinates of the point `along_m` from the runway's first end, and `right_m` right of its centre line.
    pub fn point(&self, along_m: f64, right_m: f64) -> DVec2 {
        self.axes.inverse().transform_point2(DVec2::new(along_m, right_m))
    }

    fn half_width_m(&self) -> f64 {
        f64::from(self.runway.width_m) / 2.0
    }

    /// A point's distance from the pavement, and the strip's height there.
    fn measure(&self, point: DVec2) -> (f64, f64) {
        let place_m = self.axes.transform_point2(point);
        let outside_m = DVec2::new((-place_m.x).max(place_m.x - self.length_m), place_m.y.abs() - self.half_width_m());
        let along_m = place_m.x.clamp(-self.level_m, self.length_m + self.level_m);
        (outside_m.max(DVec2::ZERO).length(), self.profile.height_m(along_m))
    }

    fn corners(&self, grid: &Grid) -> [DVec2; 2] {
        self.runway.corners(grid, self.level_m + self.bank_m)
    }

    /// Makes the strip's banks wide enough for its deepest cut or highest fill.
    fn size_banks(&mut self, terrain: &RefinedTerrain<'_>) -> Result<()> {
        let edge_m = self.half_width_m() + self.level_m + BANK_WIDTHS_M[0];
        let span_m = self.length_m + 2.0 * edge_m;
        let steps = (span_m / 60.0).ceil() as u32;
        let mut highest_m: f64 = 0.0;
        for along_m in (0..=steps).map(|step| span_m * f64::from(step) / f64::from(steps) - edge_m) {
            for point in [-edge_m, 0.0, edge_m].map(|right_m| self.point(along_m, right_m)) {
                highest_m = highest_m.max((terrain.height_m(point)? - self.measure(point).1).abs());
            }
        }
        self.bank_m = (BANK_RUN * highest_m).clamp(BANK_WIDTHS_M[0], BANK_WIDTHS_M[1]);
        Ok(())
    }

    /// If two runways cross or nearly touch, returns the distance along this one where they do, and the other's height
    /// there.
    fn meeting(&self, other: &Self) -> Option<(f64, f64)> {
        let [from_m, to_m] = other.runway.ends().map(|end| self.axes.transform_point2(end));
        let crossing = from_m.lerp(to_m, from_m.y / (from_m.y - to_m.y)).x;
        let candidates = [crossing, from_m.x, to_m.x].into_iter().filter(|along_m| along_m.is_finite());
        let measured = candidates.map(|along_m| along_m.clamp(0.0, self.length_m)).map(|along_m| {
            let (distance_m, height_m) = other.measure(self.point(along_m, 0.0));
            (distance_m, along_m, height_m)
        });
        let (distance_m, along_m, height_m) = measured.min_by(|a, b| a.0.total_cmp(&b.0))?;
        (distance_m < self.half_width_m() + NEAR_M).then_some((along_m, height_m))
    }

    /// Adds to `coverage` rectangles that hold all the ground that the strip changes, at each level finer than
    /// `base_level`.
    fn cover(&self, grid: &Grid, base_level: u8, coverage: &mut Vec<Coverage>) {
        let reach_m = self.half_width_m() + self.level_m + self.bank_m;
        let reach = 1.2 * reach_m / grid.cell_m(self.runway.middle().y);
        for level in base_level + 1..=self.level {
            let step = f64::from(grid.step(level));
            let pieces = (self.length_m / (reach_m * f64::from(1u32 << (self.level - level)))).ceil();
            for piece in 0..pieces as u32 {
                let [from, to] = [piece, piece + 1].map(|end| self.point(self.length_m * f64::from(end) / pieces, 0.0));
                let posts = IntRect::around([from.min(to) - reach, from.max(to) + reach].map(|corner| corner / step));
                let corners = posts.grown(3).corners().map(|post| (post * step).clamp(DVec2::ZERO, grid.extent()));
                coverage.push(Coverage { level, corners });
            }
        }
    }
}

/// The level of the posts that carry graded ground at a point: the coarsest whose cells are narrow enough.
pub(super) fn graded_level(grid: &Grid, point: DVec2) -> u8 {
    grid.depth.saturating_sub((WIDEST_CELL_M / grid.cell_m(point.y).max_element()).log2() as u8)
}

/// The glyphs that are painted for a runway end's name. Names with no heading in them, such as `NE`, are not painted.
fn designator(name: &str) -> [u8; 4] {
    let glyph = |letter: char| GLYPHS.find(letter).map_or(0, |place| place as u8 + 1);
    let Some(number) = number_in(name) else { return [0; 4] };
    let side = name.chars().last().filter(char::is_ascii_alphabetic).map_or(0, glyph);
    [number / 10 + 1, number % 10 + 1, side, 0]
}

/// The terrain with the runways' strips cut and filled into it, and then the airports' other pavement.
pub(in crate::import) struct GradedTerrain<'a> {
    terrain: &'a RefinedTerrain<'a>,
    strips: Vec<RunwayStrip>,
    /// For each strip, the bounding box of the ground that it changes, in grid coordinates.
    corners: Vec<[DVec2; 2]>,
    surfaces: Vec<AirfieldSurface>,
}

impl<'a> GradedTerrain<'a> {
    /// Grades `strips` into the terrain. Each strip's profile bends to meet the earlier strips that it crosses.
    pub(super) fn new(
        terrain: &'a RefinedTerrain<'a>,
        mut strips: Vec<RunwayStrip>,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let mut corners: Vec<[DVec2; 2]> = Vec::new();
        for number in 0..strips.len() {
            let (greater, rest) = strips.split_at_mut(number);
            let strip = &mut rest[0];
            let own = strip.corners(&terrain.grid);
            for (other, _) in greater.iter().zip(&corners).filter(|(_, theirs)| touch(own, **theirs)) {
                let Some((along_m, height_m)) = strip.meeting(other) else { continue };
                let moved_m = strip.profile.meet(along_m, height_m);
                if moved_m > 0.5 {
                    notes.push(format!("{}: an end is moved by {moved_m:.1} m, to meet {}", strip.label, other.label));
                }
            }
            strip.size_banks(terrain)?;
            corners.push(strip.corners(&terrain.grid));
        }
        Ok(Self { terrain, strips, corners, surfaces: Vec::new() })
    }

    pub(super) fn strips(&self) -> &[RunwayStrip] {
        &self.strips
    }

    pub(super) fn grid(&self) -> &Grid {
        &self.terrain.grid
    }

    pub(super) fn base_level(&self) -> u8 {
        self.terrain.base_level()
    }

    pub(super) fn add_surface(&mut self, surface: AirfieldSurface) {
        self.surfaces.push(surface);
    }

    pub fn height_m(&self, point: DVec2) -> Result<f64> {
        let surfaces = self.surfaces_in([point; 2]);
        if let Some(height_m) = surfaces.iter().find_map(|surface| surface.paved_height_m(point)) {
            return Ok(height_m);
        }
        let with_strips_m = grade(&self.strips_in([point; 2]), point, self.terrain.height_m(point)?);
        Ok(surfaces.iter().fold(with_strips_m, |height_m, surface| surface.graded_m(point, height_m)))
    }

    /// Whether each post of an area must keep its height, since it is under a runway's level strip or earlier pavement.
    /// The posts are `step` apart in grid coordinates.
    pub(super) fn held_posts(&self, area: IntRect, step: f64) -> Vec<bool> {
        let corners = area.corners().map(|corner| corner * step);
        let strips = self.strips_in(corners);
        let surfaces = self.surfaces_in(corners);
        let is_held = |point: DVec2| {
            strips.iter().any(|strip| strip.measure(point).0 <= strip.level_m)
                || surfaces.iter().any(|surface| surface.paved_height_m(point).is_some())
        };
        area.points().map(|post| is_held(post.as_dvec2() * step)).collect()
    }

    fn surfaces_in(&self, corners: [DVec2; 2]) -> Vec<&AirfieldSurface> {
        self.surfaces.iter().filter(|surface| touch(corners, surface.corners())).collect()
    }

    fn strips_in(&self, corners: [DVec2; 2]) -> Vec<&RunwayStrip> {
        let near = self.strips.iter().zip(&self.corners).filter(|(_, theirs)| touch(corners, **theirs));
        near.map(|(strip, _)| strip).collect()
    }
}

/// The graded height at a point. The nearest pavement has by far the most weight, and the terrain fades in over the
/// banks.
fn grade(strips: &[&RunwayStrip], point: DVec2, ground_m: f64) -> f64 {
    let mut weighted_m = 0.0;
    let mut weights = 0.0;
    let mut natural = 1.0;
    for strip in strips {
        let (distance_m, height_m) = strip.measure(point);
        let share = 1.0 - smoothstep((distance_m - strip.level_m) / strip.bank_m);
        let weight = share / (1.0 + (distance_m / MEETING_M).powi(3));
        weighted_m += weight * height_m;
        weights += weight;
        natural *= 1.0 - share;
    }
    if weights > 0.0 { natural * ground_m + (1.0 - natural) * weighted_m / weights } else { ground_m }
}

impl HeightSource for GradedTerrain<'_> {
    fn coverage(&self) -> Vec<Coverage> {
        let grid = &self.terrain.grid;
        let base_level = self.terrain.base_level();
        let mut coverage = self.terrain.coverage();
        coverage.push(levels::whole_terrain(grid, base_level));
        for strip in &self.strips {
            strip.cover(grid, base_level, &mut coverage);
        }
        for surface in &self.surfaces {
            surface.cover(grid, base_level, &mut coverage);
        }
        coverage
    }

    fn read(&self, window: Region) -> Result<Vec<f32>> {
        let area = IntRect::from(window);
        let step = f64::from(self.terrain.grid.step(window.level));
        let mut heights_m = self.terrain.patch(window.level, area)?.values;
        let corners = area.corners().map(|corner| corner * step);
        let strips = self.strips_in(corners);
        let surfaces = self.surfaces_in(corners);
        if !(strips.is_empty() && surfaces.is_empty()) {
            for (height_m, point) in heights_m.iter_mut().zip(area.points().map(|post| post.as_dvec2() * step)) {
                let with_strips_m = grade(&strips, point, (*height_m).into());
                *height_m = surfaces.iter().fold(with_strips_m, |height_m, it| it.graded_m(point, height_m)) as f32;
            }
        }
        Ok(heights_m)
    }
}
