//! `ridgeline bench`: fly a route, live or with loading left out, and sum up the frames.

use std::path::PathBuf;

use crate::Result;
use crate::app::flight::{Flight, Plan};
use crate::app::options::{HostOptions, ViewOptions};
use crate::app::pace::{PaceOptions, STEPS_PER_S};
use crate::app::screen::ScreenPlan;
use crate::app::stats::FrameReport;
use crate::app::summary::{Distribution, PassSummary};
use crate::app::terminal::print;
use crate::files::check_outputs;

#[derive(Debug, clap::Args)]
pub(crate) struct BenchArgs {
    /// A database: a path or an HTTP(S) URL
    #[arg(value_name = "DB")]
    database: PathBuf,

    /// The route to fly, in steps of 1/60 s
    #[arg(long, value_name = "FILE")]
    route: PathBuf,

    /// Stop after this many frames [default: at the route's end]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    frames: Option<u64>,

    /// Fly as `fly` does: paced at 60 Hz, with the loaders running and no frame waiting
    #[arg(long)]
    live: bool,

    /// Do all of the CPU's work, into the real rings, but submit no draw
    #[arg(long)]
    no_draw: bool,

    #[command(flatten)]
    pace: PaceOptions,

    #[command(flatten)]
    view: ViewOptions,
}

/// A row of the summary table: its label, its number of decimal places, and a function that reads its value from a
/// frame.
type Row = (&'static str, usize, fn(&FrameReport) -> f64);

const ROWS: [Row; 12] = [
    ("triangles", 0, |frame| frame.triangles as f64),
    ("blocks", 0, |frame| frame.blocks as f64),
    ("vertex tests", 0, |frame| frame.vertex_tests as f64),
    ("ring bytes written", 0, |frame| frame.bytes_written as f64),
    ("pages needed", 0, |frame| frame.pages_needed as f64),
    ("pages uploaded", 0, |frame| frame.pages_uploaded as f64),
    ("pages baked", 0, |frame| frame.pages_baked as f64),
    ("block pass, ms", 3, |frame| frame.block_ms),
    ("vertex pass, ms", 3, |frame| frame.vertex_ms),
    ("pages, ms", 3, |frame| frame.page_ms),
    ("recording, ms", 3, |frame| frame.record_ms),
    ("all CPU work, ms", 3, |frame| frame.cpu_ms),
];

impl BenchArgs {
    pub fn run(self) -> Result<()> {
        check_outputs(self.view.outputs(), self.view.meshes.inputs().chain([&self.database, &self.route]))?;
        HostOptions::default().check(self.view.stared_entity())?;
        let ground = self.view.open(&self.database)?;
        let route = Some(self.view.route(&ground, &self.route)?);
        let screens =
            vec![ScreenPlan { view: self.view.clone(), hosts: Default::default(), recording: Default::default() }];
        let Self { frames, no_draw, pace, .. } = self;
        let plan = Plan {
            route,
            looping: false,
            script: None,
            frames,
            seconds: None,
            settle: !self.live,
            no_draw,
            overlay: false,
            pace,
            screens,
        };
        let mut flight = Flight::headless(&ground, plan)?;
        let mut frames = Vec::new();
        let mut gpu_passes = Vec::new();
        flight.fly_headless(|flight, frame| {
            frames.push(frame);
            gpu_passes.extend_from_slice(flight.engine.pass_times(flight.view_id));
            flight.engine.shortfall(flight.view_id).filter(|_| !self.live).map_or(Ok(()), Err)
        })?;

        let [width, height] = self.view.size();
        print(format!(
            "{}; {} threads, {} SIMD",
            flight.engine.device(),
            rayon::current_num_threads(),
            crate::Engine::simd()
        ))?;
        print(format!(
            "{} frames of {width}x{height}\n\n{:28}{:>12}{:>12}{:>12}{:>12}",
            frames.len(),
            "",
            "mean",
            "median",
            "99%",
            "worst"
        ))?;
        for (name, decimals, value) in ROWS {
            print_row(name, decimals, Distribution::of(frames.iter().map(value)))?;
        }
        print_gpu_rows(&frames, &PassSummary::of_all(&gpu_passes))?;
        // The CPU and the GPU work on different frames at once, so the slower of them sets the rate.
        let missed =
            frames.iter().filter(|frame| frame.cpu_ms.max(frame.gpu_ms.unwrap_or(0.0)) > 1000.0 / STEPS_PER_S).count();
        let judged = if frames.iter().any(|frame| frame.gpu_ms.is_some()) { "" } else { " (by CPU time alone)" };
        print(format!("\nmissed at 60 Hz: {missed} of {}{judged}", frames.len()))?;
        if self.live {
            let settled = frames.iter().filter(|frame| frame.settled).count();
            print(format!("with all their data: {settled} of {}", frames.len()))?;
        }
        flight.close()
    }
}

fn print_gpu_rows(frames: &[FrameReport], passes: &[PassSummary]) -> Result<()> {
    for pass in passes {
        print_row(&format!("GPU {}, ms", pass.name), 3, Some(pass.time_ms))?;
    }
    print_row("all GPU work, ms", 3, Distribution::of(frames.iter().filter_map(|frame| frame.gpu_ms)))?;
    for pass in passes {
        print_row(&format!("{}, fragments", pass.name), 0, pass.fragments.filter(|fragments| fragments.worst > 0.0))?;
    }
    print_row("all fragments", 0, Distribution::of(frames.iter().filter_map(|frame| Some(frame.fragments? as f64))))?;
    let most_runs = passes.iter().map(|pass| pass.time_ms.count).max().unwrap_or(0);
    for pass in passes.iter().filter(|pass| pass.time_ms.count < most_runs) {
        print(format!("{}: ran in {} of {most_runs} timed frames", pass.name, pass.time_ms.count))?;
    }
    Ok(())
}

/// Prints one row of the summary table, or nothing if no frame had that figure.
fn print_row(name: &str, decimals: usize, values: Option<Distribution>) -> Result<()> {
    let Some(Distribution { mean, median, p99, worst, .. }) = values else { return Ok(()) };
    print(format!("{name:28}{mean:12.decimals$}{median:12.decimals$}{p99:12.decimals$}{worst:12.decimals$}"))
}
