//! Working storage on disk, which keeps the writer's memory independent of the terrain's size.

use std::{fs::File, marker::PhantomData, path::Path, path::PathBuf};

use bytemuck::Pod;

use crate::database::bytes::{read_at, write_at};
use crate::{Error, Result};

/// An array of records in a file with no name, which vanishes however the process ends.
pub(super) struct Scratch<T> {
    file: File,
    folder: PathBuf,
    record: PhantomData<T>,
}

impl<T: Pod> Scratch<T> {
    pub fn new(folder: &Path) -> Result<Self> {
        let file = tempfile::tempfile_in(folder).map_err(|cause| Error::io("write in", folder, cause))?;
        Ok(Self { file, folder: folder.into(), record: PhantomData })
    }

    pub fn get(&self, slot: usize) -> Result<Box<T>> {
        let mut record: Box<T> = bytemuck::zeroed_box();
        read_at(&self.file, bytemuck::bytes_of_mut(&mut *record), (slot * size_of::<T>()) as u64)
            .map_err(|cause| Error::io("read working data in", &self.folder, cause))?;
        Ok(record)
    }

    pub fn put(&self, slot: usize, record: &T) -> Result<()> {
        write_at(&self.file, bytemuck::bytes_of(record), (slot * size_of::<T>()) as u64)
            .map_err(|cause| Error::io("write working data in", &self.folder, cause))
    }
}
