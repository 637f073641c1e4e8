//! The binary containers of 3D Tiles 1.0, and their feature tables.

use glam::DVec3;
use serde_json::{Map, Value};

use super::json;

pub(super) const CUT_SHORT: &str = "it is cut short";

/// The little-endian words that follow a container's magic word.
pub(super) fn header<const N: usize>(bytes: &[u8]) -> Result<[usize; N], &'static str> {
    let words = bytes.get(4..4 + 4 * N).ok_or(CUT_SHORT)?.as_chunks().0;
    Ok(std::array::from_fn(|number| u32::from_le_bytes(words[number]) as usize))
}

/// The container or the glb at the start of some bytes, as far as its header says that it reaches.
pub(super) fn first_of(bytes: &[u8]) -> Result<&[u8], &'static str> {
    const LEAST_BYTES: usize = 12;
    let [_version, length] = header(bytes)?;
    bytes.get(..length).filter(|_| length >= LEAST_BYTES).ok_or(CUT_SHORT)
}

/// The tiles within a `cmpt`.
pub(super) fn inner_tiles(bytes: &[u8]) -> Result<Vec<&[u8]>, &'static str> {
    let [_version, _length, count] = header(bytes)?;
    let mut rest = &bytes[16..];
    let next = |_| {
        let tile = first_of(rest)?;
        rest = &rest[tile.len()..];
        Ok(tile)
    };
    (0..count).map(next).collect()
}

/// Splits a `b3dm` or an `i3dm` into its feature table and what follows its tables.
pub(super) fn split(bytes: &[u8], header_bytes: usize) -> Result<(FeatureTable<'_>, &[u8]), String> {
    let [_version, _length, json_bytes, binary_bytes, batch_json_bytes, batch_binary_bytes] = header(bytes)?;
    let (text, rest) = bytes.get(header_bytes..).and_then(|rest| rest.split_at_checked(json_bytes)).ok_or(CUT_SHORT)?;
    let (binary, rest) = rest.split_at_checked(binary_bytes).ok_or(CUT_SHORT)?;
    let body = rest.get(batch_json_bytes.saturating_add(batch_binary_bytes)..).ok_or(CUT_SHORT)?;
    let members = match text.trim_ascii() {
        [] => Map::new(),
        text => json::parse(text).map_err(|cause| format!("its feature table: {cause}"))?,
    };
    Ok((FeatureTable { members, binary }, body))
}

pub(super) struct FeatureTable<'a> {
    members: Map<String, Value>,
    binary: &'a [u8],
}

impl FeatureTable<'_> {
    pub fn is_set(&self, name: &str) -> bool {
        self.members.get(name) == Some(&Value::Bool(true))
    }

    /// A member's first `count` numbers, which are of type `T` if they are in the binary part. `None` if it is absent.
    pub fn numbers<T: bytemuck::Pod + Into<f64>>(&self, name: &str, count: usize) -> Result<Option<Vec<f64>>, String> {
        let numbers = match self.members.get(name) {
            None | Some(Value::Null) => return Ok(None),
            Some(Value::Array(listed)) => listed.iter().map(Value::as_f64).collect(),
            Some(Value::Object(reference)) => {
                let offset = reference.get("byteOffset").and_then(Value::as_u64);
                let bytes = offset.and_then(|offset| self.binary.get(offset as usize..)?.get(..count * size_of::<T>()));
                let number = |bytes: &[u8]| bytemuck::pod_read_unaligned::<T>(bytes).into();
                bytes.map(|bytes| bytes.chunks_exact(size_of::<T>()).map(number).collect())
            }
            Some(single) => single.as_f64().map(|number| vec![number]),
        };
        let is_sound = |numbers: &Vec<f64>| numbers.len() == count && numbers.iter().all(|number| number.is_finite());
        numbers.filter(is_sound).map(Some).ok_or_else(|| format!("its {name} is damaged"))
    }

    /// As [`FeatureTable::numbers`], for `count` vectors.
    pub fn vectors<T: bytemuck::Pod + Into<f64>>(
        &self,
        name: &str,
        count: usize,
    ) -> Result<Option<Vec<DVec3>>, String> {
        Ok(self.numbers::<T>(name, 3 * count)?.map(|numbers| numbers.chunks_exact(3).map(DVec3::from_slice).collect()))
    }

    pub fn vector(&self, name: &str) -> Result<Option<DVec3>, String> {
        Ok(self.vectors::<f32>(name, 1)?.map(|vectors| vectors[0]))
    }

    /// The point that the tile's positions are measured from.
    pub fn centre(&self) -> Result<DVec3, String> {
        Ok(self.vector("RTC_CENTER")?.unwrap_or_default())
    }
}
