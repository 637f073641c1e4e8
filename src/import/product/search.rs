//! Finds the rasters in the files, folders and archives that the user named.

use std::ffi::CString;
use std::path::{Path, PathBuf};

use gdal::Dataset;
use gdal::raster::GdalDataType;
use rayon::prelude::*;

use super::variables;
use crate::import::exclusions::ExclusionLog;
use crate::import::imagery::photo;
use crate::import::input::bands::{Satellite, SpectralBand};
use crate::import::input::names::PathWords;
use crate::import::input::{BandInfo, InputRaster, RasterRole, extension, has_extension, has_raster_extension};
use crate::import::progress::Progress;
use crate::import::raster::crop::crop;
use crate::import::raster::crs::Crs;
use crate::import::raster::{Raster, address, open_dataset, unreadable};
use crate::import::{Bounds, ImportOptions, tiles};
use crate::{Error, Result};

/// The extensions of sidecar files, which only accompany a raster, although GDAL opens some of them.
const SIDECAR_EXTENSIONS: &str = "ovr msk aux rrd xml json hdr prj stx sch dmw blw clr pdf kml kmz";
/// The extensions of archives that may hold rasters, but which GDAL cannot look inside.
const PACKED_EXTENSIONS: &str = "7z rar bz2 xz zst";
const ARCHIVE_EXTENSIONS: &str = "zip tar tgz gz";
/// The deepest nesting of archives that is searched, since an archive can be made to hold itself.
const MAX_NESTING: usize = 4;

/// What a search found in one file.
enum SearchResult {
    Raster(Box<InputRaster>),
    LeftOut {
        name: String,
        reason: String,
    },
    /// The file does not open, and its extension does not say whether it should.
    Doubtful {
        path: PathBuf,
        error: Error,
    },
}

/// Finds the rasters in `paths`, in the order named, and within a folder by name. Only tiles within `bounds` are
/// fetched.
pub(crate) fn find(
    paths: &[PathBuf],
    role: RasterRole,
    bounds: Option<Bounds>,
    options: &ImportOptions,
    exclusions: &mut ExclusionLog,
    progress: Progress<'_>,
) -> Result<Vec<InputRaster>> {
    let search = |(argument, path): (usize, &PathBuf)| {
        let progress = progress.nth(argument, paths.len());
        RasterSearch { role, argument, bounds, options, progress }.visit(path, false)
    };
    let searches: Vec<Vec<SearchResult>> = paths.par_iter().enumerate().map(search).collect::<Result<_>>()?;
    let mut inputs = Vec::new();
    for (path, entries) in paths.iter().zip(searches) {
        inputs.extend(settle(path, entries, exclusions)?);
    }
    match options.bounds.filter(|_| !inputs.is_empty()) {
        Some(bounds) => cropped(inputs, role, bounds, options, exclusions),
        None => Ok(inputs),
    }
}

fn cropped(
    inputs: Vec<InputRaster>,
    role: RasterRole,
    bounds: Bounds,
    options: &ImportOptions,
    exclusions: &mut ExclusionLog,
) -> Result<Vec<InputRaster>> {
    let given_crs = options.crs.as_deref().map(Crs::parse).transpose()?;
    let usual_crs = given_crs.clone().or_else(|| inputs.iter().find_map(|input| input.raster.crs.clone()));
    let mut kept = Vec::new();
    for input in &inputs {
        // A raster found with no georeference cannot be cropped. It is left out later if it is a preview.
        if input.is_found && input.raster.to_crs.is_none() {
            kept.push(input.clone());
            continue;
        }
        let overruled = given_crs.as_ref().filter(|_| role == RasterRole::Elevation && !input.raster.is_from_tiles());
        let parts = crop(&input.raster, overruled.or(input.raster.crs.as_ref()).or(usual_crs.as_ref()), bounds)?;
        if parts.is_empty() {
            exclusions.leave_out(input.raster.name(), "outside `ImportOptions::bounds`");
        }
        kept.extend(parts.into_iter().map(|raster| InputRaster { raster, ..input.clone() }));
    }
    if kept.is_empty() {
        let name = inputs[0].raster.name();
        return Err(Error::input(format!(
            "{name} lies outside `ImportOptions::bounds` {bounds}, which is SOUTH,WEST,NORTH,EAST"
        )));
    }
    Ok(kept)
}

/// Returns the rasters that the search of one path found. A file that did not open is an error if it is like those that
/// did, since it is then probably a damaged tile.
fn settle(searched: &Path, entries: Vec<SearchResult>, exclusions: &mut ExclusionLog) -> Result<Vec<InputRaster>> {
    let mut inputs = Vec::new();
    let mut doubtful = Vec::new();
    for entry in entries {
        match entry {
            SearchResult::Raster(input) => inputs.push(*input),
            SearchResult::LeftOut { name, reason } => exclusions.leave_out(name, reason),
            SearchResult::Doubtful { path, error } => doubtful.push((path, error)),
        }
    }
    let letters = |path: &Path| address::file_name(path).replace(|c: char| c.is_ascii_digit(), "");
    for (path, error) in doubtful {
        let is_recognised = is_recognised(&path);
        let is_like = |input: &InputRaster| {
            let other = &input.raster.path;
            extension(other) == extension(&path) && (is_recognised || letters(other) == letters(&path))
        };
        if inputs.iter().any(is_like) || (is_recognised && inputs.is_empty()) {
            return Err(error);
        }
        if is_recognised {
            exclusions.leave_out(path.display(), "GDAL reads no raster in it");
        } else {
            log::debug!("{} is not a raster", path.display());
        }
    }
    if inputs.is_empty() {
        return Err(Error::input(format!("{} holds no raster that GDAL reads; name another", searched.display())));
    }
    Ok(inputs)
}

/// Whether a file begins as one of GDAL's raster formats does.
fn is_recognised(path: &Path) -> bool {
    let Ok(path) = CString::new(path.to_string_lossy().as_bytes()) else { return false };
    let kind = gdal::GdalOpenFlags::GDAL_OF_RASTER.bits();
    // SAFETY: the path is a C string, and both lists may be null.
    !unsafe { gdal_sys::GDALIdentifyDriverEx(path.as_ptr(), kind, std::ptr::null(), std::ptr::null()) }.is_null()
}

#[derive(Clone, Copy)]
struct RasterSearch<'a> {
    role: RasterRole,
    argument: usize,
    bounds: Option<Bounds>,
    options: &'a ImportOptions,
    progress: Progress<'a>,
}

impl RasterSearch<'_> {
    fn visit(self, path: &Path, is_found: bool) -> Result<Vec<SearchResult>> {
        let left_out =
            |reason: &str| Ok(vec![SearchResult::LeftOut { name: address::shown(path), reason: reason.into() }]);
        if is_found {
            let is_hidden = path.file_name().is_some_and(|name| name.to_string_lossy().starts_with('.'));
            if is_hidden || has_extension(path, SIDECAR_EXTENSIONS) {
                return Ok(Vec::new());
            }
            if has_extension(path, "gif") {
                return left_out("a preview, by its format");
            }
            if has_extension(path, PACKED_EXTENSIONS) {
                log::warn!("{} cannot be searched for rasters; if it holds any, unpack it", path.display());
                return left_out("packed in a way that GDAL does not read");
            }
        }
        // Tiles in a folder within a product may be only a viewer's copy of its rasters.
        if !(is_found && path.is_dir()) && tiles::is_pyramid(path) {
            let rasters = tiles::gather(path, self.role, self.bounds, self.options, self.progress)?;
            return rasters.into_iter().map(|raster| self.adopt(raster, is_found).map(SearchResult::Raster)).collect();
        }
        // Some folders and archives are rasters themselves, so GDAL tries to open them before they are searched.
        let opened = open_dataset(path);
        let is_raster = opened.as_ref().is_ok_and(|dataset| dataset.raster_count() > 0);
        if !is_raster && let Some(mut members) = members(path)? {
            members.sort();
            let found: Vec<_> = members.par_iter().map(|member| self.visit(member, true)).collect::<Result<_>>()?;
            return Ok(found.into_iter().flatten().collect());
        }
        let is_open = opened.is_ok();
        let error =
            match opened.map_err(|cause| fault(path, cause)).and_then(|dataset| self.read(path, &dataset, is_found)) {
                Ok(entries) => return Ok(entries),
                Err(error) if !is_found => return Err(error),
                Err(error) => error,
            };
        if let Some(what) = PathWords::new(&path.to_string_lossy()).certain_companion()
            && (has_raster_extension(path) || has_extension(path, "num swb err planc profc"))
        {
            return left_out(&format!("{what}, by its name"));
        }
        if is_open || has_raster_extension(path) {
            return Err(error);
        }
        Ok(vec![SearchResult::Doubtful { path: path.into(), error }])
    }

    /// Describes the raster in an open file. From a file with several variables or bands, it picks the elevation.
    fn read(self, path: &Path, dataset: &Dataset, is_found: bool) -> Result<Vec<SearchResult>> {
        let subdatasets = variables::of(dataset);
        if dataset.raster_count() == 0 && !subdatasets.is_empty() {
            let chosen = variables::elevation(&subdatasets).filter(|_| self.role == RasterRole::Elevation);
            let chosen = chosen.ok_or_else(|| variables::unsure(path, &subdatasets))?;
            let part = Path::new(&subdatasets[chosen]);
            let variable = open_dataset(part).map_err(|cause| unreadable(path, cause))?;
            let mut input = self.describe(part, &variable, is_found)?;
            input.raster.files.push(path.into());
            input.name = PathWords::new(&address::shown(path));
            let others = subdatasets.iter().filter(|&name| *name != subdatasets[chosen]);
            let reason = "another variable than the elevation";
            let others =
                others.map(|name| SearchResult::LeftOut { name: address::shown(name.as_ref()), reason: reason.into() });
            return Ok(others.chain([SearchResult::Raster(input)]).collect());
        }
        let mut input = self.describe(path, dataset, is_found)?;
        if self.role == RasterRole::Elevation
            && let Some((view, number)) = variables::elevation_band(path, dataset)?
        {
            input.raster.path = view;
            input.raster.name += &format!(", band {number}");
        }
        Ok(vec![SearchResult::Raster(input)])
    }

    fn adopt(self, raster: Raster, is_found: bool) -> Result<Box<InputRaster>> {
        let dataset = open_dataset(&raster.path).map_err(|cause| unreadable(raster.name.as_ref(), cause))?;
        let input = self.describe(&raster.path, &dataset, is_found)?;
        Ok(Box::new(InputRaster {
            name: PathWords::new(raster.name()),
            parts: vec![raster.name.clone()],
            raster,
            ..*input
        }))
    }

    fn describe(self, path: &Path, dataset: &Dataset, is_found: bool) -> Result<Box<InputRaster>> {
        let raster = Raster::new(path, dataset)?;
        let first = dataset.rasterband(1).map_err(|cause| unreadable(path, cause))?;
        let bands = dataset.rasterbands().flatten().map(|band| BandInfo {
            light: SpectralBand::of_description(&band).or_else(|| SpectralBand::of_interpretation(&band)),
            nodata: band.no_data_value(),
        });
        let is_colour = |&[red, green, blue, _]: &[u8; 4]| red != green || green != blue;
        let name = PathWords::new(raster.name());
        Ok(Box::new(InputRaster {
            satellite: Satellite::named(&name.words),
            name,
            parts: vec![raster.name().into()],
            argument: self.argument,
            is_found,
            bands: bands.collect(),
            data_type: first.band_type(),
            is_8_bit: first.band_type() == GdalDataType::UInt8,
            has_palette: photo::palette(&first).is_some_and(|palette| palette.iter().any(is_colour)),
            raster,
        }))
    }
}

/// Why a file did not open: the system's reason if it has one, and otherwise GDAL's.
fn fault(path: &Path, cause: gdal::errors::GdalError) -> Error {
    let text = path.to_string_lossy();
    let is_subdataset = text.split_once(":\"").is_some();
    let is_on_disk = !text.starts_with("/vsi") && !address::is_remote(path) && !is_subdataset;
    match std::fs::File::open(path) {
        Err(cause) if is_on_disk => Error::io("read", path, format!("{cause}; check the path and its permissions")),
        _ => unreadable(path, cause),
    }
}

/// Lists what a folder or an archive holds. Returns `None` for any other path.
fn members(path: &Path) -> Result<Option<Vec<PathBuf>>> {
    if path.is_dir() {
        let entries = path.read_dir().and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
        let mut members: Vec<PathBuf> = entries.map_err(|cause| Error::io("list", path, cause))?;
        // Links back to a parent folder are skipped, since the search would never end.
        let leads_back = |member: &Path| Some(path.canonicalize().ok()?.starts_with(member.canonicalize().ok()?));
        members.retain(|member| leads_back(member) != Some(true));
        return Ok(Some(members));
    }
    let nesting = if path.is_file() { 0 } else { path.to_string_lossy().matches("/vsi").count() };
    if !has_extension(path, ARCHIVE_EXTENSIONS) || (nesting == 0 && !path.is_file()) {
        return Ok(None);
    }
    let name = address::shown(path);
    if nesting >= MAX_NESTING {
        return Err(Error::input(format!(
            "{name} is an archive nested too deep: the limit is {MAX_NESTING}, one inside another; unpack the outer ones"
        )));
    }
    let is_tarball = extension(path.with_extension("").as_path()) == "tar";
    let root = PathBuf::from(match extension(path).as_str() {
        "gz" if !is_tarball => return Ok(Some(vec![format!("/vsigzip/{}", path.display()).into()])),
        "zip" => format!("/vsizip/{{{}}}", path.display()),
        _ => format!("/vsitar/{{{}}}", path.display()),
    });
    let names = match gdal::vsi::read_dir(&root, true) {
        Ok(names) => names,
        // For a URL, the error from opening it is more useful, since it has the server's answer.
        Err(_) if address::is_remote(path) => return Ok(None),
        Err(_) => return Err(Error::input(format!("{name} is an empty or damaged archive; fetch it again"))),
    };
    Ok(Some(names.iter().filter(|name| !name.to_string_lossy().ends_with('/')).map(|name| root.join(name)).collect()))
}
