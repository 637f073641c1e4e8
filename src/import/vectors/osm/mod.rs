//! Reads OpenStreetMap's own formats: XML, PBF and Overpass's JSON.
//!
//! GDAL's driver needs a file's objects in order, and does not tell which nodes and members are missing, or which
//! objects an editor has deleted. So every file is first read into a [`Store`] on disk, and shapes are then made from
//! that.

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
pub(super) use self::store::Store;
use super::stream::Stream;
use super::unreadable;
use crate::Result;

/// The most that one node, way or relation may take in a file.
const MAX_ELEMENT_MIB: u64 = 64;

#[derive(Clone, Copy)]
pub(super) enum Format {
    Xml,
    Json,
    Pbf,
}

impl Format {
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
type Fault = Box<dyn std::error::Error>;

/// A callback that takes each element as it is read.
type Sink<'a> = &'a mut dyn FnMut(Element) -> Result<(), Fault>;

pub(super) fn read(stream: Stream<'_>, format: Format, name: &str, store: &mut Store) -> Result<()> {
    store.begin_file()?;
    let allowance = Cell::new(MAX_ELEMENT_MIB << 20);
    let mut store_failure = None;
    let sink: Sink<'_> = &mut |element| {
        allowance.set(MAX_ELEMENT_MIB << 20);
        store.add(element).map_err(|failure| store_failure.insert(failure).clone().into())
    };
    let bytes = BufReader::with_capacity(64 << 10, Rationed { stream, allowance: &allowance });
    let outcome = match format {
        Format::Xml => xml::read(bytes, sink),
        Format::Json => json::read(bytes, sink),
        Format::Pbf => pbf::read(bytes, sink),
    };
    // A failure of the store, such as a full disk, is reported as itself and not blamed on the file.
    outcome.map_err(|fault| store_failure.unwrap_or_else(|| unreadable(name, fault)))
}

/// Fails if Overpass's closing remark says that it ran out of time or memory, since its answer then lacks objects.
fn check_remark(remark: &str) -> Result<(), Fault> {
    if remark.contains("runtime error") {
        let remark = String::from_iter(remark.trim().chars().take(200));
        return Err(format!("Overpass stopped before the end, and said: {remark}").into());
    }
    Ok(())
}

/// A reader that fails once it has read its allowance of bytes, which keeps a parser from buffering without bound.
struct Rationed<'a> {
    stream: Stream<'a>,
    allowance: &'a Cell<u64>,
}

impl Read for Rationed<'_> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let count = self.stream.read(bytes)?;
        let too_long = || io::Error::other(format!("one of its objects is over the limit of {MAX_ELEMENT_MIB} MiB"));
        self.allowance.set(self.allowance.get().checked_sub(count as u64).ok_or_else(too_long)?);
        Ok(count)
    }
}
