//! Times the live frames of a scene.

use std::time::{Duration, Instant};

use serde::Serialize;

use super::Tester;
use super::crowd::Crowd;
use super::scenes::Scene;
use crate::app::pace::Metronome;
use crate::app::stats::milliseconds;
use crate::app::summary::{Distribution, PassSummary};
use crate::{FrameStats, PassTime, Result};

/// Frames are paced as a display would pace them, since frames that follow each other at once find the caches warm.
const FRAMES_PER_S: f64 = 120.0;
/// The GPU's figures lag by the frames in flight, so the first few frames would report the settled one before them.
const UNTIMED_FRAMES: u32 = 3;
const USUAL_FRAMES: u32 = 360;
/// With this limit, twelve runs end within a minute even on a slow GPU.
const USUAL_TIME_LIMIT: Duration = Duration::from_secs(5);

/// How long a scene is timed for.
#[derive(Clone, Copy)]
pub(crate) enum Length {
    Usual,
    Frames(u32),
}

impl Length {
    fn is_reached(self, frames: u32, elapsed: Duration) -> bool {
        match self {
            Self::Usual => frames >= USUAL_FRAMES || (frames > 0 && elapsed >= USUAL_TIME_LIMIT),
            Self::Frames(wanted) => frames >= wanted,
        }
    }
}

/// Times are medians, unless they are named as 99th percentiles. What the device cannot measure is `None`.
#[derive(Serialize)]
pub(crate) struct Timing {
    pub frames: usize,
    pub cpu_ms: f64,
    pub cpu_p99_ms: f64,
    pub gpu_ms: Option<f64>,
    pub gpu_p99_ms: Option<f64>,
    pub fragments: Option<u64>,
    pub holds_60_hz: Option<bool>,
    pub holds_120_hz: Option<bool>,
    pub passes: Vec<PassTiming>,
}

/// One pass, over the frames in which it ran.
#[derive(Serialize)]
pub(crate) struct PassTiming {
    pub name: &'static str,
    pub frames: usize,
    pub gpu_ms: f64,
    pub gpu_p99_ms: f64,
    pub fragments: Option<u64>,
}

impl Tester {
    /// Loads the start of a scene, and then flies it live, with the loaders running.
    pub(super) fn time(&mut self, scene: &Scene, crowd: &Crowd, length: Length) -> Result<Timing> {
        self.settle(scene.view)?;
        let mut metronome = Metronome::new(FRAMES_PER_S);
        for number in 0..UNTIMED_FRAMES {
            metronome.wait();
            self.draw_live(scene, crowd, number)?;
        }
        let mut frames = Vec::new();
        let mut passes = Vec::new();
        let start = Instant::now();
        while !length.is_reached(frames.len() as u32, start.elapsed()) {
            metronome.wait();
            self.draw_live(scene, crowd, UNTIMED_FRAMES + frames.len() as u32)?;
            frames.push(self.engine.stats(self.view_id));
            passes.extend_from_slice(self.engine.pass_times(self.view_id));
        }
        Ok(Timing::of(&frames, &passes))
    }

    fn draw_live(&mut self, scene: &Scene, crowd: &Crowd, number: u32) -> Result<()> {
        let flown_s = f64::from(number) / FRAMES_PER_S;
        self.time_s += FRAMES_PER_S.recip();
        self.engine.wait_for_turn()?;
        self.engine.update()?;
        crowd.place(&mut self.engine, flown_s)?;
        self.engine.viewport_mut(self.view_id).view.camera.pose.position = scene.eye_at(flown_s);
        self.engine.draw(self.time_s)
    }
}

impl Timing {
    fn of(frames: &[FrameStats], passes: &[PassTime]) -> Self {
        let cpu_ms = Distribution::of(frames.iter().map(|frame| milliseconds(frame.cpu_time)));
        let cpu_ms = cpu_ms.expect("at least one frame is timed");
        let gpu_ms = Distribution::of(frames.iter().filter_map(|frame| frame.gpu_time).map(milliseconds));
        let fragments = Distribution::of(frames.iter().filter_map(|frame| Some(frame.fragments? as f64)));
        // The CPU and the GPU work on different frames at once, so the slower of them sets the rate.
        let holds = |rate_hz: f64| gpu_ms.map(|gpu_ms| gpu_ms.p99.max(cpu_ms.p99) <= 1000.0 / rate_hz);
        Self {
            frames: frames.len(),
            cpu_ms: cpu_ms.median,
            cpu_p99_ms: cpu_ms.p99,
            gpu_ms: gpu_ms.map(|gpu_ms| gpu_ms.median),
            gpu_p99_ms: gpu_ms.map(|gpu_ms| gpu_ms.p99),
            fragments: fragments.map(|fragments| fragments.median as u64),
            holds_60_hz: holds(60.0),
            holds_120_hz: holds(120.0),
            passes: PassSummary::of_all(passes).iter().map(PassTiming::of).collect(),
        }
    }
}

impl PassTiming {
    fn of(pass: &PassSummary) -> Self {
        Self {
            name: pass.name,
            frames: pass.time_ms.count,
            gpu_ms: pass.time_ms.median,
            gpu_p99_ms: pass.time_ms.p99,
            fragments: pass.fragments.map(|fragments| fragments.median as u64),
        }
    }
}
