//! RenderDoc captures, and the option for the CPU's timeline. `docs/profiling.md` says how to use both.

use std::path::{Path, PathBuf};

use super::timeline;
use crate::capture::RenderDoc;
use crate::{Error, Result};

const NO_RENDERDOC: &str = "RenderDoc's Vulkan layer was not found; install the renderdoc package, or get it from \
                            https://renderdoc.org and run `renderdoccmd vulkanlayer --register`";

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Profiling")]
pub(crate) struct ProfilingOptions {
    /// Write a RenderDoc capture of one frame
    #[arg(long, value_name = "FILE.rdc")]
    pub capture: Option<PathBuf>,

    /// The frame to capture, counted from 0
    #[arg(long, value_name = "N", default_value_t = 0, requires = "capture")]
    capture_frame: u64,

    /// Write a timeline of the CPU's work, for ui.perfetto.dev
    #[arg(long, value_name = "FILE.json")]
    pub trace: Option<PathBuf>,
}

impl ProfilingOptions {
    /// Enables RenderDoc and starts the CPU timeline, if the options ask for them. Call it before a database is opened
    /// or a device is made.
    pub fn start(&self) -> Result<()> {
        self.invite_renderdoc();
        self.trace.as_deref().map_or(Ok(()), timeline::start)
    }

    /// Enables RenderDoc's Vulkan layer, if a capture is asked for. [`ProfilingOptions::start`] does so too, but call
    /// this first if a display or Vulkan is used before then.
    pub fn invite_renderdoc(&self) {
        // This variable makes the Vulkan loader load RenderDoc's implicit layer, which refuses to be enabled by name.
        const SWITCH: &str = "ENABLE_VULKAN_RENDERDOC_CAPTURE";
        if self.capture.is_some() && std::env::var_os(SWITCH).is_none_or(|value| value != "1") {
            // SAFETY: the only other threads so far are rayon's, which are idle.
            unsafe { std::env::set_var(SWITCH, "1") };
        }
    }
}

pub(super) struct Capturer {
    /// RenderDoc's API, if RenderDoc is loaded in this process.
    renderdoc: Option<RenderDoc>,
    /// The frame that the options ask for, and its file, until it has been captured.
    planned: Option<(u64, PathBuf)>,
    asked: bool,
}

impl Capturer {
    /// Connects to RenderDoc, if it is loaded. Fails if `--capture` needs it and it is not. Call this once there is a
    /// device.
    pub fn attach(options: &ProfilingOptions) -> Result<Self> {
        let mut renderdoc = RenderDoc::find();
        match (&mut renderdoc, &options.capture) {
            (None, Some(_)) => return Err(Error::graphics(NO_RENDERDOC)),
            (Some(renderdoc), Some(_)) => {
                // RenderDoc names captures by the minute, so two channels' processes would otherwise write the same
                // file.
                let name = format!("ridgeline-{}", std::process::id());
                renderdoc.capture_quietly_to(&std::env::temp_dir().join(name));
            }
            (_, None) => {}
        }
        if let Some(renderdoc) = &mut renderdoc {
            renderdoc.ignore_keys();
        }
        Ok(Self { renderdoc, planned: options.capture.clone().map(|path| (options.capture_frame, path)), asked: false })
    }

    /// Asks for the next frame to be captured, to where RenderDoc keeps its captures.
    pub fn ask(&mut self) -> Result<()> {
        self.asked = self.renderdoc.is_some();
        self.asked.then_some(()).ok_or_else(|| Error::usage("to capture, start from RenderDoc or with --capture"))
    }

    /// Calls `draw`, inside a RenderDoc capture if `--capture` or [`Capturer::ask`] wants this frame.
    pub fn around<T>(&mut self, frame: u64, draw: impl FnOnce() -> Result<T>) -> Result<T> {
        let planned = self.planned.take_if(|(wanted, _)| *wanted == frame);
        let wanted = std::mem::take(&mut self.asked) || planned.is_some();
        let Some(renderdoc) = self.renderdoc.as_mut().filter(|_| wanted) else { return draw() };
        let (drawn, path) = renderdoc.capture(draw);
        let drawn = drawn?;
        let mut path = path.ok_or_else(|| {
            Error::graphics(
                "RenderDoc made no capture; check that `renderdoccmd vulkanlayer --explain` finds its layer",
            )
        })?;
        if let Some((_, wanted_path)) = planned {
            move_file(&path, &wanted_path).map_err(|cause| Error::io("write", &wanted_path, cause))?;
            path = wanted_path;
        }
        log::info!("captured frame {frame} in {}", path.display());
        Ok(drawn)
    }

    /// Fails if the frame that was to be captured never came.
    pub fn close(self, frames: u64) -> Result<()> {
        self.planned.map_or(Ok(()), |(wanted, _)| {
            Err(Error::usage(format!("frame {wanted} was not captured: only {frames} were drawn, counted from 0")))
        })
    }
}

/// Moves a file, by copying if need be: RenderDoc writes to a temporary folder, which may be on another file system.
fn move_file(from: &Path, to: &Path) -> std::io::Result<()> {
    std::fs::rename(from, to).or_else(|_| std::fs::copy(from, to).and_then(|_| std::fs::remove_file(from)))
}
