//! Read-back that never stalls: buffers go from the frame to a reader and back, and a frame that finds none is dropped.

use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::sync::{Arc, Weak};
use std::time::Duration;

use parking_lot::Mutex;

use super::{Frame, FrameMetadata, Frames};
use crate::render::{FrameFormat, Gpu, Readback};
use crate::stopwatch::waiting;
use crate::vulkan::Buffer;
use crate::{Error, Result};

/// How many buffers a ring has. Two may be in use on the GPU while the rest are read.
const BUFFERS: usize = 8;
/// How often a frame that waits for a buffer checks whether the reader has gone.
const PATIENCE: Duration = Duration::from_millis(50);

/// The most by which a frame may be early and still be read back: less than half a frame at 60 Hz.
const EARLY_S: f64 = 0.007;

pub(crate) struct ReadbackRing {
    format: FrameFormat,
    /// The size of the frames that are read back. An NV12 ring keeps its first size, and the others follow the view's.
    size_px: [u32; 2],
    /// The least time between frames that are read back, or 0 to read every frame. `due_s` is when the next is due.
    period_s: f64,
    due_s: f64,
    /// The buffers that the reader has given back. The mutex is never locked: it only keeps the engine `Sync`.
    free: Mutex<Receiver<Buffer>>,
    home: SyncSender<Buffer>,
    filled: SyncSender<Frame>,
    reader: Weak<()>,
    /// The buffer that the current frame is to be copied to, if there is one.
    in_hand: Option<Buffer>,
    frames_drawn: u64,
    pub dropped: u64,
}

pub(super) fn check_size(format: FrameFormat, size_px: [u32; 2]) -> Result<()> {
    let [width, height] = size_px;
    if format == FrameFormat::Nv12 && (width % 2 == 1 || height % 2 == 1) {
        let [even_width, even_height] = size_px.map(|side| side.next_multiple_of(2));
        return Err(Error::usage(format!(
            "video needs an even width and height, not {width}x{height}; give `Lens::size_px` {even_width}x{even_height}"
        )));
    }
    Ok(())
}

impl ReadbackRing {
    pub fn new(gpu: &Gpu, format: FrameFormat, size_px: [u32; 2], period_s: f64) -> Result<(Self, Frames)> {
        check_size(format, size_px)?;
        let (home, free) = sync_channel(BUFFERS);
        let (filled, frames) = sync_channel(BUFFERS);
        for _ in 0..BUFFERS {
            let _ = home.try_send(Buffer::readback(&gpu.device, format.bytes(size_px))?);
        }
        let alive = Arc::new(());
        let reader = Arc::downgrade(&alive);
        let free = Mutex::new(free);
        let ring = Self {
            format,
            size_px,
            period_s,
            due_s: f64::MIN,
            free,
            home,
            filled,
            reader,
            in_hand: None,
            frames_drawn: 0,
            dropped: 0,
        };
        Ok((ring, Frames { filled: frames, _alive: alive }))
    }

    pub fn is_read(&self) -> bool {
        self.reader.strong_count() > 0
    }

    /// Takes a buffer for the frame that is about to be drawn, if that frame is due. With none free, this blocks if
    /// `waits`, and otherwise counts the frame as dropped.
    pub fn begin_frame(&mut self, view_size_px: [u32; 2], time_s: f64, waits: bool) -> Result<()> {
        // A frame that is not yet due is skipped, unless it is only a little early or the clock has been set back.
        let early_s = (0.4 * self.period_s).min(EARLY_S);
        if (self.due_s - 2.0 * self.period_s..self.due_s - early_s).contains(&time_s) {
            return Ok(());
        }
        let is_on_time = (time_s - self.due_s).abs() < 0.5 * self.period_s;
        self.due_s = self.period_s + if is_on_time { self.due_s } else { time_s };
        if self.format != FrameFormat::Nv12 {
            self.size_px = view_size_px;
        }
        self.in_hand = self.in_hand.take().or_else(|| self.free.get_mut().try_recv().ok());
        while waits && self.in_hand.is_none() && self.is_read() {
            self.in_hand = waiting(|| self.free.get_mut().recv_timeout(PATIENCE)).ok();
        }
        self.dropped += u64::from(self.in_hand.is_none());
        self.in_hand.iter_mut().try_for_each(|buffer| buffer.reserve(self.format.bytes(self.size_px)))
    }

    pub fn readback(&self) -> Readback<'_> {
        Readback { size_px: self.size_px, buffer: self.in_hand.as_ref() }
    }

    /// Hands the reader the frame that has just been submitted.
    pub fn end_frame(&mut self, gpu: &Gpu, shot: &FrameMetadata) {
        if let buffer @ Some(_) = self.in_hand.take() {
            let Self { format, size_px, frames_drawn: number, .. } = *self;
            let home = self.home.clone();
            let _ = self.filled.try_send(Frame {
                number,
                format,
                size_px,
                shot: shot.clone(),
                ticket: gpu.ticket(),
                buffer,
                home,
            });
        }
        self.frames_drawn += 1;
    }
}
