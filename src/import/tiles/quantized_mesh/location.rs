//! Where a `layer.json` and its tiles are: on disk, or on a server.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use super::LAYER_FILE;
use super::layer::{Layer, MAX_LAYER_BYTES};
use crate::files::folder_of;
use crate::import::raster::address;
use crate::import::tiles::TilePyramid;
use crate::import::tiles::folder::TileFolder;
use crate::{Error, Result};

pub(super) struct LayerLocation<'a> {
    /// The path or the URL of the `layer.json`.
    pub path: PathBuf,
    /// What messages call the layer's tiles.
    name: &'a str,
}

impl<'a> LayerLocation<'a> {
    pub fn of(path: &Path, name: &'a str) -> Self {
        Self { path: if path.is_dir() { path.join(LAYER_FILE) } else { path.into() }, name }
    }

    pub fn is_remote(&self) -> bool {
        address::is_remote(&self.path)
    }

    /// What messages call the `layer.json`. Its URL is not shown, since any part of that may be a key.
    fn file_name(&self) -> String {
        if self.is_remote() { format!("the {LAYER_FILE} for {}", self.name) } else { self.path.display().to_string() }
    }

    pub fn read(&self) -> Result<Layer> {
        let bytes = if self.is_remote() { self.download()? } else { self.read_file()? };
        Layer::parse(&bytes).map_err(|why| self.refusal(&why))
    }

    fn refusal(&self, why: &str) -> Error {
        Error::input(format!("{} {why}", self.file_name()))
    }

    fn read_file(&self) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let read = File::open(&self.path).and_then(|file| file.take(MAX_LAYER_BYTES + 1).read_to_end(&mut bytes));
        read.map_err(|cause| Error::io("read", &self.path, cause))?;
        if bytes.len() as u64 > MAX_LAYER_BYTES {
            return Err(self.refusal(&format!("is over the limit of {} MiB", MAX_LAYER_BYTES >> 20)));
        }
        Ok(bytes)
    }

    /// Opens the tiles that the layer's template names. They are to be asked for by the numbers in their names.
    pub fn open_tiles(&self, layer: &Layer) -> Result<Box<dyn TilePyramid>> {
        if self.is_remote() || address::is_remote(layer.template.as_ref()) {
            return self.open_server(&layer.template);
        }
        // A query such as `?v=1.1.0` is meant for a server's caches, and is no part of a file's name.
        let template = layer.template.split(['?', '#']).next().unwrap_or_default();
        Ok(Box::new(TileFolder::new(folder_of(&self.path), vec![template.into()])))
    }
}

#[cfg(feature = "http")]
impl LayerLocation<'_> {
    fn download(&self) -> Result<Vec<u8>> {
        use crate::database::http::{DownloadRequest, DownloadResponse, Downloader};

        let url = self.path.to_string_lossy();
        let request = DownloadRequest {
            url: &url,
            name: &self.file_name(),
            conditions: Default::default(),
            max_bytes: MAX_LAYER_BYTES,
            is_sound: |_| true,
        };
        match Downloader::new(&url, 1)?.get(&request)? {
            DownloadResponse::File { body, .. } => Ok(body),
            DownloadResponse::Forbidden(refusal) => Err(refusal),
            _ => Err(self.refusal("is not on the server; check the URL")),
        }
    }

    fn open_server(&self, template: &str) -> Result<Box<dyn TilePyramid>> {
        use url::Url;

        use crate::import::tiles::server::TileServer;

        let base = Url::parse(&self.path.to_string_lossy()).ok().filter(|_| self.is_remote());
        let url = Url::options().base_url(base.as_ref()).parse(template).ok();
        let url = url.filter(|url| matches!(url.scheme(), "http" | "https"));
        let mut url = url.ok_or_else(|| self.refusal("names `tiles` that are at no http or https URL"))?;
        // The query of the layer's URL may be a key, which its own server needs for tiles too, and no other may see.
        let own_server = base.as_ref().filter(|base| base.origin() == url.origin());
        if let Some(key) = own_server.and_then(Url::query) {
            let query = url.query().map_or(key.into(), |own| format!("{own}&{key}"));
            url.set_query(Some(&query));
        }
        let template = url.as_str().replace("%7B", "{").replace("%7D", "}");
        // A damaged tile is not asked for again, since it costs only itself.
        Ok(Box::new(TileServer::new(&template, self.name.into(), |_| true)?))
    }
}

#[cfg(not(feature = "http"))]
impl LayerLocation<'_> {
    fn download(&self) -> Result<Vec<u8>> {
        Err(crate::import::tiles::lacks_http())
    }

    fn open_server(&self, _template: &str) -> Result<Box<dyn TilePyramid>> {
        Err(crate::import::tiles::lacks_http())
    }
}
