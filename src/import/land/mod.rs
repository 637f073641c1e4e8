//! From a map and land cover to buildings, ways, water, trees and the colour of the land. It needs no GDAL.
//!
//! Shapes are first sorted on disk into *districts*, each a page of about 2 km. Each district is then made by itself,
//! so memory does not grow with the map.

mod buildings;
mod cover;
mod district;
mod district_output;
mod geometry;
mod lamps;
mod map;
mod osm;
mod storage;
#[cfg(test)]
mod tests;
mod water;
mod ways;

use std::collections::BTreeSet;
use std::path::Path;

use glam::DVec2;
use parking_lot::Mutex;

pub(super) use self::cover::class::Class;
use self::district::District;
use self::district_output::DistrictOutput;
pub(super) use self::geometry::polygon::{edges, segment_meets};
pub(super) use self::map::{Completeness, MAX_SHAPE_POINTS, Map, Shape};
pub(super) use self::osm::feature_kind::{is_building, is_drawn_as_area, is_drawn_as_line, is_same_kind_of_area};
pub(super) use self::osm::tags::{KEYS, Tags, length_m, number};
pub(super) use self::osm::tally::{Tally, reason};
use self::storage::layers::{Layer, Layers};
use self::water::Water;
use self::water::levelling::Levelled;
use self::water::sampler::Sampler;
use self::water::shore::Shore;
use super::airport::Airports;
use super::patch::Area;
use super::progress::Progress;
use super::{levels, refined};
use crate::database::write::{self, Contents, Coverage, ImagerySource, WaterSource};
use crate::database::{DRY, Grid, Key, TIDAL};
use crate::{Result, Surface};

/// The most districts that one input may span, which is 150,000 to 650,000 km². A wider land-cover raster only colours
/// the ground, and a wider mapped area is left out.
const MOST_DISTRICTS: usize = 100_000;

/// A source of land-cover classes. Positions are in widths of the root square, which refining the grid does not change.
pub(super) trait LandCover: Sync {
    /// The rectangles in which the source has classes, each with the width of a pixel there.
    fn footprints(&self) -> Vec<([DVec2; 2], f64)>;

    /// The class at each of the `points`, which form a lattice. This is called from many threads.
    fn classes(&self, points: &[DVec2]) -> Result<Vec<Option<Class>>>;
}

/// The map, land cover and runways from which a terrain's scenery is built.
pub(super) struct Scenery<'a> {
    pub map: Map,
    pub cover: Option<&'a dyn LandCover>,
    pub airports: Airports,
}

/// What the import's report says of the scenery.
#[derive(Default)]
pub(super) struct Outcome {
    pub tally: Tally,
    pub has_fitted_coast: bool,
    /// Notes on the coastlines that the heights contradict.
    pub coast_notes: Vec<String>,
    pub has_unplanted_cover: bool,
}

impl Scenery<'_> {
    /// Fits the heights to the coast and the lakes, grades the runways into them, builds on that, and writes it all.
    pub fn write(&mut self, path: &Path, contents: Contents<'_>, progress: Progress<'_>) -> Result<Outcome> {
        let Self { map, cover, airports } = self;
        let has_sea_level = super::has_sea_level(&contents.grid, contents.datum);
        let surveys = contents.heights.coverage();
        let mut ground = Sampler::new(&map.atlas, contents.heights);
        let coast_notes = map.coastlines.settle(&mut ground, has_sea_level, &mut map.atlas, &mut map.tally)?;
        map.lakes.settle(&mut ground, &mut map.atlas, &mut map.tally)?;
        drop(ground);

        let map: &Map = map;
        let atlas = &map.atlas;
        let coast_insets = water::shore::insets(atlas, if has_sea_level { &surveys } else { &[] });
        let lake_insets = water::levelling::insets(atlas, &surveys);
        let widest_m = coast_insets.widest_cell_m(&atlas.grid).max(lake_insets.widest_cell_m(&atlas.grid));
        let outcome = refined::refine(contents, widest_m, |contents, terrain| {
            let grid = terrain.grid;
            let shore = Shore { atlas, terrain, insets: &coast_insets };
            let levelled = Levelled { atlas, grid, ground: &shore, insets: &lake_insets };
            let smooth_insets = [coast_insets.coverage(&grid), lake_insets.coverage(&grid)].concat();
            let contents = Contents { heights: &levelled, smooth_insets, ..contents };
            airports.build(contents, |contents| build_scenery(map, *cover, has_sea_level, path, contents, progress))
        })?;
        Ok(Outcome { has_fitted_coast: !coast_insets.is_empty(), coast_notes, ..outcome })
    }
}

fn build_scenery(
    map: &Map,
    cover: Option<&dyn LandCover>,
    has_sea_level: bool,
    path: &Path,
    mut contents: Contents<'_>,
    progress: Progress<'_>,
) -> Result<Outcome> {
    let grid = contents.grid;
    let atlas = &map.atlas;
    let mapped = BTreeSet::from_iter(atlas.objects.keys().chain(atlas.coasts.spool.keys()));
    let (covered, far_coverage) = cover_districts(&grid, atlas.level, cover);
    let keys = Vec::from_iter(mapped.union(&covered).copied());
    let has_sea = contents.has_sea.unwrap_or(contents.generated);
    let mut layers = Layers::new((grid, atlas.level), cover, contents.water, has_sea, mapped.len(), path)?;
    layers.far_coverage = far_coverage;

    let share = if keys.is_empty() { 0.0 } else { 0.35 };
    let coverage = contents.heights.coverage();
    let runways = contents.features.runways.clone();
    let made = Mutex::new((&mut contents.features, map.tally.clone()));
    progress.part(0.0, share).map(&keys, |&key| {
        let district = District::read(atlas, key, grid, contents.heights, &coverage)?;
        let classes = layers.classes(key.level, district.texels)?;
        let is_plain = |usual: Class| classes.values.iter().all(|class| class.is_none_or(|class| class == usual));
        let is_open_sea = || has_sea && is_plain(Class::Water) && district.heights_within_m(grid.square(key))[1] <= 0.0;
        if !mapped.contains(&key) && (classes.values.iter().all(Option::is_none) || is_open_sea()) {
            return Ok(());
        }
        let surveyed = layers.surveyed_wetness(district.texels)?;
        let works = DistrictOutput::make(
            &district,
            &classes,
            Water::find(&district, &surveyed, &classes, has_sea_level),
            &runways,
        );
        // Above the sea, ground that might be tidal is as dry as any.
        let is_same = |(texel, &wetness)| {
            let before = surveyed.at(texel);
            wetness == before
                || (wetness, before <= TIDAL) == (DRY, true) && district.height_m(district.metres(texel)) > 0.0
        };
        layers.add(key, &works, !works.wetness.area.points().zip(&works.wetness.values).all(is_same))?;
        let (features, tally) = &mut *made.lock();
        tally.add(&works.tally);
        features.ground_level = Some(atlas.level + 1);
        works.tiles.iter().try_for_each(|(key, tile, reaches)| features.add_scenery(*key, tile, *reaches, path))
    })?;
    let (_, tally) = made.into_inner();

    let [colour, land_use] = [true, false].map(|is_colour| Layer { layers: &layers, is_colour });
    let land: [&dyn ImagerySource; 2] = [&colour, &land_use];
    let water = if layers.has_water() { Some(&layers as &dyn WaterSource) } else { contents.water };
    let contents = Contents { land: layers.has_land().then_some(land), water, ..contents };
    write::write(path, &contents, &|done| progress.part(share, 1.0).tell(done))?;
    Ok(Outcome { tally, has_unplanted_cover: !layers.far_coverage.is_empty(), ..Outcome::default() })
}

/// Returns the districts that land cover touches, and the coverage of the rasters that span too many districts for
/// that.
fn cover_districts(grid: &Grid, level: u8, cover: Option<&dyn LandCover>) -> (BTreeSet<Key>, Vec<Coverage>) {
    let mut districts = BTreeSet::new();
    let mut too_wide = Vec::new();
    for (corners, pixel_width) in cover.map(LandCover::footprints).unwrap_or_default() {
        let corners = corners.map(|corner| (corner * grid.square_width(0)).clamp(DVec2::ZERO, grid.extent()));
        let [low, high] = corners.map(|corner| corner / grid.square_width(level));
        let squares = Area { min: low.floor().as_i64vec2(), max: high.ceil().as_i64vec2() };
        if squares.count() > MOST_DISTRICTS {
            too_wide.push(Coverage {
                level: levels::page_level(grid, pixel_width * grid.square_width(0)).min(level),
                corners,
            });
        } else {
            districts.extend(squares.points().map(|square| Key { level, x: square.x as u32, y: square.y as u32 }));
        }
    }
    (districts, too_wide)
}

/// The latitude of a row of the grid. A plane is taken to lie at 45° N, as it is for the sun.
fn latitude_deg(grid: &Grid, row: f64) -> f32 {
    if grid.surface == Surface::Flat { 45.0 } else { grid.position(DVec2::new(0.0, row), 0.0).north as f32 }
}
