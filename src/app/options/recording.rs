//! The options that keep a flight's frames, as pictures or as video.

use std::net::Ipv4Addr;
use std::path::PathBuf;

use super::values::{self, Parsed};
use crate::{VideoOptions, VideoTarget};

const USUAL_FPS: u32 = 60;

#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Recording")]
pub(crate) struct RecordingOptions {
    /// Write the frames here, as 000000.png onward. Without --settle, those that the disk cannot keep up with are left out
    #[arg(long, value_name = "DIR")]
    pub record: Option<PathBuf>,

    /// H.264 to a .mp4 or .ts file, or to udp://ADDR:PORT. A transport stream carries MISB ST 0601 metadata
    #[arg(long, value_name = "TARGET", value_parser = target, value_hint = clap::ValueHint::FilePath)]
    video: Option<VideoTarget>,

    /// The video's frame rate, at most
    #[arg(long, value_name = "N", default_value_t = USUAL_FPS, value_parser = clap::value_parser!(u32).range(1..=240))]
    video_fps: u32,

    /// Its bit rate [default: for a file, what looks flawless; over UDP, a tenth of a bit for each pixel]
    #[arg(long, value_name = "MBIT/S", value_parser = values::within(0.1, 500.0))]
    video_bitrate: Option<f64>,

    /// One of FFmpeg's H.264 encoders, such as libx264 [default: the first that works, trying hardware first]
    #[arg(long, value_name = "NAME")]
    video_encoder: Option<String>,

    /// How many routers multicast video may cross, plus one
    #[arg(long, value_name = "N", default_value_t = 1)]
    video_ttl: u8,
}

fn target(text: &str) -> Parsed<VideoTarget> {
    let lower = text.to_ascii_lowercase();
    if let Some(address) = lower.strip_prefix("udp://") {
        return values::destination(address.trim_start_matches('@').trim_end_matches('/')).map(VideoTarget::Udp);
    }
    match lower.rsplit_once('.').filter(|_| !lower.contains("://")) {
        Some((_, "mp4")) => Ok(VideoTarget::Mp4(text.into())),
        Some((_, "ts")) => Ok(VideoTarget::TransportStream(text.into())),
        _ => Err("give a file whose name ends in .mp4 or .ts, or udp://ADDR:PORT".into()),
    }
}

impl RecordingOptions {
    pub fn is_on(&self) -> bool {
        self.record.is_some() || self.video.is_some()
    }

    pub fn has_video(&self) -> bool {
        self.video.is_some()
    }

    /// Whether an option is given that only a video would follow.
    pub fn tunes_video(&self) -> bool {
        self.video_fps != USUAL_FPS
            || self.video_bitrate.is_some()
            || self.video_encoder.is_some()
            || self.video_ttl != 1
    }

    pub fn video_file(&self) -> Option<&PathBuf> {
        match self.video.as_ref()? {
            VideoTarget::Mp4(path) | VideoTarget::TransportStream(path) => Some(path),
            _ => None,
        }
    }

    pub fn video_options(&self, multicast_interface: Option<Ipv4Addr>) -> Option<VideoOptions> {
        let mut options = VideoOptions::new(self.video.clone()?);
        options.frame_rate = self.video_fps;
        options.megabits_per_s = self.video_bitrate;
        options.encoder = self.video_encoder.clone();
        options.multicast_interface = multicast_interface;
        options.multicast_ttl = self.video_ttl;
        Some(options)
    }
}
