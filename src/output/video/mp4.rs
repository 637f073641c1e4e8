//! An MP4 file that plays at every moment of its writing.
//!
//! Each frame goes to the file at once, as a fragment that needs nothing after it. At the end an index of all the
//! frames is added, and one small write turns all before it into the media data of an ordinary MP4, which more
//! players can seek in. The names of the boxes and their fields are those of ISO/IEC 14496-12 and 14496-15.

use std::io;

use super::h264;
use crate::files::RecordFile;

const TICKS_PER_S: u32 = 90_000;
const TRACK_ID: u32 = 1;
const FILE_TYPE: &[u8] = b"\0\0\0\x24ftypisom\0\0\x02\0isomiso2iso6avc1mp41";
/// A box of free space, which the header of the whole media data replaces at the end.
const PLACEHOLDER: &[u8] = b"\0\0\0\x10free\0\0\0\0\0\0\0\0";
/// The offset from the start of a fragment to its frame's first byte.
const FRAGMENT_HEADER_BYTES: u32 = 108;
/// The version-and-flags word of a box whose times have 64 bits.
const VERSION_1: u32 = 1 << 24;
/// One, in 16.16 fixed point.
const ONE: u32 = 1 << 16;
const IDENTITY_MATRIX: [u32; 9] = [ONE, 0, 0, 0, ONE, 0, 0, 0, 1 << 30];

pub(super) struct Mp4File {
    file: RecordFile,
    size_px: [u32; 2],
    /// The nominal duration of a frame, which is used until the next frame's time is known.
    frame_ticks: u32,
    /// The `avc1` box that configures a decoder. It is built from the first frame, and is empty until then.
    sample_entry: Vec<u8>,
    samples: Vec<Sample>,
}

/// One frame, as the index lists it.
#[derive(Clone, Copy)]
struct Sample {
    ticks: u64,
    offset: u64,
    bytes: u32,
    is_key: bool,
}

impl Mp4File {
    pub fn new(file: RecordFile, size_px: [u32; 2], frame_rate: u32) -> Self {
        Self { file, size_px, frame_ticks: TICKS_PER_S / frame_rate, sample_entry: Vec::new(), samples: Vec::new() }
    }

    /// Appends one frame as a fragment, after the file's header if it is the first. `access_unit` is in H.264's byte
    /// stream format.
    pub fn add_frame(&mut self, time_s: f64, access_unit: &[u8]) -> io::Result<()> {
        if self.samples.is_empty() {
            self.sample_entry = sample_entry(self.size_px, access_unit)?;
            let defaults = mp4_box(b"trex", &[&words(&[0, TRACK_ID, 1, 0, 0, 0])]);
            let movie = self.movie(&mp4_box(b"mvex", &[&defaults]));
            self.file.append(&[FILE_TYPE, PLACEHOLDER, &movie].concat())?;
        }
        let mut data = Vec::with_capacity(access_unit.len());
        for unit in h264::nal_units(access_unit) {
            data.extend((unit.len() as u32).to_be_bytes());
            data.extend(unit);
        }
        let sample = Sample {
            ticks: (time_s * f64::from(TICKS_PER_S)).round() as u64,
            offset: self.file.length() + u64::from(FRAGMENT_HEADER_BYTES),
            bytes: data.len() as u32,
            is_key: h264::is_key_frame(access_unit),
        };
        self.file.append(&[self.fragment(sample), mp4_box(b"mdat", &[&data])].concat())?;
        self.samples.push(sample);
        Ok(())
    }

    /// Adds the index. If that fails, the fragments still play.
    pub fn finish(&mut self) -> io::Result<()> {
        if self.samples.is_empty() {
            return Ok(());
        }
        let data_start = FILE_TYPE.len() as u64;
        let data_bytes = self.file.length() - data_start;
        self.file.append(&self.movie(&[]))?;
        // A length of 1 says that the true length follows the name, in 64 bits.
        self.file.overwrite(data_start, &[b"\0\0\0\x01mdat", &data_bytes.to_be_bytes()[..]].concat())
    }

    /// The `moof` box for the next frame.
    fn fragment(&self, sample: Sample) -> Vec<u8> {
        const OFFSETS_COUNT_FROM_FRAGMENT: u32 = 0x2_0000;
        const HAS_OFFSET_DURATION_SIZE_AND_FLAGS: u32 = 0x701;
        const KEY_FRAME: u32 = 0x200_0000;
        const DEPENDENT_FRAME: u32 = 0x101_0000;
        let flags = if sample.is_key { KEY_FRAME } else { DEPENDENT_FRAME };
        let run = [HAS_OFFSET_DURATION_SIZE_AND_FLAGS, 1, FRAGMENT_HEADER_BYTES, self.frame_ticks, sample.bytes, flags];
        let number = mp4_box(b"mfhd", &[&words(&[0, self.samples.len() as u32 + 1])]);
        let header = mp4_box(b"tfhd", &[&words(&[OFFSETS_COUNT_FROM_FRAGMENT, TRACK_ID])]);
        let time = mp4_box(b"tfdt", &[&words(&[VERSION_1]), &sample.ticks.to_be_bytes()]);
        let track = mp4_box(b"traf", &[&header, &time, &mp4_box(b"trun", &[&words(&run)])]);
        mp4_box(b"moof", &[&number, &track])
    }

    /// The `moov` box, which indexes the frames so far. `extension` is the `mvex` box that announces fragments, or is
    /// empty.
    fn movie(&self, extension: &[u8]) -> Vec<u8> {
        const ENABLED_AND_IN_MOVIE: u32 = 3;
        const FULL_VOLUME: u32 = 1 << 24;
        const NO_LANGUAGE: u32 = 0x55c4 << 16;
        const NO_DATES: &[u8] = &[0; 16];
        let duration = self.durations().map(u64::from).sum::<u64>().to_be_bytes();
        let timing = [&words(&[VERSION_1]), NO_DATES, &words(&[TICKS_PER_S]), &duration].concat();
        let matrix = words(&IDENTITY_MATRIX);

        let playback = words(&[ONE, FULL_VOLUME, 0, 0]);
        let movie_header = mp4_box(b"mvhd", &[&timing, &playback, &matrix, &[0; 24], &words(&[TRACK_ID + 1])]);
        let identity = [&words(&[VERSION_1 | ENABLED_AND_IN_MOVIE]), NO_DATES, &words(&[TRACK_ID, 0])].concat();
        let size = words(&self.size_px.map(|side| side * ONE));
        let track_header = mp4_box(b"tkhd", &[&identity, &duration, &[0; 16], &matrix, &size]);
        let media_header = mp4_box(b"mdhd", &[&timing, &words(&[NO_LANGUAGE])]);
        let handler = mp4_box(b"hdlr", &[&[0; 8], b"vide", &[0; 12], b"Video\0"]);

        let video_header = mp4_box(b"vmhd", &[&words(&[1, 0, 0])]);
        let in_this_file = mp4_box(b"url ", &[&words(&[1])]);
        let data_location = mp4_box(b"dinf", &[&table(b"dref", [in_this_file])]);
        let information = mp4_box(b"minf", &[&video_header, &data_location, &self.sample_table()]);
        let media = mp4_box(b"mdia", &[&media_header, &handler, &information]);
        mp4_box(b"moov", &[&movie_header, &mp4_box(b"trak", &[&track_header, &media]), extension])
    }

    /// The `stbl` box. Each frame is a chunk of its own, since a fragment's header lies before it.
    fn sample_table(&self) -> Vec<u8> {
        let durations: Vec<u32> = self.durations().collect();
        let duration_runs = durations.chunk_by(u32::eq).map(|run| words(&[run.len() as u32, run[0]]));
        let one_frame_a_chunk = self.samples.first().map(|_| words(&[1, 1, 1]));
        let sizes: Vec<u32> = self.samples.iter().map(|sample| sample.bytes).collect();
        let key_numbers = (1u32..).zip(&self.samples).filter(|(_, sample)| sample.is_key);
        let mut tables = vec![table(b"stsd", [&self.sample_entry]), table(b"stts", duration_runs)];
        // With no frames the `stss` box is left out, since an empty one would say that there is no key frame.
        if !self.samples.is_empty() {
            tables.push(table(b"stss", key_numbers.map(|(number, _)| number.to_be_bytes())));
        }
        tables.push(table(b"stsc", one_frame_a_chunk));
        tables.push(mp4_box(b"stsz", &[&words(&[0, 0, sizes.len() as u32]), &words(&sizes)]));
        tables.push(table(b"co64", self.samples.iter().map(|sample| sample.offset.to_be_bytes())));
        mp4_box(b"stbl", &[&tables.concat()])
    }

    /// Each frame's duration in ticks. The last frame is as long as the one before it.
    fn durations(&self) -> impl Iterator<Item = u32> {
        let between = |pair: &[Sample]| u32::try_from(pair[1].ticks - pair[0].ticks).unwrap_or(u32::MAX);
        let all_but_last = self.samples.windows(2).map(between);
        let last = all_but_last.clone().next_back().unwrap_or(self.frame_ticks);
        all_but_last.chain([last]).take(self.samples.len())
    }
}

/// The `avc1` box, from the parameter sets in the first frame.
fn sample_entry(size_px: [u32; 2], access_unit: &[u8]) -> io::Result<Vec<u8>> {
    const DOTS_PER_INCH: u32 = 72 * ONE;
    /// BT.709's primaries and matrix, sRGB's transfer curve, and the limited range.
    const COLOURS: &[u8] = b"nclx\0\x01\0\x0d\0\x01\0";
    let find = |kind: u8| h264::nal_units(access_unit).find(|unit| h264::kind(unit) == kind);
    let sequence = find(h264::SEQUENCE_PARAMETERS).filter(|unit| unit.len() >= 4);
    let Some((sequence, picture)) = sequence.zip(find(h264::PICTURE_PARAMETERS)) else {
        return Err(io::Error::other("the encoder's first frame has no parameter sets"));
    };
    let data_reference = words(&[0, 1]);
    let [width, height] = size_px.map(|side| (side as u16).to_be_bytes());
    let resolution = words(&[DOTS_PER_INCH, DOTS_PER_INCH, 0]);
    // One frame to a sample, no name for the encoder, 24 bits a pixel, and no palette.
    let format = [&[0, 1][..], &[0; 32], &[0, 24, 0xff, 0xff]].concat();
    let decoder = decoder_configuration(sequence, picture);
    let colours = mp4_box(b"colr", &[COLOURS]);
    Ok(mp4_box(b"avc1", &[&data_reference, &[0; 16], &width, &height, &resolution, &format, &decoder, &colours]))
}

/// The `avcC` box, from one sequence parameter set and one picture parameter set.
fn decoder_configuration(sequence: &[u8], picture: &[u8]) -> Vec<u8> {
    const HIGH_PROFILE: u8 = 100;
    const LENGTHS_OF_FOUR_BYTES: u8 = 0xff;
    const ONE_SEQUENCE_SET: u8 = 0xe1;
    const EIGHT_BITS_420: &[u8] = &[0xfd, 0xf8, 0xf8, 0];
    let with_length = |unit: &[u8]| [&(unit.len() as u16).to_be_bytes()[..], unit].concat();
    let profile_and_level = &sequence[1..4];
    let header = [&[1], profile_and_level, &[LENGTHS_OF_FOUR_BYTES, ONE_SEQUENCE_SET]].concat();
    let sampling = if profile_and_level[0] >= HIGH_PROFILE { EIGHT_BITS_420 } else { &[] };
    mp4_box(b"avcC", &[&header, &with_length(sequence), &[1], &with_length(picture), sampling])
}

fn mp4_box(name: &[u8; 4], contents: &[&[u8]]) -> Vec<u8> {
    let length = 8 + contents.iter().map(|piece| piece.len() as u32).sum::<u32>();
    [&[&length.to_be_bytes()[..], name], contents].concat().concat()
}

/// Builds a box that holds a count of its entries and then the entries.
fn table(name: &[u8; 4], entries: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Vec<u8> {
    let mut count = 0;
    let mut bytes = Vec::new();
    for entry in entries {
        count += 1;
        bytes.extend_from_slice(entry.as_ref());
    }
    mp4_box(name, &[&words(&[0, count]), &bytes])
}

fn words(numbers: &[u32]) -> Vec<u8> {
    numbers.iter().flat_map(|number| number.to_be_bytes()).collect()
}
