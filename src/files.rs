//! Where files are written, and the checks made before any work: that outputs can be written, and replace no input.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use crate::{Error, Result};

/// Ridgeline's folder in the user's cache folder, for files that can be made again. `None` if the system has no such
/// folder.
pub(crate) fn cache_folder() -> Option<PathBuf> {
    Some(dirs::cache_dir()?.join("ridgeline"))
}

pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Refuses an output that is a folder, whose folder is missing, or that would replace an input or another output.
pub(crate) fn check_outputs<'a>(
    outputs: impl IntoIterator<Item = &'a PathBuf>,
    inputs: impl IntoIterator<Item = &'a PathBuf>,
) -> Result<()> {
    let mut taken: Vec<&PathBuf> = inputs.into_iter().collect();
    for output in outputs {
        let name = output.display();
        let folder = folder_of(output);
        if output.is_dir() || output.to_string_lossy().ends_with(std::path::is_separator) {
            return Err(Error::usage(format!("{name} is a folder; give the name of a file to write")));
        }
        if !folder.is_dir() {
            return Err(Error::io("write", output, format!("there is no folder {}; make it first", folder.display())));
        }
        if let Some(other) = taken.iter().find(|other| is_same_file(other, output)) {
            return Err(Error::usage(format!("writing {name} would replace {}; choose another name", other.display())));
        }
        taken.push(output);
    }
    Ok(())
}

/// Whether two paths lead to one plain file, or will once it is made. Pipes and devices are never opened.
pub(crate) fn is_same_file(first: &Path, second: &Path) -> bool {
    if first.exists() || second.exists() {
        return first.is_file() && second.is_file() && same_file::is_same_file(first, second).unwrap_or(false);
    }
    first.file_name() == second.file_name()
        && same_file::is_same_file(folder_of(first), folder_of(second)).unwrap_or(false)
}

/// A file that grows by whole records, with nothing held back in a buffer, so it is readable however the program ends.
pub(crate) struct RecordFile {
    file: File,
    length: u64,
}

impl RecordFile {
    pub fn create(path: &Path) -> io::Result<Self> {
        Ok(Self { file: File::create(path)?, length: 0 })
    }

    pub fn length(&self) -> u64 {
        self.length
    }

    /// Appends a record. If only part of it fits, as on a full disk, that part is removed. Append no more after a
    /// failure.
    pub fn append(&mut self, record: &[u8]) -> io::Result<()> {
        if let Err(cause) = self.file.write_all(record) {
            // Ignore a failure to truncate: a pipe or a device cannot be, and the write's error is the one to report.
            let _ = self.file.set_len(self.length);
            return Err(cause);
        }
        self.length += record.len() as u64;
        Ok(())
    }

    /// Replaces the bytes at `offset`. This moves the file's cursor, so append nothing afterwards.
    pub fn overwrite(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.file.seek(SeekFrom::Start(offset))?;
        self.file.write_all(bytes)
    }
}
