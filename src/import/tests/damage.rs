//! Rasters whose damage GDAL reports, and then reads past.

use gdal::raster::RasterCreationOptions;

use super::*;

/// A GeoPackage of four tiles, one of which is no picture. GDAL fills that one with zeros.
fn with_a_damaged_tile(draft: TestRaster, path: PathBuf) -> PathBuf {
    let driver = DriverManager::get_driver_by_name("GPKG").unwrap();
    let options = RasterCreationOptions::from_iter(["RASTER_TABLE=pixels", "BLOCKSIZE=64", "TILE_FORMAT=PNG"]);
    draft.at(WGS84, [8.0, 47.0], 0.001).0.create_copy(&driver, &path, &options).unwrap();
    let damage = "UPDATE pixels SET tile_data = substr(tile_data, 1, length(tile_data) / 2) \
                  WHERE tile_column = 1 AND tile_row = 1";
    assert_eq!(rusqlite::Connection::open(&path).unwrap().execute(damage, []).unwrap(), 1);
    path
}

#[test]
fn a_damaged_tile_of_heights_or_of_colours_is_refused() {
    let mut job = TestImport::new();
    let heights = TestRaster::new([128, 128], |x, y| [rough(x, y) as u16]);
    job.options.dems.push(with_a_damaged_tile(heights, job.path("heights.gpkg")));
    assert!(job.refusal().contains("heights.gpkg"));

    let mut job = TestImport::new().dem(TestRaster::heights([128, 128], rough).at(WGS84, [8.0, 47.0], 0.001));
    let colours = TestRaster::new([128, 128], |x, y| [rough(x, y) as u32 as u8, 90, 20]);
    job.options.imagery.push(with_a_damaged_tile(colours, job.path("photo.gpkg")));
    assert!(job.refusal().contains("photo.gpkg"));
}
