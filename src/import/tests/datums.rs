//! Rasters on different vertical datums.

use super::*;
use crate::Datum;

const INSIDE: [f64; 2] = [-80.672, 28.672];
const OUTSIDE: [f64; 2] = [-80.695, 28.695];
/// EGM96's height above the ellipsoid at `INSIDE`.
const GEOID_M: f64 = -29.8;

fn wide(crs: &str, height_m: f32) -> TestRaster {
    TestRaster::heights([64, 64], |_, _| height_m).at(crs, [-80.7, 28.7], 0.001)
}

fn inset(crs: &str, height_m: f32) -> TestRaster {
    TestRaster::heights([64, 64], |_, _| height_m).at(crs, [-80.68, 28.68], 0.00025)
}

#[test]
fn each_file_is_converted_from_its_own_datum_to_the_anchors() {
    for sea_level in [WGS84, "EPSG:4326+5773", "EPSG:4326+3855"] {
        let imported = TestImport::new().dem(inset("EPSG:4979", 70.0)).dem(wide(sea_level, 100.0)).run();
        assert_eq!(imported.database.datum(), Datum::Msl);
        imported.assert_height(INSIDE, 70.0 - GEOID_M, 0.1);
        assert!(imported.report.to_string().contains("converted from the ellipsoid"), "{}", imported.report);
    }
    let imported = TestImport::new().dem(wide("EPSG:4979", 70.0)).dem(inset(WGS84, 100.0)).run();
    assert_eq!(imported.database.datum(), Datum::Ellipsoid);
    imported.assert_height(INSIDE, 100.0 + GEOID_M, 0.1);
    imported.assert_height(OUTSIDE, 70.0, 0.0);
}

#[test]
fn the_option_overrules_every_file_and_converts_none() {
    for datum in [Datum::Msl, Datum::Ellipsoid] {
        let job = TestImport::new().dem(wide("EPSG:4326+3855", 100.0)).dem(inset("EPSG:4979", 70.0));
        let imported = job.set(|options| options.datum = Some(datum)).run();
        assert_eq!(imported.database.datum(), datum);
        imported.assert_height(INSIDE, 70.0, 0.0);
        imported.assert_height(OUTSIDE, 100.0, 0.0);
    }
}

/// Adds a raster whose heights are on the geoid `grid`. It is saved as a VRT, which can name any grid.
fn on_geoid(job: &mut TestImport, grid: &str) {
    let crs = format!("+proj=longlat +datum=WGS84 +geoidgrids={grid} +vunits=m +type=crs");
    let source = Dataset::open(inset("", 100.0).save(job.path("source.tif"))).unwrap();
    let driver = DriverManager::get_driver_by_name("VRT").unwrap();
    let copy = source.create_copy(&driver, job.path("inset.vrt"), &Default::default()).unwrap();
    let transform = copy.geo_transform().unwrap();
    drop(TestRaster(copy).transformed(&crs, transform));
    job.options.dems.push(job.path("inset.vrt"));
}

#[test]
fn a_geoid_that_proj_has_is_used() {
    let mut job = TestImport::new().dem(wide(WGS84, 100.0));
    let grid = TestRaster::heights([5, 5], |_, _| -25.0).at(WGS84, [-82.0, 30.0], 1.0).save(job.path("geoid.tif"));
    on_geoid(&mut job, grid.to_str().unwrap());
    let imported = job.run();
    imported.assert_height(INSIDE, 100.0 - 25.0 - GEOID_M, 0.1);
    assert!(!imported.report.to_string().contains("stands in"), "{}", imported.report);
}

#[test]
fn egm96_stands_in_for_a_geoid_that_proj_lacks_and_the_report_says_so() {
    // No grid is published for Ha Tien 1960.
    let mut jobs = vec![TestImport::new().dem(wide("EPSG:4979", 70.0)).dem(inset("EPSG:4326+5726", 100.0))];
    for grid in ["absent.gtx", "@absent.gtx"] {
        let mut job = TestImport::new().dem(wide("EPSG:4979", 70.0));
        on_geoid(&mut job, grid);
        jobs.push(job);
    }
    for job in jobs {
        let imported = job.run();
        imported.assert_height(INSIDE, 100.0 + GEOID_M, 0.1);
        assert!(imported.report.to_string().contains("EGM96 stands in for"), "{}", imported.report);
    }
    let alone = TestImport::new().dem(wide("EPSG:4326+5726", 100.0)).run();
    alone.assert_height(INSIDE, 100.0, 0.0);
    assert!(alone.report.to_string().contains("EGM96 stands in for Ha Tien 1960 height"), "{}", alone.report);
}

#[test]
fn the_shift_follows_the_geoid_across_a_wide_projected_raster() {
    let level = TestRaster::heights([21, 21], |_, _| 500.0).at(WGS84, [-125.0, 49.0], 0.2);
    let crs = "+proj=utm +zone=10 +datum=WGS84 +vunits=m +type=crs";

    let survey = TestRaster::heights([101, 101], |_, _| 500.0).at(crs, [420e3, 5300e3], 1500.0);

    let imported = TestImport::new().dem(level).dem(survey).run();
    for [east, north] in [[-123.9, 47.7], [-123.0, 47.2], [-122.2, 46.7]] {
        let geoid_m = imported.database.datum_above_ellipsoid_m(Position::geodetic(north, east, 0.0));
        imported.assert_height([east, north], 500.0 - geoid_m, 0.1);
    }
}
