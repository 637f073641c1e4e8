//! Imagery, in the forms that users bring.

use gdal::raster::{ColorEntry, ColorInterpretation, ColorTable, PaletteInterpretation};

use super::*;

const RED: [u8; 3] = [200, 40, 30];
const GREEN: [u8; 3] = [40, 160, 60];
const BLUE: [u8; 3] = [30, 60, 190];
const GREY: [u8; 3] = [130; 3];

/// An import of level ground, 128 m square.
fn plain() -> TestImport {
    TestImport::new().dem(TestRaster::heights([17, 17], |_, _| 0.0).at("", [0.0, 128.0], 8.0))
}

fn over_plain(draft: TestRaster) -> TestRaster {
    let step = 128.0 / draft.0.raster_size().0 as f64;
    draft.at("", [step / 2.0, 128.0 - step / 2.0], step)
}

/// The colour of a pixel of an image 128 pixels square, which has a different colour in each quarter.
fn quarters(x: usize, y: usize) -> [u8; 3] {
    [[RED, GREEN], [BLUE, GREY]][y / 64][x / 64]
}

#[track_caller]
fn assert_quarters(imported: &Imported) {
    for (place, colour) in [([0.1, 127.9], RED), ([127.9, 127.9], GREEN), ([0.1, 0.1], BLUE), ([70.0, 58.0], GREY)] {
        imported.assert_colour(place, colour);
    }
}

fn with_alpha(draft: TestRaster) -> TestRaster {
    draft.with(|dataset| {
        dataset.rasterband(dataset.raster_count())?.set_color_interpretation(ColorInterpretation::AlphaBand)
    })
}

#[test]
fn an_image_without_a_georeference_is_stretched_over_the_terrain_north_up() {
    for extension in ["png", "jpg"] {
        assert_quarters(&plain().image(extension, TestRaster::new([384, 640], |x, y| quarters(x / 3, y / 5))).run());
    }
}

#[test]
fn a_projected_image_lies_in_its_place_on_terrain_in_degrees() {
    let job = TestImport::new().dem(TestRaster::heights([41, 41], |_, _| 0.0).at(WGS84, [-120.52, 47.02], 0.001));
    let first = convert(WGS84, UTM, [-120.51, 47.01]);
    let imported = job.image("tif", TestRaster::new([128, 128], quarters).at(UTM, first, 10.0)).run();
    let place = |x: f64, y: f64| convert(UTM, WGS84, [first[0] + 10.0 * x, first[1] - 10.0 * y]);
    for (x, y) in [(58, 58), (69, 58), (58, 69), (69, 69), (2, 2), (125, 125)] {
        imported.assert_colour(place(x as f64, y as f64), quarters(x, y));
    }
    assert_eq!(imported.colour(place(-3.0, 64.0)), None);
}

#[test]
fn a_map_of_the_world_covers_terrain_across_the_date_line_and_on_a_projected_plane() {
    let world = || TestRaster::new([360, 180], |x, _| if x < 180 { RED } else { BLUE }).at(WGS84, [-179.5, 89.5], 1.0);
    let imported = TestImport::new()
        .dem(TestRaster::heights([61, 21], |_, _| 0.0).at(WGS84, [178.0, -16.0], 0.1))
        .image("tif", world())
        .run();
    imported.assert_colour([178.5, -17.0], BLUE);
    imported.assert_colour([-177.0, -17.0], RED);
    assert!(imported.colour([180.0, -17.0]).is_some());

    let job = TestImport::new()
        .dem(TestRaster::heights([9, 9], |_, _| 0.0).at(UTM, [500e3, 5200e3], 30.0))
        .image("tif", world());
    job.set(|options| options.flat = true).run().assert_colour([100.0, 100.0], RED);
}

#[test]
fn a_photo_256_times_finer_than_the_posts_keeps_every_pixel_and_costs_its_own_area() {
    let job = TestImport::new().dem(TestRaster::heights([200, 200], |_, _| 0.0).at("", [0.0, 199.0 * 128.0], 128.0));
    let stripes = TestRaster::new([100, 100], |x, _| [RED, BLUE][x % 2]).at("", [5000.25, 5049.75], 0.5);
    let imported = job.image("tif", stripes).run();
    for x in 0..100 {
        imported.assert_colour([5000.25 + 0.5 * x as f64, 5020.25], [RED, BLUE][x % 2]);
    }
    assert!(imported.database.manifest().page_count < 40);
}

#[test]
fn deep_paletted_and_grey_images_look_natural() {
    let twelve_bits = TestRaster::new([128, 128], |x, y| quarters(x, y).map(|value| u16::from(value) * 16));
    let sixteen_bits = TestRaster::new([128, 128], |x, y| quarters(x, y).map(|value| u16::from(value) * 257));
    let reflectance = TestRaster::new([128, 128], |x, y| quarters(x, y).map(|value| f32::from(value) / 255.0));
    let blue_first = TestRaster::new([128, 128], |x, y| [2, 1, 0].map(|band| quarters(x, y)[band])).with(|dataset| {
        let meanings = [ColorInterpretation::BlueBand, ColorInterpretation::GreenBand, ColorInterpretation::RedBand];
        dataset.rasterbands().zip(meanings).try_for_each(|(band, meaning)| band?.set_color_interpretation(meaning))
    });
    let paletted = TestRaster::new([128, 128], |x, y| [(x / 64 + y / 64 * 2) as u8]).with(|dataset| {
        let mut table = ColorTable::new(PaletteInterpretation::Rgba);
        for (index, [red, green, blue]) in (0..).zip([RED, GREEN, BLUE, GREY]) {
            table.set_color_entry(index, &ColorEntry::rgba(red.into(), green.into(), blue.into(), 255));
        }
        dataset.rasterband(1).map(|mut band| band.set_color_table(&table))
    });
    let infrared_as_alpha = with_alpha(TestRaster::new([128, 128], |x, y| {
        let [red, green, blue] = quarters(x, y);
        [red, green, blue, (x + y) as u8]
    }));
    for draft in [twelve_bits, sixteen_bits, reflectance, blue_first, paletted, infrared_as_alpha] {
        assert_quarters(&plain().image("tif", over_plain(draft)).run());
    }
    plain().image("tif", over_plain(TestRaster::new([8, 8], |_, _| [130u8]))).run().assert_colour([9.0, 9.0], GREY);
}

#[test]
fn what_lies_below_shows_through_alpha_nodata_and_a_black_collar() {
    let is_collar = |x: usize, y: usize| x.abs_diff(64) + y.abs_diff(64) > 70;
    let is_shadow = |x: usize, y: usize| x.abs_diff(64).max(y.abs_diff(64)) < 10;
    let colour = |x, y| if is_collar(x, y) || is_shadow(x, y) { [0; 3] } else { RED };
    let alpha = TestRaster::new([128, 128], |x, y| {
        let [red, green, blue] = colour(x, y);
        [red, green, blue, if is_collar(x, y) { 0 } else { 255 }]
    });
    let nodata = TestRaster::new([128, 128], |x, y| if is_collar(x, y) { [255; 3] } else { colour(x, y) })
        .with(|dataset| dataset.rasterbands().try_for_each(|band| band?.set_no_data_value(Some(255.0))));
    let black = || TestRaster::new([128, 128], colour);
    let backdrop = || over_plain(TestRaster::new([4, 4], |_, _| GREEN));
    for (extension, draft) in [("tif", with_alpha(alpha)), ("tif", nodata), ("tif", black()), ("jpg", black())] {
        let imported = plain().image(extension, over_plain(draft)).image("tif", backdrop()).run();
        for place in [[5.0, 5.0], [120.0, 20.0], [110.0, 120.0]] {
            imported.assert_colour(place, GREEN);
        }
        imported.assert_colour([40.0, 64.0], RED);
        imported.assert_colour([64.0, 64.0], [0; 3]);
    }
    let job = plain().image("tif", over_plain(black()));
    assert_eq!(job.run().colour([5.0, 5.0]), None);
    job.set(|options| options.keep_black = true).run().assert_colour([5.0, 5.0], [0; 3]);
}

#[test]
fn a_chequerboard_has_no_collar() {
    let board = TestRaster::new([128, 128], |x, y| [[0u8; 3], [255; 3]][(x / 16 + y / 16) % 2]);
    plain().image("png", board).run().assert_colour([5.0, 123.0], [0; 3]);
}

#[test]
fn imagery_that_misses_the_terrain_is_an_error_with_both_extents() {
    let job = TestImport::new().dem(TestRaster::heights([11, 11], rough).at(WGS84, [8.0, 47.0], 0.1));
    let message = job.image("tif", TestRaster::new([10, 10], |_, _| RED).at(WGS84, [20.05, 10.95], 0.1)).refusal();
    for extent in
        ["latitude 10.0000 to 11.0000, longitude 20.0000 to 21.0000", "latitude 46.0000 to 47.0000, longitude 8.0000"]
    {
        assert!(message.contains(extent), "{message}");
    }
}

#[test]
fn a_truncated_image_is_refused() {
    for extension in ["jpg", "png", "tif"] {
        let job = plain().image(extension, TestRaster::new([300, 300], |x, y| [rough(x, y) as u32 as u8; 3]));
        let bytes = std::fs::read(&job.options.imagery[0]).unwrap();
        std::fs::write(&job.options.imagery[0], &bytes[..bytes.len() / 2]).unwrap();
        assert!(job.refusal().contains(&format!("image0.{extension}")));
    }
}
