//! Splits an OpenFlight file into its records, and arranges those as a tree of nodes.

use std::borrow::Cow;

use glam::{DVec3, Vec2, Vec3};

use crate::scene::model::{MAX_DEPTH, ReadResult};

const MAX_RECORDS: usize = 8_000_000;

/// The opcodes of the records that are read.
pub(super) mod opcode {
    pub const HEADER: u16 = 1;
    pub const GROUP: u16 = 2;
    pub const OBJECT: u16 = 4;
    pub const FACE: u16 = 5;
    pub const PUSH_LEVEL: u16 = 10;
    pub const POP_LEVEL: u16 = 11;
    pub const DEGREE_OF_FREEDOM: u16 = 14;
    pub const PUSH_SUBFACE: u16 = 19;
    pub const POP_SUBFACE: u16 = 20;
    pub const PUSH_EXTENSION: u16 = 21;
    pub const POP_EXTENSION: u16 = 22;
    pub const CONTINUATION: u16 = 23;
    pub const COLOUR_PALETTE: u16 = 32;
    pub const LONG_ID: u16 = 33;
    pub const MATRIX: u16 = 49;
    pub const MULTITEXTURE: u16 = 52;
    pub const REPLICATE: u16 = 60;
    pub const INSTANCE_REFERENCE: u16 = 61;
    pub const INSTANCE_DEFINITION: u16 = 62;
    pub const EXTERNAL_REFERENCE: u16 = 63;
    pub const TEXTURE_PALETTE: u16 = 64;
    pub const VERTEX_PALETTE: u16 = 67;
    pub const VERTEX: u16 = 68;
    pub const VERTEX_WITH_NORMAL: u16 = 69;
    pub const VERTEX_WITH_NORMAL_AND_UV: u16 = 70;
    pub const VERTEX_WITH_UV: u16 = 71;
    pub const VERTEX_LIST: u16 = 72;
    pub const LEVEL_OF_DETAIL: u16 = 73;
    pub const MESH: u16 = 84;
    pub const LOCAL_VERTEX_POOL: u16 = 85;
    pub const MESH_PRIMITIVE: u16 = 86;
    pub const MORPH_VERTEX_LIST: u16 = 89;
    pub const SWITCH: u16 = 96;
    pub const LIGHT_POINT: u16 = 111;
    pub const MATERIAL_PALETTE: u16 = 113;
    pub const PUSH_ATTRIBUTE: u16 = 122;
    pub const POP_ATTRIBUTE: u16 = 123;
    pub const INDEXED_LIGHT_POINT: u16 = 130;
    /// Other nodes, such as sounds, roads and clip regions. Their children are read as a group's are.
    pub const OTHER_NODES: [u16; 12] = [55, 87, 91, 92, 95, 98, 100, 101, 115, 126, 127, 131];
}

use opcode::*;

/// One record, with any continuations joined on. Offsets count from its opcode, and all is big-endian. Older versions
/// of a record are shorter, so a field beyond the end reads as zero.
pub(super) struct Record<'a> {
    pub opcode: u16,
    /// Where the record starts in its file.
    pub start: usize,
    pub bytes: Cow<'a, [u8]>,
}

impl Record<'_> {
    pub fn array<const N: usize>(&self, offset: usize) -> [u8; N] {
        self.bytes.get(offset..).and_then(<[u8]>::first_chunk).copied().unwrap_or([0; N])
    }

    pub fn byte(&self, offset: usize) -> u8 {
        self.array::<1>(offset)[0]
    }

    pub fn short(&self, offset: usize) -> u16 {
        u16::from_be_bytes(self.array(offset))
    }

    pub fn word(&self, offset: usize) -> u32 {
        u32::from_be_bytes(self.array(offset))
    }

    pub fn float(&self, offset: usize) -> f32 {
        f32::from_be_bytes(self.array(offset))
    }

    pub fn double(&self, offset: usize) -> f64 {
        f64::from_be_bytes(self.array(offset))
    }

    pub fn pair(&self, offset: usize) -> Vec2 {
        Vec2::new(self.float(offset), self.float(offset + 4))
    }

    pub fn vector(&self, offset: usize) -> Vec3 {
        self.pair(offset).extend(self.float(offset + 8))
    }

    pub fn point(&self, offset: usize) -> DVec3 {
        DVec3::new(self.double(offset), self.double(offset + 8), self.double(offset + 16))
    }

    /// Text that ends at a NUL, or after `most` bytes.
    pub fn text(&self, offset: usize, most: usize) -> String {
        let field = self.bytes.iter().skip(offset).take(most).take_while(|&&byte| byte != 0);
        String::from_utf8_lossy(&Vec::from_iter(field.copied())).into()
    }
}

pub(super) struct Node<'a> {
    pub record: Record<'a>,
    /// The records that follow the node's own and add to it, such as its matrix or the header's palettes.
    pub ancillary: Vec<Record<'a>>,
    pub children: Vec<Node<'a>>,
    /// Whether the node is a face that lies in its parent's plane, as a decal does.
    pub is_subface: bool,
}

impl<'a> Node<'a> {
    pub fn ancillary(&self, opcode: u16) -> impl Iterator<Item = &Record<'a>> {
        self.ancillary.iter().filter(move |record| record.opcode == opcode)
    }

    pub fn name(&self) -> String {
        self.ancillary(LONG_ID).next().map_or_else(|| self.record.text(4, 8), |long| long.text(4, usize::MAX))
    }
}

/// Reads a file's tree. The header is its root.
pub(super) fn tree(bytes: &[u8]) -> ReadResult<Node<'_>> {
    if !bytes.starts_with(&HEADER.to_be_bytes()) {
        return Err("it is not OpenFlight; check the file".into());
    }
    // These are the lists of children that are open, outermost first, each with whether it is of subfaces.
    let mut open: Vec<(Vec<Node<'_>>, bool)> = vec![(Vec::new(), false)];
    let mut skipped_depth = 0usize;
    for record in split(bytes)? {
        let depth = open.len();
        let (siblings, is_subface) = open.last_mut().expect("the outermost list is never closed");
        match record.opcode {
            PUSH_EXTENSION | PUSH_ATTRIBUTE => skipped_depth += 1,
            POP_EXTENSION | POP_ATTRIBUTE => skipped_depth = skipped_depth.saturating_sub(1),
            _ if skipped_depth > 0 => {}
            PUSH_LEVEL | PUSH_SUBFACE if depth > MAX_DEPTH => {
                return Err(format!("it nests nodes over {MAX_DEPTH} deep; flatten its hierarchy").into());
            }
            PUSH_LEVEL | PUSH_SUBFACE => open.push((Vec::new(), record.opcode == PUSH_SUBFACE)),
            POP_LEVEL | POP_SUBFACE if depth > 1 => close(&mut open),
            opcode if is_a_node(opcode) => {
                siblings.push(Node { record, ancillary: Vec::new(), children: Vec::new(), is_subface: *is_subface });
            }
            _ => siblings.last_mut().into_iter().zip([record]).for_each(|(node, record)| node.ancillary.push(record)),
        }
    }
    let is_whole = open.len() == 1 && skipped_depth == 0;
    let mut outermost = open.remove(0).0.into_iter();
    let mut header = outermost.next().filter(|_| is_whole).ok_or("it is cut short; copy it again")?;
    header.children.extend(outermost);
    Ok(header)
}

/// Ends the innermost list of children, and gives it to the node before it.
fn close(open: &mut Vec<(Vec<Node<'_>>, bool)>) {
    let (children, _) = open.pop().expect("a list is open");
    let (siblings, _) = open.last_mut().expect("the outermost list is never closed");
    match siblings.last_mut() {
        Some(parent) => parent.children.extend(children),
        None => siblings.extend(children),
    }
}

fn is_a_node(opcode: u16) -> bool {
    let groups = [HEADER, GROUP, OBJECT, DEGREE_OF_FREEDOM, LEVEL_OF_DETAIL, SWITCH, INSTANCE_DEFINITION];
    let leaves = [FACE, MESH, VERTEX_LIST, MORPH_VERTEX_LIST, MESH_PRIMITIVE, LIGHT_POINT, INDEXED_LIGHT_POINT];
    let references = [INSTANCE_REFERENCE, EXTERNAL_REFERENCE];
    [&groups[..], &leaves, &references, &OTHER_NODES].iter().any(|kinds| kinds.contains(&opcode))
}

fn split(bytes: &[u8]) -> ReadResult<Vec<Record<'_>>> {
    let mut records: Vec<Record<'_>> = Vec::new();
    let mut start = 0;
    while let Some(&head) = bytes[start..].first_chunk::<4>() {
        let [opcode, length] = match head {
            // Some versions of Creator wrote the last pop the other way round, and some tools pad a file with zeros.
            [11, 0, 4, 0] => [POP_LEVEL, 4],
            [0, 0, 0, 0] if bytes[start..].iter().all(|&byte| byte == 0) => break,
            [a, b, c, d] => [[a, b], [c, d]].map(u16::from_be_bytes),
        };
        let own = bytes[start..].get(..length.into()).filter(|own| own.len() >= 4);
        let own = own.ok_or_else(|| format!("it is cut short or damaged at byte {start}; copy it again"))?;
        match records.last_mut() {
            Some(last) if opcode == CONTINUATION => last.bytes.to_mut().extend(&own[4..]),
            _ => records.push(Record { opcode, start, bytes: own.into() }),
        }
        if records.len() > MAX_RECORDS {
            return Err(format!("it has over {MAX_RECORDS} records; simplify it").into());
        }
        start += own.len();
    }
    Ok(records)
}
