//! Folders and archives as products: which rasters and bands are used, and the account of the rest.

use gdal::Metadata;
use gdal::raster::ColorInterpretation;

use super::*;

const SIDE: usize = 32;
const FIRST: [f64; 2] = [600e3, 5200e3];
const ORANGE: [u8; 3] = [200, 120, 40];

/// Places a raster on the footprint that all of a product's rasters share.
fn placed(draft: TestRaster) -> TestRaster {
    let step = 30.0 * SIDE as f64 / draft.0.raster_size().0 as f64;
    draft.transformed(UTM, [FIRST[0], step, 0.0, FIRST[1], 0.0, -step])
}

fn layer(value: impl Fn(usize, usize) -> f32) -> TestRaster {
    placed(TestRaster::heights([SIDE; 2], value))
}

fn dem() -> TestRaster {
    layer(rough)
}

/// A raster whose values could as well be heights, so that only its name can tell it from the elevation.
fn other() -> TestRaster {
    layer(|x, y| 0.37 * rough(y, x))
}

fn band<T: GdalType + Copy>(value: T) -> TestRaster {
    placed(TestRaster::new([SIDE; 2], |_, _| [value]))
}

fn picture(side: usize, colour: [u8; 3]) -> TestRaster {
    placed(TestRaster::new([side; 2], |_, _| colour))
}

fn described(draft: TestRaster, descriptions: &[&str]) -> TestRaster {
    draft.with(|dataset| {
        dataset.rasterbands().zip(descriptions).try_for_each(|(band, text)| band?.set_description(text))
    })
}

fn fill_folder(job: &TestImport, files: Vec<(impl AsRef<str>, TestRaster)>) -> Vec<PathBuf> {
    let save = |(name, draft): (_, TestRaster)| {
        let path = job.path("product").join(AsRef::<str>::as_ref(&name));
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        draft.save(path)
    };
    files.into_iter().map(save).collect()
}

fn elevation_folder(files: Vec<(impl AsRef<str>, TestRaster)>) -> TestImport {
    let mut job = TestImport::new().set(|options| options.flat = true);
    fill_folder(&job, files);
    job.options.dems.push(job.path("product"));
    job
}

/// Runs `check` twice on the same images: once given as a folder, and once named one by one.
fn imagery_both_ways(files: Vec<(impl AsRef<str>, TestRaster)>, check: impl Fn(&TestImport)) {
    let mut job = TestImport::new().dem(dem()).set(|options| options.flat = true);
    for imagery in [fill_folder(&job, files), vec![job.path("product")]] {
        job.options.imagery = imagery;
        check(&job);
    }
}

fn imagery_folder(files: Vec<(&str, TestRaster)>) -> TestImport {
    let mut job = TestImport::new().dem(dem()).set(|options| options.flat = true);
    fill_folder(&job, files);
    job.options.imagery.push(job.path("product"));
    job
}

/// Asserts that the import has the heights of `dem()` from the file `name` alone, and lists `others` files as left out.
#[track_caller]
fn assert_chosen(job: &TestImport, name: &str, others: usize) {
    let imported = job.run();
    let report = &imported.report;
    assert!(matches!(&report.used[..], [only] if only.ends_with(name)), "{report}");
    assert_eq!(report.left_out.len(), others, "{report}");
    assert_eq!(report.to_string().matches("left out  ").count(), others);
    imported.assert_height([90.0, 0.0], rough(3, SIDE - 1).into(), 0.01);
}

fn zip(archive: &Path, members: &[PathBuf]) {
    let mut writer = zip::ZipWriter::new(std::fs::File::create(archive).unwrap());
    for member in members {
        writer
            .start_file(member.file_name().unwrap().to_str().unwrap(), zip::write::SimpleFileOptions::default())
            .unwrap();
        std::io::copy(&mut std::fs::File::open(member).unwrap(), &mut writer).unwrap();
    }
    writer.finish().unwrap();
}

#[test]
fn the_common_products_give_their_elevation_and_account_for_the_rest() {
    for (prefix, own, companions) in [
        ("ASTGTMV003_N46E007_", "dem.tif", "num.tif"),
        ("NASADEM_HGT_n46e007", ".tif", ".num .swb .err .hgts"),
        ("ALPSMLC30_N046E007_", "DSM.tif", "MSK.tif STK.tif"),
        ("N046E007_", "AVE_DSM.tif", "AVE_MSK.tif MED_DSM.tif"),
        ("Copernicus_DSM_10_N46_00_E007_00_", "DEM.tif", "EDM.tif FLM.tif HEM.tif WBM.tif DEM_QL.tif DEM_ABS_QL.tif"),
        ("41_16_2_2_2m_v4.1_", "dem.tif", "browse.tif count.tif countmt.tif datamask.tif mad.tif maxdate.tif"),
        ("SETSM_s2s041_WV01_2m_lsf_seg1_", "dem.tif", "bitmask.tif matchtag.tif dem_10m_shade.tif ortho.tif"),
        ("USGS_13_n47w122_", "20220919.tif", "20200107.tif"),
        ("north_slope", ".tif", "_slope.tif Aspect.tif _hs.tif"),
        ("", "dtm/tile.tif", "dsm/tile.tif slope/tile.tif"),
        ("site_", "dem.tif", "zzz.tif"),
    ] {
        let mut files = vec![(format!("{prefix}{own}"), dem())];
        files.extend(companions.split(' ').map(|name| (format!("{prefix}{name}"), other())));
        assert_chosen(&elevation_folder(files), own, companions.split(' ').count());
    }
}

#[test]
fn what_a_raster_holds_tells_where_its_name_does_not() {
    let job = elevation_folder(vec![
        ("a.tif", dem()),
        ("b.tif", placed(TestRaster::new([2 * SIDE; 2], |x, y| [(x * 3 + y) as u8]))),
        ("c.tif", placed(TestRaster::new([SIDE; 2], |x, _| [x as i16 % 9]))),
        ("d.tif", picture(SIDE, ORANGE)),
        ("e.jpg", TestRaster::new([8, 8], |_, _| [90u8; 3])),
        ("part_slope.tif", TestRaster::heights([9, 9], |x, _| x as f32 * 1.5).at(UTM, [600_300.0, 5_199_700.0], 10.0)),
    ]);
    assert_chosen(&job, "a.tif", 5);
}

#[test]
fn rivals_are_refused_and_listed_unless_named_one_by_one() {
    let mut job =
        elevation_folder(vec![("a.tif", other()), ("b.tif", layer(|x, y| rough(x, y) + 20.0)), ("c.tif", dem())]);
    let message = job.refusal();
    assert!(["a.tif", "b.tif", "c.tif", "same ground"].iter().all(|word| message.contains(word)), "{message}");
    std::fs::rename(job.path("product/c.tif"), job.path("product/c_num.tif")).unwrap();
    job.options.dems = vec![job.path("product/a.tif"), job.path("product/c_num.tif")];
    let imported = job.run();
    imported.assert_height([90.0, 0.0], rough(3, SIDE - 1).into(), 0.01);
    assert_eq!((imported.report.used.len(), imported.report.left_out.len()), (2, 0));
    assert!(elevation_folder(vec![("N46E007_num.tif", other())]).refusal().contains("a count of scenes"));
}

#[test]
fn copies_halves_and_insets_of_one_terrain_are_all_used() {
    let half = |is_west: bool| layer(move |x, y| if (x < SIDE / 2) == is_west { rough(x, y) } else { f32::NAN });
    let finer = placed(TestRaster::heights([2 * SIDE; 2], |x, y| rough(x / 2, y / 2) + 3.0));
    let inset = TestRaster::heights([9, 9], |_, _| 545.5).at(UTM, [600_300.0, 5_199_700.0], 10.0);
    for files in [
        vec![("a.tif", dem()), ("b.tif", dem())],
        vec![("a_dem.tif", half(true)), ("b.tif", half(false))],
        vec![("a_dem.tif", dem()), ("lidar.tif", finer)],
        vec![("a.tif", layer(|x, _| 530.0 + x as f32)), ("north_slope.tif", inset)],
    ] {
        let report = elevation_folder(files).run().report;
        assert_eq!((report.used.len(), report.left_out.len(), report.void_posts), (2, 0, 0), "{report}");
    }
}

#[test]
fn a_tile_that_cannot_be_read_or_placed_is_an_error_and_a_note_is_not() {
    for extension in ["xyz", "txt"] {
        let job = elevation_folder(Vec::<(&str, _)>::new());
        let write = |name: &str, text: &str| std::fs::write(job.path("product").join(name), text).unwrap();
        std::fs::create_dir(job.path("product")).unwrap();
        write(&format!("a.{extension}"), "0 0 1\n1 0 2\n0 1 3\n1 1 4\n");
        write("readme.txt", "Heights of a field.\n");
        write("a_thumb.jpg", "cut");
        assert_eq!(job.run().report.left_out.len(), 1);
        write(&format!("b.{extension}"), "2 0 1\n3.3 0.2 2\n2.9 5 3\n2.1 1 4\n");
        assert!(job.refusal().contains(&format!("b.{extension}")), "{}", job.refusal());
    }
    let job = elevation_folder(vec![("a.tif", dem()), ("b.tif", TestRaster::heights([SIDE; 2], rough))]);
    assert!(job.refusal().contains("b.tif has no georeference"));
}

#[test]
fn an_archive_is_a_product_and_may_be_nested_four_deep() {
    let mut job = TestImport::new().set(|options| options.flat = true);
    let mut members = fill_folder(&job, vec![("N46_dem.tif", dem()), ("N46_num.tif", other())]);
    for depth in 1..=5 {
        let archive = job.path(format!("{depth}.zip"));
        zip(&archive, &members);
        members = vec![archive];
        job.options.dems = members.clone();
        if depth < 5 {
            assert_chosen(&job, "N46_dem.tif", 1);
        }
    }
    assert!(job.refusal().contains("nested too deep: the limit is 4"), "{}", job.refusal());
}

#[test]
fn the_elevation_is_found_among_variables_and_named_bands() {
    let netcdf = |variables: [(&str, &str); 2]| {
        let mut job = TestImport::new().set(|options| options.flat = true);
        let draft = placed(TestRaster::new([SIDE; 2], |x, y| [7.0, rough(x, y)])).with(|dataset| {
            for (band, (name, standard_name)) in dataset.rasterbands().zip(variables) {
                let mut band = band?;
                band.set_metadata_item("NETCDF_VARNAME", name, "")?;
                band.set_metadata_item("standard_name", standard_name, "")?;
            }
            Ok(())
        });
        job.options.dems.push(job.path("two.nc"));
        let driver = DriverManager::get_driver_by_name("netCDF").unwrap();
        draft.0.create_copy(&driver, job.path("two.nc"), &Default::default()).unwrap();
        job
    };
    // GDAL adds each band's number to its name.
    assert_chosen(&netcdf([("elevation_error", "a"), ("elevation", "b")]), ":elevation2", 1);
    assert_chosen(&netcdf([("u", "a"), ("v", "surface_altitude")]), ":v2", 1);
    assert!(netcdf([("u", "a"), ("v", "b")]).refusal().contains("holds several rasters: u1 and v2"));
    let job = netcdf([("u", "a"), ("z", "b")]).set(|options| options.output = options.dems[0].clone());
    assert!(job.refusal().contains("would replace"));

    let bands = described(placed(TestRaster::new([SIDE; 2], |x, y| [7.0, rough(x, y)])), &["count", "Elevation"]);
    assert_chosen(&TestImport::new().dem(bands).set(|options| options.flat = true), "band 2", 0);
}

#[test]
fn a_file_for_each_band_makes_one_picture() {
    let [red, green, blue] = ORANGE;
    for (pattern, bands) in [
        ("T32TMR_20240701T102021_*_10m.tif", "B04 B03 B02 B08 AOT"),
        ("LC08_L2SP_195028_20240701_20240710_02_T1_*.TIF", "SR_B4 SR_B3 SR_B2 SR_B1 ST_B10 QA_PIXEL"),
        ("LE07_L1TP_195028_20020701_20200916_02_T1_*.TIF", "B3 B2 B1 B4 B8"),
        ("LT51950281990182XXX02_*.TIF", "B3 B2 B1 B4"),
        ("red_rock & co_*.tif", "red green blue nir"),
        ("*/tile.tif", "Red Green Blue"),
        ("photo-*.tif", "r g b"),
    ] {
        let values = [red, green, blue, 9, 250, 77];
        let files = bands.split(' ').zip(values).map(|(name, value)| (pattern.replace('*', name), band(value)));
        imagery_both_ways(files.collect(), |job| {
            let imported = job.run();
            imported.assert_colour([400.0, 400.0], ORANGE);
            let report = imported.report;
            assert_eq!((report.used.len(), report.left_out.len()), (4, bands.split(' ').count() - 3), "{report}");
        });
    }
}

#[test]
fn sentinel_bands_look_as_its_finished_picture_does_with_or_without_their_offset() {
    for offset in [0, 1000] {
        let reflectance = ORANGE.map(|value| band(10 * u16::from(value) + offset));
        let files = ["B04", "B03", "B02"].map(|name| format!("T32TMR_{name}.tif")).into_iter().zip(reflectance);
        imagery_both_ways(files.collect(), |job| job.run().assert_colour([400.0, 400.0], ORANGE));
    }
    let imported = imagery_folder(vec![
        ("R10m/T32TMR_B02_10m.tif", band(900u16)),
        ("R10m/T32TMR_B03_10m.tif", band(900u16)),
        ("R10m/T32TMR_B04_10m.tif", band(900u16)),
        ("R10m/T32TMR_TCI_10m.tif", picture(SIDE, ORANGE)),
        ("R10m/T32TMR_WVP_10m.tif", band(900u16)),
        ("R20m/T32TMR_B04_20m.tif", placed(TestRaster::new([SIDE / 2; 2], |_, _| [900u16]))),
        ("R20m/T32TMR_TCI_20m.tif", picture(SIDE / 2, [9, 9, 200])),
        ("QI_DATA/MSK_DETFOO_B04.tif", band(3u8)),
        ("QI_DATA/T32TMR_PVI.tif", picture(4, [9, 9, 200])),
    ])
    .run();
    imported.assert_colour([400.0, 400.0], ORANGE);
    assert_eq!((imported.report.used.len(), imported.report.left_out.len()), (2, 8), "{}", imported.report);
}

#[test]
fn bands_that_make_no_picture_and_pictures_that_hide_each_other_are_refused() {
    for (names, cause) in [
        ("T32TMR_B04 T32TMR_B03", "none is blue"),
        ("x_B1 x_B2 x_B3 x_B4", "no satellite"),
        ("LM05_B1 LM05_B2 LM05_B3", "no blue"),
        ("one two three", "same ground"),
    ] {
        let files =
            names.split(' ').zip([10u8, 90, 170, 250]).map(|(name, value)| (format!("{name}.tif"), band(value)));
        imagery_both_ways(files.collect(), |job| assert!(job.refusal().contains(cause), "{}", job.refusal()));
    }
    let pair = |second| imagery_folder(vec![("a.tif", picture(SIDE, ORANGE)), (second, picture(SIDE, [9, 9, 200]))]);
    assert!(pair("b.tif").refusal().contains("same ground"));
    pair("a_cir.tif").run().assert_colour([400.0, 400.0], ORANGE);
}

#[test]
fn grey_tiles_with_names_like_bands_stay_tiles() {
    let tile =
        |column: f64| TestRaster::new([8, 8], |_, _| [130u8]).at(UTM, [600_015.0 + 240.0 * column, 5_199_985.0], 30.0);
    let imported = imagery_folder(vec![("B2.tif", tile(0.0)), ("B3.tif", tile(1.0)), ("B4.tif", tile(2.0))]).run();
    imported.assert_colour([600.0, 900.0], [130; 3]);
    assert_eq!(imported.report.used.len(), 4);
}

#[test]
fn one_folder_may_hold_both_elevation_and_imagery() {
    let files = vec![
        ("a_dem.tif", dem()),
        ("a_num.tif", band(3u8)),
        ("a_ortho.tif", picture(SIDE, ORANGE)),
        ("a_slope.tif", other()),
    ];
    let imported = elevation_folder(files).set(|options| options.imagery = options.dems.clone()).run();
    imported.assert_colour([400.0, 400.0], ORANGE);
    assert_eq!((imported.report.used.len(), imported.report.left_out.len()), (2, 2), "{}", imported.report);
}

#[test]
fn bands_are_taken_by_their_names_and_colour_interpretation() {
    let [red, green, blue] = ORANGE;
    let bytes = || placed(TestRaster::new([SIDE; 2], |_, _| [blue, green, red, 0]));
    let reflectance =
        placed(TestRaster::new([SIDE; 2], |_, _| [blue, green, red, 9].map(|value| 10 * u16::from(value))));
    let eight = placed(TestRaster::new([SIDE; 2], |_, _| [1, blue, green, 2, red, 3]));
    for draft in [
        described(bytes(), &["Blue", "Green", "Red", "NIR"]),
        described(bytes(), &["B2", "B3", "B4", "B8"]),
        described(reflectance, &["blue", "green", "red", "nir"]),
        described(eight, &["Coastal Blue", "Blue", "Green", "Red Edge", "Red (630-690 nm)", "near infrared"]),
        described(picture(SIDE, ORANGE), &["Band 1", "Band 2", "Band 3"]),
    ] {
        let job = TestImport::new().dem(dem()).image("tif", draft).set(|options| options.flat = true);
        job.run().assert_colour([400.0, 400.0], ORANGE);
    }
    let says = |value, meaning| band(value).with(|dataset| dataset.rasterband(1)?.set_color_interpretation(meaning));
    let files = vec![
        ("one.tif", says(blue, ColorInterpretation::BlueBand)),
        ("two.tif", says(red, ColorInterpretation::RedBand)),
        ("three.tif", says(green, ColorInterpretation::GreenBand)),
    ];
    imagery_both_ways(files, |job| job.run().assert_colour([400.0, 400.0], ORANGE));
}
