//! Chunks: the compressed, checksummed pieces that a database is made of.

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};

/// The largest size of a chunk, packed or unpacked. The limit stops a damaged length from causing a large allocation.
pub(crate) const MAX_CHUNK_BYTES: usize = 16 << 20;

/// A link to a chunk: where it lies in the file, and the CRC-32 of its packed bytes. A parent holds its children's
/// links, so every chunk is vouched for by the file's header and pieces of two files can never be mixed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable, Serialize, Deserialize)]
#[repr(C)]
pub(crate) struct Chunk {
    pub offset: u64,
    pub length: u32,
    pub checksum: u32,
}

impl Chunk {
    /// This link, or `None` if its length is zero, which stands for no chunk.
    pub fn present(self) -> Option<Self> {
        (self.length != 0).then_some(self)
    }
}

pub(super) fn pack(bytes: &[u8]) -> std::io::Result<Vec<u8>> {
    zstd::bulk::compress(bytes, 3)
}

pub(super) fn unpack(packed: &[u8]) -> Option<Vec<u8>> {
    let size = zstd::zstd_safe::get_frame_content_size(packed).ok()??;
    zstd::bulk::decompress(packed, usize::try_from(size).ok().filter(|&size| size <= MAX_CHUNK_BYTES)?).ok()
}

/// Takes a little-endian record off the front of `bytes`.
pub(super) fn take<T: Pod>(bytes: &mut &[u8]) -> Option<T> {
    bytes.split_off(..size_of::<T>()).map(bytemuck::pod_read_unaligned)
}

const _: () = assert!(cfg!(target_endian = "little"), "records are stored as they lie in memory");
