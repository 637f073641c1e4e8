//! OpenStreetMap's PBF format: a series of blobs, each of which holds a compressed block of some thousands of objects.

use std::io::{BufRead, Read};

use prost::Message;

use super::element::{Element, ElementKind, LonLat, RelationMember, WayNode};
use super::pbf_messages::{Blob, BlobHeader, DenseNodes, HeaderBlock, Info, PrimitiveBlock, Relation, WAY_MEMBER, Way};
use super::{ElementSink, ParseError};
use crate::text::quoted;

/// The PBF format's own limits on the size of a blob's header, and of a block.
const MAX_HEADER_BYTES: u32 = 64 << 10;
const MAX_BLOCK_BYTES: u32 = 32 << 20;
const KNOWN_FEATURES: [&str; 4] = ["OsmSchema-V0.6", "DenseNodes", "HistoricalInformation", "LocationsOnWays"];

/// Whether a file's first bytes are PBF: the first blob's type, `OSMHeader`, follows a length and two more bytes.
pub(super) fn starts(head: &[u8]) -> bool {
    head.get(6..).is_some_and(|rest| rest.starts_with(b"OSMHeader"))
}

pub(super) fn read(mut bytes: impl BufRead, sink: ElementSink<'_>) -> Result<(), ParseError> {
    while !bytes.fill_buf()?.is_empty() {
        let header_bytes = u32::from_be_bytes(next_bytes(&mut bytes, 4, 4)?[..].try_into()?);
        let header = BlobHeader::decode(&*next_bytes(&mut bytes, header_bytes, MAX_HEADER_BYTES)?)?;
        let blob = next_bytes(&mut bytes, header.blob_bytes, MAX_BLOCK_BYTES)?;
        match header.kind.as_str() {
            "OSMHeader" => check_features(&HeaderBlock::decode(&*unpacked(&blob)?)?)?,
            "OSMData" => PrimitiveBlock::decode(&*unpacked(&blob)?)?.read(sink)?,
            other => return Err(format!("it has a block of the unknown kind {}", quoted(other)).into()),
        }
    }
    Ok(())
}

fn next_bytes(bytes: &mut impl Read, count: u32, limit: u32) -> Result<Vec<u8>, ParseError> {
    if count > limit {
        return Err(format!("it claims {count} bytes where the format allows {limit}").into());
    }
    let mut next = Vec::with_capacity(count as usize);
    if bytes.take(count.into()).read_to_end(&mut next)? < count as usize {
        return Err("it is cut short".into());
    }
    Ok(next)
}

fn unpacked(blob: &[u8]) -> Result<Vec<u8>, ParseError> {
    let blob = Blob::decode(blob)?;
    let decoder: Box<dyn Read> = match &blob {
        Blob { raw: Some(raw), .. } => Box::new(&raw[..]),
        Blob { zlib: Some(packed), .. } => Box::new(flate2::bufread::ZlibDecoder::new(&packed[..])),
        Blob { zstd: Some(packed), .. } => Box::new(zstd::Decoder::with_buffer(&packed[..])?),
        _ => return Err("a block is compressed with neither zlib nor zstd, which `osmium cat` would mend".into()),
    };
    let mut block = Vec::new();
    if decoder.take(u64::from(MAX_BLOCK_BYTES) + 1).read_to_end(&mut block)? > MAX_BLOCK_BYTES as usize {
        return Err(format!("a block is over the format's limit of {} MiB", MAX_BLOCK_BYTES >> 20).into());
    }
    Ok(block)
}

fn check_features(header: &HeaderBlock) -> Result<(), ParseError> {
    match header.required_features.iter().find(|feature| !KNOWN_FEATURES.contains(&feature.as_str())) {
        Some(feature) => Err(format!("it needs the unknown feature {}", quoted(feature)).into()),
        None => Ok(()),
    }
}

/// Decodes a delta-coded list.
fn summed(deltas: &[i64]) -> impl Iterator<Item = i64> {
    deltas.iter().scan(0i64, |sum, &delta| {
        *sum = sum.wrapping_add(delta);
        Some(*sum)
    })
}

impl PrimitiveBlock {
    fn read(&self, sink: ElementSink<'_>) -> Result<(), ParseError> {
        for group in &self.groups {
            for node in &group.nodes {
                let mut element =
                    self.element(ElementKind::Node, node.id, &node.info, node.keys.iter().zip(&node.values))?;
                element.content.place = self.place(node.longitude, node.latitude);
                sink(element)?;
            }
            self.read_dense_nodes(&group.dense, sink)?;
            group.ways.iter().try_for_each(|way| sink(self.way(way)?))?;
            group.relations.iter().try_for_each(|relation| sink(self.relation(relation)?))?;
        }
        Ok(())
    }

    fn read_dense_nodes(&self, nodes: &DenseNodes, sink: ElementSink<'_>) -> Result<(), ParseError> {
        let count = nodes.id_deltas.len();
        if nodes.longitude_deltas.len() != count || nodes.latitude_deltas.len() != count {
            return Err("a block has more or fewer places than nodes".into());
        }
        let places = self.places(&nodes.longitude_deltas, &nodes.latitude_deltas);
        let mut tags = nodes.tags.iter();
        for (number, (id, place)) in summed(&nodes.id_deltas).zip(places).enumerate() {
            let version = nodes.info.versions.get(number).copied().unwrap_or(0);
            let info = Info { version, is_visible: nodes.info.are_visible.get(number).copied() };
            let own_tags = std::iter::from_fn(|| Some((tags.next().filter(|&&key| key != 0)?, tags.next()?)));
            let mut element = self.element(ElementKind::Node, id, &info, own_tags)?;
            element.content.place = place;
            sink(element)?;
        }
        Ok(())
    }

    fn way(&self, way: &Way) -> Result<Element, ParseError> {
        let mut element = self.element(ElementKind::Way, way.id, &way.info, way.keys.iter().zip(&way.values))?;
        let mut places = self.places(&way.longitude_deltas, &way.latitude_deltas);
        let vertex = |id: i64| WayNode { id: Some(id), place: places.next().flatten() };
        element.content.vertices = summed(&way.node_deltas).map(vertex).collect();
        Ok(element)
    }

    fn relation(&self, relation: &Relation) -> Result<Element, ParseError> {
        let tags = relation.keys.iter().zip(&relation.values);
        let mut element = self.element(ElementKind::Relation, relation.id, &relation.info, tags)?;
        for ((id, &kind), &role) in summed(&relation.member_deltas).zip(&relation.member_kinds).zip(&relation.roles) {
            if kind == WAY_MEMBER {
                element.content.members.push(RelationMember::new(id, self.string(role)?));
            }
        }
        Ok(element)
    }

    fn element<'a>(
        &self,
        kind: ElementKind,
        id: i64,
        info: &Info,
        tags: impl Iterator<Item = (&'a u32, &'a u32)>,
    ) -> Result<Element, ParseError> {
        let mut element = Element { version: info.version.try_into().unwrap_or(0), ..Element::new(kind, id) };
        element.content.is_deleted = info.is_visible == Some(false);
        for (&key, &value) in tags {
            element.content.tags.add(self.string(key)?, self.string(value)?);
        }
        Ok(element)
    }

    fn string(&self, place: u32) -> Result<&[u8], ParseError> {
        Ok(self.strings.strings.get(place as usize).ok_or("a block uses a string that it does not have")?)
    }

    fn places(&self, longitude_deltas: &[i64], latitude_deltas: &[i64]) -> impl Iterator<Item = Option<LonLat>> {
        summed(longitude_deltas)
            .zip(summed(latitude_deltas))
            .map(|(longitude, latitude)| self.place(longitude, latitude))
    }

    fn place(&self, longitude: i64, latitude: i64) -> Option<LonLat> {
        let degrees = |offset: i64, steps: i64| (offset as f64 + f64::from(self.granularity()) * steps as f64) / 1e9;
        LonLat::new(degrees(self.longitude_offset, longitude), degrees(self.latitude_offset, latitude))
    }
}
