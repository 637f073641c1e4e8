//! Rate-limited warnings, so that a sender cannot flood the log.

use std::fmt::Arguments;

const BURST: f64 = 5.0;
const INTERVAL_S: f64 = 5.0;

/// A rate limiter that logs up to `BURST` warnings at once, and then one every `INTERVAL_S`.
#[derive(Debug, Default)]
pub(super) struct Warnings {
    /// When the warnings logged so far would have ended, had they been spaced `INTERVAL_S` apart.
    paid_until_s: f64,
    held_back: u64,
}

impl Warnings {
    /// Logs a warning unless the rate limit holds it back. Returns whether the warning was logged.
    pub fn warn(&mut self, now_s: f64, message: Arguments<'_>) -> bool {
        if self.paid_until_s - now_s > (BURST - 1.0) * INTERVAL_S {
            self.held_back += 1;
            return false;
        }
        self.paid_until_s = self.paid_until_s.max(now_s) + INTERVAL_S;
        match std::mem::take(&mut self.held_back) {
            0 => log::warn!("{message}"),
            count => log::warn!("{message} ({count} more such warnings were not shown)"),
        }
        true
    }
}
