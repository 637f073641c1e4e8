//! Encodes NV12 frames as H.264. They go to FFmpeg in IVF and come back in AVI, the simplest containers that give
//! frames times and boundaries.

use std::io::{self, BufReader, Read, Write};
use std::process::{ChildStdin, ChildStdout};

use super::ffmpeg::{Failure, Ffmpeg};
use super::{VideoOptions, VideoTarget, h264};
use crate::render::FrameFormat;
use crate::text::quoted;
use crate::{Error, ErrorKind, Result};

/// The H.264 encoders, in the order in which they are tried. Each has its name, its FFmpeg options for low latency, and
/// its options for constant quality.
const ENCODERS: [(&str, &str, &str); 7] = [
    ("h264_nvenc", "-tune ll -delay 0 -forced-idr 1", "-rc vbr -cq 17 -b:v 0"),
    ("h264_qsv", "-async_depth 1 -forced_idr 1", "-global_quality 17"),
    ("h264_amf", "-usage lowlatency", "-rc cqp -qp_i 17 -qp_p 17"),
    ("h264_vaapi", "-init_hw_device vaapi=gpu -filter_hw_device gpu -vf hwupload", "-qp 17"),
    ("h264_videotoolbox", "-realtime 1", ""),
    ("libx264", "-preset superfast -tune zerolatency", "-crf 15"),
    ("libopenh264", "", ""),
];

const COLOURS: &str = "-color_range tv -colorspace bt709 -color_primaries bt709 -color_trc iec61966-2-1";
/// The time between key frames, which is how long a viewer who joins a stream may wait for a picture.
const KEY_FRAME_PERIOD_S: f64 = 0.5;
const STREAM_BITS_PER_PIXEL: f64 = 0.1;
/// The default bit rate of a file, for an encoder that has no constant-quality mode.
const FILE_BITS_PER_PIXEL: f64 = 0.4;
const MAX_LISTING_BYTES: u64 = 1 << 20;

/// The encoder's input: the pipe on which raw frames go to FFmpeg.
pub(super) struct EncoderInput {
    pipe: ChildStdin,
    frame_rate: f64,
    next_tick: u64,
}

/// The encoder's output: the pipe on which H.264 comes back from FFmpeg, and the process itself.
pub(super) struct EncoderOutput {
    pipe: BufReader<ChildStdout>,
    pub process: Ffmpeg,
}

/// Starts the encoder that the options name, or else the first of `ENCODERS` that can encode a trial frame.
pub(super) fn start(options: &VideoOptions, size_px: [u32; 2]) -> Result<(EncoderInput, EncoderOutput)> {
    let names = match &options.encoder {
        Some(name) => vec![name.as_str()],
        None => built_in()?,
    };
    let mut failure = "this FFmpeg has none; install one that was built with libx264".to_string();
    for name in names {
        match trial(name, options, size_px)? {
            Ok(()) => {
                log::info!("encoding video with {name}");
                return open(name, options, size_px);
            }
            // After a timeout the other encoders are not tried, since each might take as long.
            Err(cause @ Failure::TimedOut) => {
                let remedy = "name another with `VideoOptions::encoder`";
                return Err(Error::new(
                    ErrorKind::Io,
                    format!("cannot encode with {}: {cause}; {remedy}", quoted(name)),
                ));
            }
            Err(cause) => failure = format!("{} says: {cause}", quoted(name)),
        }
    }
    Err(Error::new(ErrorKind::Io, format!("no H.264 encoder works: {failure}")))
}

/// The names of those `ENCODERS` that this FFmpeg was built with, whether or not there is hardware for them.
fn built_in() -> Result<Vec<&'static str>> {
    let mut listing = String::new();
    let (process, _, output) = Ffmpeg::start(&["-encoders"])?;
    let _ = output.take(MAX_LISTING_BYTES).read_to_string(&mut listing);
    if let Err(cause @ Failure::TimedOut) = process.finish() {
        return Err(Error::new(ErrorKind::Io, format!("cannot list the video encoders: {cause}")));
    }
    Ok(ENCODERS.into_iter().map(|(name, ..)| name).filter(|name| listing.contains(&format!(" {name} "))).collect())
}

fn trial(name: &str, options: &VideoOptions, size_px: [u32; 2]) -> Result<Result<(), Failure>> {
    let (mut intake, mut outlet) = open(name, options, size_px)?;
    let _ = intake.put(&vec![128; FrameFormat::Nv12.bytes(size_px)], 0.0);
    drop(intake);
    let mut unit = Vec::new();
    let is_h264 = outlet.take(&mut unit).is_ok() && h264::is_key_frame(&unit);
    let _ = io::copy(&mut outlet.pipe, &mut io::sink());
    let verdict = if is_h264 { Ok(()) } else { Err(Failure::Other("what it gives is not H.264".into())) };
    Ok(outlet.process.finish().and(verdict))
}

fn open(name: &str, options: &VideoOptions, size_px: [u32; 2]) -> Result<(EncoderInput, EncoderOutput)> {
    let (_, promptly, quality) = ENCODERS.into_iter().find(|(known, ..)| *known == name).unwrap_or_default();
    let rate = options.frame_rate;
    let pixels_per_s = f64::from(size_px[0]) * f64::from(size_px[1]) * f64::from(rate);
    let bits_per_s = match (options.megabits_per_s, &options.target) {
        (Some(megabits), _) => Some(megabits * 1e6),
        (None, VideoTarget::Udp(_)) => Some((STREAM_BITS_PER_PIXEL * pixels_per_s).clamp(5e5, 5e8)),
        (None, _) => quality.is_empty().then_some((FILE_BITS_PER_PIXEL * pixels_per_s).clamp(5e5, 5e8)),
    };
    let budget =
        bits_per_s.map_or(quality.into(), |bits| format!("-b:v {bits:.0} -maxrate {bits:.0} -bufsize {bits:.0}"));
    // The colour space is tagged on both the input and the output, so that FFmpeg does not convert it.
    let words = format!(
        "-probesize 32 -analyzeduration 0 -threads 1 {COLOURS} -f ivf -i pipe:0 -fps_mode passthrough -enc_time_base 1/{rate} \
         {promptly} {budget} -bf 0 -g {rate} -force_key_frames expr:gte(t,prev_forced_t+{KEY_FRAME_PERIOD_S})+eq(n,0) \
         {COLOURS} -chroma_sample_location center -flush_packets 1 -f avi -c:v"
    );
    let arguments = Vec::from_iter(words.split_whitespace().chain([name, "pipe:1"]));
    let (process, mut pipe, output) = Ffmpeg::start(&arguments)?;
    let [width, height] = size_px.map(|side| (side as u16).to_le_bytes());
    let header: [&[u8]; 6] =
        [b"DKIF\0\0\x20\0NV12", &width, &height, &rate.to_le_bytes(), &1u32.to_le_bytes(), &[0; 8]];
    // If FFmpeg has already exited, its error output will say why later.
    let _ = pipe.write_all(&header.concat());
    Ok((
        EncoderInput { pipe, frame_rate: rate.into(), next_tick: 0 },
        EncoderOutput { pipe: BufReader::new(output), process },
    ))
}

impl EncoderInput {
    /// Sends one frame to the encoder. `time_s` only steers the bit rate and the key frames.
    pub fn put(&mut self, nv12: &[u8], time_s: f64) -> io::Result<()> {
        // A gap between frames is cut to 10,000 ticks, since AVI cannot hold a long one.
        let tick = ((time_s * self.frame_rate).round() as u64).clamp(self.next_tick, self.next_tick + 10_000);
        self.next_tick = tick + 1;
        self.pipe.write_all(&[&(nv12.len() as u32).to_le_bytes()[..], &tick.to_le_bytes()].concat())?;
        self.pipe.write_all(nv12)
    }
}

impl EncoderOutput {
    /// Replaces `unit` with the next frame's H.264 access unit, in the Annex B byte stream format.
    pub fn take(&mut self, unit: &mut Vec<u8>) -> io::Result<()> {
        loop {
            let mut header = [[0; 4]; 2];
            self.pipe.read_exact(header.as_flattened_mut())?;
            let [name, length] = header;
            // Of a RIFF or LIST chunk only the four-byte type is read, so that the chunks inside it come next.
            let length = if matches!(&name, b"RIFF" | b"LIST") { 4 } else { u64::from(u32::from_le_bytes(length)) };
            unit.clear();
            self.pipe.by_ref().take(length.next_multiple_of(2)).read_to_end(unit)?;
            if unit.len() < length as usize {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
            unit.truncate(length as usize);
            if &name == b"00dc" && length > 0 {
                return Ok(());
            }
        }
    }
}
