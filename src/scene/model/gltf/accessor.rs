//! Reads a glTF accessor's numbers, however they are stored: quantized, interleaved or sparse.

use gltf::json::accessor::sparse::Sparse;
use gltf::json::accessor::{ComponentType, GenericComponentType, IndexComponentType};
use gltf::json::{Accessor, Index};

use super::file::File;
use super::{Result, valid};

impl File {
    /// Reads an accessor whose elements have `N` numbers. If `fourth` is given, elements of three are padded with it.
    pub(super) fn elements<const N: usize>(
        &self,
        index: Index<Accessor>,
        fourth: Option<f32>,
    ) -> Result<Vec<[f32; N]>> {
        let accessor = self.get(index)?;
        let width = valid(&accessor.type_)?.multiplicity();
        let count = accessor.count.0 as usize;
        if count == 0 || !(width == N || width == 3 && fourth.is_some()) {
            return Err(format!("accessor {index} has a type or size that does not fit its use").into());
        }
        self.spend(count.saturating_mul(N))?;
        Ok(widen(&self.stored(index, accessor, width)?, width, unit_of(accessor)?, fourth))
    }

    fn stored(&self, index: Index<Accessor>, accessor: &Accessor, width: usize) -> Result<Vec<f32>> {
        let outside = || format!("accessor {index} lies outside its buffer view");
        let GenericComponentType(kind) = valid(&accessor.component_type)?;
        let count = accessor.count.0 as usize;
        let numbers = match accessor.buffer_view {
            Some(view) => {
                let stride = self.get(view)?.byte_stride.map(|stride| stride.0);
                let offset = accessor.byte_offset.unwrap_or_default().0;
                decode(self.view(view)?, offset, stride, kind, [count, width]).ok_or_else(outside)?
            }
            None => vec![0.0; count * width],
        };
        let Some(Sparse { count: changes, indices, values, .. }) = &accessor.sparse else { return Ok(numbers) };
        let changes = (changes.0 as usize).min(count);
        let IndexComponentType(index_kind) = valid(&indices.component_type)?;
        let places = decode(self.view(indices.buffer_view)?, indices.byte_offset.0, None, index_kind, [changes, 1]);
        let values = decode(self.view(values.buffer_view)?, values.byte_offset.0, None, kind, [changes, width]);
        let changed = places.zip(values).and_then(|(places, values)| overwritten(numbers, &places, &values, width));
        Ok(changed.ok_or_else(outside)?)
    }
}

/// The value that a stored 1 stands for, which is less than 1 in a normalized accessor.
pub(super) fn unit_of(accessor: &Accessor) -> Result<f32> {
    Ok(match (accessor.normalized, valid(&accessor.component_type)?.0) {
        (true, ComponentType::I8) => 1.0 / 127.0,
        (true, ComponentType::U8) => 1.0 / 255.0,
        (true, ComponentType::I16) => 1.0 / 32_767.0,
        (true, ComponentType::U16) => 1.0 / 65_535.0,
        _ => 1.0,
    })
}

pub(super) fn widen<const N: usize>(numbers: &[f32], width: usize, unit: f32, fourth: Option<f32>) -> Vec<[f32; N]> {
    let element = |stored: &[f32]| {
        std::array::from_fn(|place| stored.get(place).map_or(fourth.unwrap_or(0.0), |number| number * unit))
    };
    numbers.chunks_exact(width).map(element).collect()
}

/// Converts stored components to floats, which hold any valid index exactly. `None` if the bytes run out.
fn decode(
    bytes: &[u8],
    offset: u64,
    stride: Option<usize>,
    kind: ComponentType,
    [count, width]: [usize; 2],
) -> Option<Vec<f32>> {
    let size = kind.size() * width;
    let stride = stride.unwrap_or(size).max(size);
    let bytes = bytes.get(offset as usize..)?.get(..count.checked_sub(1)?.checked_mul(stride)?.checked_add(size)?)?;
    let number = |bytes: &[u8]| match (kind, bytes) {
        (ComponentType::I8, &[a]) => f32::from(a as i8),
        (ComponentType::I16, &[a, b]) => f32::from(i16::from_le_bytes([a, b])),
        (ComponentType::F32, &[a, b, c, d]) => f32::from_le_bytes([a, b, c, d]),
        _ => bytes.iter().rev().fold(0u32, |sum, &byte| sum << 8 | u32::from(byte)) as f32,
    };
    Some(bytes.chunks(stride).flat_map(|element| element[..size].chunks(kind.size()).map(number)).collect())
}

fn overwritten(mut numbers: Vec<f32>, places: &[f32], values: &[f32], width: usize) -> Option<Vec<f32>> {
    for (&place, value) in places.iter().zip(values.chunks(width)) {
        numbers.chunks_mut(width).nth(place as usize)?.copy_from_slice(value);
    }
    Some(numbers)
}
