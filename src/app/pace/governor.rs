//! Steers the tolerance to hold a frame rate.
//!
//! A GPU time arrives frames after the tolerance that caused it, and a controller that ignored that would hunt. So each
//! time is paired with its own tolerance to say which tolerance would have been right, and the tolerance eases toward
//! the median of the last few such answers.

use crate::Engine;

/// The frame time to aim at, as a share of the target frame rate's period.
const AIM: f64 = 0.95;
/// Hysteresis: steering starts when the frame time is more than `START` from the aim, and stops within `STOP`. Both are
/// natural logarithms of the ratio of the two times.
const START: f64 = 0.05;
const STOP: f64 = 0.01;
/// Frame time is modelled as proportional to 1 / tolerance^`ELASTICITY`. The true exponent lies between 0 and 2.
const ELASTICITY: f64 = 1.3;
/// The share of the way to its goal that the tolerance goes in a frame.
const EASING: f64 = 0.5;
/// How many frames the medians cover, so that one or two slow frames change nothing.
const WINDOW: usize = 5;

/// A feedback controller that steers one tolerance toward a frame time. Its arrays of history hold natural logarithms.
pub(super) struct Governor {
    aim_ms: f64,
    range: [f64; 2],
    /// The logarithm of this frame's tolerance, and then those of the frames before it.
    tolerances: [f64; Engine::FRAMES_IN_FLIGHT + 1],
    /// For recent frames, newest first: the logarithm of the frame's time over the aim. `goals` has the logarithm of
    /// the tolerance that would have met the aim.
    excesses: [f64; WINDOW],
    goals: [f64; WINDOW],
    steering: bool,
}

fn push<const N: usize>(newest_first: &mut [f64; N], value: f64) {
    newest_first.rotate_right(1);
    newest_first[0] = value;
}

fn median(mut values: [f64; WINDOW]) -> f64 {
    *values.select_nth_unstable_by(WINDOW / 2, f64::total_cmp).1
}

impl Governor {
    pub fn new(frames_per_s: f64, range_px: [f64; 2], start_px: f64) -> Self {
        let start = start_px.clamp(range_px[0], range_px[1]).ln();
        Self {
            aim_ms: AIM * 1000.0 / frames_per_s,
            range: range_px,
            tolerances: [start; _],
            excesses: [0.0; _],
            goals: [start; _],
            steering: false,
        }
    }

    pub fn tolerance_px(&self) -> f64 {
        self.tolerances[0].exp().clamp(self.range[0], self.range[1])
    }

    /// Updates the tolerance from the CPU time of the frame just made, and the GPU time of the latest frame that has
    /// finished. The CPU and the GPU work in parallel, so the slower sets the frame rate.
    pub fn observe(&mut self, cpu_ms: f64, gpu_ms: Option<f64>) {
        let [cpu, gpu] = [cpu_ms, gpu_ms.unwrap_or(0.0)].map(|ms| (ms / self.aim_ms).max(1e-3).ln());
        let now = self.tolerances[0];
        let then = self.tolerances[Engine::FRAMES_IN_FLIGHT];
        let goal = (now + cpu / ELASTICITY).max(then + gpu / ELASTICITY);
        push(&mut self.excesses, cpu.max(gpu));
        push(&mut self.goals, goal.clamp(self.range[0].ln(), self.range[1].ln()));
        let excess = median(self.excesses).abs();
        let way = median(self.goals) - now;
        self.steering = excess > START || (self.steering && excess.max(way.abs()) > STOP);
        push(&mut self.tolerances, if self.steering { now + way * EASING } else { now });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A simulated machine. At a tolerance of 1 and a load of 1, the slower of its CPU and GPU takes a whole frame
    /// period.
    struct Machine {
        frames_per_s: f64,
        /// The share of the frame time that no tolerance changes. The rest is proportional to 1 / tolerance^`power`.
        fixed_share: f64,
        power: f64,
        gpu_bound: bool,
    }

    impl Machine {
        /// Simulates eight seconds. Returns each frame's start in seconds, its tolerance, and its time as a share of
        /// the target period.
        fn run(&self, load_at: impl Fn(f64) -> f64) -> Vec<[f64; 3]> {
            let mut governor = Governor::new(self.frames_per_s, [0.25, 16.0], 1.0);
            let mut random = fastrand::Rng::with_seed(5);
            let mut frames = Vec::new();
            let mut times_ms = Vec::new();
            let mut clock_s = 0.0;
            while clock_s < 8.0 {
                let tolerance = governor.tolerance_px();
                let share =
                    self.fixed_share + (1.0 - self.fixed_share) * load_at(clock_s) * tolerance.powf(-self.power);
                let ms = share * 1000.0 / self.frames_per_s * (0.98 + 0.04 * random.f64());
                frames.push([clock_s, tolerance, share]);
                times_ms.push(ms);
                clock_s += (ms / 1000.0).max(self.frames_per_s.recip());
                let finished_ms = times_ms.iter().rev().nth(Engine::FRAMES_IN_FLIGHT).copied();
                if self.gpu_bound {
                    governor.observe(0.2 * ms, finished_ms);
                } else {
                    governor.observe(ms, finished_ms.map(|ms| 0.2 * ms));
                }
            }
            frames
        }
    }

    fn machines() -> impl Iterator<Item = Machine> {
        let kinds = [(0.0, 2.0), (0.1, 1.5), (0.3, 1.3), (0.4, 1.0)];
        [30.0, 60.0, 144.0].into_iter().flat_map(move |frames_per_s| {
            kinds.into_iter().flat_map(move |(fixed_share, power)| {
                [false, true].map(|gpu_bound| Machine { frames_per_s, fixed_share, power, gpu_bound })
            })
        })
    }

    #[test]
    fn it_settles_within_a_second_of_a_doubled_or_halved_load_and_then_holds_still() {
        for (machine, load) in [2.0, 0.5].into_iter().flat_map(|load| machines().map(move |it| (it, load))) {
            let frames = machine.run(|time_s| if time_s < 3.0 { 1.0 } else { load });
            let name = format!("{} Hz, power {}, load {load}", machine.frames_per_s, machine.power);
            let astray = frames.iter().filter(|[_, _, share]| (share - 1.0).abs() > 0.1);
            let last_astray_s = astray.map(|[time_s, ..]| *time_s).fold(0.0, f64::max);
            assert!((3.0..4.0).contains(&last_astray_s), "{name}: astray at {last_astray_s} s");
            let late: Vec<_> = frames.iter().filter(|[time_s, ..]| *time_s > 5.0).collect();
            assert!(late.iter().all(|[_, tolerance, _]| *tolerance == late[0][1]), "{name}: it hunts");
        }
    }

    #[test]
    fn one_slow_frame_changes_nothing() {
        let mut governor = Governor::new(60.0, [0.5, 8.0], 2.0);
        for frame in 0..100 {
            governor.observe(if frame % 20 == 10 { 200.0 } else { 16.0 }, None);
            assert!((governor.tolerance_px() - 2.0).abs() < 1e-12);
        }
    }

    #[test]
    fn it_keeps_to_its_bounds_and_comes_straight_back_from_them() {
        let machine = Machine { frames_per_s: 60.0, fixed_share: 0.1, power: 1.5, gpu_bound: true };
        for (load, bound_px) in [(100.0, 16.0), (0.001, 0.25)] {
            let frames =
                machine.run(|time_s| if time_s < 6.0 { f64::powf(load, (time_s / 2.0).min(1.0)) } else { 1.0 });
            assert!(frames.iter().all(|[_, tolerance, _]| (0.25..=16.0).contains(tolerance)));
            assert!(frames.iter().any(|[_, tolerance, _]| (tolerance / bound_px - 1.0).abs() < 0.01));
            assert!(frames.iter().all(|[time_s, _, share]| *time_s < 7.0 || (share - 1.0).abs() < 0.1));
        }
    }
}
