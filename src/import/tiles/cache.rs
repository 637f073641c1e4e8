//! A server's tiles in the user's cache folder, kept by the rules of a private HTTP cache (RFC 9111).

use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use http_cache_semantics::{BeforeRequest, CacheOptions, CachePolicy};
use serde::{Deserialize, Serialize};
use ureq::http::{HeaderMap, HeaderName, HeaderValue, Request, Response};

use super::TileId;

/// The headers that bear on caching. No others are stored, since they may hold a cookie or a key.
const STORED_HEADERS: [&str; 8] =
    ["age", "cache-control", "date", "etag", "expires", "last-modified", "pragma", "vary"];
/// HTTP leaves it to the cache how long to keep a response that has none of these headers.
const LIFETIME_HEADERS: [&str; 3] = ["cache-control", "expires", "pragma"];
/// The lifetime of a response that states none: seven days.
const DEFAULT_LIFETIME: &str = "max-age=604800";

/// A tile as a server sent it. Its file is a line of JSON with the other fields, and then the body.
#[derive(Serialize, Deserialize)]
pub(super) struct CachedTile {
    received: SystemTime,
    headers: Vec<(String, String)>,
    #[serde(skip)]
    pub body: Vec<u8>,
}

impl CachedTile {
    pub fn new(headers: &HeaderMap, body: Vec<u8>) -> Self {
        let mut stored = Vec::new();
        for name in STORED_HEADERS {
            let values = headers.get_all(name).iter().filter_map(|value| value.to_str().ok());
            // Directives may come in either case, but the policy knows them only in lower case.
            let values = values.map(|value| if name == "cache-control" { value.to_lowercase() } else { value.into() });
            stored.extend(values.map(|value| (name.to_owned(), value)));
        }
        Self { received: SystemTime::now(), headers: stored, body }
    }

    /// The entry after the server has answered 304 with these headers, which replace those of the same names.
    pub fn revalidated(self, headers: &HeaderMap) -> Self {
        let mut renewed = Self::new(headers, self.body);
        let unchanged = self.headers.into_iter().filter(|(name, _)| name != "age" && !headers.contains_key(name));
        renewed.headers.extend(unchanged);
        renewed
    }

    /// The headers for a conditional request, once the entry is stale. Returns `None` while it is fresh.
    pub fn conditions(&self) -> Option<HeaderMap> {
        match self.policy().before_request(&Request::new(()), SystemTime::now()) {
            BeforeRequest::Fresh(_) => None,
            BeforeRequest::Stale { request, .. } => Some(request.headers),
        }
    }

    /// The entry's caching policy. All requests for a tile are alike, so an empty one stands in for a URL that may hold
    /// a key.
    fn policy(&self) -> CachePolicy {
        let mut response = Response::new(());
        let headers = response.headers_mut();
        for (name, value) in &self.headers {
            if let (Ok(name), Ok(value)) = (HeaderName::try_from(name), HeaderValue::try_from(value)) {
                headers.append(name, value);
            }
        }
        if !LIFETIME_HEADERS.iter().any(|&name| headers.contains_key(name)) {
            headers.insert("cache-control", HeaderValue::from_static(DEFAULT_LIFETIME));
        }
        let options = CacheOptions { shared: false, ..CacheOptions::default() };
        CachePolicy::new_options(&Request::new(()), &response, self.received, options)
    }
}

/// The cached tiles of one URL template.
pub(super) struct TileCache {
    folder: PathBuf,
}

impl TileCache {
    /// The cache for a URL template, or `None` if the user has no cache folder.
    pub fn of(template: &str) -> Option<Self> {
        // The folder is named by a hash, since the template may hold an API key.
        let mut hasher = DefaultHasher::new();
        template.hash(&mut hasher);
        Some(Self { folder: dirs::cache_dir()?.join(format!("ridgeline/tiles/{:016x}", hasher.finish())) })
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    fn path(&self, id: TileId) -> PathBuf {
        self.folder.join(id.to_string())
    }

    /// Reads a tile from the cache. Returns `None` if it is absent or damaged.
    pub fn read(&self, id: TileId) -> Option<CachedTile> {
        let bytes = std::fs::read(self.path(id)).ok()?;
        let line_end = bytes.iter().position(|&byte| byte == b'\n')?;
        let entry = serde_json::from_slice(&bytes[..line_end]).ok()?;
        Some(CachedTile { body: bytes[line_end + 1..].to_vec(), ..entry })
    }

    /// Keeps an entry if the server allows that. An import can do without its cache, so a failure is only logged.
    pub fn store(&self, id: TileId, entry: &CachedTile) {
        if !entry.policy().is_storable() {
            self.remove(id);
        } else if let Err(cause) = self.write(id, entry) {
            log::debug!("cannot keep {}: {cause}", self.path(id).display());
        }
    }

    pub fn remove(&self, id: TileId) {
        let _ = std::fs::remove_file(self.path(id));
    }

    fn write(&self, id: TileId, entry: &CachedTile) -> std::io::Result<()> {
        let path = self.path(id);
        let column = path.parent().expect("a tile is in its column's folder");
        std::fs::create_dir_all(column)?;
        let mut line = serde_json::to_vec(entry)?;
        line.push(b'\n');
        let mut file = tempfile::NamedTempFile::new_in(column)?;
        file.write_all(&line)?;
        file.write_all(&entry.body)?;
        file.persist(&path)?;
        Ok(())
    }
}
