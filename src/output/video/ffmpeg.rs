//! Runs FFmpeg as a child process. That gives us its encoders, hardware ones too, and makes a crash in one a mere
//! error.

use std::fs::File;
use std::io::{ErrorKind as IoKind, Read, Seek};
use std::process::{ChildStdin, ChildStdout, Command, Stdio};

use super::watchdog::{TIME_LIMIT, Timer, Watchdog};
use crate::{Error, ErrorKind, Result};

/// A running FFmpeg process. Dropping this kills the process.
pub(super) struct Ffmpeg {
    watchdog: Watchdog,
    /// A temporary file that takes FFmpeg's standard error. A pipe that nobody read would fill, and block FFmpeg.
    complaints: File,
}

#[derive(Debug, thiserror::Error)]
pub(super) enum Failure {
    #[error("FFmpeg timed out: it did not answer for {} s, and was stopped", TIME_LIMIT.as_secs())]
    TimedOut,
    #[error("{0}")]
    Other(String),
}

impl Ffmpeg {
    /// Starts FFmpeg, and returns it with the pipes to its input and from its output. No read or write on those
    /// outlasts the watchdog's time limit.
    pub fn start(arguments: &[&str]) -> Result<(Self, ChildStdin, ChildStdout)> {
        let failed = |cause: std::io::Error| {
            let remedy = if cause.kind() == IoKind::NotFound {
                "; install FFmpeg 5.1 or later, as with `apt install ffmpeg`"
            } else {
                ""
            };
            Error::new(ErrorKind::Io, format!("video needs the encoder `ffmpeg`, which cannot be run: {cause}{remedy}"))
        };
        let complaints = tempfile::tempfile().map_err(|cause| Error::io("write in", &std::env::temp_dir(), cause))?;
        let mut command = Command::new("ffmpeg");
        command.args(["-hide_banner", "-nostdin", "-v", "error"]).args(arguments);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(complaints.try_clone().map_err(failed)?);
        // FFmpeg gets its own process group, since Ctrl-C would lose its last frames. It exits when its input closes,
        // however this process ends.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        #[cfg(windows)]
        std::os::windows::process::CommandExt::creation_flags(&mut command, 0x200);
        let mut child = command.spawn().map_err(failed)?;
        let (input, output) = child.stdin.take().zip(child.stdout.take()).expect("the pipes that were asked for");
        let watchdog = Watchdog::start(child, "FFmpeg").map_err(failed)?;
        Ok((Self { watchdog, complaints }, input, output))
    }

    pub fn timer(&self) -> Timer {
        self.watchdog.timer()
    }

    /// Waits for FFmpeg to exit. Any error message counts as a failure, since FFmpeg may exit with 0 after printing
    /// one.
    pub fn finish(mut self) -> Result<(), Failure> {
        let status = self.watchdog.wait().map_err(|cause| match cause.kind() {
            IoKind::TimedOut => Failure::TimedOut,
            _ => Failure::Other(cause.to_string()),
        })?;
        let mut said = Vec::new();
        let _ = self.complaints.rewind().and_then(|()| self.complaints.by_ref().take(4096).read_to_end(&mut said));
        // VA-API prints its banner to standard error, whatever FFmpeg's log level.
        match String::from_utf8_lossy(&said).lines().find(|line| !line.starts_with("libva info")) {
            Some(complaint) => Err(Failure::Other(format!("{complaint:.300}"))),
            None if status.success() => Ok(()),
            None => Err(Failure::Other(format!("FFmpeg ended with {status}"))),
        }
    }
}
