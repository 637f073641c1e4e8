//! Parses the CIGI packets that call for responses: requests, and collision definitions.

use super::{Reader, geodetic};
use crate::geo::Look;
use crate::host::cigi::requests::collisions::{Segment, Solid, Volume};
use crate::host::cigi::requests::positions::{Axes, Object, PositionRequest};
use crate::host::cigi::wire::packet::{Packet, QueryKind, Request};
use crate::host::fields::{Fault, Parsed, bit};
use crate::scene::Placement;

impl Reader<'_> {
    pub(crate) fn height_request(self) -> Parsed<Request> {
        let flags = self.u8(4, 8)?;
        Ok(Request {
            id: self.u16(2, 4)?,
            period: self.u8(5, 9)?,
            extended: bit(flags, 1),
            least_alpha: 0,
            in_entity_axes: false,
            from: self.point(self.at(8, 16), bit(flags, 2).then_some(self.fields.u16(6)?))?,
            question: if bit(flags, 0) { QueryKind::HeightOf } else { QueryKind::HeightAbove },
        })
    }

    pub(crate) fn segment_request(self) -> Parsed<Request> {
        let flags = self.u8(4, 8)?;
        let source = self.fields.u16(6)?;
        let destination = if bit(flags, 4) { self.u16(62, 10)? } else { source };
        Ok(Request {
            id: self.u16(2, 4)?,
            period: self.u8(60, 12)?,
            least_alpha: self.u8(5, 9)?,
            in_entity_axes: bit(flags, 3),
            extended: bit(flags, 0),
            from: self.point(self.at(8, 16), bit(flags, 1).then_some(source))?,
            question: QueryKind::Segment { to: self.point(self.at(32, 40), bit(flags, 2).then_some(destination))? },
        })
    }

    pub(crate) fn vector_request(self) -> Parsed<Request> {
        let flags = self.u8(4, 8)?;
        let at = self.at(8, 16);
        let float = |index: usize| self.fields.f32(at + 4 * index);
        let direction = Look::new(float(0)?, float(1)?, 0.0);
        let range_m = [float(2)?, float(3)?];
        Ok(Request {
            id: self.u16(2, 4)?,
            period: self.u8(52, 10)?,
            least_alpha: self.u8(5, 9)?,
            in_entity_axes: bit(flags, 2),
            extended: bit(flags, 0),
            from: self.point(at + 16, bit(flags, 1).then_some(self.fields.u16(6)?))?,
            question: QueryKind::Vector { direction, range_m },
        })
    }

    pub(crate) fn collision_segment(self) -> Parsed<Packet> {
        let ends = [self.fields.three_f32(8)?.into(), self.fields.three_f32(20)?.into()];
        Ok(Packet::CollisionSegment(
            (self.u16(2, 6)?, self.fields.u8(4)?),
            bit(self.fields.u8(5)?, 0).then_some(Segment(ends)),
        ))
    }

    pub(crate) fn collision_volume(self) -> Parsed<Packet> {
        let flags = self.fields.u8(5)?;
        let [height, width, depth] = self.fields.three_f32(20)?.map(f64::abs);
        let [roll, pitch, yaw] = self.fields.three_f32(32)?;
        let volume = Volume {
            placement: Placement::offset(self.fields.three_f32(8)?.into(), Look::new(yaw, pitch, roll)),
            solid: if bit(flags, 1) {
                Solid::Cuboid([depth, width, height].map(|side| side / 2.0).into())
            } else {
                Solid::Sphere(height)
            },
        };
        Ok(Packet::CollisionVolume((self.u16(2, 6)?, self.fields.u8(4)?), bit(flags, 0).then_some(volume)))
    }

    pub(crate) fn position_request(self) -> Parsed<Packet> {
        let flags = self.fields.u8(5)?;
        let objects = [Object::Entity, Object::Part, Object::View, Object::ViewGroup, Object::Tracker];
        let object =
            *objects.get(usize::from(flags >> 1 & 7)).ok_or(Fault::Nonsense("there is no such class of object"))?;
        let axes = [Axes::Geodetic, Axes::Parent, Axes::Submodel].get(usize::from(flags >> 4 & 3)).copied();
        Ok(Packet::Position(PositionRequest {
            object,
            id: self.u16(2, 6)?,
            part: if object == Object::Part { self.fields.u8(4)? } else { 0 },
            axes: axes.ok_or(Fault::Nonsense("there is no such coordinate system"))?,
            is_continuous: bit(flags, 0),
        }))
    }

    pub(crate) fn conditions_request(self) -> Parsed<Packet> {
        Ok(Packet::Conditions {
            kinds: self.u8(2, 4)?,
            id: self.u8(3, 5)?,
            place: geodetic(self.fields.three_f64(8)?)?,
        })
    }
}
