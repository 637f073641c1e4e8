//! A database on a web server, read by byte ranges.
//!
//! Once a chunk has been read, every failure counts as transient, unless the server now has a different database.
//! During an outage, reads fail at once with [`ErrorKind::Unavailable`], and only an occasional one is let through to
//! probe the server. The caller asks again later.

mod client;
#[cfg(feature = "gdal")]
mod download;
mod failure;
mod files;
mod outage;
mod proxy;
mod range;

use std::time::{Duration, Instant};

use parking_lot::Mutex;

use self::client::HttpClient;
#[cfg(feature = "gdal")]
pub(crate) use self::download::{DownloadRequest, DownloadResponse, Downloader};
use self::failure::HttpFailure;
pub(crate) use self::files::HttpFiles;
use self::outage::OutageGate;
use self::range::{FileValidators, RangeResponse, read_range};
use super::ByteSource;
use super::header::Header;
use crate::{ErrorKind, Result};

const PARALLEL_READS: usize = 16;
/// For this long after the file changes on the server, a chunk that fails its checksum may still be being copied.
const REWRITE_TIME: Duration = Duration::from_secs(60);

pub(super) struct HttpSource {
    client: HttpClient,
    /// The file's header when it was opened. A file with the same header is the same database.
    header: Vec<u8>,
    /// The latest length, `ETag` and `Last-Modified` that are known to belong to the file that was opened.
    validators: Mutex<FileValidators>,
    validators_changed: Mutex<Option<Instant>>,
    /// Set once a read of a chunk has succeeded, which shows that the URL, its password and the file were right.
    has_worked: std::sync::OnceLock<()>,
    gate: OutageGate,
}

impl HttpSource {
    pub fn open(url: &str) -> Result<Self> {
        let client = HttpClient::new(url, PARALLEL_READS)?;
        let start = failure::with_retries(|| read_range(&client, 0, size_of::<Header>()));
        let RangeResponse { bytes, validators } = start.map_err(|failure| failure.into_error(client.name()))?;
        Ok(Self {
            client,
            header: bytes,
            validators: Mutex::new(validators),
            validators_changed: Mutex::new(None),
            has_worked: std::sync::OnceLock::new(),
            gate: OutageGate::default(),
        })
    }

    /// The URL without its password or query, which may hold a signature.
    pub fn name(&self) -> &str {
        self.client.name()
    }

    /// Reads a range, and fails if the database has been replaced. A new `ETag` or date may mean only a touched file or
    /// another mirror, so the header is then compared.
    fn read_same_file(&self, offset: u64, length: usize) -> Result<Vec<u8>, HttpFailure> {
        let RangeResponse { bytes, validators } = read_range(&self.client, offset, length)?;
        let half_written =
            || HttpFailure::transient("the server has only part of the file; wait until it has been copied");
        if validators != *self.validators.lock() {
            let header = read_range(&self.client, 0, size_of::<Header>())?.bytes;
            if header != self.header {
                return Err(if Header::is_whole(&header) { HttpFailure::replaced() } else { half_written() });
            }
            *self.validators.lock() = validators;
            *self.validators_changed.lock() = Some(Instant::now());
        }
        if bytes.len() < length && self.has_worked.get().is_some() {
            return Err(half_written());
        }
        Ok(bytes)
    }

    /// Once a chunk has been read, a refusal is taken for an outage.
    fn classified(&self, mut failure: HttpFailure) -> HttpFailure {
        if failure.kind == ErrorKind::Io && self.has_worked.get().is_some() {
            failure.kind = ErrorKind::Unavailable;
        }
        failure
    }
}

impl ByteSource for HttpSource {
    fn read(&self, offset: u64, length: usize) -> Result<Vec<u8>> {
        if length == 0 || (offset == 0 && length <= size_of::<Header>()) {
            return Ok(self.header.iter().copied().take(length).collect());
        }
        let attempt = || self.read_same_file(offset, length).map_err(|failure| self.classified(failure));
        let bytes = self.gate.request(self.name(), attempt)?;
        self.has_worked.get_or_init(|| ());
        Ok(bytes)
    }

    fn parallel_reads(&self) -> usize {
        PARALLEL_READS
    }

    fn is_being_rewritten(&self) -> bool {
        self.validators_changed.lock().is_some_and(|changed| changed.elapsed() < REWRITE_TIME)
    }
}
