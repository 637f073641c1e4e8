//! A pyramid on disk with a file for each tile, as `gdal2tiles` and tile downloaders leave it.

use std::io::{ErrorKind, Read};
use std::path::{Path, PathBuf};

use glam::I64Vec2;
use serde_json::Value;

use super::rows::{BoundsFit, RowOrder, stated_bounds};
use super::template::{self, TemplateNumbers};
use super::{MAX_TILE_BYTES, TileId, TilePyramid, enclosing, whole_level};
use crate::import::Bounds;
use crate::import::input::has_raster_extension;
use crate::import::options::MAX_ZOOM;
use crate::import::patch::IntRect;
use crate::import::raster::open_dataset;
use crate::text::{Text, quoted};
use crate::{Error, Result};

/// The file names that are tried in a folder given without a template. One pyramid may mix them.
const USUAL_TEMPLATES: [&str; 7] = [
    "{z}/{x}/{y}.png",
    "{z}/{x}/{y}.jpg",
    "{z}/{x}/{y}.webp",
    "{z}/{x}/{y}.jpeg",
    "{z}/{x}/{y}.PNG",
    "{z}/{x}/{y}.JPG",
    "{z}/{x}/{y}@2x.png",
];
/// `gdal2tiles` writes this file beside its tiles only if their rows count from the south.
const TMS_FILE: &str = "tilemapresource.xml";
/// The file in which tools that unpack an MBTiles file put its metadata.
const METADATA_FILE: &str = "metadata.json";
const MAX_SIDECAR_MIB: u64 = 4;

pub(super) struct TileFolder {
    root: PathBuf,
    /// The templates of tiles' paths from the root. A tile is read from the first path that exists.
    templates: Vec<String>,
    /// Whether the templates' `{y}` counts from the north or the south.
    rows: RowOrder,
    notes: Vec<String>,
    metadata: Value,
}

/// Whether a folder holds tiles that are placed only by their names. A folder with georeferenced rasters does not
/// count.
pub(super) fn holds_tiles(root: &Path) -> bool {
    let is_placed = |file: &Path| open_dataset(file).is_ok_and(|dataset| dataset.geo_transform().is_ok());
    let mut first_tile = None;
    // A folder that cannot be listed is reported by the search for rasters.
    let _ = TileFolder::usual(root).walk_matching([None; 4], &mut |path, _| {
        first_tile = Some(path.to_owned());
        WalkControl::Stop
    });
    let Some(first_tile) = first_tile else { return false };
    let mut others = root.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
    !is_placed(&first_tile) && !others.any(|path| has_raster_extension(&path) && is_placed(&path))
}

#[derive(PartialEq)]
enum WalkControl {
    Continue,
    Stop,
}

impl TileFolder {
    pub fn new(root: &Path, templates: Vec<String>) -> Self {
        Self { root: root.into(), templates, rows: RowOrder::FromNorth, notes: Vec::new(), metadata: Value::Null }
    }

    fn usual(root: &Path) -> Self {
        Self::new(root, USUAL_TEMPLATES.map(String::from).into())
    }

    /// Opens a pyramid from a path with `{z}`, `{x}` and either `{y}` or `{-y}`, which says how the rows count.
    pub fn from_template(path: &Path) -> Result<Self> {
        let path = path.to_str().and_then(|text| text.strip_prefix("file://")).map_or(path, Path::new);
        let is_fixed = |part: &std::path::Component<'_>| !template::has_any_field(&part.as_os_str().to_string_lossy());
        let root: PathBuf = path.components().take_while(is_fixed).collect();
        let rest = path.components().skip_while(is_fixed).map(|part| part.as_os_str().to_string_lossy());
        let template = Vec::from_iter(rest).join("/");
        let counts_from_north = template.to_lowercase().contains("{y}");
        let mut folder = Self::new(&Path::new(".").join(root), vec![template]);
        folder.read_metadata()?;
        if folder.has_tms_file()? && counts_from_north {
            log::warn!("the {TMS_FILE} of {} says that rows count from the south; if so, write {{-y}}", path.display());
        }
        Ok(folder)
    }

    /// Opens a folder of `z/x/y` files. `wanted`, the import's bounds, helps to tell how the rows count.
    pub fn open(root: &Path, wanted: Option<Bounds>) -> Result<Self> {
        let mut folder = Self::usual(root);
        folder.read_metadata()?;
        let (rows, reason) = folder.choose_rows(wanted)?;
        folder.rows = rows;
        folder.notes.push(format!("rows are counted {rows}, {reason}"));
        Ok(folder)
    }

    fn read_metadata(&mut self) -> Result<()> {
        let Some(text) = self.read_sidecar(METADATA_FILE)? else { return Ok(()) };
        self.metadata = serde_json::from_str(&text).map_err(|cause| self.bad_sidecar(METADATA_FILE, cause))?;
        Ok(())
    }

    /// Whether the folder has a [`TMS_FILE`]. Fails if that file says that the tiles are not in Web Mercator.
    fn has_tms_file(&self) -> Result<bool> {
        let Some(text) = self.read_sidecar(TMS_FILE)? else { return Ok(false) };
        let document = roxmltree::Document::parse(text.trim_start());
        let document = document.map_err(|cause| self.bad_sidecar(TMS_FILE, cause))?;
        match document.descendants().find_map(|element| element.attribute("profile")) {
            Some(profile) if !profile.contains("mercator") => Err(Error::input(format!(
                "the tiles in {} have the profile {}, and only Web Mercator's are read; import the raster that they were cut from",
                self.root.display(),
                quoted(profile)
            ))),
            _ => Ok(true),
        }
    }

    fn read_sidecar(&self, name: &str) -> Result<Option<String>> {
        let path = self.root.join(name);
        path.is_file().then(|| Ok(Text::read(&path, "description of tiles", MAX_SIDECAR_MIB)?.content)).transpose()
    }

    fn bad_sidecar(&self, name: &str, cause: impl std::fmt::Display) -> Error {
        Error::input(format!("cannot read {}: {cause}; mend it, or move it away", self.root.join(name).display()))
    }

    /// Decides whether rows count from the north or the south, and gives the reason for the report.
    fn choose_rows(&self, wanted: Option<Bounds>) -> Result<(RowOrder, String)> {
        if self.has_tms_file()? {
            return Ok((RowOrder::FromSouth, format!("by its {TMS_FILE}")));
        }
        let zoom = self.finest_zoom(None)?.unwrap_or_default();
        let stored = self.stored_extent(zoom)?;
        let scheme = self.metadata("scheme").map(|scheme| scheme.to_lowercase());
        let claimed = if scheme.as_deref() == Some("tms") { RowOrder::FromSouth } else { RowOrder::FromNorth };
        if let Some(stated) = self.metadata("bounds").as_deref().and_then(stated_bounds) {
            return Ok((claimed.checked_against(zoom, stored, stated), format!("by its {METADATA_FILE}")));
        }
        if scheme.is_some() {
            return Ok((claimed, format!("by its {METADATA_FILE}")));
        }
        let reaches = |rows: RowOrder| wanted.is_some_and(|wanted| rows.fit(zoom, stored, wanted) != BoundsFit::Apart);
        Ok(match [RowOrder::FromNorth, RowOrder::FromSouth].map(reaches) {
            [true, false] => (RowOrder::FromNorth, "since only that puts them in the place that is wanted".into()),
            [false, true] => (RowOrder::FromSouth, "since only that puts them in the place that is wanted".into()),
            _ => {
                let remedy = self.root.join("{z}/{x}/{-y}.png");
                (RowOrder::FromNorth, format!("as a guess; if they count from the south, give {}", remedy.display()))
            }
        })
    }

    /// Visits the tiles whose names have these `numbers`. Their rows are as stored, and not yet converted by
    /// `self.rows`.
    fn walk_matching(
        &self,
        numbers: TemplateNumbers,
        visit: &mut dyn FnMut(&Path, TileId) -> WalkControl,
    ) -> Result<WalkControl> {
        for template in &self.templates {
            let parts: Vec<&str> = template.split('/').collect();
            if walk(&self.root, &parts, numbers, visit)? == WalkControl::Stop {
                return Ok(WalkControl::Stop);
            }
        }
        Ok(WalkControl::Continue)
    }

    /// The bounding rectangle of a zoom level's tiles, with rows as they are stored.
    fn stored_extent(&self, zoom: u8) -> Result<IntRect> {
        let mut extent = None;
        let mut stray = None;
        self.walk_matching(of_level(zoom), &mut |path, id| {
            if !whole_level(zoom).contains(id.place) {
                stray = Some(path.to_owned());
                return WalkControl::Stop;
            }
            extent = Some(enclosing(extent, id.place));
            WalkControl::Continue
        })?;
        match stray {
            Some(path) => Err(Error::input(format!(
                "{} has a column or a row that zoom {zoom} of Web Mercator lacks; check the order of {{z}}, {{x}} and {{y}}",
                path.display()
            ))),
            None => Ok(extent.unwrap_or(IntRect::of_size(I64Vec2::ZERO))),
        }
    }
}

fn of_level(zoom: u8) -> TemplateNumbers {
    [Some(zoom.into()), None, None, None]
}

/// Goes down from `path` through the names that match the `parts` of a template.
fn walk(
    path: &Path,
    parts: &[&str],
    numbers: TemplateNumbers,
    visit: &mut dyn FnMut(&Path, TileId) -> WalkControl,
) -> Result<WalkControl> {
    let Some((part, later_parts)) = parts.split_first() else {
        return Ok(tile_of(numbers).map_or(WalkControl::Continue, |id| visit(path, id)));
    };
    let entries = match path.read_dir() {
        Err(cause) if cause.kind() == ErrorKind::NotADirectory => return Ok(WalkControl::Continue),
        entries => entries.map_err(|cause| Error::io("list", path, cause))?,
    };
    for entry in entries {
        let name = entry.map_err(|cause| Error::io("list", path, cause))?.file_name();
        let Some(numbers) = name.to_str().and_then(|name| template::parse(part, name, numbers)) else { continue };
        if walk(&path.join(name), later_parts, numbers, visit)? == WalkControl::Stop {
            return Ok(WalkControl::Stop);
        }
    }
    Ok(WalkControl::Continue)
}

fn tile_of([zoom, column, row, southern_row]: TemplateNumbers) -> Option<TileId> {
    let zoom = u8::try_from(zoom?).ok().filter(|&zoom| zoom <= MAX_ZOOM)?;
    let id = TileId { zoom, place: I64Vec2::new(column?, row.or(southern_row)?) };
    Some(if row.is_some() { id } else { id.flipped() })
}

fn read_tile(path: &Path) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let read = std::fs::File::open(path).and_then(|file| file.take(MAX_TILE_BYTES + 1).read_to_end(&mut bytes));
    if read.map_err(|cause| Error::io("read", path, cause))? as u64 > MAX_TILE_BYTES {
        let limit_mib = MAX_TILE_BYTES >> 20;
        return Err(Error::input(format!("{} is over the limit of {limit_mib} MiB for a tile", path.display())));
    }
    Ok(bytes)
}

impl TilePyramid for TileFolder {
    fn tile(&self, id: TileId) -> Result<Option<Vec<u8>>> {
        let stored = self.rows.convert(id);
        let mut paths = self.templates.iter().map(|template| self.root.join(template::fill(template, stored)));
        paths.find(|path| path.is_file()).map(|path| read_tile(&path)).transpose()
    }

    fn finest_zoom(&self, at_most: Option<u8>) -> Result<Option<u8>> {
        for zoom in (0..=at_most.unwrap_or(MAX_ZOOM)).rev() {
            if self.walk_matching(of_level(zoom), &mut |_, _| WalkControl::Stop)? == WalkControl::Stop {
                return Ok(Some(zoom));
            }
        }
        Ok(None)
    }

    fn extent(&self, zoom: u8) -> Result<IntRect> {
        Ok(self.rows.convert_area(zoom, self.stored_extent(zoom)?))
    }

    fn metadata(&self, key: &str) -> Option<String> {
        match self.metadata.get(key)? {
            Value::String(text) => Some(text.clone()),
            // TileJSON gives its bounds as a list of numbers.
            list @ Value::Array(_) => Some(list.to_string()),
            _ => None,
        }
    }

    fn notes(&self) -> Vec<String> {
        self.notes.clone()
    }
}
