//! Runways: from the rows of a table to graded ground, surfaces and lights.

mod cells;
mod ends;
mod grading;
mod lighting;
mod mapped;
mod outline;
mod placing;
mod profile;
mod quoting;
mod table;

use std::path::PathBuf;

use glam::DVec2;

use self::grading::{GradedTerrain, RunwayStrip};
pub(super) use self::lighting::LightingLevel;
pub(super) use self::mapped::{MappedAirfields, RunwayPart};
pub(super) use self::placing::RunwayPlan;
use super::refined::{RefinedTerrain, WIDEST_CELL_M};
use crate::database::write::{Contents, Coverage, Features, Region};
use crate::database::{DRY, Datum, Grid};
use crate::{Error, Result, Surface};

/// A table of more than [`FEW_ROWS`] rows applies only where posts are at most this far apart. Otherwise a coarse globe
/// would take all the world's runways, at some megabytes each.
const COARSEST_FOR_ALL_M: f64 = 1000.0;
const FEW_ROWS: usize = 1000;

/// The runways of a terrain, and what the user should know of how they were read.
#[derive(Default)]
pub(super) struct Airports {
    pub plans: Vec<RunwayPlan>,
    /// How many rows were not used, and why.
    pub tally: String,
    /// Notes for the report on single runways and on the tables.
    pub notes: Vec<String>,
}

impl Airports {
    /// Reads runway tables, and keeps the runways that lie on `grid`. `surveys` gives each elevation raster's footprint
    /// and level.
    pub fn read(paths: &[PathBuf], grid: &Grid, surveys: &[Coverage]) -> Result<Self> {
        if paths.is_empty() {
            return Ok(Self::default());
        }
        if grid.surface == Surface::Flat {
            return Err(Error::usage(
                "runways need a terrain on the earth; drop `ImportOptions::flat`, or give `ImportOptions::crs`",
            ));
        }
        let table = table::read(paths)?;
        let mut airports = Self::of_table(&table, grid, surveys)?;
        airports.notes.splice(..0, table.notes);
        Ok(airports)
    }

    fn of_table(table: &table::RunwayTable, grid: &Grid, surveys: &[Coverage]) -> Result<Self> {
        let is_fine =
            |survey: &&Coverage| grid.cell_m(0.0).y * f64::from(grid.step(survey.level)) <= COARSEST_FOR_ALL_M;
        if table.rows.len() <= FEW_ROWS || surveys.iter().all(|survey| is_fine(&survey)) {
            return placing::place(table, grid, &[[DVec2::ZERO, grid.extent()]]);
        }
        let mut airports =
            placing::place(table, grid, &Vec::from_iter(surveys.iter().filter(is_fine).map(|it| it.corners)))?;
        airports.notes.push(format!("ground with posts over 1 km apart takes only tables of up to {FEW_ROWS} rows"));
        Ok(airports)
    }

    /// The longest side of `grid`'s finest cells under any of the runways.
    pub fn widest_cell_m(&self, grid: &Grid) -> f64 {
        let cell_m = |plan: &RunwayPlan| grid.cell_m(grid.point(plan.ends[0].place).y).max_element();
        self.plans.iter().map(cell_m).fold(0.0, f64::max)
    }

    /// Grades the runways into `ground`, which is the heights of `contents` on a finer grid. Returns the graded
    /// terrain, and the runways' surfaces and lights.
    pub fn grade<'a>(
        &mut self,
        contents: &Contents<'_>,
        ground: &'a RefinedTerrain<'a>,
    ) -> Result<(GradedTerrain<'a>, Features)> {
        let own_grid = contents.grid;
        let grid = ground.grid;
        let geoid = contents.geoid.as_ref().filter(|_| contents.datum == Datum::Ellipsoid);
        let has_sea = contents.has_sea.map_or_else(|| Ok(contents.generated || ground.is_coast()?), Ok::<_, Error>)?;
        let is_by_the_sea = |plan: &RunwayPlan| {
            let Some(water) = contents.water else { return Ok(has_sea) };
            let mut wetness = Vec::new();
            for post in plan.ends.iter().map(|end| own_grid.point(end.place).as_u64vec2()) {
                wetness.extend(
                    water.read(Region { level: own_grid.depth, x: post.x, y: post.y, width: 2, height: 2 }, 0.0)?,
                );
            }
            Ok::<_, Error>(has_sea && wetness.iter().any(|&wetness| wetness != DRY))
        };
        let mut strips = Vec::new();
        for plan in &self.plans {
            let heights_m = profile::end_heights_m(plan, ground, geoid, is_by_the_sea(plan)?, &mut self.notes)?;
            strips.push(RunwayStrip::new(plan, heights_m, &grid));
        }
        let graded = GradedTerrain::new(ground, strips, &mut self.notes)?;

        let mut features = Features::default();
        for (plan, strip) in self.plans.iter().zip(graded.strips()) {
            let fittings = lighting::fit(plan, strip, &grid, &|point: DVec2| graded.height_m(point))?;
            features.add_runway(&grid, strip.runway, &fittings.lights);
            features.runway_ends.extend(fittings.ends);
        }
        Ok((graded, features))
    }
}
