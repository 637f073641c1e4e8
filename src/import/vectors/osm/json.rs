//! The JSON that Overpass and OpenStreetMap's API write. It is read an element at a time.

use std::collections::BTreeMap;
use std::fmt;
use std::io::BufRead;

use serde::Deserialize;
use serde::de::{self, DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};

use super::element::{Element, ElementKind, LonLat, RelationMember, WayNode};
use super::{ElementSink, ParseError, check_remark};

/// Whether a file's first bytes are OSM JSON: they have a list of `elements`, and not a GeoJSON property of that name.
pub(super) fn starts(head: &[u8]) -> bool {
    let text = String::from_utf8_lossy(head);
    let before_elements = text.split_once("\"elements\"").map(|(before, _)| before.trim_start());
    before_elements.is_some_and(|before| before.starts_with('{') && !before.contains("\"properties\""))
}

pub(super) fn read(bytes: impl BufRead, sink: ElementSink<'_>) -> Result<(), ParseError> {
    let mut parser = serde_json::Deserializer::from_reader(bytes);
    parser.deserialize_map(DocumentVisitor(sink))?;
    Ok(parser.end()?)
}

#[derive(Deserialize)]
struct JsonElement {
    #[serde(rename = "type")]
    kind: String,
    id: i64,
    #[serde(default)]
    version: u32,
    visible: Option<bool>,
    lon: Option<f64>,
    lat: Option<f64>,
    #[serde(default)]
    nodes: Vec<i64>,
    #[serde(default)]
    geometry: JsonGeometry,
    #[serde(default)]
    members: Vec<JsonMember>,
    #[serde(default)]
    tags: BTreeMap<String, serde_json::Value>,
}

#[derive(Deserialize)]
struct JsonMember {
    #[serde(rename = "type")]
    kind: String,
    #[serde(rename = "ref")]
    id: i64,
    #[serde(default)]
    role: String,
    #[serde(default)]
    geometry: JsonGeometry,
}

/// The positions of a way's nodes, from Overpass's `out geom`. Those outside the query's bounding box are null.
#[derive(Default, Deserialize)]
struct JsonGeometry(Vec<Option<JsonPlace>>);

#[derive(Deserialize)]
struct JsonPlace {
    lon: f64,
    lat: f64,
}

impl JsonGeometry {
    fn vertices(&self, ids: &[i64]) -> Vec<WayNode> {
        let place = |number: usize| self.0.get(number)?.as_ref().and_then(|place| LonLat::new(place.lon, place.lat));
        let vertex = |number: usize| WayNode { id: ids.get(number).copied(), place: place(number) };
        (0..self.0.len().max(ids.len())).map(vertex).collect()
    }
}

impl JsonElement {
    /// Converts the element. Returns `None` for Overpass's counts and areas, which are not objects of the map.
    fn into_element(self) -> Option<Element> {
        let mut element =
            Element { version: self.version, ..Element::new(ElementKind::named(self.kind.as_bytes())?, self.id) };
        let content = &mut element.content;
        content.is_deleted = self.visible == Some(false);
        content.place = self.lon.zip(self.lat).and_then(|(longitude, latitude)| LonLat::new(longitude, latitude));
        content.vertices = self.geometry.vertices(&self.nodes);
        for member in self.members.iter().filter(|member| member.kind == "way") {
            let vertices = member.geometry.vertices(&[]);
            content.members.push(RelationMember { vertices, ..RelationMember::new(member.id, member.role.as_bytes()) });
        }
        for (key, value) in &self.tags {
            let value = value.as_str().map_or_else(|| value.to_string(), String::from);
            content.tags.add(key.as_bytes(), value.as_bytes());
        }
        Some(element)
    }
}

struct DocumentVisitor<'a>(ElementSink<'a>);

impl<'de> Visitor<'de> for DocumentVisitor<'_> {
    type Value = ();

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("an object with a list of `elements`")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut fields: A) -> Result<(), A::Error> {
        while let Some(name) = fields.next_key::<String>()? {
            match name.as_str() {
                "elements" => fields.next_value_seed(ElementsVisitor(self.0))?,
                "remark" => check_remark(&fields.next_value::<String>()?).map_err(de::Error::custom)?,
                _ => drop(fields.next_value::<IgnoredAny>()?),
            }
        }
        Ok(())
    }
}

struct ElementsVisitor<'a>(ElementSink<'a>);

impl<'de> DeserializeSeed<'de> for ElementsVisitor<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, parser: D) -> Result<(), D::Error> {
        parser.deserialize_seq(self)
    }
}

impl<'de> Visitor<'de> for ElementsVisitor<'_> {
    type Value = ();

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a list of nodes, ways and relations")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut elements: A) -> Result<(), A::Error> {
        while let Some(element) = elements.next_element::<JsonElement>()? {
            if let Some(element) = element.into_element() {
                (self.0)(element).map_err(de::Error::custom)?;
            }
        }
        Ok(())
    }
}
