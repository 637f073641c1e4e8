//! OpenStreetMap's nodes, ways and relations, with as much of each as an import needs.

use glam::DVec2;
use serde::{Deserialize, Serialize};

use crate::import::tags::{KEYS, Tags};

/// OpenStreetMap keeps degrees to seven decimals.
const STEPS_PER_DEGREE: f64 = 1e7;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ElementKind {
    Node,
    Way,
    Relation,
}

impl ElementKind {
    pub fn named(name: &[u8]) -> Option<Self> {
        match name {
            b"node" => Some(Self::Node),
            b"way" => Some(Self::Way),
            b"relation" => Some(Self::Relation),
            _ => None,
        }
    }
}

pub(super) struct Element {
    pub kind: ElementKind,
    pub id: i64,
    /// The element's version, or zero if the file gives none.
    pub version: u32,
    pub content: ElementContent,
}

impl Element {
    pub fn new(kind: ElementKind, id: i64) -> Self {
        Self { kind, id, version: 0, content: ElementContent::default() }
    }
}

/// An element's tags and geometry. Only the fields that apply to its kind are filled.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct ElementContent {
    pub is_deleted: bool,
    pub tags: RawTags,
    pub place: Option<LonLat>,
    pub vertices: Vec<WayNode>,
    /// A relation's members, of which only ways are kept.
    pub members: Vec<RelationMember>,
}

/// A longitude and a latitude, in steps of [`STEPS_PER_DEGREE`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) struct LonLat(pub [i32; 2]);

impl LonLat {
    /// Returns `None` for a position that is not on the earth. Longitudes a little past 180° are allowed, since editors
    /// write them at the date line.
    pub fn new(longitude_deg: f64, latitude_deg: f64) -> Option<Self> {
        let is_on_earth = longitude_deg.abs() <= 210.0 && latitude_deg.abs() <= 90.0;
        is_on_earth.then(|| Self([longitude_deg, latitude_deg].map(|angle| (angle * STEPS_PER_DEGREE).round() as i32)))
    }

    pub fn degrees(self) -> DVec2 {
        DVec2::from(self.0.map(f64::from)) / STEPS_PER_DEGREE
    }
}

/// One of a way's nodes. Some files give the node's position within the way, and some of those leave out its id.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct WayNode {
    pub id: Option<i64>,
    pub place: Option<LonLat>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct RelationMember {
    pub id: i64,
    pub is_inner: bool,
    /// The way's nodes, if the file gives them within the relation, and otherwise empty.
    pub vertices: Vec<WayNode>,
}

impl RelationMember {
    pub fn new(id: i64, role: &[u8]) -> Self {
        Self { id, is_inner: role == b"inner", vertices: Vec::new() }
    }
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct RawTags {
    /// The tags that an import reads, each with its key's index in [`KEYS`].
    known: Vec<(u8, String)>,
    /// Whether the element has any tag other than `type` and `created_by`.
    pub has_any: bool,
    /// Whether the `type` tag makes a relation an area.
    pub is_multipolygon: bool,
}

impl RawTags {
    pub fn add(&mut self, key: &[u8], value: &[u8]) {
        match key {
            b"type" => self.is_multipolygon = matches!(value, b"multipolygon" | b"boundary"),
            b"created_by" => {}
            _ => self.has_any = true,
        }
        if let Some(place) = KEYS.iter().position(|known| known.as_bytes() == key) {
            self.known.push((place as u8, String::from_utf8_lossy(value).into()));
        }
    }

    /// Converts the tags to [`Tags`], sorted by key so that equal sets compare equal.
    pub fn parsed(&self) -> Tags {
        let mut pairs =
            Vec::from_iter(self.known.iter().map(|(place, value)| (KEYS[usize::from(*place)], value.as_str())));
        pairs.sort();
        Tags::new(&pairs)
    }
}
