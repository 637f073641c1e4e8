//! Seeded gradient noise.

use glam::{IVec2, Vec2};

#[derive(Clone, Copy)]
pub(super) struct Noise(u32);

impl Noise {
    pub fn new(seed: u64) -> Self {
        Self(fastrand::Rng::with_seed(seed).u32(..))
    }

    /// Noise that depends on `number` alone and on no seed, and so is the same in every import.
    pub fn fixed(number: u32) -> Self {
        Self(number.wrapping_mul(0x632b_e5ab))
    }

    /// Derives noise that is independent of this noise, and of its channels with other numbers.
    pub fn channel(self, number: u32) -> Self {
        Self(self.hash(IVec2::new(number as i32, -1)))
    }

    #[inline]
    pub fn hash(self, cell: IVec2) -> u32 {
        let mut bits = self.0 ^ (cell.x as u32).wrapping_mul(0x9e37_79b1) ^ (cell.y as u32).wrapping_mul(0x85eb_ca77);
        bits = (bits ^ bits >> 15).wrapping_mul(0x2c1b_3c6d);
        bits = (bits ^ bits >> 13).wrapping_mul(0x297a_2d39);
        bits ^ bits >> 16
    }

    /// White noise from 0 to 1, independent from cell to cell.
    #[inline]
    pub fn white(self, cell: IVec2) -> f32 {
        (self.hash(cell) >> 8) as f32 / (1 << 24) as f32
    }

    /// Gradient noise from about -1 to 1, with features a unit wide. It repeats after `period`, a power of two, or
    /// never if that is 0.
    #[inline]
    pub fn tiled(self, point: Vec2, period: i32) -> f32 {
        let cell = (point + 65536.0).as_ivec2() - 65536;
        let share = point - cell.as_vec2();
        let ramp = |x, y| {
            let bits = self.hash((cell + IVec2::new(x, y)) & (period - 1));
            Vec2::new((bits as i16).into(), ((bits >> 16) as i16).into()).dot(share - Vec2::new(x as f32, y as f32))
        };
        let ease = share * share * (3.0 - 2.0 * share);
        mix(mix(ramp(0, 0), ramp(1, 0), ease.x), mix(ramp(0, 1), ramp(1, 1), ease.x), ease.y) / 18_000.0
    }

    #[inline]
    pub fn smooth(self, point: Vec2) -> f32 {
        self.tiled(point, 0)
    }

    /// Fractal noise (fBm). Each octave is twice as fine and half as strong as the last, and is rotated so that no axis
    /// shows.
    pub fn fractal(self, mut point: Vec2, octaves: u32) -> f32 {
        let mut sum = 0.0;
        let mut strength = 1.0;
        for _ in 0..octaves {
            point = Vec2::new(0.8, 0.6).rotate(point) + 17.3;
            sum += strength * self.smooth(point);
            point *= 2.0;
            strength /= 2.0;
        }
        sum
    }
}

#[inline]
pub(super) fn mix(from: f32, to: f32, share: f32) -> f32 {
    from + (to - from) * share
}

/// Smoothstep: rises from 0 where `value` is `from` to 1 where it is `to`. `to` may be less than `from`.
#[inline]
pub(super) fn ease(from: f32, to: f32, value: f32) -> f32 {
    let share = ((value - from) / (to - from)).clamp(0.0, 1.0);
    share * share * (3.0 - 2.0 * share)
}
