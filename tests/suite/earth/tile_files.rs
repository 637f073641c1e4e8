//! Pyramids on disk, in the layouts and encodings that people's tools write.

use image::{ImageFormat, Rgba, RgbaImage};

use super::tiles::*;
use super::*;
use crate::support::{command, fail, output};

/// Tiles as `pyramid` makes them are on the equator. These are in the Alps, where a mirrored row is far from its own.
const ALPS: [u32; 3] = [10, 533, 362];
/// Near Mount Fuji.
const JAPAN: [u32; 3] = [10, 906, 404];

/// The latitude and longitude of a point of a tile, given as shares of its side from the north-west corner.
fn place([zoom, x, y]: [u32; 3], across: f64, down: f64) -> [f64; 2] {
    let side = f64::from(1 << zoom);
    let north = (std::f64::consts::PI * (1.0 - 2.0 * (f64::from(y) + down) / side)).sinh().atan().to_degrees();
    [north, 360.0 * (f64::from(x) + across) / side - 180.0]
}

fn flipped([zoom, x, y]: [u32; 3]) -> [u32; 3] {
    [zoom, x, (1 << zoom) - 1 - y]
}

fn png(side: u32, pixel: impl Fn(u32, u32) -> [u8; 4]) -> Vec<u8> {
    let mut bytes = std::io::Cursor::new(Vec::new());
    RgbaImage::from_fn(side, side, |x, y| Rgba(pixel(x, y))).write_to(&mut bytes, ImageFormat::Png).unwrap();
    bytes.into_inner()
}

fn gsi(height_m: f64) -> [u8; 3] {
    let [_, colour @ ..] = ((height_m * 100.0).round() as i32).to_be_bytes();
    colour
}

/// Returns the report, and the ground.
fn import_tiles(folder: &Path, options: &str) -> (String, Ground) {
    let report = output(&mut command(folder, &format!("import -o t.rdg {options}")));
    (report, Ground::new(&Database::open(folder.join("t.rdg")).unwrap()))
}

#[track_caller]
fn assert_true_heights(ground: &Ground, id: [u32; 3]) {
    for [across, down] in [[0.1, 0.2], [0.5, 0.5], [0.8, 0.9]] {
        let [north, east] = place(id, across, down);
        let found_m = height_m(ground, north, east);
        assert!((found_m - truth_m(north, east)).abs() < 2.0, "{found_m} is not {}", truth_m(north, east));
    }
}

fn set_metadata(path: &Path, items: &[(&str, &str)]) {
    let file = rusqlite::Connection::open(path).unwrap();
    for &item in items {
        file.execute("INSERT INTO metadata VALUES (?, ?)", item).unwrap();
    }
}

/// As metadata has them: west, south, east and north.
fn stated_bounds(id: [u32; 3]) -> String {
    let [[north, west], [south, east]] = [0.0, 1.0].map(|corner| place(id, corner, corner));
    format!("{west},{south},{east},{north}")
}

fn write_file(path: &Path, bytes: impl AsRef<[u8]>) {
    std::fs::create_dir_all(path.parent().unwrap()).unwrap();
    std::fs::write(path, bytes).unwrap();
}

#[test]
fn japans_tiles_need_their_encoding_and_then_give_their_heights() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    // Read as Terrain-RGB, these are a trench, an ocean's floor, a hill and no height at all.
    for (number, (id, base_m)) in
        [(JAPAN, 60.0), (JAPAN, 700.0), (JAPAN, 1200.0), (JAPAN, 3000.0), (ALPS, 60.0)].into_iter().enumerate()
    {
        let true_m = |north: f64, east: f64| base_m + truth_m(north, east) / 20.0;
        let name = format!("{number}.mbtiles");
        write_mbtiles(&folder.join(&name), &[(id, tile(id, ImageFormat::Png, |north, east| gsi(true_m(north, east))))]);
        let refusal = fail(folder, &format!("import -o t.rdg --dem {name}"), 1);
        assert!(refusal.contains("--encoding"), "{refusal}");
        let [north, east] = place(id, 0.4, 0.7);
        let (_, ground) = import_tiles(folder, &format!("--dem {name} --encoding gsi"));
        assert!((height_m(&ground, north, east) - true_m(north, east)).abs() < 0.1, "at {base_m} m");
    }
}

#[test]
fn a_guessed_encoding_is_announced_and_must_hold_for_every_tile() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let mut tiles = pyramid(ImageFormat::Png, terrain_rgb);
    write_mbtiles(&folder.join("plain.mbtiles"), &tiles);
    let (report, _) = import_tiles(folder, "--dem plain.mbtiles");
    assert!(report.contains("Terrain-RGB, guessed by its colours (--encoding"), "{report}");

    // The first tile is not among those that the guess is made from.
    tiles[0].1 = png(64, |x, y| [128, x as u8, y as u8, 255]);
    write_mbtiles(&folder.join("mixed.mbtiles"), &tiles);
    let refusal = fail(folder, "import -o t.rdg --dem mixed.mbtiles", 1);
    assert!(refusal.contains("10/512/508") && refusal.contains("--encoding"), "{refusal}");
}

#[test]
fn a_parent_stands_in_for_a_blank_tile_as_for_an_absent_one() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let wanted_m = from_a_file_m(folder);
    let blanks = [
        png(64, |_, _| [9, 9, 9, 0]),
        png(1, |_, _| [0; 4]),
        png(256, |_, _| [0; 4]),
        png(64, |_, _| [0, 0, 0, 255]),
        png(64, |_, _| [255; 4]),
        png(64, |x, y| if x == y { [90, 90, 90, 255] } else { [230, 230, 230, 255] }),
        Vec::new(),
    ];
    for (number, blank) in blanks.into_iter().enumerate() {
        let mut tiles = pyramid(ImageFormat::Png, terrain_rgb);
        tiles.push((ABSENT, blank));
        write_mbtiles(&folder.join(format!("{number}.mbtiles")), &tiles);
        let (report, ground) = import_tiles(folder, &format!("--dem {number}.mbtiles --encoding terrain-rgb {BOUNDS}"));
        assert_eq!(samples_m(&ground), wanted_m, "blank {number}");
        assert!(report.contains("1 absent or blank"), "{report}");
    }
}

#[test]
fn a_parent_shows_through_the_clear_part_of_a_tile() {
    let folder = tempfile::tempdir().unwrap();
    let whole = image::load_from_memory(&tile(ABSENT, ImageFormat::Png, terrain_rgb)).unwrap().into_rgba8();
    let mut tiles = pyramid(ImageFormat::Png, terrain_rgb);
    tiles.push((ABSENT, png(64, |x, y| if x < 4 { whole.get_pixel(x, y).0 } else { [0; 4] })));
    write_mbtiles(&folder.path().join("part.mbtiles"), &tiles);
    let (report, ground) = import_tiles(folder.path(), "--dem part.mbtiles");
    assert_true_heights(&ground, ABSENT);
    assert!(report.contains("voids     none"), "{report}");
}

#[test]
fn an_mbtiles_counts_rows_from_the_south_unless_only_the_other_way_fits_its_bounds() {
    let folder = tempfile::tempdir().unwrap();
    let bounds = stated_bounds(ALPS);
    let cases = [
        (ALPS, vec![("scheme", "xyz"), ("bounds", &*bounds)]),
        (ALPS, vec![("scheme", "xyz"), ("bounds", "-180,-85,180,85")]),
        (ALPS, vec![("scheme", "xyz")]),
        (ALPS, vec![("bounds", "0,0,0,0")]),
        (flipped(ALPS), vec![("scheme", "xyz"), ("bounds", &*bounds)]),
        (flipped(ALPS), vec![("bounds", &*bounds)]),
    ];
    for (number, (stored, metadata)) in cases.into_iter().enumerate() {
        let path = folder.path().join(format!("{number}.mbtiles"));
        write_mbtiles(&path, &[(stored, tile(ALPS, ImageFormat::Png, terrain_rgb))]);
        set_metadata(&path, &metadata);
        let (report, ground) = import_tiles(folder.path(), &format!("--dem {number}.mbtiles"));
        assert_true_heights(&ground, ALPS);
        assert_eq!(report.contains("from the north"), stored != ALPS, "{report}");
    }
}

#[test]
fn tiles_that_overlap_their_neighbours_give_the_heights_of_plain_ones() {
    let folder = tempfile::tempdir().unwrap();
    // The ground rises by 10 m to a pixel eastward and by 3 m southward, so a pixel's shift shows.
    let heights_m = |side: u32| {
        let border = f64::from(side - 64) / 2.0;
        let tile = |column: u32| {
            let pixel = |x: u32, y: u32| {
                let height_m = 100.0 + 10.0 * (f64::from(64 * column + x) - border) + 3.0 * (f64::from(y) - border);
                let [_, red, green, blue] = (((height_m + 32_768.0) * 256.0) as u32).to_be_bytes();
                [red, green, blue, 255]
            };
            ([ALPS[0], ALPS[1] + column, ALPS[2]], png(side, pixel))
        };
        write_mbtiles(&folder.path().join(format!("{side}.mbtiles")), &[tile(0), tile(1)]);
        let (_, ground) = import_tiles(folder.path(), &format!("--dem {side}.mbtiles --encoding terrarium"));
        let places = [0.05, 0.5, 0.98, 1.02, 1.9].map(|across| place(ALPS, across, 0.1));
        places.map(|[north, east]| height_m(&ground, north, east))
    };
    let plain_m = heights_m(64);
    for side in [65, 66, 68] {
        assert_eq!(heights_m(side), plain_m, "{side} pixels");
    }
}

#[test]
fn a_folder_of_tiles_gives_the_heights_of_the_file() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let wanted_m = from_a_file_m(folder);
    for (id @ [zoom, x, y], bytes) in pyramid(ImageFormat::Png, terrain_rgb) {
        let webp = tile(id, ImageFormat::WebP, terrain_rgb);
        write_file(&folder.join(format!("xyz/{zoom}/{x}/{y}.png")), &bytes);
        write_file(&folder.join(format!("tms/{zoom}/{x}/{}.png", flipped(id)[2])), &bytes);
        write_file(&folder.join(format!("flat/dem_{y}_{x}-{zoom}.tile")), &bytes);
        let (extension, bytes) = if x % 2 == 0 { ("png", bytes) } else { ("webp", webp) };
        write_file(&folder.join(format!("mixed/{zoom}/{x}/{y}.{extension}")), bytes);
    }
    write_file(&folder.join("xyz/leaflet.html"), "<html></html>");
    write_file(&folder.join("xyz/10/.DS_Store"), "");
    let url = format!("file://{}/xyz/{{z}}/{{x}}/{{y}}.png --zoom 10", folder.display());
    let templates = ["xyz/{z}/{x}/{y}.png", "tms/{Z}/{X}/{-Y}.png", "flat/dem_{y}_{x}-{z}.tile", &url];
    for source in ["xyz", "tms/", "mixed"].into_iter().chain(templates) {
        let (_, ground) = import_tiles(folder, &format!("--dem {source} {BOUNDS}"));
        assert_eq!(samples_m(&ground), wanted_m, "{source}");
    }
    let refusal = fail(folder, &format!("import -o t.rdg --dem tms/{{z}}/{{x}}/{{y}}.png {BOUNDS}"), 1);
    assert!(refusal.contains("{-y}"), "{refusal}");
    assert!(fail(folder, "import -o t.rdg --dem lost/{z}/{x}/{y}.png", 1).contains("lost"));
}

#[test]
fn the_files_beside_a_folders_tiles_say_how_its_rows_count() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let resource =
        |profile: &str| format!("<?xml version=\"1.0\"?><TileMap><TileSets profile=\"{profile}\"/></TileMap>");
    let json = format!(r#"{{"bounds": [{}], "attribution": "&copy; Surveyors"}}"#, stated_bounds(ALPS));
    for (name, [zoom, x, y], sidecar, text, said) in [
        (
            "bare",
            ALPS,
            "notes.txt",
            String::new(),
            "as a guess; if they count from the south, give bare/{z}/{x}/{-y}.png",
        ),
        ("gdal2tiles", flipped(ALPS), "tilemapresource.xml", resource("mercator"), "from the south"),
        ("scheme", flipped(ALPS), "metadata.json", r#"{"scheme": "tms"}"#.into(), "from the south"),
        ("bounds", flipped(ALPS), "metadata.json", json, "© Surveyors"),
    ] {
        write_file(&folder.join(format!("{name}/{zoom}/{x}/{y}.png")), tile(ALPS, ImageFormat::Png, terrain_rgb));
        write_file(&folder.join(name).join(sidecar), text);
        let (report, ground) = import_tiles(folder, &format!("--dem {name}"));
        assert_true_heights(&ground, ALPS);
        assert!(report.contains(said), "{report}");
    }
    write_file(&folder.join("gdal2tiles/tilemapresource.xml"), resource("geodetic"));
    assert!(fail(folder, "import -o t.rdg --dem gdal2tiles", 1).contains("Web Mercator"));
}

#[test]
fn numbered_folders_of_rasters_with_world_files_lie_where_those_say() {
    let folder = tempfile::tempdir().unwrap();
    write_file(&folder.path().join("dem/3/2/1.png"), png(16, |_, _| [70, 70, 70, 255]));
    write_file(&folder.path().join("dem/3/2/1.pgw"), "0.01\n0\n0\n-0.01\n20\n10\n");
    assert_eq!(height_m(&import(folder.path(), "--dem dem"), 9.95, 20.05), 70.0);
}

#[test]
#[cfg(unix)]
fn a_local_file_may_be_named_like_a_url_or_a_template() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    for name in ["file:b.mbtiles", "{z}-{x}-{y}.mbtiles", "a?mode=rw#.mbtiles"] {
        write_mbtiles(&folder.join(name), &[(ALPS, tile(ALPS, ImageFormat::Png, terrain_rgb))]);
        assert_true_heights(&import_tiles(folder, &format!("--dem {name}")).1, ALPS);
    }
    for name in ["x{z}.asc", "{z}{x}{y}.asc", "file:b.asc", "NETCDF:b.asc"] {
        write_grid(&folder.join(name), [10.0, 20.0], 0.01, [9, 9], |_, _| 70.0);
        assert_eq!(height_m(&import(folder, &format!("--dem {name}")), 10.04, 20.04), 70.0, "{name}");
    }
}
