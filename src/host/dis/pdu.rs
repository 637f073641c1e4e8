//! Reads a DIS datagram (IEEE 1278.1, versions 6 and 7), without allocating.

use glam::DVec3;

use crate::host::fields::{Fault, Fields, Parsed, bit};
use crate::scene::{DeadReckoningAxes, DegreeOfFreedom, Force, Motion, Name, Placement, euler_rotation};

pub(super) const HOUR_S: f64 = 3600.0;
const HEADER_BYTES: usize = 12;
const RECORD_BYTES: usize = 16;

/// A DIS entity id: the site, application and entity numbers.
pub(super) type Id = [u16; 3];

#[derive(Clone, Copy, Debug)]
pub(super) struct Pdu<'a> {
    pub version: u8,
    pub exercise: u8,
    /// The timestamp, in seconds past the hour on the sender's clock. `None` if the sender left it zero.
    pub stamp_s: Option<f64>,
    pub body: Body<'a>,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Body<'a> {
    State(State<'a>),
    Fire {
        location: DVec3,
    },
    Detonation(Detonation),
    Remove(Id),
    Resume(Id),
    Stop {
        whom: Id,
        falls_silent: bool,
    },
    /// A PDU of a type that is not supported, with the type's number.
    Other(u8),
}

/// The contents of an Entity State PDU or an Entity State Update PDU.
#[derive(Clone, Copy, Debug)]
pub(super) struct State<'a> {
    pub id: Id,
    pub report: EntityKinematics,
    /// The fields that only an Entity State has. `None` for an Entity State Update.
    pub description: Option<Description>,
    records: &'a [[u8; RECORD_BYTES]],
}

/// The fields that Entity State and Entity State Update PDUs have in common.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct EntityKinematics {
    pub placement: Placement,
    pub velocity: DVec3,
    pub appearance: u32,
}

/// The fields that an Entity State PDU has but an Entity State Update lacks.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Description {
    pub kind: [u16; 7],
    pub force: Force,
    pub name: Name,
    pub algorithm: u8,
    pub acceleration: DVec3,
    pub spin: DVec3,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Detonation {
    /// The munition entity that the detonation consumes. `None` for a version 7 explosion, whose entity remains.
    pub munition: Option<Id>,
    pub location: DVec3,
    pub result: u8,
    /// The TNT equivalent, which only a version 7 explosion gives.
    pub charge_kg: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Articulation {
    pub part: u32,
    pub freedom: DegreeOfFreedom,
    pub is_rate: bool,
    pub value: f32,
}

impl EntityKinematics {
    pub fn is_destroyed(&self) -> bool {
        self.appearance >> 3 & 3 == 3
    }

    pub fn is_frozen(&self) -> bool {
        bit(self.appearance, 21)
    }

    pub fn is_deactivated(&self) -> bool {
        bit(self.appearance, 23)
    }

    /// The entity's geocentric motion under the sender's dead reckoning algorithm. An unknown algorithm is static.
    pub fn motion(&self, description: &Description, epoch_s: f64) -> Motion {
        let Description { algorithm, acceleration, spin, .. } = *description;
        let still = Motion::still(self.placement, epoch_s);
        let (path, acceleration) = match algorithm {
            2 | 3 => (DeadReckoningAxes::World, DVec3::ZERO),
            4 | 5 => (DeadReckoningAxes::World, acceleration),
            6 | 7 => (DeadReckoningAxes::Body, DVec3::ZERO),
            // The PDU's acceleration includes the centripetal term, which the rotating body axes already supply.
            8 | 9 => (DeadReckoningAxes::Body, acceleration - spin.cross(self.velocity)),
            _ => return still,
        };
        let turns = matches!(algorithm, 3 | 4 | 7 | 8) && spin != DVec3::ZERO;
        let until_s = if self.is_frozen() { epoch_s } else { still.until_s };
        Motion { until_s, path, velocity: self.velocity, acceleration, spin, turns, ..still }
    }
}

impl State<'_> {
    /// The articulated-part records that move a part along or about an axis, or through its animation.
    pub fn articulations(&self) -> impl Iterator<Item = Articulation> {
        self.records.iter().filter(|record| record[0] == 0).filter_map(|record| {
            let fields = Fields { bytes: record, big_endian: true };
            let parameter = fields.u32(4).ok()?;
            let value = fields.f32(8).ok()? as f32;
            let metric = (parameter % 32).checked_sub(1)? as usize;
            let part = parameter - parameter % 32;
            // Metrics come in pairs of a value and its rate. The second pair is the extension, which is not supported.
            let freedom = match metric / 2 {
                0 => DegreeOfFreedom::Position,
                pair => *[
                    DegreeOfFreedom::X,
                    DegreeOfFreedom::Y,
                    DegreeOfFreedom::Z,
                    DegreeOfFreedom::Yaw,
                    DegreeOfFreedom::Pitch,
                    DegreeOfFreedom::Roll,
                ]
                .get(pair.checked_sub(2)?)?,
            };
            Some(Articulation { part, freedom, is_rate: metric % 2 == 1, value })
        })
    }
}

/// Parses the PDUs bundled in a datagram. A malformed PDU yields an error and parsing goes on, but an error in a
/// header's version or length ends it.
pub(super) fn read(datagram: &[u8]) -> impl Iterator<Item = Parsed<Pdu<'_>>> {
    let mut next = Some(0);
    std::iter::from_fn(move || {
        let start = next.take()?;
        Some(first_pdu(&datagram[start..]).and_then(|bytes| {
            let end = start + bytes.len();
            // No PDU begins with a zero, so zeros can only be padding.
            next = datagram[end..].iter().position(|&byte| byte != 0).map(|padding| end + padding);
            read_pdu(Fields { bytes, big_endian: true })
        }))
    })
}

fn first_pdu(bytes: &[u8]) -> Parsed<&[u8]> {
    let header = Fields { bytes, big_endian: true };
    // Versions 4 and 5 are accepted too, since they have the same layouts for every field that is read here.
    if !(4..=7).contains(&header.u8(0)?) {
        return Err(Fault::Nonsense("it is not DIS version 6 or 7"));
    }
    let length = match usize::from(header.u16(8)?) {
        0 => bytes.len(),
        length => length,
    };
    bytes.get(..length).filter(|_| length >= HEADER_BYTES).ok_or(Fault::Truncated)
}

fn read_pdu(pdu: Fields<'_>) -> Parsed<Pdu<'_>> {
    let version = pdu.u8(0)?;
    let stamp = pdu.u32(4)? >> 1;
    let body = match pdu.u8(2)? {
        1 => Body::State(State {
            id: id(pdu, 12)?,
            report: report(pdu, 36)?,
            description: Some(description(pdu)?),
            records: records(pdu, 144)?,
        }),
        67 => Body::State(State {
            id: id(pdu, 12)?,
            report: report(pdu, 20)?,
            description: None,
            records: records(pdu, 72)?,
        }),
        2 => Body::Fire { location: pdu.three_f64(40)?.into() },
        3 => {
            let is_explosion = version == 7 && pdu.u8(10)? >> 4 & 3 == 2;
            Body::Detonation(Detonation {
                munition: if is_explosion { None } else { Some(id(pdu, 24)?) },
                location: pdu.three_f64(48)?.into(),
                result: pdu.u8(100)?,
                charge_kg: is_explosion.then(|| pdu.f32(84)).transpose()?.filter(|&kg| kg > 0.0),
            })
        }
        12 => Body::Remove(id(pdu, 18)?),
        13 => Body::Resume(id(pdu, 18)?),
        14 => {
            let terminated = pdu.u8(32)? == 2;
            let keeps_sending = bit(pdu.u8(33)?, 1);
            Body::Stop { whom: id(pdu, 18)?, falls_silent: !terminated && !keeps_sending }
        }
        other => Body::Other(other),
    };
    let stamp_s = (stamp != 0).then(|| f64::from(stamp) * HOUR_S / f64::from(1u32 << 31));
    Ok(Pdu { version, exercise: pdu.u8(1)?, stamp_s, body })
}

fn id(pdu: Fields<'_>, at: usize) -> Parsed<Id> {
    Ok([pdu.u16(at)?, pdu.u16(at + 2)?, pdu.u16(at + 4)?])
}

fn report(pdu: Fields<'_>, at: usize) -> Parsed<EntityKinematics> {
    let position = pdu.three_f64(at + 12)?.into();
    let attitude = euler_rotation(pdu.three_f32(at + 36)?);
    let velocity = pdu.three_f32(at)?.into();
    let appearance = pdu.u32(at + 48)?;
    Ok(EntityKinematics { placement: Placement { position, attitude }, velocity, appearance })
}

fn description(pdu: Fields<'_>) -> Parsed<Description> {
    let force = match pdu.u8(18)? {
        0 => Force::Other,
        // Force ids cycle through friendly, opposing and neutral: the second friendly force is 4, and so on.
        number => [Force::Neutral, Force::Friendly, Force::Opposing][usize::from(number % 3)],
    };
    Ok(Description {
        kind: pdu.entity_type(20)?,
        force,
        name: Name::new(pdu.bytes.get(129..140).ok_or(Fault::Truncated)?),
        algorithm: pdu.u8(88)?,
        acceleration: pdu.three_f32(104)?.into(),
        spin: pdu.three_f32(116)?.into(),
    })
}

fn records(pdu: Fields<'_>, at: usize) -> Parsed<&[[u8; RECORD_BYTES]]> {
    let end = at + RECORD_BYTES * usize::from(pdu.u8(19)?);
    Ok(pdu.bytes.get(at..end).ok_or(Fault::Truncated)?.as_chunks().0)
}
