//! The waves of the open sea, as one function of place and time that ships, queries and shaders all use.
//!
//! The sea is a sum of sinusoids. Their lengths and directions are fixed, and the weather sets only their amplitudes, so
//! a change of wind makes no wave jump. Waves die away toward a shore.

use std::f64::consts::TAU;

use crate::geo::smoothstep;
use glam::{DVec2, I64Vec2};

use super::{Site, Waves};
use crate::database::Grid;
use crate::geo::Position;

/// The most sinusoids that any sea has.
pub(crate) const MOST_WAVES: usize = 24;
/// The lengths of the sinusoids rise from this, by a factor of √2.
const SHORTEST_M: f64 = 0.5;
const LENGTHS: u32 = 22;
const DIRECTIONS: u32 = 8;
/// A sea has sinusoids within these octaves of its main length, and within this angle of its main direction.
const OCTAVES: [f64; 2] = [-3.25, 0.75];
const SPREAD_RAD: f64 = TAU * 1.5 / DIRECTIONS as f64;
const GRAVITY_M_PER_S2: f64 = 9.81;
/// Waves have their full height only where all the nodes of a lattice of this spacing round them are sea.
pub(crate) const SHELTER_CELL_M: f64 = 64.0;
/// Waves are drawn out to this many of their lengths from the eye, within these distances, and fade from this share of
/// the way there.
const REACH_LENGTHS: f64 = 13.0;
pub(crate) const WAVE_REACHES_M: [f64; 2] = [150.0, 1200.0];
pub(crate) const WAVE_FADE_SHARE: f64 = 0.55;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Sinusoid {
    /// The wave vector, in radians a metre east and north.
    pub per_m: DVec2,
    pub amplitude_m: f64,
    rad_per_s: f64,
    phase_rad: f64,
}

impl Sinusoid {
    pub fn phase_rad(&self, plane_m: DVec2, clock_s: f64) -> f64 {
        (self.per_m.dot(plane_m) - (self.rad_per_s * clock_s) % TAU + self.phase_rad) % TAU
    }
}

/// The sinusoids of one state of the sea.
#[derive(Debug)]
pub(crate) struct WaveField {
    pub waves: Waves,
    pub sinusoids: Vec<Sinusoid>,
    /// The sum's square, less its mean, is added at this gain, which sharpens the crests and flattens the troughs.
    pub sharpening_per_m: f64,
    pub variance_m2: f64,
}

impl WaveField {
    pub fn new(waves: Waves) -> Self {
        let onward = -DVec2::from(waves.from_deg.to_radians().sin_cos());
        let mut random = fastrand::Rng::with_seed(1);
        let mut sinusoids = Vec::new();
        for length in 0..LENGTHS {
            let first_rad = TAU * random.f64();
            let nominal_m = SHORTEST_M * (f64::from(length) / 2.0).exp2();
            let octave = (nominal_m / waves.length_m).log2();
            let fade = ((octave - OCTAVES[0]).min((OCTAVES[1] - octave) / OCTAVES[1])).clamp(0.0, 1.0);
            for direction in 0..DIRECTIONS {
                let way = DVec2::from_angle(first_rad + TAU * f64::from(direction) / f64::from(DIRECTIONS));
                let per_m = way * TAU / (nominal_m * (0.88 + 0.24 * random.f64()));
                let aligned = (1.0 - (way.angle_to(onward) / SPREAD_RAD).powi(2)).max(0.0);
                let amplitude_m = octave.min(0.0).exp2() * fade * aligned * aligned;
                let rad_per_s = (GRAVITY_M_PER_S2 * per_m.length()).sqrt();
                let sinusoid = Sinusoid { per_m, amplitude_m, rad_per_s, phase_rad: TAU * random.f64() };
                sinusoids.extend((amplitude_m > 0.0).then_some(sinusoid));
            }
        }
        sinusoids.truncate(MOST_WAVES);
        // The significant height is four standard deviations of the surface.
        let variance_m2 = (waves.height_m / 4.0).powi(2);
        let unscaled_m2: f64 = sinusoids.iter().map(|sinusoid| sinusoid.amplitude_m.powi(2) / 2.0).sum();
        sinusoids.iter_mut().for_each(|sinusoid| sinusoid.amplitude_m *= (variance_m2 / unscaled_m2).sqrt());
        let sharpening_per_m = (TAU / waves.length_m).min(0.3 / waves.height_m);
        Self { waves, sinusoids, sharpening_per_m, variance_m2 }
    }

    /// How far from the eye the waves are drawn.
    pub fn reach_m(&self) -> f64 {
        (REACH_LENGTHS * self.waves.length_m).clamp(WAVE_REACHES_M[0], WAVE_REACHES_M[1])
    }

    /// The share of their height with which waves are drawn at a distance from the eye.
    pub fn share_at(&self, distance_m: f64) -> f64 {
        smoothstep((1.0 - distance_m / self.reach_m()) / (1.0 - WAVE_FADE_SHARE))
    }

    /// The height of the open sea, and its slope east and north, as a hull of some length feels them.
    pub fn surface(&self, plane_m: DVec2, clock_s: f64, hull_m: f64) -> (f64, DVec2) {
        let mut height_m = 0.0;
        let mut slope = DVec2::ZERO;
        for sinusoid in &self.sinusoids {
            let (sine, cosine) = sinusoid.phase_rad(plane_m, clock_s).sin_cos();
            // A hull averages out the waves that are shorter than it.
            let felt_m = sinusoid.amplitude_m / (1.0 + sinusoid.per_m.length_squared() * hull_m * hull_m / 16.0);
            height_m += felt_m * sine;
            slope += felt_m * cosine * sinusoid.per_m;
        }
        let sharpened_m = height_m + self.sharpening_per_m * (height_m * height_m - self.variance_m2);
        (sharpened_m, slope * (1.0 + 2.0 * self.sharpening_per_m * height_m))
    }
}

/// The metres in a post, on the plane that waves are laid out on.
pub(crate) fn wave_m_per_post(grid: &Grid) -> DVec2 {
    grid.cell_m(grid.extent().y / 2.0).max(DVec2::splat(1e-6))
}

/// The share of their height that waves have at a node of the lattice. `is_sea` is asked about it and its neighbours.
pub(crate) fn openness_at(node: I64Vec2, is_sea: impl Fn(I64Vec2) -> bool) -> f64 {
    /// A node beside a straight shore has this many that are sea, and no waves.
    const SHORE_NODES: f64 = 6.0;
    let around = (-1..=1).flat_map(|y| (-1..=1).map(move |x| node + I64Vec2::new(x, y)));
    let count = around.filter(|&node| is_sea(node)).count() as f64;
    if is_sea(node) { ((count - SHORE_NODES) / (9.0 - SHORE_NODES)).max(0.0) } else { 0.0 }
}

impl Site {
    /// Whether a node of the lattice is on the sea, or `None` until its ground has loaded, unless the call `waits`.
    /// Beyond the terrain, the nearest edge decides.
    pub fn is_sea_node(&self, node: I64Vec2, waits: bool) -> Option<bool> {
        let grid = self.ground.database().grid();
        let point = grid.wrapped(node.as_dvec2() * SHELTER_CELL_M / wave_m_per_post(grid));
        let place = grid.position(point.clamp(DVec2::ZERO, grid.extent()), 0.0);
        let ground = if waits { self.ground.height(place).ok() } else { self.ground.height_now(place) };
        ground.filter(|ground| ground.full_resolution).map(|ground| self.sea.covers(&ground))
    }

    /// A place on the plane that waves are laid out on.
    pub(super) fn wave_plane_m(&self, place: Position) -> DVec2 {
        let grid = self.ground.database().grid();
        grid.point(place) * wave_m_per_post(grid)
    }

    /// The share of their height that waves have at a place. Ground that has not loaded counts as land.
    pub(super) fn openness(&self, place: Position, waits: bool) -> f64 {
        let cells = self.wave_plane_m(place) / SHELTER_CELL_M;
        let first = cells.floor().as_i64vec2() - 1;
        let is_sea: [bool; 16] = std::array::from_fn(|index| {
            self.is_sea_node(first + I64Vec2::new(index as i64 % 4, index as i64 / 4), waits) == Some(true)
        });
        let at = |x: i64, y: i64| openness_at(I64Vec2::new(x, y), |node| is_sea[(4 * node.y + node.x) as usize]);
        let share = cells - cells.floor();
        let [south, north] = [1, 2].map(|y| at(1, y) + (at(2, y) - at(1, y)) * share.x);
        south + (north - south) * share.y
    }

    /// The height and the slope that waves add to the sea at a place, in this frame. Waits for the data.
    pub(super) fn wave_at(&self, place: Position) -> (f64, DVec2) {
        let Some(field) = &self.waves else { return (0.0, DVec2::ZERO) };
        let openness = self.openness(place, true);
        let (height_m, slope) = field.surface(self.wave_plane_m(place), self.clock_s, 0.0);
        (openness * height_m, openness * slope)
    }
}
