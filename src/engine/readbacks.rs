//! Reads a view's frames back from the GPU, into main memory or a video.

use super::{Engine, ViewId};
use crate::output::{FrameMetadata, Frames, ReadbackRing, Video, VideoOptions};
use crate::render::{FrameFormat, Gpu, Readbacks};
use crate::{Error, Result};

/// One view's read-back rings, and its video encoder if it has one.
#[derive(Default)]
pub(super) struct ViewReadbacks {
    /// A read-back ring for each format that is being read, indexed by [`FrameFormat`].
    rings: [Option<ReadbackRing>; FrameFormat::COUNT],
    video: Option<Video>,
}

impl ViewReadbacks {
    /// Prepares the read-back rings for a frame, and drops any whose reader has gone. Fails if the video encoder has
    /// failed.
    pub fn begin_frame(&mut self, size_px: [u32; 2], time_s: f64, waits: bool) -> Result<()> {
        if self.video.as_ref().is_some_and(Video::has_stopped) {
            self.stop_video()?;
        }
        for place in &mut self.rings {
            place.take_if(|ring| !ring.is_read());
        }
        self.rings.iter_mut().flatten().try_for_each(|ring| ring.begin_frame(size_px, time_s, waits))
    }

    pub fn readbacks(&self) -> Readbacks<'_> {
        self.rings.each_ref().map(|ring| ring.as_ref().map(ReadbackRing::readback))
    }

    /// Finishes the frame in each read-back ring. Returns how many frames the rings have dropped so far.
    pub fn end_frame(&mut self, gpu: &Gpu, metadata: &FrameMetadata) -> u64 {
        self.rings.iter_mut().flatten().for_each(|ring| ring.end_frame(gpu, metadata));
        self.rings.iter().flatten().map(|ring| ring.dropped).sum()
    }

    pub fn stop_video(&mut self) -> Result<()> {
        let Some(video) = self.video.take() else { return Ok(()) };
        self.rings[FrameFormat::Nv12 as usize] = None;
        video.finish()
    }
}

impl Drop for ViewReadbacks {
    fn drop(&mut self) {
        if let Err(error) = self.stop_video() {
            log::error!("{error}");
        }
    }
}

impl Engine {
    /// Copies each of a view's frames to main memory from now on, until the [`Frames`] is dropped or the view removed.
    ///
    /// There are eight buffers. When the reader has them all, [`Engine::draw`] drops the frame and counts it, and
    /// [`Engine::draw_settled`] waits: so read on another thread, or take each frame before you draw many more.
    ///
    /// # Errors
    /// If the view is being read in that format already, if the format cannot have its size, or if the device fails.
    pub fn read_frames(&mut self, id: ViewId, format: FrameFormat) -> Result<Frames> {
        self.add_ring(id, format, 0.0)
    }

    fn add_ring(&mut self, id: ViewId, format: FrameFormat, period_s: f64) -> Result<Frames> {
        let index = self.index_of(id)?;
        let view = &mut self.views[index];
        view.viewport.check()?;
        let place = &mut view.readbacks.rings[format as usize];
        if place.as_ref().is_some_and(ReadbackRing::is_read) {
            return Err(Error::usage(format!("this view is being read as {format:?} already")));
        }
        let (ring, frames) =
            ReadbackRing::new(&self.shared.gpu, format, view.viewport.view.camera.lens.size_px, period_s)?;
        *place = Some(ring);
        Ok(frames)
    }

    /// Encodes a view's frames as H.264 from now on, at its present size, on other threads. That needs FFmpeg 5.1 or
    /// later on the path. Frames are dropped as by [`Engine::read_frames`], and a failure ends the next draw. An
    /// FFmpeg that does not answer for 15 s has failed.
    ///
    /// # Errors
    /// If an option makes no sense, a side is odd, there is no encoder, or the target cannot be opened.
    pub fn start_video(&mut self, id: ViewId, options: &VideoOptions) -> Result<()> {
        let size_px = self.views[self.index_of(id)?].viewport.view.camera.lens.size_px;
        options.check(size_px)?;
        let frames = self.add_ring(id, FrameFormat::Nv12, f64::from(options.frame_rate).recip())?;
        let index = self.index_of(id)?;
        let view = &mut self.views[index];
        view.readbacks.video = Some(Video::start(options, size_px, frames)?);
        Ok(())
    }

    /// Waits until a view's video is complete, if it has one. [`Engine::close`] does this too.
    pub fn stop_video(&mut self, id: ViewId) -> Result<()> {
        let index = self.index_of(id)?;
        self.views[index].readbacks.stop_video()
    }
}
