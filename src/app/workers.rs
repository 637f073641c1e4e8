//! Sets up rayon's thread pool.

use rayon::ThreadPoolBuilder;

/// A builder for a pool in which the calling thread is a worker. That thread then starts parallel work at once, instead
/// of waking another thread and sleeping.
pub(super) fn with_this_thread() -> ThreadPoolBuilder {
    ThreadPoolBuilder::new().use_current_thread().thread_name(|number| format!("worker {number}"))
}
