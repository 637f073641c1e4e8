//! Loads what [`Ground::height_now`] found missing, on threads of its own.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use glam::DVec2;
use parking_lot::Mutex;
use rayon::{ThreadPool, ThreadPoolBuilder};
use rustc_hash::FxHashSet;

use super::Ground;
use crate::ErrorKind;
use crate::database::Key;

/// While a server is away, this keeps every frame from asking for everything again.
const RETRY_AFTER: Duration = Duration::from_millis(100);

#[derive(Default)]
pub(super) struct Background {
    /// Started by the first request.
    threads: OnceLock<Option<ThreadPool>>,
    /// Blocks on their way, and those that can never be read.
    requested: Mutex<FxHashSet<Key>>,
}

impl Ground {
    /// Starts to load every level under `point`, of which `key` is the first that is missing.
    pub(super) fn request(&self, key: Key, point: DVec2) {
        let background = &self.0.background;
        if !background.requested.lock().insert(key) {
            return;
        }
        let threads = background.threads.get_or_init(|| {
            ThreadPoolBuilder::new()
                .num_threads(self.database().parallel_reads().div_ceil(2))
                .thread_name(|index| format!("ground {index}"))
                .build()
                .inspect_err(|cause| log::warn!("cannot start the threads that load ground heights: {cause}"))
                .ok()
        });
        let Some(threads) = threads else { return };
        let shared = Arc::downgrade(&self.0);
        threads.spawn(move || {
            if let Some(shared) = shared.upgrade() {
                Self(shared).serve(key, point);
            }
        });
    }

    fn serve(&self, key: Key, point: DVec2) {
        let background = &self.0.background;
        match self.height_at(point) {
            Ok(_) => {}
            Err(error) if error.kind() == ErrorKind::Unavailable => std::thread::sleep(RETRY_AFTER),
            Err(error) => {
                self.database().warn(&error);
                if self.resident_height(point).1 == Some(key) {
                    return;
                }
            }
        }
        background.requested.lock().remove(&key);
    }
}
