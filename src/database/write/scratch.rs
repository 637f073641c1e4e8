//! Arrays on disk, which keep the writer's memory independent of the terrain's size.

use std::{marker::PhantomData, path::Path};

use bytemuck::Pod;

use super::WorkFile;
use crate::Result;

pub(super) struct ScratchArray<T> {
    file: WorkFile,
    record: PhantomData<T>,
}

impl<T: Pod> ScratchArray<T> {
    pub fn beside(output: &Path) -> Result<Self> {
        Ok(Self { file: WorkFile::beside(output)?, record: PhantomData })
    }

    pub fn get(&self, slot: usize) -> Result<Box<T>> {
        let mut record: Box<T> = bytemuck::zeroed_box();
        self.file.read(bytemuck::bytes_of_mut(&mut *record), (slot * size_of::<T>()) as u64).map(|()| record)
    }

    pub fn put(&self, slot: usize, record: &T) -> Result<()> {
        self.file.write(bytemuck::bytes_of(record), (slot * size_of::<T>()) as u64)
    }
}
