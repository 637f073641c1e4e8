//! Makes OpenStreetMap's objects, and writes them in each of its formats.

use std::collections::BTreeMap;
use std::io::Write;

use super::*;

pub type TagList<'a> = &'a [(&'a str, &'a str)];

#[derive(Clone)]
pub enum Body {
    /// In metres from the terrain's middle.
    Node([f64; 2]),
    Way(Vec<i64>),
    /// Ways, with their roles.
    Relation(Vec<(i64, &'static str)>),
}

#[derive(Clone)]
pub struct Object {
    pub id: i64,
    pub body: Body,
    pub tags: Vec<(String, String)>,
    pub is_deleted: bool,
}

/// No two objects have the same id, whatever their kinds.
#[derive(Clone, Default)]
pub struct Osm(pub Vec<Object>);

#[derive(Clone, Copy, Debug)]
pub enum Format {
    Xml,
    Json,
    Pbf,
}

#[derive(Clone, Copy, Debug)]
pub enum Packing {
    Plain,
    Gzip,
    Bzip2,
}

impl Osm {
    pub fn add(&mut self, body: Body, tags: TagList<'_>) -> i64 {
        let id = self.0.last().map_or(1, |last| last.id + 1);
        let tags = tags.iter().map(|&(key, value)| (key.into(), value.into())).collect();
        self.0.push(Object { id, body, tags, is_deleted: false });
        id
    }

    pub fn nodes(&mut self, points_m: &[[f64; 2]]) -> Vec<i64> {
        points_m.iter().map(|&at_m| self.add(Body::Node(at_m), &[])).collect()
    }

    pub fn line(&mut self, points_m: &[[f64; 2]], tags: TagList<'_>) -> i64 {
        let nodes = self.nodes(points_m);
        self.add(Body::Way(nodes), tags)
    }

    pub fn ring(&mut self, points_m: &[[f64; 2]], tags: TagList<'_>) -> i64 {
        let mut nodes = self.nodes(points_m);
        nodes.push(nodes[0]);
        self.add(Body::Way(nodes), tags)
    }

    pub fn multipolygon(&mut self, members: &[(i64, &'static str)], tags: TagList<'_>) -> i64 {
        self.add(Body::Relation(members.into()), &[tags, &[("type", "multipolygon")]].concat())
    }

    pub fn remove_nodes(&mut self, is_gone: impl Fn([f64; 2]) -> bool) {
        self.0.retain(|object| !matches!(object.body, Body::Node(at_m) if is_gone(at_m)));
    }

    pub fn bytes(&self, format: Format) -> Vec<u8> {
        match format {
            Format::Xml => self.xml(false).into(),
            Format::Json => self.json(false).into(),
            Format::Pbf => self.pbf(),
        }
    }

    fn body(&self, id: i64) -> &Body {
        &self.0.iter().find(|object| object.id == id).unwrap().body
    }

    /// The longitude and the latitude of each node of a way.
    fn geometry(&self, way: i64) -> Vec<[f64; 2]> {
        let Body::Way(nodes) = self.body(way) else { panic!("{way} is no way") };
        let place = |&node: &i64| if let Body::Node(at_m) = self.body(node) { rounded(at_m) } else { panic!("{node}") };
        nodes.iter().map(place).collect()
    }

    /// With `has_geometry` it is what Overpass sends for `out geom`: only tagged objects, which hold their own places.
    pub fn xml(&self, has_geometry: bool) -> String {
        let mut text = "<?xml version='1.0' encoding='UTF-8'?>\n<osm version='0.6'>\n".to_string();
        let attributes = |[lon, lat]: [f64; 2]| format!("lat='{lat}' lon='{lon}'");
        let places = |way: i64| Vec::from_iter(self.geometry(way).into_iter().map(attributes));
        for object in self.0.iter().filter(|object| !has_geometry || !object.tags.is_empty()) {
            let (kind, own, children) = match &object.body {
                Body::Node(at_m) => ("node", attributes(rounded(at_m)), String::new()),
                Body::Way(nodes) => {
                    let places = if has_geometry { places(object.id) } else { vec![String::new(); nodes.len()] };
                    let children = nodes.iter().zip(places).map(|(id, place)| format!("<nd ref='{id}' {place}/>"));
                    ("way", String::new(), children.collect())
                }
                Body::Relation(members) => {
                    let member = |&(id, role): &(i64, &str)| {
                        let places = if has_geometry { places(id) } else { Vec::new() };
                        let nodes = String::from_iter(places.iter().map(|place| format!("<nd {place}/>")));
                        format!("<member type='way' ref='{id}' role='{role}'>{nodes}</member>")
                    };
                    ("relation", String::new(), members.iter().map(member).collect())
                }
            };
            let tags =
                String::from_iter(object.tags.iter().map(|(key, value)| format!("<tag k='{key}' v='{value}'/>")));
            let action = if object.is_deleted { "action='delete'" } else { "" };
            text += &format!("<{kind} id='{}' {action} {own}>{children}{tags}</{kind}>\n", object.id);
        }
        text + "</osm>\n"
    }

    pub fn json(&self, has_geometry: bool) -> String {
        let geometry = |way: i64| {
            let places = if has_geometry { self.geometry(way) } else { Vec::new() };
            Vec::from_iter(places.iter().map(|[lon, lat]| json!({ "lon": lon, "lat": lat })))
        };
        let element = |object: &Object| {
            let mut element = match &object.body {
                Body::Node(at_m) => json!({ "type": "node", "lon": rounded(at_m)[0], "lat": rounded(at_m)[1] }),
                Body::Way(nodes) => json!({ "type": "way", "nodes": nodes, "geometry": geometry(object.id) }),
                Body::Relation(members) => {
                    let member =
                        |&(id, role)| json!({ "type": "way", "ref": id, "role": role, "geometry": geometry(id) });
                    json!({ "type": "relation", "members": Vec::<Value>::from_iter(members.iter().map(member)) })
                }
            };
            element["id"] = json!(object.id);
            element["visible"] = json!(!object.is_deleted);
            element["tags"] = json!(BTreeMap::from_iter(object.tags.clone()));
            element
        };
        let objects = self.0.iter().filter(|object| !has_geometry || !object.tags.is_empty());
        json!({ "version": 0.6, "elements": Vec::from_iter(objects.map(element)) }).to_string()
    }

    /// Each run of nodes is a dense group, and a block holds up to 50 objects.
    fn pbf(&self) -> Vec<u8> {
        let mut file = blob("OSMHeader", &[field(4, b"OsmSchema-V0.6"), field(4, b"DenseNodes")].concat());
        for objects in self.0.chunks(50) {
            let mut strings = Strings(vec![String::new()]);
            let is_node = |object: &Object| matches!(object.body, Body::Node(_));
            let runs = objects.chunk_by(|a, b| is_node(a) && is_node(b));
            let groups = Vec::from_iter(runs.flat_map(|run| field(2, &group(run, &mut strings))));
            let table = Vec::from_iter(strings.0.iter().flat_map(|string| field(1, string.as_bytes())));
            file.extend(blob("OSMData", &[field(1, &table), groups].concat()));
        }
        file
    }
}

/// To the seven decimals that every format keeps.
fn rounded(at_m: &[f64; 2]) -> [f64; 2] {
    degrees(at_m).map(|angle| (angle * 1e7).round() / 1e7)
}

pub fn packed(bytes: &[u8], packing: Packing) -> Vec<u8> {
    let mut packed = Vec::new();
    // Parallel compressors write several streams in a row.
    for half in bytes.chunks(bytes.len().div_ceil(2)) {
        let mut writer: Box<dyn Write> = match packing {
            Packing::Plain => Box::new(&mut packed),
            Packing::Gzip => Box::new(flate2::write::GzEncoder::new(&mut packed, flate2::Compression::fast())),
            Packing::Bzip2 => Box::new(bzip2::write::BzEncoder::new(&mut packed, bzip2::Compression::fast())),
        };
        writer.write_all(half).unwrap();
    }
    packed
}

struct Strings(Vec<String>);

impl Strings {
    fn place(&mut self, text: &str) -> u64 {
        self.0.push(text.into());
        self.0.len() as u64 - 1
    }
}

/// A run of nodes, or one way or relation.
fn group(objects: &[Object], strings: &mut Strings) -> Vec<u8> {
    let first = &objects[0];
    let (number, own) = match &first.body {
        Body::Node(_) => return field(2, &dense_nodes(objects, strings)),
        Body::Way(nodes) => (3, deltas(8, nodes.iter().copied())),
        Body::Relation(members) => {
            let roles = list(8, members.iter().map(|(_, role)| strings.place(role)));
            (4, [roles, deltas(9, members.iter().map(|&(id, _)| id)), list(10, members.iter().map(|_| 1))].concat())
        }
    };
    let keys = list(2, first.tags.iter().map(|(key, _)| strings.place(key)));
    let values = list(3, first.tags.iter().map(|(_, value)| strings.place(value)));
    let info = field(4, &integer(6, u64::from(!first.is_deleted)));
    field(number, &[integer(1, first.id as u64), keys, values, info, own].concat())
}

fn dense_nodes(nodes: &[Object], strings: &mut Strings) -> Vec<u8> {
    let steps = |axis: usize| {
        nodes.iter().map(
            move |node| if let Body::Node(at_m) = &node.body { (degrees(at_m)[axis] * 1e7).round() as i64 } else { 0 },
        )
    };
    let mut tags = Vec::new();
    for node in nodes {
        tags.extend(node.tags.iter().flat_map(|(key, value)| [strings.place(key), strings.place(value)]));
        tags.push(0);
    }
    let info = field(5, &list(6, nodes.iter().map(|node| u64::from(!node.is_deleted))));
    [
        deltas(1, nodes.iter().map(|node| node.id)),
        info,
        deltas(8, steps(1)),
        deltas(9, steps(0)),
        list(10, tags.into_iter()),
    ]
    .concat()
}

fn blob(kind: &str, block: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(block).unwrap();
    let blob = [integer(2, block.len() as u64), field(3, &encoder.finish().unwrap())].concat();
    let header = [field(1, kind.as_bytes()), integer(3, blob.len() as u64)].concat();
    [&(header.len() as u32).to_be_bytes()[..], &header, &blob].concat()
}

fn varint(value: u64) -> Vec<u8> {
    let mut bytes = Vec::new();
    prost::encoding::encode_varint(value, &mut bytes);
    bytes
}

fn integer(number: u64, value: u64) -> Vec<u8> {
    [varint(number << 3), varint(value)].concat()
}

fn field(number: u64, bytes: &[u8]) -> Vec<u8> {
    [&varint(number << 3 | 2)[..], &varint(bytes.len() as u64), bytes].concat()
}

fn list(number: u64, values: impl Iterator<Item = u64>) -> Vec<u8> {
    field(number, &Vec::from_iter(values.flat_map(varint)))
}

fn deltas(number: u64, values: impl Iterator<Item = i64>) -> Vec<u8> {
    let steps = values.scan(0, |last, value| Some(value - std::mem::replace(last, value)));
    list(number, steps.map(|step| (step << 1 ^ step >> 63) as u64))
}
