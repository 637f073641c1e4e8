//! The buffers that hold the models' vertices and indices. Many models share a buffer, so that one indirect draw covers
//! all that have a material, and a buffer is freed with its last model.

use std::ops::Range;
use std::sync::{Arc, Weak};

use ash::vk::BufferUsageFlags as Usage;
use parking_lot::Mutex;
use range_alloc::RangeAllocator;

use super::staging::StagedCopies;
use crate::Result;
use crate::scene::{Geometry, ModelVertex};
use crate::vulkan::{Buffer, Device};

/// Room is given out in units of one vertex, since a draw's vertex offset is counted in those.
const UNIT_BYTES: usize = size_of::<ModelVertex>();
/// The size of an arena, unless it is made for a model that is larger.
const ARENA_BYTES: usize = 16 << 20;

struct Arena {
    /// Counts up in the order in which arenas are made.
    number: u64,
    buffer: Buffer,
    free_units: Mutex<RangeAllocator<usize>>,
}

/// One model's vertices, followed by its indices, in an arena. Dropping it frees the room.
pub(crate) struct GpuMeshes {
    arena: Arc<Arena>,
    units: Range<usize>,
    vertex_count: usize,
}

impl GpuMeshes {
    pub fn buffer(&self) -> &Buffer {
        &self.arena.buffer
    }

    /// A number that is equal for the meshes in one buffer.
    pub fn arena_number(&self) -> u64 {
        self.arena.number
    }

    pub fn first_byte(&self) -> usize {
        self.units.start * UNIT_BYTES
    }

    pub fn first_vertex(&self) -> u32 {
        self.units.start as u32
    }

    pub fn first_index(&self) -> u32 {
        ((self.units.start + self.vertex_count) * UNIT_BYTES / size_of::<u32>()) as u32
    }
}

impl Drop for GpuMeshes {
    fn drop(&mut self) {
        self.arena.free_units.lock().free_range(self.units.clone());
    }
}

#[derive(Default)]
pub(super) struct Arenas {
    arenas: Vec<Weak<Arena>>,
    made: u64,
}

impl Arenas {
    /// Finds room for a model's meshes, and stages their copy.
    pub fn add(
        &mut self,
        device: &Arc<Device>,
        geometry: &Geometry,
        copies: &mut StagedCopies,
    ) -> Result<Arc<GpuMeshes>> {
        let (arena, units) = self.allocate(device, geometry.bytes().div_ceil(UNIT_BYTES))?;
        let meshes = Arc::new(GpuMeshes { arena, units, vertex_count: geometry.vertices.len() });
        let parts = [bytemuck::cast_slice(&geometry.vertices), bytemuck::cast_slice(&geometry.triangles)];
        copies.add_meshes(device, parts, &meshes)?;
        Ok(meshes)
    }

    fn allocate(&mut self, device: &Arc<Device>, count: usize) -> Result<(Arc<Arena>, Range<usize>)> {
        self.arenas.retain(|arena| arena.strong_count() > 0);
        for arena in self.arenas.iter().filter_map(Weak::upgrade) {
            let units = arena.free_units.lock().allocate_range(count);
            if let Ok(units) = units {
                return Ok((arena, units));
            }
        }
        let capacity = count.max(ARENA_BYTES / UNIT_BYTES);
        let usage = Usage::VERTEX_BUFFER | Usage::INDEX_BUFFER;
        let buffer = Buffer::for_transfer_queue(device, "model meshes", capacity * UNIT_BYTES, usage)?;
        let mut free_units = RangeAllocator::new(0..capacity);
        let units = free_units.allocate_range(count).expect("a new arena has room for the model that it was made for");
        self.made += 1;
        let arena = Arc::new(Arena { number: self.made, buffer, free_units: Mutex::new(free_units) });
        self.arenas.push(Arc::downgrade(&arena));
        Ok((arena, units))
    }
}
