//! The options that stand the user's own models and tilesets on the ground.

use std::path::PathBuf;

use clap::builder::{BoolishValueParser, RangedU64ValueParser};

use super::values;
use crate::{Error, Ground, MeshOptions, Position, Result, TilesetOptions};

const HEADING: &str = "Placed models and tilesets";

#[derive(Clone, Debug, clap::Args)]
pub(crate) struct MeshArgs {
    /// Stand the models that a TOML or GeoJSON file lists in the world; may repeat
    #[arg(id = "placed", long = "place", value_name = "FILE", help_heading = HEADING)]
    placed: Vec<PathBuf>,

    /// Stream a 3D Tiles tileset.json; may repeat
    #[arg(long, value_name = "PATH|URL", help_heading = HEADING)]
    tileset: Vec<PathBuf>,

    /// Raise the tilesets by this much. Give it once for all, or once for each
    #[arg(long, value_name = "METRES", requires = "tileset", value_parser = values::within(-1e4, 1e4), allow_hyphen_values = true, help_heading = HEADING, hide_short_help = true)]
    tileset_offset: Vec<f64>,

    /// How large a tile's geometric error may look; once for all, or once for each [default: --tolerance]
    #[arg(long, value_name = "PX", requires = "tileset", value_parser = values::within(0.01, 1e4), help_heading = HEADING, hide_short_help = true)]
    tileset_tolerance: Vec<f64>,

    /// Whether a tileset takes the place of the terrain; once for all, or once for each [default: yes if it is unlit]
    #[arg(long, value_name = "yes|no", requires = "tileset", value_parser = BoolishValueParser::new(), hide_possible_values = true, help_heading = HEADING, hide_short_help = true)]
    tileset_ground: Vec<bool>,

    /// Memory for tilesets and placed models, in main memory and again on the GPU
    #[arg(long, value_name = "MIB", default_value_t = MeshOptions::default().memory_bytes >> 20, value_parser = RangedU64ValueParser::<usize>::new().range(1..=1 << 24), help_heading = HEADING, hide_short_help = true)]
    mesh_memory: usize,
}

impl MeshArgs {
    /// The files that these options name.
    pub fn inputs(&self) -> impl Iterator<Item = &PathBuf> {
        self.placed.iter().chain(&self.tileset)
    }

    /// The ground with any meshes on it. `origin` is where a flat database lies on the earth.
    pub fn stand_on(&self, ground: Ground, origin: Option<Position>) -> Result<Ground> {
        if self.inputs().next().is_none() {
            return Ok(ground);
        }
        let mut options = MeshOptions::default();
        options.placed = self.placed.clone();
        options.memory_bytes = self.mesh_memory << 20;
        options.origin = origin;
        for (number, location) in self.tileset.iter().enumerate() {
            let mut tileset = TilesetOptions::new(location);
            tileset.offset_m = self.value_for(number, "--tileset-offset", &self.tileset_offset)?.unwrap_or(0.0);
            tileset.tolerance_px = self.value_for(number, "--tileset-tolerance", &self.tileset_tolerance)?;
            tileset.is_ground = self.value_for(number, "--tileset-ground", &self.tileset_ground)?;
            options.tilesets.push(tileset);
        }
        ground.with_meshes(&options)
    }

    fn value_for<T: Copy>(&self, number: usize, flag: &str, values: &[T]) -> Result<Option<T>> {
        match values {
            [] | [_] => Ok(values.first().copied()),
            each if each.len() == self.tileset.len() => Ok(Some(each[number])),
            _ => Err(Error::usage(format!("give {flag} once for all tilesets, or once for each"))),
        }
    }
}
