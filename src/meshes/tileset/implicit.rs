//! Implicit tiling: a regular quadtree or octree, whose subtree files say which of its tiles exist.

use std::borrow::Cow;
use std::sync::Arc;

use glam::{DVec3, UVec3};
use serde::Deserialize;

use super::address::Address;
use super::container::CUT_SHORT;
use super::json::{self, ImplicitTiling, Scheme};
use super::volume::Volume;
use super::{Document, Inherited, MAX_TILES, is_json, refusal};
use crate::Result;
use crate::meshes::tile::{Content, Purpose, Source, Tile};

/// The most levels in a tiling, at which coordinates still fit 32 bits, and the most in one of its subtrees.
const MAX_LEVELS: u32 = 32;
const MAX_SUBTREE_LEVELS: u32 = 16;

struct Tiling {
    document: Arc<Document>,
    /// The number of axes along which a tile is halved: 2 or 3.
    axes: u32,
    subtree_levels: u32,
    levels: u32,
    subtree_template: String,
    content_templates: Vec<String>,
    volume: Volume,
    root: Inherited,
}

#[derive(Clone, Copy, Default)]
struct Coordinates {
    level: u32,
    index: UVec3,
}

impl Coordinates {
    /// `number` has a bit for each axis, with x lowest, as a Morton index has.
    fn child(self, number: u32) -> Self {
        Self { level: self.level + 1, index: self.index * 2 + (UVec3::splat(number) >> UVec3::new(0, 1, 2) & 1) }
    }

    fn fill_in(self, template: &str) -> String {
        let UVec3 { x, y, z } = self.index;
        let values = [("{level}", self.level), ("{x}", x), ("{y}", y), ("{z}", z)];
        values.iter().fold(template.into(), |uri: String, (name, value)| uri.replace(name, &value.to_string()))
    }
}

/// The tile whose content is a tiling's first subtree.
pub(super) fn root(
    document: &Arc<Document>,
    json: &ImplicitTiling,
    content_templates: Vec<String>,
    volume: Volume,
    root: Inherited,
) -> Result<Tile, String> {
    let levels = json.available_levels.or(json.maximum_level.map(|level| level.saturating_add(1))).unwrap_or(0);
    if !(1..=MAX_LEVELS).contains(&levels) || !(1..=MAX_SUBTREE_LEVELS).contains(&json.subtree_levels) {
        return Err(format!(
            "its implicit tiling must have 1 to {MAX_LEVELS} levels, and 1 to {MAX_SUBTREE_LEVELS} in a subtree"
        ));
    }
    let tiling = Arc::new(Tiling {
        document: document.clone(),
        axes: if json.subdivision_scheme == Scheme::Octree { 3 } else { 2 },
        subtree_levels: json.subtree_levels,
        levels,
        subtree_template: json.subtrees.uri.clone(),
        content_templates,
        volume,
        root,
    });
    Ok(tiling.subtree_tile(Coordinates::default()))
}

impl Tiling {
    fn tile(&self, at: Coordinates, uris: Vec<String>) -> Tile {
        let count = f64::from(at.level).exp2();
        let volume = self.volume.part(at.index, DVec3::new(count, count, if self.axes == 3 { count } else { 1.0 }));
        let own =
            Inherited { error_m: self.root.error_m / count, depth: self.root.depth + at.level as usize, ..self.root };
        self.document.tile(&volume.bounds(), uris, own)
    }

    fn subtree_tile(self: &Arc<Self>, at: Coordinates) -> Tile {
        Tile { source: Some(Box::new(SubtreeFile { tiling: self.clone(), at })), ..self.tile(at, Vec::new()) }
    }
}

struct SubtreeFile {
    tiling: Arc<Tiling>,
    at: Coordinates,
}

impl Source for SubtreeFile {
    fn load(&self, _: &Tile, _: Purpose) -> Result<Content> {
        let document = &self.tiling.document;
        let address = document.address.join(&self.at.fill_in(&self.tiling.subtree_template))?;
        self.parse(&address, &document.tileset.read(&address)?)
    }
}

impl SubtreeFile {
    fn parse(&self, address: &Address, bytes: &[u8]) -> Result<Content> {
        let (text, binary) = split(bytes).map_err(|cause| refusal(address, cause))?;
        let json: SubtreeJson = json::parse(text).map_err(|cause| refusal(address, cause))?;
        let read_buffer = |buffer: &Buffer| match &buffer.uri {
            Some(uri) => self.tiling.document.tileset.read(&address.join(uri)?).map(Cow::from),
            None => Ok(Cow::from(binary)),
        };
        let buffers = json.buffers.iter().take(MAX_BUFFERS).map(read_buffer).collect::<Result<Vec<_>>>()?;
        let mut reader = SubtreeReader { tiling: &self.tiling, json: &json, buffers: &buffers, tiles: 0 };
        let root = reader.tile(self.at, 0, 0).map_err(|cause| refusal(address, cause))?;
        Ok(Content { children: Vec::from_iter(root), ..Content::default() })
    }
}

/// A subtree's JSON and its binary chunk.
fn split(bytes: &[u8]) -> Result<(&[u8], &[u8]), &'static str> {
    if is_json(bytes) {
        return Ok((bytes, &[]));
    }
    let (header, rest) =
        bytes.split_first_chunk::<24>().filter(|_| bytes.starts_with(b"subt")).ok_or("it is not a subtree")?;
    rest.split_at_checked(u64::from_le_bytes(header.as_chunks().0[1]) as usize).ok_or(CUT_SHORT)
}

/// No more of a subtree's buffers are read than this.
const MAX_BUFFERS: usize = 8;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct SubtreeJson {
    #[serde(default)]
    buffers: Vec<Buffer>,
    #[serde(default)]
    buffer_views: Vec<BufferView>,
    tile_availability: Availability,
    content_availability: Option<ContentAvailability>,
    child_subtree_availability: Availability,
}

#[derive(Deserialize)]
struct Buffer {
    uri: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct BufferView {
    buffer: usize,
    #[serde(default)]
    byte_offset: usize,
    byte_length: usize,
}

#[derive(Deserialize)]
struct Availability {
    constant: Option<u8>,
    #[serde(alias = "bufferView")]
    bitstream: Option<usize>,
}

/// Version 1.1 has a list, with one for each of a tile's contents. The extension had just one.
#[derive(Deserialize)]
#[serde(untagged)]
enum ContentAvailability {
    Each(Vec<Availability>),
    One(Availability),
}

struct SubtreeReader<'a> {
    tiling: &'a Arc<Tiling>,
    json: &'a SubtreeJson,
    buffers: &'a [Cow<'a, [u8]>],
    tiles: usize,
}

impl SubtreeReader<'_> {
    fn is_available(&self, availability: &Availability, bit: u64) -> Result<bool, String> {
        let Some(view) = availability.bitstream else { return Ok(availability.constant == Some(1)) };
        let view = self.json.buffer_views.get(view);
        let bits =
            view.and_then(|view| self.buffers.get(view.buffer)?.get(view.byte_offset..)?.get(..view.byte_length));
        let byte = bits.and_then(|bits| bits.get((bit / 8) as usize)).ok_or("one of its bitstreams is cut short")?;
        Ok(byte >> (bit % 8) & 1 == 1)
    }

    /// The tile that is `depth` levels into the subtree and has this Morton index there, if it exists.
    fn tile(&mut self, at: Coordinates, depth: u32, morton: u64) -> Result<Option<Arc<Tile>>, String> {
        let tiling = self.tiling;
        let branching = 1u64 << tiling.axes;
        let is_a_subtree = depth == tiling.subtree_levels;
        let bit = (branching.pow(depth) - 1) / (branching - 1) + morton;
        let exists = match is_a_subtree {
            true => self.is_available(&self.json.child_subtree_availability, morton)?,
            false => self.is_available(&self.json.tile_availability, bit)?,
        };
        self.tiles += usize::from(exists);
        if self.tiles > MAX_TILES {
            return Err(format!("it has over {MAX_TILES} tiles; give its subtrees fewer levels"));
        }
        if !exists || is_a_subtree {
            return Ok(exists.then(|| Arc::new(tiling.subtree_tile(at))));
        }
        let contents = match &self.json.content_availability {
            Some(ContentAvailability::Each(each)) => each.as_slice(),
            Some(ContentAvailability::One(one)) => std::slice::from_ref(one),
            None => &[],
        };
        let mut uris = Vec::new();
        for (availability, template) in contents.iter().zip(&tiling.content_templates) {
            uris.extend(self.is_available(availability, bit)?.then(|| at.fill_in(template)));
        }
        let mut children = Vec::new();
        for number in (0..branching).filter(|_| at.level + 1 < tiling.levels) {
            children.extend(self.tile(at.child(number as u32), depth + 1, morton * branching + number)?);
        }
        Ok(Some(Arc::new(Tile { children, ..tiling.tile(at, uris) })))
    }
}

/// For fuzzing: reads a subtree of a small quadtree.
#[cfg(any(test, fuzzing))]
pub(super) fn parse_subtree(document: &Arc<Document>, volume: Volume, bytes: &[u8]) -> Result<Content> {
    let tiling = Arc::new(Tiling {
        document: document.clone(),
        axes: 2,
        subtree_levels: 2,
        levels: 4,
        subtree_template: "{level}.{x}.{y}".into(),
        content_templates: vec!["{level}.{x}.{y}.glb".into()],
        volume,
        root: Inherited::AT_THE_ROOT,
    });
    SubtreeFile { tiling, at: Coordinates::default() }.parse(&document.address, bytes)
}
