//! One view's page tables, and its pages on their way to the pool.

use std::ops::Range;

use ash::vk::BufferUsageFlags;
use rayon::prelude::*;

use crate::Result;
use crate::render::gpu::per_frame::PerFrame;
use crate::render::{Gpu, Shared};
use crate::texture::PagePlan;
use crate::vulkan::{Buffer, Commands, Resources};

const STAGING_BYTES: usize = 4 << 20;

pub(crate) struct PageUploads {
    staging: PerFrame<Buffer>,
    tables: PerFrame<Buffer>,
}

impl PageUploads {
    pub fn new(gpu: &Gpu) -> Result<Self> {
        Ok(Self {
            staging: PerFrame::staging(gpu, "page staging", STAGING_BYTES)?,
            tables: PerFrame::buffers(gpu, "page tables", BufferUsageFlags::STORAGE_BUFFER)?,
        })
    }

    /// Writes a plan's tables and stages its pages, and provides what `PAGES` binds.
    pub fn stage(&mut self, shared: &Shared, slot: usize, plan: &PagePlan, resources: &mut Resources) -> Result<()> {
        let pool = &shared.page_pool;
        self.tables[slot].fill(&plan.tables)?;
        resources.add("page_tables", self.tables[slot].resource());
        pool.provide(resources);

        let store = &shared.terrain.pages;
        self.staging[slot].reserve(plan.uploads.len() * pool.page_bytes())?;
        let places = self.staging[slot].mapped::<u8>().par_chunks_exact_mut(pool.page_bytes());
        places.zip(&plan.uploads).with_min_len(8).for_each(|(place, upload)| {
            for (bytes, _, offset) in pool.parts(&store.get(upload.slot).page) {
                place[offset..][..bytes.len()].copy_from_slice(bytes);
            }
        });
        Ok(())
    }

    /// Records the copies of some of the staged pages.
    pub fn record(&self, commands: &mut Commands, shared: &Shared, slot: usize, plan: &PagePlan, range: Range<usize>) {
        let pool = &shared.page_pool;
        for number in range {
            let upload = plan.uploads[number];
            for (_, image, offset) in pool.parts(&shared.terrain.pages.get(upload.slot).page) {
                let offset = number * pool.page_bytes() + offset;
                commands.copy_to_image(&self.staging[slot], offset, image, upload.layer.into(), 0);
            }
        }
    }
}
