//! `ridgeline compare`: each detail criterion along one route, as a Markdown table.

use std::path::PathBuf;

use clap::ValueEnum;

use crate::app::options::{ViewOptions, values};
use crate::app::pace::STEPS_PER_S;
use crate::app::progress::with_bar;
use crate::app::stats::milliseconds;
use crate::app::terminal::print;
use crate::{Detail, Error, Ground, Mesher, Method, Picture, Renderer, Result, Route, Shading, View};

/// How many frames are meshed for each sample, ending at its time, so that the LOD passes are timed as they run in
/// flight.
const RUN_UP_FRAMES: u32 = 4;

#[derive(Debug, clap::Args)]
pub(crate) struct CompareArgs {
    /// A database: a path or an HTTP(S) URL
    #[arg(value_name = "DB")]
    database: PathBuf,

    /// The route to sample
    #[arg(long, value_name = "FILE")]
    route: PathBuf,

    /// Views to take, evenly spaced in time
    #[arg(long, value_name = "N", default_value_t = 8, value_parser = clap::value_parser!(u32).range(1..))]
    samples: u32,

    /// The criteria to set beside `full` [default: all]
    #[arg(long, value_enum, value_name = "METHOD,...", value_delimiter = ',', conflicts_with = "lod")]
    methods: Vec<Method>,

    /// A row for each of these [default: --tolerance]
    #[arg(long, value_name = "PX,...", value_delimiter = ',', value_parser = values::non_negative)]
    tolerances: Vec<f64>,

    #[command(flatten)]
    view: ViewOptions,
}

/// A row of the table: one detail criterion at one tolerance. `worst_error_px` is the maximum over the samples, and the
/// other figures are sums.
#[derive(Default)]
struct Row {
    detail: Detail,
    triangles: f64,
    block_triangles: f64,
    vertex_tests: f64,
    worst_error_px: f64,
    changed_share: f64,
    lod_ms: f64,
}

struct Comparison {
    ground: Ground,
    route: Route,
    mesher: Mesher,
    renderer: Renderer,
    view: View,
}

impl CompareArgs {
    pub fn run(self) -> Result<()> {
        if self.view.outputs().next().is_some() {
            return Err(Error::usage(
                "compare prints a table and writes no file; use `ridgeline bench` for --stats, --trace or --capture",
            ));
        }
        if self.view.aims() {
            log::warn!("compare looks along the route, so --stare, --view-offset and --frustum do nothing");
        }
        let ground = self.view.open(&self.database)?;
        let options = self.view.renderer();
        let mut view = self.view.view(ground.database())?;
        view.shading = Shading::Checker;
        let mut comparison = Comparison {
            route: self.view.route(&ground, &self.route)?,
            mesher: Mesher::with_budget(&ground, options.geometry_bytes)?,
            renderer: Renderer::new(&ground, &options)?,
            view,
            ground,
        };
        let mut rows = self.rows(comparison.view.detail);
        with_bar("comparing", |progress| {
            (0..self.samples).try_for_each(|sample| {
                progress(f64::from(sample) / f64::from(self.samples));
                comparison.sample(
                    comparison.route.duration_s() * (f64::from(sample) + 0.5) / f64::from(self.samples),
                    &mut rows,
                )
            })
        })?;
        print(
            "| Method | Tolerance | Triangles | Fewer than full | Fewer than blocks alone | Tests | Worst error, px | Pixels changed | Passes, ms |",
        )?;
        print("|---|--:|--:|--:|--:|--:|--:|--:|--:|")?;
        rows.iter().try_for_each(|row| print(row.line(&rows[0], self.samples.into())))?;
        comparison.renderer.close()
    }

    /// An empty row for each criterion and tolerance to compare. The first row is `full`, which is the reference.
    fn rows(&self, asked: Detail) -> Vec<Row> {
        let methods = match &self.methods[..] {
            [] if asked.method == Method::default() => Method::value_variants(),
            [] => &[asked.method],
            listed => listed,
        };
        let tolerances = if self.tolerances.is_empty() { &[asked.tolerance_px] } else { &self.tolerances[..] };
        let others = methods.iter().filter(|&&method| method != Method::Full);
        let others = others.flat_map(|&method| tolerances.iter().map(move |&tolerance_px| (method, tolerance_px)));
        let row = |(method, tolerance_px)| {
            let mut detail = asked;
            detail.method = method;
            detail.tolerance_px = tolerance_px;
            Row { detail, ..Row::default() }
        };
        [(Method::Full, 0.0)].into_iter().chain(others).map(row).collect()
    }
}

impl Comparison {
    fn sample(&mut self, time_s: f64, rows: &mut [Row]) -> Result<()> {
        let mut full: Option<Picture> = None;
        for row in rows {
            self.view.detail = row.detail;
            let mut stats = Default::default();
            let mut least_ms = f64::MAX;
            for before in (0..RUN_UP_FRAMES).rev() {
                let time_s = (time_s - f64::from(before) / STEPS_PER_S).max(0.0);
                self.view.camera.pose = self.route.pose_at(time_s, &self.ground)?;
                stats = self.mesher.refine(&self.view.camera, &row.detail)?;
                least_ms = least_ms.min(milliseconds(stats.block_time + stats.vertex_time));
            }
            row.triangles += stats.triangles as f64;
            row.block_triangles += self.mesher.block_triangles() as f64;
            row.vertex_tests += stats.vertex_tests as f64;
            row.lod_ms += least_ms;
            row.worst_error_px = row.worst_error_px.max(self.mesher.worst_error_px(&self.view.camera)?);
            let picture = self.renderer.render(&self.view)?;
            let full = full.get_or_insert_with(|| picture.clone());
            let changed = picture.pixels.iter().zip(&full.pixels).filter(|(ours, full)| ours != full).count();
            row.changed_share += changed as f64 / full.pixels.len() as f64;
        }
        Ok(())
    }
}

impl Row {
    fn line(&self, full: &Self, samples: f64) -> String {
        let fewer = |more: f64| format!("{:.1}×", more.max(1.0) / self.triangles.max(1.0));
        format!(
            "| `{}` | {} | {:.0} | {} | {} | {:.0} | {:.2} | {:.1}% | {:.2} |",
            self.detail.method,
            self.detail.tolerance_px,
            self.triangles / samples,
            fewer(full.triangles),
            fewer(self.block_triangles),
            self.vertex_tests / samples,
            self.worst_error_px,
            100.0 * self.changed_share / samples,
            self.lod_ms / samples,
        )
    }
}
