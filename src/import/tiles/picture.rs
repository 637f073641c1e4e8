//! Decodes and resamples the image of a web tile.

use std::io::Cursor;

use glam::{DVec2, I64Vec2, Vec4};
use image::{ImageFormat, ImageReader, Limits, Rgba, RgbaImage};

use crate::import::HeightEncoding;
use crate::import::patch::{IntRect, RasterPatch};
use crate::import::raster::pixels::Pixel;

const MAX_SIDE: u32 = 2048;
/// A tile that is up to this many pixels wider than a power of two overlaps its neighbours by them. One of 260 or 258
/// pixels has a border all round, and one of 257 has its outermost pixels on the edges that it shares.
const MAX_OVERLAP_PX: u32 = 4;
/// A smaller tile is near a power of two only by chance.
const MIN_OVERLAPPING_SIDE: u32 = 32;
/// A tile is a placeholder only if at least this share of its pixels unpack to impossible heights.
const PLACEHOLDER_STRAY_SHARE: f64 = 0.95;

pub(super) struct TileImage {
    pub pixels: RgbaImage,
    pub is_lossy: bool,
}

impl TileImage {
    /// Decodes a PNG, JPEG or WebP. The error is a phrase to follow the tile's name.
    pub fn decode(bytes: &[u8]) -> Result<Self, String> {
        let format =
            image::guess_format(bytes).map_err(|_| "is not a PNG, a JPEG or a WebP; vector tiles cannot be used")?;
        let mut reader = ImageReader::with_format(Cursor::new(bytes), format);
        let mut limits = Limits::default();
        limits.max_image_width = Some(MAX_SIDE);
        limits.max_image_height = Some(MAX_SIDE);
        reader.limits(limits);
        let pixels = reader.decode().map_err(|cause| format!("does not decode: {cause}"))?.into_rgba8();
        // A JPEG's end marker is checked, since the decoder makes up the rest of one that is cut short.
        if format == ImageFormat::Jpeg
            && !bytes.rchunks(64).next().unwrap_or_default().windows(2).any(|two| two == b"\xff\xd9")
        {
            return Err("is cut short".into());
        }
        if pixels.width() != pixels.height() || pixels.width() == 0 {
            return Err("is not square".into());
        }
        let is_lossless_webp = || bytes.windows(4).take(4096).any(|name| name == b"VP8L");
        Ok(Self { pixels, is_lossy: format == ImageFormat::Jpeg || format == ImageFormat::WebP && !is_lossless_webp() })
    }

    /// The number of pixels across the tile, without any overlap with its neighbours.
    pub fn side(&self) -> i64 {
        let width = self.pixels.width();
        let inner = 1 << width.ilog2();
        let overlaps = inner >= MIN_OVERLAPPING_SIDE && width - inner <= MAX_OVERLAP_PX;
        i64::from(if overlaps { inner } else { width })
    }

    /// How far the picture reaches beyond the tile's ground on each side.
    pub fn border_px(&self) -> f64 {
        (i64::from(self.pixels.width()) - self.side()) as f64 / 2.0
    }

    /// The colours of the pixels that are not transparent.
    pub fn colours(&self) -> impl Iterator<Item = [u8; 3]> {
        self.pixels.pixels().filter_map(colour)
    }

    /// All the pixels in their places, with `None` for a transparent one.
    pub fn patch(&self) -> RasterPatch<Option<[u8; 3]>> {
        let area = IntRect::of_size(I64Vec2::splat(self.pixels.width().into()));
        RasterPatch { area, values: self.pixels.pixels().map(colour).collect() }
    }

    /// Whether the image is a notice such as "no data" in place of heights: mostly one colour, and impossible as
    /// heights.
    pub fn is_placeholder(&self, encoding: HeightEncoding) -> bool {
        let repeats = self.pixels.pixels().zip(self.pixels.pixels().skip(1)).filter(|(left, right)| left == right);
        let is_plain = 2 * (repeats.count() + 1) > self.pixels.pixels().len();
        is_plain && encoding.stray_share(self.colours()) >= PLACEHOLDER_STRAY_SHARE
    }

    /// Resamples to `side` pixels across the descendant `part` that is `halvings` zoom levels below this tile. The
    /// values are heights if there is an encoding, and otherwise colours, weighted as by [`Pixel::weighted`].
    pub fn resample(
        &self,
        halvings: u8,
        part: I64Vec2,
        side: i64,
        encoding: Option<HeightEncoding>,
    ) -> RasterPatch<Vec4> {
        let last = I64Vec2::splat(i64::from(self.pixels.width()) - 1);
        let value = |pixel: I64Vec2| {
            let pixel = pixel.clamp(I64Vec2::ZERO, last).as_uvec2();
            let stored = self.pixels.get_pixel(pixel.x, pixel.y);
            match encoding {
                Some(encoding) => colour(stored).map_or(f32::NAN, |colour| encoding.height_m(colour) as f32).weighted(),
                None => stored.0.weighted(),
            }
        };
        let area = IntRect::of_size(I64Vec2::splat(side));
        let border_px = self.border_px();
        if halvings == 0 && self.side() == side && border_px.fract() == 0.0 {
            return RasterPatch::from_fn(area, |pixel| value(pixel + border_px as i64));
        }
        let scale = self.side() as f64 / (side << halvings) as f64;
        RasterPatch::from_fn(area, |pixel| {
            let place: DVec2 = ((part * side + pixel).as_dvec2() + 0.5) * scale - 0.5 + border_px;
            let first = place.floor().as_i64vec2();
            let share = place.fract_gl().as_vec2();
            let row = |y: i64| value(first + I64Vec2::new(0, y)).lerp(value(first + I64Vec2::new(1, y)), share.x);
            row(0).lerp(row(1), share.y)
        })
    }
}

fn colour(&Rgba([red, green, blue, alpha]): &Rgba<u8>) -> Option<[u8; 3]> {
    (alpha > 0).then_some([red, green, blue])
}
