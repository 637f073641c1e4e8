//! The options that name placed models and tilesets.

use std::path::PathBuf;

use crate::error::check_within;
use crate::geo::Position;
use crate::{Error, Result};

/// The most tilesets that one ground may have.
pub(crate) const MAX_TILESETS: usize = 16;

/// The user's own meshes, for [`Ground::with_meshes`](crate::Ground::with_meshes).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MeshOptions {
    /// TOML or GeoJSON files that list models and where they stand. Each is read again when it is saved.
    pub placed: Vec<PathBuf>,
    /// Up to 16 tilesets.
    pub tilesets: Vec<TilesetOptions>,
    /// The budget for the meshes and textures that are drawn, in main memory and again in the GPU's. Queries cache up to
    /// a quarter as much besides.
    pub memory_bytes: usize,
    /// Where on the earth a flat database has its south-west post and its zero of height. Tilesets need it there.
    pub origin: Option<Position>,
}

impl Default for MeshOptions {
    fn default() -> Self {
        Self { placed: Vec::new(), tilesets: Vec::new(), memory_bytes: 1 << 30, origin: None }
    }
}

impl MeshOptions {
    pub(super) fn check(&self) -> Result<()> {
        if self.tilesets.len() > MAX_TILESETS {
            return Err(Error::usage(format!("a ground may have at most {MAX_TILESETS} tilesets")));
        }
        for tileset in &self.tilesets {
            check_within("TilesetOptions::offset_m", tileset.offset_m, -1e4..=1e4)?;
            check_within("TilesetOptions::tolerance_px", tileset.tolerance_px.unwrap_or(1.0), 0.01..=1e4)?;
        }
        Ok(())
    }
}

/// One tileset, in 3D Tiles 1.0 or 1.1.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TilesetOptions {
    /// The path or the HTTP(S) URL of its `tileset.json`, or the folder that holds that.
    pub location: PathBuf,
    /// How far to raise it. Its own heights are taken to be above the ellipsoid.
    pub offset_m: f64,
    /// How large a tile's geometric error may look. `None` takes each view's [`Detail`](crate::Detail).
    pub tolerance_px: Option<f64>,
    /// Whether it holds its own ground and light, as photogrammetry does, and so takes the place of the terrain. With
    /// `None`, it does if its materials are unlit.
    pub is_ground: Option<bool>,
}

impl TilesetOptions {
    /// The tileset at a path or a URL, as it is.
    pub fn new(location: impl Into<PathBuf>) -> Self {
        Self { location: location.into(), offset_m: 0.0, tolerance_px: None, is_ground: None }
    }
}
