//! Detects whether the host sends exactly one datagram for each of our frames. The positions from a host that does not
//! would judder if they were shown as they arrive.

/// How long the host counts as out of step after a frame that did not get exactly one datagram.
const OUT_OF_STEP_S: f64 = 10.0;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Cadence {
    missed_s: Option<f64>,
}

impl Cadence {
    /// Records how many of the host's frames arrived during one of ours, which is 1 for a host in step. Call this in
    /// every frame once a host has been heard.
    pub fn observe(&mut self, host_frames: usize, now_s: f64) {
        if host_frames != 1 {
            self.missed_s = Some(now_s);
        }
    }

    pub fn is_out_of_step(self, now_s: f64) -> bool {
        self.missed_s.is_some_and(|missed_s| now_s - missed_s < OUT_OF_STEP_S)
    }
}
