//! Warns of a slow server while the wait for it is still going on.

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use parking_lot::Mutex;

/// A read that takes longer than this gets a warning.
const SLOW: Duration = Duration::from_secs(5);
/// Many reads wait on one server at once, so warnings are kept at least this far apart.
const WARNING_INTERVAL: Duration = Duration::from_secs(30);

static LAST_WARNING: Mutex<Option<Instant>> = Mutex::new(None);

/// Runs `read`, which blocks on a server. Another thread warns meanwhile if it takes long.
pub(crate) fn warn_if_slow<T>(name: &str, read: impl FnOnce() -> T) -> T {
    std::thread::scope(|scope| {
        // The channel closes when `_reading` is dropped, which ends the other thread.
        let (_reading, finished) = channel::<()>();
        scope.spawn(move || {
            while finished.recv_timeout(SLOW) == Err(RecvTimeoutError::Timeout) {
                let mut last_warning = LAST_WARNING.lock();
                if last_warning.is_none_or(|last| last.elapsed() >= WARNING_INTERVAL) {
                    *last_warning = Some(Instant::now());
                    log::warn!("still waiting for {name}: the server is slow");
                }
            }
        });
        read()
    })
}
