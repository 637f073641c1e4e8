//! Tiles from a `{z}/{x}/{y}` URL. They are cached on disk, so that an import that stops can resume.

use parking_lot::Mutex;
use rustc_hash::FxHashMap;
use ureq::http::HeaderMap;

use super::cache::{CachedTile, TileCache};
use super::mosaic::CONNECTIONS;
use super::picture::TileImage;
use super::{MAX_TILE_BYTES, TileId, TilePyramid, template};
use crate::database::http::{DownloadRequest, DownloadResponse, Downloader};
use crate::import::patch::IntRect;
use crate::{Error, Result};

/// A server that refuses this many tiles without giving one is taken to refuse them all.
const MAX_REFUSALS_AT_FIRST: usize = 256;

#[derive(Clone, Copy, PartialEq)]
enum TileOrigin {
    Server,
    Cache,
}

/// What has come of the requests so far.
#[derive(Default)]
struct RequestStats {
    /// Where each tile came from the first time that it was wanted.
    origins: FxHashMap<TileId, TileOrigin>,
    /// How many responses had status 403, and the error for the first of them.
    refusals: usize,
    first_refusal: Option<Error>,
}

pub(super) struct TileServer {
    template: String,
    name: String,
    downloader: Downloader,
    /// Checks a body. One that fails is asked for again.
    is_sound: fn(&[u8]) -> bool,
    cache: Option<TileCache>,
    stats: Mutex<RequestStats>,
}

/// Whether a body is a whole image, or is empty, as some servers send for a tile that they lack.
pub(super) fn is_picture(body: &[u8]) -> bool {
    body.is_empty() || TileImage::decode(body).is_ok()
}

impl TileServer {
    pub fn new(url_template: &str, name: String, is_sound: fn(&[u8]) -> bool) -> Result<Self> {
        let first = template::fill(url_template, TileId { zoom: 0, place: Default::default() });
        if !template::has_all_fields(url_template) || first.contains('{') || !first.to_lowercase().starts_with("http") {
            return Err(Error::usage(
                "a URL of tiles starts with http or https, and has {z}, {x} and {y} or {-y}; fill in any other field yourself",
            ));
        }
        Ok(Self {
            template: url_template.into(),
            name,
            downloader: Downloader::new(&first, CONNECTIONS)?,
            is_sound,
            cache: TileCache::of(url_template),
            stats: Mutex::default(),
        })
    }

    fn ask(&self, id: TileId, conditions: HeaderMap) -> Result<DownloadResponse> {
        let url = template::fill(&self.template, id);
        let name = format!("{id} of {}", self.name);
        self.downloader.get(&DownloadRequest {
            url: &url,
            name: &name,
            conditions,
            max_bytes: MAX_TILE_BYTES,
            is_sound: self.is_sound,
        })
    }

    /// A tile from the cache while it is fresh there, and otherwise as the server has it.
    fn fetch(&self, id: TileId) -> Result<Option<(Vec<u8>, TileOrigin)>> {
        let cached = self.cache.as_ref().and_then(|cache| cache.read(id)).filter(|entry| (self.is_sound)(&entry.body));
        let Some(conditions) = cached.as_ref().map_or(Some(HeaderMap::new()), CachedTile::conditions) else {
            return Ok(cached.map(|entry| (entry.body, TileOrigin::Cache)));
        };
        let (entry, origin) = match self.ask(id, conditions)? {
            DownloadResponse::File { headers, body } => (CachedTile::new(&headers, body), TileOrigin::Server),
            DownloadResponse::NotModified(headers) => {
                let cached = cached.expect("only a cached tile is asked for on conditions");
                (cached.revalidated(&headers), TileOrigin::Cache)
            }
            DownloadResponse::Absent => return Ok(None),
            DownloadResponse::Forbidden(refusal) => return self.note_refusal(refusal).map(|()| None),
        };
        if let Some(cache) = &self.cache {
            cache.store(id, &entry);
        }
        Ok(Some((entry.body, origin)))
    }

    /// Records a response with status 403, which S3 gives for a missing file. `confirm_absences` later checks what it
    /// meant.
    fn note_refusal(&self, refusal: Error) -> Result<()> {
        let mut stats = self.stats.lock();
        stats.refusals += 1;
        if stats.origins.is_empty() && stats.refusals >= MAX_REFUSALS_AT_FIRST {
            return Err(refusal);
        }
        stats.first_refusal.get_or_insert(refusal);
        Ok(())
    }
}

impl TilePyramid for TileServer {
    fn tile(&self, id: TileId) -> Result<Option<Vec<u8>>> {
        let Some((body, origin)) = self.fetch(id)? else { return Ok(None) };
        self.stats.lock().origins.entry(id).or_insert(origin);
        Ok(Some(body))
    }

    /// The zoom must be given, since a server does not say which levels it has.
    fn finest_zoom(&self, at_most: Option<u8>) -> Result<Option<u8>> {
        let unsaid =
            || format!("say which of {} to take, with `ImportOptions::zoom` and `ImportOptions::bounds`", self.name);
        at_most.map(Some).ok_or_else(|| Error::usage(unsaid()))
    }

    fn extent(&self, zoom: u8) -> Result<IntRect> {
        Ok(super::whole_level(zoom))
    }

    fn is_remote(&self) -> bool {
        true
    }

    fn forget(&self, id: TileId) {
        if let Some(cache) = &self.cache {
            cache.remove(id);
        }
    }

    /// Status 403 meant that a tile is absent only if the server has given others of the level, and still does.
    /// Otherwise the key is wrong, does not reach that level, or has run out on the way.
    fn confirm_absences(&self, zoom: u8) -> Result<()> {
        let stats = self.stats.lock();
        let Some(refusal) = &stats.first_refusal else { return Ok(()) };
        match stats.origins.keys().max_by_key(|id| id.zoom) {
            None => Err(refusal.clone()),
            Some(given) if given.zoom < zoom => Err(Error::input(format!(
                "{} are refused with 403 at zoom {zoom}, and given at zoom {}; lower `ImportOptions::zoom`, or check the URL's key",
                self.name, given.zoom
            ))),
            Some(&given) => match self.ask(given, HeaderMap::new())? {
                DownloadResponse::Forbidden(refusal) => Err(refusal),
                _ => Ok(()),
            },
        }
    }

    fn notes(&self) -> Vec<String> {
        let stats = self.stats.lock();
        let cached = stats.origins.values().filter(|&&origin| origin == TileOrigin::Cache).count();
        let mut notes = Vec::new();
        if let Some(cache) = &self.cache {
            let folder = cache.folder().display();
            notes.push(format!("{cached} of {} tiles came from the cache in {folder}", stats.origins.len()));
        }
        if stats.refusals > 0 {
            notes.push("the server's answer 403 is taken to mean that a tile is absent".into());
        }
        notes
    }
}
