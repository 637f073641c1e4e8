//! Holds a frame rate by steering both the tolerance and the render scale.
//!
//! Only the tolerance helps the CPU. A slow GPU is nearly always fill-bound, so it gives up detail in this order: the
//! tolerance rises as far as the one that was asked for, then the render scale falls, and then the tolerance rises
//! further. One number, the GPU's *coarseness*, runs through all three stages.

use super::governor::Governor;

/// The render scale is proportional to 1 / coarseness^`SCALE_POWER`, so that GPU time responds to the coarseness about
/// as it does to a tolerance.
const SCALE_POWER: f64 = 0.75;

pub(super) struct QualityController {
    /// Steers the tolerance that the CPU can afford.
    cpu: Governor,
    /// Steers the GPU's coarseness. Up to `asked_px` that is simply a tolerance. Over the next factor of `stretch` it
    /// lowers the render scale instead, and beyond that it raises the tolerance again.
    gpu: Governor,
    asked_px: f64,
    most_scale: f64,
    /// The factor by which the coarseness grows while the render scale falls from its greatest to its least.
    stretch: f64,
}

impl QualityController {
    pub fn new(frames_per_s: f64, range_px: [f64; 2], asked_px: f64, [least_scale, most_scale]: [f64; 2]) -> Self {
        let asked_px = asked_px.clamp(range_px[0], range_px[1]);
        let stretch = (most_scale / least_scale).max(1.0).powf(SCALE_POWER.recip());
        Self {
            cpu: Governor::new(frames_per_s, range_px, asked_px),
            gpu: Governor::new(frames_per_s, [range_px[0], range_px[1] * stretch], asked_px),
            asked_px,
            most_scale,
            stretch,
        }
    }

    /// The factor of the GPU's coarseness that the render scale absorbs: from 1 at the greatest scale to `stretch` at
    /// the least.
    fn stretched(&self) -> f64 {
        (self.gpu.tolerance_px() / self.asked_px).clamp(1.0, self.stretch)
    }

    pub fn tolerance_px(&self) -> f64 {
        self.cpu.tolerance_px().max(self.gpu.tolerance_px() / self.stretched())
    }

    pub fn render_scale(&self) -> f64 {
        self.most_scale / self.stretched().powf(SCALE_POWER)
    }

    pub fn observe(&mut self, cpu_ms: f64, gpu_ms: Option<f64>) {
        self.cpu.observe(cpu_ms, None);
        self.gpu.observe(0.0, gpu_ms);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Engine;

    /// Simulates ten seconds, and returns each frame's tolerance, render scale, and time as a share of the target
    /// period. `shares` gives the CPU's and the GPU's shares from a frame's number, tolerance and scale.
    fn run(shares: impl Fn(usize, f64, f64) -> [f64; 2]) -> Vec<[f64; 3]> {
        let mut controller = QualityController::new(60.0, [0.5, 8.0], 1.0, [0.5, 1.0]);
        let mut random = fastrand::Rng::with_seed(5);
        let mut gpu_times_ms = Vec::new();
        let mut frames = Vec::new();
        for frame in 0..600 {
            let shares = shares(frame, controller.tolerance_px(), controller.render_scale());
            frames.push([controller.tolerance_px(), controller.render_scale(), shares[0].max(shares[1])]);
            let [cpu_ms, gpu_ms] = shares.map(|share| share * 1000.0 / 60.0 * (0.98 + 0.04 * random.f64()));
            gpu_times_ms.push(gpu_ms);
            controller.observe(cpu_ms, gpu_times_ms.iter().rev().nth(Engine::FRAMES_IN_FLIGHT).copied());
        }
        frames
    }

    #[test]
    fn a_gpu_that_is_bound_by_pixels_is_held_by_the_scale_alone() {
        let load = |frame: usize| if frame < 300 { 1.6 } else { 2.8 };
        let frames = run(|frame, tolerance, scale| [0.03 / tolerance, 0.05 / tolerance + load(frame) * scale * scale]);
        assert!(frames.iter().all(|[tolerance, ..]| (tolerance - 1.0).abs() < 1e-9));
        for steady in [&frames[60..300], &frames[360..]] {
            assert!(steady.iter().all(|[_, scale, share]| *scale < 0.8 && (0.88..=1.0).contains(share)));
            assert!(steady[60..].iter().all(|[_, scale, _]| *scale == steady[60][1]), "it hunts");
        }
    }

    #[test]
    fn the_tolerance_helps_a_cpu_and_a_gpu_that_the_scale_cannot() {
        let [tolerance, scale, share] = run(|_, tolerance, _| [3.0 / tolerance, 0.2])[599];
        assert!(tolerance > 2.9 && scale == 1.0 && (0.88..=1.0).contains(&share));
        let [tolerance, scale, share] = run(|_, tolerance, _| [0.03, 3.0 / tolerance])[599];
        assert!(tolerance > 2.9 && (scale - 0.5).abs() < 1e-9 && (0.88..=1.0).contains(&share));
    }
}
