//! Cesium's quantized-mesh terrain: a `layer.json`, and a pyramid of triangle meshes on longitude and latitude. The
//! meshes are rasterized into a working raster, which is then imported like any other.

mod availability;
#[cfg(any(test, fuzzing))]
pub(crate) mod fuzzing;
mod layer;
mod location;
mod mesh;
mod mosaic;
mod rasterize;
mod reader;
mod tiling;

use std::io::Read;
use std::path::Path;

use self::availability::Availability;
use self::location::LayerLocation;
use self::reader::MeshReader;
use crate::import::input::RasterRole;
use crate::import::progress::Progress;
use crate::import::raster::{Raster, address};
use crate::import::{Bounds, ImportOptions};
use crate::{Error, Result};

const LAYER_FILE: &str = "layer.json";
const GZIP_SIGNATURE: &[u8] = &[0x1f, 0x8b, 8];

/// Whether `path` names a `layer.json`, on disk or on a server, or the folder that holds one.
pub(super) fn is_layer(path: &Path) -> bool {
    match path.is_dir() {
        true => path.join(LAYER_FILE).is_file(),
        false => address::file_name(path).eq_ignore_ascii_case(LAYER_FILE),
    }
}

/// Rasterizes a layer's tiles within `bounds` into one raster, or into one on each side of the date line.
pub(super) fn gather(
    path: &Path,
    name: &str,
    role: RasterRole,
    bounds: Option<Bounds>,
    options: &ImportOptions,
    progress: Progress<'_>,
) -> Result<Vec<Raster>> {
    if role != RasterRole::Elevation {
        return Err(Error::usage(format!("{name} is terrain, and has no pictures; give it to `ImportOptions::dems`")));
    }
    let location = LayerLocation::of(path, name);
    let layer = location.read()?;
    let tiles = location.open_tiles(&layer)?;
    let reader = MeshReader::new(&*tiles, name, layer.rows);
    let availability = match &layer.available {
        Some(levels) => Availability::listed(levels, &reader, bounds, options.zoom)?,
        None if location.is_remote() && bounds.is_none() => {
            return Err(Error::usage(format!(
                "{name}: the {LAYER_FILE} does not list them all, so say which to take, with `ImportOptions::bounds`"
            )));
        }
        None => Availability::probed(&layer, &reader, bounds, options.zoom, progress.part(0.0, 0.2))?,
    };
    let Some((zoom, areas)) = availability.finest(bounds) else {
        tiles.confirm_absences(0)?;
        return Err(Error::input(format!(
            "{name} has no tile for that place; check it, `ImportOptions::bounds` and `ImportOptions::zoom`"
        )));
    };
    super::announce(name, zoom, &areas)?;

    let cells = mosaic::cells_per_tile(&reader, &availability, zoom, &areas, progress.part(0.2, 0.7))?;
    reader.check_placement(zoom)?;
    let mosaic = mosaic::MeshMosaic { reader: &reader, availability: &availability, zoom, cells };
    let mut rasters = Vec::new();
    for (number, &area) in areas.iter().enumerate() {
        let share = progress.part(0.7, 1.0).nth(number, areas.len());
        rasters.extend(mosaic.assemble(area, &options.output, share)?);
    }
    tiles.confirm_absences(zoom)?;

    let last = rasters.last_mut().ok_or_else(|| reader.unusable())?;
    last.tile_notes.extend(reader.notes());
    last.tile_notes.extend(tiles.notes());
    if layer.has_parent {
        log::warn!("{name}: the layer that `parentUrl` names is not read; give it to `ImportOptions::dems` too");
    }
    if options.datum.is_none() {
        let note = "heights are from the ellipsoid, as the format defines (`ImportOptions::datum` overrules that)";
        last.tile_notes.push(note.into());
    }
    for raster in &mut rasters {
        raster.files = vec![location.path.clone()];
        raster.credit = layer.attribution.clone();
    }
    Ok(rasters)
}

/// Unpacks gzip, in which servers and tilers wrap both tiles and `layer.json`. The error follows the file's name.
fn gunzip(packed: &[u8], max_bytes: u64) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    let unpacked = flate2::read::GzDecoder::new(packed).take(max_bytes + 1).read_to_end(&mut bytes);
    unpacked.map_err(|cause| format!("is damaged gzip ({cause})"))?;
    if bytes.len() as u64 > max_bytes {
        return Err(format!("unpacks to over {} MiB", max_bytes >> 20));
    }
    Ok(bytes)
}
