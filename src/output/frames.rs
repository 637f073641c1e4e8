//! The reader's end of a read-back ring.

use std::sync::mpsc::{Receiver, SyncSender};

use super::{Picture, RangeImage};
use crate::Result;
use crate::geo::Camera;
use crate::render::{FrameFormat, Ticket};
use crate::scene::{Placement, Sensor, Site};
use crate::vulkan::Buffer;

/// A view's frames, in order, for any thread to take. `next` waits for one, and gives `None` once the view has stopped
/// being read.
pub struct Frames {
    pub(super) filled: Receiver<Frame>,
    /// The ring holds a weak reference to this, by which it tells that the reader has gone.
    pub(super) _alive: std::sync::Arc<()>,
}

impl Frames {
    /// Waits for the next frame, and takes it as a range image.
    ///
    /// # Errors
    /// If the frames are not being read as [`FrameFormat::Range`], the view has been removed, or the device fails.
    pub fn next_range(&mut self) -> Result<RangeImage> {
        let frame =
            self.next().ok_or_else(|| crate::Error::usage("the view that was being read has been removed"))??;
        frame.range().ok_or_else(|| crate::Error::usage("these frames are not being read as ranges"))
    }
}

impl Iterator for Frames {
    type Item = Result<Frame>;

    fn next(&mut self) -> Option<Result<Frame>> {
        let frame = self.filled.recv().ok()?;
        Some(frame.ticket.wait().map(|()| frame))
    }
}

/// A frame's metadata: when, from where and through what sensor it was drawn.
#[derive(Clone)]
pub(crate) struct FrameMetadata {
    pub time_s: f64,
    pub camera: Camera,
    /// The position and attitude of the platform that carries the camera.
    pub platform: Placement,
    pub site: Site,
    pub sensor: Sensor,
    /// The scene's date and time in Unix seconds, or `None` if the view has none set.
    pub scene_time: Option<f64>,
}

/// One frame, in the buffer that the GPU wrote. Dropping it frees the buffer for another frame.
pub struct Frame {
    pub(super) number: u64,
    pub(super) format: FrameFormat,
    pub(super) size_px: [u32; 2],
    pub(super) shot: FrameMetadata,
    pub(super) ticket: Ticket,
    /// The buffer that holds the pixels. It is `None` only while the frame is being dropped.
    pub(super) buffer: Option<Buffer>,
    pub(super) home: SyncSender<Buffer>,
}

impl Frame {
    /// The frame's number, counted from 0 when the view began to be read. Dropped frames leave gaps.
    pub fn number(&self) -> u64 {
        self.number
    }

    /// The time that was given to [`Engine::draw`](crate::Engine::draw) for this frame.
    pub fn time_s(&self) -> f64 {
        self.shot.time_s
    }

    /// The camera that the frame was drawn with.
    pub fn camera(&self) -> Camera {
        self.shot.camera
    }

    /// The frame's width and height.
    pub fn size_px(&self) -> [u32; 2] {
        self.size_px
    }

    /// The frame's pixels, laid out as its [`FrameFormat`] describes.
    pub fn bytes(&self) -> &[u8] {
        &self.buffer.as_ref().expect("a frame's buffer").contents()[..self.format.bytes(self.size_px)]
    }

    /// A copy of the frame as a picture, or `None` unless its format is [`FrameFormat::Rgba`].
    pub fn picture(&self) -> Option<Picture> {
        (self.format == FrameFormat::Rgba).then(|| Picture::from_rgba(self.size_px, self.bytes()))
    }

    /// A copy of the frame as a range image, or `None` unless its format is [`FrameFormat::Range`].
    pub fn range(&self) -> Option<RangeImage> {
        (self.format == FrameFormat::Range)
            .then(|| RangeImage { size_px: self.size_px, metres: bytemuck::pod_collect_to_vec(self.bytes()) })
    }
}

impl Drop for Frame {
    fn drop(&mut self) {
        // The GPU may still be writing a frame that nobody took. An error means a lost device, which writes nothing.
        let _ = self.ticket.wait();
        if let Some(buffer) = self.buffer.take() {
            let _ = self.home.try_send(buffer);
        }
    }
}
