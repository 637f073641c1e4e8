//! FlightGear's native FDM packet, version 24.

use glam::DVec3;

use crate::geo::{FOOT_M, Look, Position};
use crate::host::fields::{Fault, Fields};

const VERSION: u32 = 24;
const BYTES: usize = 408;

#[derive(Clone, Copy, Debug)]
pub(super) struct FdmPacket {
    /// The aircraft's geodetic position, with its height above sea level.
    pub place: Position,
    pub look: Look,
    /// The velocity north, east and down, in metres a second. Some senders leave it zero.
    pub velocity: DVec3,
    /// The landing gear's position, from 0 for up to 1 for down. `None` if the aircraft has no wheels.
    pub gear: Option<f32>,
    pub flaps: f32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(super) enum FdmError {
    #[error("it is version {0} of FlightGear's native FDM, and only version {VERSION} is read")]
    Version(u32),
    #[error("it is little-endian, and FlightGear's native FDM is big-endian")]
    ByteOrder,
    #[error("it is not FlightGear's native FDM, which is {BYTES} bytes that begin with the version, {VERSION}")]
    Junk,
    #[error(transparent)]
    Fault(#[from] Fault),
}

pub(super) fn read(datagram: &[u8]) -> Result<FdmPacket, FdmError> {
    let fields = Fields { bytes: datagram, big_endian: true };
    match fields.u32(0) {
        Ok(VERSION) if datagram.len() == BYTES => {}
        Ok(version) if version.swap_bytes() == VERSION => return Err(FdmError::ByteOrder),
        Ok(version @ 1..100) if version != VERSION => return Err(FdmError::Version(version)),
        _ => return Err(FdmError::Junk),
    }
    let [longitude, latitude, height_m] = fields.three_f64(8)?;
    let place = Position::geodetic(latitude.to_degrees(), longitude.to_degrees(), height_m);
    if place.north.abs() > 90.0 || place.east.abs() > 360.0 {
        return Err(Fault::Nonsense("its place is not on the earth; latitude and longitude are in radians").into());
    }
    let [roll, pitch, heading] = fields.three_f32(36)?.map(f64::to_degrees);
    // The velocity, gear and flaps are not essential, so a bad number there reads as zero and the packet is kept.
    let share = |at: usize| fields.f32(at).unwrap_or_default().abs().min(1.0) as f32;
    Ok(FdmPacket {
        place,
        look: Look::new(heading, pitch, roll),
        velocity: DVec3::from(fields.three_f32(76).unwrap_or_default()) * FOOT_M,
        gear: (fields.u32(304)? > 0).then(|| share(320)),
        flaps: share(376),
    })
}
