//! Parses the CIGI packets that define and control symbols.

use glam::{DVec2, Vec2};

use super::Reader;
use crate::host::cigi::state::symbols::{
    Attribute, Circle, Figure, Primitive, Stroke, Surface, SymbolFlags, SymbolPacket,
};
use crate::host::fields::{Fault, Parsed, bit};

/// The most characters in a text symbol. Any more are dropped. Version 3's packets hold far fewer.
const MAX_CHARACTERS: usize = 1024;
const MAX_ELEMENTS: usize = 1024;

impl Reader<'_> {
    fn single(self, at: usize) -> Parsed<f32> {
        Ok(self.fields.f32(at)? as f32)
    }

    fn pair(self, at: usize) -> Parsed<Vec2> {
        Ok(DVec2::new(self.fields.f32(at)?, self.fields.f32(at + 4)?).as_vec2())
    }

    pub(crate) fn symbol_surface(self) -> Parsed<SymbolPacket> {
        let id = self.u16(2, 4)?;
        let flags = self.u8(4, 8)?;
        if bit(flags, 0) {
            return Ok(SymbolPacket::Surface(id, None));
        } else if !bit(flags, 1) {
            return Ok(SymbolPacket::Unsupported("a symbol surface on an entity; only those on views are drawn"));
        }
        let [across, down, u, v] = [0, 8, 32, 40].map(|offset| self.pair(self.at(8, 12) + offset));
        let [[left, right], [top, bottom], [min_u, max_u], [min_v, max_v]] = [across?, down?, u?, v?].map(Vec2::into);
        let corners = [Vec2::new(left, bottom), Vec2::new(right, top)];
        let uv = [Vec2::new(min_u, min_v), Vec2::new(max_u, max_v)];
        Ok(SymbolPacket::Surface(id, Some(Surface { view: self.fields.u16(6)?, corners, uv })))
    }

    pub(crate) fn symbol_text(self) -> Parsed<SymbolPacket> {
        let flags = self.fields.u8(4)?;
        let height = self.single(8)?;
        let bytes = self.fields.bytes[12..].split(|&byte| byte == 0).next().unwrap_or_default();
        let whole = String::from_utf8_lossy(bytes);
        let mut letters =
            Vec::from_iter(whole.chars().filter(|&letter| letter == '\n' || !letter.is_control()).take(MAX_CHARACTERS));
        // Bits 4 and 5 give the text's orientation: left to right, top to bottom, right to left, or bottom to top. So
        // bit 5 means reversed, and bit 4 means vertical.
        if bit(flags, 5) {
            letters.reverse();
        }
        if bit(flags, 4) {
            letters = letters.into_iter().flat_map(|letter| ['\n', letter]).skip(1).collect();
        }
        let alignment = (flags & 15).min(8);
        let anchor = Vec2::new((alignment % 3).into(), (alignment / 3).into()) / 2.0;
        let is_proportional = (1..=8).contains(&self.fields.u8(5)?);
        let figure = Figure::Text { text: letters.into_iter().collect(), height, anchor, is_proportional };
        Ok(SymbolPacket::Define(self.u16(2, 6)?, figure.into()))
    }

    fn stroke(self) -> Parsed<Stroke> {
        let [width, pattern_length] = self.pair(self.at(8, 12))?.into();
        Ok(Stroke { width, pattern: self.fields.u16(6)?, pattern_length })
    }

    /// Reads the records of `size` bytes that fill the rest of the packet, up to `MAX_ELEMENTS` of them.
    fn elements<T>(self, size: usize, read: impl Fn(usize) -> Parsed<T>) -> Parsed<Vec<T>> {
        let start = self.at(16, 24);
        let count = self.fields.bytes.len().saturating_sub(start) / size;
        (0..count.min(MAX_ELEMENTS)).map(|number| read(start + number * size)).collect()
    }

    pub(crate) fn symbol_circles(self) -> Parsed<SymbolPacket> {
        let circle = |at: usize| {
            let [radius, inner_radius] = self.pair(at + 8)?.into();
            Ok(Circle { centre: self.pair(at)?, radius, inner_radius, angles_deg: self.pair(at + 16)?.into() })
        };
        let figure = Figure::Circles {
            circles: self.elements(24, circle)?,
            is_filled: bit(self.u8(4, 8)?, 0),
            stroke: self.stroke()?,
        };
        Ok(SymbolPacket::Define(self.u16(2, 4)?, figure.into()))
    }

    pub(crate) fn symbol_vertices(self) -> Parsed<SymbolPacket> {
        use Primitive::*;
        let primitives = [Points, Lines, LineStrip, LineLoop, Triangles, TriangleStrip, TriangleFan];
        let primitive =
            *primitives.get(usize::from(self.u8(4, 8)? & 15)).ok_or(Fault::Nonsense("there is no such primitive"))?;
        let figure =
            Figure::Vertices { points: self.elements(8, |at| self.pair(at))?, primitive, stroke: self.stroke()? };
        Ok(SymbolPacket::Define(self.u16(2, 4)?, figure.into()))
    }

    pub(crate) fn symbol_clone(self) -> Parsed<SymbolPacket> {
        if bit(self.u8(4, 8)?, 0) {
            return Ok(SymbolPacket::Unsupported("a clone of a symbol template; there are none"));
        }
        Ok(SymbolPacket::Clone { id: self.u16(2, 4)?, source: self.fields.u16(6)? })
    }

    pub(crate) fn symbol_control(self) -> Parsed<SymbolPacket> {
        let float = |index: usize| self.single(self.at(12, 16) + 4 * index);
        let colour = |part: usize| self.u8(28 + part, 32 + part);
        self.controlled(vec![
            Attribute::Parent(self.fields.u16(6)?),
            Attribute::Surface(self.u16(8, 12)?),
            Attribute::Layer(self.u8(10, 9)?),
            Attribute::FlashPercent(self.u8(11, 10)?),
            Attribute::FlashPeriod(float(0)?),
            Attribute::Position(0, float(1)?),
            Attribute::Position(1, float(2)?),
            Attribute::Rotation(float(3)?),
            Attribute::Colour([colour(0)?, colour(1)?, colour(2)?, colour(3)?]),
            Attribute::Scale(0, float(5)?),
            Attribute::Scale(1, float(6)?),
        ])
    }

    pub(crate) fn short_symbol_control(self) -> Parsed<SymbolPacket> {
        let attribute = |half: usize| {
            let at = self.at(8, 12) + 4 * half;
            let word = self.fields.u32(at)?;
            Ok(Some(match self.fields.u8(6 + half)? {
                0 => return Ok(None),
                1 => Attribute::Surface(word as u16),
                2 => Attribute::Parent(word as u16),
                3 => Attribute::Layer(word as u8),
                4 => Attribute::FlashPercent(word as u8),
                5 => Attribute::FlashPeriod(self.single(at)?),
                select @ (6 | 7) => Attribute::Position(usize::from(select - 6), self.single(at)?),
                8 => Attribute::Rotation(self.single(at)?),
                9 => Attribute::Colour(word.to_be_bytes()),
                select @ (10 | 11) => Attribute::Scale(usize::from(select - 10), self.single(at)?),
                _ => return Err(Fault::Nonsense("a symbol has no such attribute")),
            }))
        };
        self.controlled([attribute(0)?, attribute(1)?].into_iter().flatten().collect())
    }

    fn controlled(self, attributes: Vec<Attribute>) -> Parsed<SymbolPacket> {
        let id = self.u16(2, 4)?;
        let flags = self.u8(4, 8)?;
        let [is_visible, is_destroyed, is_attached, restarts_flash, inherits_colour] =
            [0, 1, 2, 3, 4].map(|index| bit(flags, index));
        let switches = SymbolFlags { is_visible, is_attached, restarts_flash, inherits_colour };
        Ok(if is_destroyed { SymbolPacket::Destroy(id) } else { SymbolPacket::Control { id, switches, attributes } })
    }
}
