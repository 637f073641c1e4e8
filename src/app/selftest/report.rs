//! What `selftest` found, as text and as JSON.

use std::fmt::{self, Display, Formatter};

use serde::Serialize;

use super::scenes::SceneName;
use super::timing::Timing;
use crate::app::flag_names::with_flags;
use crate::{Engine, Error};

#[derive(Default, Serialize)]
pub(crate) struct Report {
    version: &'static str,
    system: String,
    /// The device and its driver are `None` if none could be used.
    device: Option<String>,
    driver: Option<String>,
    /// Whether every picture and answer was right, at any speed.
    passed: bool,
    /// What cut the run short, if anything did.
    error: Option<String>,
    pub scenes: Vec<SceneReport>,
}

#[derive(Serialize)]
pub(crate) struct SceneReport {
    pub name: SceneName,
    pub size: [u32; 2],
    #[serde(flatten)]
    pub timing: Timing,
    pub checks: Vec<Check>,
}

/// One thing that must be true of a picture.
#[derive(Serialize)]
pub(crate) struct Check {
    pub name: &'static str,
    pub passed: bool,
    /// What was measured.
    pub detail: String,
}

impl Report {
    pub fn describe(&mut self, engine: &Engine) {
        self.device = Some(engine.device());
        self.driver = Some(engine.driver().into());
    }

    /// Adds the machine and the verdict, once all scenes are in.
    pub fn finish(&mut self, error: Option<&Error>) {
        use std::env::consts::{ARCH, OS};
        self.version = env!("CARGO_PKG_VERSION");
        self.system =
            format!("{OS} on {ARCH}, {} threads, {} SIMD", rayon::current_num_threads(), crate::Engine::simd());
        self.error = error.map(with_flags);
        self.passed = error.is_none() && self.failures().next().is_none();
    }

    pub fn failures(&self) -> impl Iterator<Item = (&SceneReport, &Check)> {
        let checks = self.scenes.iter().flat_map(|scene| scene.checks.iter().map(move |check| (scene, check)));
        checks.filter(|(_, check)| !check.passed)
    }

    fn write_summary(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let headings = ["CPU ms", "99%", "GPU ms", "99%", "60 Hz", "120 Hz", "picture"].map(String::from);
        write_row(out, "", &headings)?;
        for scene in &self.scenes {
            let timing = &scene.timing;
            let times_ms =
                [Some(timing.cpu_ms), Some(timing.cpu_p99_ms), timing.gpu_ms, timing.gpu_p99_ms].map(time_cell);
            let rates = [timing.holds_60_hz, timing.holds_120_hz]
                .map(|holds| cell(holds.map(|holds| if holds { "holds" } else { "misses" })));
            let picture = if scene.checks.iter().all(|check| check.passed) { "right" } else { "WRONG" };
            write_row(out, &scene.title(), &[&times_ms[..], &rates, &[picture.into()]].concat())?;
        }
        Ok(())
    }
}

impl SceneReport {
    fn title(&self) -> String {
        format!("{} at {}x{}", self.name, self.size[0], self.size[1])
    }

    fn write_passes(&self, out: &mut Formatter<'_>) -> fmt::Result {
        write_row(out, &self.title(), &["frames", "GPU ms", "99%", "fragments"].map(String::from))?;
        for pass in &self.timing.passes {
            let [median, p99] = [pass.gpu_ms, pass.gpu_p99_ms].map(Some).map(time_cell);
            write_row(out, &format!("  {}", pass.name), &[pass.frames.to_string(), median, p99, cell(pass.fragments)])?;
        }
        writeln!(out)
    }
}

/// The summary and the verdict come last, where a terminal leaves them in view.
impl Display for Report {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        self.scenes.iter().try_for_each(|scene| scene.write_passes(out))?;
        writeln!(out, "Ridgeline {}; {}", self.version, self.system)?;
        if let Some((device, driver)) = self.device.as_ref().zip(self.driver.as_ref()) {
            writeln!(out, "{device}; driver {driver}\n")?;
            self.write_summary(out)?;
        }
        writeln!(out)?;
        for (scene, check) in self.failures() {
            writeln!(out, "{}, {}: {}", scene.title(), check.name, check.detail)?;
        }
        if let Some(error) = &self.error {
            writeln!(out, "stopped: {error}")?;
        }
        write!(out, "{}", if self.passed { "passed" } else { "FAILED" })
    }
}

fn write_row(out: &mut Formatter<'_>, title: &str, cells: &[String]) -> fmt::Result {
    write!(out, "{title:28}")?;
    cells.iter().try_for_each(|cell| write!(out, " {cell:>9}"))?;
    writeln!(out)
}

/// A dash stands for what the device cannot measure.
fn cell(value: Option<impl Display>) -> String {
    value.map_or("-".into(), |value| value.to_string())
}

fn time_cell(time_ms: Option<f64>) -> String {
    cell(time_ms.map(|time_ms| format!("{time_ms:.2}")))
}
