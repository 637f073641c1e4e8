//! A video's options: its target, frame rate, bit rate and encoder.

use std::net::{Ipv4Addr, SocketAddr};
use std::path::PathBuf;

use crate::error::check_within;
use crate::output::ring::check_size;
use crate::{FrameFormat, Result};

/// Where a video goes. A transport stream carries MISB ST 0601 metadata with each frame.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum VideoTarget {
    /// An MP4 file, which plays even if the program is killed or the disk fills.
    Mp4(PathBuf),
    /// An MPEG-2 transport stream, in a file.
    TransportStream(PathBuf),
    /// An MPEG-2 transport stream over UDP, unicast or multicast.
    Udp(SocketAddr),
}

/// The options of [`Engine::start_video`](crate::Engine::start_video).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct VideoOptions {
    /// The file or the address that the video goes to.
    pub target: VideoTarget,
    /// The most frames a second, from 1 to 240. Frames that are drawn faster than this are left out.
    pub frame_rate: u32,
    /// The bit rate, from 0.1 to 500. With `None`, a file gets what looks flawless, and UDP a tenth of a bit for each
    /// pixel.
    pub megabits_per_s: Option<f64>,
    /// The name of one of FFmpeg's H.264 encoders. With `None`, the first that works is used, trying hardware first.
    pub encoder: Option<String>,
    /// This machine's address on the network that multicast goes to.
    pub multicast_interface: Option<Ipv4Addr>,
    /// How many routers multicast may cross, plus one.
    pub multicast_ttl: u8,
}

impl VideoOptions {
    /// The default options for `target`: 60 frames a second, with the bit rate and the encoder chosen automatically.
    pub fn new(target: VideoTarget) -> Self {
        Self {
            target,
            frame_rate: 60,
            megabits_per_s: None,
            encoder: None,
            multicast_interface: None,
            multicast_ttl: 1,
        }
    }

    /// Returns a usage error if the options cannot encode pictures of this size. Starting a video makes this check too.
    pub fn check(&self, size_px: [u32; 2]) -> Result<()> {
        check_size(FrameFormat::Nv12, size_px)?;
        check_within("VideoOptions::frame_rate", self.frame_rate.into(), 1.0..=240.0)?;
        self.megabits_per_s.iter().try_for_each(|&rate| check_within("VideoOptions::megabits_per_s", rate, 0.1..=500.0))
    }
}
