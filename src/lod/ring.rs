//! A ring allocator that shares out mesh memory among blocks and frames.
//!
//! A block whose triangles have not changed keeps its old slice, so a frame writes only what is new. A slice may be
//! kept until the head is half the ring ahead of it. That leaves the other half for the frames in flight to write in.

use std::marker::PhantomData;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::terrain::Vertex;

/// How many frames may be between the CPU and the screen.
pub(crate) const FRAMES_IN_FLIGHT: usize = 2;

/// The ring allocator's state between frames. Positions count vertex-sized units from its creation, and never wrap.
#[derive(Default)]
pub(super) struct Ring {
    capacity: u64,
    /// The position at which the current memory came into use. Anything earlier was written to a smaller, replaced
    /// buffer.
    origin: u64,
    head: u64,
    /// The oldest position that each frame in flight may be drawing from.
    floors: [u64; FRAMES_IN_FLIGHT],
}

/// One frame's access to the ring, through which many threads allocate and write at once.
pub(super) struct RingFrame<'a> {
    memory: *mut Vertex,
    borrow: PhantomData<&'a mut [Vertex]>,
    capacity: u64,
    floor: u64,
    limit: u64,
    head: AtomicU64,
}

// SAFETY: the pointer is only used to hand out slices that do not overlap.
unsafe impl Sync for RingFrame<'_> {}

impl Ring {
    /// Starts a frame. If the length of `memory` has changed it is taken to be a new buffer, and no earlier slice is
    /// kept.
    pub fn begin<'a>(&mut self, memory: &'a mut [Vertex]) -> RingFrame<'a> {
        let capacity = memory.len() as u64;
        if capacity != self.capacity {
            let origin = (self.head + 1).next_multiple_of(capacity);
            *self = Self { capacity, origin, head: origin, floors: [origin; _] };
        }
        let floor = self.head.saturating_sub(capacity / 2).max(self.origin);
        self.floors.rotate_left(1);
        self.floors[FRAMES_IN_FLIGHT - 1] = floor;
        let limit = self.floors[0] + capacity;
        let head = AtomicU64::new(self.head);
        RingFrame { memory: memory.as_mut_ptr(), borrow: PhantomData, capacity, floor, limit, head }
    }

    /// Ends a frame. Returns how many units the frame asked for, and whether they all fitted.
    pub fn end(&mut self, frame: RingFrame<'_>) -> (usize, bool) {
        let start = std::mem::replace(&mut self.head, frame.head.into_inner());
        ((self.head - start) as usize, self.head <= frame.limit)
    }
}

impl<'a> RingFrame<'a> {
    /// Whether what was written at `position` is still there, and will be until this frame has been drawn.
    pub fn keeps(&self, position: u64) -> bool {
        position >= self.floor
    }

    /// Whether an allocation in this frame has failed for lack of room.
    pub fn is_full(&self) -> bool {
        self.head.load(Relaxed) > self.limit
    }

    pub fn offset(&self, position: u64) -> u32 {
        (position % self.capacity) as u32
    }

    /// Allocates `units` contiguous units. Returns their position and their memory, or `None` if the ring is full.
    pub fn claim(&self, units: usize) -> Option<(u64, &'a mut [Vertex])> {
        loop {
            let position = self.head.fetch_add(units as u64, Relaxed);
            if position + units as u64 > self.limit {
                return None;
            }
            let offset = self.offset(position) as usize;
            if offset + units <= self.capacity as usize {
                // SAFETY: the range is inside the borrowed memory. Claims are disjoint in position, and all lie within
                // one capacity of the floor, so they are disjoint in memory too.
                return Some((position, unsafe { std::slice::from_raw_parts_mut(self.memory.add(offset), units) }));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nothing_that_a_frame_in_flight_draws_is_overwritten() {
        let mut ring = Ring::default();
        let mut memory = vec![Vertex::default(); 1000];
        let mut random = fastrand::Rng::with_seed(2);
        let mut slices = [(0, 0); 8];
        let mut in_flight = Vec::new();
        let mut kept = 0;
        for _ in 0..2000 {
            let frame = ring.begin(&mut memory);
            for slice in &mut slices {
                if frame.keeps(slice.0) && random.u8(..20) > 0 {
                    kept += 1;
                    continue;
                }
                let (position, units) = frame.claim(random.usize(1..25)).unwrap();
                units.fill(Vertex { height_m: position as f32, ..Vertex::default() });
                *slice = (position, units.len());
            }
            assert!(ring.end(frame).1);
            for &(position, units) in slices.iter().chain(&in_flight) {
                assert!(
                    memory[position as usize % 1000..][..units].iter().all(|unit| unit.height_m == position as f32)
                );
            }
            in_flight = slices.to_vec();
        }
        assert!(kept > 10_000);
    }
}
