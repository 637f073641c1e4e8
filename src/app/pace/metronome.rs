//! A frame limiter, for when no display paces the frames.

use std::time::{Duration, Instant};

pub(crate) struct Metronome {
    period: Duration,
    due: Instant,
}

impl Metronome {
    pub fn new(frames_per_s: f64) -> Self {
        Self { period: Duration::from_secs_f64(frames_per_s.recip()), due: Instant::now() }
    }

    /// Sleeps until the next beat. Beats that were missed are not made up.
    pub fn wait(&mut self) {
        std::thread::sleep(self.due.saturating_duration_since(Instant::now()));
        self.due = (self.due + self.period).max(Instant::now());
    }
}
