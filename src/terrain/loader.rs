//! Threads that read and decode, so that a frame never does.

use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::database::{Database, Key};
use crate::trace::span;
use crate::{Error, ErrorKind, Result};

/// How long to leave a chunk alone after its server did not answer.
const RETRY_AFTER: Duration = Duration::from_millis(300);

/// A block or page that a view lacks.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Want {
    pub key: Key,
    /// Roughly the angle that it fills. Higher loads first.
    pub priority: f32,
}

impl Want {
    /// What was last used before this frame may make way. A guess at the future, which is not `urgent`, does not push
    /// out what the last second has used.
    pub fn evictable_before(frame: u32, urgent: bool) -> u32 {
        frame.saturating_sub(if urgent { 0 } else { 60 })
    }
}

/// The loading of one block or page.
pub(crate) trait Job: Send + 'static {
    type Output: Send + 'static;

    fn run(self) -> Result<Self::Output>;
}

pub(crate) struct Request<J> {
    pub key: Key,
    /// Higher goes first.
    pub priority: f32,
    pub job: J,
}

struct State<J: Job> {
    /// The most urgent is last.
    queue: Vec<Request<J>>,
    /// Started, and not yet collected.
    started: FxHashSet<Key>,
    finished: Vec<(Key, Result<J::Output>)>,
    closed: bool,
}

struct Shared<J: Job> {
    state: Mutex<State<J>>,
    work_ready: Condvar,
    work_finished: Condvar,
}

pub(crate) struct Loader<J: Job> {
    shared: Arc<Shared<J>>,
    /// When each failed key may be tried again, if ever.
    failed: FxHashMap<Key, Option<Instant>>,
    /// The latest failure, until a load succeeds or for good if the database is damaged.
    failure: Option<Error>,
    database: Database,
}

impl<J: Job> Loader<J> {
    pub fn new(name: &str, database: &Database, threads: usize) -> Result<Self> {
        let state = State { queue: Vec::new(), started: FxHashSet::default(), finished: Vec::new(), closed: false };
        let shared =
            Arc::new(Shared { state: Mutex::new(state), work_ready: Condvar::new(), work_finished: Condvar::new() });
        let loader = Self { shared, failed: FxHashMap::default(), failure: None, database: database.clone() };
        for _ in 0..threads {
            let shared = loader.shared.clone();
            let spawned = std::thread::Builder::new().name(name.into()).spawn(move || shared.serve());
            spawned.map_err(|cause| Error::new(ErrorKind::Io, format!("cannot start a loader thread: {cause}")))?;
        }
        Ok(loader)
    }

    /// Replaces the queue with the most urgent `limit` of `requests`, so that what is no longer wanted is never read.
    pub fn request(&mut self, requests: &mut Vec<Request<J>>, limit: usize) {
        if !self.failed.is_empty() {
            let now = Instant::now();
            self.failed.retain(|_, retry| retry.is_none_or(|retry| retry > now));
            requests.retain(|request| !self.failed.contains_key(&request.key));
        }
        requests.sort_unstable_by(|a, b| a.priority.total_cmp(&b.priority));
        let mut state = self.shared.state.lock();
        requests.retain(|request| !state.started.contains(&request.key));
        requests.drain(..requests.len().saturating_sub(limit.saturating_sub(state.started.len())));
        std::mem::swap(&mut state.queue, requests);
        if !state.queue.is_empty() {
            self.shared.work_ready.notify_all();
        }
        drop(state);
        requests.clear();
    }

    /// Takes one finished load, if there is any. Failures are logged once, and then remembered.
    pub fn collect(&mut self) -> Option<(Key, J::Output)> {
        loop {
            let mut state = self.shared.state.lock();
            let (key, result) = state.finished.pop()?;
            state.started.remove(&key);
            drop(state);
            let passing = |error: &Error| error.kind() == ErrorKind::Unavailable;
            match result {
                Ok(output) => {
                    self.failure.take_if(|failure| passing(failure));
                    return Some((key, output));
                }
                Err(error) => {
                    self.database.warn(&error);
                    if self.failure.as_ref().is_none_or(|failure| passing(failure) && !passing(&error)) {
                        self.failure = Some(error.clone());
                    }
                    self.failed.insert(key, passing(&error).then(|| Instant::now() + RETRY_AFTER));
                }
            }
        }
    }

    pub fn failure(&self) -> Option<&Error> {
        self.failure.as_ref()
    }

    /// Waits until all that was requested has finished. Returns whether there is anything to collect.
    pub fn wait(&self) -> bool {
        let mut state = self.shared.state.lock();
        self.shared
            .work_finished
            .wait_while(&mut state, |state| !state.queue.is_empty() || state.finished.len() < state.started.len());
        !state.finished.is_empty()
    }
}

impl<J: Job> Shared<J> {
    fn serve(&self) {
        let mut state = self.state.lock();
        while !state.closed {
            let Some(Request { key, job, .. }) = state.queue.pop() else {
                self.work_ready.wait(&mut state);
                continue;
            };
            if state.started.insert(key) {
                let result = parking_lot::MutexGuard::unlocked(&mut state, || {
                    let _span = span("load");
                    job.run()
                });
                state.finished.push((key, result));
            }
            self.work_finished.notify_all();
        }
    }
}

impl<J: Job> Drop for Loader<J> {
    /// The threads are not joined: one may be waiting on a server.
    fn drop(&mut self) {
        self.shared.state.lock().closed = true;
        self.shared.work_ready.notify_all();
    }
}
