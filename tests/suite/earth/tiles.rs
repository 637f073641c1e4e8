//! Pyramids of tiles for the tests of files and of servers, and the two formats that hold one in a file.

use image::{ImageFormat, RgbImage};
use ridgeline::{Renderer, Shading};

use super::*;
use crate::studio::pixel;
use crate::support::{command, fail, output};

const SIDE: u32 = 64;
pub const BOUNDS: &str = "--bounds 0.05,0.05,1.35,1.35";
/// The tile that `pyramid` lacks.
pub const ABSENT: [u32; 3] = [10, 513, 509];

pub fn truth_m(north: f64, east: f64) -> f64 {
    900.0 + 500.0 * (3.0 * north).sin() * (4.0 * east).cos()
}

pub fn tile([zoom, x, y]: [u32; 3], format: ImageFormat, colour: impl Fn(f64, f64) -> [u8; 3]) -> Vec<u8> {
    let picture = RgbImage::from_fn(SIDE, SIDE, |column, row| {
        let [across, down] =
            [x * SIDE + column, y * SIDE + row].map(|pixel| (f64::from(pixel) + 0.5) / f64::from(SIDE << zoom));
        colour((std::f64::consts::PI * (1.0 - 2.0 * down)).sinh().atan().to_degrees(), 360.0 * across - 180.0).into()
    });
    let mut bytes = std::io::Cursor::new(Vec::new());
    picture.write_to(&mut bytes, format).unwrap();
    bytes.into_inner()
}

pub fn terrain_rgb(north: f64, east: f64) -> [u8; 3] {
    let [_, colour @ ..] = ((truth_m(north, east) * 10.0 + 100_000.5) as u32).to_be_bytes();
    colour
}

/// Four by four tiles at zoom 10, north-east of 0°, less one that only zoom 9 has.
pub fn pyramid(format: ImageFormat, colour: impl Fn(f64, f64) -> [u8; 3]) -> Vec<([u32; 3], Vec<u8>)> {
    let ids = (0..16).map(|number| [10, 512 + number % 4, 508 + number / 4]).filter(|&id| id != ABSENT);
    ids.chain([[9, 256, 254]]).map(|id| (id, tile(id, format, &colour))).collect()
}

pub fn write_mbtiles(path: &Path, tiles: &[([u32; 3], Vec<u8>)]) {
    let file = rusqlite::Connection::open(path).unwrap();
    let schema =
        "CREATE TABLE metadata (name, value); CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data);
                  INSERT INTO metadata VALUES ('attribution', '<a href=\"x\">&copy; The\x1b Surveyors</a>');";
    file.execute_batch(schema).unwrap();
    for ([zoom, x, y], bytes) in tiles {
        file.execute("INSERT INTO tiles VALUES (?, ?, ?, ?)", (zoom, x, (1 << zoom) - 1 - y, bytes)).unwrap();
    }
}

/// By PyPI's `pmtiles`, from the tiles of an MBTiles file.
fn write_pmtiles(from: &Path, to: &Path) {
    let mut python = crate::support::python();
    output(python.arg(crate::support::source("tests/suite/earth/to_pmtiles.py")).args([from, to]));
}

pub fn samples_m(ground: &Ground) -> Vec<f64> {
    (0..144)
        .map(|number| height_m(ground, 0.1 + 0.1 * f64::from(number / 12), 0.1 + 0.1 * f64::from(number % 12)))
        .collect()
}

pub fn from_a_file_m(folder: &Path) -> Vec<f64> {
    write_mbtiles(&folder.join("dem.mbtiles"), &pyramid(ImageFormat::Png, terrain_rgb));
    samples_m(&import(folder, &format!("--dem dem.mbtiles {BOUNDS}")))
}

#[test]
fn files_of_tiles_lie_in_their_places_with_parents_for_absent_ones_and_keep_their_credit() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let colour = |north: f64, east: f64| [if north > 0.8 { 220 } else { 20 }, if east > 0.5 { 220 } else { 20 }, 90];
    write_mbtiles(&folder.join("dem.mbtiles"), &pyramid(ImageFormat::WebP, terrain_rgb));
    write_mbtiles(&folder.join("photo.mbtiles"), &pyramid(ImageFormat::Jpeg, colour));
    for name in ["dem", "photo"] {
        write_pmtiles(&folder.join(format!("{name}.mbtiles")), &folder.join(format!("{name}.pmtiles")));
    }
    for kind in ["mbtiles", "pmtiles"] {
        let ground = import(folder, &format!("--dem dem.{kind} --imagery photo.{kind} --credit Ours"));
        for (number, found_m) in (0..).zip(samples_m(&ground)) {
            let wanted_m = truth_m(0.1 + 0.1 * f64::from(number / 12), 0.1 + 0.1 * f64::from(number % 12));
            assert!((found_m - wanted_m).abs() < 6.0, "{found_m} is not {wanted_m}");
        }
        let mut view = view([0.8, 0.5, 5e4], 0.0, -90.0, 40.0);
        view.shading = Shading::Photo;
        let picture = Renderer::new(&ground, &Default::default()).unwrap().render(&view).unwrap();
        let [north_west, south_east] = [90, 110].map(|along| pixel(&picture, along, along).map(|part| part > 128));
        assert_eq!([north_west, south_east], [[true, false, false], [false, true, false]]);
        let info = output(&mut command(folder, "info t.rdg"));
        assert!(info.contains("credit    Ours\ncredit    © The") && !info.contains('\x1b'), "{info}");
    }
    let message = fail(folder, "import -o u.rdg --dem photo.pmtiles --encoding terrain-rgb", 1);
    assert!(message.contains("not the earth's"), "{message}");
    let whole = std::fs::read(folder.join("dem.pmtiles")).unwrap();
    std::fs::write(folder.join("cut.pmtiles"), &whole[..whole.len() - 100]).unwrap();
    assert!(fail(folder, "import -o u.rdg --dem cut.pmtiles", 1).contains("cut short"));
}
