//! Opens the inputs, and settles what they leave unsaid: a missing CRS, a missing georeference, a missing unit.

use glam::DVec2;
use rayon::prelude::*;

use crate::files::check_outputs;
use crate::import::cover::CoverRasters;
use crate::import::elevation::ElevationRaster;
use crate::import::exclusions::{ExclusionLog, LeftOut};
use crate::import::imagery::mosaic::PlacedImagery;
use crate::import::imagery::photo::ImageRaster;
use crate::import::imagery::tone::ToneCurve;
use crate::import::input::{InputRaster, RasterRole};
use crate::import::layout::GridLayout;
use crate::import::product::{heights, pictures, search};
use crate::import::progress::Progress;
use crate::import::raster::crs::{Crs, CrsKind};
use crate::import::raster::placement::RasterPlacement;
use crate::import::raster::{DatasetPool, Raster, address};
use crate::import::{Bounds, ImportOptions};
use crate::{Error, Result, Surface};

/// Finds, chooses and opens the elevation rasters. The result has at least one.
pub(super) fn open_elevation(
    options: &ImportOptions,
    datasets: &DatasetPool,
    exclusions: &mut ExclusionLog,
    progress: Progress<'_>,
) -> Result<Vec<ElevationRaster>> {
    let inputs = search::find(&options.dems, RasterRole::Elevation, options.bounds, options, exclusions, progress)?;
    let files = inputs.iter().flat_map(|input| &input.raster.files);
    check_outputs([&options.output], files.chain(options.beside_rasters()))?;
    let elevation = choose_elevation(inputs, options, datasets, exclusions)?;
    if options.encoding.is_some() && !elevation.iter().any(|source| source.is_packed()) {
        let name = elevation[0].raster.name();
        return Err(Error::usage(format!("{name} has no colours to unpack; drop `ImportOptions::encoding`")));
    }
    Ok(elevation)
}

/// Chooses the database's surface and grid from the elevation rasters.
pub(super) fn lay_out_grid(options: &ImportOptions, elevation: &[ElevationRaster]) -> Result<GridLayout> {
    let rasters = Vec::from_iter(elevation.iter().map(|source| &source.raster));
    GridLayout::new(&rasters, choose_surface(rasters[0], options)?, options.spacing_m, options.bounds)
}

/// Finds, chooses and opens the images, and places them on the grid.
pub(super) fn open_imagery(
    options: &ImportOptions,
    elevation: &[ElevationRaster],
    layout: &mut GridLayout,
    datasets: &DatasetPool,
    exclusions: &mut ExclusionLog,
    progress: Progress<'_>,
) -> Result<PlacedImagery> {
    let dems = Vec::from_iter(elevation.iter().map(|source| &source.raster));
    let bounds = options.bounds.or_else(|| Bounds::of(&layout.grid));
    let mut inputs = search::find(&options.imagery, RasterRole::Imagery, bounds, options, exclusions, progress)?;
    check_outputs([&options.output], inputs.iter().flat_map(|input| &input.raster.files))?;
    // One folder may hold both the elevation and the imagery.
    inputs.retain(|image| !image.is_found || dems.iter().all(|dem| dem.path != image.raster.path));
    let anchor = dems[layout.anchor];
    let placed = place_images(inputs, layout, anchor, options, datasets, exclusions)?;
    let slivers = if placed.is_empty() { None } else { layout.slivers(&dems)? };
    Ok(PlacedImagery { placed, slivers })
}

/// Opens the land-cover rasters, and places them on the grid.
pub(super) fn open_land_cover<'a>(
    options: &ImportOptions,
    elevation: &[ElevationRaster],
    layout: &mut GridLayout,
    datasets: &'a DatasetPool,
) -> Result<CoverRasters<'a>> {
    let anchor = &elevation[layout.anchor].raster;
    let cover = CoverRasters::open(&options.land_cover, layout, anchor, datasets)?;
    check_outputs([&options.output], cover.files())?;
    Ok(cover)
}

/// Opens those of the `inputs` that hold elevation, and settles their CRS. The result has at least one raster.
fn choose_elevation(
    inputs: Vec<InputRaster>,
    options: &ImportOptions,
    datasets: &DatasetPool,
    exclusions: &mut ExclusionLog,
) -> Result<Vec<ElevationRaster>> {
    let given_crs = options.crs.as_deref().map(Crs::parse).transpose()?;
    let not_heights = |name: &str| {
        Error::input(format!(
            "{name} holds colours, not heights; give it to `ImportOptions::imagery`, or if heights are packed in them, add `ImportOptions::encoding`"
        ))
    };
    let open = |mut input: InputRaster| {
        if given_crs.is_some() && input.raster.to_crs.is_some() && !input.raster.is_from_tiles() {
            input.raster.crs = given_crs.clone();
        }
        match ElevationRaster::new(input.raster.clone(), options, datasets)? {
            None if !input.is_found => Err(not_heights(input.raster.name())),
            source => Ok((input, source)),
        }
    };
    let opened: Vec<_> = heights::shortlist(inputs, exclusions)?.into_par_iter().map(open).collect::<Result<_>>()?;
    let has_colours = opened.iter().any(|(_, source)| source.is_none());
    let mut candidates = Vec::new();
    for (input, source) in opened {
        match source {
            Some(source) => candidates.push((input, source)),
            None => exclusions.leave_out(input.raster.name(), "colours, not heights"),
        }
    }
    if candidates.is_empty() {
        let searched = address::shown(&options.dems[0]);
        return Err(match exclusions.first() {
            Some(LeftOut { name, reason }) if !has_colours => Error::input(format!(
                "{searched} holds no elevation: {name} is {reason}; to use it all the same, give it to `ImportOptions::dems` itself"
            )),
            _ => not_heights(&searched),
        });
    }
    let mut sources = heights::choose(candidates, datasets, exclusions)?;
    let unplaced = sources.iter().find(|source| source.raster.to_crs.is_none());
    if let Some(source) = unplaced.filter(|_| sources.len() > 1 || given_crs.is_some()) {
        let name = source.raster.name();
        return Err(Error::input(format!(
            "{name} has no georeference; give it a world file, or import it alone and without `ImportOptions::crs`"
        )));
    }
    if let Some(crs) = sources.iter().find_map(|source| source.raster.crs.clone()) {
        assume_crs(sources.iter_mut().map(|source| &mut source.raster), &crs);
    }
    let is_in_feet = |crs: &Crs| matches!(crs.kind, CrsKind::Projected { unit_m } if (unit_m - 0.3048).abs() < 1e-3);
    if let Some(source) =
        sources.iter().find(|source| !source.is_unit_known && source.raster.crs.as_ref().is_some_and(is_in_feet))
    {
        let name = source.raster.name();
        log::warn!(
            "{name} is mapped in feet but names no unit of height; if that is feet too, add `ImportOptions::z_scale` 0.3048"
        );
    }
    Ok(sources)
}

fn assume_crs<'a>(rasters: impl Iterator<Item = &'a mut Raster>, crs: &Crs) {
    let lacking: Vec<_> = rasters.filter(|raster| raster.crs.is_none() && raster.to_crs.is_some()).collect();
    if let Some(first) = lacking.first() {
        let others = if lacking.len() > 1 { format!(", as are {} more", lacking.len() - 1) } else { String::new() };
        log::info!("{} names no CRS, and is taken to be in {}{others}", first.name(), crs.name);
    }
    for raster in lacking {
        raster.crs = Some(crs.clone());
    }
}

/// WGS 84 if the elevation can be put on it, and the user has not asked for a plane.
fn choose_surface(raster: &Raster, options: &ImportOptions) -> Result<Surface> {
    let name = raster.name();
    if raster.crs.as_ref().is_some_and(Crs::is_on_earth) && !options.flat {
        return match options.spacing_m {
            None => Ok(Surface::Wgs84),
            Some(_) => Err(Error::usage(format!(
                "{name} has a spacing of its own; drop `ImportOptions::spacing_m`, or add `ImportOptions::flat`"
            ))),
        };
    }
    if raster.crs.is_none() && options.spacing_m.is_none() {
        let is_in_degrees = raster.resolution_m() < 0.05 && raster.centre().abs().cmple(DVec2::new(360.0, 90.0)).all();
        if raster.to_crs.is_none() {
            log::warn!(
                "{name} has no georeference, so its posts are put 1 m apart on a plane; `ImportOptions::spacing_m` sets that"
            );
        } else if is_in_degrees {
            return Err(Error::input(format!(
                "{name} names no CRS and seems to be in degrees; add `ImportOptions::crs` EPSG:4326, or `ImportOptions::spacing_m` for a plane"
            )));
        } else if !options.flat {
            log::warn!(
                "{name} names no CRS, so it is put on a plane, in metres; `ImportOptions::crs` puts it on the earth"
            );
        }
    }
    Ok(Surface::Flat)
}

/// Opens the images that lie on the terrain, and returns each with its placements there.
fn place_images(
    mut inputs: Vec<InputRaster>,
    layout: &mut GridLayout,
    anchor: &Raster,
    options: &ImportOptions,
    datasets: &DatasetPool,
    exclusions: &mut ExclusionLog,
) -> Result<Vec<(ImageRaster, Vec<RasterPlacement>)>> {
    if let Some(crs) = &anchor.crs {
        assume_crs(inputs.iter_mut().map(|input| &mut input.raster), crs);
    }
    let inputs = pictures::choose(inputs, exclusions)?;
    let count = inputs.len();
    let mut placed = Vec::new();
    let mut missing = Vec::new();
    for input in inputs {
        let raster = &input.raster;
        let placements = match (raster.to_crs, anchor.to_crs) {
            (Some(_), Some(_)) => layout.place_image(raster)?,
            (_, None) if count > 1 => {
                let name = anchor.name();
                return Err(Error::input(format!(
                    "{name} has no georeference to place several images by; give it a world file"
                )));
            }
            _ => vec![RasterPlacement::stretched(raster, [DVec2::ZERO, layout.grid.extent()])],
        };
        if placements.is_empty() { missing.push(input) } else { placed.push((input, placements)) }
    }
    let inputs: Vec<&InputRaster> = placed.iter().map(|(input, _)| input).collect();
    if let [first, second, ..] = Vec::from_iter(inputs.iter().filter(|input| input.raster.to_crs.is_none()))[..] {
        let first = first.raster.name();
        let second = second.raster.name();
        return Err(Error::input(format!(
            "{first} and {second} have no georeference, so one would hide the other; give them world files"
        )));
    }
    if let Some(InputRaster { raster, .. }) = missing.first() {
        let [own, terrain] = layout.describe_extents(raster)?;
        let name = raster.name();
        if placed.is_empty() {
            return Err(Error::input(format!(
                "{name} misses the terrain: it spans {own}, and the terrain {terrain}; check the files and their CRS"
            )));
        }
        log::warn!("{} of the images miss the terrain and are left out, {name} among them", missing.len());
    }
    for name in missing.iter().flat_map(|input| &input.parts) {
        exclusions.overrule(name, "it misses the terrain");
    }

    let mut photos: Vec<ImageRaster> =
        inputs.par_iter().map(|input| ImageRaster::new(input, datasets)).collect::<Result<_>>()?;
    let tone = ToneCurve::shared(&Vec::from_iter(photos.iter().filter_map(|photo| photo.tone)));
    for photo in &mut photos {
        photo.tone = photo.tone.and(Some(tone));
        photo.collar_black = photo.collar_black.filter(|_| !options.keep_black);
    }
    pictures::check_none_is_hidden(&inputs, &Vec::from_iter(&photos), datasets)?;
    Ok(photos.into_iter().zip(placed).map(|(photo, (_, placements))| (photo, placements)).collect())
}
