//! Several elevation rasters as one terrain.

use super::*;

#[test]
fn a_folder_of_tiles_gives_the_same_terrain_as_one_raster() {
    let tile = |x: usize, y: usize, side: usize| {
        TestRaster::heights([side; 2], |column, row| rough(x + column, y + row)).at(
            UTM,
            [600e3 + 10.0 * x as f64, 5200e3 - 10.0 * y as f64],
            10.0,
        )
    };
    let whole = TestImport::new().dem(tile(0, 0, 120)).set(|options| options.flat = true).run();
    let mut job = TestImport::new();
    std::fs::create_dir_all(job.path("tiles/south")).unwrap();
    std::fs::write(job.path("tiles/licence.txt"), "not a raster").unwrap();
    for (name, x, y) in [("NW.TIF", 0, 0), ("ne.tif", 60, 0), ("south/w.tif", 0, 60), ("south/e.tif", 60, 60)] {
        tile(x, y, 60).save(job.path("tiles").join(name));
    }
    job.options.dems = vec![job.path("tiles")];
    job.options.flat = true;
    let tiled = job.run();
    for place in (0..120 * 120).map(|index| [(index % 120) as f64 * 10.0, (index / 120) as f64 * 10.0]) {
        tiled.assert_height(place, whole.height_m(place), 0.0);
    }
    std::fs::write(job.path("tiles/cut.tif"), "II*\0").unwrap();
    assert!(job.refusal().contains("cut.tif"));
}

#[test]
fn resampled_tiles_join_without_a_seam() {
    let tile = |x: usize| {
        TestRaster::heights([40, 40], move |column, _| 5.0 * (x + column) as f32).at(
            UTM,
            [700e3 + 10.0 * x as f64, 5200e3],
            10.0,
        )
    };
    let imported = TestImport::new().dem(tile(0)).dem(tile(40)).run();
    assert_eq!(imported.report.void_posts, 0);
    for east_m in (370..420).map(f64::from) {
        imported.assert_height(convert(UTM, WGS84, [700e3 + east_m, 5200e3 - 200.0]), east_m / 2.0, 0.1);
    }
}

#[test]
fn tiles_on_both_sides_of_the_date_line_make_one_piece() {
    let tile =
        |west: f64, height_m: f32| TestRaster::heights([21, 11], move |_, _| height_m).at(WGS84, [west, -16.0], 0.1);
    let imported = TestImport::new().dem(tile(-180.0, 200.0)).dem(tile(178.0, 100.0)).run();
    assert_eq!(imported.database.grid().cells, [40, 10]);
    imported.assert_height([179.0, -16.5], 100.0, 1e-6);
    imported.assert_height([-179.0, -16.5], 200.0, 1e-6);
}

#[test]
fn the_gap_between_distant_tiles_costs_little() {
    let tile = |first| TestRaster::heights([101, 101], rough).at(WGS84, first, 0.001);
    let imported = TestImport::new().dem(tile([0.0, 0.1])).dem(tile([20.0, 20.1])).run();
    // The whole square at the tiles' spacing would take 130,000 blocks.
    assert!(imported.database.manifest().block_count < 1000, "{}", imported.database.manifest().block_count);
    for (corner, (x, y)) in
        [0.0, 20.0].into_iter().flat_map(|corner| [(0, 0), (37, 81), (100, 100)].map(|post| (corner, post)))
    {
        imported.assert_height([corner + x as f64 / 1e3, corner + 0.1 - y as f64 / 1e3], rough(x, y).into(), 1e-3);
    }
    assert!((500.0..600.0).contains(&imported.height_m([10.0, 10.0])));
}

#[test]
fn a_metre_inset_in_a_degree_cell_costs_its_own_area_and_changes_nothing_away_from_itself() {
    let hills = |x: usize, y: usize| (600.0 + 200.0 * (x as f32 / 31.0).sin() * (y as f32 / 23.0).cos()).round();
    let cell = || TestRaster::heights([1201, 1201], hills).at(WGS84, [-123.0, 47.0], 1.0 / 1200.0);
    let first = [540e3, 5150e3];
    let alone = TestImport::new().dem(cell()).run();
    // The inset has a lidar's centimetres of noise, so that it compresses as badly as real data.
    let noise_m = |x: usize, y: usize| 0.1 * fastrand::Rng::with_seed((x + 1000 * y) as u64).f32();
    let lidar_m = |x: usize, y: usize| 700.0 + 2.0 * (x as f32 * std::f32::consts::FRAC_PI_4).cos() + noise_m(x, y);
    let both = TestImport::new().dem(TestRaster::heights([1000, 1000], lidar_m).at(UTM, first, 1.0)).dem(cell()).run();

    assert!(both.database.file_bytes() - alone.database.file_bytes() < 40_000_000);
    assert!(both.database.grid().cell_m(0.0).max_element() <= 1.0);
    for (x, y) in [(4, 4), (500, 500), (504, 500), (996, 995)] {
        both.assert_height(convert(UTM, WGS84, [first[0] + x as f64, first[1] - y as f64]), lidar_m(x, y).into(), 0.3);
    }
    let [west, north] = convert(UTM, WGS84, first);
    let [east, south] = convert(UTM, WGS84, [541e3, 5149e3]);
    let mut random = fastrand::Rng::with_seed(1);
    for reach in [0.02, 0.9].repeat(1000) {
        let place = [(west + east) / 2.0, (south + north) / 2.0].map(|middle| middle + reach * (random.f64() - 0.5));
        let is_near =
            (west - 0.0014..east + 0.0014).contains(&place[0]) && (south - 0.001..north + 0.001).contains(&place[1]);
        if !is_near {
            both.assert_height(place, alone.height_m(place), 0.005);
        }
    }
}

#[test]
fn the_finest_raster_wins_and_meets_the_rest_without_a_step() {
    let level = |side: usize, first: f64, step: f64, height_m: f32| {
        // The finest raster has a void of one pixel, and a ragged western edge.
        let is_void = move |x: usize, y: usize| step == 1.0 && ((x, y) == (50, 50) || x < y % 5);
        TestRaster::heights([side; 2], move |x, y| if is_void(x, y) { f32::NAN } else { height_m }).at(
            "",
            [first, 2048.0 - first],
            step,
        )
    };
    let job = TestImport::new()
        .dem(level(101, 900.0, 1.0, 130.0))
        .dem(level(65, 0.0, 32.0, 100.0))
        .dem(level(81, 600.0, 8.0, 110.0));
    let imported = job.run();
    for (east, height_m) in [
        (500.0, 100.0),
        (600.0, 110.0),
        (860.0, 110.0),
        (905.0, 130.0),
        (950.0, 130.0),
        (1000.0, 130.0),
        (1300.0, 100.0),
    ] {
        imported.assert_height([east, 2048.0 - 950.0], height_m, 0.0);
    }
    let profile_m: Vec<f64> = (500..1400).map(|east| imported.height_m([east.into(), 1100.0])).collect();
    let steepest = profile_m.windows(2).map(|pair| (pair[1] - pair[0]).abs()).fold(0.0, f64::max);
    assert!(steepest < 1.5, "{steepest}");
}

#[test]
fn rasters_are_found_inside_archives() {
    let mut job = TestImport::new();
    let cell = TestRaster::heights([9, 9], rough).at(WGS84, [8.0, 46.0], 0.01).save(job.path("cell.tif"));
    for (system, archive, member, content) in [
        ("/vsizip/", "Höhe 1.ZIP", "/data/cell.tif", &cell),
        ("/vsigzip/", "cell.tif.gz", "", &cell),
        ("/vsizip/", "order.zip", "/cell.zip", &job.path("Höhe 1.ZIP")),
        ("/vsizip/", "mixed.zip", "/cell.tif.gz", &job.path("cell.tif.gz")),
    ] {
        let name = format!("{system}{}{member}\0", job.path(archive).display());
        let bytes = std::fs::read(content).unwrap();
        // SAFETY: both strings end in NUL, the buffer has that many bytes, and the handle is used only while open.
        unsafe {
            let file = gdal_sys::VSIFOpenL(name.as_ptr().cast(), c"wb".as_ptr());
            assert!(!file.is_null());
            gdal_sys::VSIFWriteL(bytes.as_ptr().cast(), 1, bytes.len(), file);
            gdal_sys::VSIFCloseL(file);
        }
        job.options.dems = vec![job.path(archive)];
        job.run().assert_height([8.03, 45.98], rough(3, 2).into(), 1e-6);
        for dem in [job.path(archive), name.trim_end_matches('\0').into()] {
            let refusal = crate::import(&crate::ImportOptions::new([dem], job.path(archive)), |_| ()).unwrap_err();
            assert!(refusal.to_string().contains("would replace"), "{refusal}");
        }
    }
}
