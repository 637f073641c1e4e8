//! What is known of the host itself: its address, its frames and its clock.

use std::net::SocketAddr;

use crate::host::cigi::wire::packet::{IgControl, TICK_S};
use crate::host::sender_clock::{SenderClock, wrapped};

/// If the host's frame number goes back after a silence longer than this, the host has restarted.
pub(crate) const RESTART_PAUSE_S: f64 = 0.25;
/// The most frames by which a datagram can be out of order. A frame number that goes back further has been reset or has
/// wrapped.
const MOST_OVERTAKEN_FRAMES: u32 = 8;
pub(crate) const STAMP_PERIOD_S: f64 = TICK_S * (1u64 << 32) as f64;

/// The CIGI host's address, frame number and clock, as of its last IG Control.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Peer {
    pub address: SocketAddr,
    pub heard_s: f64,
    pub control: IgControl,
    pub clock: SenderClock,
    /// When the host sent its last IG Control, by our clock.
    pub sent_s: f64,
    pub stream_s: f64,
    /// The highest recent frame number. It differs from `control.frame` when that datagram arrived out of order.
    pub newest_frame: u32,
}

impl Peer {
    /// Continues `stream_s` and `newest_frame` from the host's state at the previous IG Control.
    pub fn follow(&mut self, before: &Self) {
        let stamps_s = self.control.stamp_s.zip(before.control.stamp_s).filter(|_| self.clock.has_kept_time());
        let gap_s = stamps_s.map_or(self.sent_s - before.sent_s, |(new, old)| wrapped(new - old, STAMP_PERIOD_S));
        self.stream_s = before.stream_s + gap_s;
        let is_behind = (1..=MOST_OVERTAKEN_FRAMES).contains(&before.newest_frame.wrapping_sub(self.control.frame));
        if is_behind && self.heard_s - before.heard_s <= RESTART_PAUSE_S {
            self.newest_frame = before.newest_frame;
        }
    }
}
