//! Decodes a model's textures, and makes their mip levels. A KTX2 texture stays block-compressed.

use std::borrow::Cow;
use std::error::Error;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::path::Path;

use basisu::{DecodeFlags, TargetFormat, Transcoder};
use glam::Vec4;
use image::{DynamicImage, ImageDecoder, ImageFormat, Limits, RgbaImage, imageops};
use image_extras::sgi::SgiDecoder;
use intel_tex_2::{RgbaSurface, bc7};

/// The longest side that every Vulkan device takes. A larger texture is scaled down.
const MAX_SIDE_PX: u32 = 4096;
/// The most texels that a KTX2 file may claim, which bounds the memory needed to decode it.
const MAX_STORED_TEXELS: u64 = 1 << 27;
const KTX2_SIGNATURE: &[u8] = b"\xabKTX 20";
const SGI_SIGNATURE: &[u8] = &[0x01, 0xda];
/// The side of a BC7 block, in texels.
const BLOCK_SIDE: u32 = 4;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TexelFormat {
    Rgba8,
    Bc7,
}

/// The bytes of each of a texture's mip levels, from the largest down to one texel.
pub(crate) struct MipChain<'a> {
    pub format: TexelFormat,
    pub size: [u32; 2],
    pub levels: Vec<Cow<'a, [u8]>>,
}

pub(crate) struct Texture {
    /// Whether the texels are sRGB colours, and not linear data such as normals.
    pub is_srgb: bool,
    texels: Texels,
    /// A hash of the texture's file, by which equal textures are found without comparing their texels.
    hash: u64,
}

enum Texels {
    /// The largest level alone. The others are made when the texture goes to the GPU.
    Rgba8(RgbaImage),
    /// Every level as BC7, and the KTX2 file that they came from, for a device that has no block compression.
    Bc7 { size: [u32; 2], levels: Vec<Vec<u8>>, file: Vec<u8> },
}

impl PartialEq for Texture {
    fn eq(&self, other: &Self) -> bool {
        self.hash == other.hash && self.is_srgb == other.is_srgb
    }
}

impl Texture {
    /// Decodes a PNG, JPEG, WebP or KTX2 file.
    pub(super) fn decode(file: &[u8], is_srgb: bool) -> Result<Self> {
        let texels = if file.starts_with(KTX2_SIGNATURE) {
            transcode(file, is_srgb)?
        } else {
            let remedy = "use PNG, JPEG, WebP or KTX2, as from `magick IN OUT.png`";
            let image = image::load_from_memory(file).map_err(|cause| format!("{cause}; {remedy}"))?;
            Texels::Rgba8(within_limit(image.into_rgba8()))
        };
        Ok(Self { is_srgb, texels, hash: hash_of(file) })
    }

    /// Decodes a file of colours that may also be an SGI image or a BMP, or a TGA, which only its name tells.
    pub(super) fn decode_named(file: &[u8], path: &Path) -> Result<Self> {
        let image = if file.starts_with(SGI_SIGNATURE) {
            let decoder = SgiDecoder::new(file)?;
            Limits::default().reserve(decoder.total_bytes())?;
            DynamicImage::from_decoder(decoder)?
        } else if ImageFormat::from_path(path).is_ok_and(|format| format == ImageFormat::Tga) {
            image::load_from_memory_with_format(file, ImageFormat::Tga)?
        } else {
            return Self::decode(file, true);
        };
        Ok(Self { is_srgb: true, texels: Texels::Rgba8(within_limit(image.into_rgba8())), hash: hash_of(file) })
    }

    /// Whether the texture is known to have texels that can be seen through.
    pub(super) fn has_holes(&self) -> bool {
        matches!(&self.texels, Texels::Rgba8(image) if image.pixels().any(|texel| texel[3] < 128))
    }

    /// One transparent black texel.
    pub fn blank() -> Self {
        Self { is_srgb: false, texels: Texels::Rgba8(RgbaImage::new(1, 1)), hash: 0 }
    }

    /// The size of the largest level, in the format that it is kept in.
    pub(super) fn bytes(&self) -> usize {
        match &self.texels {
            Texels::Rgba8(image) => image.len(),
            Texels::Bc7 { levels, .. } => levels[0].len(),
        }
    }

    /// The levels to upload. This can take longer than a frame, so it belongs on a loader's thread.
    pub fn mip_chain(&self, can_sample_bc7: bool) -> std::result::Result<MipChain<'_>, String> {
        let largest = match &self.texels {
            Texels::Bc7 { size, levels, .. } if can_sample_bc7 => {
                let levels = levels.iter().map(Cow::from).collect();
                return Ok(MipChain { format: TexelFormat::Bc7, size: *size, levels });
            }
            Texels::Bc7 { file, .. } => within_limit(unpack(&open(file)?, 0)?),
            Texels::Rgba8(image) => image.clone(),
        };
        let size = largest.dimensions().into();
        let levels = mip_levels(largest, self.is_srgb).map(|level| level.into_raw().into()).collect();
        Ok(MipChain { format: TexelFormat::Rgba8, size, levels })
    }
}

fn hash_of(file: &[u8]) -> u64 {
    BuildHasherDefault::<DefaultHasher>::new().hash_one(file)
}

fn ktx2_fault(cause: basisu::Error) -> String {
    format!("{cause:?}; convert it with `ktx extract IN.ktx2 OUT.png`")
}

fn open(file: &[u8]) -> std::result::Result<Transcoder<'_>, String> {
    let stored = Transcoder::new(file).map_err(ktx2_fault)?;
    let (width, height) = stored.base_dimensions();
    if u64::from(width) * u64::from(height) > MAX_STORED_TEXELS {
        return Err(format!("it has over {MAX_STORED_TEXELS} texels"));
    }
    Ok(stored)
}

fn level_size(stored: &Transcoder<'_>, level: u32) -> [u32; 2] {
    <[u32; 2]>::from(stored.base_dimensions()).map(|side| side.unbounded_shr(level).max(1))
}

fn unpack(stored: &Transcoder<'_>, level: u32) -> std::result::Result<RgbaImage, String> {
    let [width, height] = level_size(stored, level);
    let texels = stored.transcode(level, TargetFormat::Rgba32, DecodeFlags::NONE).map_err(ktx2_fault)?;
    RgbaImage::from_raw(width, height, texels).ok_or_else(|| "it is cut short".into())
}

/// Transcodes a KTX2 file's mip levels to BC7, leaving out any that are too large, and making any that it lacks.
fn transcode(file: &[u8], is_srgb: bool) -> Result<Texels> {
    let stored = open(file)?;
    let fits = |level: &u32| level_size(&stored, *level).iter().all(|&side| side <= MAX_SIDE_PX);
    let Some(first) = (0..stored.level_count()).find(fits) else {
        return Ok(Texels::Rgba8(within_limit(unpack(&stored, 0)?)));
    };
    let size = level_size(&stored, first);
    let one_texel = first + size[0].max(size[1]).ilog2();
    let last_stored = one_texel.min(stored.level_count() - 1);
    let mut levels = Vec::new();
    for level in first..=last_stored {
        let blocks = stored.transcode(level, TargetFormat::Bc7Rgba, DecodeFlags::NONE).map_err(ktx2_fault)?;
        let [width, height] = level_size(&stored, level).map(|side| side.next_multiple_of(BLOCK_SIDE));
        if blocks.len() != bc7::calc_output_size(width, height) {
            return Err("it is cut short".into());
        }
        levels.push(blocks);
    }
    if last_stored < one_texel {
        let smaller = mip_levels(unpack(&stored, last_stored)?, is_srgb).skip(1);
        levels.extend(smaller.map(|level| compress(&level)));
    }
    Ok(Texels::Bc7 { size, levels, file: file.to_vec() })
}

/// Encodes an image as BC7. The edge is repeated to fill the last blocks.
fn compress(image: &RgbaImage) -> Vec<u8> {
    let [width, height] = [image.width(), image.height()].map(|side| side.next_multiple_of(BLOCK_SIDE));
    let padded = RgbaImage::from_fn(width, height, |x, y| clamped_texel(image, x, y));
    let surface = RgbaSurface { data: &padded, width, height, stride: 4 * width };
    bc7::compress_blocks(&bc7::alpha_ultra_fast_settings(), &surface)
}

fn clamped_texel(image: &RgbaImage, x: u32, y: u32) -> image::Rgba<u8> {
    *image.get_pixel(x.min(image.width() - 1), y.min(image.height() - 1))
}

fn within_limit(image: RgbaImage) -> RgbaImage {
    let [width, height] = [image.width(), image.height()].map(|side| side.clamp(1, MAX_SIDE_PX));
    let fits = (width, height) == image.dimensions();
    if fits { image } else { imageops::resize(&image, width, height, imageops::FilterType::Triangle) }
}

/// An image, and then each of its smaller mip levels.
fn mip_levels(largest: RgbaImage, is_srgb: bool) -> impl Iterator<Item = RgbaImage> {
    std::iter::successors(Some(largest), move |level| (level.dimensions() != (1, 1)).then(|| halved(level, is_srgb)))
}

/// The next mip level. Colours are averaged with a gamma of 2, so that fine patterns do not darken with distance.
fn halved(image: &RgbaImage, is_srgb: bool) -> RgbaImage {
    RgbaImage::from_fn((image.width() / 2).max(1), (image.height() / 2).max(1), |x, y| {
        let texel = |[right, down]: [u32; 2]| clamped_texel(image, 2 * x + right, 2 * y + down).0;
        let four = [[0, 0], [1, 0], [0, 1], [1, 1]].map(texel).map(|texel| Vec4::from(texel.map(f32::from)));
        let mean = four.iter().sum::<Vec4>() / 4.0;
        let mean_square = four.map(|texel| texel * texel).iter().sum::<Vec4>() / 4.0;
        let average = if is_srgb { mean_square.map(f32::sqrt).with_w(mean.w) } else { mean };
        image::Rgba((average + 0.5).as_u8vec4().into())
    })
}
