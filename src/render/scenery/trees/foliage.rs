//! The sprites that trees are made of, drawn at start-up. Red holds brightness, and alpha cover.

use std::f32::consts::TAU;
use std::sync::LazyLock;

use ash::vk::{Format, ImageUsageFlags};
use fastrand::Rng;
use glam::Vec2;
use tiny_skia::{FillRule, Paint, PathBuilder, Pixmap, Transform};

use crate::Result;
use crate::render::Gpu;
use crate::render::gpu::tiling::{TilingTexture, halved};
use crate::vulkan::ImageDesc;
use crate::vulkan::glsl::Declaration::{self, Float, Group, Sampled};

const SIDE: usize = 256;
const MIP_LEVELS: u32 = 7;
/// Broad leaves keep within this share of their sprite each way, and their quad is cropped to it. Few would lie beyond,
/// and the empty margin would be nearly a third of a forest's fragments.
const LEAVES_EXTENT: f32 = 0.83;
/// The functions that draw the sprites, which lie side by side in the order that `tree.glsl` numbers them.
const SPRITES: [fn(&mut SpriteCanvas<'_>); 5] = [leaves, fir, bough, palm, frond];

/// What `foliage.glsl` needs.
pub(crate) const FOLIAGE: Declaration = Group(&[
    Sampled("foliage", "sampler2D"),
    Float("SPRITES", SPRITES.len() as f64),
    Float("SPRITE_SIDE", SIDE as f64),
    Float("LEAVES_EXTENT", LEAVES_EXTENT as f64),
]);

/// The sprite atlas's mip levels, one after another.
static TEXELS: LazyLock<Vec<[u8; 4]>> = LazyLock::new(|| {
    let mut pixmap = Pixmap::new((SPRITES.len() * SIDE) as u32, SIDE as u32).expect("it has a size");
    for (number, draw) in SPRITES.into_iter().enumerate() {
        let half = SIDE as f32 / 2.0;
        let to_pixels = Transform::from_row(half, 0.0, 0.0, half, half + (number * SIDE) as f32, half);
        draw(&mut SpriteCanvas { pixmap: &mut pixmap, to_pixels, random: Rng::with_seed(number as u64) });
    }
    let mut level: Vec<[u8; 4]> = pixmap.data().as_chunks().0.to_vec();
    let mut texels = level.clone();
    let mean = |four: [[u8; 4]; 4]| {
        let sum = |part: usize| four.iter().map(|texel| u32::from(texel[part])).sum::<u32>();
        [0, 1, 2, 3].map(|part| ((sum(part) + 2) / 4) as u8)
    };
    for width in (0..MIP_LEVELS - 1).map(|mip_level| (SPRITES.len() * SIDE) >> mip_level) {
        level = halved(&level, width, mean);
        texels.extend(&level);
    }
    texels
});

/// A canvas for one sprite, whose coordinates run from -1 to 1 each way, with y up.
struct SpriteCanvas<'a> {
    pixmap: &'a mut Pixmap,
    to_pixels: Transform,
    random: Rng,
}

impl SpriteCanvas<'_> {
    fn between(&mut self, low: f32, high: f32) -> f32 {
        low + (high - low) * self.random.f32()
    }

    fn way(&mut self) -> Vec2 {
        Vec2::from_angle(self.between(0.0, TAU))
    }

    /// Draws a pointed leaf, kept clear of the sprite's edge.
    fn leaf(&mut self, stalk: Vec2, run: Vec2, width: f32, brightness: f32) {
        let aside = run.perp().normalize_or_zero() * width;
        let [stalk, left, tip, right] = [stalk, stalk + 0.45 * run + aside, stalk + run, stalk + 0.45 * run - aside]
            .map(|point| point.clamp(Vec2::splat(-0.97), Vec2::splat(0.97)));
        let mut path = PathBuilder::new();
        path.move_to(stalk.x, stalk.y);
        path.quad_to(left.x, left.y, tip.x, tip.y);
        path.quad_to(right.x, right.y, stalk.x, stalk.y);
        let mut paint = Paint::default();
        paint.set_color_rgba8((255.0 * brightness * self.between(0.75, 1.25)) as u8, 0, 0, 255);
        if let Some(path) = path.finish() {
            self.pixmap.fill_path(&path, &paint, FillRule::Winding, self.to_pixels, None);
        }
    }

    /// Draws a stem that sags by `droop`, with a row of leaflets on each side.
    fn feather(&mut self, stalk: Vec2, run: Vec2, droop: f32, [count, length, width]: [f32; 3], brightness: f32) {
        for share in (0..count as u32).map(|number| number as f32 / count) {
            let onward = (run - Vec2::Y * 2.0 * droop * share).normalize();
            let point = stalk + run * share - Vec2::Y * droop * share * share;
            let length = length * (0.35 + 2.6 * share * (1.0 - share)) * self.between(0.85, 1.1);
            for side in [-0.95, 0.95] {
                self.leaf(
                    point,
                    Vec2::from_angle(side).rotate(onward) * length,
                    width,
                    brightness * (0.7 + 0.6 * share),
                );
            }
            self.leaf(point, 2.0 * run / count, 0.012, brightness);
        }
    }
}

/// Draws a clump of broad leaves, in sprays of which the nearer are brighter.
fn leaves(sprite: &mut SpriteCanvas<'_>) {
    const SPRAYS: u32 = 46;
    for nearness in (0..SPRAYS).map(|spray| spray as f32 / SPRAYS as f32) {
        let middle = sprite.way() * sprite.between(0.02, 0.6).sqrt() * (1.0 - 0.2 * nearness);
        for _ in 0..22 {
            let offset = sprite.way() * sprite.between(0.0, 0.19);
            let run = (sprite.way() + 8.0 * offset).normalize_or(Vec2::X) * sprite.between(0.08, 0.13);
            let stalk = middle + offset;
            if stalk.abs().max((stalk + run).abs()).max_element() < LEAVES_EXTENT {
                sprite.leaf(stalk, run, 0.055, 0.26 + 0.42 * nearness + 0.5 * offset.y);
            }
        }
    }
}

/// Draws a whole conifer, from the side.
fn fir(sprite: &mut SpriteCanvas<'_>) {
    for height in (0..190).map(|number| number as f32 / 190.0) {
        let reach = sprite.between(-1.0, 1.0);
        let run = Vec2::new(reach.signum() * reach.abs().sqrt() * (1.0 - 0.96 * height), -0.03);
        let brightness = sprite.between(0.28, 0.62);
        sprite.feather(
            Vec2::Y * (1.72 * height - 0.76),
            run,
            0.12 * (1.0 - height),
            [9.0, 0.15 - 0.1 * height, 0.04],
            brightness,
        );
    }
}

/// Draws a conifer's bough: twigs of needles that radiate from the middle.
fn bough(sprite: &mut SpriteCanvas<'_>) {
    for nearness in (0..40).map(|twig| twig as f32 / 40.0) {
        let stalk = sprite.way() * 0.12;
        let run = sprite.way() * sprite.between(0.6, 0.85) * (1.0 - 0.35 * nearness);
        sprite.feather(stalk, run, 0.08, [20.0, 0.13, 0.018], 0.28 + 0.32 * nearness);
    }
}

/// Draws a palm's whole crown.
fn palm(sprite: &mut SpriteCanvas<'_>) {
    for number in 0..17 {
        let run = Vec2::from_angle(number as f32 * 2.4) * sprite.between(0.7, 0.9);
        let brightness = sprite.between(0.35, 0.65);
        sprite.feather(Vec2::ZERO, run + Vec2::Y * 0.25, 0.25, [24.0, 0.17, 0.022], brightness);
    }
}

/// Draws one frond of a palm, with the stalk at the bottom.
fn frond(sprite: &mut SpriteCanvas<'_>) {
    for share in (2..28).map(|number| number as f32 / 28.0) {
        let length = 0.25 + 2.8 * share * (1.0 - share);
        for side in [-1.0, 1.0] {
            sprite.leaf(Vec2::Y * (1.8 * share - 0.95), Vec2::new(side * length, 0.17), 0.022, 0.5);
        }
    }
    sprite.leaf(Vec2::Y * -0.97, Vec2::Y * 1.9, 0.1, 0.7);
}

pub(crate) fn foliage(gpu: &Gpu) -> Result<TilingTexture> {
    let usage = ImageUsageFlags::SAMPLED | ImageUsageFlags::TRANSFER_DST;
    let size = [SPRITES.len() * SIDE, SIDE].map(|side| side as u32);
    let desc = ImageDesc::new("foliage", size, Format::R8G8B8A8_UNORM, usage);
    TilingTexture::new(gpu, ImageDesc { mip_levels: MIP_LEVELS, ..desc }, &TEXELS)
}
