//! Times a thread's work, with its waits left out.

use std::cell::Cell;
use std::time::{Duration, Instant};

thread_local! {
    /// The total time that this thread has spent in [`waiting`].
    static WAITED: Cell<Duration> = const { Cell::new(Duration::ZERO) };
}

/// Runs something that blocks on the GPU, the display, a loader, a compiler or a host, and leaves its time out of this
/// thread's stopwatches.
pub(crate) fn waiting<T>(wait: impl FnOnce() -> T) -> T {
    let waited_before = WAITED.get();
    let start = Instant::now();
    let result = wait();
    WAITED.set(waited_before + start.elapsed());
    result
}

/// The total time that this thread has spent in [`waiting`]. It stays the same over any code that blocks on nothing.
#[cfg(test)]
pub(crate) fn waited() -> Duration {
    WAITED.get()
}

/// Measures the time since it was started, less the time spent in [`waiting`]. Read it on the thread that started it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stopwatch {
    start: Instant,
    waited_before: Duration,
}

impl Stopwatch {
    pub fn start() -> Self {
        Self { start: Instant::now(), waited_before: WAITED.get() }
    }

    pub fn working_time(&self) -> Duration {
        let waited = WAITED.get().saturating_sub(self.waited_before);
        self.start.elapsed().saturating_sub(waited)
    }
}
