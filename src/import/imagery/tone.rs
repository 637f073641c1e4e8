//! Brings imagery of more or fewer than 8 bits to a natural brightness.

use std::ops::RangeInclusive;

/// A picture whose median is below [`DARK_MEDIAN`] of white is lifted toward this share by a gamma curve, since sensors
/// are linear and displays are not.
const NATURAL_MEDIAN: f32 = 0.35;
const DARK_MEDIAN: f32 = 0.2;
/// Satellite scenes often store black as a large number without saying so: Landsat uses 5,000 and 7,273. A picture is
/// taken for such a scene if its darkest and brightest values lie within these two ranges.
const RAISED_DARK: RangeInclusive<f32> = 4500.0..=10_000.0;
const RAISED_BRIGHT: RangeInclusive<f32> = 10_000.0..=45_000.0;
/// In a scene whose black is raised, this share of the darkest value is taken for black.
const BLACK_SHARE: f32 = 0.9;
/// The reflectance that is shown as white, in ten-thousandths. Sentinel-2's own true-colour pictures use about a
/// quarter.
const REFLECTANCE_WHITE: f32 = 2550.0;
/// Sentinel-2 has added this offset to every value since 2022, and some distributors take it off again.
const REFLECTANCE_OFFSET: f32 = 1000.0;
/// A Sentinel-2 scene whose darkest value reaches this is taken to have [`REFLECTANCE_OFFSET`].
const OFFSET_DARK: f32 = 800.0;

/// What a picture's values are known to measure, from least certain to most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum ValueScale {
    Unknown,
    /// The picture has bands beyond the visible, so its values are taken for reflectance if their range fits.
    Multispectral,
    Reflectance,
}

/// The offset that the producer has added to every value of a picture.
pub(crate) fn offset(samples: &[[f32; 4]], scale: ValueScale) -> f32 {
    if scale == ValueScale::Reflectance && rank(samples, f32::min, 5) >= OFFSET_DARK { REFLECTANCE_OFFSET } else { 0.0 }
}

/// The quantile at `per_mille` of the pixels' values, where `choose` picks each pixel's channel. Zeros are ignored.
fn rank(samples: &[[f32; 4]], choose: fn(f32, f32) -> f32, per_mille: usize) -> f32 {
    let values = samples.iter().map(|&[red, green, blue, _]| choose(red, choose(green, blue)));
    let mut values: Vec<f32> = values.filter(|&value| value > 0.0).collect();
    values.sort_by(f32::total_cmp);
    values.get(values.len() * per_mille / 1000).copied().unwrap_or(0.0)
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct ToneCurve {
    scale: ValueScale,
    /// The 0.5th, 99.5th and 50th percentiles of the values that are not zero.
    dark: f32,
    bright: f32,
    median: f32,
    black: f32,
    /// The span of values from black to white.
    range: f32,
    exponent: f32,
}

impl ToneCurve {
    pub fn measure(samples: &[[f32; 4]], scale: ValueScale) -> Self {
        Self::new(scale, rank(samples, f32::min, 5), rank(samples, f32::max, 995), rank(samples, f32::max, 500))
    }

    /// Makes one tone curve for all the images of a mosaic, so that no seam shows between them.
    pub fn shared(tones: &[Self]) -> Self {
        let dark = tones.iter().map(|tone| tone.dark).fold(f32::MAX, f32::min);
        let bright = tones.iter().map(|tone| tone.bright).fold(0.0, f32::max);
        let scale = tones.iter().map(|tone| tone.scale).min().unwrap_or(ValueScale::Unknown);
        Self::new(scale, dark, bright, tones.iter().map(|tone| tone.median).sum::<f32>() / tones.len() as f32)
    }

    fn new(scale: ValueScale, dark: f32, bright: f32, median: f32) -> Self {
        let is_reflectance = match scale {
            ValueScale::Unknown => false,
            ValueScale::Multispectral => (1024.0..=REFLECTANCE_WHITE).contains(&bright),
            // Clouds may be clipped to white, but a whole desert or ice cap must not be.
            ValueScale::Reflectance => bright > 255.0 && median < REFLECTANCE_WHITE,
        };
        if is_reflectance {
            return Self { scale, dark, bright, median, black: 0.0, range: REFLECTANCE_WHITE, exponent: 1.0 };
        }
        let black =
            if RAISED_DARK.contains(&dark) && RAISED_BRIGHT.contains(&bright) { BLACK_SHARE * dark } else { 0.0 };
        // White is the largest value that the bits in use can hold, or 1 for floating-point reflectance.
        let range = if bright < 2.0 { 1.0 } else { (bright - black + 1.0).log2().ceil().exp2() - 1.0 };
        let usual = (median - black) / range;
        let exponent = if usual > 0.0 && usual < DARK_MEDIAN { NATURAL_MEDIAN.log(usual).max(1.0 / 2.2) } else { 1.0 };
        Self { scale, dark, bright, median, black, range, exponent }
    }

    #[inline]
    pub fn apply(&self, value: f32) -> u8 {
        let share = (value - self.black) / self.range;
        (if self.exponent == 1.0 { share } else { share.powf(self.exponent) } * 255.0 + 0.5) as u8
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_landsat_scene_loses_its_offset_and_a_plain_one_keeps_its_shadows() {
        let ends = |darkest: f32, brightest: f32| {
            let ramp = (0..=1000).map(|step| [darkest + (brightest - darkest) * step as f32 / 1000.0; 4]);
            let tone = ToneCurve::measure(&Vec::from_iter(ramp), ValueScale::Unknown);
            [tone.apply(darkest), tone.apply(brightest)]
        };
        assert_eq!(ends(7273.0, 20_000.0), [10, 209]);
        assert_eq!(ends(30.0 * 257.0, 240.0 * 257.0), [30, 240]);
    }
}
