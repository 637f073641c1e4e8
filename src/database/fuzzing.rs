//! Damaged databases, for `fuzz/`.
//!
//! Checksums would reject nearly any change before a decoder saw it. So a fuzz input is a list of edits to a valid
//! database, and most are made inside its chunks, which are then packed and checksummed again.

use serde_json::Value;

use super::header::Header;
use super::{ByteSource, Chunk, Database, Manifest, chunk};
use crate::Result;

/// The size of one edit in a fuzz input: a byte for the `Part` to edit, three for the position, and eight of new data.
const EDIT_BYTES: usize = 12;

/// The part of a database that an edit changes. `File` is the finished file's bytes, and `Length` truncates the file.
#[derive(Clone, Copy, PartialEq)]
enum Part {
    ChildBlock,
    RootBlock,
    RootPage,
    Manifest,
    Header,
    File,
    Length,
}

struct Edits<'a>(&'a [[u8; EDIT_BYTES]]);

impl Edits<'_> {
    fn of(&self, part: Part) -> impl Iterator<Item = (usize, &[u8; 8])> {
        let chosen = self.0.iter().filter(move |edit| edit[0] % (Part::Length as u8 + 1) == part as u8);
        chosen.map(|edit| (u32::from_le_bytes([edit[1], edit[2], edit[3], 0]) as usize, edit.last_chunk().unwrap()))
    }

    fn overwrite(&self, part: Part, bytes: &mut [u8]) {
        for (place, new) in self.of(part) {
            let start = (place >> 3) % bytes.len();
            for (byte, new) in bytes[start..].iter_mut().zip(&new[..1 + place % 8]) {
                *byte = *new;
            }
        }
    }
}

struct Memory(Vec<u8>);

impl Memory {
    fn unpack(&self, chunk: Chunk) -> Vec<u8> {
        chunk::unpack(&self.0[chunk.offset as usize..][..chunk.length as usize]).unwrap()
    }

    fn append(&mut self, bytes: &[u8]) -> Chunk {
        let offset = self.0.len() as u64;
        let packed = chunk::pack(bytes).unwrap();
        self.0.extend(&packed);
        Chunk { offset, length: packed.len() as u32, checksum: crc32fast::hash(&packed) }
    }
}

impl ByteSource for Memory {
    fn read(&self, offset: u64, length: usize) -> Result<Vec<u8>> {
        let rest = self.0.get(offset as usize..).unwrap_or_default();
        Ok(rest[..length.min(rest.len())].to_vec())
    }
}

fn leaves(value: &mut Value) -> Vec<&mut Value> {
    match value {
        Value::Array(items) => items.iter_mut().take(4).flat_map(leaves).collect(),
        Value::Object(fields) => fields.values_mut().flat_map(leaves).collect(),
        leaf => vec![leaf],
    }
}

/// Applies the edits that `input` encodes to `sound`, a valid database at least two levels deep, and opens the result.
pub(crate) fn open_edited(sound: &[u8], input: &[u8]) -> Result<Database> {
    let edits = Edits(input.as_chunks().0);
    let mut file = Memory(sound.to_vec());
    let mut header: Header = chunk::take(&mut &sound[..]).unwrap();
    let mut manifest: Manifest = serde_json::from_slice(&file.unpack(header.manifest)).unwrap();

    // A block's bytes start with the link to its first child.
    let mut root = file.unpack(manifest.root_block);
    let mut child = file.unpack(chunk::take(&mut &root[..]).unwrap());
    edits.overwrite(Part::ChildBlock, &mut child);
    root[..size_of::<Chunk>()].copy_from_slice(bytemuck::bytes_of(&file.append(&child)));
    edits.overwrite(Part::RootBlock, &mut root);
    manifest.root_block = file.append(&root);
    if edits.of(Part::RootPage).next().is_some() {
        let mut page = file.unpack(manifest.root_page.chunk);
        edits.overwrite(Part::RootPage, &mut page);
        manifest.root_page.chunk = file.append(&page);
    }

    let mut json = serde_json::to_value(manifest).unwrap();
    let mut leaves = leaves(&mut json);
    for (place, &new) in edits.of(Part::Manifest) {
        let index = place % leaves.len();
        *leaves[index] = match &*leaves[index] {
            Value::String(_) => ["flat", "wgs84", "ellipsoid", "\u{1b}"][usize::from(new[0] % 4)].into(),
            number if number.is_f64() => f64::from_be_bytes(new).into(),
            _ => u64::from_le_bytes(new).into(),
        };
    }
    header.manifest = file.append(json.to_string().as_bytes());
    header.file_bytes = file.0.len() as u64;
    edits.overwrite(Part::Header, bytemuck::bytes_of_mut(&mut header));
    header.checksum = header.expected_checksum();
    file.0[..size_of::<Header>()].copy_from_slice(bytemuck::bytes_of(&header));
    edits.overwrite(Part::File, &mut file.0);
    for (length, _) in edits.of(Part::Length) {
        file.0.truncate(length);
    }
    Database::from_source("edited".into(), Box::new(file))
}
