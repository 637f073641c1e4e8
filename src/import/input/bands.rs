//! Identifies a spectral band, by its own description or its file's name.

use gdal::Metadata;
use gdal::raster::{ColorInterpretation, RasterBand};

use super::names;

pub const COLOURS: [&str; 3] = ["red", "green", "blue"];
/// The names of spectral bands other than red, green and blue.
const OTHER_LIGHT: [&str; 12] =
    ["nir", "swir", "lwir", "tir", "infrared", "infra", "edge", "rededge", "coastal", "pan", "cirrus", "yellow"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SpectralBand {
    /// Red, green or blue, as an index into [`COLOURS`].
    Colour(usize),
    /// A band's number, whose meaning depends on the satellite. Sentinel-2 writes it with two digits.
    Numbered { number: u8, is_padded: bool },
    /// A band such as infrared or panchromatic.
    Other,
}

impl SpectralBand {
    pub fn of_word(word: &str) -> Option<Self> {
        if let Some(colour) = COLOURS.iter().position(|&colour| colour == word) {
            return Some(Self::Colour(colour));
        }
        if word == "b8a" || OTHER_LIGHT.contains(&word.trim_end_matches(|c: char| c.is_ascii_digit())) {
            return Some(Self::Other);
        }
        let digits = word.strip_prefix("band").or(word.strip_prefix('b')).filter(|digits| digits.len() <= 2)?;
        Some(Self::Numbered { number: digits.parse().ok()?, is_padded: digits.starts_with('0') })
    }

    /// Identifies a band by the last word that names one, as in `red_rock_B02`. A bare `r`, `g` or `b` must be the very
    /// last.
    pub fn of_words(words: &[String]) -> Option<Self> {
        if let Some(colour) = words.last().and_then(|word| initial(word)) {
            return Some(Self::Colour(colour));
        }
        if let [.., band, number] = words
            && band == "band"
        {
            return Self::of_word(&format!("b{number}"));
        }
        words.iter().rev().find_map(|word| Self::of_word(word))
    }

    /// Identifies a band by its description, such as `Red`, `SR_B4` or `B5 (red edge)`.
    pub fn of_description(band: &RasterBand<'_>) -> Option<Self> {
        let words = names::words(&band.description().ok()?);
        let lights: Vec<Self> = words.iter().filter_map(|word| Self::of_word(word)).collect();
        if lights.contains(&Self::Other) {
            return Some(Self::Other);
        }
        // `BandInfo 1` and `Band_1` only count the file's own bands.
        let is_count = words.first().is_some_and(|word| word.starts_with("band"));
        let colour = lights.into_iter().find(|light| matches!(light, Self::Colour(_)));
        colour.or_else(|| Self::of_words(&words).filter(|_| !is_count))
    }

    pub fn of_interpretation(band: &RasterBand<'_>) -> Option<Self> {
        match band.color_interpretation() {
            ColorInterpretation::RedBand => Some(Self::Colour(0)),
            ColorInterpretation::GreenBand => Some(Self::Colour(1)),
            ColorInterpretation::BlueBand => Some(Self::Colour(2)),
            _ => None,
        }
    }

    /// The band's index in [`COLOURS`], if it has one. `numbering` gives the band numbers of red, green and blue.
    pub fn colour(self, numbering: Option<[u8; 3]>) -> Option<usize> {
        match self {
            Self::Colour(colour) => Some(colour),
            Self::Numbered { number, .. } => numbering?.iter().position(|&other| other == number),
            Self::Other => None,
        }
    }
}

pub fn initial(word: &str) -> Option<usize> {
    ["r", "g", "b"].iter().position(|&initial| initial == word)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Satellite {
    Sentinel2,
    /// A Landsat, with the number of its mission.
    Landsat(u8),
    /// Landsat's first scanner, which had no blue band.
    LandsatMss,
    Modis,
}

impl Satellite {
    /// Identifies the satellite by the last word of a path that names one, such as `T32TMR`, `S2B`, `LC08`,
    /// `LE70160392004262EDC02` or `landsat5`.
    pub fn named(words: &[String]) -> Option<Self> {
        (0..words.len()).rev().find_map(|index| {
            let word = words[index].as_str();
            let next = words.get(index + 1).map_or("", String::as_str);
            match word.as_bytes() {
                b"s2" | b"s2a" | b"s2b" | b"s2c" | b"sentinel" | b"sentinel2" => Some(Self::Sentinel2),
                [b't', b'0'..=b'6', b'0'..=b'9', b'c'..=b'x', b'a'..=b'z', b'a'..=b'v'] => Some(Self::Sentinel2),
                [b'm', b'o' | b'y', b'd', b'0', b'9', ..] => Some(Self::Modis),
                b"landsat" => next.parse().ok().filter(|mission| (4..=9).contains(mission)).map(Self::Landsat),
                [b'l', b'a', b'n', b'd', b's', b'a', b't', mission @ b'4'..=b'9'] => {
                    Some(Self::Landsat(mission - b'0'))
                }
                [b'l', sensor, b'0', mission] => Self::landsat(*sensor, *mission),
                [b'l', sensor, mission, ..] if word.len() == 21 => Self::landsat(*sensor, *mission),
                _ => None,
            }
        })
    }

    fn landsat(sensor: u8, mission: u8) -> Option<Self> {
        match (sensor, mission) {
            (b'm', b'1'..=b'5') => Some(Self::LandsatMss),
            (b'c' | b'o' | b'e' | b't', b'4'..=b'9') => Some(Self::Landsat(mission - b'0')),
            _ => None,
        }
    }
}

/// The numbers of the red, green and blue bands, if the satellite or the set of bands settles them.
pub fn numbering(satellite: Option<Satellite>, lights: &[SpectralBand]) -> Option<[u8; 3]> {
    let has = |wanted: u8| {
        lights.iter().any(|&light| matches!(light, SpectralBand::Numbered { number, .. } if number == wanted))
    };
    match satellite {
        Some(Satellite::Sentinel2 | Satellite::Landsat(8..)) => Some([4, 3, 2]),
        Some(Satellite::Landsat(_)) => Some([3, 2, 1]),
        Some(Satellite::Modis) => Some([1, 4, 3]),
        Some(Satellite::LandsatMss) => None,
        None if is_padded(lights) || !has(1) || (9..=12).any(has) => Some([4, 3, 2]),
        None if !has(4) => Some([3, 2, 1]),
        None => None,
    }
}

/// Whether any band's number has a leading zero, as Sentinel-2's do.
pub fn is_padded(lights: &[SpectralBand]) -> bool {
    lights.iter().any(|light| matches!(light, SpectralBand::Numbered { is_padded: true, .. }))
}
