//! Parses `layer.json`. Its `bounds` are not read, since tilers often write those of a whole hemisphere.

use std::ops::RangeInclusive;

use glam::I64Vec2;
use serde::Deserialize;

use super::{GZIP_SIGNATURE, gunzip, tiling};
use crate::import::options::MAX_ZOOM;
use crate::import::patch::IntRect;
use crate::import::tiles::rows::RowOrder;
use crate::import::tiles::template;
use crate::text::{Text, printable, quoted};

pub(super) const MAX_LAYER_BYTES: u64 = 32 << 20;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase", expecting = "an object with `format` and `tiles`")]
struct LayerJson {
    format: Option<String>,
    version: Option<String>,
    #[serde(default)]
    tiles: Vec<String>,
    projection: Option<String>,
    scheme: Option<String>,
    /// Cesium Terrain Builder's spelling of `scheme`.
    schema: Option<String>,
    attribution: Option<String>,
    minzoom: Option<u8>,
    maxzoom: Option<u8>,
    available: Option<Vec<Vec<TileRange>>>,
    metadata_availability: Option<u32>,
    parent_url: Option<String>,
}

/// A rectangle of tiles. Both ends are included, and rows count from the south.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase", expecting = "an object with `startX`, `startY`, `endX` and `endY`")]
struct TileRange {
    start_x: i32,
    start_y: i32,
    end_x: i32,
    end_y: i32,
}

pub(super) struct Layer {
    /// The address of a tile, with `{z}`, `{x}` and `{y}` in it. It may be relative to the `layer.json`.
    pub template: String,
    /// How the template's `{y}` counts.
    pub rows: RowOrder,
    pub zooms: RangeInclusive<u8>,
    /// The areas of tiles that exist at each zoom, or `None` if the file does not list them all.
    pub available: Option<Vec<Vec<IntRect>>>,
    pub attribution: Option<String>,
    /// Whether the layer leaves part of the earth to another one.
    pub has_parent: bool,
}

impl Layer {
    /// Parses a file, which may be gzipped. The error is a phrase to follow the file's name.
    pub fn parse(bytes: &[u8]) -> Result<Self, String> {
        let unpacked = bytes.starts_with(GZIP_SIGNATURE).then(|| gunzip(bytes, MAX_LAYER_BYTES)).transpose()?;
        let text = Text::decode(unpacked.as_deref().unwrap_or(bytes)).ok_or("is not text; save it as UTF-8")?;
        let json: LayerJson = serde_json::from_str(&text.content)
            .map_err(|cause| format!("is not the JSON of a terrain layer: {}", printable(cause)))?;
        json.check_kind()?;
        // With `metadataAvailability`, the finer levels are listed only inside tiles.
        let listed =
            json.available.as_ref().filter(|levels| !levels.is_empty() && json.metadata_availability.is_none());
        let areas = |(zoom, ranges): (u8, &Vec<TileRange>)| ranges.iter().map(|range| range.area(zoom)).collect();
        Ok(Self {
            template: json.template()?,
            rows: json.rows()?,
            zooms: json.minzoom.unwrap_or(0)..=json.maxzoom.unwrap_or(MAX_ZOOM).min(MAX_ZOOM),
            available: listed.map(|levels| (0..=MAX_ZOOM).zip(levels).map(areas).collect()).transpose()?,
            has_parent: json.parent_url.is_some_and(|url| !url.is_empty()),
            attribution: json.attribution,
        })
    }
}

impl LayerJson {
    fn check_kind(&self) -> Result<(), String> {
        let format = self.format.as_deref().ok_or("has no `format`; that of terrain is quantized-mesh-1.0")?;
        if !format.starts_with("quantized-mesh-1.") {
            return Err(format!("has the `format` {}, and only quantized-mesh-1.0 is read", quoted(format)));
        }
        match self.projection.as_deref().filter(|name| !name.eq_ignore_ascii_case("EPSG:4326")) {
            Some(name) => Err(format!("has the `projection` {}, and only EPSG:4326 is read", quoted(name))),
            None => Ok(()),
        }
    }

    fn template(&self) -> Result<String, String> {
        let template = self.tiles.first().ok_or("has no `tiles`; add one such as [\"{z}/{x}/{y}.terrain\"]")?;
        let template = template.replace("{version}", self.version.as_deref().unwrap_or("1.0.0"));
        let is_filled = !template::fill(&template, Default::default()).contains('{');
        if !template::has_all_fields(&template) || !is_filled || template.to_lowercase().contains("{-y}") {
            return Err("must have {z}, {x} and {y} in its `tiles`, and no other field but {version}".into());
        }
        Ok(template)
    }

    fn rows(&self) -> Result<RowOrder, String> {
        match self.scheme.as_deref().or(self.schema.as_deref()).unwrap_or("tms") {
            name if name.eq_ignore_ascii_case("tms") => Ok(RowOrder::FromSouth),
            name if name.eq_ignore_ascii_case("slippyMap") => Ok(RowOrder::FromNorth),
            name => Err(format!("has the `scheme` {}, which is neither tms nor slippyMap", quoted(name))),
        }
    }
}

impl TileRange {
    /// The range's tiles that are on the earth. A tiler may list one more beyond a pole or the date line.
    fn area(&self, zoom: u8) -> Result<IntRect, String> {
        let first = I64Vec2::new(self.start_x.into(), self.start_y.into());
        let last = I64Vec2::new(self.end_x.into(), self.end_y.into());
        let area = IntRect { min: first, max: last + 1 }.within(tiling::whole_level(zoom));
        if area.is_empty() {
            return Err(format!("lists tiles {first} to {last} as `available` at zoom {zoom}, which has none such"));
        }
        Ok(tiling::flipped(area, zoom))
    }
}
