//! Brings imagery of more or fewer than 8 bits to a natural brightness.

/// The brightness that a dark picture's median is lifted towards. Sensors count light, and a display expects gamma.
const NATURAL_MEDIAN: f32 = 0.35;
const DARK_MEDIAN: f32 = 0.2;

#[derive(Clone, Copy, Debug)]
pub(super) struct Tone {
    /// The brightest value but for a few glints, and the median of those that are not black.
    bright: f32,
    median: f32,
    white: f32,
    exponent: f32,
}

impl Tone {
    pub fn measure(samples: &[[f32; 4]]) -> Self {
        let mut values: Vec<f32> =
            samples.iter().map(|s| s[0].max(s[1]).max(s[2])).filter(|&value| value > 0.0).collect();
        values.sort_by(f32::total_cmp);
        let rank = |per_mille: usize| values.get(values.len() * per_mille / 1000).copied().unwrap_or(0.0);
        Self::new(rank(995), rank(500))
    }

    /// One tone for all the tiles of a mosaic, so that no seam shows between them.
    pub fn shared(tones: &[Self]) -> Self {
        let bright = tones.iter().map(|tone| tone.bright).fold(0.0, f32::max);
        Self::new(bright, tones.iter().map(|tone| tone.median).sum::<f32>() / tones.len() as f32)
    }

    fn new(bright: f32, median: f32) -> Self {
        // White is the top of the bits in use, or 1 for reflectance.
        let white = if bright < 2.0 { 1.0 } else { (bright + 1.0).log2().ceil().exp2() - 1.0 };
        let is_dark = median > 0.0 && median < DARK_MEDIAN * white;
        let exponent = if is_dark { NATURAL_MEDIAN.log(median / white).max(1.0 / 2.2) } else { 1.0 };
        Self { bright, median, white, exponent }
    }

    #[inline]
    pub fn apply(&self, value: f32) -> u8 {
        let share = value / self.white;
        (if self.exponent == 1.0 { share } else { share.powf(self.exponent) } * 255.0 + 0.5) as u8
    }
}
