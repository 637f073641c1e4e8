//! An OpenFlight file's palettes, of colours, materials, textures and vertices.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use glam::{DVec3, Vec2, Vec3, Vec4};

use super::records::opcode::*;
use super::records::{Node, Record};
use crate::scene::model::ReadResult;

/// A vertex, in its file's axes and units.
#[derive(Clone, Copy, Default)]
pub(super) struct Vertex {
    pub position: DVec3,
    pub normal: Vec3,
    pub uv: Vec2,
    pub colour: Option<Vec3>,
}

/// The palettes that a file may take from the one that refers to it.
#[derive(Clone, Default)]
pub(super) struct Palettes {
    colours: Vec<Vec3>,
    /// Each material's diffuse colour and its alpha, by its index.
    pub materials: HashMap<u16, Vec4>,
    /// Each texture's name, by its index, with the file that names it.
    pub textures: HashMap<u16, (String, Option<PathBuf>)>,
}

impl Palettes {
    /// Reads the palettes that follow the header of the file at `path`.
    pub fn read(header: &Node<'_>, path: Option<&Path>) -> Self {
        const FIRST_COLOUR: usize = 132;
        let colours = header.ancillary(COLOUR_PALETTE).take(1).flat_map(|record| {
            (FIRST_COLOUR..record.bytes.len()).step_by(4).take(1024).map(|offset| packed_colour(record, offset))
        });
        let material = |record: &Record<'_>| (record.word(4) as u16, record.vector(36).extend(record.float(76)));
        let texture = |record: &Record<'_>| (record.word(204) as u16, (record.text(4, 200), path.map(Path::to_owned)));
        Self {
            colours: colours.collect(),
            materials: header.ancillary(MATERIAL_PALETTE).map(material).collect(),
            textures: header.ancillary(TEXTURE_PALETTE).map(texture).collect(),
        }
    }

    /// These palettes, or else the `outer` file's where the flags of its reference do not let this file use its own.
    pub fn overridden(self, outer: &Self, flags: u32) -> Self {
        let [own_colours, own_materials, own_textures] = [0, 1, 2].map(|bit| flags & 1 << (31 - bit) != 0);
        Self {
            colours: if own_colours { self.colours } else { outer.colours.clone() },
            materials: if own_materials { self.materials } else { outer.materials.clone() },
            textures: if own_textures { self.textures } else { outer.textures.clone() },
        }
    }

    /// The colour of an index, whose lowest seven bits are its intensity.
    pub fn colour(&self, index: u32) -> Option<Vec3> {
        Some(*self.colours.get(index as usize >> 7)? * (index & 127) as f32 / 127.0)
    }

    /// The vertices that follow a header, by their offsets from the start of the vertex palette.
    pub fn vertices(&self, header: &Node<'_>) -> HashMap<u32, Vertex> {
        const NO_COLOUR: u16 = 0x2000;
        const IS_PACKED: u16 = 0x1000;
        let start = header.ancillary(VERTEX_PALETTE).next().map_or(0, |palette| palette.start);
        let read = |record: &Record<'_>| {
            let (normal_at, uv_at, colour_at) = match record.opcode {
                VERTEX => (None, None, 32),
                VERTEX_WITH_NORMAL => (Some(32), None, 44),
                VERTEX_WITH_NORMAL_AND_UV => (Some(32), Some(44), 52),
                VERTEX_WITH_UV => (None, Some(32), 40),
                _ => return None,
            };
            let colour = match record.short(6) {
                flags if flags & NO_COLOUR != 0 => None,
                flags if flags & IS_PACKED != 0 => Some(packed_colour(record, colour_at)),
                _ => self.colour(record.word(colour_at + 4)),
            };
            let normal = normal_at.map_or(Vec3::ZERO, |offset| record.vector(offset));
            let uv = uv_at.map_or(Vec2::ZERO, |offset| record.pair(offset));
            Some((record.start.checked_sub(start)? as u32, Vertex { position: record.point(8), normal, uv, colour }))
        };
        header.ancillary.iter().filter_map(read).collect()
    }

    /// The vertices of a mesh's own pool.
    pub fn local_vertices(&self, pool: &Record<'_>) -> ReadResult<Vec<Vertex>> {
        // These are the sizes of the fields that a vertex may have, in order. The last eight are layers of UV.
        const SIZES: [usize; 12] = [24, 4, 4, 12, 8, 8, 8, 8, 8, 8, 8, 8];
        let mut stride = 0;
        let [position_at, index_at, colour_at, normal_at, uv_at, ..] = std::array::from_fn::<_, 12, _>(|field| {
            let is_there = pool.word(8) & 1 << (31 - field) != 0;
            stride += if is_there { SIZES[field] } else { 0 };
            is_there.then(|| stride - SIZES[field])
        });
        let count = pool.word(4) as usize;
        if position_at.is_none() || 12 + count * stride > pool.bytes.len() {
            return Err("a mesh's vertices are cut short; export it again".into());
        }
        let read = |start: usize| Vertex {
            position: pool.point(start),
            normal: normal_at.map_or(Vec3::ZERO, |offset| pool.vector(start + offset)),
            uv: uv_at.map_or(Vec2::ZERO, |offset| pool.pair(start + offset)),
            colour: colour_at
                .map(|offset| packed_colour(pool, start + offset))
                .or_else(|| self.colour(pool.word(start + index_at?) & 0xff_ffff)),
        };
        Ok((0..count).map(|number| read(12 + number * stride)).collect())
    }
}

/// Reads the sRGB colour in four bytes of alpha, blue, green and red.
pub(super) fn packed_colour(record: &Record<'_>, offset: usize) -> Vec3 {
    let [_, blue, green, red] = record.array(offset).map(f32::from);
    Vec3::new(red, green, blue) / 255.0
}
