//! Shapes an island as uplift, rivers and ice would.
//!
//! Where uplift and rivers are in balance, a slope falls with the area that drains through it (the stream power law).
//! The terrain is relaxed towards that balance on a coarse grid and then on ever finer ones, each of which adds its
//! own tributaries. Ice then widens the large valleys and scoops out lakes, and the sea floods their mouths.

use glam::{IVec2, Vec2};

use super::drainage::{Drainage, fill_hollows};
use super::field::Field;
use crate::import::noise::{Noise, ease, mix};

/// The stream power law's constants: slope = `STEEPNESS` × uplift × (square metres drained)^-`CONCAVITY`.
const STEEPNESS: f32 = 360.0;
const CONCAVITY: f32 = 0.5;
/// The least catchment of a valley that held a glacier.
const GLACIER_CATCHMENT_M2: f32 = 8e5;
/// The least depth of a lake. A shallower hollow counts as dry ground.
const LEAST_LAKE_DEPTH_M: f32 = 4.0;

pub(super) struct Landform {
    pub width_m: f32,
    /// The height of the surface: the ground, or the water where there is a lake or the sea.
    pub heights_m: Field,
    /// The depth of the water: positive under a lake or the sea, and slightly negative on land.
    pub depths_m: Field,
    pub drainage: Drainage,
}

impl Landform {
    pub fn new(side: usize, width_m: f32, noise: Noise, progress: impl Fn(f64)) -> Self {
        let mut sides: Vec<usize> =
            std::iter::successors(Some(side), |&side| (side > 90).then_some(side / 2 + 1)).collect();
        sides.reverse();
        let uplift =
            Field::from_fn(side.min(513), |node| uplift(node.as_vec2() / (side.min(513) - 1) as f32, width_m, noise));
        let mut heights_m = Field::from_fn(sides[0], |node| {
            let place = node.as_vec2() / (sides[0] - 1) as f32;
            uplift.linear(place) * (60.0 + 40.0 * noise.channel(10).fractal(place * 9.0, 3)).max(5.0)
        });
        for (stage, &stage_side) in sides.iter().enumerate() {
            let noise = noise.channel(100 + stage as u32);
            heights_m = refined(&heights_m, stage_side, width_m, noise);
            let rounds = match stage_side {
                ..=100 => 60,
                101..=200 => 24,
                201..=450 => 10,
                451..=900 => 6,
                _ => 4,
            };
            erode(&mut heights_m, &uplift, width_m, rounds, noise);
            progress(0.7 * (stage_side as f64 / side as f64).powi(2));
        }
        let bed_m = glaciated(&weathered(&heights_m, width_m, noise), &uplift, width_m, noise);
        let mut heights_m = Field::from_fn(side, |node| bed_m.at(node).max(0.0));
        fill_hollows(&mut heights_m);
        let depths_m = Field::from_fn(side, |node| match heights_m.at(node) {
            0.0 => -bed_m.at(node),
            height_m => height_m - bed_m.at(node) - LEAST_LAKE_DEPTH_M,
        });
        Self { width_m, drainage: Drainage::new(&heights_m, noise), heights_m, depths_m }
    }

    pub fn cell_m(&self) -> f32 {
        self.width_m / self.heights_m.cells()
    }
}

/// The relative tectonic uplift at a place from (0, 0) to (1, 1): about 1 in the high ranges, and negative at sea.
fn uplift(place: Vec2, width_m: f32, noise: Noise) -> f32 {
    let warp = Vec2::new(noise.channel(1).fractal(place * 2.5, 4), noise.channel(2).fractal(place * 2.5, 4));
    let centred = 2.0 * place - 1.0;
    let outward = (centred + 0.25 * warp * centred.length()).length();
    let coast = 0.85 - outward + 0.16 * noise.channel(3).fractal(place * 5.0, 5);
    let inland = coast - ease(0.75, 1.02, centred.abs().powf(4.0).length().powf(0.25)) * (coast.max(0.0) + 0.3);
    if inland <= 0.0 {
        return inland;
    }
    let point = place * (width_m / 16e3).max(2.0) + 0.3 * warp;
    let ranges = 1.0 - noise.channel(4).fractal(point, 2).abs().min(1.0);
    let rim = 0.35 + 0.3 * noise.channel(5).smooth(place * 4.0);
    mix(rim.max(0.1), 1.0, ease(0.0, 0.55, inland)) * (0.4 + 0.8 * ranges * ranges) * ease(-0.03, 0.05, inland)
}

/// Resamples heights onto a finer grid of `side` nodes, and roughens them so that new streams have somewhere to start.
fn refined(coarse: &Field, side: usize, width_m: f32, noise: Noise) -> Field {
    let cells = (side - 1) as f32;
    Field::from_fn(side, |node| {
        let point = node.as_vec2();
        let is_edge = node.min_element() == 0 || node.max_element() == side as i32 - 1;
        // Warping the valleys at each stage hides the grid that they were cut on.
        let sway = |channel| noise.channel(channel).fractal(point / 17.0, 3);
        let inward = ease(0.0, 24.0, point.min(cells - point).min_element());
        let height_m = coarse
            .cubic((point + (300.0 / cells).sqrt().min(1.5) * 2.2 * inward * Vec2::new(sway(1), sway(2))) / cells);
        let roughness_m = (0.3 * width_m / cells).min(0.1 * height_m.abs());
        if is_edge { height_m.min(0.0) } else { height_m + roughness_m * noise.smooth(point / 2.7) }
    })
}

fn erode(heights_m: &mut Field, uplift: &Field, width_m: f32, rounds: u32, noise: Noise) {
    const RELAXATION: f32 = 0.3;
    let side = heights_m.side;
    let cells = heights_m.cells();
    let cell_m = width_m / cells;
    let steepness = Field::from_fn(side, |node| {
        let hardness = 1.0 + 0.3 * noise.channel(3).fractal(node.as_vec2() / 9.0, 2);
        STEEPNESS * hardness * uplift.linear(node.as_vec2() / cells).max(0.04)
    });
    fill_hollows(heights_m);
    for round in 0..rounds {
        let drainage = Drainage::new(heights_m, noise.channel(10 + round / 8));
        let rises_m = Field::from_fn(side, |node| {
            let index = heights_m.index(node);
            if heights_m.values[index] <= 0.0 {
                return 0.0;
            }
            let slope =
                steepness.values[index] * (drainage.catchments.values[index] * cell_m * cell_m).powf(-CONCAVITY);
            // The slope is limited to what rock can hold, and that limit rises with the uplift.
            let steepest = 0.3 + 0.85 * steepness.values[index] / STEEPNESS;
            let run_m = cell_m * (heights_m.node(drainage.receivers[index] as usize) - node).as_vec2().length();
            run_m * slope * steepest / (slope * slope + steepest * steepest).sqrt()
        });
        for (index, receiver) in drainage.upstream() {
            let below_m = heights_m.values[receiver].max(0.0);
            let height_m = heights_m.values[index];
            heights_m.values[index] = mix(height_m, below_m + rises_m.values[index], RELAXATION).max(below_m + 0.01);
        }
    }
}

/// Returns the heights after weathering: frost breaks the high faces into buttresses, and runoff scores gullies between
/// them.
fn weathered(heights_m: &Field, width_m: f32, noise: Noise) -> Field {
    let cell_m = width_m / heights_m.cells();
    let highest_m = heights_m.highest().max(1.0);
    let exposure = |height_m: f32| ease(0.1, 0.55, height_m / highest_m) * (highest_m / 2000.0).min(1.0);
    let craggy_m = Field::from_fn(heights_m.side, |node| {
        let height_m = heights_m.at(node);
        let point_m = node.as_vec2() * cell_m;
        let ridge = |width_m: f32| width_m * (0.25 - noise.channel(7).smooth(point_m / width_m + width_m).abs());
        if height_m <= 0.0 { height_m } else { height_m + 0.16 * exposure(height_m) * (ridge(310.0) + ridge(130.0)) }
    });
    let catchments = Drainage::new(&craggy_m, noise).catchments;
    let cuts = Field::from_fn(heights_m.side, |node| catchments.at(node).min(60.0).ln()).blurred(1.0);
    Field::from_fn(heights_m.side, |node| {
        let height_m = craggy_m.at(node);
        height_m - cuts.at(node) * (2.0 * ease(0.0, 100.0, height_m) + 7.0 * exposure(height_m))
    })
}

/// Returns the heights after glaciers have carved the valleys. Under lakes and the sea, these are the heights of the
/// bed.
fn glaciated(heights_m: &Field, uplift: &Field, width_m: f32, noise: Noise) -> Field {
    // Glaciers are broad, so a coarse copy will do.
    let mut coarse_m = heights_m.resized(((width_m / 70.0) as usize).clamp(heights_m.side.min(33), heights_m.side));
    fill_hollows(&mut coarse_m);
    let drainage = Drainage::new(&coarse_m, noise);
    let cell_m = width_m / coarse_m.cells();
    let mut floors_m = Field::from_fn(coarse_m.side, |_| 0.0);
    let mut ice_m = floors_m.clone();
    for (index, receiver) in drainage.upstream() {
        let size = drainage.catchments.values[index] * cell_m * cell_m / GLACIER_CATCHMENT_M2;
        (floors_m.values[index], ice_m.values[index]) = match size {
            1.0.. => (coarse_m.values[index], 90.0 * size.ln()),
            _ => (floors_m.values[receiver], ice_m.values[receiver]),
        };
    }
    let floors_m = floors_m.blurred(200.0 / cell_m);
    let ice_m = ice_m.blurred(250.0 / cell_m);
    let flood_m = 0.045 * heights_m.highest();
    Field::from_fn(heights_m.side, |node: IVec2| {
        let place = node.as_vec2() / heights_m.cells();
        if heights_m.at(node) <= 0.0 {
            return 400.0 * uplift.linear(place).min(0.0) - flood_m;
        }
        let floor_m = floors_m.cubic(place);
        let ice_m = ice_m.linear(place) + 1.0;
        // This turns a V-shaped valley into a U-shaped one, and leaves the ridges as they are.
        let above_m = heights_m.at(node) - floor_m;
        let trough_m = floor_m + above_m * mix(0.12, 1.0, ease(0.0, 1.6 * ice_m, above_m));
        let basin = ease(0.1, 0.7, noise.channel(6).smooth(place * width_m / 3500.0));
        trough_m - 0.4 * ice_m * basin - flood_m
    })
}
