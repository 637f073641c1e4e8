//! Tiling textures of what the ground is made of, for `close_ground.glsl`. Each is painted at start-up, as a relief.
//!
//! A texel holds a brightness, a tint and the relief's slope. Each has a mean of a half, so a texture changes nothing
//! once it is seen from too far off.

use std::f32::consts::TAU;
use std::sync::LazyLock;

use ash::vk::{Format, ImageUsageFlags};
use fastrand::Rng;
use glam::{IVec2, Vec2, Vec3, Vec4};
use rayon::prelude::*;

use crate::Result;
use crate::render::Gpu;
use crate::render::gpu::tiling::{TilingTexture, halved};
use crate::vulkan::ImageDesc;
use crate::vulkan::glsl::Declaration::{self, Float, Group, Int, Sampled};

const SIDE: usize = 512;
const MIP_LEVELS: u32 = 8;
/// The slope that a texel of 1 stands for.
const SLOPE_RANGE: f32 = 1.5;
const PAINTERS: [fn(&mut Relief); 6] = [grass, soil, sand, scree, rock, snow];

/// What `close_ground.glsl` needs.
pub(super) const GROUND_TEXTURES: Declaration = Group(&[
    Sampled("ground_textures", "sampler2DArray"),
    Int("GROUND_TEXTURE_OCTAVES", SIDE.ilog2() as usize),
    Float("GROUND_SLOPE_RANGE", SLOPE_RANGE as f64),
    Int("GRASS_TEXTURE", 0),
    Int("SOIL_TEXTURE", 1),
    Int("SAND_TEXTURE", 2),
    Int("SCREE_TEXTURE", 3),
    Int("ROCK_TEXTURE", 4),
    Int("SNOW_TEXTURE", 5),
]);

/// A square that repeats. Each texel has a height, in texels, a brightness and a tint.
struct Relief {
    texels: Vec<Vec3>,
    random: Rng,
}

fn index(texel: IVec2) -> usize {
    let wrapped = texel & (SIDE as i32 - 1);
    wrapped.y as usize * SIDE + wrapped.x as usize
}

fn place(index: usize) -> IVec2 {
    IVec2::new((index % SIDE) as i32, (index / SIDE) as i32)
}

impl Relief {
    fn within(&mut self, low: f32, high: f32) -> f32 {
        low + (high - low) * self.random.f32()
    }

    fn anywhere(&mut self) -> Vec2 {
        Vec2::new(self.random.f32(), self.random.f32()) * SIDE as f32
    }

    /// Value noise from -1 to 1, with this many cells across and along.
    fn noise(&mut self, [across, along]: [usize; 2]) -> Vec<f32> {
        let lattice = Vec::from_iter((0..across * along).map(|_| self.within(-1.0, 1.0)));
        let steps = |cells: usize| {
            Vec::from_iter((0..SIDE).map(|texel| {
                let share = (texel * cells % SIDE) as f32 / SIDE as f32;
                (texel * cells / SIDE, (texel * cells / SIDE + 1) % cells, share * share * (3.0 - 2.0 * share))
            }))
        };
        let columns = steps(across);
        let mut values = Vec::with_capacity(SIDE * SIDE);
        for (south, north, share) in steps(along) {
            let between = |x: usize| lattice[south * across + x] * (1.0 - share) + lattice[north * across + x] * share;
            let row = Vec::from_iter((0..across).map(between));
            values.extend(columns.iter().map(|&(west, east, share)| row[west] + (row[east] - row[west]) * share));
        }
        values
    }

    /// Adds noise to the height, the brightness and the tint, by these amounts.
    fn add_noise(&mut self, cells: [usize; 2], amounts: [f32; 3]) {
        let noise = self.noise(cells);
        self.texels.iter_mut().zip(noise).for_each(|(texel, value)| *texel += value * Vec3::from(amounts));
    }

    /// Paints a texel, unless something higher is there.
    fn lay(&mut self, texel: IVec2, value: Vec3) {
        let known = &mut self.texels[index(texel)];
        *known = if value.x > known.x { value } else { *known };
    }

    /// Scatters stones whose radii are in a range, most of them small. Each has flat sides and a tilted top.
    fn scatter_stones(&mut self, count: u32, radii: [f32; 2], brightness: f32) {
        const SIDES: usize = 5;
        for _ in 0..count {
            let middle = self.anywhere();
            let radius = radii[0] * (radii[1] / radii[0]).powf(self.random.f32().powi(3));
            let turn = self.within(0.0, TAU);
            let sides: [Vec2; SIDES] = std::array::from_fn(|side| {
                Vec2::from_angle(turn + TAU * side as f32 / SIDES as f32) / (radius * self.within(0.5, 1.0))
            });
            let tilt = Vec2::new(self.within(-0.35, 0.35), self.within(-0.35, 0.35));
            let [own, tint] = [brightness * self.within(0.7, 1.3), self.within(-0.8, 0.8)];
            let reach = (1.3 * radius).ceil() as i32;
            for step in (-reach..=reach).flat_map(|y| (-reach..=reach).map(move |x| IVec2::new(x, y))) {
                let depth = 1.0 - sides.iter().map(|side| side.dot(step.as_vec2())).fold(0.0, f32::max);
                let height = radius * (1.3 * depth).min(0.55) + tilt.dot(step.as_vec2());
                if depth > 0.0 {
                    self.lay(middle.as_ivec2() + step, Vec3::new(height, own * (0.62 + depth.min(0.38)), tint));
                }
            }
        }
    }

    /// The mip levels of the texture.
    fn mip_levels(&self) -> Vec<Vec<[u8; 4]>> {
        let mean =
            self.texels.iter().map(|texel| texel.as_dvec3()).sum::<glam::DVec3>().as_vec3() / self.texels.len() as f32;
        let rise = |at: IVec2, way: IVec2| (self.texels[index(at + way)].x - self.texels[index(at - way)].x) / 2.0;
        let encode = |(number, texel): (usize, &Vec3)| {
            let slope = Vec2::new(rise(place(number), IVec2::X), rise(place(number), IVec2::Y)) / SLOPE_RANGE;
            let signed = Vec4::new(texel.y / mean.y - 1.0, texel.z - mean.z, slope.x, slope.y);
            signed.clamp(Vec4::NEG_ONE, Vec4::ONE) * 127.5 + 128.0
        };
        let mut level = Vec::from_iter(self.texels.iter().enumerate().map(encode));
        let mut levels = Vec::new();
        for mip_level in 0..MIP_LEVELS {
            levels.push(level.iter().map(|texel| texel.to_array().map(|part| part as u8)).collect());
            level = halved(&level, SIDE >> mip_level, |four| four.iter().sum::<Vec4>() / 4.0);
        }
        levels
    }
}

/// Blades that grow in clumps and lie over one another. The tint is straw.
fn grass(relief: &mut Relief) {
    relief.texels.fill(Vec3::new(0.0, 0.3, 0.5));
    for _ in 0..2600 {
        let root = relief.anywhere();
        let [vigour, dryness] = [relief.within(0.6, 1.3), relief.within(-0.5, 0.3)];
        for _ in 0..9 {
            let way = Vec2::from_angle(relief.within(0.0, TAU));
            let length = vigour * relief.within(8.0, 26.0);
            let bend = way.perp() * relief.within(-0.35, 0.35) * length;
            let brightness = relief.within(0.7, 1.3);
            let tint = if relief.random.f32() < 0.09 { 1.0 } else { dryness };
            for share in (0..length as u32).map(|step| step as f32 / length) {
                let point = root + way * (2.0 + share * length) + bend * share * share;
                let value = Vec3::new(0.4 + vigour * share, brightness * (0.6 + 0.7 * share * vigour), tint);
                relief.lay(point.as_ivec2(), value);
                relief.lay((point + way.perp() * 0.8 * (1.0 - share)).as_ivec2(), value);
            }
        }
    }
}

/// Crumbs and clods, with a few pebbles.
fn soil(relief: &mut Relief) {
    relief.add_noise([16, 16], [2.0, 0.1, 0.3]);
    relief.add_noise([64, 64], [1.1, 0.12, 0.15]);
    relief.add_noise([256, 256], [0.45, 0.16, 0.0]);
    relief.scatter_stones(3000, [1.2, 8.0], 1.3);
}

/// Ripples that wander and fork.
fn sand(relief: &mut Relief) {
    const RIPPLES: IVec2 = IVec2::new(9, 31);
    let [broad, fine, strength] = [[4, 8], [16, 16], [8, 4]].map(|cells| relief.noise(cells));
    for (number, texel) in relief.texels.iter_mut().enumerate() {
        let turns = place(number).dot(RIPPLES) as f32 / SIDE as f32 + 1.3 * broad[number] + 0.35 * fine[number];
        let ripple = ((TAU * turns).sin() + 0.25 * (2.0 * TAU * turns).sin()) * (0.7 + 0.3 * strength[number]);
        *texel += ripple * Vec3::new(0.55, 0.09, 0.15);
    }
    relief.add_noise([256, 256], [0.06, 0.07, 0.0]);
    relief.scatter_stones(120, [1.0, 2.5], 0.8);
}

/// Broken stones, over gravel.
fn scree(relief: &mut Relief) {
    relief.texels.fill(Vec3::new(-1.0, 0.55, 0.3));
    relief.add_noise([256, 256], [0.4, 0.2, 0.0]);
    relief.scatter_stones(16000, [1.5, 6.0], 0.95);
    relief.scatter_stones(420, [5.0, 22.0], 1.2);
}

/// Beds of rock, which joints cut into blocks.
fn rock(relief: &mut Relief) {
    relief.add_noise([8, 16], [9.0, 0.14, 0.5]);
    relief.add_noise([32, 64], [2.0, 0.1, 0.2]);
    relief.add_noise([128, 256], [0.5, 0.12, 0.0]);
    for (cells, step, darkening) in [([4, 16], 5.0, 0.45), ([16, 8], 3.0, 0.35), ([16, 64], 1.4, 0.25)] {
        let [beds, wobble] = [cells, [64, 64]].map(|cells| relief.noise(cells));
        for ((texel, bed), wobble) in relief.texels.iter_mut().zip(beds).zip(wobble) {
            let aside = bed + 0.07 * wobble;
            let crack = (1.0 - aside.abs() / 0.06).max(0.0);
            *texel += Vec3::new(step * (aside / 0.08).clamp(-0.5, 0.5), 0.05 * aside.signum() - darkening * crack, 0.0);
        }
    }
}

/// Drifts that the wind has carved into ridges.
fn snow(relief: &mut Relief) {
    for (cells, height) in [([4, 16], 3.0), ([16, 32], 1.2)] {
        let drifts = relief.noise(cells);
        relief.texels.iter_mut().zip(drifts).for_each(|(texel, drift)| texel.x -= height * drift.abs());
    }
    relief.add_noise([256, 256], [0.07, 0.03, 0.0]);
}

/// Every layer of each mip level, one after another.
static TEXELS: LazyLock<Vec<[u8; 4]>> = LazyLock::new(|| {
    let paint = |(seed, painter): (usize, &fn(&mut Relief))| {
        let mut relief = Relief { texels: vec![Vec3::Y; SIDE * SIDE], random: Rng::with_seed(seed as u64) };
        painter(&mut relief);
        relief.mip_levels()
    };
    let layers: Vec<_> = PAINTERS.par_iter().enumerate().map(paint).collect();
    let images = (0..MIP_LEVELS as usize).flat_map(|mip_level| layers.iter().map(move |layer| &layer[mip_level][..]));
    Vec::from_iter(images).concat()
});

pub(super) fn ground_textures(gpu: &Gpu) -> Result<TilingTexture> {
    let usage = ImageUsageFlags::SAMPLED | ImageUsageFlags::TRANSFER_DST;
    let desc = ImageDesc::new("ground_textures", [SIDE as u32; 2], Format::R8G8B8A8_UNORM, usage);
    TilingTexture::new(gpu, ImageDesc { mip_levels: MIP_LEVELS, layers: Some(PAINTERS.len() as u32), ..desc }, &TEXELS)
}
