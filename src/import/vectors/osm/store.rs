//! The objects of all of an import's OpenStreetMap files, on disk and by id.
//!
//! Each file's ids are its own, since editors and converters number new objects from one. Only what a file lacks is
//! looked for in the others, so that a map may be split among files in any way.

use std::path::Path;

use super::element::{Element, ElementContent, ElementKind, LonLat, WayNode};
use super::id_table::{IdEntry, IdTable, IdTableWriter};
use crate::import::records::{RecordAddress, RecordFile};
use crate::{Error, Result};

pub(in crate::import::vectors) struct OsmStore {
    /// The tables of nodes, ways and relations, in the order of [`ElementKind`].
    tables: [IdTableWriter; 3],
    contents: RecordFile<ElementContent>,
    file_count: u16,
    element_count: u64,
}

impl OsmStore {
    pub fn beside(output: &Path) -> Result<Self> {
        let table = || IdTableWriter::beside(output);
        Ok(Self {
            tables: [table()?, table()?, table()?],
            contents: RecordFile::beside(output)?,
            file_count: 0,
            element_count: 0,
        })
    }

    pub(super) fn begin_file(&mut self) -> Result<()> {
        let too_many = || Error::usage(format!("an import may have {} OpenStreetMap files", u16::MAX));
        self.file_count = self.file_count.checked_add(1).ok_or_else(too_many)?;
        Ok(())
    }

    pub(super) fn add(&mut self, element: Element) -> Result<()> {
        let Element { kind, id, version, content } = element;
        let is_bare_node = kind == ElementKind::Node && !content.tags.has_any && !content.is_deleted;
        // Most objects are nodes with nothing but a position, which fits in the entry itself.
        let (bytes, payload) = match content.place {
            Some(LonLat(steps)) if is_bare_node => (0, bytemuck::cast(steps)),
            _ => self.contents.push(&content).map(|address| (address.bytes, address.offset))?,
        };
        let version = version.try_into().unwrap_or(u16::MAX);
        self.element_count += 1;
        self.tables[kind as usize].push(IdEntry { id, file: self.file_count, version, bytes, payload })
    }

    pub(super) fn finish(self) -> Result<OsmIndex> {
        let [nodes, ways, relations] = self.tables.map(IdTableWriter::finish);
        Ok(OsmIndex {
            nodes: nodes?,
            ways: ways?,
            relations: relations?,
            contents: self.contents,
            element_count: self.element_count,
        })
    }
}

/// A store that is complete, and can be searched.
pub(super) struct OsmIndex {
    pub nodes: IdTable,
    pub ways: IdTable,
    pub relations: IdTable,
    contents: RecordFile<ElementContent>,
    /// The number of elements that were read, including the duplicates that the tables have dropped.
    pub element_count: u64,
}

impl OsmIndex {
    pub fn content(&self, entry: &IdEntry) -> Result<ElementContent> {
        if entry.bytes == 0 {
            return Ok(ElementContent {
                place: Some(LonLat(bytemuck::cast(entry.payload))),
                ..ElementContent::default()
            });
        }
        self.contents.get(RecordAddress { offset: entry.payload, bytes: entry.bytes })
    }

    /// Looks up the position of each of a way's nodes that lacks one. `file` is the number of the way's own file.
    pub fn locate(&self, vertices: &mut [WayNode], file: u16) -> Result<()> {
        for vertex in vertices.iter_mut().filter(|vertex| vertex.place.is_none()) {
            let Some(id) = vertex.id else { continue };
            let Some(entry) = self.nodes.find(id, file)? else { continue };
            let node = self.content(&entry)?;
            vertex.place = node.place.filter(|_| !node.is_deleted);
        }
        Ok(())
    }

    /// Finds a way and its nodes' positions, unless it is missing or deleted. `file` is that of the relation that lists
    /// it.
    pub fn way(&self, id: i64, file: u16) -> Result<Option<ElementContent>> {
        let Some(entry) = self.ways.find(id, file)? else { return Ok(None) };
        let mut way = self.content(&entry)?;
        self.locate(&mut way.vertices, entry.file)?;
        Ok((!way.is_deleted).then_some(way))
    }
}
