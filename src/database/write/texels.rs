//! Downsamples and block-compresses a page's texels.

use intel_tex_2::{RSurface, RgSurface, RgbaSurface, bc1, bc3, bc4, bc5};

use crate::database::{PAGE_BORDER, PAGE_SIDE, PAGE_TEXELS};

pub(super) type Texel = [u8; 4];
pub(super) const QUARTER_SIDE: usize = PAGE_TEXELS / 2;
/// A page without its border, at half resolution: the texels of one quadrant of its parent.
pub(super) type HalfSizePage = [Texel; QUARTER_SIDE * QUARTER_SIDE];

const SIDE: u32 = PAGE_SIDE as u32;

/// What a layer's texels hold, which decides how they are downsampled and compressed.
#[derive(Clone, Copy)]
pub(super) enum Content {
    Colour,
    Normals,
    Wetness,
    LandUse,
}

impl Content {
    pub fn shrink(self, page: &[Texel]) -> Box<HalfSizePage> {
        let mut quarter: Box<HalfSizePage> = bytemuck::zeroed_box();
        for (index, texel) in quarter.iter_mut().enumerate() {
            let first = (PAGE_BORDER + index / QUARTER_SIDE * 2) * PAGE_SIDE + PAGE_BORDER + index % QUARTER_SIDE * 2;
            let four = [0, 1, PAGE_SIDE, PAGE_SIDE + 1].map(|offset| page[first + offset].map(u32::from));
            let sum = |value: &dyn Fn(&[u32; 4]) -> u32| four.iter().map(value).sum::<u32>();
            *texel = match self {
                Self::Normals | Self::Wetness | Self::LandUse => {
                    [0, 1, 2, 3].map(|part| ((sum(&|t| t[part]) + 1 + (index as u32 & 1)) / 4) as u8)
                }
                Self::Colour => {
                    // Averaging the squares approximates averaging in linear light, so distant ground does not darken.
                    let alpha = sum(&|t| t[3]);
                    let mean =
                        |part: usize| (sum(&|t| t[part] * t[part] * t[3]) as f32 / alpha.max(1) as f32).sqrt() + 0.5;
                    [mean(0) as u8, mean(1) as u8, mean(2) as u8, ((alpha + 2) / 4) as u8]
                }
            };
        }
        quarter
    }

    pub fn compress(self, page: &[Texel]) -> Box<[u8]> {
        match self {
            Self::Colour => compress_colour(page).into(),
            Self::LandUse => bc3::compress_blocks(&RgbaSurface {
                data: page.as_flattened(),
                width: SIDE,
                height: SIDE,
                stride: 4 * SIDE,
            })
            .into(),
            Self::Normals => {
                let pairs: Vec<u8> = page.iter().flat_map(|texel| [texel[0], texel[1]]).collect();
                bc5::compress_blocks(&RgSurface { data: &pairs, width: SIDE, height: SIDE, stride: 2 * SIDE }).into()
            }
            Self::Wetness => {
                let values: Vec<u8> = page.iter().map(|texel| texel[0]).collect();
                bc4::compress_blocks(&RSurface { data: &values, width: SIDE, height: SIDE, stride: SIDE }).into()
            }
        }
    }
}

/// Compresses to BC1. The fast compressor ignores alpha, so the slow one redoes the 4 × 4 blocks that have
/// transparency.
fn compress_colour(page: &[Texel]) -> Vec<u8> {
    let mut bytes =
        bc1::compress_blocks(&RgbaSurface { data: page.as_flattened(), width: SIDE, height: SIDE, stride: 4 * SIDE });
    let parameters = texpresso::Params { algorithm: texpresso::Algorithm::RangeFit, ..Default::default() };
    for (number, encoded) in bytes.chunks_exact_mut(8).enumerate() {
        let first = number / (PAGE_SIDE / 4) * 4 * PAGE_SIDE + number % (PAGE_SIDE / 4) * 4;
        let tile: [Texel; 16] = std::array::from_fn(|n| page[first + n / 4 * PAGE_SIDE + n % 4]);
        if tile.iter().any(|texel| texel[3] < 128) {
            texpresso::Format::Bc1.compress_block_masked(tile, 0xffff, parameters, encoded);
        }
    }
    bytes
}
