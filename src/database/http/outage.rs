//! Keeps requests away from a server that is down, but for an occasional one that probes it.

use std::time::{Duration, Instant};

use parking_lot::Mutex;

use super::failure::{HttpFailure, with_retries};
use crate::{Error, ErrorKind, Result};

const SHORTEST_BACK_OFF: Duration = Duration::from_millis(100);
const LONGEST_BACK_OFF: Duration = Duration::from_secs(4);

#[derive(Default)]
pub(super) struct OutageGate {
    outage: Mutex<Option<Outage>>,
}

struct Outage {
    error: Error,
    since: Instant,
    next_try: Instant,
}

impl OutageGate {
    /// Makes a request for the file `name`, with retries. During an outage it fails at once, or is tried just once.
    pub fn request<T>(&self, name: &str, attempt: impl Fn() -> Result<T, HttpFailure>) -> Result<T> {
        let is_absent = self.admit()?;
        let outcome = if is_absent { attempt() } else { with_retries(attempt) };
        let answer = outcome.map_err(|failure| self.note_failure(name, failure))?;
        if self.outage.lock().take().is_some() {
            log::info!("{name} answers again");
        }
        Ok(answer)
    }

    /// Fails if there is an outage and it is too soon to probe the server again. Otherwise returns whether there is an
    /// outage.
    fn admit(&self) -> Result<bool> {
        let mut outage = self.outage.lock();
        let Some(outage) = outage.as_mut() else { return Ok(false) };
        if Instant::now() < outage.next_try {
            return Err(outage.error.clone());
        }
        outage.back_off(Duration::ZERO);
        Ok(true)
    }

    fn note_failure(&self, name: &str, failure: HttpFailure) -> Error {
        let asked_wait = failure.asked_wait();
        let error = failure.into_error(name);
        if error.kind() == ErrorKind::Unavailable {
            let now = Instant::now();
            let mut outage = self.outage.lock();
            let outage = outage.get_or_insert(Outage { error: error.clone(), since: now, next_try: now });
            outage.back_off(asked_wait);
        }
        error
    }
}

impl Outage {
    /// Postpones the next probe by half the length of the outage so far, which gives exponential back-off however many
    /// reads fail at once. Jitter keeps many machines from retrying together.
    fn back_off(&mut self, at_least: Duration) {
        let wait = (self.since.elapsed() / 2).clamp(SHORTEST_BACK_OFF, LONGEST_BACK_OFF);
        let wait = wait.mul_f64(1.0 - fastrand::f64() / 4.0).max(at_least);
        self.next_try = self.next_try.max(Instant::now() + wait);
    }
}
