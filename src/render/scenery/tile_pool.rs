//! A buffer that holds each tile's records from when it is first seen, so that a steady frame copies none.

use std::ops::Range;

use ash::vk::BufferUsageFlags;
use range_alloc::RangeAllocator;
use rustc_hash::FxHashMap;

use crate::Result;
use crate::render::Gpu;
use crate::vulkan::{Access, Buffer, Commands, Memory};

/// The size of a word of the pool, which is the `uvec4` that a shader reads at a time.
pub(crate) const WORD_BYTES: usize = 16;
const LEAST_BYTES: usize = 1 << 20;
/// A list that was drawn within this many submissions is not evicted while the buffer can grow instead.
const RECENT_SUBMISSIONS: u64 = 240;

/// Names a list: its tile's serial number, and the index of its kind.
type ListId = (u64, usize);

/// Where one list lies in the pool, and the last submission that may draw it.
struct PoolEntry {
    words: Range<u32>,
    last_submission: u64,
}

/// The tiles' records on the GPU, which all views share.
pub(crate) struct TilePool {
    pub buffer: Buffer,
    /// The staging buffers that the next submission is to copy in, each with its offset in bytes.
    arrivals: Vec<(Buffer, usize)>,
    most_bytes: usize,
    room: RangeAllocator<u32>,
    entries: FxHashMap<ListId, PoolEntry>,
    /// The smaller buffer that the next submission is to copy from, if the pool has just grown.
    outgrown: Option<Buffer>,
}

impl TilePool {
    pub fn new(gpu: &Gpu, name: &'static str, budget_bytes: usize) -> Result<Self> {
        // Fragment shaders read the pool, so it must be in the GPU's own memory, of which the CPU may be able to map
        // too little.
        let usage = BufferUsageFlags::STORAGE_BUFFER | BufferUsageFlags::TRANSFER_SRC | BufferUsageFlags::TRANSFER_DST;
        Ok(Self {
            buffer: Buffer::new(&gpu.device, name, LEAST_BYTES, usage, Memory::Device)?,
            arrivals: Vec::new(),
            most_bytes: budget_bytes.min(gpu.limits().max_storage_buffer_range as usize),
            room: RangeAllocator::new(0..(LEAST_BYTES / WORD_BYTES) as u32),
            entries: FxHashMap::default(),
            outgrown: None,
        })
    }

    /// Keeps a list in the pool up to and including `last_submission`, staging it if it is new. Returns where it
    /// starts, in words, or `None` if there is no room.
    pub fn hold<B: AsRef<[u8]>>(
        &mut self,
        gpu: &mut Gpu,
        list: ListId,
        bytes: impl FnOnce() -> B,
        last_submission: u64,
    ) -> Result<Option<u32>> {
        if let Some(entry) = self.entries.get_mut(&list) {
            entry.last_submission = entry.last_submission.max(last_submission);
            return Ok(Some(entry.words.start));
        }
        let bytes = bytes();
        let bytes = bytes.as_ref();
        let Some(words) = self.allocate(gpu, bytes.len().div_ceil(WORD_BYTES).max(1) as u32)? else { return Ok(None) };
        let first = words.start;
        let usage = BufferUsageFlags::TRANSFER_SRC;
        let mut staging = Buffer::new(&gpu.device, "tile staging", words.len() * WORD_BYTES, usage, Memory::Staging)?;
        staging.fill(bytes)?;
        self.arrivals.push((staging, first as usize * WORD_BYTES));
        self.entries.insert(list, PoolEntry { words, last_submission });
        Ok(Some(first))
    }

    /// Records the copies of the lists that have been staged since [`TilePool::retire_arrivals`].
    pub fn copy_arrivals(&self, commands: &mut Commands) {
        if let Some(outgrown) = &self.outgrown {
            commands.copy_outgrown(outgrown, &self.buffer);
        }
        if !self.arrivals.is_empty() {
            commands.update(Access::TRANSFER_WRITE, |commands| {
                self.arrivals.iter().for_each(|(staging, offset)| commands.copy_buffer(staging, &self.buffer, *offset));
            });
        }
    }

    /// Releases the staging buffers. Call this once the copies of [`TilePool::copy_arrivals`] have been submitted.
    pub fn retire_arrivals(&mut self, gpu: &mut Gpu) {
        if !self.arrivals.is_empty() || self.outgrown.is_some() {
            gpu.retire((std::mem::take(&mut self.arrivals), self.outgrown.take()));
        }
    }

    fn allocate(&mut self, gpu: &mut Gpu, count: u32) -> Result<Option<Range<u32>>> {
        loop {
            if let Ok(words) = self.room.allocate_range(count) {
                return Ok(Some(words));
            }
            let can_grow = self.buffer.bytes() < self.most_bytes;
            let spared = if can_grow { RECENT_SUBMISSIONS } else { 0 };
            let last_idle = gpu.last_finished()?.min(gpu.submission.saturating_sub(spared + 1));
            let before = self.entries.len();
            for (_, entry) in self.entries.extract_if(|_, entry| entry.last_submission <= last_idle) {
                self.room.free_range(entry.words);
            }
            match (self.entries.len() < before, can_grow) {
                (true, _) => {}
                (false, true) => self.grow()?,
                (false, false) => return Ok(None),
            }
        }
    }

    /// Replaces the buffer with a much larger one, in which every list keeps its place.
    fn grow(&mut self) -> Result<()> {
        let larger = self.buffer.resized((8 * self.buffer.bytes()).min(self.most_bytes))?;
        self.room.grow_to((larger.bytes() / WORD_BYTES) as u32);
        // If the pool grows twice before a submission, the buffer in between has never been used.
        self.outgrown.get_or_insert(std::mem::replace(&mut self.buffer, larger));
        Ok(())
    }
}
