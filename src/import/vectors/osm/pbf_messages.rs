//! The Protocol Buffers messages of OpenStreetMap's PBF format, with only the fields that are read. A field that is
//! called a delta holds the difference from the value before it.

use prost::Message;

#[derive(Message)]
pub(super) struct BlobHeader {
    #[prost(string, tag = "1")]
    pub kind: String,
    #[prost(uint32, tag = "3")]
    pub blob_bytes: u32,
}

#[derive(Message)]
pub(super) struct Blob {
    #[prost(bytes = "vec", optional, tag = "1")]
    pub raw: Option<Vec<u8>>,
    #[prost(bytes = "vec", optional, tag = "3")]
    pub zlib: Option<Vec<u8>>,
    #[prost(bytes = "vec", optional, tag = "7")]
    pub zstd: Option<Vec<u8>>,
}

#[derive(Message)]
pub(super) struct HeaderBlock {
    #[prost(string, repeated, tag = "4")]
    pub required_features: Vec<String>,
}

#[derive(Message)]
pub(super) struct PrimitiveBlock {
    #[prost(message, required, tag = "1")]
    pub strings: StringTable,
    #[prost(message, repeated, tag = "2")]
    pub groups: Vec<PrimitiveGroup>,
    /// The step of the block's coordinates, and their origin, in billionths of a degree.
    #[prost(int32, optional, tag = "17", default = "100")]
    pub granularity: Option<i32>,
    #[prost(int64, tag = "19")]
    pub latitude_offset: i64,
    #[prost(int64, tag = "20")]
    pub longitude_offset: i64,
}

/// A block's strings. Keys, values and roles are stored as indices into this table.
#[derive(Message)]
pub(super) struct StringTable {
    #[prost(bytes = "vec", repeated, tag = "1")]
    pub strings: Vec<Vec<u8>>,
}

#[derive(Message)]
pub(super) struct PrimitiveGroup {
    #[prost(message, repeated, tag = "1")]
    pub nodes: Vec<Node>,
    #[prost(message, required, tag = "2")]
    pub dense: DenseNodes,
    #[prost(message, repeated, tag = "3")]
    pub ways: Vec<Way>,
    #[prost(message, repeated, tag = "4")]
    pub relations: Vec<Relation>,
}

#[derive(Message)]
pub(super) struct Info {
    #[prost(int32, tag = "1")]
    pub version: i32,
    #[prost(bool, optional, tag = "6")]
    pub is_visible: Option<bool>,
}

#[derive(Message)]
pub(super) struct Node {
    #[prost(sint64, tag = "1")]
    pub id: i64,
    #[prost(uint32, repeated, tag = "2")]
    pub keys: Vec<u32>,
    #[prost(uint32, repeated, tag = "3")]
    pub values: Vec<u32>,
    #[prost(message, required, tag = "4")]
    pub info: Info,
    #[prost(sint64, tag = "8")]
    pub latitude: i64,
    #[prost(sint64, tag = "9")]
    pub longitude: i64,
}

#[derive(Message)]
pub(super) struct DenseNodes {
    #[prost(sint64, repeated, tag = "1")]
    pub id_deltas: Vec<i64>,
    #[prost(message, required, tag = "5")]
    pub info: DenseInfo,
    #[prost(sint64, repeated, tag = "8")]
    pub latitude_deltas: Vec<i64>,
    #[prost(sint64, repeated, tag = "9")]
    pub longitude_deltas: Vec<i64>,
    /// Each node's keys and values in turn, and then a zero. It is empty if no node has a tag.
    #[prost(uint32, repeated, tag = "10")]
    pub tags: Vec<u32>,
}

#[derive(Message)]
pub(super) struct DenseInfo {
    #[prost(int32, repeated, tag = "1")]
    pub versions: Vec<i32>,
    #[prost(bool, repeated, tag = "6")]
    pub are_visible: Vec<bool>,
}

#[derive(Message)]
pub(super) struct Way {
    #[prost(int64, tag = "1")]
    pub id: i64,
    #[prost(uint32, repeated, tag = "2")]
    pub keys: Vec<u32>,
    #[prost(uint32, repeated, tag = "3")]
    pub values: Vec<u32>,
    #[prost(message, required, tag = "4")]
    pub info: Info,
    #[prost(sint64, repeated, tag = "8")]
    pub node_deltas: Vec<i64>,
    /// The positions of the way's nodes. Both lists are empty unless the file has the feature `LocationsOnWays`.
    #[prost(sint64, repeated, tag = "9")]
    pub latitude_deltas: Vec<i64>,
    #[prost(sint64, repeated, tag = "10")]
    pub longitude_deltas: Vec<i64>,
}

#[derive(Message)]
pub(super) struct Relation {
    #[prost(int64, tag = "1")]
    pub id: i64,
    #[prost(uint32, repeated, tag = "2")]
    pub keys: Vec<u32>,
    #[prost(uint32, repeated, tag = "3")]
    pub values: Vec<u32>,
    #[prost(message, required, tag = "4")]
    pub info: Info,
    #[prost(uint32, repeated, tag = "8")]
    pub roles: Vec<u32>,
    #[prost(sint64, repeated, tag = "9")]
    pub member_deltas: Vec<i64>,
    #[prost(uint32, repeated, tag = "10")]
    pub member_kinds: Vec<u32>,
}

/// The value in a relation's `member_kinds` that marks a way.
pub(super) const WAY_MEMBER: u32 = 1;
