//! An import from start to finish.
//!
//! GDAL decodes and PROJ converts coordinates. Resampling is our own, so that a post's height does not depend on the
//! window in which it is read, and tiles join exactly.

pub(super) mod layout;
pub(super) mod ledger;
pub(super) mod options;
pub(super) mod projector;
pub(super) mod report;
pub(super) mod sources;

use self::layout::Layout;
use self::ledger::Ledger;
use super::airport::Airports;
use super::cover::CoverRasters;
use super::elevation::mosaic::ElevationMosaic;
use super::elevation::vertical;
use super::imagery::mosaic::ImageryMosaic;
use super::land::{LandCover, Map, Scenery};
use super::product::inputs;
use super::product::inputs::Role;
use super::progress::Progress;
use super::raster::Handles;
use super::raster::address;
use super::scratch::Scratch;
use super::sea::Sea;
use super::{Bounds, ImportOptions, ImportReport, credits, egm96, raster, tiles, vectors};
use crate::database::write::{Contents, ImagerySource, WaterSource};
use crate::files::check_outputs;
use crate::{Database, Error, Result};

/// Builds a database from elevation, imagery, runways, maps and land cover, on all cores and in bounded memory. A file
/// at the output is replaced only once the new one is whole. `progress` hears the share done, from 0 to 1, on any
/// thread.
///
/// ```no_run
/// let mut options = ridgeline::ImportOptions::new(["N27E086.hgt"], "everest.rdg");
/// options.imagery.push("everest.tif".into());
/// println!("{}", ridgeline::import(&options, |_| ())?);
/// # Ok::<(), ridgeline::Error>(())
/// ```
pub fn import(options: &ImportOptions, progress: impl Fn(f64) + Sync) -> Result<ImportReport> {
    options.check()?;
    raster::configure_gdal();
    let progress = Progress::new(&progress);
    let has_tiles = options.dems.iter().chain(&options.imagery).any(|path| tiles::is_pyramid(path));
    let fetching = progress.part(0.0, if has_tiles { 0.4 } else { 0.0 });
    let progress = progress.part(if has_tiles { 0.4 } else { 0.0 }, 1.0);
    let mut ledger = Ledger::default();
    let dems =
        inputs::find(&options.dems, Role::Elevation, options.bounds, options, &mut ledger, fetching.part(0.0, 0.5))?;
    check_outputs(
        [&options.output],
        dems.iter().flat_map(|input| &input.raster.files).chain(options.beside_rasters()),
    )?;

    let handles = Handles::default();
    let mut elevation = sources::open_elevation(dems, options, &handles, &mut ledger)?;
    if options.encoding.is_some() && !elevation.iter().any(|source| source.is_packed()) {
        let name = elevation[0].raster.name();
        return Err(Error::usage(format!("{name} has no colours to unpack; drop `ImportOptions::encoding`")));
    }
    let rasters: Vec<_> = elevation.iter().map(|source| &source.raster).collect();
    let mut layout =
        Layout::new(&rasters, sources::choose_surface(rasters[0], options)?, options.spacing_m, options.bounds)?;
    let grid = layout.grid;
    let anchor = rasters[layout.anchor];
    let mut airports = Airports::read(&options.runways, &grid, &layout.surveys())?;
    let bounds = options.bounds.or_else(|| Bounds::of(&grid));
    let mut images =
        inputs::find(&options.imagery, Role::Imagery, bounds, options, &mut ledger, fetching.part(0.5, 1.0))?;
    check_outputs([&options.output], images.iter().flat_map(|input| &input.raster.files))?;
    // One folder may hold both.
    images.retain(|image| !image.is_found || rasters.iter().all(|dem| dem.path != image.raster.path));
    let placed_photos = sources::open_imagery(images, &mut layout, anchor, options, &handles, &mut ledger)?;
    let photos: Vec<_> = placed_photos.iter().map(|(photo, _)| photo).collect();
    let slivers = if photos.is_empty() { None } else { layout.slivers(&rasters)? };
    let cover = CoverRasters::open(&options.land_cover, &mut layout, anchor, &handles)?;
    check_outputs([&options.output], cover.files())?;
    let mut map = Map::new(grid, &options.output)?;
    let mapping = if options.features.is_empty() { 0.0 } else { 0.1 };
    let map_remarks =
        vectors::read(&options.features, &layout, &mut map, &options.output, progress.part(0.0, mapping))?;
    airports.add_mapped(&map.airfields, &grid, &layout.surveys())?;
    let progress = progress.part(mapping, 1.0);

    let geoid = egm96::geoid(&grid);
    let datums = vertical::unify(&mut elevation, layout.anchor, options.datum)?;

    let relief = ElevationMosaic::new(&layout, &elevation, datums.datum, &options.output, progress.part(0.0, 0.1))?;
    let drape = ImageryMosaic::new(
        grid,
        &placed_photos,
        slivers,
        &handles,
        &Scratch::beside(&options.output)?,
        progress.part(0.1, 0.15),
    )?;
    let paths = options.dems.iter().chain(&options.imagery).chain(options.beside_rasters());
    let has_sea_level = super::has_sea_level(&grid, datums.datum);
    let sea = has_sea_level.then(|| Sea::find(grid, &relief, &options.output)).transpose()?;
    let rasters = elevation.iter().map(|source| &source.raster).chain(photos.iter().map(|photo| &photo.raster));
    let owed = rasters.filter_map(|raster| raster.credit.as_deref());
    let contents = Contents {
        datum: datums.datum,
        geoid,
        sources: paths.map(|path| address::file_name(tiles::name(path).as_ref())).collect(),
        credits: credits::gather(
            &options.credits,
            owed.chain(map_remarks.credits).chain(cover.credits.iter().map(String::as_str)),
        ),
        has_sea: sea.as_ref().map(|sea| sea.is_present),
        water: sea.as_ref().filter(|sea| sea.has_exceptions()).map(|sea| sea as &dyn WaterSource),
        imagery: (!photos.is_empty()).then_some(&drape as &dyn ImagerySource),
        ..Contents::new(grid, &relief)
    };
    let mut scenery =
        Scenery { map, cover: (!options.land_cover.is_empty()).then_some(&cover as &dyn LandCover), airports };
    let outcome = scenery.write(&options.output, contents, progress.part(0.15, 1.0))?;
    let database = Database::open(&options.output)?;
    let report = report::report(database, &layout, &elevation, &datums, &relief, &photos, ledger);
    let has_airports =
        !(options.runways.is_empty() && scenery.airports.plans.is_empty() && scenery.airports.notes.is_empty());
    let report = if has_airports { report.with_airports(&scenery.airports) } else { report };
    Ok(report.with_scenery(&cover.notes, &map_remarks.notes, &outcome))
}
