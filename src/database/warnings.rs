//! Warns once that a database could not be read, however many loaders and chunks meet the same trouble.

use std::time::{Duration, Instant};

use parking_lot::Mutex;

use crate::{Error, ErrorKind};

/// After this long with no failure, a server's outage counts as over, and the next failure is warned of again.
const RECOVERED_AFTER: Duration = Duration::from_secs(10);

#[derive(Default)]
pub(crate) struct Warnings {
    last_outage: Mutex<Option<Instant>>,
    damage: std::sync::OnceLock<()>,
}

impl Warnings {
    pub fn report(&self, error: &Error) {
        let is_news = match error.kind() {
            ErrorKind::Unavailable => {
                self.last_outage.lock().replace(Instant::now()).is_none_or(|last| last.elapsed() > RECOVERED_AFTER)
            }
            _ => self.damage.set(()).is_ok(),
        };
        if is_news {
            log::warn!("{error} (drawing goes on without it)");
        }
    }
}
