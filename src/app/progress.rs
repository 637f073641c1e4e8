//! A progress bar on standard error, where that is a terminal.

use indicatif::{ProgressBar, ProgressStyle};

const STEPS: f64 = 1000.0;

/// Runs `job`, which reports the share that it has done. The bar appears with the first report, and goes at the end.
pub(super) fn with_bar<T>(verb: &'static str, job: impl FnOnce(&(dyn Fn(f64) + Sync)) -> T) -> T {
    let style =
        ProgressStyle::with_template("{prefix} {wide_bar} {percent:>3}%, {eta} left").expect("a sound template");
    let bar = ProgressBar::new(STEPS as u64).with_style(style).with_prefix(verb);
    let result = job(&|share| {
        let position = (share * STEPS) as u64;
        if position > bar.position() {
            bar.set_position(position);
        }
        if share >= 1.0 {
            bar.finish_and_clear();
        }
    });
    bar.finish_and_clear();
    result
}
