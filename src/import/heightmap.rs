//! A database from heights and colours held in memory.

use std::path::Path;

use glam::{DVec2, Vec3};

use super::{egm96, levels};
use crate::database::write::{self, Contents, Coverage, HeightSource, ImagerySource, Region};
use crate::database::{Grid, MAX_HEIGHT_M};
use crate::{Database, Datum, Error, Position, Result, Surface};

/// Terrain held in memory, to be written as a database. Columns count from the west and rows from the south.
///
/// ```
/// # let folder = tempfile::tempdir().unwrap();
/// let ramp = ridgeline::Heightmap::from_fn([65, 33], |x, _| x as f32)
///     .flat([30.0, 30.0])
///     .imagery([2, 1], |x, _| [[200, 180, 120], [40, 90, 40]][x]);
/// let database = ramp.write(folder.path().join("ramp.rdg"))?;
/// assert_eq!(database.extent()[1], ridgeline::Position::flat(1920.0, 960.0, 64.0));
/// # Ok::<(), ridgeline::Error>(())
/// ```
#[derive(Clone)]
pub struct Heightmap {
    heights_m: SampleGrid<f32>,
    colours: Option<SampleGrid<[u8; 3]>>,
    surface: Surface,
    origin: [f64; 2],
    spacing: [f64; 2],
    datum: Datum,
}

#[derive(Clone)]
struct SampleGrid<T> {
    size: [usize; 2],
    values: Vec<T>,
}

impl<T: Copy> SampleGrid<T> {
    fn from_fn(size: [usize; 2], mut value: impl FnMut(usize, usize) -> T) -> Self {
        Self { size, values: (0..size[0] * size[1]).map(|index| value(index % size[0], index / size[0])).collect() }
    }

    fn at(&self, x: usize, y: usize) -> T {
        self.values[y.min(self.size[1] - 1) * self.size[0] + x.min(self.size[0] - 1)]
    }
}

impl SampleGrid<f32> {
    /// Resamples the heights bilinearly to `cells` cells, each `step` of the original cells wide. Columns wrap round,
    /// as on a globe.
    fn resampled(&self, cells: [u32; 2], step: DVec2) -> Self {
        Self::from_fn(cells.map(|cells| cells as usize + 1), |x, y| {
            let place = DVec2::new(x as f64, y as f64) * step + 1e-9;
            let share = place.fract().as_vec2();
            let at = |x: usize, y: usize| self.at((place.x as usize + x) % self.size[0], place.y as usize + y);
            let row = |y: usize| at(0, y) + (at(1, y) - at(0, y)) * share.x;
            row(0) + (row(1) - row(0)) * share.y
        })
    }
}

impl Heightmap {
    /// Makes a terrain of `posts` columns and rows, whose heights in metres come from `height_m(column, row)`. By
    /// default the posts are on a plane, a metre apart.
    pub fn from_fn(posts: [usize; 2], height_m: impl FnMut(usize, usize) -> f32) -> Self {
        Self {
            heights_m: SampleGrid::from_fn(posts, height_m),
            colours: None,
            surface: Surface::Flat,
            origin: [0.0; 2],
            spacing: [1.0; 2],
            datum: Datum::Msl,
        }
    }

    /// Stands the posts on a plane, this far apart to the east and to the north.
    pub fn flat(self, spacing_m: [f64; 2]) -> Self {
        Self { surface: Surface::Flat, origin: [0.0; 2], spacing: spacing_m, ..self }
    }

    /// Stands the posts on WGS 84, this far apart in longitude and in latitude. The corner's height is ignored. A
    /// terrain that goes right round the earth is joined at its seam, and resampled unless its number of cells each way
    /// is a power of two.
    pub fn geodetic(self, south_west: Position, spacing_deg: [f64; 2]) -> Self {
        Self { surface: Surface::Wgs84, origin: [south_west.east, south_west.north], spacing: spacing_deg, ..self }
    }

    /// Sets the datum that the heights are measured from. The default is sea level.
    pub fn datum(self, datum: Datum) -> Self {
        Self { datum, ..self }
    }

    /// Stretches `pixels` columns and rows of sRGB colours from the south-west post to the north-east one.
    pub fn imagery(self, pixels: [usize; 2], colour: impl FnMut(usize, usize) -> [u8; 3]) -> Self {
        Self { colours: Some(SampleGrid::from_fn(pixels, colour)).filter(|colours| !colours.values.is_empty()), ..self }
    }

    /// Writes the database, and opens it. A file at `path` is replaced only once the new one is whole.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<Database> {
        if let Some(height_m) = self.heights_m.values.iter().find(|h| h.is_nan() || h.abs() > MAX_HEIGHT_M) {
            return Err(Error::input(format!(
                "heights must be within {MAX_HEIGHT_M} m of zero, and one is {height_m}"
            )));
        }
        let mut grid = Grid::new(self.surface, self.origin, self.spacing, self.heights_m.size.map(|n| n as u64), 0)?;
        let spacing = DVec2::from(self.spacing);
        let size = grid.extent() * spacing;
        let mut heights_m = &self.heights_m;
        let resampled;
        if self.surface == Surface::Wgs84 && Grid::goes_round(size.x, spacing.x) {
            let latitudes = [self.origin[1], self.origin[1] + size.y];
            grid = Grid::round(self.origin[0], latitudes, size.with_x(360.0) / spacing, 0)?;
            resampled = heights_m.resampled(grid.cells, DVec2::from(grid.spacing) / spacing);
            heights_m = &resampled;
        }
        let imagery = self.colours.as_ref().map(|samples| GriddedSamples { grid, samples });
        let heights = GriddedSamples { grid, samples: heights_m };
        let contents = Contents {
            datum: self.datum,
            geoid: egm96::geoid(&grid),
            imagery: imagery.as_ref().map(|imagery| imagery as &dyn ImagerySource),
            ..Contents::new(grid, &heights)
        };
        write::write(path.as_ref(), &contents, &|_| ())?;
        Database::open(path)
    }
}

impl std::fmt::Debug for Heightmap {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Heightmap").field("posts", &self.heights_m.size).finish_non_exhaustive()
    }
}

struct GriddedSamples<'a, T> {
    grid: Grid,
    samples: &'a SampleGrid<T>,
}

impl HeightSource for GriddedSamples<'_, f32> {
    fn coverage(&self) -> Vec<Coverage> {
        vec![levels::whole_terrain(&self.grid, self.grid.depth)]
    }

    fn read(&self, window: Region) -> Result<Vec<f32>> {
        let height_m = |x, y| self.samples.at(window.x as usize + x, window.y as usize + y);
        Ok(SampleGrid::from_fn([window.width, window.height], height_m).values)
    }
}

impl GriddedSamples<'_, [u8; 3]> {
    fn pixel_size(&self) -> DVec2 {
        self.grid.extent() / DVec2::from_array(self.samples.size.map(|count| count as f64))
    }
}

impl ImagerySource for GriddedSamples<'_, [u8; 3]> {
    fn coverage(&self) -> Vec<Coverage> {
        vec![levels::whole_terrain(&self.grid, levels::page_level(&self.grid, self.pixel_size().min_element()))]
    }

    fn read(&self, window: Region) -> Result<Vec<[u8; 4]>> {
        let pixels_per_texel = levels::texel_width(&self.grid, window.level) / self.pixel_size();
        let colour = |x, y| {
            let texel = DVec2::new((window.x + x as u64) as f64, (window.y + y as u64) as f64) + 0.5;
            let pixel = (texel * pixels_per_texel - 0.5).max(DVec2::ZERO);
            let x = pixel.x as usize;
            let y = pixel.y as usize;
            let share = pixel.fract().as_vec2();
            let at = |x, y| Vec3::from_array(self.samples.at(x, y).map(f32::from));
            let row = |y| at(x, y).lerp(at(x + 1, y), share.x);
            (row(y).lerp(row(y + 1), share.y) + 0.5).extend(255.0).to_array().map(|channel| channel as u8)
        };
        Ok(SampleGrid::from_fn([window.width, window.height], colour).values)
    }
}
