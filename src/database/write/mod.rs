//! Writes a database, out of core and on all cores.

mod source;

use std::path::Path;

pub(crate) use source::{Contents, Coverage, HeightSource, ImagerySource, Window};

use crate::Result;

/// Writes `contents` to `path`, which is replaced only once the new file is whole. Stops early if the disk cannot
/// hold it. `progress` hears the share done, from 0 to 1.
pub(crate) fn write(path: &Path, contents: &Contents<'_>, progress: &(dyn Fn(f64) + Sync)) -> Result<()> {
    let _ = (contents, progress);
    Err(crate::Error::io("write", path, "the writer is not built yet"))
}
