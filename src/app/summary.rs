//! Sums up the figures of many frames, for `bench` and `selftest`.

use super::stats::milliseconds;
use crate::PassTime;

/// How one figure was spread over the frames.
#[derive(Clone, Copy, Debug)]
pub(super) struct Distribution {
    pub mean: f64,
    pub median: f64,
    pub p99: f64,
    pub worst: f64,
    pub count: usize,
}

impl Distribution {
    /// Summarises `values`, or gives `None` if there are none.
    pub fn of(values: impl IntoIterator<Item = f64>) -> Option<Self> {
        let mut values = Vec::from_iter(values);
        values.sort_by(f64::total_cmp);
        let worst = *values.last()?;
        let count = values.len();
        let percentile = |percent: usize| values[(count * percent).div_ceil(100) - 1];
        let mean = values.iter().sum::<f64>() / count as f64;
        Some(Self { mean, median: percentile(50), p99: percentile(99), worst, count })
    }
}

/// The statistics of one GPU pass, over the frames in which it ran.
pub(super) struct PassSummary {
    pub name: &'static str,
    pub time_ms: Distribution,
    pub fragments: Option<Distribution>,
}

impl PassSummary {
    /// Summarises each pass in `runs`, in the order in which the passes first appear.
    pub fn of_all(runs: &[PassTime]) -> Vec<Self> {
        let mut passes: Vec<Self> = Vec::new();
        for &PassTime { name, .. } in runs {
            if passes.iter().any(|pass| pass.name == name) {
                continue;
            }
            let own_runs = || runs.iter().filter(|run| run.name == name);
            let time_ms = Distribution::of(own_runs().map(|run| milliseconds(run.time)));
            let fragments = Distribution::of(own_runs().filter_map(|run| Some(run.fragments? as f64)));
            passes.extend(time_ms.map(|time_ms| Self { name, time_ms, fragments }));
        }
        passes
    }
}
