//! The clock by which an engine times its hosts and its entities.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Instant, UNIX_EPOCH};

use crate::{Error, Result};

/// The time by which an [`Engine`](crate::Engine) stamps datagrams, dead-reckons entities and times them out.
///
/// The default is the system's clock. A test or a replay gives the engine a [`Clock::manual`], and keeps a clone with
/// which to set it.
#[derive(Clone, Debug)]
pub struct Clock(TimeSource);

#[derive(Clone, Debug)]
enum TimeSource {
    System {
        start: Instant,
    },
    /// `now_s` holds the bits of an `f64`.
    Manual {
        now_s: Arc<AtomicU64>,
        start_utc_s: f64,
    },
}

impl Default for Clock {
    fn default() -> Self {
        Self(TimeSource::System { start: Instant::now() })
    }
}

impl Clock {
    /// A clock that reads zero until it is set. `start_utc_s` is the Unix time that its zero stands for, by which live
    /// frames move waves, strobes and clouds.
    pub fn manual(start_utc_s: f64) -> Self {
        Self(TimeSource::Manual { now_s: Arc::default(), start_utc_s })
    }

    /// Sets a manual clock, and all its clones, to a number of seconds since its start.
    ///
    /// # Errors
    /// If this is the system's clock, or the time is earlier than the clock's or is not finite.
    pub fn set(&self, time_s: f64) -> Result<()> {
        let TimeSource::Manual { now_s, .. } = &self.0 else {
            return Err(Error::usage("the system's clock cannot be set; use `Clock::manual`"));
        };
        if !(time_s.is_finite() && time_s >= self.now_s()) {
            return Err(Error::usage(format!("a clock at {} s cannot be set to {time_s} s", self.now_s())));
        }
        now_s.store(time_s.to_bits(), Relaxed);
        Ok(())
    }

    /// The seconds since the clock's start.
    pub fn now_s(&self) -> f64 {
        match &self.0 {
            TimeSource::System { start } => start.elapsed().as_secs_f64(),
            TimeSource::Manual { now_s, .. } => f64::from_bits(now_s.load(Relaxed)),
        }
    }

    /// The Unix time at which the clock reads `time_s`.
    pub(crate) fn utc_s(&self, time_s: f64) -> f64 {
        match self.0 {
            // The system's UTC is read afresh, so that channels on machines that NTP keeps together stay together.
            TimeSource::System { .. } => UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64() + time_s - self.now_s(),
            TimeSource::Manual { start_utc_s, .. } => start_utc_s + time_s,
        }
    }
}
