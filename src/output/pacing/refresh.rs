//! Predicts when a frame will reach the screen. A display shows frames at even intervals, but they begin whenever the
//! scheduler runs them, so motion that is sampled at a frame's start would judder.

/// How many recent intervals between frames the refresh period is estimated from.
const INTERVALS: usize = 31;
/// The share of each frame's earliness or lateness by which the estimated time of the refresh is corrected.
const GAIN: f64 = 0.05;
/// The longest plausible refresh period. Frames that come slower are paced by their work, and not by a display.
const LONGEST_PERIOD_S: f64 = 0.05;

pub(super) struct RefreshEstimator {
    intervals_s: [f64; INTERVALS],
    period_s: f64,
    /// When the last frame began, and the estimated time of the refresh that released it.
    last_s: Option<(f64, f64)>,
}

impl Default for RefreshEstimator {
    fn default() -> Self {
        Self { intervals_s: [1.0 / 60.0; _], period_s: 1.0 / 60.0, last_s: None }
    }
}

impl RefreshEstimator {
    pub fn period_s(&self) -> f64 {
        self.period_s
    }

    /// Takes the time at which a frame begins, and returns the predicted time of the next refresh.
    pub fn next_refresh_s(&mut self, now_s: f64) -> f64 {
        let (began_s, refreshed_s) = self.last_s.unwrap_or((now_s - self.period_s, now_s - self.period_s));
        self.intervals_s.rotate_right(1);
        self.intervals_s[0] = now_s - began_s;
        let mut sorted_s = self.intervals_s;
        sorted_s.sort_unstable_by(f64::total_cmp);
        // The period is the mean of the intervals near the median: jitter cancels in their sum, and missed refreshes
        // are left out.
        let median_s = sorted_s[INTERVALS / 2];
        let usual_s = sorted_s.into_iter().filter(|&interval_s| (interval_s - median_s).abs() <= median_s / 2.0);
        self.period_s = (usual_s.clone().sum::<f64>() / usual_s.count() as f64).clamp(1e-4, LONGEST_PERIOD_S);

        let refreshes = ((now_s - refreshed_s) / self.period_s).round().max(1.0);
        let expected_s = refreshed_s + refreshes * self.period_s;
        let lateness_s = now_s - expected_s;
        let is_regular = median_s < LONGEST_PERIOD_S && lateness_s > -self.period_s;
        let refresh_s = if is_regular { expected_s + GAIN * lateness_s } else { now_s.max(refreshed_s) };
        self.last_s = Some((now_s, refresh_s));
        refresh_s + self.period_s
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn frames_that_begin_unevenly_are_timed_evenly_and_a_missed_refresh_is_counted() {
        for hertz in [30.0, 59.94, 144.0] {
            let mut refresh = RefreshEstimator::default();
            let mut random = fastrand::Rng::with_seed(1);
            let mut last = (0, 0.0);
            for number in (1..900).filter(|number| number % 97 > 0) {
                let refresh_s = f64::from(number) / hertz;
                let seen_s = refresh.next_refresh_s(refresh_s + 0.2 / hertz * random.f64());
                if number > 200 {
                    let steps = (seen_s - last.1) * hertz;
                    assert!((steps - f64::from(number - last.0)).abs() < 0.04, "{steps} at {number} of {hertz} Hz");
                    assert!((0.9..1.3).contains(&((seen_s - refresh_s) * hertz)));
                }
                last = (number, seen_s);
            }
        }
    }
}
