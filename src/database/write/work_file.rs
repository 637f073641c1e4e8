//! Working data on disk, beside the database being made: the system's temporary folder is often small, or in memory.

use std::fs::File;
use std::io;
use std::io::ErrorKind::{FileTooLarge, QuotaExceeded, StorageFull};
use std::path::{Path, PathBuf};

use crate::database::bytes::read_at;
use crate::files::folder_of;
use crate::{Error, Result};

/// A file with no name, which vanishes however the process ends. Many threads may use it at once.
pub(crate) struct WorkFile {
    file: File,
    output: PathBuf,
}

impl WorkFile {
    pub fn beside(output: &Path) -> Result<Self> {
        Ok(Self { file: nameless_beside(output)?, output: output.into() })
    }

    pub fn read(&self, bytes: &mut [u8], offset: u64) -> Result<()> {
        read_at(&self.file, bytes, offset).map(drop).map_err(|cause| write_failure(&self.output, cause))
    }

    pub fn write(&self, bytes: &[u8], offset: u64) -> Result<()> {
        write_at(&self.file, bytes, offset).map_err(|cause| write_failure(&self.output, cause))
    }

    /// Fails if the work file's disk has fewer than `bytes` free.
    pub fn require_room(&self, bytes: f64) -> Result<()> {
        match fs4::available_space(folder_of(&self.output)) {
            Ok(free) if bytes > free as f64 => {
                let cause =
                    format!("it needs about {:.0} MB to make, and the disk has {} MB", bytes / 1e6, free / 1_000_000);
                Err(write_failure(&self.output, io::Error::new(StorageFull, cause)))
            }
            _ => Ok(()),
        }
    }
}

pub(super) fn nameless_beside(output: &Path) -> Result<File> {
    tempfile::tempfile_in(folder_of(output))
        .map_err(|cause| Error::io("write", output, format!("{}; choose a folder that you can write in", cause.kind())))
}

pub(super) fn write_failure(output: &Path, cause: io::Error) -> Error {
    let is_full = matches!(cause.kind(), StorageFull | QuotaExceeded | FileTooLarge);
    Error::io(
        "write",
        output,
        format!("{cause}{}", if is_full { "; free some space, or write to another disk" } else { "" }),
    )
}

fn write_at(file: &File, bytes: &[u8], offset: u64) -> io::Result<()> {
    #[cfg(unix)]
    return std::os::unix::fs::FileExt::write_all_at(file, bytes, offset);
    #[cfg(windows)]
    match std::os::windows::fs::FileExt::seek_write(file, bytes, offset)? {
        count if count == bytes.len() => Ok(()),
        _ => Err(io::ErrorKind::WriteZero.into()),
    }
}
