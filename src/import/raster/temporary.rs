//! The temporary files behind rasters that an import makes for itself.

use std::path::{Path, PathBuf};

use crate::files::folder_of;

/// A temporary file behind a raster, which is deleted when the last raster that reads it is dropped.
#[derive(Debug)]
pub(crate) enum TemporaryStorage {
    /// The path of a file in GDAL's in-memory file system.
    InMemory(String),
    OnDisk {
        _file: MosaicFile,
    },
}

impl Drop for TemporaryStorage {
    fn drop(&mut self) {
        if let Self::InMemory(path) = self {
            let _ = gdal::vsi::unlink_mem_file(path);
        }
    }
}

/// The temporary file of a raster that is assembled from web tiles. On Linux it has no name, and so vanishes however
/// the process ends.
#[derive(Debug)]
pub(crate) struct MosaicFile {
    #[cfg(target_os = "linux")]
    file: std::fs::File,
    #[cfg(not(target_os = "linux"))]
    file: tempfile::TempPath,
}

impl MosaicFile {
    /// Makes the file in the folder of `output`, and returns it with the path by which GDAL can open it.
    pub fn beside(output: &Path) -> std::io::Result<(Self, PathBuf)> {
        #[cfg(target_os = "linux")]
        {
            let made = Self { file: tempfile::tempfile_in(folder_of(output))? };
            let path = format!("/proc/self/fd/{}", std::os::fd::AsRawFd::as_raw_fd(&made.file));
            Ok((made, path.into()))
        }
        #[cfg(not(target_os = "linux"))]
        {
            let made = Self { file: tempfile::NamedTempFile::new_in(folder_of(output))?.into_temp_path() };
            let path = made.file.to_path_buf();
            Ok((made, path))
        }
    }
}
