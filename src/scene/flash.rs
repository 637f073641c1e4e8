//! The brief light of a shot or an explosion.

use glam::DVec3;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Flash {
    pub position: DVec3,
    pub start_s: f64,
    pub radius_m: f64,
}

impl Flash {
    /// How much of its life has gone. Larger ones last longer.
    pub(super) fn age(&self, now_s: f64) -> f64 {
        (now_s - self.start_s).max(0.0) / (0.15 * self.radius_m).clamp(0.1, 2.0)
    }

    /// Its radius and its sRGB colour with opacity: it swells, reddens and thins out.
    pub(super) fn look(&self, now_s: f64) -> (f64, [u8; 4]) {
        let age = self.age(now_s);
        let fade = |from: f64, to: f64| (from + (to - from) * age) as u8;
        let colour = [fade(255.0, 190.0), fade(235.0, 60.0), fade(150.0, 10.0), fade(500.0, 0.0)];
        (self.radius_m * (0.4 + 0.6 * age.sqrt()), colour)
    }
}
