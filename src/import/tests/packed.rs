//! Heights in the colours of a picture: packed, or as greys.

use gdal::Metadata;
use gdal::raster::{ColorEntry, ColorTable, PaletteInterpretation, RasterCreationOptions};

use super::*;
use crate::HeightEncoding::{self, Gsi, TerrainRgb, Terrarium};

fn pack(encoding: HeightEncoding, height_m: f64) -> [u8; 3] {
    let number = match encoding {
        TerrainRgb => (height_m + 10_000.0) * 10.0,
        Terrarium => (height_m + 32_768.0) * 256.0,
        Gsi => height_m * 100.0,
    };
    let [_, red, green, blue] = (number.round() as i32).to_be_bytes();
    [red, green, blue]
}

fn alps_m(x: usize, y: usize) -> f64 {
    3000.0 + 900.0 * (x as f64 / 17.0).sin() * (y as f64 / 23.0).cos()
}

fn picture(name: &str, draft: TestRaster) -> TestImport {
    let mut job = TestImport::new();
    job.options.dems.push(draft.save(job.path(name)));
    job
}

#[test]
fn packed_heights_are_read_with_the_option_or_by_their_look() {
    let terrains: [fn(usize, usize) -> f64; 5] = [
        alps_m,
        |x, y| alps_m(x, y).round(),
        |x, y| alps_m(x, y) / 100.0 - 35.0,
        |x, y| f64::from(rough(x, y)) * 7.3 - 8000.0,
        |_, _| 0.0,
    ];
    for (encoding, terrain_m) in
        [TerrainRgb, Terrarium].into_iter().flat_map(|encoding| terrains.map(|t| (encoding, t)))
    {
        for (name, option) in [("tile.png", None), ("tile.tif", None), ("tile.png", Some(encoding))] {
            let job = picture(name, TestRaster::new([90, 70], |x, y| pack(encoding, terrain_m(x, y))));
            let imported = job.set(|options| options.encoding = option).run();
            assert!(imported.report.to_string().contains(&encoding.to_string()), "{}", imported.report);
            for (x, y) in [(0, 0), (27, 3), (80, 66)] {
                imported.assert_height([x as f64, 69.0 - y as f64], terrain_m(x, y), 0.06);
            }
        }
    }
}

#[test]
fn a_file_that_does_not_show_its_encoding_may_say_it_or_must_be_told() {
    let plateau = || TestRaster::new([9, 9], |_, _| pack(Terrarium, 1234.5));
    let job = picture("plateau.tif", plateau());
    assert!(job.refusal().contains("--encoding"), "{}", job.refusal());
    job.set(|options| options.encoding = Some(Terrarium)).run().assert_height([4.0, 4.0], 1234.5, 0.0);
    let labelled = plateau().with(|dataset| dataset.set_metadata_item("encoding", "terrarium", ""));
    picture("plateau.tif", labelled).run().assert_height([4.0, 4.0], 1234.5, 0.0);
}

#[test]
fn japans_centimetres_are_signed_and_only_one_colour_is_a_void() {
    // Black is 0 m, and white a centimetre below.
    let heights_m = [0.0, -0.01, -4.25, 0.01, 655.36, 3776.12];
    let draft = TestRaster::new([6, 9], |x, y| if (x, y) == (2, 6) { [128, 0, 0] } else { pack(Gsi, heights_m[x]) });
    let imported = picture("tile.png", draft).set(|options| options.encoding = Some(Gsi)).run();
    assert_eq!(imported.report.void_posts, 1);
    for (x, height_m) in heights_m.into_iter().enumerate() {
        imported.assert_height([x as f64, 7.0], height_m, 0.01);
    }
}

#[test]
fn colours_that_may_be_japans_centimetres_are_not_guessed_at() {
    let lowland = TestRaster::new([90, 70], |x, y| pack(Gsi, alps_m(x, y) / 50.0));
    let mountain = TestRaster::new([90, 70], |x, y| pack(Gsi, 1100.0 + alps_m(x, y) / 10.0));
    for draft in [lowland, mountain.at("EPSG:32654", [300e3, 3900e3], 10.0)] {
        let refusal = picture("tile.tif", draft).refusal();
        assert!(refusal.contains("--encoding") && refusal.contains("gsi"), "{refusal}");
    }
}

#[test]
fn pictures_are_not_taken_for_packed_heights() {
    let noise = |x: usize, y: usize| fastrand::Rng::with_seed((x + 1000 * y) as u64).u8(..20);
    let desert = TestRaster::new([90, 70], |x, y| [130, 110, 70].map(|level| level + noise(x, y)));
    let ocean = TestRaster::new([90, 70], |x, y| [0, 60 + noise(x, y), 120 + noise(y, x)]);
    for draft in [desert, ocean] {
        let refusal = picture("photo.tif", draft).refusal();
        assert!(refusal.contains("--imagery") && refusal.contains("--encoding"), "{refusal}");
    }
}

#[test]
fn an_encoding_that_cannot_be_right_is_refused() {
    let alps = |encoding| TestRaster::new([90, 70], |x, y| pack(encoding, alps_m(x, y)));
    for (job, cause) in [
        (picture("other.png", alps(Terrarium)), "those of Terrarium"),
        (picture("lossy.jpg", alps(TerrainRgb)), "JPEG"),
        (picture("photo.png", TestRaster::new([9, 9], |_, _| [200u8, 90, 20])), "not the earth's"),
        (picture("plain.tif", TestRaster::heights([9, 9], rough)), "drop --encoding"),
    ] {
        let refusal = job.set(|options| options.encoding = Some(TerrainRgb)).refusal();
        assert!(refusal.contains(cause), "{refusal}");
    }
}

#[test]
fn black_and_transparent_pixels_are_voids_and_a_zero_byte_is_not() {
    let draft = TestRaster::new([9, 9], |x, y| {
        let [red, green, blue] = pack(Terrarium, 256.0);
        match (x, y) {
            (2, 2) => [0, 0, 0, 255],
            (6, 6) => [9, 99, 199, 0],
            _ => [red, green, blue, 255],
        }
    });
    let imported = picture("holed.png", draft).set(|options| options.encoding = Some(Terrarium)).run();
    assert_eq!(imported.report.void_posts, 2);
    assert_eq!(imported.database.extent().map(|corner| corner.height_m), [256.0; 2]);

    let shore = TestRaster::new([9, 9], |x, _| pack(TerrainRgb, x as f64))
        .with(|d| d.rasterband(1)?.set_no_data_value(Some(0.0)));
    assert_eq!(picture("shore.tif", shore).run().report.void_posts, 0);
}

#[test]
fn tiles_are_unpacked_before_they_are_resampled_and_their_overviews_are_not_used() {
    // The red byte steps at 3,107.2 m, where a blend of colours would be kilometres out.
    let ramp_m = |x: f64| 2900.0 + 4.0 * x;
    let step_m = 2.0 * 20_037_508.342_789_244 / f64::from(256 << 10);
    let corner = [5632.0 * step_m, 38_016.0 * step_m];
    let draft = TestRaster::new([128, 128], |x, _| pack(TerrainRgb, ramp_m(x as f64)))
        .transformed("EPSG:3857", [corner[0], step_m, 0.0, corner[1], 0.0, -step_m]);
    let mut job = TestImport::new();
    job.options.dems.push(job.path("tiles.mbtiles"));
    let driver = DriverManager::get_driver_by_name("MBTiles").unwrap();
    // Stated bounds seldom fall on a pixel's edge.
    let [west, north] = convert("EPSG:3857", WGS84, [corner[0] + 3.4 * step_m, corner[1] - 2.7 * step_m]);
    let [east, south] = convert("EPSG:3857", WGS84, [corner[0] + 120.4 * step_m, corner[1] - 120.7 * step_m]);
    let options = RasterCreationOptions::from_iter([format!("BOUNDS={west},{south},{east},{north}")]);
    let mut tiles = draft.0.create_copy(&driver, &job.options.dems[0], &options).unwrap();
    tiles.build_overviews("AVERAGE", &[2], &[]).unwrap();
    drop(tiles);

    let imported = job.run();
    for x in (100..1100).map(|tenths| f64::from(tenths) / 10.0) {
        let place = convert("EPSG:3857", WGS84, [corner[0] + (x + 0.5) * step_m, corner[1] - 60.0 * step_m]);
        imported.assert_height(place, ramp_m(x), 0.2);
    }
}

#[test]
fn a_grey_heightmap_may_have_a_channel_off_by_one() {
    let grey = |x: usize, y: usize| (20 + 3 * x + y) as u8;
    let dithered = TestRaster::new([33, 33], |x, y| {
        let mut colour = [grey(x, y); 3];
        colour[(x + y) % 3] += (x % 2) as u8;
        colour
    });
    let imported = picture("grey.png", dithered).run();
    for (x, y) in (0..33 * 33).map(|index| (index % 33, index / 33)) {
        imported.assert_height([x as f64, 32.0 - y as f64], grey(x, y).into(), 0.0);
    }
}

#[test]
fn a_pictures_palette_gives_its_greys_or_its_packed_heights() {
    let paletted = |colours: [[u8; 3]; 2]| {
        let mut palette = ColorTable::new(PaletteInterpretation::Rgba);
        for (index, [red, green, blue]) in (0..).zip(colours) {
            palette.set_color_entry(index, &ColorEntry::rgba(red.into(), green.into(), blue.into(), 255));
        }
        let draft = TestRaster::new([9, 9], |x, _| [u8::from(x > 4)]);
        draft.0.rasterband(1).unwrap().set_color_table(&palette);
        picture("small.png", draft).run()
    };
    for imported in [paletted([[200; 3], [30; 3]]), paletted([200.0, 30.0].map(|height_m| pack(TerrainRgb, height_m)))]
    {
        imported.assert_height([0.0, 0.0], 200.0, 0.0);
        imported.assert_height([8.0, 0.0], 30.0, 0.0);
    }
}
