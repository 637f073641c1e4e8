//! OpenStreetMap's XML, as its API, Overpass and the editors write it.

use std::io::BufRead;
use std::str::FromStr;

use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::element::{Element, ElementKind, LonLat, RelationMember, WayNode};
use super::{ElementSink, ParseError, check_remark};
use crate::text::quoted;

/// The deepest that XML elements may be nested.
const MAX_DEPTH: usize = 32;

/// Whether a file's first bytes are XML whose root element is OpenStreetMap's.
pub(super) fn starts(head: &[u8]) -> bool {
    let mut reader = Reader::from_reader(head);
    loop {
        match reader.read_event() {
            Ok(Event::Start(root) | Event::Empty(root)) => {
                return matches!(root.name().as_ref(), b"osm" | b"osmChange");
            }
            Ok(Event::Eof) | Err(_) => return false,
            Ok(_) => {}
        }
    }
}

pub(super) fn read(bytes: impl BufRead, sink: ElementSink<'_>) -> Result<(), ParseError> {
    let mut reader = Reader::from_reader(bytes);
    reader.config_mut().expand_empty_elements = true;
    let mut parser = XmlParser::default();
    let mut buffer = Vec::new();
    loop {
        buffer.clear();
        let step = match reader.read_event_into(&mut buffer) {
            Ok(Event::Start(tag)) => parser.open(&tag),
            Ok(Event::End(tag)) => parser.close(tag.name().as_ref(), sink),
            Ok(Event::Text(text)) if parser.is_in_remark => check_remark(&String::from_utf8_lossy(&text)),
            Ok(Event::Eof) if parser.depth == 0 => return Ok(()),
            Ok(Event::Eof) => Err("it is cut short".into()),
            Ok(_) => Ok(()),
            Err(cause) => Err(cause.into()),
        };
        step.map_err(|cause| format!("at byte {}, {cause}", reader.buffer_position()))?;
    }
}

#[derive(Default)]
struct XmlParser {
    depth: usize,
    /// The node, way or relation that is being read.
    element: Option<Element>,
    is_in_way_member: bool,
    is_in_remark: bool,
    /// Whether the parser is inside `<delete>`, where a change file lists the objects that it deletes.
    is_in_deletion: bool,
}

impl XmlParser {
    fn open(&mut self, tag: &BytesStart<'_>) -> Result<(), ParseError> {
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            return Err(format!("it is nested over {MAX_DEPTH} deep").into());
        }
        let name = tag.name();
        let Some(element) = &mut self.element else {
            self.is_in_remark = name.as_ref() == b"remark";
            self.is_in_deletion |= name.as_ref() == b"delete";
            self.element = ElementKind::named(name.as_ref()).map(|kind| new_element(kind, tag)).transpose()?;
            return Ok(());
        };
        let content = &mut element.content;
        match name.as_ref() {
            b"tag" => {
                let [key, value] = attributes(tag, ["k", "v"])?.map(Option::unwrap_or_default);
                content.tags.add(key.as_bytes(), value.as_bytes());
            }
            b"nd" => {
                let [id, longitude, latitude] = attributes(tag, ["ref", "lon", "lat"])?;
                let vertex = WayNode { id: number(id)?, place: place(longitude, latitude)? };
                match content.members.last_mut() {
                    Some(member) if self.is_in_way_member => member.vertices.push(vertex),
                    _ => content.vertices.push(vertex),
                }
            }
            b"member" => {
                let [kind, id, role] = attributes(tag, ["type", "ref", "role"])?;
                if let (Some("way"), Some(id)) = (kind.as_deref(), number(id)?) {
                    content.members.push(RelationMember::new(id, role.unwrap_or_default().as_bytes()));
                    self.is_in_way_member = true;
                }
            }
            name if ElementKind::named(name).is_some() => return Err("an object begins inside another".into()),
            _ => {}
        }
        Ok(())
    }

    /// Handles an end tag, which the XML reader has already matched with the innermost open element.
    fn close(&mut self, name: &[u8], sink: ElementSink<'_>) -> Result<(), ParseError> {
        self.depth -= 1;
        match name {
            b"member" => self.is_in_way_member = false,
            b"remark" => self.is_in_remark = false,
            b"delete" => self.is_in_deletion = false,
            _ => {}
        }
        let Some(mut element) = self.element.take_if(|_| ElementKind::named(name).is_some()) else { return Ok(()) };
        element.content.is_deleted |= self.is_in_deletion;
        sink(element)
    }
}

fn new_element(kind: ElementKind, tag: &BytesStart<'_>) -> Result<Element, ParseError> {
    let [id, version, action, visible, longitude, latitude] =
        attributes(tag, ["id", "version", "action", "visible", "lon", "lat"])?;
    let mut element = Element::new(kind, number(id)?.ok_or("an object has no id")?);
    element.version = number(version).ok().flatten().unwrap_or(0);
    // JOSM keeps a deleted object in its file until the deletion is uploaded.
    element.content.is_deleted = action.as_deref() == Some("delete") || visible.as_deref() == Some("false");
    element.content.place = place(longitude, latitude)?;
    Ok(element)
}

type AttributeValue<'a> = Option<std::borrow::Cow<'a, str>>;

/// The values of some attributes, in the order of their names.
fn attributes<'a, const COUNT: usize>(
    tag: &'a BytesStart<'_>,
    names: [&str; COUNT],
) -> Result<[AttributeValue<'a>; COUNT], ParseError> {
    let mut values = [const { None }; COUNT];
    for attribute in tag.attributes().with_checks(false) {
        let attribute = attribute?;
        if let Some(place) = names.iter().position(|name| name.as_bytes() == attribute.key.as_ref()) {
            // A name in another encoding, or with a bare `&`, is no reason to refuse the map.
            let as_written = || String::from_utf8_lossy(&attribute.value).into_owned().into();
            values[place] = Some(attribute.normalized_value(XmlVersion::Implicit1_0).unwrap_or_else(|_| as_written()));
        }
    }
    Ok(values)
}

fn number<T: FromStr>(value: AttributeValue<'_>) -> Result<Option<T>, ParseError> {
    let parse = |text: &str| text.trim().parse().map_err(|_| format!("{} is not a number", quoted(text)).into());
    value.as_deref().map(parse).transpose()
}

fn place(longitude: AttributeValue<'_>, latitude: AttributeValue<'_>) -> Result<Option<LonLat>, ParseError> {
    Ok(number(longitude)?.zip(number(latitude)?).and_then(|(longitude, latitude)| LonLat::new(longitude, latitude)))
}
