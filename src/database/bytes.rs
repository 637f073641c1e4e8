//! Where a database's bytes come from.

use std::{fs::File, io, path::Path, path::PathBuf};

use crate::{Error, Result};

/// A file or URL that many threads can read at once, at any offset.
pub(crate) trait ByteSource: Send + Sync {
    /// Reads `length` bytes from `offset`, or fewer at the end of the file.
    fn read(&self, offset: u64, length: usize) -> Result<Vec<u8>>;

    /// How many concurrent reads it takes to keep the source busy.
    fn parallel_reads(&self) -> usize {
        2
    }

    /// Whether the file changed so recently that a copy over it may still be in progress.
    fn is_being_rewritten(&self) -> bool {
        false
    }
}

pub(super) struct FileSource {
    file: File,
    path: PathBuf,
}

impl FileSource {
    pub fn open(path: &Path) -> Result<Self> {
        let file = File::open(path).map_err(|cause| {
            Error::io("open", path, format!("{cause}; make a database with `ridgeline import` or `ridgeline generate`"))
        })?;
        Ok(Self { file, path: path.into() })
    }
}

impl ByteSource for FileSource {
    fn read(&self, offset: u64, length: usize) -> Result<Vec<u8>> {
        let mut bytes = vec![0; length];
        let count = read_at(&self.file, &mut bytes, offset).map_err(|cause| Error::io("read", &self.path, cause))?;
        bytes.truncate(count);
        Ok(bytes)
    }
}

/// Reads from `offset` until `bytes` is full or the file ends, and returns the number of bytes read.
pub(super) fn read_at(file: &File, bytes: &mut [u8], offset: u64) -> io::Result<usize> {
    let mut done = 0;
    while done < bytes.len() {
        #[cfg(unix)]
        let read = std::os::unix::fs::FileExt::read_at(file, &mut bytes[done..], offset + done as u64);
        #[cfg(windows)]
        let read = std::os::windows::fs::FileExt::seek_read(file, &mut bytes[done..], offset + done as u64);
        match read {
            Ok(0) => break,
            Ok(count) => done += count,
            Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
            Err(cause) => return Err(cause),
        }
    }
    Ok(done)
}
