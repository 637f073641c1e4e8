//! Threads that read and decode, so that a frame never does.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex, MutexGuard};
use rustc_hash::{FxHashMap, FxHashSet};
use tracing::info_span;

use super::{LoadKey, LoadRequest};
use crate::database::{Database, Key};
use crate::stopwatch::waiting;
use crate::{Error, ErrorKind, Result};

/// How long to wait before retrying a load whose server did not answer.
const RETRY_PASSING: Duration = Duration::from_millis(300);
/// How long to wait before retrying a load that failed for any other reason. Even damage is retried, since the file may
/// be in the middle of being restored, or on a network drive with a passing fault.
const RETRY_LASTING: Duration = Duration::from_secs(10);

/// The loading of one block, page or the like.
pub(crate) trait Job: Send + 'static {
    type Output: Send + 'static;

    fn run(self) -> Result<Self::Output>;
}

struct Request<J, K> {
    want: LoadRequest<K>,
    job: J,
}

/// The load requests of one frame. Keep it from frame to frame, to reuse its allocations.
pub(crate) struct Requests<J, K = Key> {
    list: Vec<Request<J, K>>,
    places: FxHashMap<K, usize>,
}

impl<J, K: LoadKey> Requests<J, K> {
    pub fn new() -> Self {
        Self { list: Vec::new(), places: FxHashMap::default() }
    }

    /// Adds a request. A key that is requested twice is loaded once, at the higher priority.
    pub fn add(&mut self, want: LoadRequest<K>, job: impl FnOnce() -> J) {
        let place = *self.places.entry(want.key).or_insert(self.list.len());
        match self.list.get_mut(place) {
            Some(request) => request.want.priority = request.want.priority.max(want.priority),
            None => self.list.push(Request { want, job: job() }),
        }
    }

    pub fn count(&self) -> usize {
        self.list.len()
    }

    /// How many of the requests are for data that a view needs now, rather than prefetches.
    pub fn urgent_count(&self) -> usize {
        self.list.iter().filter(|request| !request.want.is_guess()).count()
    }
}

struct QueueState<J: Job, K> {
    /// The requests that have not started, with the most urgent last.
    queue: Vec<Request<J, K>>,
    /// The keys whose loads have started and have not yet been collected.
    started: FxHashSet<K>,
    finished: Vec<(K, Result<J::Output>)>,
    closed: bool,
}

struct SharedQueue<J: Job, K> {
    state: Mutex<QueueState<J, K>>,
    work_ready: Condvar,
    work_finished: Condvar,
}

pub(crate) struct Loader<J: Job, K = Key> {
    shared: Arc<SharedQueue<J, K>>,
    /// Logs a failed load, unless the same trouble has been logged already.
    warn: Box<dyn Fn(&Error) + Send + Sync>,
    name: &'static str,
    /// How many threads to run. They are not started until the first request.
    threads_wanted: usize,
    threads_started: usize,
    /// When each failed key may be tried again, and how it failed.
    failed: FxHashMap<K, (Instant, ErrorKind)>,
    /// The failure to report, with its key. It is cleared when that key loads or, for an outage, when any key does.
    failure: Option<(K, Error)>,
}

fn is_passing(error: &Error) -> bool {
    error.kind() == ErrorKind::Unavailable
}

impl<J: Job> Loader<J> {
    /// A loader for a database, with up to `threads` threads, each of which is named `name`.
    pub fn new(name: &'static str, database: &Database, threads: usize) -> Self {
        let database = database.clone();
        Self::with_warnings(name, threads, move |error| database.warn(error))
    }
}

impl<J: Job, K: LoadKey> Loader<J, K> {
    /// As [`Loader::new`], for any source. `warn` is told of each failed load.
    pub fn with_warnings(name: &'static str, threads: usize, warn: impl Fn(&Error) + Send + Sync + 'static) -> Self {
        let state =
            QueueState { queue: Vec::new(), started: FxHashSet::default(), finished: Vec::new(), closed: false };
        let shared =
            SharedQueue { state: Mutex::new(state), work_ready: Condvar::new(), work_finished: Condvar::new() };
        Self {
            shared: Arc::new(shared),
            warn: Box::new(warn),
            name,
            threads_wanted: threads,
            threads_started: 0,
            failed: FxHashMap::default(),
            failure: None,
        }
    }

    /// Replaces the queue with the most urgent of `requests`, which it empties, so that stale requests are never read.
    /// At most `limit` loads are then queued or under way.
    pub fn replace_queue(&mut self, requests: &mut Requests<J, K>, limit: usize) {
        let list = &mut requests.list;
        self.forget_old_failures();
        list.retain(|request| !self.failed.contains_key(&request.want.key));
        list.sort_unstable_by(|a, b| a.want.priority.total_cmp(&b.want.priority));

        let mut state = self.shared.state.lock();
        list.retain(|request| !state.started.contains(&request.want.key));
        let room = limit.saturating_sub(state.started.len());
        list.drain(..list.len().saturating_sub(room));
        std::mem::swap(&mut state.queue, list);
        let queued = state.queue.len();
        drop(state);

        list.clear();
        requests.places.clear();
        self.wake(queued);
    }

    /// Adds one load at the front of the queue. Does nothing if the key is queued, under way or has recently failed, or
    /// if `limit` loads are already queued.
    pub fn push(&mut self, key: K, limit: usize, job: impl FnOnce() -> J) {
        self.forget_old_failures();
        let mut state = self.shared.state.lock();
        let is_known = self.failed.contains_key(&key)
            || state.started.contains(&key)
            || state.queue.iter().any(|request| request.want.key == key);
        if is_known || state.queue.len() >= limit {
            return;
        }
        state.queue.push(Request { want: LoadRequest { key, priority: 0.0 }, job: job() });
        drop(state);
        self.wake(1);
    }

    /// Takes one successful load, if any has finished. Failed loads are logged, and remembered so that retries can
    /// wait.
    pub fn collect(&mut self) -> Option<(K, J::Output)> {
        loop {
            let mut state = self.shared.state.lock();
            let (key, result) = state.finished.pop()?;
            state.started.remove(&key);
            drop(state);
            match result {
                Ok(output) => {
                    self.failure.take_if(|(failed, error)| *failed == key || is_passing(error));
                    return Some((key, output));
                }
                Err(error) => self.note_failure(key, error),
            }
        }
    }

    /// Whether a recent load of `key` found its chunk damaged.
    pub fn is_damaged(&self, key: K) -> bool {
        self.failed.get(&key).is_some_and(|&(_, kind)| kind == ErrorKind::Damaged)
    }

    pub fn failure(&self) -> Option<&Error> {
        self.failure.as_ref().map(|(_, error)| error)
    }

    /// Waits until all that was requested has finished. Returns whether there is anything to collect.
    pub fn wait(&self) -> bool {
        let is_busy =
            |state: &mut QueueState<J, K>| !state.queue.is_empty() || state.finished.len() < state.started.len();
        let mut state = self.shared.state.lock();
        waiting(|| self.shared.work_finished.wait_while(&mut state, is_busy));
        !state.finished.is_empty()
    }

    fn note_failure(&mut self, key: K, error: Error) {
        (self.warn)(&error);
        let pause = if is_passing(&error) { RETRY_PASSING } else { RETRY_LASTING };
        self.failed.insert(key, (Instant::now() + pause, error.kind()));
        // Keep the first failure, unless it was only an outage and this one is lasting.
        if self.failure().is_none_or(|known| is_passing(known) && !is_passing(&error)) {
            self.failure = Some((key, error));
        }
    }

    fn forget_old_failures(&mut self) {
        if !self.failed.is_empty() {
            let now = Instant::now();
            self.failed.retain(|_, (retry, _)| *retry > now);
        }
    }

    /// Wakes a thread for each of `jobs` new jobs and no more, because waking a thread is expensive.
    fn wake(&mut self, jobs: usize) {
        if jobs > 0 && self.threads_started == 0 {
            self.start_threads();
        }
        for _ in 0..jobs.min(self.threads_started) {
            self.shared.work_ready.notify_one();
        }
    }

    fn start_threads(&mut self) {
        for _ in 0..self.threads_wanted {
            let shared = self.shared.clone();
            match std::thread::Builder::new().name(self.name.into()).spawn(move || shared.serve()) {
                Ok(_) => self.threads_started += 1,
                Err(_) if self.threads_started > 0 => return,
                Err(cause) => {
                    // With no thread to empty the queue, `wait` would never return.
                    self.shared.state.lock().queue.clear();
                    let error = Error::new(ErrorKind::Io, format!("cannot start a loader thread: {cause}"));
                    return self.note_failure(K::default(), error);
                }
            }
        }
    }
}

impl<J: Job, K: LoadKey> SharedQueue<J, K> {
    fn serve(&self) {
        yield_to_frames();
        let mut state = self.state.lock();
        while !state.closed {
            let Some(Request { want, job }) = state.queue.pop() else {
                self.work_ready.wait(&mut state);
                continue;
            };
            state.started.insert(want.key);
            // A panic becomes an error, or whoever waits for the job would wait for ever.
            let run = || catch_unwind(AssertUnwindSafe(|| info_span!("load").in_scope(|| job.run())));
            let panicked = |_| Err(Error::new(ErrorKind::Damaged, "a load stopped on an internal fault"));
            let result = MutexGuard::unlocked(&mut state, run).unwrap_or_else(panicked);
            state.finished.push((want.key, result));
            self.work_finished.notify_all();
        }
    }
}

/// Lowers this thread's priority, on Linux. With few cores, a frame would otherwise wait its turn behind a load. The
/// batch policy also keeps a loader from taking the core of the frame that has just woken it.
fn yield_to_frames() {
    #[cfg(target_os = "linux")]
    // SAFETY: on Linux these change only how the calling thread is scheduled, and zeros are valid parameters.
    unsafe {
        libc::sched_setscheduler(0, libc::SCHED_BATCH, &std::mem::zeroed());
        libc::nice(5);
    }
}

impl<J: Job, K> Drop for Loader<J, K> {
    /// Tells the threads to stop, but does not join them, since one may be waiting on a server.
    fn drop(&mut self) {
        self.shared.state.lock().closed = true;
        self.shared.work_ready.notify_all();
    }
}
