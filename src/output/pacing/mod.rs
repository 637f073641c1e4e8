//! Chooses how far ahead of the display a frame begins, and predicts when it will be seen.
//!
//! A frame that begins as the last one is shown has the least delay, but its CPU and GPU work must fit one refresh
//! between them. A frame that begins one refresh earlier gives each of them a whole refresh.

mod refresh;
#[cfg(test)]
mod tests;

use self::refresh::RefreshEstimator;

/// The share of the monitor's period that a frame's work may take, if no frame is to be queued before it. The rest is
/// for the compositor, and for a frame that is heavier than the last.
const LIGHT_SHARE: f64 = 0.6;
/// As `LIGHT_SHARE`, of the measured period. Frames that miss every other refresh measure twice the true period.
const LIGHT_SHARE_OF_MEASURED: f64 = LIGHT_SHARE / 2.0;
/// How many light frames in a row empty the queue. Each change of its length shows as one uneven step in the delay.
const LIGHT_FRAMES: u32 = 30;
/// The least rate of the predicted time, against the clock's. A prediction that was too late is worked off over the
/// next frames, so that nothing in the picture stands still or moves backward.
const LEAST_RATE: f64 = 0.25;

#[derive(Default)]
pub(super) struct Pacer {
    refresh: RefreshEstimator,
    monitor_period_s: Option<f64>,
    light_frames: u32,
    /// How many frames were queued when the last frame began.
    queued_frames: u32,
    /// The predicted time of the first refresh after the last frame began.
    next_refresh_s: f64,
    /// When the last frame began, and when it was predicted to be seen.
    last_frame_s: Option<(f64, f64)>,
}

impl Pacer {
    /// The monitor's period if it is known, and otherwise the measured one.
    pub fn period_s(&self) -> f64 {
        self.monitor_period_s.unwrap_or(self.refresh.period_s())
    }

    /// How many frames should still be waiting for the display when the next one begins. `work_s` is the last frame's
    /// time on the CPU and the GPU together.
    pub fn frames_to_queue(&mut self, work_s: f64, refresh_hz: Option<f64>) -> u32 {
        self.monitor_period_s = refresh_hz.map(f64::recip);
        let share = if refresh_hz.is_some() { LIGHT_SHARE } else { LIGHT_SHARE_OF_MEASURED };
        let is_light = work_s < share * self.period_s();
        self.light_frames = if is_light { self.light_frames.saturating_add(1) } else { 0 };
        u32::from(self.light_frames < LIGHT_FRAMES)
    }

    /// When a frame that begins now, behind `queued_frames`, is likely to be seen. If that number is unknown, it is
    /// taken to be the last frame's.
    pub fn seen_at_s(&mut self, now_s: f64, queued_frames: Option<u32>) -> f64 {
        let queued_frames = queued_frames.unwrap_or(self.queued_frames);
        // The frame that lengthens the queue has waited for no refresh, so its start says nothing about them.
        let has_waited = queued_frames <= self.queued_frames || now_s >= self.next_refresh_s;
        if has_waited {
            self.next_refresh_s = self.refresh.next_refresh_s(now_s);
        }
        self.queued_frames = queued_frames;
        let predicted_s = self.next_refresh_s + f64::from(queued_frames) * self.refresh.period_s();
        let earliest_s = self.last_frame_s.map_or(now_s, |(began_s, seen_s)| seen_s + LEAST_RATE * (now_s - began_s));
        let seen_s = predicted_s.max(earliest_s).max(now_s);
        self.last_frame_s = Some((now_s, seen_s));
        seen_s
    }
}
