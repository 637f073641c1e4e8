//! Where a tileset's files are, and reading them from there.

use std::fmt;
use std::io::Read;
use std::path::{Path, PathBuf};

use crate::database::is_url;
use crate::text::{quoted, without_secrets};
use crate::{Error, Result};

/// The most bytes in one file of a tileset, before and after it is unzipped.
const MAX_FILE_BYTES: u64 = 256 << 20;
const GZIP_SIGNATURE: &[u8] = &[0x1f, 0x8b];

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Address {
    File(PathBuf),
    #[cfg(feature = "http")]
    Url(url::Url),
}

impl Address {
    /// The address that a user gives. A folder stands for the `tileset.json` in it.
    pub fn of(location: &Path) -> Result<Self> {
        match location.to_str().filter(|text| is_url(text)) {
            Some(url) => Self::of_url(url).map_err(|cause| Error::usage(format!("the tileset's URL {cause}"))),
            None if location.is_dir() => Ok(Self::File(location.join("tileset.json"))),
            None => Ok(Self::File(location.into())),
        }
    }

    #[cfg(feature = "http")]
    fn of_url(text: &str) -> Result<Self, String> {
        let advice = "in a password write / as %2F and # as %23";
        text.parse().map(Self::Url).map_err(|cause| format!("is not valid: {cause}; {advice}"))
    }

    #[cfg(not(feature = "http"))]
    fn of_url(_: &str) -> Result<Self, String> {
        Err("cannot be opened, since this build has no `http` feature".into())
    }

    /// The address that a file here means by a URI. A file from a server can name no local file.
    pub fn join(&self, uri: &str) -> Result<Self> {
        let uri = uri.replace('\\', "/");
        let without_key = uri.split(['?', '#']).next().unwrap_or_default();
        let joined = match self {
            Self::File(_) if is_url(&uri) => Self::of_url(&uri),
            Self::File(_) if uri.starts_with("data:") => Err("holds its file itself, which is not read".into()),
            Self::File(path) => {
                let name = urlencoding::decode(without_key.strip_prefix("file://").unwrap_or(without_key));
                name.map(|name| Self::File(path.with_file_name("").join(&*name))).map_err(|_| "is not UTF-8".into())
            }
            #[cfg(feature = "http")]
            Self::Url(base) => join_url(base, &uri).map(Self::Url).ok_or("is not an HTTP URL".into()),
        };
        let name = quoted(without_secrets(&uri));
        joined.map_err(|cause| Error::input(format!("{self} names {name} by a URI that {cause}")))
    }

    /// Whether two addresses lead to one file.
    pub fn is_same(&self, other: &Self) -> bool {
        self == other
            || matches!((self, other), (Self::File(own), Self::File(other)) if crate::files::is_same_file(own, other))
    }
}

/// Resolves a URI against a URL. On the same server it inherits the URL's query, which is where keys are kept.
#[cfg(feature = "http")]
fn join_url(base: &url::Url, uri: &str) -> Option<url::Url> {
    let mut url = base.join(uri).ok().filter(|url| ["http", "https"].contains(&url.scheme()))?;
    if let Some(inherited) = base.query().filter(|_| url.origin() == base.origin()) {
        let name_of = |pair: &'_ str| pair.split('=').next().map(str::to_owned);
        let own = Vec::from_iter(url.query().into_iter().flat_map(|query| query.split('&')));
        let lacked = inherited.split('&').filter(|pair| own.iter().all(|own| name_of(own) != name_of(pair)));
        let query = Vec::from_iter(own.iter().copied().chain(lacked)).join("&");
        url.set_query(Some(&query));
    }
    Some(url)
}

/// A URL is shown without its password or its query, which may hold a key.
impl fmt::Display for Address {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::File(path) => path.display().fmt(formatter),
            #[cfg(feature = "http")]
            Self::Url(url) => {
                write!(formatter, "{}://{}", url.scheme(), &url[url::Position::BeforeHost..url::Position::AfterPath])
            }
        }
    }
}

/// Reads files, and keeps the connections to the servers that they are on.
#[derive(Default)]
pub(super) struct Files {
    #[cfg(feature = "http")]
    servers: parking_lot::Mutex<Vec<(url::Origin, std::sync::Arc<crate::database::http::HttpFiles>)>>,
}

impl Files {
    /// A file's bytes. One that is gzipped is unzipped, whatever its name or its server says.
    pub fn read(&self, address: &Address) -> Result<Vec<u8>> {
        let stored = match address {
            Address::File(path) => read_file(path).map_err(|cause| Error::io("read", path, cause))?,
            #[cfg(feature = "http")]
            Address::Url(url) => self.server(url)?.read(url, &address.to_string(), MAX_FILE_BYTES)?,
        };
        if !stored.starts_with(GZIP_SIGNATURE) {
            return Ok(stored);
        }
        let unzipped = read_within_limit(flate2::read::GzDecoder::new(&stored[..]));
        unzipped.map_err(|cause| Error::input(format!("cannot unzip {address}: {cause}")))
    }

    #[cfg(feature = "http")]
    fn server(&self, url: &url::Url) -> Result<std::sync::Arc<crate::database::http::HttpFiles>> {
        const MAX_SERVERS: usize = 32;
        let mut servers = self.servers.lock();
        if let Some((_, server)) = servers.iter().find(|(origin, _)| *origin == url.origin()) {
            return Ok(server.clone());
        }
        if servers.len() == MAX_SERVERS {
            return Err(Error::input(format!("a tileset names over {MAX_SERVERS} servers")));
        }
        let server = std::sync::Arc::new(crate::database::http::HttpFiles::new(url)?);
        servers.push((url.origin(), server.clone()));
        Ok(server)
    }
}

fn read_file(path: &Path) -> std::io::Result<Vec<u8>> {
    // A pipe or a device might never end, or never open.
    if !path.metadata()?.is_file() {
        return Err(std::io::Error::other("it is not a file"));
    }
    read_within_limit(std::fs::File::open(path)?)
}

fn read_within_limit(source: impl Read) -> std::io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if source.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)? as u64 > MAX_FILE_BYTES {
        return Err(std::io::Error::other(format!("it is over {} MiB", MAX_FILE_BYTES >> 20)));
    }
    Ok(bytes)
}
