//! Imports of rasters that the tests make, judged by the heights and the texels that come out.

mod damage;
mod datums;
mod elevation;
mod fill;
mod headerless;
mod imagery;
mod mosaic;
mod netcdf;
mod packed;
mod placing;
mod products;
mod slivers;

use std::path::{Path, PathBuf};

use gdal::raster::{Buffer, GdalType};
use gdal::spatial_ref::{AxisMappingStrategy, CoordTransform, SpatialRef};
use gdal::{Dataset, DriverManager};

use crate::database::{PAGE_BORDER, PAGE_SIDE, PAGE_TEXELS};
use crate::{Database, Ground, ImportOptions, ImportReport, Position, Result};

/// A raster being made. Rows count from the top, as in the file.
struct TestRaster(Dataset);

impl TestRaster {
    fn new<T: GdalType + Copy, const BANDS: usize>(
        size: [usize; 2],
        pixel: impl Fn(usize, usize) -> [T; BANDS],
    ) -> Self {
        let driver = DriverManager::get_driver_by_name("MEM").unwrap();
        let dataset = driver.create_with_band_type::<T, _>("", size[0], size[1], BANDS).unwrap();
        for (number, band) in dataset.rasterbands().enumerate() {
            let values = (0..size[0] * size[1]).map(|index| pixel(index % size[0], index / size[0])[number]).collect();
            band.unwrap().write((0, 0), size.into(), &mut Buffer::new(size.into(), values)).unwrap();
        }
        Self(dataset)
    }

    fn heights(size: [usize; 2], height: impl Fn(usize, usize) -> f32) -> Self {
        Self::new(size, |x, y| [height(x, y)])
    }

    /// Places the raster north up, with the centre of its first pixel at `first`. An empty `crs` means none.
    fn at(self, crs: &str, first: [f64; 2], step: f64) -> Self {
        self.transformed(crs, [first[0] - step / 2.0, step, 0.0, first[1] + step / 2.0, 0.0, -step])
    }

    fn transformed(mut self, crs: &str, transform: [f64; 6]) -> Self {
        self.0.set_geo_transform(&transform).unwrap();
        if !crs.is_empty() {
            let mut reference = SpatialRef::from_definition(crs).unwrap();
            reference.set_axis_mapping_strategy(AxisMappingStrategy::TraditionalGisOrder);
            self.0.set_spatial_ref(&reference).unwrap();
        }
        self
    }

    fn with(mut self, change: impl FnOnce(&mut Dataset) -> gdal::errors::Result<()>) -> Self {
        change(&mut self.0).unwrap();
        self
    }

    /// Saves the raster in the format that the extension names.
    fn save(self, path: PathBuf) -> PathBuf {
        let driver = match path.extension().unwrap().to_str().unwrap() {
            "png" => "PNG",
            "jpg" => "JPEG",
            _ => "GTiff",
        };
        self.0.create_copy(&DriverManager::get_driver_by_name(driver).unwrap(), &path, &Default::default()).unwrap();
        path
    }
}

/// A folder of inputs, and the options that will import them.
struct TestImport {
    folder: tempfile::TempDir,
    options: ImportOptions,
}

impl TestImport {
    fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        Self { options: ImportOptions::new(Vec::<PathBuf>::new(), folder.path().join("out.rdg")), folder }
    }

    fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.folder.path().join(name)
    }

    fn dem(mut self, draft: TestRaster) -> Self {
        self.options.dems.push(draft.save(self.path(format!("dem{}.tif", self.options.dems.len()))));
        self
    }

    fn image(mut self, extension: &str, draft: TestRaster) -> Self {
        self.options.imagery.push(draft.save(self.path(format!("image{}.{extension}", self.options.imagery.len()))));
        self
    }

    fn set(mut self, change: impl FnOnce(&mut ImportOptions)) -> Self {
        change(&mut self.options);
        self
    }

    fn try_run(&self) -> Result<ImportReport> {
        crate::import(&self.options, |_| ())
    }

    fn refusal(&self) -> String {
        crate::app::with_flags(self.try_run().unwrap_err())
    }

    fn run(&self) -> Imported {
        let report = self.try_run().unwrap();
        Imported { ground: Ground::new(&report.database), database: report.database.clone(), report }
    }
}

/// The result of an import. Its methods take positions as east, then north.
struct Imported {
    report: ImportReport,
    database: Database,
    ground: Ground,
}

impl Imported {
    fn height_m(&self, [east, north]: [f64; 2]) -> f64 {
        self.ground.height(Position { east, north, height_m: 0.0 }).unwrap().height_m
    }

    #[track_caller]
    fn assert_height(&self, place: [f64; 2], expected_m: f64, tolerance_m: f64) {
        let height_m = self.height_m(place);
        assert!((height_m - expected_m).abs() <= tolerance_m, "{height_m} at {place:?}, not {expected_m}");
    }

    /// The colour of the finest texel at a position, or `None` where that is transparent.
    fn colour(&self, [east, north]: [f64; 2]) -> Option<[u8; 3]> {
        let grid = self.database.grid();
        let mut within = grid.point(Position { east, north, height_m: 0.0 }) / grid.square_width(0);
        let mut link = self.database.manifest().root_page;
        let mut finest = None;
        while let Some(chunk) = link.chunk.present() {
            let mut page = self.database.read_page(chunk).unwrap();
            finest = page.layers[0].take().map(|colour| (colour, within)).or(finest);
            let quadrant = (within * 2.0).floor().min(glam::DVec2::ONE);
            link = page.children[(quadrant.x + 2.0 * quadrant.y) as usize];
            within = within * 2.0 - quadrant;
        }
        let (colour, within) = finest?;
        let [x, y] = within.to_array().map(|share| (share * PAGE_TEXELS as f64) as usize + PAGE_BORDER);
        let tile = texpresso::Format::Bc1.decompress_block(&colour[(y / 4 * (PAGE_SIDE / 4) + x / 4) * 8..][..8]);
        let [red, green, blue, alpha] = tile[y % 4 * 4 + x % 4];
        (alpha != 0).then_some([red, green, blue])
    }

    #[track_caller]
    fn assert_colour(&self, place: [f64; 2], expected: [u8; 3]) {
        let colour = self.colour(place);
        let is_close =
            colour.is_some_and(|colour| colour.iter().zip(expected).all(|(own, other)| own.abs_diff(other) <= 10));
        assert!(is_close, "{colour:?} at {place:?}, not {expected:?}");
    }
}

/// Transforms a point between two CRSs with GDAL itself, with east first.
fn convert(from: &str, to: &str, [east, north]: [f64; 2]) -> [f64; 2] {
    let [from, to] = [from, to].map(|definition| {
        let mut reference = SpatialRef::from_definition(definition).unwrap();
        reference.set_axis_mapping_strategy(AxisMappingStrategy::TraditionalGisOrder);
        reference
    });
    let mut xs = [east];
    let mut ys = [north];
    CoordTransform::new(&from, &to).unwrap().transform_coords(&mut xs, &mut ys, &mut []).unwrap();
    [xs[0], ys[0]]
}

const WGS84: &str = "EPSG:4326";
const UTM: &str = "EPSG:32610";

/// Test heights in whole metres, which are rough from post to post.
fn rough(x: usize, y: usize) -> f32 {
    (500 + (x * x * 7 + y * 13 + x * y) % 97) as f32
}
