//! Builds a district's bridges, piers, towers and overhead lines.

mod bridge;
pub(super) mod bridge_network;
pub(super) mod overhead;
pub(super) mod pier;
mod tower;

use std::f32::consts::TAU;

use glam::{Vec2, Vec3};

use super::FeatureCounts;
use super::buildings::design::Colour;
use super::buildings::roof::Quad;
use super::buildings::{BuildingMesh, wall};
use super::district::District;
use super::lamps::Lamp;
use crate::database::{
    FOUNDATION_M, Finish, LEAST_STRAND_PX, Light, MAX_STRANDS, REFERENCE_FOCAL_PX, Strand, StrandKind, TileBounds,
};

const CONCRETE: Colour = [168, 165, 157];
const STEEL: Colour = [138, 142, 144];
const WHITE: Colour = [228, 228, 224];
const WARNING_RED: Colour = [186, 52, 36];
/// No strand is drawn from farther off than this.
const STRAND_RANGE_M: f64 = 30e3;
/// What is at least this high above the ground has obstruction lights, as ICAO's Annex 14 advises.
const LIT_HEIGHT_M: f32 = 45.0;

/// A strand in a district's metres.
struct DistrictStrand {
    ends_m: [Vec3; 2],
    radii_m: [f32; 2],
    colour: Colour,
    kind: StrandKind,
}

/// The structures that one district builds.
pub(super) struct Structures<'a> {
    district: &'a District,
    pub meshes: Vec<BuildingMesh>,
    pub lamps: Vec<Lamp>,
    strands: Vec<DistrictStrand>,
}

/// The faces of one structure, as they are gathered.
#[derive(Default)]
struct Solid(Vec<(Finish, Colour, Quad)>);

impl Solid {
    fn add(&mut self, colour: Colour, quad: Quad) {
        self.0.push((Finish::Concrete, colour, quad));
    }

    /// Adds walls round a ring, between two heights.
    fn add_walls(&mut self, colour: Colour, ring: &[Vec2], [foot_m, top_m]: [f32; 2]) {
        for (from, to) in crate::import::polygon::edges(ring) {
            self.add(colour, wall(from, to, foot_m, top_m));
        }
    }

    /// Adds a solid that is turned on a lathe. Each step of the profile goes to a radius and a height, in a colour.
    fn add_turned(&mut self, foot_m: Vec3, profile: &[(f32, f32, Colour)]) {
        const SIDES: usize = 16;
        let corner = |side: usize, (radius_m, height_m, _): (f32, f32, Colour)| {
            foot_m + (radius_m * Vec2::from_angle(TAU * side as f32 / SIDES as f32)).extend(height_m)
        };
        for (&from, &to) in profile.iter().zip(&profile[1..]) {
            for side in 0..SIDES {
                self.add(to.2, [corner(side, from), corner(side + 1, from), corner(side + 1, to), corner(side, to)]);
            }
        }
    }
}

impl<'a> Structures<'a> {
    pub fn build(district: &'a District) -> Self {
        let mut structures = Self { district, meshes: Vec::new(), lamps: Vec::new(), strands: Vec::new() };
        structures.add_bridges();
        structures.add_towers();
        structures.add_overhead_lines();
        structures
    }

    /// Adds a structure that is drawn from as far off as a building of this size is.
    fn add_solid(&mut self, solid: Solid, size_m: f32) {
        self.meshes.extend(BuildingMesh::of_structure(solid.0, size_m, 0));
    }

    fn add_strut(&mut self, ends_m: [Vec3; 2], radius_m: f32, colour: Colour) {
        self.strands.push(DistrictStrand { ends_m, radii_m: [radius_m; 2], colour, kind: StrandKind::Strut });
    }

    /// Adds a braced, square truss between two points. `across` is a unit vector along one side of its section, and
    /// `half_m` gives half its width at a share of its length.
    fn add_truss(
        &mut self,
        ends_m: [Vec3; 2],
        across: Vec3,
        half_m: impl Fn(f32) -> f32,
        colour: impl Fn(f32) -> Colour,
    ) {
        /// A panel is about this many times as long as the truss is wide, within these lengths.
        const PANEL_WIDTHS: f32 = 1.2;
        const PANELS_M: [f32; 2] = [2.0, 9.0];
        let run_m = ends_m[1] - ends_m[0];
        let other = run_m.normalize().cross(across);
        let chord_m = (0.05 + 0.03 * half_m(0.0)).min(0.3);
        let corner = |share: f32, number: usize| {
            let [x, y] = [[1.0, 1.0], [-1.0, 1.0], [-1.0, -1.0], [1.0, -1.0]][number % 4];
            ends_m[0] + run_m * share + half_m(share) * (x * across + y * other)
        };
        let mut from = 0.0;
        while from < 1.0 {
            let panel = (2.0 * PANEL_WIDTHS * half_m(from)).clamp(PANELS_M[0], PANELS_M[1]) / run_m.length();
            let to = if from + 1.5 * panel > 1.0 { 1.0 } else { from + panel };
            for number in 0..4 {
                self.add_strut([corner(from, number), corner(to, number)], chord_m, colour(from));
                self.add_strut([corner(from, number), corner(to, number + 1)], 0.5 * chord_m, colour(from));
                self.add_strut([corner(from, number + 1), corner(to, number)], 0.5 * chord_m, colour(from));
            }
            from = to;
        }
    }

    /// Adds obstruction lights to something tall: one on top, which flashes if it is very tall, and more on the way up.
    /// `radius_m` gives how far out from its middle they stand, at a share of its height.
    fn add_obstruction_lights(&mut self, foot_m: Vec3, height_m: f32, radius_m: impl Fn(f32) -> f32) {
        const FLASHING_HEIGHT_M: f32 = 90.0;
        const SPACING_M: f32 = 52.0;
        const STEADY: Light = Light::new(Light::RED, 200.0);
        const FLASHING: Light = Light { period_ms: 2000, duty: 110, ..Light::new(Light::RED, 2000.0) };
        if height_m < LIT_HEIGHT_M {
            return;
        }
        let top = if height_m < FLASHING_HEIGHT_M { STEADY } else { FLASHING };
        self.lamps.push(Lamp::bare(foot_m + Vec3::Z * (height_m + 0.6), top));
        let levels = (height_m / SPACING_M).ceil();
        for share in (1..levels as u32).map(|level| level as f32 / levels).filter(|&share| radius_m(share) > 0.0) {
            for way in (0..3).map(|side| Vec2::from_angle(TAU * side as f32 / 3.0)) {
                self.lamps.push(Lamp::bare(foot_m + (way * (radius_m(share) + 0.4)).extend(share * height_m), STEADY));
            }
        }
    }

    /// Adds an obstruction light to a building, if it is tall.
    pub fn light_roof(&mut self, building: &BuildingMesh) {
        let top_m = building.top_m();
        let foot_m = self.district.on_ground(top_m.truncate());
        self.add_obstruction_lights(foot_m, top_m.z - foot_m.z, |_| 0.0);
    }

    /// Adds the pole and the arm of each street lamp that stands in the district.
    pub fn add_lamp_posts(&mut self, lamps: &[Lamp]) {
        const POLE: Colour = [92, 96, 98];
        const POLE_M: f32 = 0.065;
        const HEAD_M: f32 = 0.11;
        for (lamp_m, foot_m) in
            lamps.iter().filter_map(Lamp::post).filter(|post| self.district.holds(post.0.truncate()))
        {
            let head_m = lamp_m + Vec3::Z * 2.0 * HEAD_M;
            let top_m = foot_m.with_z(head_m.z - 0.3);
            self.add_strut([foot_m - Vec3::Z * 0.8, top_m], POLE_M, POLE);
            let radii_m = [HEAD_M, 0.5 * POLE_M];
            self.strands.push(DistrictStrand {
                ends_m: [head_m, top_m],
                radii_m,
                colour: POLE,
                kind: StrandKind::Strut,
            });
        }
    }

    /// Converts the strands to those of the district's own tile, widest first, and returns them with their bounds.
    pub fn pack_strands(&self, tally: &mut FeatureCounts) -> (Vec<Strand>, TileBounds) {
        let district = self.district;
        let corner = district.grid.square(district.key)[0];
        let mut reach = TileBounds::default();
        let pack = |strand: &DistrictStrand| {
            let [start, end] = strand.ends_m.map(|end_m| (district.point(end_m.truncate()), end_m.z));
            let range_m =
                (2.0 * f64::from(strand.radii_m[0]) * REFERENCE_FOCAL_PX / LEAST_STRAND_PX).min(STRAND_RANGE_M);
            for (point, height_m) in [start, end] {
                reach = reach.union(TileBounds::of_point(point, height_m, range_m));
            }
            let run = match strand.kind {
                StrandKind::Strut | StrandKind::Wire => (end.0 - start.0).as_vec2().extend(end.1 - start.1),
                StrandKind::Nacelle | StrandKind::Blade => strand.ends_m[1] - strand.ends_m[0],
            };
            Strand {
                start: (start.0 - corner).as_vec2().extend(start.1).into(),
                radii_mm: strand.radii_m.map(|radius_m| (1000.0 * radius_m) as u16),
                run: run.into(),
                colour: strand.colour,
                kind: strand.kind as u8,
            }
        };
        let mut strands = Vec::from_iter(self.strands.iter().map(pack));
        strands.sort_by_key(|strand| std::cmp::Reverse(strand.radii_mm[0]));
        for _ in strands.drain(strands.len().min(MAX_STRANDS)..) {
            tally.thin("of the thinnest wires and struts in a tile that has 131,072");
        }
        (strands, reach)
    }
}
