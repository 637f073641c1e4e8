//! Shares one progress report among the steps of a job.

use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use crate::Result;

/// Reports one step's progress, mapped into that step's part of the whole job.
#[derive(Clone, Copy)]
pub(super) struct Progress<'a> {
    listener: &'a (dyn Fn(f64) + Sync),
    start: f64,
    length: f64,
}

impl<'a> Progress<'a> {
    pub fn new(listener: &'a (dyn Fn(f64) + Sync)) -> Self {
        Self { listener, start: 0.0, length: 1.0 }
    }

    pub fn part(self, from: f64, to: f64) -> Self {
        Self { start: self.start + from * self.length, length: (to - from) * self.length, ..self }
    }

    /// The part for one of `count` equal steps.
    #[cfg(feature = "gdal")]
    pub fn nth(self, number: usize, count: usize) -> Self {
        self.part(number as f64 / count as f64, (number + 1) as f64 / count as f64)
    }

    pub fn tell(self, share: f64) {
        (self.listener)(self.start + share * self.length);
    }

    /// Maps `work` over `items` in parallel, and reports the share that is done after each.
    pub fn map<T: Sync, U: Send>(self, items: &[T], work: impl Fn(&T) -> Result<U> + Sync) -> Result<Vec<U>> {
        let done = AtomicUsize::new(0);
        let tick = |_: &U| self.tell((done.fetch_add(1, Ordering::Relaxed) + 1) as f64 / items.len() as f64);
        items.par_iter().map(|item| work(item).inspect(tick)).collect()
    }
}
