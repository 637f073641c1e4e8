//! An OpenFlight face or mesh: how it looks, and its triangles.

use std::collections::HashMap;

use earcut::Earcut;
use glam::{DVec3, Vec3, Vec4};

use super::palettes::{Palettes, Vertex, packed_colour};
use super::records::opcode::*;
use super::records::{Node, Record};
use crate::scene::model::ReadResult;

/// A polygon with more corners than this is taken to be convex, since cutting a concave one up takes quadratic time.
const MAX_CONCAVE_CORNERS: usize = 1000;

/// The fields that a face and a mesh share.
pub(super) struct Appearance {
    pub is_hidden: bool,
    /// Whether it is drawn as lines or as lights, and not filled.
    pub is_outline: bool,
    pub is_billboard: bool,
    pub has_two_sides: bool,
    pub texture: u16,
    /// The sRGB colour of a vertex that has none of its own.
    colour: Vec3,
    uses_vertex_colours: bool,
    /// The material's diffuse colour, and the opacity.
    pub tint: Vec4,
}

impl Appearance {
    pub fn read(record: &Record<'_>, palettes: &Palettes, version: u32) -> Self {
        const NO_COLOUR: u32 = 1 << 30;
        const IS_PACKED: u32 = 1 << 28;
        const IS_HIDDEN: u32 = 1 << 26;
        // A mesh has four more bytes after its name than a face has.
        let at = |offset: usize| offset + if record.opcode == MESH { 4 } else { 0 };
        let draw_type = record.byte(at(18));
        let texture = record.short(at(28));
        let is_white = record.byte(at(19)) != 0 && palettes.textures.contains_key(&texture);
        let flags = record.word(at(44));
        let colour = match version {
            _ if is_white || flags & NO_COLOUR != 0 => None,
            _ if flags & IS_PACKED != 0 => Some(packed_colour(record, at(56))),
            ..1510 => palettes.colour(record.short(at(20)).into()),
            _ => palettes.colour(record.word(at(68))),
        };
        let material = palettes.materials.get(&record.short(at(30))).copied().filter(|colour| colour.is_finite());
        // A material's colour is what lighting reflects, so a face that is not to be lit takes only its opacity.
        let is_lit = record.byte(at(48)) >= 2;
        let material = material.map(|colour| if is_lit { colour } else { Vec3::ONE.extend(colour.w) });
        Self {
            is_hidden: flags & IS_HIDDEN != 0,
            is_outline: !matches!(draw_type, 0 | 1 | 4),
            is_billboard: record.byte(at(25)) >= 2,
            has_two_sides: draw_type == 1,
            texture,
            colour: colour.unwrap_or(Vec3::ONE),
            uses_vertex_colours: matches!(record.byte(at(48)), 1 | 3) && !is_white,
            tint: material.unwrap_or(Vec4::ONE) * Vec3::ONE.extend(opacity(record.short(at(40)))),
        }
    }

    /// A vertex's sRGB colour and opacity.
    pub fn colour_of(&self, vertex: &Vertex) -> Vec4 {
        vertex.colour.filter(|_| self.uses_vertex_colours).unwrap_or(self.colour).extend(1.0) * self.tint
    }
}

/// The opacity that a record's transparency stands for.
pub(super) fn opacity(transparency: u16) -> f32 {
    1.0 - f32::from(transparency) / f32::from(u16::MAX)
}

/// The triangles of a face, whose vertices are in its file's `palette`, or of a mesh, which has its own.
pub(super) fn triangles(
    node: &Node<'_>,
    palettes: &Palettes,
    palette: &HashMap<u32, Vertex>,
) -> ReadResult<Vec<[Vertex; 3]>> {
    let pool = node.ancillary(LOCAL_VERTEX_POOL).next().map(|pool| palettes.local_vertices(pool)).transpose()?;
    let mut triangles = Vec::new();
    for Node { record, .. } in &node.children {
        let listed = |stride: usize| -> Option<Vec<Vertex>> {
            (4..record.bytes.len()).step_by(stride).map(|offset| palette.get(&record.word(offset)).copied()).collect()
        };
        let (kind, corners) = match record.opcode {
            VERTEX_LIST => (POLYGON, listed(4)),
            MORPH_VERTEX_LIST => (POLYGON, listed(8)),
            MESH_PRIMITIVE => (record.short(4), indexed(record, pool.as_deref().unwrap_or_default())),
            _ => continue,
        };
        let corners = corners.ok_or("a face names a vertex that is not there; export it again")?;
        triangles.extend(triangulate(kind, &corners)?.into_iter().map(|three| three.map(|index| corners[index])));
    }
    Ok(triangles)
}

/// The vertices that a mesh's primitive names.
fn indexed(primitive: &Record<'_>, pool: &[Vertex]) -> Option<Vec<Vertex>> {
    let size = Some(usize::from(primitive.short(6))).filter(|size| matches!(size, 1 | 2 | 4))?;
    let indices = primitive.bytes.get(12..)?.get(..size * primitive.word(8) as usize)?.chunks(size);
    indices.map(|bytes| pool.get(bytes.iter().fold(0, |sum, &byte| sum << 8 | usize::from(byte))).copied()).collect()
}

const TRIANGLE_STRIP: u16 = 1;
const TRIANGLE_FAN: u16 = 2;
const QUAD_STRIP: u16 = 3;
const POLYGON: u16 = 4;

fn triangulate(kind: u16, corners: &[Vertex]) -> ReadResult<Vec<[usize; 3]>> {
    let steps = 0..corners.len().saturating_sub(2);
    let fan = steps.clone().map(|step| [0, step + 1, step + 2]);
    Ok(match kind {
        TRIANGLE_STRIP | QUAD_STRIP => steps.map(|step| [step, step + 1 + step % 2, step + 2 - step % 2]).collect(),
        TRIANGLE_FAN => fan.collect(),
        POLYGON => concave_triangles(corners).unwrap_or_else(|| fan.collect()),
        _ => return Err("a mesh has a kind of primitive that OpenFlight does not know; export it again".into()),
    })
}

/// Cuts up a polygon, or returns `None` if a fan from its first corner will do.
fn concave_triangles(corners: &[Vertex]) -> Option<Vec<[usize; 3]>> {
    let normal_of = |[a, b, c]: [usize; 3]| -> DVec3 {
        (corners[b].position - corners[a].position).cross(corners[c].position - corners[a].position)
    };
    let fan = (2..corners.len()).map(|last| normal_of([0, last - 1, last]));
    let normal = fan.clone().sum::<DVec3>().try_normalize()?;
    if corners.len() > MAX_CONCAVE_CORNERS || fan.clone().all(|own| own.dot(normal) >= 0.0) {
        return None;
    }
    let (across, along) = normal.any_orthonormal_pair();
    let flat = corners.iter().map(|corner| [corner.position.dot(across), corner.position.dot(along)]);
    let mut indices: Vec<u32> = Vec::new();
    Earcut::new().earcut(flat, &[], &mut indices);
    let wound = |three: &[u32; 3]| {
        let [a, b, c] = three.map(|index| index as usize);
        if normal_of([a, b, c]).dot(normal) < 0.0 { [a, c, b] } else { [a, b, c] }
    };
    Some(indices.as_chunks().0.iter().map(wound).collect())
}
