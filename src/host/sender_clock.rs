//! Converts a sender's timestamps to the engine's clock.

/// The longest believable delay of a datagram, beyond that of the quickest. A longer delay discredits the timestamps.
const LONGEST_DELAY_S: f64 = 0.5;
/// The network delay that is believed from any sender. A longer delay is believed only if the sender's clock has kept
/// time.
const USUAL_DELAY_S: f64 = 0.1;
/// The largest fraction of the elapsed time that a sender's clock may gain or lose before it is distrusted.
const WORST_RATE_ERROR: f64 = 0.3;
/// How long a sender's datagrams must arrive promptly before its clock counts as having kept time.
const TRIAL_S: f64 = 1.0;
/// How long a sender's timestamps are ignored after they have proved wrong.
const DISTRUST_S: f64 = 10.0;
/// How much slower than ours a sender's clock may run, in seconds per second.
const DRIFT: f64 = 5e-4;

/// Reduces a difference between two readings of a clock that wraps, to within half a period of zero.
pub(super) fn wrapped(difference_s: f64, period_s: f64) -> f64 {
    difference_s - period_s * (difference_s / period_s).round()
}

/// Converts one sender's timestamps to our clock, which removes the network's jitter. The datagram with the least delay
/// so far sets the offset between the two clocks.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct SenderClock {
    offset_s: Option<f64>,
    heard_s: f64,
    /// When the sender's clock began to keep time, by our clock. It had still done so at `prompt_s`, the arrival of the
    /// last datagram with little delay.
    since_s: f64,
    prompt_s: f64,
    /// How far the sender's clock has run ahead of ours since `since_s`.
    gained_s: f64,
    distrusted_until_s: f64,
}

impl SenderClock {
    /// Converts a timestamp that wraps every `period_s` to our clock. The result is never later than `arrival_s`.
    pub fn local_time_s(&mut self, stamp_s: f64, period_s: f64, arrival_s: f64) -> f64 {
        let offset_s = arrival_s - stamp_s;
        let least_s = self.offset_s.map_or(offset_s, |least_s| least_s + DRIFT * (arrival_s - self.heard_s));
        let lateness_s = wrapped(offset_s - least_s, period_s);
        let mut delay_s = lateness_s.max(0.0);
        self.gained_s += delay_s - lateness_s;
        if self.offset_s.is_none() {
            self.since_s = arrival_s;
        }
        let excusable_s = (WORST_RATE_ERROR * (arrival_s - self.since_s)).max(1.5 * USUAL_DELAY_S);
        if delay_s > excusable_s.min(LONGEST_DELAY_S) || self.gained_s > excusable_s {
            delay_s = 0.0;
            self.gained_s = 0.0;
            self.since_s = arrival_s;
            self.distrusted_until_s = arrival_s + DISTRUST_S;
        }
        if delay_s <= USUAL_DELAY_S / 2.0 {
            self.prompt_s = arrival_s;
        }
        self.offset_s = Some(offset_s - delay_s);
        self.heard_s = arrival_s;
        arrival_s - self.believed_s(delay_s)
    }

    pub fn is_trusted(&self) -> bool {
        self.heard_s >= self.distrusted_until_s
    }

    /// Whether the sender's clock is trusted but has only just been heard. If its timestamps then prove wrong, whatever
    /// was estimated from them should be discarded.
    pub fn is_new(&self) -> bool {
        self.is_trusted() && self.heard_s - self.since_s < TRIAL_S / 2.0
    }

    /// Whether the sender's clock has kept time well enough for the differences between its timestamps to be taken as
    /// exact.
    pub fn has_kept_time(&self) -> bool {
        let kept_s = self.prompt_s - self.since_s;
        let is_still_prompt = self.heard_s - self.prompt_s < TRIAL_S;
        self.is_trusted() && kept_s >= TRIAL_S && is_still_prompt && self.gained_s < USUAL_DELAY_S * kept_s
    }

    /// How much of the last datagram's apparent delay to attribute to the network, and not to the sender's clock.
    fn believed_s(&self, delay_s: f64) -> f64 {
        if !self.is_trusted() {
            return 0.0;
        }
        let has_proved_itself = self.prompt_s - self.since_s >= self.heard_s - self.prompt_s;
        if has_proved_itself {
            return delay_s;
        }
        // A stopped or slow clock seems ever more delayed. The believed delay tapers to zero, so that entities do not
        // lurch when the clock is finally distrusted.
        delay_s.min(USUAL_DELAY_S * (LONGEST_DELAY_S - delay_s) / (LONGEST_DELAY_S - USUAL_DELAY_S))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn jitter_is_removed_across_the_turn_of_the_hour() {
        let mut clock = SenderClock::default();
        let mut random = fastrand::Rng::with_seed(1);
        for step in 0..200 {
            let sent_s = f64::from(step) / 10.0;
            let delay_s = if step % 20 == 0 { 0.0 } else { random.f64() * 0.09 };
            let local_s = clock.local_time_s((3590.0 + sent_s) % 3600.0, 3600.0, sent_s + delay_s);
            assert!((local_s - sent_s).abs() < 2e-3, "{local_s} for {sent_s}");
        }
    }

    #[test]
    fn a_clock_that_stands_crawls_or_races_gives_way_to_arrival_time() {
        for rate in [0.0, 0.001, 4.0] {
            let mut clock = SenderClock::default();
            for arrival_s in (0..600).map(|step| f64::from(step) / 10.0) {
                let local_s = clock.local_time_s(7.0 + rate * arrival_s, 3600.0, arrival_s);
                assert!(arrival_s < 1.0 || local_s == arrival_s, "{local_s} for {arrival_s} at rate {rate}");
            }
        }
    }
}
