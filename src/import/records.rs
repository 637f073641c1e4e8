//! An append-only list on disk, for data that an import must put aside until it has read more.

use std::marker::PhantomData;
use std::path::Path;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::database::write::WorkFile;
use crate::{Error, Result};

/// Buffered records are written to disk once they take this many bytes.
const BUFFER_BYTES: usize = 1 << 20;

/// A record's position and length in its file, in bytes.
#[derive(Clone, Copy)]
pub(super) struct RecordAddress {
    pub offset: u64,
    pub bytes: u32,
}

pub(super) struct RecordFile<T> {
    file: WorkFile,
    file_bytes: u64,
    buffer: Vec<u8>,
    _content: PhantomData<T>,
}

impl<T: Serialize + DeserializeOwned> RecordFile<T> {
    pub fn beside(output: &Path) -> Result<Self> {
        Ok(Self { file: WorkFile::beside(output)?, file_bytes: 0, buffer: Vec::new(), _content: PhantomData })
    }

    pub fn push(&mut self, record: &T) -> Result<RecordAddress> {
        let bytes = postcard::to_allocvec(record).map_err(Error::input)?;
        let address = RecordAddress { offset: self.file_bytes + self.buffer.len() as u64, bytes: bytes.len() as u32 };
        self.buffer.extend(bytes);
        if self.buffer.len() >= BUFFER_BYTES {
            let full = std::mem::take(&mut self.buffer);
            self.file.write(&full, self.file_bytes)?;
            self.file_bytes += full.len() as u64;
        }
        Ok(address)
    }

    pub fn get(&self, address: RecordAddress) -> Result<T> {
        if let Some(start) = address.offset.checked_sub(self.file_bytes) {
            return postcard::from_bytes(&self.buffer[start as usize..]).map_err(Error::input);
        }
        let mut bytes = vec![0; address.bytes as usize];
        self.file.read(&mut bytes, address.offset)?;
        postcard::from_bytes(&bytes).map_err(Error::input)
    }
}
