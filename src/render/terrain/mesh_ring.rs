//! The mapped buffer that the vertex pass writes, and the terrain is drawn from.

use ash::vk::BufferUsageFlags as Usage;

use crate::Result;
use crate::lod::RingMemory;
use crate::render::Gpu;
use crate::terrain::Vertex;
use crate::vulkan::{Buffer, Memory};

/// The ring's first size, which holds a frame of a million triangles. It grows for a larger frame.
const FIRST_BYTES: usize = 24 << 20;

/// The ring buffer that holds one view's terrain vertices and indices.
pub(crate) struct MeshRing {
    pub buffer: Buffer,
    /// The ring's earlier, smaller buffers, which a frame in flight may still be drawing from.
    outgrown: Vec<Buffer>,
}

impl MeshRing {
    pub fn new(gpu: &Gpu) -> Result<Self> {
        let usage = Usage::VERTEX_BUFFER | Usage::INDEX_BUFFER | Usage::TRANSFER_SRC;
        let mut buffer = Buffer::new(&gpu.device, "mesh ring", FIRST_BYTES, usage, Memory::Upload)?;
        // Touching the memory takes its page faults now, rather than during a flight.
        buffer.mapped::<u8>().fill(0);
        Ok(Self { buffer, outgrown: Vec::new() })
    }

    pub fn retire_outgrown(&mut self, gpu: &mut Gpu) {
        for buffer in self.outgrown.drain(..) {
            gpu.retire(buffer);
        }
    }
}

impl RingMemory for MeshRing {
    fn units(&mut self) -> &mut [Vertex] {
        self.buffer.mapped()
    }

    fn grow(&mut self, units: usize) -> Result<()> {
        let larger = self.buffer.resized(units * size_of::<Vertex>())?;
        self.outgrown.push(std::mem::replace(&mut self.buffer, larger));
        Ok(())
    }
}
