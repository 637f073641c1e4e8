//! Where encoded frames go: into an MP4 file, or with their metadata into a transport stream, in a file or over UDP.

use std::io;
use std::time::{Duration, UNIX_EPOCH};

use super::klv::KlvEncoder;
use super::mp4::Mp4File;
use super::transport::{self, Multiplexer};
use super::udp::UdpSender;
use super::{VideoOptions, VideoTarget, h264};
use crate::files::RecordFile;
use crate::output::FrameMetadata;
use crate::{Error, ErrorKind, Result};

pub(super) struct Sink {
    container: Container,
    target: VideoTarget,
}

enum Container {
    Mp4(Mp4File),
    StreamFile(Stream, RecordFile),
    Udp(Stream, UdpSender),
}

/// A transport stream with metadata.
struct Stream {
    multiplexer: Multiplexer,
    /// The state of the KLV metadata. It is `None` until the first frame, which starts its clock.
    mission: Option<KlvEncoder>,
}

impl Sink {
    /// How often [`Sink::idle`] should be called while no frame comes.
    pub const IDLE_PERIOD: Duration = transport::CLOCK_STEP;

    pub fn open(options: &VideoOptions, size_px: [u32; 2]) -> Result<Self> {
        let stream = || Stream { multiplexer: Multiplexer::new(options.frame_rate), mission: None };
        let container = match &options.target {
            VideoTarget::Mp4(path) => {
                RecordFile::create(path).map(|file| Container::Mp4(Mp4File::new(file, size_px, options.frame_rate)))
            }
            VideoTarget::TransportStream(path) => {
                RecordFile::create(path).map(|file| Container::StreamFile(stream(), file))
            }
            VideoTarget::Udp(address) => UdpSender::open(*address, options).map(|udp| Container::Udp(stream(), udp)),
        };
        let container = container.map_err(|cause| failure(&options.target, cause))?;
        Ok(Self { container, target: options.target.clone() })
    }

    /// Writes or sends one frame. `access_unit` is in H.264's byte stream format. For a transport stream, this waits
    /// for the terrain data that the metadata needs.
    pub fn add_frame(&mut self, shot: &FrameMetadata, elapsed_s: f64, access_unit: &[u8]) -> Result<()> {
        let written = match &mut self.container {
            Container::Mp4(file) => file.add_frame(elapsed_s, access_unit),
            Container::StreamFile(stream, file) => file.append(&stream.packets(shot, elapsed_s, access_unit)),
            Container::Udp(stream, udp) => udp.send(&stream.packets(shot, elapsed_s, access_unit)),
        };
        written.map_err(|cause| failure(&self.target, cause))
    }

    /// Keeps a live viewer's clock running between frames that are far apart.
    pub fn idle(&mut self) -> Result<()> {
        let Container::Udp(stream, udp) = &mut self.container else { return Ok(()) };
        udp.send(&stream.multiplexer.idle()).map_err(|cause| failure(&self.target, cause))
    }

    pub fn finish(&mut self) -> Result<()> {
        let Container::Mp4(file) = &mut self.container else { return Ok(()) };
        file.finish().map_err(|cause| failure(&self.target, cause))
    }
}

impl Stream {
    fn packets(&mut self, shot: &FrameMetadata, elapsed_s: f64, access_unit: &[u8]) -> Vec<u8> {
        let utc_s = || UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64();
        let mission = self.mission.get_or_insert_with(|| KlvEncoder::new(utc_s()));
        let time = mission.time_stamp(shot.scene_time, elapsed_s);
        self.multiplexer.frame(elapsed_s, &h264::stamped(access_unit, time), &mission.packet(shot, time))
    }
}

fn failure(target: &VideoTarget, cause: io::Error) -> Error {
    match target {
        VideoTarget::Mp4(path) | VideoTarget::TransportStream(path) => Error::io("write", path, cause),
        VideoTarget::Udp(address) => Error::new(ErrorKind::Io, format!("cannot send video to {address}: {cause}")),
    }
}
