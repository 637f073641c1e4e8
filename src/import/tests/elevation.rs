//! One elevation raster, in the forms that users bring.

use gdal::Metadata;

use super::*;
use crate::{Datum, ErrorKind, Surface};

#[test]
fn posts_in_degrees_are_kept_exactly_at_any_size_and_either_way_up() {
    let step = 1.0 / 1200.0;
    let north_up = TestRaster::heights([300, 70], rough).at(WGS84, [-122.0, 47.0], step);
    let transform = [-122.0 - step / 2.0, step, 0.0, 47.0 - 69.5 * step, 0.0, step];
    for draft in [north_up, TestRaster::heights([300, 70], |x, y| rough(x, 69 - y)).transformed(WGS84, transform)] {
        let imported = TestImport::new().dem(draft).run();
        assert_eq!(imported.database.grid().cells, [299, 69]);
        for (x, y) in (0..300).step_by(13).flat_map(|x| (0..70).map(move |y| (x, y))) {
            imported.assert_height([-122.0 + x as f64 * step, 47.0 - y as f64 * step], rough(x, y).into(), 1e-6);
        }
    }
}

#[test]
fn voids_are_filled_without_pits_or_spikes_declared_or_not() {
    let slope = |x: usize, y: usize| 1000.0 + 2.0 * x as f32 + y as f32;
    let is_void = |x: usize, y: usize| x.abs_diff(250).pow(2) + y.abs_diff(50).pow(2) < 400 || x < 3 + y * y % 7;
    let void_count = (0..300 * 100).filter(|index| is_void(index % 300, index / 300)).count();
    for (void, declared) in [
        (f32::NAN, None),
        (-9999.0, None),
        (-32768.0, None),
        (-3.4e38, None),
        (-3.4e38, Some(-3.4e38)),
        (7.0, Some(7.0)),
    ] {
        let draft = TestRaster::heights([300, 100], |x, y| if is_void(x, y) { void } else { slope(x, y) });
        let draft = draft.at("", [0.0, 99.0], 1.0).with(|dataset| dataset.rasterband(1)?.set_no_data_value(declared));
        let imported = TestImport::new().dem(draft).run();
        assert!(imported.report.to_string().contains(&format!("{void_count} filled")), "{}", imported.report);
        for (x, y) in (0..300).flat_map(|x| (0..100).step_by(5).map(move |y| (x, y))) {
            // A hole is filled from all sides, but a collar can only be extrapolated from its edge.
            let tolerance_m = if !is_void(x, y) {
                0.0
            } else if x > 10 {
                0.5
            } else {
                20.0
            };
            imported.assert_height([x as f64, 99.0 - y as f64], slope(x, y).into(), tolerance_m);
        }
    }
}

#[test]
fn an_odd_void_value_can_be_named_and_a_raster_of_voids_is_refused() {
    let job =
        TestImport::new().dem(TestRaster::heights([9, 9], |x, y| if (x, y) == (4, 4) { -500_000.0 } else { 80.0 }));
    assert!(job.refusal().contains("--nodata"));
    job.set(|options| options.nodata = Some(-500_000.0)).run().assert_height([4.0, 4.0], 80.0, 0.0);
    assert!(TestImport::new().dem(TestRaster::heights([9, 9], |_, _| f32::NAN)).refusal().contains("all voids"));
}

#[test]
fn a_spike_stands_where_gdal_puts_it_in_point_and_area_files() {
    for meaning in ["Point", "Area"] {
        let draft = TestRaster::heights([21, 21], |x, y| if (x, y) == (7, 12) { 900.0 } else { 0.0 }).at(
            WGS84,
            [10.0, 50.0],
            0.01,
        );
        let job = TestImport::new().dem(draft.with(|dataset| dataset.set_metadata_item("AREA_OR_POINT", meaning, "")));
        let [west, width, _, north, _, height] = Dataset::open(&job.options.dems[0]).unwrap().geo_transform().unwrap();
        job.run().assert_height([west + 7.5 * width, north + 12.5 * height], 900.0, 1e-6);
    }
}

#[test]
fn heights_come_out_in_metres_and_an_option_overrides_the_label() {
    let plateau = |crs| TestRaster::heights([9, 9], |_, _| 1000.0).at(crs, [6e6, 2e6], 10.0);
    let labelled = |unit: &'static std::ffi::CStr| {
        plateau("").with(|dataset| {
            // SAFETY: the band and the string outlive the call.
            unsafe { gdal_sys::GDALSetRasterUnitType(dataset.rasterband(1)?.c_rasterband(), unit.as_ptr()) };
            Ok(())
        })
    };
    let scaled = |draft: TestRaster| {
        draft.with(|dataset| dataset.rasterband(1)?.set_scale(0.1).and(dataset.rasterband(1)?.set_offset(-50.0)))
    };
    for (draft, z_scale, expected_m) in [
        (plateau("EPSG:2227+6360"), None, 304.8),
        (plateau("EPSG:2227+5715"), None, -1000.0),
        (plateau("EPSG:2227+5715"), Some(2.0), 2000.0),
        (labelled(c"ft"), None, 304.8),
        (scaled(plateau("")), None, 50.0),
        (scaled(labelled(c"ft")), None, 15.24),
        (labelled(c"ft"), Some(1.0), 1000.0),
    ] {
        let job = TestImport::new().dem(draft).set(|options| (options.z_scale, options.flat) = (z_scale, true));
        job.run().assert_height([5.0, 5.0], expected_m, 0.005);
    }
}

#[test]
fn a_plane_is_measured_in_metres_whatever_the_unit_of_the_crs() {
    for (crs, first, step, expected_m) in
        [("EPSG:2227", [6e6, 2e6], 100.0, [304.8, 304.8]), (WGS84, [5.0, 60.005], 0.001, [558.0, 1114.1])]
    {
        let job = TestImport::new()
            .dem(TestRaster::heights([11, 11], rough).at(crs, first, step))
            .set(|options| options.flat = true);
        let corner = job.run().database.extent()[1];
        assert!((corner.east - expected_m[0]).abs() < 0.1 && (corner.north - expected_m[1]).abs() < 0.1, "{corner:?}");
    }
}

#[test]
fn projected_rotated_and_polar_grids_land_where_proj_puts_them() {
    let surface = |x: f64, y: f64| 800.0 + 3.0 * x - 2.0 * y + 20.0 * (x / 9.0).sin();
    for (crs, transform) in [
        (UTM, [700e3, 30.0, 0.0, 5200e3, 0.0, -30.0]),
        (UTM, [500e3, 26.0, 15.0, 5200e3, 15.0, -26.0]),
        ("EPSG:32660", [828e3, 100.0, 0.0, 1000e3, 0.0, -100.0]),
        ("EPSG:3031", [-30e3, 1e3, 0.0, 40e3, 0.0, -1e3]),
        ("EPSG:3857", [0.0, 1e5, 0.0, 35e5, 0.0, -1e5]),
        ("EPSG:4267", [-117.0, 0.001, 0.0, 34.0, 0.0, -0.001]),
    ] {
        let draft =
            TestRaster::heights([80, 70], |x, y| surface(x as f64, y as f64) as f32).transformed(crs, transform);
        let imported = TestImport::new().dem(draft).run();
        assert!(imported.database.grid().cells[0] <= 512, "{crs}: {:?}", imported.database.grid());
        for [x, y] in [[3.0, 3.0], [76.0, 4.0], [50.0, 15.0], [40.0, 35.0], [29.0, 39.0], [5.0, 66.0], [75.0, 65.0]] {
            let (east, north) = gdal::GeoTransformEx::apply(&transform, x + 0.5, y + 0.5);
            imported.assert_height(convert(crs, WGS84, [east, north]), surface(x, y), 0.25);
        }
    }
}

#[test]
fn a_raster_without_a_crs_is_flat_until_it_is_given_one() {
    let job = TestImport::new().dem(TestRaster::heights([9, 9], rough).at("", [500e3, 5200e3], 30.0));
    assert_eq!(job.run().database.extent()[1].east, 240.0);
    assert_eq!(job.set(|options| options.crs = Some(UTM.into())).run().database.surface(), Surface::Wgs84);

    let in_degrees = TestImport::new().dem(TestRaster::heights([9, 9], rough).at("", [8.0, 46.0], 0.001));
    assert!(in_degrees.refusal().contains("--crs EPSG:4326"));
    let in_degrees = in_degrees.set(|options| options.crs = Some("EPSG:none".into()));
    assert_eq!(in_degrees.try_run().unwrap_err().kind(), ErrorKind::Usage);
    in_degrees.set(|options| options.crs = Some(WGS84.into())).run().assert_height(
        [8.0, 46.0],
        rough(0, 0).into(),
        1e-6,
    );

    assert!(
        TestImport::new()
            .dem(TestRaster::heights([9, 9], rough).at(WGS84, [500e3, 5200e3], 30.0))
            .refusal()
            .contains("--crs")
    );
}

#[test]
fn a_prj_file_beside_a_world_file_gives_the_crs() {
    let mut job = TestImport::new();
    job.options.dems.push(TestRaster::new([9, 9], |x, y| [rough(x, y) as u16]).save(job.path("dem.png")));
    std::fs::write(job.path("dem.pgw"), "0.001\n0\n0\n-0.001\n8\n46\n").unwrap();
    let esri = r#"GEOGCS["GCS_WGS_1984",DATUM["D_WGS_1984",SPHEROID["WGS_1984",6378137.0,298.257223563]],
        PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]]"#;
    std::fs::write(job.path("dem.prj"), format!("\u{feff}{esri}\r\n")).unwrap();
    job.run().assert_height([8.003, 45.998], rough(3, 2).into(), 1e-6);
}

#[test]
fn signed_bytes_and_an_alpha_band_of_any_type_are_read_as_meant() {
    let mut job = TestImport::new().set(|options| options.spacing_m = Some(1.0));
    let tiff = DriverManager::get_driver_by_name("GTiff").unwrap();
    let signed = ["PIXELTYPE=SIGNEDBYTE"].into_iter().collect();
    let mut bytes = tiff.create_with_band_type_with_options::<u8, _>(job.path("bytes.tif"), 2, 2, 1, &signed).unwrap();
    bytes.rasterband(1).unwrap().write((0, 0), (2, 2), &mut Buffer::new((2, 2), vec![-28i8 as u8; 4])).unwrap();
    bytes.flush_cache().unwrap();
    job.options.dems.push(job.path("bytes.tif"));
    job.run().assert_height([0.0, 0.0], -28.0, 0.0);

    let collared = TestRaster::new([9, 9], |x, _| if x < 3 { [0i16, 0] } else { [700, i16::MAX] })
        .with(|dataset| dataset.rasterband(2)?.set_color_interpretation(gdal::raster::ColorInterpretation::AlphaBand));
    TestImport::new().dem(collared).run().assert_height([0.0, 4.0], 700.0, 0.01);
}

#[test]
fn posts_on_another_datum_are_kept_unless_its_shift_varies_by_more_than_a_post() {
    let ed50 = |size| {
        TestImport::new().dem(TestRaster::heights(size, |x, _| x as f32).at("EPSG:4230", [-8.0, 42.0], 1e-4)).run()
    };
    assert!(ed50([90, 3]).report.to_string().contains("posts kept"));
    let wide = ed50([90_000, 3]);
    for column in [100.0, 89_900.0] {
        wide.assert_height(convert("EPSG:4230", WGS84, [-8.0 + column * 1e-4, 42.0 - 1e-4]), column, 0.1);
    }
}

#[test]
#[cfg(unix)]
fn a_name_that_stops_gdal_is_said_to_be_the_cause() {
    use std::os::unix::ffi::OsStrExt;
    for (name, cause) in [(&b"everest.hgt"[..], "named as in N46W122.hgt"), (b"h\xf6he.hgt", "not UTF-8")] {
        let mut job = TestImport::new();
        job.options.dems.push(job.path(std::ffi::OsStr::from_bytes(name)));
        std::fs::write(&job.options.dems[0], vec![0; 2 * 1201 * 1201]).unwrap();
        assert!(job.refusal().contains(cause), "{}", job.refusal());
    }
}

#[test]
fn a_bare_heightmap_has_its_first_row_to_the_north_even_if_saved_in_colour() {
    let mut job = TestImport::new().set(|options| (options.spacing_m, options.z_scale) = (Some(160.0), Some(0.5)));
    job.options.dems.push(TestRaster::new([5, 600], |x, y| [(x + y / 3) as u8; 3]).save(job.path("Höhen Karte.png")));
    let imported = job.run();
    imported.assert_height([640.0, 599.0 * 160.0], 2.0, 0.0);
    imported.assert_height([0.0, 0.0], 99.5, 0.0);
    job.options.dems = vec![TestRaster::new([5, 5], |x, _| [x as u8, 90, 20]).save(job.path("photo.png"))];
    assert!(job.refusal().contains("--imagery"));
}

#[test]
fn the_database_knows_where_sea_level_is() {
    let place = Position::geodetic(38.628155, -90.220845, 0.0);
    let flat = |crs| TestImport::new().dem(TestRaster::heights([9, 9], |_, _| 140.0).at(crs, [-90.25, 38.66], 0.01));
    assert!((flat(WGS84).run().database.datum_above_ellipsoid_m(place) + 31.6).abs() < 0.1);
    for job in [flat("EPSG:4979"), flat(WGS84).set(|options| options.datum = Some(Datum::Ellipsoid))] {
        assert_eq!(job.run().database.datum_above_ellipsoid_m(place), 0.0);
    }
}

#[test]
fn a_single_known_post_anywhere_fills_the_whole_terrain() {
    for known in [(0, 0), (1, 1), (36, 0), (19, 9), (35, 7)] {
        let imported = TestImport::new()
            .dem(TestRaster::heights([37, 10], |x, y| if (x, y) == known { 80.0 } else { f32::NAN }))
            .run();
        assert_eq!(imported.database.extent().map(|corner| corner.height_m), [80.0; 2]);
    }
}

#[test]
fn a_byte_order_mark_that_stops_gdal_is_said_to_be_the_cause() {
    let text = "\u{feff}ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 1\n1 2\n3 4\n";
    for bytes in [text.into(), Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes))] {
        let mut job = TestImport::new();
        job.options.dems.push(job.path("grid.asc"));
        std::fs::write(&job.options.dems[0], bytes).unwrap();
        assert!(job.refusal().contains("byte-order mark"), "{}", job.refusal());
    }
}
