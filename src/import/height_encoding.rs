//! Heights packed into the three bytes of a colour, as web maps serve them.

use std::fmt;

use glam::{DVec2, I64Vec2};

use super::patch::RasterPatch;

/// The range of heights on the earth. Colours that unpack to heights beyond it are taken for a picture's.
const EARTH_M: std::ops::RangeInclusive<f64> = -11_500.0..=9000.0;
/// The share of heights that may be out of range in a recognised encoding, since real tiles have the odd spike.
const MAX_STRAY_SHARE: f64 = 0.01;
/// Packed heights are recognised if at least this share of the changes in one byte come with a wrap of the next byte.
/// That is all of them on a gentle slope, a quarter on very rough ground, and hardly any in a picture.
const MIN_WRAP_SHARE: f64 = 0.15;
const MIN_WRAPS: usize = 4;
/// An encoding that is given or declared is refused if it puts this share of the heights outside [`EARTH_M`].
const REFUSED_STRAY_SHARE: f64 = 0.5;
/// Only ocean trenches are deeper than this. GSI's ground below 400 m seems to be, if it is read as Terrain-RGB.
const TRENCH_M: f64 = -6000.0;
/// The south-west and north-east corners of Japan, in degrees of longitude and latitude.
const JAPAN_DEG: [DVec2; 2] = [DVec2::new(122.5, 20.0), DVec2::new(154.5, 46.0)];

/// Parts of a picture, with `None` for a transparent pixel.
type ColourSamples = [RasterPatch<Option<[u8; 3]>>];

/// How heights are packed into red, green and blue.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum HeightEncoding {
    /// Mapbox's Terrain-RGB: (65,536 R + 256 G + B) / 10 − 10,000 metres.
    TerrainRgb,
    /// Mapzen's Terrarium: 256 R + G + B / 256 − 32,768 metres.
    Terrarium,
    /// The encoding of Japan's Geospatial Information Authority: 65,536 R + 256 G + B centimetres, as a signed 24-bit
    /// number. The colour 128, 0, 0 is a void.
    Gsi,
}

impl fmt::Display for HeightEncoding {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::TerrainRgb => "Terrain-RGB",
            Self::Terrarium => "Terrarium",
            Self::Gsi => "GSI",
        })
    }
}

impl HeightEncoding {
    /// Parses the value of `encoding` in a file's metadata.
    pub(crate) fn named(name: &str) -> Option<Self> {
        match name.to_lowercase().replace(['-', '_', ' '], "").as_str() {
            "mapbox" | "terrainrgb" => Some(Self::TerrainRgb),
            "terrarium" => Some(Self::Terrarium),
            "gsi" => Some(Self::Gsi),
            _ => None,
        }
    }

    /// The encoding that samples of a raster look like. GSI is never chosen, since its colours look like Terrain-RGB's.
    fn shown_by(samples: &ColourSamples) -> Option<Self> {
        [Self::TerrainRgb, Self::Terrarium].into_iter().find(|encoding| encoding.is_shown_by(samples))
    }

    /// Unpacks a colour, or returns NaN for a void. Black and white are voids, except for GSI, where they are 0 and −1
    /// cm.
    pub(crate) fn height_m(self, colour: [u8; 3]) -> f64 {
        let number = f64::from(u32::from_be_bytes([0, colour[0], colour[1], colour[2]]));
        match self {
            Self::Gsi if colour == [128, 0, 0] => f64::NAN,
            Self::Gsi if colour[0] >= 128 => (number - 16_777_216.0) / 100.0,
            Self::Gsi => number / 100.0,
            _ if is_blank(colour) => f64::NAN,
            Self::TerrainRgb => (number - 100_000.0) / 10.0,
            Self::Terrarium => number / 256.0 - 32_768.0,
        }
    }

    /// The share of the colours that unpack to a height outside [`EARTH_M`]. Voids are not counted.
    pub(in crate::import) fn stray_share(self, colours: impl Iterator<Item = [u8; 3]>) -> f64 {
        self.share(colours, |height_m| !EARTH_M.contains(&height_m))
    }

    /// The share of the colours' heights that pass a test.
    fn share(self, colours: impl Iterator<Item = [u8; 3]>, passes: impl Fn(f64) -> bool) -> f64 {
        let mut count = 0usize;
        let mut passed = 0usize;
        for height_m in colours.map(|colour| self.height_m(colour)).filter(|height_m| !height_m.is_nan()) {
            count += 1;
            passed += usize::from(passes(height_m));
        }
        passed as f64 / count.max(1) as f64
    }

    fn is_shown_by(self, samples: &ColourSamples) -> bool {
        if colours(samples).next().is_none() || self.stray_share(colours(samples)) > MAX_STRAY_SHARE {
            return false;
        }
        // Sea and plains are too level for a byte to wrap, but no picture has their colours all over.
        let is_lowland = |[red, green, blue]: [u8; 3]| match self {
            Self::TerrainRgb => red == 1 && green >= 128,
            Self::Terrarium => red == 128 && blue == 0,
            Self::Gsi => false,
        };
        if colours(samples).all(is_lowland) {
            return true;
        }
        let [red, green] = [0, 1].map(|byte| CarryCounts::count(samples, byte));
        red.is_packed() || (red.steps < MIN_WRAPS && green.is_packed())
    }
}

/// How a raster's encoding is known.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum EncodingEvidence {
    Option,
    Metadata,
    Guess,
}

/// A raster's encoding, and how that is known.
#[derive(Clone, Copy, Debug)]
pub(crate) struct KnownEncoding {
    pub encoding: HeightEncoding,
    pub evidence: EncodingEvidence,
}

impl fmt::Display for KnownEncoding {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let evidence = match self.evidence {
            EncodingEvidence::Option => "by `ImportOptions::encoding`",
            EncodingEvidence::Metadata => "by the file's metadata",
            EncodingEvidence::Guess => "guessed by its colours (`ImportOptions::encoding` overrules that)",
        };
        write!(formatter, "{}, {evidence}", self.encoding)
    }
}

impl KnownEncoding {
    /// The encoding that the user has given, or else the one that the file declares.
    pub fn stated(given: Option<HeightEncoding>, declared: Option<HeightEncoding>) -> Option<Self> {
        let given = given.map(|encoding| Self { encoding, evidence: EncodingEvidence::Option });
        given.or(declared.map(|encoding| Self { encoding, evidence: EncodingEvidence::Metadata }))
    }

    /// Checks a stated encoding against a raster's colours, or guesses one from them. Returns `None` if they look like
    /// a picture's. `centre_deg` gives the raster's longitude and latitude, if it has a place on the earth.
    pub(in crate::import) fn settle(
        stated: Option<Self>,
        samples: &ColourSamples,
        centre_deg: impl FnOnce() -> Option<DVec2>,
    ) -> Result<Option<Self>, String> {
        match (stated, HeightEncoding::shown_by(samples)) {
            (Some(stated), _) if stated.encoding.stray_share(colours(samples)) < REFUSED_STRAY_SHARE => {
                Ok(Some(stated))
            }
            (Some(stated), Some(shown)) => Err(format!(
                "it is {stated}, but its colours are those of {shown}; say so with `ImportOptions::encoding`"
            )),
            (Some(stated), None) => Err(format!(
                "it is {stated}, but its colours then give heights that are not the earth's; check `ImportOptions::encoding`"
            )),
            (None, Some(shown)) if may_be_gsi(shown, samples, centre_deg()) => Err(format!(
                "nothing says whether its heights are packed as {shown} or as Japan's centimetres; add \
                 `ImportOptions::encoding`, which is gsi for the latter"
            )),
            (None, shown) => Ok(shown.map(|encoding| Self { encoding, evidence: EncodingEvidence::Guess })),
        }
    }
}

/// Whether colours that look like `shown` are as likely to be GSI's. Its heights look like Terrain-RGB, and its voids
/// like Terrarium's sea, so only the place and the depth can tell them apart.
fn may_be_gsi(shown: HeightEncoding, samples: &ColourSamples, centre_deg: Option<DVec2>) -> bool {
    let is_in_japan = centre_deg.is_some_and(|centre| centre.clamp(JAPAN_DEG[0], JAPAN_DEG[1]) == centre);
    let is_trench = shown.share(colours(samples), |height_m| height_m < TRENCH_M) > 0.5;
    (is_in_japan || is_trench) && HeightEncoding::Gsi.stray_share(colours(samples)) <= MAX_STRAY_SHARE
}

fn is_blank(colour: [u8; 3]) -> bool {
    colour == [0; 3] || colour == [255; 3]
}

fn colours(samples: &ColourSamples) -> impl Iterator<Item = [u8; 3]> {
    samples.iter().flat_map(|patch| patch.values.iter().flatten().copied()).filter(|&colour| !is_blank(colour))
}

/// Counts how often one byte of a colour changes between neighbouring pixels, and how often the next byte then wraps.
#[derive(Default)]
struct CarryCounts {
    steps: usize,
    wraps: usize,
}

impl CarryCounts {
    fn count(samples: &ColourSamples, byte: usize) -> Self {
        let mut carries = Self::default();
        for patch in samples {
            let colour = |pixel| patch.at(pixel).filter(|&colour| !is_blank(colour));
            for (pixel, step) in patch.area.points().flat_map(|pixel| [(pixel, I64Vec2::X), (pixel, I64Vec2::Y)]) {
                let Some((own, other)) = colour(pixel).zip(colour(pixel + step)) else { continue };
                if own[byte] != other[byte] {
                    carries.steps += 1;
                    carries.wraps += usize::from(own[byte + 1].abs_diff(other[byte + 1]) > 128);
                }
            }
        }
        carries
    }

    fn is_packed(&self) -> bool {
        self.wraps >= MIN_WRAPS && self.wraps as f64 >= MIN_WRAP_SHARE * self.steps as f64
    }
}
