//! Finds the elevation in a file that holds several things: the variables of netCDF or HDF, tables, or named bands.

use std::path::{Path, PathBuf};

use gdal::{Dataset, Metadata};

use crate::import::exclusions::list;
use crate::import::input::names;
use crate::import::raster::{address, open_dataset};
use crate::{Error, Result};

/// The most variables that are opened to read their attributes. A file with more is judged by their names alone.
const MAX_OPENED: usize = 64;
/// CF's standard names for the ground's height.
const STANDARD_NAMES: [&str; 6] = [
    "height_above_mean_sea_level",
    "height_above_reference_ellipsoid",
    "surface_altitude",
    "bedrock_altitude",
    "altitude",
    "height",
];

/// The names by which GDAL opens a file's subdatasets.
pub fn of(dataset: &Dataset) -> Vec<String> {
    // The whole domain is read, since the netCDF driver does not answer a query for one item.
    let items = dataset.metadata_domain("SUBDATASETS").unwrap_or_default();
    let pairs = items.iter().filter_map(|item| item.split_once('='));
    pairs.filter(|(key, _)| key.ends_with("_NAME")).map(|(_, name)| name.into()).collect()
}

/// The variable in a subdataset's name, such as the `z` of `NETCDF:"relief.nc":z`.
fn variable(subdataset: &str) -> &str {
    subdataset.rsplit([':', '/']).next().unwrap_or_default()
}

/// Whether a name means heights, as `elevation` does and `elevation_error` does not.
fn says_heights(name: &str) -> bool {
    let words = names::words(name);
    words.iter().any(|word| names::means_heights(word)) && words.iter().all(|word| names::companion(word).is_none())
}

/// The index of the name that passes a test, if exactly one does.
fn only(names: &[String], passes: impl Fn(&str) -> bool) -> Option<usize> {
    let mut passing = (0..names.len()).filter(|&index| passes(&names[index]));
    passing.next().filter(|_| passing.next().is_none())
}

/// The one subdataset that is elevation by its name, or else by its CF attributes.
pub fn elevation(subdatasets: &[String]) -> Option<usize> {
    let has_attribute = |subdataset: &str, key: &str, passes: &dyn Fn(&str) -> bool| {
        let value = || open_dataset(subdataset.as_ref()).ok()?.rasterband(1).ok()?.metadata_item(key, "");
        subdatasets.len() <= MAX_OPENED && value().is_some_and(|value| passes(&value))
    };
    only(subdatasets, |name| says_heights(variable(name)))
        .or_else(|| {
            only(subdatasets, |name| has_attribute(name, "standard_name", &|value| STANDARD_NAMES.contains(&value)))
        })
        .or_else(|| only(subdatasets, |name| has_attribute(name, "long_name", &says_heights)))
}

pub fn unsure(path: &Path, subdatasets: &[String]) -> Error {
    let variables = list(subdatasets.iter().map(|name| variable(name)));
    let example = address::shown(subdatasets[0].as_ref());
    Error::input(format!("{} holds several rasters: {variables}; name one, as in '{example}'", address::shown(path)))
}

/// If a band other than the first is described as elevation, returns the path of a view of that band, and its number.
pub fn elevation_band(path: &Path, dataset: &Dataset) -> Result<Option<(PathBuf, usize)>> {
    let descriptions: Vec<String> =
        dataset.rasterbands().flatten().map(|band| band.description().unwrap_or_default()).collect();
    let Some(index) = only(&descriptions, says_heights).filter(|&index| index > 0) else { return Ok(None) };
    let number = index + 1;
    if path.to_string_lossy().contains('?') {
        let name = address::shown(path);
        return Err(Error::input(format!(
            "the elevation of {name} is band {number}; take it out with `gdal_translate -b`"
        )));
    }
    Ok(Some((format!("vrt://{}?bands={number}", path.display()).into(), number)))
}
