//! PMTiles, version 3: a pyramid in one file, along a Hilbert curve, made to be read by byte ranges.

use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use glam::I64Vec2;
use parking_lot::Mutex;
use rustc_hash::FxHashMap;

use super::{MAX_TILE_BYTES, TileId, TilePyramid, enclosing, name, whole_level};
use crate::database::{ByteSource, open_bytes};
use crate::import::options::MAX_ZOOM;
use crate::import::patch::IntRect;
use crate::{Error, Result};

const HEADER_BYTES: usize = 127;
const MAX_DIRECTORY_DEPTH: usize = 4;
/// The most tiles that are listed to find a zoom level's extent. A level with more is taken to cover the whole earth.
const MAX_LISTED: u64 = 4_000_000;
const KEPT_DIRECTORIES: usize = 64;

/// An entry of a directory: a run of identical tiles, or a leaf directory if `run` is zero.
#[derive(Clone, Copy, Default)]
struct DirectoryEntry {
    first: u64,
    run: u64,
    offset: u64,
    length: u64,
}

pub(super) struct PmTiles {
    name: String,
    source: Box<dyn ByteSource>,
    /// The offsets and lengths of the root directory, the metadata, the other directories and the tiles.
    sections: [[u64; 2]; 4],
    /// The compression codes: one for the directories and metadata, and one for the tiles.
    compressions: [u8; 2],
    metadata: serde_json::Value,
    directories: Mutex<FxHashMap<u64, Arc<[DirectoryEntry]>>>,
}

impl PmTiles {
    pub fn open(path: &Path) -> Result<Self> {
        let name = name(path);
        if !name.contains("://") {
            std::fs::metadata(path).map_err(|cause| Error::io("read", path, cause))?;
        }
        let (_, source) = open_bytes(path)?;
        let header = source.read(0, HEADER_BYTES)?;
        if header.len() < HEADER_BYTES || !header.starts_with(b"PMTiles\x03") {
            return Err(Error::input(format!(
                "{name} is not a PMTiles file of version 3; `pmtiles convert` makes one"
            )));
        }
        let sections = bytemuck::pod_read_unaligned(&header[8..72]);
        let compressions = [header[97], header[98]];
        let mut file =
            Self { name, source, sections, compressions, metadata: ().into(), directories: Mutex::default() };
        file.metadata = serde_json::from_slice(&file.read(sections[1], compressions[0])?).unwrap_or_default();
        Ok(file)
    }

    fn damaged(&self) -> Error {
        Error::input(format!("{} is damaged or cut short; fetch it again", self.name))
    }

    fn read(&self, [offset, length]: [u64; 2], compression: u8) -> Result<Vec<u8>> {
        if length == 0 {
            return Ok(Vec::new());
        }
        let packed = (length <= MAX_TILE_BYTES && offset < 1 << 62)
            .then(|| self.source.read(offset, length as usize))
            .transpose()?;
        let packed = packed.filter(|packed| packed.len() as u64 == length).ok_or_else(|| self.damaged())?;
        let reader: Box<dyn Read> = match compression {
            0 | 1 => return Ok(packed),
            2 => Box::new(flate2::read::GzDecoder::new(&packed[..])),
            4 => Box::new(zstd::Decoder::new(&packed[..]).map_err(|_| self.damaged())?),
            _ => {
                return Err(Error::input(format!(
                    "{} is not packed with gzip or Zstandard; write it again with gzip",
                    self.name
                )));
            }
        };
        let mut bytes = Vec::new();
        reader.take(MAX_TILE_BYTES).read_to_end(&mut bytes).map_err(|_| self.damaged())?;
        Ok(bytes)
    }

    /// Reads the leaf directory that `entry` leads to, or the root directory for `None`.
    fn directory(&self, entry: Option<DirectoryEntry>) -> Result<Arc<[DirectoryEntry]>> {
        let place =
            entry.map_or(self.sections[0], |entry| [self.sections[2][0].saturating_add(entry.offset), entry.length]);
        if let Some(known) = self.directories.lock().get(&place[0]) {
            return Ok(known.clone());
        }
        let entries: Arc<[DirectoryEntry]> =
            entries(&self.read(place, self.compressions[0])?).ok_or_else(|| self.damaged())?.into();
        let mut known = self.directories.lock();
        if known.len() >= KEPT_DIRECTORIES {
            known.clear();
        }
        known.insert(place[0], entries.clone());
        Ok(entries)
    }

    /// The last run of tiles that starts at or before a number. It reads one directory at each depth.
    fn run_up_to(&self, number: u64) -> Result<Option<DirectoryEntry>> {
        let mut directory = None;
        for _ in 0..MAX_DIRECTORY_DEPTH {
            let entries = self.directory(directory)?;
            match entries[..entries.partition_point(|entry| entry.first <= number)].last() {
                Some(&entry) if entry.run == 0 => directory = Some(entry),
                found => return Ok(found.copied()),
            }
        }
        Err(self.damaged())
    }

    /// Grows `found` to hold the tiles of one zoom level under a directory. `left` is how many more tiles may be
    /// listed.
    fn grow_extent(
        &self,
        directory: Option<DirectoryEntry>,
        depth: usize,
        zoom: u8,
        left: &mut u64,
        found: &mut Option<IntRect>,
    ) -> Result<()> {
        let level = first_number(zoom)..first_number(zoom + 1);
        let entries = self.directory(directory)?;
        for (index, entry) in entries.iter().enumerate() {
            let next = entries.get(index + 1).map_or(u64::MAX, |next| next.first);
            let end = if entry.run == 0 { next } else { entry.first.saturating_add(entry.run) };
            let numbers = entry.first.max(level.start)..end.min(level.end);
            if numbers.is_empty() || *left == 0 {
                continue;
            }
            *left -= 1;
            if entry.run == 0 && depth < MAX_DIRECTORY_DEPTH {
                self.grow_extent(Some(*entry), depth + 1, zoom, left, found)?;
            }
            for number in numbers.take(entry.run.min(*left) as usize) {
                *found = Some(enclosing(*found, place_on_curve(zoom, number - level.start)));
                *left -= 1;
            }
        }
        Ok(())
    }
}

impl TilePyramid for PmTiles {
    fn tile(&self, id: TileId) -> Result<Option<Vec<u8>>> {
        let number = first_number(id.zoom) + number_on_curve(id);
        let Some(entry) = self.run_up_to(number)?.filter(|entry| number - entry.first < entry.run) else {
            return Ok(None);
        };
        self.read([self.sections[3][0].saturating_add(entry.offset), entry.length], self.compressions[1]).map(Some)
    }

    /// The zoom comes from the directories, since the header and metadata are often those of the file that this was cut
    /// from.
    fn finest_zoom(&self, at_most: Option<u8>) -> Result<Option<u8>> {
        let at_most = at_most.unwrap_or(MAX_ZOOM);
        let Some(entry) = self.run_up_to(first_number(at_most + 1) - 1)? else { return Ok(None) };
        let last_number = entry.first.saturating_add(entry.run - 1);
        Ok((0..=at_most).rfind(|&zoom| first_number(zoom) <= last_number))
    }

    fn extent(&self, zoom: u8) -> Result<IntRect> {
        let mut found = None;
        let mut left = MAX_LISTED;
        self.grow_extent(None, 1, zoom, &mut left, &mut found)?;
        Ok(found.filter(|_| left > 0).unwrap_or(whole_level(zoom)))
    }

    fn metadata(&self, key: &str) -> Option<String> {
        self.metadata[key].as_str().map(String::from)
    }
}

/// Parses a directory: a count, and then each field of all the entries in turn, as varints.
fn entries(bytes: &[u8]) -> Option<Vec<DirectoryEntry>> {
    let mut rest = bytes.iter();
    let mut varint = || {
        let mut value = 0;
        for shift in (0..64).step_by(7) {
            let byte = rest.next()?;
            value |= u64::from(byte & 0x7f) << shift;
            if byte & 0x80 == 0 {
                return Some(value);
            }
        }
        None
    };
    let count = varint().filter(|&count| count <= bytes.len() as u64 / 4)? as usize;
    let mut entries = vec![DirectoryEntry::default(); count];
    let mut first = 0u64;
    for entry in &mut entries {
        first = first.checked_add(varint()?)?;
        entry.first = first;
    }
    entries.iter_mut().try_for_each(|entry| varint().map(|run| entry.run = run))?;
    entries.iter_mut().try_for_each(|entry| varint().map(|length| entry.length = length))?;
    let mut end = 0;
    for entry in &mut entries {
        // An offset of zero means that the entry's data follows that of the entry before.
        entry.offset = varint()?.checked_sub(1).unwrap_or(end);
        end = entry.offset.checked_add(entry.length)?;
    }
    Some(entries)
}

fn first_number(zoom: u8) -> u64 {
    ((1 << (2 * zoom)) - 1) / 3
}

/// Rotates a position within one quarter of a Hilbert curve, so that the quarter's ends meet its neighbours'.
fn turned(place: I64Vec2, side: i64, quarter: u64) -> I64Vec2 {
    match quarter {
        0 => I64Vec2::new(place.y, place.x),
        3 => side - 1 - I64Vec2::new(place.y, place.x),
        _ => place,
    }
}

const QUARTERS: [I64Vec2; 4] = [I64Vec2::ZERO, I64Vec2::Y, I64Vec2::ONE, I64Vec2::X];

fn number_on_curve(id: TileId) -> u64 {
    let mut place = id.place;
    (0..id.zoom).rev().fold(0, |number, bit| {
        let quarter = QUARTERS.iter().position(|&quarter| quarter == place >> bit).expect("a tile of its level") as u64;
        place = turned(place % (1 << bit), 1 << bit, quarter);
        number << 2 | quarter
    })
}

fn place_on_curve(zoom: u8, number: u64) -> I64Vec2 {
    (0..zoom).fold(I64Vec2::ZERO, |place, bit| {
        let quarter = number >> (2 * bit) & 3;
        turned(place, 1 << bit, quarter) + (QUARTERS[quarter as usize] << bit)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tiles_are_numbered_as_the_specification_has_them() {
        for (zoom, place, number) in [(1, [0, 1], 2), (1, [1, 0], 4), (2, [0, 0], 5), (12, [3423, 1763], 19_078_479)] {
            let id = TileId { zoom, place: place.into() };
            assert_eq!(first_number(zoom) + number_on_curve(id), number);
            assert_eq!(place_on_curve(zoom, number - first_number(zoom)), id.place);
        }
    }

    #[test]
    fn no_bytes_make_a_directory_panic() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut read = 0;
        for _ in 0..20_000 {
            let bytes: Vec<u8> = (0..60).map(|_| [random.u8(..8), random.u8(..), 255][random.usize(..3)]).collect();
            read += usize::from(entries(&bytes).is_some());
        }
        assert!(read > 1000);
    }
}
