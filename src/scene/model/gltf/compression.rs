//! The two ways in which meshes are compressed: meshopt, of buffer views, and Draco, of whole primitives.

use std::collections::BTreeMap;

use draco_core::{DecodeLimits, DecoderBuffer, MeshDecoder};
use gltf::json::{Index, buffer::View};
use meshopt::ffi;
use serde::Deserialize;

use super::file::{File, slice};
use super::{MAX_VERTICES, Result};
use crate::scene::model::MAX_FILE_BYTES;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Meshopt {
    buffer: usize,
    #[serde(default)]
    byte_offset: u64,
    byte_length: u64,
    byte_stride: usize,
    count: usize,
    mode: String,
    filter: Option<String>,
}

/// Decodes a meshopt buffer view, and takes its size from `room`, the bytes that the file may still unpack to.
pub(super) fn unpack_meshopt(packing: &Meshopt, buffers: &[Vec<u8>], room: &mut usize) -> Result<Vec<u8>> {
    let Meshopt { count, byte_stride: stride, .. } = *packing;
    let damaged = "its meshopt data is damaged; export it again";
    // The stride is checked here because meshopt's decoders abort on one that they do not take.
    let decode = match (packing.mode.as_str(), stride) {
        ("ATTRIBUTES", 4..=256) if stride.is_multiple_of(4) => ffi::meshopt_decodeVertexBuffer,
        ("TRIANGLES", 2 | 4) if count.is_multiple_of(3) => ffi::meshopt_decodeIndexBuffer,
        ("INDICES", 2 | 4) => ffi::meshopt_decodeIndexSequence,
        _ => return Err(damaged.into()),
    };
    let filter: Option<unsafe extern "C" fn(_, _, _)> = match (packing.filter.as_deref(), stride) {
        (None | Some("NONE"), _) => None,
        (Some("OCTAHEDRAL"), 4 | 8) => Some(ffi::meshopt_decodeFilterOct),
        (Some("QUATERNION"), 8) => Some(ffi::meshopt_decodeFilterQuat),
        (Some("EXPONENTIAL"), 4..) => Some(ffi::meshopt_decodeFilterExp),
        (Some("COLOR"), 4 | 8) => Some(ffi::meshopt_decodeFilterColor),
        _ => return Err(damaged.into()),
    };
    let size = count.saturating_mul(stride);
    *room = room.checked_sub(size).ok_or(format!("it unpacks to over {} MiB; simplify it", MAX_FILE_BYTES >> 20))?;
    let packed = slice(buffers, packing.buffer, packing.byte_offset, packing.byte_length)?;
    let mut words = vec![0u32; size.div_ceil(4)];
    // SAFETY: `words` is aligned, and has room for `count` elements. The decoders are made for untrusted input.
    if unsafe { decode(words.as_mut_ptr().cast(), count, stride, packed.as_ptr(), packed.len()) } != 0 {
        return Err(damaged.into());
    }
    if let Some(filter) = filter {
        // SAFETY: `words` is aligned, and holds `count` elements of `stride` bytes.
        unsafe { filter(words.as_mut_ptr().cast(), count, stride) };
    }
    Ok(bytemuck::cast_slice(&words)[..size].to_vec())
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Draco {
    buffer_view: Index<View>,
    attributes: BTreeMap<String, u32>,
}

pub(super) struct DracoMesh {
    mesh: draco_core::Mesh,
    attributes: BTreeMap<String, u32>,
}

impl DracoMesh {
    pub fn decode(file: &File, packing: Draco) -> Result<Self> {
        let most = MAX_VERTICES as u64;
        let limits =
            DecodeLimits::default().with_max_points(most).with_max_faces(most).with_max_decoded_bytes(MAX_FILE_BYTES);
        let mut packed = DecoderBuffer::new(file.view(packing.buffer_view)?).with_limits(limits);
        let mut mesh = draco_core::Mesh::new();
        MeshDecoder::new().decode(&mut packed, &mut mesh).map_err(|cause| format!("its Draco data: {cause}"))?;
        Ok(Self { mesh, attributes: packing.attributes })
    }

    pub fn indices(&self) -> Vec<u32> {
        self.mesh.faces().iter().flatten().map(|point| point.0).collect()
    }

    /// An attribute's numbers, and how many each vertex has.
    pub fn attribute(&self, name: &str) -> Option<(Vec<f32>, usize)> {
        let attribute = self.mesh.attribute_by_unique_id(*self.attributes.get(name)?)?;
        let width = usize::from(attribute.num_components()).clamp(1, 4);
        Some((attribute.read_f32s(self.mesh.num_points(), width), width))
    }
}
