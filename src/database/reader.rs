//! An open database.

use std::{borrow::Cow, path::Path, sync::Arc};

use super::bytes::FileSource;
use super::chunk::{self, MAX_CHUNK_BYTES};
use super::header::{FORMAT_VERSION, Header, MAGIC};
use super::warnings::Warnings;
use super::{Block, ByteSource, Chunk, Datum, Grid, Key, Manifest, Page, RunwayEnd, Tile};
use crate::geo::{Position, Surface};
use crate::{Error, ErrorKind, Result};

/// A terrain database. Opening reads only its coarsest levels, and clones share the one open file.
#[derive(Clone)]
pub struct Database {
    file: Arc<ChunkFile>,
    manifest: Arc<Manifest>,
}

struct ChunkFile {
    name: String,
    source: Box<dyn ByteSource>,
    header: Header,
    coarse: Vec<u8>,
    warnings: Warnings,
}

impl ChunkFile {
    fn open(name: String, source: Box<dyn ByteSource>) -> Result<Self> {
        let start = source.read(0, size_of::<Header>())?;
        if !start.starts_with(&MAGIC) {
            return Err(Error::input(format!("{name} is not a Ridgeline database; make one with `ridgeline import`")));
        }
        let header: Header = chunk::take(&mut start.as_slice()).ok_or_else(|| damaged(&name, "it is cut short"))?;
        if header.version > FORMAT_VERSION {
            return Err(Error::input(format!(
                "{name} has format version {}, and this Ridgeline reads up to {FORMAT_VERSION}; install a newer one",
                header.version
            )));
        }
        let coarse_bytes = header.file_bytes.wrapping_sub(header.coarse_offset);
        if header.checksum != header.expected_checksum()
            || header.file_bytes > i64::MAX as u64
            || header.coarse_offset > header.file_bytes
            || coarse_bytes > MAX_CHUNK_BYTES as u64
        {
            return Err(damaged(&name, "its header fails its checksum"));
        }
        let coarse = source.read(header.coarse_offset, coarse_bytes as usize)?;
        if coarse.len() as u64 != coarse_bytes {
            return Err(damaged(&name, &format!("it is cut short of its {} bytes", header.file_bytes)));
        }
        Ok(Self { name, source, header, coarse, warnings: Warnings::default() })
    }

    fn read<T>(&self, chunk: Chunk, decode: impl FnOnce(&[u8]) -> Option<T>) -> Result<T> {
        let fault = |what: &str| damaged(&self.name, &format!("the chunk at byte {} {what}", chunk.offset));
        let length = chunk.length as usize;
        if length > MAX_CHUNK_BYTES || chunk.offset.saturating_add(length as u64) > self.header.file_bytes {
            return Err(fault("lies outside the file"));
        }
        let packed = match chunk.offset.checked_sub(self.header.coarse_offset) {
            Some(start) => Cow::Borrowed(&self.coarse[start as usize..][..length]),
            None => Cow::Owned(self.source.read(chunk.offset, length)?),
        };
        if packed.len() != length || crc32fast::hash(&packed) != chunk.checksum {
            if self.source.is_being_rewritten() {
                let message =
                    format!("cannot read {}: it is being rewritten; wait until it has been copied", self.name);
                return Err(Error::new(ErrorKind::Unavailable, message));
            }
            return Err(fault("fails its checksum"));
        }
        chunk::unpack(&packed).and_then(|bytes| decode(&bytes)).ok_or_else(|| fault("makes no sense"))
    }
}

pub(crate) fn is_url(location: &str) -> bool {
    location.split_once("://").is_some_and(|(scheme, _)| ["http", "https"].contains(&&*scheme.to_ascii_lowercase()))
}

/// Opens a file or a URL. Returns the name to give it in messages, and its bytes.
pub(crate) fn open_bytes(path: &Path) -> Result<(String, Box<dyn ByteSource>)> {
    match path.to_str().filter(|text| is_url(text)) {
        None => Ok((path.display().to_string(), Box::new(FileSource::open(path)?))),
        #[cfg(feature = "http")]
        Some(url) => super::http::HttpSource::open(url).map(|source| (source.name().into(), Box::new(source) as _)),
        #[cfg(not(feature = "http"))]
        Some(_) => Err(Error::usage("this build has no `http` feature, and so cannot open a URL")),
    }
}

fn damaged(name: &str, how: &str) -> Error {
    Error::damaged(format!("{name} is damaged: {how}; copy or import it again"))
}

impl Database {
    /// Opens a file, or an `http://` or `https://` URL on a server that honours byte ranges.
    pub fn open(location: impl AsRef<Path>) -> Result<Self> {
        let (name, source) = open_bytes(location.as_ref())?;
        Self::from_source(name, source)
    }

    pub(crate) fn from_source(name: String, source: Box<dyn ByteSource>) -> Result<Self> {
        let file = ChunkFile::open(name, source)?;
        let manifest =
            file.read(file.header.manifest, |json| serde_json::from_slice(json).ok().filter(Manifest::is_sound))?;
        Ok(Self { file: Arc::new(file), manifest: Arc::new(manifest) })
    }

    /// The database's reference surface, which also decides how positions are written.
    pub fn surface(&self) -> Surface {
        self.grid().surface
    }

    /// The datum that the database's heights are measured from.
    pub fn datum(&self) -> Datum {
        self.manifest.datum
    }

    /// The south-west corner at the lowest height, and the north-east corner at the highest.
    pub fn extent(&self) -> [Position; 2] {
        let grid = self.grid();
        let [low, high] = self.manifest.heights_m;
        [grid.position(glam::DVec2::ZERO, low.into()), grid.position(grid.extent(), high.into())]
    }

    /// Both ends of every runway in the database.
    ///
    /// # Errors
    /// If the list cannot be read.
    pub fn runways(&self) -> Result<Vec<RunwayEnd>> {
        let Some(tiles) = self.manifest.tiles else { return Ok(Vec::new()) };
        self.read_json(tiles.runway_ends)
    }

    pub(super) fn read_json<T: serde::de::DeserializeOwned>(&self, chunk: Chunk) -> Result<T> {
        self.file.read(chunk, |json| serde_json::from_slice(json).ok())
    }

    /// The number of buildings in the database.
    pub(crate) fn building_count(&self) -> u64 {
        self.manifest.scenery().map_or(0, |scenery| scenery.buildings)
    }

    /// The attribution lines for the database's source data. Most licences ask for these to be shown with the picture.
    pub fn credits(&self) -> &[String] {
        &self.manifest.credits
    }

    /// The path or URL that the database was opened from.
    pub(crate) fn name(&self) -> &str {
        &self.file.name
    }

    pub(crate) fn manifest(&self) -> &Manifest {
        &self.manifest
    }

    pub(crate) fn grid(&self) -> &Grid {
        &self.manifest.grid
    }

    pub(crate) fn file_bytes(&self) -> u64 {
        self.file.header.file_bytes
    }

    pub(crate) fn format_version(&self) -> u32 {
        self.file.header.version
    }

    /// Logs a failed read that the caller will carry on without, unless the same trouble has been logged already.
    pub(crate) fn warn(&self, error: &Error) {
        self.file.warnings.report(error);
    }

    pub(crate) fn parallel_reads(&self) -> usize {
        self.file.source.parallel_reads()
    }

    /// The height of sea level above the ellipsoid at a place. Zero on a plane.
    pub fn geoid_m(&self, place: Position) -> f64 {
        self.manifest.geoid.as_ref().map_or(0.0, |geoid| geoid.offset_m(place.north, place.east))
    }

    /// How far the database's zero of height lies above the ellipsoid at a place.
    pub(crate) fn datum_above_ellipsoid_m(&self, place: Position) -> f64 {
        if self.datum() == Datum::Msl { self.geoid_m(place) } else { 0.0 }
    }

    pub(crate) fn read_root_block(&self) -> Result<Block> {
        self.read_block(self.manifest.root_block, Key::ROOT, None)
    }

    /// Reads the child block in a quadrant that has one. The child is decoded from `parent`, which must have no craters
    /// dug into it.
    pub(crate) fn read_child_block(&self, parent: &Block, quadrant: usize) -> Result<Block> {
        self.read_block(parent.quadrants[quadrant].child, parent.key.child(quadrant), Some(parent))
    }

    fn read_block(&self, chunk: Chunk, key: Key, parent: Option<&Block>) -> Result<Block> {
        let childless = |block: &Block| block.quadrants.iter().all(|quadrant| quadrant.child.present().is_none());
        self.file.read(chunk, |bytes| {
            Block::decode(key, parent, bytes).filter(|block| key.level < self.grid().depth || childless(block))
        })
    }

    pub(crate) fn read_page(&self, chunk: Chunk) -> Result<Page> {
        self.file.read(chunk, Page::decode)
    }

    pub(crate) fn read_tile(&self, chunk: Chunk) -> Result<Tile> {
        self.file.read(chunk, Tile::decode)
    }
}

impl std::fmt::Debug for Database {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_tuple("Database").field(&self.name()).finish()
    }
}
