//! Reads OpenStreetMap's own formats: XML, PBF and Overpass's JSON.
//!
//! GDAL's driver needs a file's objects in order, and does not tell which nodes and members are missing, or which
//! objects an editor has deleted. So every file is first read into a [`OsmStore`] on disk, and shapes are then made
//! from that.

mod drawing;
mod element;
mod id_table;
mod json;
mod pbf;
mod pbf_messages;
mod rings;
mod store;
mod xml;

use std::cell::Cell;
use std::io::{self, BufReader, Read};

pub(super) use self::drawing::draw;
use self::element::Element;
pub(super) use self::store::OsmStore;
use super::stream::DecompressedStream;
use super::unreadable;
use crate::Result;

/// The most that one node, way or relation may take in a file.
const MAX_ELEMENT_MIB: u64 = 64;

#[derive(Clone, Copy)]
pub(super) enum OsmFormat {
    Xml,
    Json,
    Pbf,
}

impl OsmFormat {
    /// Recognises a format by the first bytes of a file.
    pub fn of(head: &[u8]) -> Option<Self> {
        if pbf::starts(head) {
            Some(Self::Pbf)
        } else if json::starts(head) {
            Some(Self::Json)
        } else {
            xml::starts(head).then_some(Self::Xml)
        }
    }
}

/// Why a file cannot be read, as a phrase for an error message.
type ParseError = Box<dyn std::error::Error>;

/// A callback that takes each element as it is read.
type ElementSink<'a> = &'a mut dyn FnMut(Element) -> Result<(), ParseError>;

pub(super) fn read(stream: DecompressedStream<'_>, format: OsmFormat, name: &str, store: &mut OsmStore) -> Result<()> {
    store.begin_file()?;
    let allowance = Cell::new(MAX_ELEMENT_MIB << 20);
    let mut store_failure = None;
    let sink: ElementSink<'_> = &mut |element| {
        allowance.set(MAX_ELEMENT_MIB << 20);
        store.add(element).map_err(|failure| store_failure.insert(failure).clone().into())
    };
    let bytes = BufReader::with_capacity(64 << 10, LimitedReader { stream, allowance: &allowance });
    let outcome = match format {
        OsmFormat::Xml => xml::read(bytes, sink),
        OsmFormat::Json => json::read(bytes, sink),
        OsmFormat::Pbf => pbf::read(bytes, sink),
    };
    // A failure of the store, such as a full disk, is reported as itself and not blamed on the file.
    outcome.map_err(|fault| store_failure.unwrap_or_else(|| unreadable(name, fault)))
}

/// Fails if Overpass's closing remark says that it ran out of time or memory, since its answer then lacks objects.
fn check_remark(remark: &str) -> Result<(), ParseError> {
    if remark.contains("runtime error") {
        let remark = String::from_iter(remark.trim().chars().take(200));
        return Err(format!("Overpass stopped before the end, and said: {remark}").into());
    }
    Ok(())
}

/// A reader that fails once it has read its allowance of bytes, which keeps a parser from buffering without bound.
struct LimitedReader<'a> {
    stream: DecompressedStream<'a>,
    allowance: &'a Cell<u64>,
}

impl Read for LimitedReader<'_> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let count = self.stream.read(bytes)?;
        let too_long = || io::Error::other(format!("one of its objects is over the limit of {MAX_ELEMENT_MIB} MiB"));
        self.allowance.set(self.allowance.get().checked_sub(count as u64).ok_or_else(too_long)?);
        Ok(count)
    }
}
