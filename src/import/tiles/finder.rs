//! Finds the image for each tile. Where a pyramid lacks a tile or has a blank one, the nearest ancestor stands in.

use std::sync::Arc;

use parking_lot::Mutex;
use rustc_hash::{FxHashMap, FxHashSet};

use super::picture::TileImage;
use super::{TileId, TilePyramid};
use crate::import::HeightEncoding;
use crate::import::patch::IntRect;
use crate::{Error, Result};

/// How many pictures are remembered, so that the pyramid is not asked for them again.
const KEPT_PICTURES: usize = 64;
/// The number of tiles that are sampled to find a pyramid's tile size and height encoding.
const SAMPLED_TILES: usize = 9;

/// A tile that is neither absent nor blank, with its image.
#[derive(Clone)]
pub(super) struct FoundTile {
    pub id: TileId,
    pub picture: Arc<TileImage>,
}

pub(super) struct TileFinder<'a> {
    pyramid: &'a dyn TilePyramid,
    name: &'a str,
    /// The encoding of heights. Once it is set, a tile that holds no height counts as absent.
    pub encoding: Option<HeightEncoding>,
    /// The sampled tiles and ancestors, which will be wanted again. An absent tile is `None`.
    kept: Mutex<FxHashMap<TileId, Option<Arc<TileImage>>>>,
    placeholders: Mutex<FxHashSet<TileId>>,
}

impl<'a> TileFinder<'a> {
    pub fn new(pyramid: &'a dyn TilePyramid, name: &'a str) -> Self {
        Self { pyramid, name, encoding: None, kept: Mutex::default(), placeholders: Mutex::default() }
    }

    /// Finds a tile, or else its nearest usable ancestor.
    pub fn find(&self, id: TileId) -> Result<Option<FoundTile>> {
        let kept = self.kept.lock().get(&id).cloned();
        let picture = kept.map_or_else(|| self.load(id), Ok)?;
        match picture.filter(|picture| self.is_usable(id, picture)) {
            Some(picture) => Ok(Some(FoundTile { id, picture })),
            None => self.find_above(id),
        }
    }

    /// Finds a tile's nearest usable ancestor.
    pub fn find_above(&self, id: TileId) -> Result<Option<FoundTile>> {
        let Some(parent) = id.parent() else { return Ok(None) };
        self.keep(parent)?;
        self.find(parent)
    }

    /// Samples images from all over `area`. The list is empty only if the whole area has no tile.
    pub fn samples(&self, zoom: u8, area: IntRect) -> Result<Vec<Arc<TileImage>>> {
        let sample = |place| {
            let id = TileId { zoom, place };
            self.keep(id)?;
            Ok(self.find(id)?.map(|found| found.picture))
        };
        let stride = area.count().div_ceil(SAMPLED_TILES).max(1);
        let spread = area.points().skip(stride / 2).step_by(stride);
        let samples = spread.map(sample).filter_map(Result::transpose).collect::<Result<Vec<_>>>()?;
        if !samples.is_empty() || stride == 1 {
            return Ok(samples);
        }
        area.points().map(sample).filter_map(Result::transpose).take(1).collect()
    }

    /// Drops the sampled tiles from the cache when they make no sense, since they may be a server's placeholders.
    pub fn forget_samples(&self) {
        for &id in self.kept.lock().keys() {
            self.pyramid.forget(id);
        }
    }

    /// How many tiles were passed over as placeholders.
    pub fn placeholder_count(&self) -> usize {
        self.placeholders.lock().len()
    }

    fn keep(&self, id: TileId) -> Result<()> {
        if self.kept.lock().contains_key(&id) {
            return Ok(());
        }
        let picture = self.load(id)?;
        let mut kept = self.kept.lock();
        if kept.len() >= KEPT_PICTURES {
            // The much coarser tiles stay, since each is the ancestor of many.
            kept.retain(|other, _| other.zoom + 3 < id.zoom);
        }
        kept.insert(id, picture);
        Ok(())
    }

    /// Loads and decodes a tile. An empty file or a transparent image, with which servers mark an absent tile, gives
    /// `None`.
    fn load(&self, id: TileId) -> Result<Option<Arc<TileImage>>> {
        let Some(bytes) = self.pyramid.tile(id)?.filter(|bytes| !bytes.is_empty()) else { return Ok(None) };
        let picture =
            TileImage::decode(&bytes).map_err(|why| Error::input(format!("tile {id} of {} {why}", self.name)))?;
        let has_colours = picture.colours().next().is_some();
        Ok(has_colours.then(|| Arc::new(picture)))
    }

    fn is_usable(&self, id: TileId, picture: &TileImage) -> bool {
        let Some(encoding) = self.encoding else { return true };
        if picture.is_placeholder(encoding) {
            self.placeholders.lock().insert(id);
            // The placeholder is not cached, since the server may have the real tile next time.
            self.pyramid.forget(id);
            return false;
        }
        picture.colours().any(|colour| !encoding.height_m(colour).is_nan())
    }
}
