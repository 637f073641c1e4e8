//! Level of detail: the block pass, the vertex pass and the detail criteria. Writes into plain slices; no Vulkan.

mod activation;
mod block_pass;
mod criterion;
mod early;
mod lanes;
mod mesh;
mod methods;
mod metric;
mod prefetch;
mod ring;
mod selection;
mod terrain_lod;
#[cfg(test)]
mod tests;
mod triangulate;
mod vertex_pass;
mod worst_error;

pub(crate) use activation::Simd;
pub use mesh::{Mesh, Mesher};
pub use methods::{Method, MethodOptions, Roughness};
pub(crate) use metric::Metric;
pub(crate) use ring::FRAMES_IN_FLIGHT;
pub use terrain_lod::{Detail, MeshStats};
pub(crate) use terrain_lod::{RingMemory, TerrainLod};
pub(crate) use vertex_pass::BlockMesh;

/// A bit for each vertex of a block, in the order of the block's vertex table.
type Mask = [u64; crate::terrain::MASK_WORDS];
