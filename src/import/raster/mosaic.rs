//! Resamples rasters onto the grid, and lays them over each other.
//!
//! Each layer adds only the weight that those before it left open. The edges of abutting tiles therefore sum to
//! exactly what one large raster would give, and whatever lies below shows through a gap.

use std::sync::Arc;

use glam::{DVec2, I64Vec2, Vec2, Vec4};

use super::pixels::{Pixel, PixelReader};
use super::placement::{BoundingBox, RasterPlacement, bounds};
use crate::Result;
use crate::import::patch::{IntRect, RasterPatch, catmull_rom, touch};

/// The weight at which a sample is opaque, so that no lower raster can show through.
const SOLID: f32 = 0.9999;
/// A sample this near to a pixel's centre takes its value unchanged, whatever rounding the georeference has had.
const SNAP_PX: f32 = 1e-3;
/// The most samples to place at a time, and the most pixels to read at a time.
const MAX_SAMPLES: usize = 300 * 300;
const MAX_PIXELS: usize = 1 << 19;

/// A regular lattice of samples. Sample p lies at (p + `offset`) × `step` in grid coordinates, clamped to `extent`.
#[derive(Clone, Copy)]
pub(crate) struct SampleLattice {
    pub step: f64,
    pub offset: f64,
    pub extent: DVec2,
}

impl SampleLattice {
    #[inline]
    pub fn point(self, sample: I64Vec2) -> DVec2 {
        ((sample.as_dvec2() + self.offset) * self.step).min(self.extent)
    }

    pub fn samples_around(self, ground: BoundingBox) -> IntRect {
        IntRect::around(ground.map(|corner| corner / self.step - self.offset))
    }
}

/// A raster's pixels, with its placement on the grid.
pub(crate) struct PlacedRaster<'a, P> {
    pixels: Arc<PixelReader<'a, P>>,
    size: I64Vec2,
    pub placement: RasterPlacement,
    /// The bounding box of the ground on which the raster's pixels have any weight.
    pub reach: BoundingBox,
}

impl<'a, P: Pixel> PlacedRaster<'a, P> {
    pub fn new(pixels: Arc<PixelReader<'a, P>>, size: I64Vec2, placement: RasterPlacement) -> Self {
        let margin = placement.pixel_size();
        Self { pixels, size, reach: [placement.ground[0] - margin, placement.ground[1] + margin], placement }
    }

    pub fn contains(&self, point: DVec2) -> bool {
        let is_within = |point: DVec2, [low, high]: BoundingBox| point.cmpge(low).all() && point.cmple(high).all();
        is_within(point, self.reach)
            && is_within(self.placement.pixel(point) + 0.5, [DVec2::ZERO, self.size.as_dvec2()])
    }

    /// Adds this raster's weighted values to `sums`. `point` gives each sample's grid coordinates, or NaN to skip it.
    fn add(&self, point: &impl Fn(I64Vec2) -> DVec2, samples: IntRect, sums: &mut RasterPatch<Vec4>) -> Result<()> {
        let add_halves =
            |sums: &mut RasterPatch<Vec4>| samples.halves().iter().try_for_each(|&half| self.add(point, half, sums));
        if samples.count() > MAX_SAMPLES {
            return add_halves(sums);
        }
        let mut open = Vec::with_capacity(samples.count());
        samples.points().for_each(|sample| {
            let index = sums.area.index(sample);
            if sums.values[index].w < SOLID {
                let pixel = self.placement.pixel(point(sample));
                if pixel.cmpgt(DVec2::NEG_ONE).all() && pixel.cmplt(self.size.as_dvec2()).all() {
                    open.push((index, pixel));
                }
            }
        });
        if open.is_empty() {
            return Ok(());
        }
        let needed = IntRect::around(bounds(open.iter().map(|&(_, pixel)| pixel))).grown(2);
        if needed.count() > MAX_PIXELS.min(4096 * open.len()) {
            return add_halves(sums);
        }
        let pixels = self.pixels.read(needed)?.map(P::weighted);
        for (index, pixel) in open {
            let value = interpolate(&pixels, pixel);
            let sum = &mut sums.values[index];
            *sum += if value.w <= 1.0 - sum.w { value } else { value * ((1.0 - sum.w) / value.w) };
        }
        Ok(())
    }
}

/// The weighted sum of `layers`, topmost first, at each sample of an area.
pub(crate) fn sample<'a, 'b: 'a, P: Pixel>(
    layers: impl IntoIterator<Item = &'a PlacedRaster<'b, P>>,
    lattice: SampleLattice,
    area: IntRect,
) -> Result<RasterPatch<Vec4>> {
    let mut sums = RasterPatch::filled(area, Vec4::ZERO);
    for layer in layers {
        let samples = lattice.samples_around(layer.reach).within(area);
        if !samples.is_empty() {
            layer.add(&|sample| lattice.point(sample), samples, &mut sums)?;
        }
    }
    Ok(sums)
}

/// The weighted sum of `layers`, topmost first, at arbitrary points. Points that are NaN get no weight.
pub(crate) fn sample_at<P: Pixel>(
    layers: &[PlacedRaster<'_, P>],
    points: &RasterPatch<DVec2>,
) -> Result<RasterPatch<Vec4>> {
    let mut sums = RasterPatch::filled(points.area, Vec4::ZERO);
    let span = bounds(points.values.iter().copied());
    for layer in layers.iter().filter(|layer| touch(layer.reach, span)) {
        let in_reach = |sample| Some(points.at(sample)).filter(|&point| touch(layer.reach, [point; 2]));
        layer.add(&|sample| in_reach(sample).unwrap_or(DVec2::NAN), points.area, &mut sums)?;
    }
    Ok(sums)
}

/// Interpolates bicubically, clamped to the four nearest pixels so that a cliff does not ring. Beside missing pixels it
/// interpolates bilinearly.
#[inline]
fn interpolate(pixels: &RasterPatch<Vec4>, pixel: DVec2) -> Vec4 {
    let local = pixel - pixels.area.min.as_dvec2();
    let cell = (local + f64::from(SNAP_PX)).as_i64vec2();
    let width = pixels.width();
    let share = (local - cell.as_dvec2()).as_vec2();
    let share = Vec2::select(share.cmplt(Vec2::splat(SNAP_PX)), Vec2::ZERO, share);
    let index = cell.y as usize * width + cell.x as usize;
    if share == Vec2::ZERO {
        return pixels.values[index];
    }
    let row = |y: usize| &pixels.values[index + y * width - width - 1..][..4];
    let rows = [row(0), row(1), row(2), row(3)];
    let across = catmull_rom(share.x);
    let blend = |taps: &[Vec4], weights: Vec4| {
        taps[0] * weights.x + taps[1] * weights.y + taps[2] * weights.z + taps[3] * weights.w
    };
    let least = |taps: &[Vec4]| taps[0].min(taps[1]).min(taps[2].min(taps[3]));
    let nearest = [rows[1][1], rows[1][2], rows[2][1], rows[2][2]];
    if least(&[least(rows[0]), least(rows[1]), least(rows[2]), least(rows[3])]).w < SOLID {
        return nearest[0].lerp(nearest[1], share.x).lerp(nearest[2].lerp(nearest[3], share.x), share.y);
    }
    let columns = [blend(rows[0], across), blend(rows[1], across), blend(rows[2], across), blend(rows[3], across)];
    let greatest = nearest[0].max(nearest[1]).max(nearest[2].max(nearest[3]));
    blend(&columns, catmull_rom(share.y)).clamp(least(&nearest), greatest)
}

/// Sorts rasters finest first. Among those of about the same resolution, the last named comes first.
pub(crate) fn sort_finest_first<P>(layers: &mut [PlacedRaster<'_, P>]) {
    let resolution = |layer: &PlacedRaster<'_, P>| layer.placement.pixel_size().element_product().sqrt();
    let finest = layers.iter().map(resolution).fold(f64::INFINITY, f64::min);
    layers.reverse();
    layers.sort_by_cached_key(|layer| (resolution(layer) / finest).log(1.02).round() as i64);
}
