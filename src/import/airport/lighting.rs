//! A runway's lights, after ICAO's Annex 14. Real airports differ: these are plausible defaults.

use glam::DVec2;

use super::RunwayPlan;
use super::cells::ParsedCell;
use super::grading::RunwayStrip;
use crate::Result;
use crate::database::{CROSSING_HEIGHT_M, GLIDE_PATH_DEG, Grid, Light, Paving, RunwayEnd};
use crate::geo::Position;

/// How fully a runway is lit. Each level includes all the lights of the level before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::import) enum LightingLevel {
    None,
    /// Edge, threshold and end lights, and a PAPI.
    Basic,
    /// 420 m of approach lights, and strobes at the threshold.
    Approach,
    /// 900 m of approach lights with strobes in sequence, and centre-line lights.
    Full,
}

impl LightingLevel {
    pub(super) fn named(name: &str) -> ParsedCell<Self> {
        let all = [("none", Self::None), ("basic", Self::Basic), ("approach", Self::Approach), ("full", Self::Full)];
        let found = all.into_iter().find(|(known, _)| known.eq_ignore_ascii_case(name));
        found.map(|(_, lighting)| lighting).ok_or("is not `none`, `basic`, `approach` or `full`")
    }

    pub(super) fn usual(length_m: f64, paving: Paving) -> Self {
        match (paving, length_m) {
            (Paving::Grass | Paving::Gravel, _) | (_, ..1200.0) => Self::Basic,
            (_, ..1800.0) => Self::Approach,
            _ => Self::Full,
        }
    }
}

const fn beam(colour: [u8; 3], candela: f32, night_setting: u8) -> Light {
    Light { night_setting, sector_deg: 88, beam_deg: 16, ..Light::new(colour, candela) }
}

/// An edge light. Its sector is wide enough that two, back to back, also show to an aircraft in the circuit.
const EDGE: Light = Light { sector_deg: 96, ..beam(Light::WHITE, 10_000.0, 8) };
const THRESHOLD: Light = beam(Light::GREEN, 10_000.0, 8);
const END: Light = beam(Light::RED, 2500.0, 20);
const CENTRE_LINE: Light = Light { sector_deg: 60, ..beam(Light::WHITE, 5000.0, 4) };
const APPROACH: Light = beam(Light::WHITE, 20_000.0, 4);
const STROBE: Light = Light { period_ms: 500, duty: 18, ..beam(Light::XENON, 60_000.0, 50) };
const PAPI: Light = Light { sector_deg: 35, ..beam(Light::WHITE, 60_000.0, 4) };

/// The angle below which each PAPI unit shows red, starting with the unit nearest the runway.
const PAPI_ANGLES_DEG: [f64; 4] = [3.5, 3.0 + 10.0 / 60.0, 2.0 + 50.0 / 60.0, 2.5];
const LAMP_HEIGHT_M: f64 = 0.35;

pub(super) struct RunwayLights {
    /// Each light, with its position in grid coordinates.
    pub lights: Vec<(DVec2, Light)>,
    pub ends: Vec<RunwayEnd>,
}

pub(super) fn fit(
    plan: &RunwayPlan,
    strip: &RunwayStrip,
    grid: &Grid,
    ground_m: &dyn Fn(DVec2) -> Result<f64>,
) -> Result<RunwayLights> {
    let mut fittings = RunwayLights { lights: Vec::new(), ends: Vec::new() };
    for end in 0..2 {
        let mut landing =
            EndLightBuilder { plan, strip, grid, ground_m, end, heading_deg: 0.0, lights: &mut fittings.lights };
        landing.heading_deg = landing.find_heading_deg();
        let papi = landing.light()?;
        fittings.ends.push(RunwayEnd {
            airport: plan.airport.clone(),
            name: plan.ends[end].name.clone(),
            threshold: landing.position(0.0),
            heading_deg: landing.heading_deg,
            length_m: landing.length_m(),
            width_m: plan.width_m,
            papi,
        });
    }
    Ok(fittings)
}

/// Places the lights for landing on one end of a runway. `on_m` is the distance past the threshold, and `right_m` the
/// distance right of the centre line, as the landing pilot sees it.
struct EndLightBuilder<'a> {
    plan: &'a RunwayPlan,
    strip: &'a RunwayStrip,
    grid: &'a Grid,
    ground_m: &'a dyn Fn(DVec2) -> Result<f64>,
    end: usize,
    heading_deg: f64,
    lights: &'a mut Vec<(DVec2, Light)>,
}

impl EndLightBuilder<'_> {
    fn displaced_m(&self) -> f64 {
        self.plan.ends[self.end].displaced_m
    }

    fn length_m(&self) -> f64 {
        self.strip.length_m - self.displaced_m()
    }

    /// Converts a distance past the threshold to a distance from the strip's first end.
    fn along_m(&self, on_m: f64) -> f64 {
        if self.end == 0 { self.displaced_m() + on_m } else { self.length_m() - on_m }
    }

    fn point(&self, on_m: f64, right_m: f64) -> DVec2 {
        self.strip.point(self.along_m(on_m), if self.end == 0 { right_m } else { -right_m })
    }

    fn height_m(&self, on_m: f64) -> f64 {
        self.strip.profile.height_m(self.along_m(on_m))
    }

    /// The position on the centre line at `on_m` past the threshold.
    fn position(&self, on_m: f64) -> Position {
        self.place(self.point(on_m, 0.0), self.height_m(on_m))
    }

    fn place(&self, point: DVec2, height_m: f64) -> Position {
        let position = self.grid.position(point, height_m);
        Position { east: (position.east + 180.0).rem_euclid(360.0) - 180.0, ..position }
    }

    fn find_heading_deg(&self) -> f64 {
        let surface = self.grid.surface;
        let threshold = self.position(0.0);
        let onward = surface.world(self.position(self.length_m())) - surface.world(threshold);
        let onward = surface.local_axes(threshold).transpose() * onward;
        onward.x.atan2(onward.y).to_degrees().rem_euclid(360.0)
    }

    /// Adds a light that faces the approach.
    fn put_at(&mut self, light: Light, on_m: f64, right_m: f64, height_m: f64) {
        let light = Light { place: [0.0, 0.0, height_m as f32], ..light.facing(self.heading_deg + 180.0) };
        self.lights.push((self.point(on_m, right_m), light));
    }

    fn put(&mut self, light: Light, on_m: f64, right_m: f64) {
        self.put_at(light, on_m, right_m, self.height_m(on_m) + LAMP_HEIGHT_M);
    }

    /// Places all the lights of this end, and returns the positions of the PAPI's units.
    fn light(&mut self) -> Result<Vec<Position>> {
        if self.plan.lighting == LightingLevel::None {
            return Ok(Vec::new());
        }
        self.edges();
        self.threshold_and_end();
        if self.plan.lighting >= LightingLevel::Approach {
            self.approach()?;
        }
        if self.plan.lighting == LightingLevel::Full {
            self.centre_line();
        }
        self.papi()
    }

    /// Evenly spaced distances past the threshold, from one end of the pavement to the other, at most `spacing_m`
    /// apart.
    fn stations_m(&self, spacing_m: f64) -> Vec<f64> {
        let gaps = (self.strip.length_m / spacing_m).ceil();
        (1..gaps as u32).map(|gap| f64::from(gap) / gaps * self.strip.length_m - self.displaced_m()).collect()
    }

    fn edges(&mut self) {
        let caution_m = (self.length_m() / 3.0).min(600.0);
        for on_m in self.stations_m(60.0) {
            let colour = if on_m < 0.0 {
                Light::RED
            } else if self.plan.lighting > LightingLevel::Basic && self.length_m() - on_m < caution_m {
                Light::YELLOW
            } else {
                Light::WHITE
            };
            for side in [-1.0, 1.0] {
                self.put(Light { colour, ..EDGE }, on_m, side * (self.plan.width_m / 2.0 + 1.0));
            }
        }
    }

    fn threshold_and_end(&mut self) {
        let width_m = self.plan.width_m + 2.0;
        let across = |count: u32| (0..count).map(move |lamp| width_m * (f64::from(lamp) / f64::from(count - 1) - 0.5));
        let is_full = self.plan.lighting == LightingLevel::Full;
        for right_m in across(if is_full { (width_m / 3.0).ceil() as u32 + 1 } else { 6 }) {
            self.put(THRESHOLD, -1.0, right_m);
        }
        if is_full || self.displaced_m() > 0.0 {
            for wing_m in (1..=5).map(|lamp| width_m / 2.0 + 2.5 * f64::from(lamp)) {
                self.put(THRESHOLD, -1.0, -wing_m);
                self.put(THRESHOLD, -1.0, wing_m);
            }
        }
        for right_m in across(if is_full { 8 } else { 6 }) {
            self.put(END, self.length_m() + 1.0, right_m);
        }
    }

    fn centre_line(&mut self) {
        for (number, on_m) in self.stations_m(30.0).into_iter().filter(|&on_m| on_m > 0.0).enumerate() {
            let to_go_m = self.length_m() - on_m;
            let is_red = to_go_m < 300.0 || to_go_m < 900.0 && number % 2 == 0;
            let light = Light { colour: if is_red { Light::RED } else { Light::WHITE }, ..CENTRE_LINE };
            self.put_at(light, on_m, -0.6, self.height_m(on_m) + 0.05);
        }
    }

    /// Places the approach lights: barrettes on masts, level with the threshold where the ground is lower. The row
    /// stops where the ground rises into the approach.
    fn approach(&mut self) -> Result<()> {
        let is_full = self.plan.lighting == LightingLevel::Full;
        let level_m = self.height_m(0.0);
        for station in 1..=if is_full { 30 } else { 14 } {
            let out_m = 30.0 * f64::from(station);
            let ground_m = (self.ground_m)(self.point(-out_m, 0.0))?;
            if ground_m > level_m + 2.0 + 0.035 * out_m {
                break;
            }
            let is_inset = out_m <= self.displaced_m();
            let height_m = if is_inset { ground_m + 0.05 } else { ground_m.max(level_m) + 0.6 };
            let (lamps, spacing_m) = match station {
                10 => (10, 1.5),
                _ if is_full => (2, 1.0),
                _ => (1, 1.5),
            };
            for lamp in -lamps..=lamps {
                self.put_at(APPROACH, -out_m, f64::from(lamp) * spacing_m, height_m);
            }
            if is_full && station >= 10 {
                // The strobes flash in sequence toward the threshold, twice a second.
                self.put_at(Light { phase: (30 - station) as u8 * 9, ..STROBE }, -out_m, 0.0, height_m + 0.4);
            }
        }
        for side in [-1.0, 1.0] {
            self.put(Light { phase: 200, ..STROBE }, -1.0, side * (self.plan.width_m / 2.0 + 16.0));
        }
        Ok(())
    }

    /// Places the PAPI, and returns its units' positions. There is none if the glide path misses the runway's first
    /// half.
    fn papi(&mut self) -> Result<Vec<Position>> {
        let path_m = |on_m: f64| self.height_m(0.0) + CROSSING_HEIGHT_M - on_m * GLIDE_PATH_DEG.to_radians().tan();
        let mut stations_m = (0..(self.length_m() * 2.0) as u32).map(|step| f64::from(step) / 4.0);
        let Some(on_m) = stations_m.find(|&on_m| path_m(on_m) <= self.height_m(on_m)) else { return Ok(Vec::new()) };
        let mut units = Vec::new();
        for (angle_deg, unit) in PAPI_ANGLES_DEG.into_iter().zip(0..) {
            let right_m = -(self.plan.width_m / 2.0 + 15.0 + 9.0 * f64::from(unit));
            let point = self.point(on_m, right_m);
            let height_m = (self.ground_m)(point)?.max(self.height_m(on_m)) + LAMP_HEIGHT_M;
            self.put_at(Light { red_below: angle_deg.to_radians().tan() as f32, ..PAPI }, on_m, right_m, height_m);
            units.push(self.place(point, height_m));
        }
        Ok(units)
    }
}
