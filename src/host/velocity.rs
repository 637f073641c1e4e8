//! Estimates an entity's velocity and spin from its successive positions, for senders that give no usable velocity.

use glam::{DQuat, DVec3};

use crate::scene::{JUMP_M, Placement};

/// Reports no further apart in time than this form a stream, whatever path they trace. Sparser reports must also keep
/// their course.
const QUICK_S: f64 = 1.0 / 3.0;
/// The longest gap between two reports that can still be taken for steady motion.
const LONGEST_GAP_S: f64 = 15.0;
/// The greatest speed that successive positions may imply and still be taken for motion.
const FASTEST_M_PER_S: f64 = 8000.0;
/// How early or late a report may be without being taken for a jump.
const LATENESS_S: f64 = 0.25;
/// A step keeps its course if it differs from the expected step by less than this fraction of that step's length.
const COURSE_TOLERANCE: f64 = 0.75;
/// The averaging time, as a multiple of the jitter. It keeps the estimated speed within about a tenth of the truth.
const MEMORY_PER_JITTER: f64 = 12.0;
const LEAST_MEMORY_S: f64 = 0.05;
const MOST_MEMORY_S: f64 = 0.6;
/// The time constant with which the estimate of the worst jitter decays.
const JITTER_FADE_S: f64 = 4.0;

/// How a reported position relates to the entity's earlier reports.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ReportContinuity {
    /// The report is the first, or is too far away for the entity to have reached.
    Jump,
    /// The report is within reach, but comes after a pause.
    Isolated,
    /// The report continues a stream of steady motion.
    Steady,
}

#[derive(Clone, Copy, Debug)]
struct PositionSample {
    placement: Placement,
    time_s: f64,
    /// The displacement since the previous report.
    moved_m: DVec3,
}

/// A moving average of the steps between a stream's reports. Time and distance are averaged separately, because jitter
/// cancels in the mean gap but would not in a mean of velocities.
#[derive(Clone, Copy, Debug, Default)]
struct MeanStep {
    count: u32,
    gap_s: f64,
    moved_m: DVec3,
    turned_rad: DVec3,
}

/// Estimates one entity's velocity and spin from a stream of timed positions.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct VelocityEstimator {
    last: Option<PositionSample>,
    mean: MeanStep,
    /// The time of the stream's first report.
    began_s: f64,
    /// The latest velocity estimate, in metres a second. It is kept across a jump, after which most entities move as
    /// before.
    velocity: DVec3,
    jitter_s: f64,
}

impl VelocityEstimator {
    /// The shortest time for which motion is extrapolated after a report.
    pub const LEAST_BRIDGED_S: f64 = 0.25;

    pub fn add(&mut self, placement: Placement, time_s: f64) -> ReportContinuity {
        let Some(last) = self.last else {
            self.last = Some(PositionSample { placement, time_s, moved_m: DVec3::ZERO });
            self.began_s = time_s;
            return ReportContinuity::Jump;
        };
        let gap_s = time_s - last.time_s;
        let moved_m = placement.position - last.placement.position;
        self.last = Some(PositionSample { placement, time_s, moved_m });

        let step = self.classify(moved_m, gap_s, last.moved_m);
        if step == ReportContinuity::Steady {
            self.measure_jitter(moved_m, gap_s);
            self.average(moved_m, turn_between(last.placement.attitude, placement.attitude), gap_s);
        } else {
            self.mean = MeanStep::default();
            self.began_s = time_s;
        }
        if step == ReportContinuity::Isolated {
            self.velocity = DVec3::ZERO;
        }
        step
    }

    /// Clamps the estimate of the jitter, for a caller that knows more about the reports' timing than they have yet
    /// shown.
    pub fn bound_jitter(&mut self, [least_s, most_s]: [f64; 2]) {
        self.jitter_s = self.jitter_s.clamp(least_s, most_s);
    }

    pub fn began_s(&self) -> f64 {
        self.began_s
    }

    /// How many steps the stream has had.
    pub fn steps(&self) -> u32 {
        self.mean.count
    }

    /// The usual time between the stream's reports.
    pub fn interval_s(&self) -> f64 {
        self.mean.gap_s
    }

    /// How long after a report its motion may be extrapolated.
    pub fn bridged_s(&self) -> f64 {
        const INTERVALS: f64 = 3.0;
        (INTERVALS * self.interval_s()).max(Self::LEAST_BRIDGED_S)
    }

    /// The time over which steps are averaged, which grows with the stream's jitter.
    pub fn memory_s(&self) -> f64 {
        (MEMORY_PER_JITTER * self.jitter_s).clamp(LEAST_MEMORY_S, MOST_MEMORY_S)
    }

    /// The velocity in metres a second, and the spin about the body's axes in radians a second. `None` if the stream is
    /// too short to tell, or implies an impossible speed.
    pub fn rates(&self) -> Option<(DVec3, DVec3)> {
        let MeanStep { gap_s, moved_m, turned_rad, .. } = self.mean;
        let lasted_s = self.last?.time_s - self.began_s;
        let believable = lasted_s >= LEAST_MEMORY_S && gap_s > 1e-5 && moved_m.length() < FASTEST_M_PER_S * gap_s;
        believable.then(|| (moved_m / gap_s, turned_rad / gap_s))
    }

    fn classify(&self, moved_m: DVec3, gap_s: f64, moved_before_m: DVec3) -> ReportContinuity {
        let resembles = |expected_m: DVec3| moved_m.distance(expected_m) < COURSE_TOLERANCE * expected_m.length();
        let expected_m = self.velocity * gap_s;
        let possible = gap_s <= LONGEST_GAP_S && moved_m.length() < FASTEST_M_PER_S * gap_s.max(LEAST_MEMORY_S);
        // Two similar steps in a row count as motion, however long each step is.
        if possible && (resembles(moved_before_m) || resembles(expected_m)) {
            return ReportContinuity::Steady;
        }
        let reach_m = JUMP_M + self.velocity.length() * (gap_s.abs() + LATENESS_S);
        if moved_m.distance(expected_m) > reach_m {
            ReportContinuity::Jump
        } else if gap_s <= QUICK_S {
            ReportContinuity::Steady
        } else {
            ReportContinuity::Isolated
        }
    }

    /// Updates the estimate of the jitter. An uneven gap counts only as far as the distance moved fails to match it, so
    /// a lost report adds no jitter.
    fn measure_jitter(&mut self, moved_m: DVec3, gap_s: f64) {
        if self.mean.count == 0 {
            return;
        }
        let uneven_s = (gap_s - self.mean.gap_s).abs();
        let unexplained_s = moved_m.distance(self.velocity * gap_s) / self.velocity.length().max(1e-6);
        let faded_s = self.jitter_s / (1.0 + gap_s.abs() / JITTER_FADE_S);
        self.jitter_s = faded_s.max(uneven_s.min(unexplained_s));
    }

    fn average(&mut self, moved_m: DVec3, turned_rad: DVec3, gap_s: f64) {
        let memory_s = self.memory_s();
        let mean = &mut self.mean;
        mean.count = mean.count.saturating_add(1);
        let weight = (mean.gap_s / memory_s).clamp(f64::from(mean.count).recip(), 1.0);
        mean.gap_s += weight * (gap_s - mean.gap_s);
        mean.moved_m = mean.moved_m.lerp(moved_m, weight);
        mean.turned_rad = mean.turned_rad.lerp(turned_rad, weight);
        if let Some((velocity, _)) = self.rates() {
            self.velocity = velocity;
        }
    }
}

/// The shortest rotation from one attitude to another, as a rotation vector in radians in the body's axes.
pub(super) fn turn_between(from: DQuat, to: DQuat) -> DVec3 {
    let turn = from.inverse() * to;
    if turn.w < 0.0 { (-turn).to_scaled_axis() } else { turn.to_scaled_axis() }
}
