//! An MPEG-2 transport stream of H.264 with synchronous KLV, as MISB ST 1402 lays it out.

use std::time::Duration;

use super::h264;

pub(super) const PACKET_BYTES: usize = 188;
/// The interval between program clock references (PCRs) when frames are far apart. MPEG-2 allows 100 ms.
pub(super) const CLOCK_STEP: Duration = Duration::from_millis(80);

const PMT_PID: u16 = 0x1000;
const VIDEO_PID: u16 = 0x100;
const KLV_PID: u16 = 0x101;
const TICKS_PER_MS: u64 = 90;
const TICKS_PER_S: u64 = 1000 * TICKS_PER_MS;
/// How far a frame's presentation time is ahead of the clock at which it is sent.
const DELAY_TICKS: u64 = 100 * TICKS_PER_MS;
const TABLE_PERIOD_TICKS: u64 = 100 * TICKS_PER_MS;
const CLOCK_STEP_TICKS: u64 = CLOCK_STEP.as_millis() as u64 * TICKS_PER_MS;
/// The longest pause between frames that is filled with clock references. A longer one is marked as a discontinuity.
const LONGEST_PAUSE_TICKS: u64 = 60 * TICKS_PER_S;

/// The flags of an adaptation field.
const DISCONTINUITY: u8 = 0x80;
const RANDOM_ACCESS: u8 = 0x40;
const HAS_CLOCK: u8 = 0x10;

#[derive(Default)]
pub(super) struct Multiplexer {
    /// The least time from one frame to the next, in 90 kHz ticks.
    frame_ticks: u64,
    /// The continuity counters of the PAT, the PMT, the video and the KLV, in that order.
    continuity: [u8; 4],
    cells_sent: u8,
    /// The value of the last program clock reference, in 90 kHz ticks.
    clock_ticks: u64,
    frame_due_ticks: u64,
    tables_due_ticks: u64,
}

impl Multiplexer {
    pub fn new(frame_rate: u32) -> Self {
        Self { frame_ticks: TICKS_PER_S / u64::from(frame_rate), ..Self::default() }
    }

    /// One frame's packets, after any clock references that are owed. The access unit must begin with a delimiter.
    pub fn frame(&mut self, time_s: f64, access_unit: &[u8], klv: &[u8]) -> Vec<u8> {
        let mut out = Vec::new();
        let ticks = (time_s * TICKS_PER_S as f64).round() as u64;
        let is_break = ticks > self.clock_ticks + LONGEST_PAUSE_TICKS;
        while !is_break && ticks > self.clock_ticks + CLOCK_STEP_TICKS {
            self.step_clock(&mut out);
        }
        // A frame that comes early may find that `idle` has taken the clock past it.
        self.clock_ticks = ticks.max(self.clock_ticks);
        self.frame_due_ticks = ticks + self.frame_ticks;

        let is_key = h264::is_key_frame(access_unit);
        if is_key || self.clock_ticks >= self.tables_due_ticks {
            self.add_tables(&mut out);
        }
        let flags = if is_key { RANDOM_ACCESS } else { 0 } | if is_break { DISCONTINUITY } else { 0 };
        let video = elementary(0xe0, ticks + DELAY_TICKS, &[access_unit]);
        self.add_payload(&mut out, VIDEO_PID, &self.clock_reference(flags), &video);

        let [high, low] = (klv.len() as u16).to_be_bytes();
        // The header of a metadata access unit cell: service 0, unfragmented, and decodable by itself.
        let cell = [0, self.cells_sent, 0xdf, high, low];
        self.cells_sent = self.cells_sent.wrapping_add(1);
        self.add_payload(&mut out, KLV_PID, &[], &elementary(0xfc, ticks + DELAY_TICKS, &[&cell, klv]));
        out
    }

    /// The packets for a [`CLOCK_STEP`] with no frame. The clock stops short of the next frame's time, since the
    /// frames' own time may run slower than the wall's.
    pub fn idle(&mut self) -> Vec<u8> {
        let mut out = Vec::new();
        if self.clock_ticks + CLOCK_STEP_TICKS < self.frame_due_ticks {
            self.step_clock(&mut out);
        }
        out
    }

    /// Adds a packet that has only a clock reference.
    fn step_clock(&mut self, out: &mut Vec<u8>) {
        self.clock_ticks += CLOCK_STEP_TICKS;
        if self.clock_ticks >= self.tables_due_ticks {
            self.add_tables(out);
        }
        // A packet with no payload repeats the continuity count of the packet before it.
        let count = (*self.continuity_of(VIDEO_PID) + 15) % 16;
        let [high, low] = VIDEO_PID.to_be_bytes();
        let end = out.len() + PACKET_BYTES;
        out.extend([0x47, high, low, 0x20 | count, PACKET_BYTES as u8 - 5]);
        out.extend(self.clock_reference(0));
        out.resize(end, 0xff);
    }

    /// The contents of an adaptation field: its flags, and the program clock reference.
    fn clock_reference(&self, flags: u8) -> Vec<u8> {
        let clock = (self.clock_ticks << 15 | 0x7e00).to_be_bytes();
        [&[HAS_CLOCK | flags], &clock[2..]].concat()
    }

    fn add_tables(&mut self, out: &mut Vec<u8>) {
        const METADATA: &[u8] = b"\x26\x09\x01\x00\xffKLVA\x00\x0f";
        /// A decoder's buffer for the metadata fills at up to 10 Mbit/s, holds 32 KiB, and is emptied frame by frame.
        const BUFFERING: &[u8] = b"\x27\x09\xc0\x61\xa8\xc0\x00\x20\xc0\x00\x00";
        self.tables_due_ticks = self.clock_ticks + TABLE_PERIOD_TICKS;
        let [pmt, video, klv] = [PMT_PID, VIDEO_PID, KLV_PID].map(|pid| (0xe000 | pid).to_be_bytes());
        self.add_payload(out, 0, &[], &section(0, &[&[0, 1], &pmt[..]].concat()));
        let clock_and_video = [&video[..], &[0xf0, 0], &[0x1b], &video, &[0xf0, 0]].concat();
        let descriptors = [METADATA, BUFFERING].concat();
        let metadata = [&[0x15], &klv[..], &[0xf0, descriptors.len() as u8], &descriptors].concat();
        self.add_payload(out, PMT_PID, &[], &section(2, &[clock_and_video, metadata].concat()));
    }

    /// The continuity counter for the next packet with this PID.
    fn continuity_of(&mut self, pid: u16) -> &mut u8 {
        let place = [0, PMT_PID, VIDEO_PID].iter().position(|&known| known == pid).unwrap_or(3);
        &mut self.continuity[place]
    }

    /// Splits a payload into transport packets, and appends them to `out`. `adaptation` is the contents of the first
    /// packet's adaptation field, or is empty.
    fn add_payload(&mut self, out: &mut Vec<u8>, pid: u16, mut adaptation: &[u8], mut payload: &[u8]) {
        let count = self.continuity_of(pid);
        let mut starts = true;
        while !payload.is_empty() {
            let room = PACKET_BYTES - 4 - if adaptation.is_empty() { 0 } else { 1 + adaptation.len() };
            let (piece, rest) = payload.split_at(room.min(payload.len()));
            let spare = PACKET_BYTES - 4 - piece.len();
            out.push(0x47);
            out.extend((u16::from(starts) << 14 | pid).to_be_bytes());
            out.push(if spare > 0 { 0x30 } else { 0x10 } | *count);
            // Any room that the payload leaves in the packet is filled by stuffing the adaptation field.
            let flags = if adaptation.is_empty() { &[0] } else { adaptation };
            let length = spare.saturating_sub(1) as u8;
            out.extend([length].iter().chain(flags).chain(std::iter::repeat(&0xff)).take(spare));
            out.extend(piece);
            *count = (*count + 1) % 16;
            (payload, adaptation, starts) = (rest, &[], false);
        }
    }
}

/// Builds a PES packet of `pieces`, with `ticks` as its presentation time stamp.
fn elementary(stream: u8, ticks: u64, pieces: &[&[u8]]) -> Vec<u8> {
    let length = 8 + pieces.iter().map(|piece| piece.len()).sum::<usize>();
    // A length that overflows 16 bits is written as zero, which for video means unbounded.
    let [high, low] = u16::try_from(length).unwrap_or(0).to_be_bytes();
    let [middle, bottom] = [ticks >> 15, ticks].map(|bits| ((bits as u16) << 1 | 1).to_be_bytes());
    let top = 0x21 | (ticks >> 29) as u8 & 0x0e;
    let header = [0, 0, 1, stream, high, low, 0x84, 0x80, 5, top, middle[0], middle[1], bottom[0], bottom[1]];
    [&[&header[..]], pieces].concat().concat()
}

/// Builds a PSI section, the PAT or the PMT, for program 1. It is padded to fill one packet's payload.
fn section(table: u8, body: &[u8]) -> Vec<u8> {
    let mut bytes = [&[0, table, 0xb0, body.len() as u8 + 9, 0, 1, 0xc1, 0, 0], body].concat();
    // MPEG-2's CRC is the usual CRC-32 with its bits in reverse order, and with no final inversion.
    let mirrored = Vec::from_iter(bytes[1..].iter().map(|byte| byte.reverse_bits()));
    bytes.extend((!crc32fast::hash(&mirrored)).reverse_bits().to_be_bytes());
    bytes.resize(PACKET_BYTES - 4, 0xff);
    bytes
}
