//! A database on a web server, read by byte ranges.
//!
//! Once a chunk has been read, every failure counts as transient, unless the server now has a different database.
//! During an outage, reads fail at once with [`ErrorKind::Unavailable`], and only an occasional one is let through to
//! probe the server. The caller asks again later.

mod client;
#[cfg(feature = "gdal")]
mod download;
mod failure;
mod proxy;
mod range;

use std::time::{Duration, Instant};

use parking_lot::Mutex;

use self::client::HttpClient;
#[cfg(feature = "gdal")]
pub(crate) use self::download::{DownloadRequest, DownloadResponse, Downloader};
use self::failure::HttpFailure;
use self::range::{FileValidators, RangeResponse, read_range};
use super::ByteSource;
use super::header::Header;
use crate::{Error, ErrorKind, Result};

const PARALLEL_READS: usize = 16;
const SHORTEST_BACK_OFF: Duration = Duration::from_millis(100);
const LONGEST_BACK_OFF: Duration = Duration::from_secs(4);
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
    outage: Mutex<Option<Outage>>,
}

struct Outage {
    error: Error,
    since: Instant,
    next_try: Instant,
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
            outage: Mutex::new(None),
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

    /// Fails if there is an outage and it is too soon to probe the server again. Otherwise returns whether there is an
    /// outage.
    fn admit(&self) -> Result<bool> {
        let mut outage = self.outage.lock();
        let Some(outage) = outage.as_mut() else { return Ok(false) };
        if Instant::now() < outage.next_try {
            return Err(outage.error.clone());
        }
        outage.back_off(Duration::ZERO);
        Ok(true)
    }

    fn note_success(&self) {
        self.has_worked.get_or_init(|| ());
        if self.outage.lock().take().is_some() {
            log::info!("{} answers again", self.name());
        }
    }

    fn note_failure(&self, mut failure: HttpFailure) -> Error {
        if failure.kind == ErrorKind::Io && self.has_worked.get().is_some() {
            failure.kind = ErrorKind::Unavailable;
        }
        let asked_wait = failure.asked_wait();
        let error = failure.into_error(self.name());
        if error.kind() == ErrorKind::Unavailable {
            let now = Instant::now();
            let mut outage = self.outage.lock();
            let outage = outage.get_or_insert(Outage { error: error.clone(), since: now, next_try: now });
            outage.back_off(asked_wait);
        }
        error
    }
}

impl Outage {
    /// Postpones the next probe by half the length of the outage so far, which gives exponential back-off however many
    /// reads fail at once. Jitter keeps many machines from retrying together.
    fn back_off(&mut self, at_least: Duration) {
        let wait = (self.since.elapsed() / 2).clamp(SHORTEST_BACK_OFF, LONGEST_BACK_OFF);
        let wait = wait.mul_f64(1.0 - fastrand::f64() / 4.0).max(at_least);
        self.next_try = self.next_try.max(Instant::now() + wait);
    }
}

impl ByteSource for HttpSource {
    fn read(&self, offset: u64, length: usize) -> Result<Vec<u8>> {
        if length == 0 || (offset == 0 && length <= size_of::<Header>()) {
            return Ok(self.header.iter().copied().take(length).collect());
        }
        let attempt = || self.read_same_file(offset, length);
        let is_absent = self.admit()?;
        let result = if is_absent { attempt() } else { failure::with_retries(attempt) };
        let bytes = result.map_err(|failure| self.note_failure(failure))?;
        self.note_success();
        Ok(bytes)
    }

    fn parallel_reads(&self) -> usize {
        PARALLEL_READS
    }

    fn is_being_rewritten(&self) -> bool {
        self.validators_changed.lock().is_some_and(|changed| changed.elapsed() < REWRITE_TIME)
    }
}
