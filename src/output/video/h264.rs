//! The little of H.264's byte stream that a container needs: its NAL units, and MISB ST 0604's time stamp.

pub(super) const SEQUENCE_PARAMETERS: u8 = 7;
pub(super) const PICTURE_PARAMETERS: u8 = 8;
const IDR_SLICE: u8 = 5;
const DELIMITER: u8 = 9;

const START_CODE: [u8; 4] = [0, 0, 0, 1];
/// An access unit delimiter that allows any kind of slice.
const ANY_PICTURE: [u8; 2] = [DELIMITER, 0xf0];

/// A frame's time, as MISB ST 0603 defines it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct TimeStamp {
    pub unix_us: u64,
    pub step: ClockStep,
}

/// What the clock has done since the last frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ClockStep {
    Ran,
    SetForward,
    SetBack,
}

/// The NAL units of an access unit, without their start codes. No unit is empty.
pub(super) fn nal_units(access_unit: &[u8]) -> impl Iterator<Item = &[u8]> {
    let find_start = |bytes: &[u8]| bytes.windows(3).position(|three| three == &START_CODE[1..]);
    let mut rest = find_start(access_unit).map(|start| &access_unit[start + 3..]);
    let padded_units = std::iter::from_fn(move || {
        let bytes = rest?;
        let end = find_start(bytes);
        rest = end.map(|end| &bytes[end + 3..]);
        Some(&bytes[..end.unwrap_or(bytes.len())])
    });
    // Zeros at a unit's end belong to the next start code.
    padded_units.filter_map(|unit| Some(&unit[..=unit.iter().rposition(|&byte| byte != 0)?]))
}

pub(super) fn kind(nal_unit: &[u8]) -> u8 {
    nal_unit[0] & 31
}

fn is_slice(nal_unit: &[u8]) -> bool {
    (1..=IDR_SLICE).contains(&kind(nal_unit))
}

/// Whether an access unit's first slice is of an IDR picture.
pub(super) fn is_key_frame(access_unit: &[u8]) -> bool {
    nal_units(access_unit).find(|unit| is_slice(unit)).map(kind) == Some(IDR_SLICE)
}

/// Returns an access unit as a transport stream needs it: a delimiter comes first, and an SEI message with the time
/// stamp comes before the first slice.
pub(super) fn stamped(access_unit: &[u8], time: TimeStamp) -> Vec<u8> {
    let message = time.sei_message();
    let mut units: Vec<&[u8]> = nal_units(access_unit).collect();
    let first_slice = units.iter().position(|unit| is_slice(unit)).unwrap_or(units.len());
    units.insert(first_slice, &message);
    if kind(units[0]) != DELIMITER {
        units.insert(0, &ANY_PICTURE);
    }
    let pieces: Vec<&[u8]> = units.into_iter().flat_map(|unit| [&START_CODE[..], unit]).collect();
    pieces.concat()
}

impl TimeStamp {
    /// The time stamp as an SEI NAL unit, with one message of unregistered user data.
    fn sei_message(self) -> Vec<u8> {
        const HEADER: [u8; 3] = [6, 5, 28];
        const STOP_BIT: u8 = 0x80;
        // Each status also says that the clock is not known to be locked to a reference, such as GPS.
        let status = match self.step {
            ClockStep::Ran => 0x9f,
            ClockStep::SetForward => 0xdf,
            ClockStep::SetBack => 0xff,
        };
        // A 0xff byte after every two bytes keeps the time from looking like a start code.
        let time = self.unix_us.to_be_bytes().chunks(2).collect::<Vec<_>>().join(&0xff);
        [&HEADER[..], b"MISPmicrosectime", &[status], &time, &[STOP_BIT]].concat()
    }
}
