//! A tile of gradient noise, from which `noise.glsl` gives the ground its grain. One fetch from it stands for three
//! octaves, and its mip levels fade each octave out as it sinks below a pixel.

use std::sync::LazyLock;

use ash::vk::{Format, ImageUsageFlags};
use glam::{DVec2, Vec2, Vec3, Vec3A, Vec4};

use crate::Result;
use crate::render::Gpu;
use crate::render::gpu::tiling::{TilingTexture, halved};
use crate::vulkan::ImageDesc;
use crate::vulkan::glsl::Declaration::{self, Float, Group, Int, Sampled};

const SIDE: usize = 1024;
const MIP_LEVELS: u32 = 8;
/// The texels across a cell of each octave's lattice.
const CELL_TEXELS: [usize; 3] = [16, 8, 4];
/// The noise's value, and its slope, that a texel of 1 stands for.
const VALUE_RANGE: f32 = 2.8;
const SLOPE_RANGE: f32 = 7.0;

/// The texture is this many octaves wider than its coarsest cells.
const TILE_OCTAVES: i32 = (SIDE / CELL_TEXELS[0]).ilog2() as i32;
/// How many octaves shaders can read the noise at. At the finest, the texture is a metre wide.
pub(super) const OCTAVES: usize = 22;
/// Each octave reads the texture at an offset of its own, so that their features do not line up.
const OFFSET_PER_OCTAVE: DVec2 = DVec2::new(0.37, 0.61);

/// For each octave, where a point of the noise's plane lies in the texture, and the texture's widths to a metre.
/// Shaders count from that point, so that the noise is as steady at a centimetre as at a kilometre.
pub(super) fn origins(origin_m: DVec2) -> [Vec4; OCTAVES] {
    std::array::from_fn(|number| {
        let tiles_per_m = f64::from(1 << number).recip();
        let offset = OFFSET_PER_OCTAVE * f64::from(number as i32 - TILE_OCTAVES);
        (origin_m * tiles_per_m + offset).fract_gl().extend(tiles_per_m).extend(0.0).as_vec4()
    })
}

/// What `noise.glsl` needs.
pub(crate) const NOISE: Declaration = Group(&[
    Sampled("noise_tile", "sampler2D"),
    Int("NOISE_CELL_OCTAVES", CELL_TEXELS[0].ilog2() as usize),
    Int("NOISE_TILE_OCTAVES", TILE_OCTAVES as usize),
    Int("NOISE_OCTAVES", OCTAVES),
    Float("NOISE_VALUE_RANGE", VALUE_RANGE as f64),
    Float("NOISE_SLOPE_RANGE", SLOPE_RANGE as f64),
]);

/// The noise texture's mip levels, one after another. A texel holds the value, and its slope east and north.
static TEXELS: LazyLock<Vec<[i8; 4]>> = LazyLock::new(|| {
    let lattices = CELL_TEXELS.map(GradientLattice::new);
    let mut level = vec![Vec3A::ZERO; SIDE * SIDE];
    for (y, row) in level.chunks_mut(SIDE).enumerate() {
        for lattice in &lattices {
            lattice.add_row(y, row);
        }
    }
    let to_bytes = Vec3A::new(VALUE_RANGE, SLOPE_RANGE, SLOPE_RANGE).recip() * 127.0;
    let mut texels = Vec::new();
    for mip_level in 0..MIP_LEVELS {
        texels.extend(
            level.iter().map(|&texel| (texel * to_bytes).round().extend(0.0).to_array().map(|part| part as i8)),
        );
        level = halved(&level, SIDE >> mip_level, |four| four.iter().sum::<Vec3A>() / 4.0);
    }
    texels
});

/// One octave's lattice of gradient noise. Each point has a random slope east and north, and a value.
struct GradientLattice {
    cell_texels: usize,
    points: Vec<Vec3>,
}

impl GradientLattice {
    fn new(cell_texels: usize) -> Self {
        let mut random = fastrand::Rng::with_seed(cell_texels as u64);
        let point = |_| (Vec3::new(random.f32(), random.f32(), random.f32()) - 0.5) * Vec3::new(4.0, 4.0, 1.0);
        Self { cell_texels, points: (0..(SIDE / cell_texels).pow(2)).map(point).collect() }
    }

    /// Adds this octave to row `y` of the texture. The lanes of each `Vec4` are a cell's corners: south-west,
    /// south-east, north-west and north-east.
    fn add_row(&self, y: usize, row: &mut [Vec3A]) {
        let cells = SIDE / self.cell_texels;
        let share = |texel: usize| ((texel % self.cell_texels) as f32 + 0.5) / self.cell_texels as f32;
        let eased = |share: f32| Vec2::new(share * share * (3.0 - 2.0 * share), 6.0 * share * (1.0 - share));
        let north = eased(share(y));
        let along = Vec4::new(1.0 - north.x, 1.0 - north.x, north.x, north.x);
        for (cell, texels) in row.chunks_mut(self.cell_texels).enumerate() {
            let corner = |number: usize| {
                self.points[(y / self.cell_texels + number / 2) % cells * cells + (cell + number % 2) % cells]
            };
            let [east_slopes, north_slopes, values] =
                [0, 1, 2].map(|part| Vec4::from_array([0, 1, 2, 3].map(|number| corner(number)[part])));
            let on_row = values + north_slopes * (share(y) - Vec4::new(0.0, 0.0, 1.0, 1.0));
            for (x, texel) in texels.iter_mut().enumerate() {
                let east = eased(share(x));
                let across = Vec4::new(1.0 - east.x, east.x, 1.0 - east.x, east.x);
                let ramps = on_row + east_slopes * (share(x) - Vec4::new(0.0, 1.0, 0.0, 1.0));
                let weights = across * along;
                *texel += Vec3A::new(
                    ramps.dot(weights),
                    east_slopes.dot(weights) + east.y * ramps.dot(along * Vec4::new(-1.0, 1.0, -1.0, 1.0)),
                    north_slopes.dot(weights) + north.y * ramps.dot(across * Vec4::new(-1.0, -1.0, 1.0, 1.0)),
                );
            }
        }
    }
}

pub(crate) fn noise_tile(gpu: &Gpu) -> Result<TilingTexture> {
    let usage = ImageUsageFlags::SAMPLED | ImageUsageFlags::TRANSFER_DST;
    let desc = ImageDesc::new("noise_tile", [SIDE as u32; 2], Format::R8G8B8A8_SNORM, usage);
    TilingTexture::new(gpu, ImageDesc { mip_levels: MIP_LEVELS, ..desc }, &TEXELS)
}
