//! Reads numbers at known offsets in a packet. Every read is bounds-checked, and floats that are not finite or are
//! large enough to cause overflow are rejected.

/// The largest magnitude accepted for a float. It exceeds any distance, speed or angle that a host can mean.
const LARGEST: f64 = 1e9;

/// The reason why a datagram or a packet was rejected.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Fault {
    #[error("it is cut short")]
    Truncated,
    #[error("it holds a number that is not finite, or is far too large")]
    Number,
    #[error("{0}")]
    Nonsense(&'static str),
}

pub(super) type Parsed<T> = Result<T, Fault>;

#[derive(Clone, Copy, Debug)]
pub(super) struct Fields<'a> {
    pub bytes: &'a [u8],
    pub big_endian: bool,
}

impl Fields<'_> {
    pub fn u8(self, at: usize) -> Parsed<u8> {
        self.ordered(at).map(u8::from_be_bytes)
    }

    pub fn u16(self, at: usize) -> Parsed<u16> {
        self.ordered(at).map(u16::from_be_bytes)
    }

    pub fn u32(self, at: usize) -> Parsed<u32> {
        self.ordered(at).map(u32::from_be_bytes)
    }

    pub fn f32(self, at: usize) -> Parsed<f64> {
        sane(f32::from_be_bytes(self.ordered(at)?).into())
    }

    pub fn f64(self, at: usize) -> Parsed<f64> {
        sane(f64::from_be_bytes(self.ordered(at)?))
    }

    pub fn three_f32(self, at: usize) -> Parsed<[f64; 3]> {
        Ok([self.f32(at)?, self.f32(at + 4)?, self.f32(at + 8)?])
    }

    pub fn three_f64(self, at: usize) -> Parsed<[f64; 3]> {
        Ok([self.f64(at)?, self.f64(at + 8)?, self.f64(at + 16)?])
    }

    /// Reads the seven fields of a DIS entity type, which CIGI 4.0 uses too.
    pub fn entity_type(self, at: usize) -> Parsed<[u16; 7]> {
        let byte = |offset| self.u8(at + offset).map(u16::from);
        Ok([byte(0)?, byte(1)?, self.u16(at + 2)?, byte(4)?, byte(5)?, byte(6)?, byte(7)?])
    }

    /// Reads `N` bytes at an offset, and returns them in big-endian order.
    fn ordered<const N: usize>(self, at: usize) -> Parsed<[u8; N]> {
        let mut bytes = *self.bytes.get(at..).and_then(<[u8]>::first_chunk).ok_or(Fault::Truncated)?;
        if !self.big_endian {
            bytes.reverse();
        }
        Ok(bytes)
    }
}

fn sane(number: f64) -> Parsed<f64> {
    if number.abs() <= LARGEST { Ok(number) } else { Err(Fault::Number) }
}

pub(super) fn bit(flags: impl Into<u32>, index: usize) -> bool {
    flags.into() >> index & 1 == 1
}
