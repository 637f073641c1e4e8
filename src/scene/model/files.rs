//! Reads a model's files, within the limit on their size.

use std::io::Read;
use std::path::Path;

use super::{MAX_FILE_BYTES, ReadResult};

pub(super) fn read_bytes(path: &Path) -> ReadResult<Vec<u8>> {
    check_size(path.metadata()?.len())?;
    // A pipe has no size until it has been read.
    let mut bytes = Vec::new();
    std::fs::File::open(path)?.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)?;
    check_size(bytes.len() as u64)?;
    Ok(bytes)
}

pub(super) fn check_size(bytes: u64) -> ReadResult<()> {
    if bytes > MAX_FILE_BYTES {
        return Err(format!("it is over {} MiB; simplify it", MAX_FILE_BYTES >> 20).into());
    }
    Ok(())
}
