//! The file being written. It has no name until it is whole, so a failure leaves the old database and no stray file.

use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};
use std::path::{Path, PathBuf};

use super::work_file::{nameless_beside, write_failure};
use crate::database::header::{Header, MAGIC};
use crate::database::{Chunk, Manifest, chunk};
use crate::files::folder_of;
use crate::{Error, Result};

pub(super) struct DatabaseWriter {
    file: BufWriter<File>,
    path: PathBuf,
    length: u64,
    coarse_offset: u64,
}

/// A compressed chunk that has not yet been appended to the file.
pub(super) struct Packed(Vec<u8>);

impl Packed {
    pub fn new(bytes: &[u8]) -> Result<Self> {
        if bytes.len() > chunk::MAX_CHUNK_BYTES {
            return Err(Error::input("one tile would hold over 16 MiB; import fewer things in one place"));
        }
        chunk::pack(bytes).map(Self).map_err(|cause| Error::input(format!("cannot compress a chunk: {cause}")))
    }
}

impl DatabaseWriter {
    pub fn create(path: &Path) -> Result<Self> {
        if path.exists() && !path.is_file() {
            return Err(Error::io("write", path, "it is not a plain file; name a file such as terrain.rdg"));
        }
        let file = nameless_beside(path)?;
        let mut output = Self { file: BufWriter::new(file), path: path.into(), length: 0, coarse_offset: 0 };
        output.append(&Packed(vec![0; size_of::<Header>()]))?;
        Ok(output)
    }

    pub fn append(&mut self, Packed(bytes): &Packed) -> Result<Chunk> {
        self.file.write_all(bytes).map_err(|cause| write_failure(&self.path, cause))?;
        let chunk = Chunk { offset: self.length, length: bytes.len() as u32, checksum: crc32fast::hash(bytes) };
        self.length += bytes.len() as u64;
        Ok(chunk)
    }

    /// Marks the start of the file's tail, which is read in one piece when the database is opened.
    pub fn begin_coarse_levels(&mut self) {
        self.coarse_offset = self.length;
    }

    pub fn finish(mut self, manifest: &Manifest) -> Result<()> {
        let json = serde_json::to_vec(manifest).map_err(|cause| Error::io("write", &self.path, cause))?;
        let version = manifest.format_version();
        let manifest = self.append(&Packed::new(&json)?)?;
        let coarse_offset = self.coarse_offset;
        let file_bytes = self.length;
        let mut header = Header { magic: MAGIC, version, checksum: 0, coarse_offset, file_bytes, manifest };
        header.checksum = header.expected_checksum();
        publish(self.file, &header, &self.path).map_err(|cause| write_failure(&self.path, cause))
    }
}

fn publish(file: BufWriter<File>, header: &Header, path: &Path) -> io::Result<()> {
    let mut file = file.into_inner()?;
    file.rewind()?;
    file.write_all(bytemuck::bytes_of(header))?;
    file.sync_all()?;
    let named = tempfile::Builder::new().make_in(folder_of(path), |name| give_name(&mut file, name))?;
    named.persist(path).map_err(|failure| failure.error)
}

fn give_name(file: &mut File, name: &Path) -> io::Result<()> {
    #[cfg(target_os = "linux")]
    {
        use rustix::fs::{AtFlags, CWD, linkat};
        let descriptor = format!("/proc/self/fd/{}", std::os::fd::AsRawFd::as_raw_fd(file));
        if linkat(CWD, descriptor, CWD, name, AtFlags::SYMLINK_FOLLOW).is_ok() {
            return Ok(());
        }
    }
    let mut copy = File::create_new(name)?;
    let copied = file.rewind().and_then(|()| io::copy(file, &mut copy)).and_then(|_| copy.sync_all());
    copied.inspect_err(|_| drop(std::fs::remove_file(name)))
}
