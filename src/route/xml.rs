//! What the GPX and KML readers share: XML parsing with bounded memory, and the line numbers of elements.

use roxmltree::{Document, Node, ParsingOptions};

use super::notation::clock_s;
use super::track::Track;
use super::{Fault, gpx, kml};
use crate::text::{finite_number, quoted};

/// The most XML nodes that are parsed, which bounds the parser's memory. A real track within the limit on file size has
/// fewer.
const MAX_NODES: u32 = 8_000_000;

pub(super) fn read(text: &str) -> Result<Track, Fault> {
    // XML allows nothing before its declaration. Lines are still counted from the top of the file.
    let xml = text.trim_start();
    let first_line = 1 + text[..text.len() - xml.len()].matches('\n').count();
    let options = ParsingOptions { nodes_limit: MAX_NODES, ..ParsingOptions::default() };
    let document = Document::parse_with_options(xml, options).map_err(|cause| {
        let reason = cause.to_string().replace(char::is_control, " ");
        let line = first_line - 1 + cause.pos().row as usize;
        Fault::at(line, format!("the XML is broken ({reason}); export the track again"))
    })?;
    let root = document.root_element();
    let lines = Lines { xml, offset: 0, line: first_line };
    let is_kml = ["kml", "Document", "Folder", "Placemark"].contains(&root.tag_name().name());
    if is_kml { kml::read(root, lines) } else { gpx::read(root, lines) }
}

/// Finds the line numbers of XML nodes. It counts from the last node asked for, so it is quick for neighbours.
pub(super) struct Lines<'a> {
    xml: &'a str,
    offset: usize,
    line: usize,
}

impl Lines<'_> {
    pub fn of(&mut self, node: Node<'_, '_>) -> usize {
        let offset = node.range().start;
        if offset >= self.offset {
            self.line += self.xml[self.offset..offset].matches('\n').count();
        } else {
            self.line -= self.xml[offset..self.offset].matches('\n').count();
        }
        self.offset = offset;
        self.line
    }
}

/// Whether a node has this tag name, in any namespace.
pub(super) fn is_named(node: &Node<'_, '_>, name: &str) -> bool {
    node.tag_name().name() == name
}

pub(super) fn count(root: Node<'_, '_>, name: &str) -> usize {
    root.descendants().filter(|node| is_named(node, name)).count()
}

/// All of an element's text, which a comment may have split.
pub(super) fn text(node: Node<'_, '_>) -> String {
    node.children().filter(Node::is_text).filter_map(|child| child.text()).collect()
}

/// The trimmed text of the first child called `name`. `None` if there is no such child, or it is blank.
pub(super) fn child_text(node: Node<'_, '_>, name: &str) -> Option<String> {
    let text = text(node.children().find(|child| is_named(child, name))?);
    Some(text.trim().to_string()).filter(|text| !text.is_empty())
}

pub(super) fn number(name: &str, text: &str) -> Result<f64, String> {
    finite_number(text).ok_or_else(|| format!("`{name}` is {}, which is not a number", quoted(text)))
}

pub(super) fn time_s(text: &str) -> Result<f64, String> {
    clock_s(text).ok_or_else(|| format!("the time {} is not like 2024-06-01T09:30:00Z", quoted(text)))
}
