//! The lit picture: the sun, shadows, the air, the sea, edges and sensors.

use std::ops::Range;

use ridgeline::{Camera, Heightmap, Lens, Look, Picture, Pose, Position, RendererOptions};
use ridgeline::{Sensor, Shading, View};

use crate::support::{fail, run};

use crate::studio::Studio;

/// Noon by the sun at 45° north on the Greenwich meridian, where a flat database lies, and the sun's height then.
const NOONS: [(&str, f64); 3] =
    [("2024-06-20T12:02:00Z", 68.44), ("2024-03-20T12:07:00Z", 45.15), ("2024-12-21T11:58:00Z", 21.56)];

fn studio(terrain: &Heightmap) -> Studio {
    let mut options = RendererOptions::default();
    options.texture_pages = Some(64);
    Studio::with(terrain.clone(), options)
}

fn view(position: Position, [heading, pitch]: [f64; 2], size_px: [u32; 2], fov_deg: f64) -> View {
    View::new(Camera {
        pose: Pose { position, look: Look::new(heading, pitch, 0.0) },
        lens: Lens::new(size_px, fov_deg),
    })
}

fn at(text: &str) -> Option<f64> {
    Some(chrono::DateTime::parse_from_rfc3339(text).unwrap().timestamp() as f64)
}

fn mountains() -> Heightmap {
    let wave = |x: usize, y: usize, length: f32| (x as f32 / length).sin() * (y as f32 / (0.7 * length) + 1.0).cos();
    Heightmap::from_fn([1025, 257], |x, y| {
        1200.0 + 900.0 * wave(x, y, 31.0) + 150.0 * wave(y, x, 7.0) + 20.0 * wave(x, y, 1.7)
    })
    .flat([30.0; 2])
}

fn over_the_mountains() -> View {
    view(Position::flat(9000.0, 1000.0, 2600.0), [60.0, -12.0], [240, 135], 60.0)
}

/// The mean linear colour of a rectangle.
fn colour(picture: &Picture, columns: Range<usize>, rows: Range<usize>) -> [f64; 3] {
    let count = (columns.len() * rows.len()) as f64;
    let width = picture.size_px[0] as usize;
    let pixels = Vec::from_iter(rows.flat_map(|row| &picture.pixels[row * width..][columns.clone()]));
    let linear = |level: u8| match f64::from(level) / 255.0 {
        dark @ ..0.04045 => dark / 12.92,
        level => ((level + 0.055) / 1.055).powf(2.4),
    };
    [0, 1, 2].map(|part| pixels.iter().map(|pixel| linear(pixel[part])).sum::<f64>() / count)
}

fn brightness(picture: &Picture, columns: Range<usize>, rows: Range<usize>) -> f64 {
    let [red, green, blue] = colour(picture, columns, rows);
    0.2126 * red + 0.7152 * green + 0.0722 * blue
}

/// The mean difference of two pictures, as a share of white.
fn difference(first: &Picture, second: &Picture) -> f64 {
    crate::studio::difference(&first.pixels, &second.pixels) / 255.0
}

#[test]
fn the_sun_is_drawn_where_nrels_worked_example_puts_it() {
    let golden = Position::geodetic(39.742_476, -105.178_6, 1830.0);
    let mut studio = studio(&Heightmap::from_fn([9, 9], |_, _| 1800.0).geodetic(golden, [0.01; 2]));
    let toward_it = view(golden, [194.340, 90.0 - 50.112], [100, 100], 10.0);
    let picture = studio.render(toward_it, |view| view.environment.time = at("2003-10-17T12:30:30-07:00"));
    let disc = Vec::from_iter((0..100 * 100).filter(|&index| picture.pixels[index].iter().all(|&level| level >= 253)));
    // A pixel is a tenth of a degree, and the disc is half a degree wide.
    assert!((12..60).contains(&disc.len()), "{} white pixels", disc.len());
    let mean =
        |along: fn(usize) -> usize| disc.iter().map(|&index| along(index) as f64).sum::<f64>() / disc.len() as f64;
    let miss_deg = 0.1 * (mean(|index| index % 100) - 49.5).hypot(mean(|index| index / 100) - 49.5);
    eprintln!("the sun is {miss_deg:.3}° from its published place");
    assert!(miss_deg < 0.1);
}

#[test]
fn through_the_widest_lens_the_sun_is_no_more_than_a_few_pixels() {
    let golden = Position::geodetic(39.742_476, -105.178_6, 1830.0);
    let mut studio = studio(&Heightmap::from_fn([9, 9], |_, _| 1800.0).geodetic(golden, [0.01; 2]));
    // The sun is ahead, then far to one side, and then behind.
    for (look, wanted) in [([194.3, 39.9], 1..=6), ([124.0, 0.0], 1..=6), ([14.3, -39.9], 0..=0)] {
        let widest = view(golden, look, [160, 120], 179.0);
        let picture = studio.render(widest, |view| view.environment.time = at("2003-10-17T12:30:30-07:00"));
        let white = picture.pixels.iter().filter(|pixel| pixel.iter().all(|&level| level >= 250)).count();
        assert!(wanted.contains(&white), "{white} white pixels, looking {look:?}");
    }
}

#[test]
fn a_thin_walls_shadow_has_the_length_that_the_suns_height_gives() {
    // One post thick and 600 m tall, along y = 3200 m.
    let wall = Heightmap::from_fn([129, 1025], |_, y| if y == 320 { 600.0 } else { 0.0 }).flat([10.0; 2]);
    let mut studio = studio(&wall.imagery([2, 2], |_, _| [150; 3]));
    // Straight down on the wall, with 8 m of ground to a pixel.
    let mut above =
        view(Position::flat(640.0, 3200.0, 1500.0), [0.0, -90.0], [4, 480], 2.0 * (16f64 / 1500.0).atan().to_degrees());
    above.effects.ground_detail = false;
    for (noon, elevation_deg) in NOONS {
        above.environment.time = at(noon);
        let [on, off] = [true, false].map(|shadows| studio.render(above, |view| view.effects.shadows = shadows));
        let is_shaded = |&row: &usize| brightness(&on, 0..4, row..row + 1) < 0.8 * brightness(&off, 0..4, row..row + 1);
        let rows = (0..236).filter(is_shaded);
        let length_m = 8.0 * (4 + rows.count()) as f64;
        let wanted_m = 600.0 / elevation_deg.to_radians().tan();
        eprintln!("with the sun at {elevation_deg}° the shadow is {length_m} m long, and should be {wanted_m:.0} m");
        assert!((length_m / wanted_m - 1.0).abs() < 0.1);
        assert!(!(250..480).any(|row| is_shaded(&row)), "there is shadow on the sunny side");
    }
}

#[test]
fn a_black_cliff_at_the_visibility_distance_keeps_two_to_five_percent_of_its_contrast() {
    for (visibility_m, ground_m) in [(500.0, 0.0), (3000.0, 4000.0), (20_000.0, 0.0)] {
        // It fills the left half of the picture, and the right half is sky.
        let cliff = |x: usize, y: usize| ground_m + if x < 64 && y >= 100 { visibility_m / 50.0 } else { 0.0 };
        let terrain = Heightmap::from_fn([129, 129], |x, y| cliff(x, y) as f32).flat([visibility_m / 99.5; 2]);
        let mut studio = studio(&terrain.imagery([2, 2], |_, _| [0; 3]));
        let eye = Position::flat(63.5 * visibility_m / 99.5, 0.0, ground_m + visibility_m / 500.0);
        let picture = studio.render(view(eye, [0.0, 0.4], [200, 40], 3.0), |view| {
            view.environment.visibility_m = Some(visibility_m);
            view.effects.apron = false;
        });
        let contrast = 1.0 - brightness(&picture, 0..60, 5..35) / brightness(&picture, 140..200, 5..35);
        eprintln!("at {visibility_m} m the contrast is {:.1}%", 100.0 * contrast);
        assert!((0.02..=0.05).contains(&contrast));
    }
}

#[test]
fn the_light_depends_on_neither_the_tolerance_nor_what_was_drawn_before() {
    let mut studio = studio(&mountains());
    let mut evening = over_the_mountains();
    evening.camera.lens = Lens::new([640, 360], 60.0);
    evening.environment.time = at("2024-08-15T17:30:00Z");
    let [fine, coarse] =
        [0.5, 4.0].map(|tolerance| studio.render(evening, |view| view.detail.tolerance_px = tolerance));
    eprintln!("tolerances 0.5 and 4 differ by {:.2}%", 100.0 * difference(&fine, &coarse));
    assert!(fine != coarse && difference(&fine, &coarse) < 0.02);

    let elsewhere = view(Position::flat(27_000.0, 5000.0, 2300.0), [200.0, 0.0], [64, 36], 60.0);
    studio.render(elsewhere, |view| view.environment.visibility_m = Some(2000.0));
    assert!(studio.render(evening, |view| view.detail.tolerance_px = 4.0) == coarse);
}

#[test]
fn each_switch_changes_the_lit_picture_and_no_other() {
    let mut studio = studio(&mountains().imagery([64, 16], |x, y| [90 + x as u8, 120, 60 + 4 * y as u8]));
    let mut usual = view(Position::flat(9000.0, 1000.0, 2600.0), [100.0, -12.0], [96, 54], 60.0);
    usual.environment.time = at("2024-08-15T17:30:00Z");
    usual.effects.samples = Some(1);
    let changes: [fn(&mut View); 9] = [
        |view| view.effects.haze = false,
        |view| view.effects.shadows = false,
        |view| view.effects.ground_detail = false,
        |view| view.effects.apron = false,
        |view| view.effects.sea = Some(true),
        |view| view.effects.relight = Some(0.0),
        |view| view.effects.samples = Some(4),
        |view| view.environment.visibility_m = Some(5000.0),
        |view| view.environment.sensor = Sensor::WhiteHot,
    ];
    for shading in [Shading::Lit, Shading::Photo, Shading::Mask] {
        usual.shading = shading;
        let before = studio.render(usual, |_| {});
        for (number, change) in changes.into_iter().enumerate() {
            assert_eq!(studio.render(usual, change) != before, shading == Shading::Lit, "{shading:?}, change {number}");
        }
    }
}

#[test]
fn the_day_dims_to_a_night_that_sensors_see_through_and_nothing_is_a_void() {
    let mut studio = studio(&mountains());
    let mut seen = over_the_mountains();
    let mut last = f64::MAX;
    for hour in ["12:00", "18:50", "19:45", "23:59"] {
        seen.environment.time = at(&format!("2024-08-15T{hour}:00Z"));
        let picture = studio.render(seen, |_| {});
        let ground = brightness(&picture, 0..240, 70..135);
        assert!(ground < last && !picture.pixels.contains(&[0; 3]), "{hour}: {ground} after {last}");
        last = ground;
    }
    let [green, white_hot, black_hot] = [Sensor::NightVision, Sensor::WhiteHot, Sensor::BlackHot]
        .map(|sensor| studio.render(seen, |view| view.environment.sensor = sensor));
    let [red, green, blue] = colour(&green, 0..240, 70..135);
    assert!(green > 5.0 * last && green > 2.0 * red.max(blue));
    assert!(brightness(&white_hot, 0..240, 70..135) > 2.0 * brightness(&white_hot, 0..240, 0..5), "the sky is cold");
    let sums = white_hot.pixels.iter().zip(&black_hot.pixels).map(|(a, b)| u32::from(a[0]) + u32::from(b[0]));
    assert!(sums.into_iter().all(|sum| sum.abs_diff(255) < 12));
}

#[test]
fn a_coast_gets_a_sea_and_a_dry_depression_does_not() {
    let place = Position::geodetic(31.5, 35.4, 0.0);
    for (low_m, is_sea) in [(0.0, true), (-430.0, false)] {
        let terrain =
            Heightmap::from_fn([65, 65], |x, _| if x < 40 { low_m } else { 300.0 }).geodetic(place, [0.001; 2]);
        let down = view(Position::geodetic(31.53, 35.42, 200.0), [0.0, -90.0], [16, 16], 20.0);
        let [_, green, blue] = colour(&studio(&terrain).render(down, |_| {}), 0..16, 0..16);
        assert_eq!(blue > green, is_sea, "{low_m} m");
    }
}

#[test]
fn the_options_reach_the_picture_and_wrong_ones_are_refused() {
    let folder = tempfile::tempdir().unwrap();
    mountains().write(folder.path().join("terrain.rdg")).unwrap();
    let line = "render terrain.rdg -o out.png --size 240x135 --eye 9000,1000,2600 --look 60,-12";
    run(
        folder.path(),
        &format!("{line} --time 2024-08-15T19:30:00+02:00 --visibility 9000 --sensor night-vision --msaa 4"),
    );
    let wanted = studio(&mountains()).render(over_the_mountains(), |view| {
        view.environment.time = at("2024-08-15T17:30:00Z");
        view.environment.visibility_m = Some(9000.0);
        view.environment.sensor = Sensor::NightVision;
        view.effects.samples = Some(4);
    });
    assert!(*image::open(folder.path().join("out.png")).unwrap().into_rgb8() == *wanted.pixels.as_flattened());
    for (wrong, remedy) in [
        ("--time noon", "2025-06-21T"),
        ("--visibility -5", "more than zero"),
        ("--relight 2", "0 to 1"),
        ("--msaa 3", "1, 2, 4, 8"),
    ] {
        assert!(fail(folder.path(), &format!("{line} {wrong}"), 2).contains(remedy), "{wrong}");
    }
}
