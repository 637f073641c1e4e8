//! The temporary GeoTIFF in which tiles are put together.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use gdal::raster::{Buffer, RasterCreationOptions};
use gdal::spatial_ref::SpatialRef;
use gdal::{Dataset, DriverManager, GeoTransform};
use glam::{DVec2, I64Vec2, Vec4};
use parking_lot::Mutex;

use crate::database::write::WorkFile;
use crate::import::input::RasterRole;
use crate::import::patch::RasterPatch;
use crate::import::raster::temporary::{MosaicFile, TemporaryStorage};
use crate::import::raster::{Raster, open_dataset, raised, unreadable};
use crate::{Error, Result};

/// The size and place of a raster of square pixels, whose first row is the northern.
pub(super) struct PixelGrid {
    pub size: I64Vec2,
    pub epsg: u32,
    /// The outer corner of the north-west pixel, and the side of a pixel, in the units of the CRS.
    pub corner: DVec2,
    pub pixel_side: f64,
}

impl PixelGrid {
    fn geo_transform(&self) -> GeoTransform {
        [self.corner.x, self.pixel_side, 0.0, self.corner.y, 0.0, -self.pixel_side]
    }
}

/// A raster beside the import's output, which several threads may write to.
pub(super) struct WorkingFile<'a> {
    dataset: Mutex<Dataset>,
    file: MosaicFile,
    path: PathBuf,
    output: &'a Path,
}

impl<'a> WorkingFile<'a> {
    pub fn create(output: &'a Path, grid: &PixelGrid, role: RasterRole) -> Result<Self> {
        WorkFile::beside(output)?.require_room(4.0 * grid.size.as_dvec2().element_product())?;
        let (file, path) = MosaicFile::beside(output).map_err(|cause| unwritable(output, cause))?;
        let dataset = create_dataset(&path, grid, role).map_err(|cause| unwritable(output, cause))?;
        Ok(Self { dataset: Mutex::new(dataset), file, path, output })
    }

    /// Writes heights, with NaN for a void, from the pixel `corner` on.
    pub fn write_heights(&self, corner: I64Vec2, heights_m: RasterPatch<f32>) -> Result<()> {
        self.write_band(1, corner, heights_m)
    }

    /// Writes colours that are premultiplied by the opacity in `w`, from the pixel `corner` on.
    pub fn write_colours(&self, corner: I64Vec2, colours: &RasterPatch<Vec4>) -> Result<()> {
        (0..4).try_for_each(|part| {
            let byte = |colour: Vec4| (if part == 3 { 255.0 * colour.w } else { colour[part] / colour.w } + 0.5) as u8;
            self.write_band(part + 1, corner, colours.map(byte))
        })
    }

    fn write_band<T: gdal::raster::GdalType + Copy>(
        &self,
        band: usize,
        corner: I64Vec2,
        patch: RasterPatch<T>,
    ) -> Result<()> {
        let corner = (corner.x as isize, corner.y as isize);
        let size = patch.area.size().as_usizevec2().into();
        let mut buffer = Buffer::new(size, patch.values);
        let written = raised::as_error(|| self.dataset.lock().rasterband(band)?.write(corner, size, &mut buffer));
        written.map_err(|cause| unwritable(self.output, cause))
    }

    /// Closes the file, and opens it as a raster that messages call `name`.
    pub fn finish(self, name: &str) -> Result<Raster> {
        let mut dataset = self.dataset.into_inner();
        raised::as_error(|| dataset.flush_cache()).map_err(|cause| unwritable(self.output, cause))?;
        drop(dataset);

        let dataset = open_dataset(&self.path).map_err(|cause| unreadable(name.as_ref(), cause))?;
        let mut raster = Raster::new(&self.path, &dataset)?;
        raster.name = name.into();
        raster.backing.push(Arc::new(TemporaryStorage::OnDisk { _file: self.file }));
        Ok(raster)
    }
}

fn unwritable(output: &Path, cause: impl std::fmt::Display) -> Error {
    Error::io("write", output, cause.to_string())
}

fn create_dataset(path: &Path, grid: &PixelGrid, role: RasterRole) -> gdal::errors::Result<Dataset> {
    let driver = DriverManager::get_driver_by_name("GTiff")?;
    let size = grid.size.as_usizevec2();
    let mut options = RasterCreationOptions::from_iter(["TILED=YES", "BIGTIFF=YES", "SPARSE_OK=YES"]);
    let mut dataset = if role == RasterRole::Elevation {
        let dataset = driver.create_with_band_type_with_options::<f32, _>(path, size.x, size.y, 1, &options)?;
        dataset.rasterband(1)?.set_no_data_value(Some(f64::NAN))?;
        dataset
    } else {
        options.add_string("PHOTOMETRIC=RGB")?;
        options.add_string("ALPHA=YES")?;
        driver.create_with_band_type_with_options::<u8, _>(path, size.x, size.y, 4, &options)?
    };
    dataset.set_geo_transform(&grid.geo_transform())?;
    dataset.set_spatial_ref(&SpatialRef::from_epsg(grid.epsg)?)?;
    Ok(dataset)
}
