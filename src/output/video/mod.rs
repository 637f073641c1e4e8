//! H.264 video with metadata (`docs/video.md`). One thread feeds the encoder, and another sends its output to the
//! target.

mod encoder;
mod ffmpeg;
mod h264;
mod klv;
mod mp4;
mod options;
mod sink;
mod transport;
mod udp;
mod watchdog;

use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::thread::JoinHandle;

use self::encoder::{EncoderInput, EncoderOutput};
use self::ffmpeg::Failure;
pub use self::options::{VideoOptions, VideoTarget};
use self::sink::Sink;
use self::watchdog::Timer;
use super::{FrameMetadata, Frames};
use crate::{Error, ErrorKind, Result};

/// More frames than a working encoder ever holds. At this limit the feeder thread blocks, so that the watchdog times
/// the encoder out.
const MAX_FRAMES_IN_ENCODER: usize = 256;

/// A frame that is in the encoder: its metadata, and its time in seconds from the video's start.
type PendingFrame = (FrameMetadata, f64);

pub(crate) struct Video {
    threads: [JoinHandle<Result<()>>; 2],
}

impl Video {
    pub fn start(options: &VideoOptions, size_px: [u32; 2], frames: Frames) -> Result<Self> {
        // The encoder starts first, so that no file is overwritten if there is no encoder.
        let (intake, outlet) = encoder::start(options, size_px)?;
        let timer = outlet.process.timer();
        let sink = timer.paused(|| Sink::open(options, size_px))?;
        let (announce, encoding) = sync_channel(MAX_FRAMES_IN_ENCODER);
        let failed = |cause: std::io::Error| Error::new(ErrorKind::Io, format!("cannot start a thread: {cause}"));
        let named = |name: &str| std::thread::Builder::new().name(name.into());
        let sender = named("video sender").spawn(move || send(outlet, &encoding, sink)).map_err(failed)?;
        let feeder = named("video feeder").spawn(move || feed(frames, intake, &announce, &timer)).map_err(failed)?;
        Ok(Self { threads: [sender, feeder] })
    }

    /// Whether either thread has ended. While frames are still being supplied, that means that the video has failed.
    pub fn has_stopped(&self) -> bool {
        self.threads.iter().any(JoinHandle::is_finished)
    }

    /// Waits for the last frame to be written. The ring that supplies the frames must have been dropped.
    pub fn finish(self) -> Result<()> {
        self.threads
            .map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .into_iter()
            .collect()
    }
}

fn feed(
    mut frames: Frames,
    mut intake: EncoderInput,
    announce: &SyncSender<PendingFrame>,
    timer: &Timer,
) -> Result<()> {
    let mut start_s = None;
    let mut elapsed_s = f64::MIN;
    while let Some(frame) = timer.paused(|| frames.next()) {
        let frame = frame?;
        // Each frame is at least a millisecond after the last, even if the clock stops or runs backward.
        elapsed_s = (frame.time_s() - *start_s.get_or_insert(frame.time_s())).max(elapsed_s + 1e-3);
        // If either call fails, the sender thread reports the cause.
        if announce.send((frame.shot.clone(), elapsed_s)).is_err() || intake.put(frame.bytes(), elapsed_s).is_err() {
            break;
        }
    }
    Ok(())
}

fn send(mut outlet: EncoderOutput, encoding: &Receiver<PendingFrame>, mut sink: Sink) -> Result<()> {
    let timer = outlet.process.timer();
    let mut access_unit = Vec::new();
    let mut has_frames = false;
    let is_complete = loop {
        let (shot, elapsed_s) = match encoding.recv_timeout(Sink::IDLE_PERIOD) {
            Ok(frame) => frame,
            Err(RecvTimeoutError::Disconnected) => break true,
            Err(RecvTimeoutError::Timeout) => {
                sink.idle()?;
                continue;
            }
        };
        has_frames = true;
        if outlet.take(&mut access_unit).is_err() {
            break false;
        }
        timer.paused(|| sink.add_frame(&shot, elapsed_s, &access_unit))?;
    };
    // The file is finished before waiting for FFmpeg, which has nothing more to give and may be slow to exit.
    timer.paused(|| sink.finish())?;
    // With no frames, FFmpeg's exit is not checked, since it would complain of an empty input.
    if !has_frames {
        return Ok(());
    }
    let verdict = if is_complete { Ok(()) } else { Err(Failure::Other("FFmpeg ended before the last frame".into())) };
    let encoded = outlet.process.finish().and(verdict);
    encoded.map_err(|cause| Error::new(ErrorKind::Io, format!("the video encoder failed: {cause}")))
}
