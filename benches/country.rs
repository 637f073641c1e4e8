//! Imports a country from tiles and flies over it, at a tenth of its size and at all of it, to show what grows.
//!
//! `cargo bench --bench country [-- --tenth]`. The whole is 5,022 × 9,555 posts under 32,768² texels, and needs about
//! 8 GB of disk while it runs.

mod cost;

use std::path::Path;
use std::time::Instant;
use std::{error::Error, fs};

use gdal::raster::{Buffer, GdalType, RasterCreationOptions};
use gdal::{Dataset, DriverManager, spatial_ref::SpatialRef};
use ridgeline::Database;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// Longitude and latitude of the middle post.
const MIDDLE_DEG: [f64; 2] = [121.0, 23.6];
/// About 40 m.
const SPACING_DEG: f64 = 0.000_36;
const TEXELS_PER_POST: usize = 8;
/// The imagery is a square of this many files a side.
const FILES_ACROSS: usize = 8;

struct Size {
    name: &'static str,
    posts: [usize; 2],
    file_pixels: usize,
}

const SIZES: [Size; 2] = [
    Size { name: "a tenth", posts: [1588, 3022], file_pixels: 1296 },
    Size { name: "whole", posts: [5022, 9555], file_pixels: 4096 },
];

fn main() -> Result<()> {
    let sizes = &SIZES[..if std::env::args().any(|argument| argument == "--tenth") { 1 } else { 2 }];
    let columns = sizes.iter().map(measure).collect::<Result<Vec<_>>>()?;
    println!("{:44}{}", "", sizes.iter().map(|size| format!("{:>10}", size.name)).collect::<String>());
    for (row, (label, tenth)) in columns[0].iter().enumerate() {
        let whole = columns.get(1).map(|column| format!("{:10.2}{:8.2}x", column[row].1, column[row].1 / tenth));
        println!("{label:44}{tenth:10.2}{}", whole.unwrap_or_default());
    }
    Ok(())
}

fn measure(size: &Size) -> Result<Vec<(&'static str, f64)>> {
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?;
    let folder = folder.path();
    write_elevation(&folder.join("dem.tif"), size.posts)?;
    write_imagery(&folder.join("tiles"), size.file_pixels)?;
    // North over the imagery at 250 m/s.
    let row =
        |time_s: f64, north_deg: f64| format!("{time_s},{},{},600,0,-10\n", MIDDLE_DEG[1] + north_deg, MIDDLE_DEG[0]);
    fs::write(
        folder.join("route.csv"),
        format!("time,lat,lon,agl,heading,pitch\n{}{}", row(0.0, -0.1), row(20.0, -0.055)),
    )?;

    let import = cost::of(folder, "import --dem dem.tif --imagery tiles -o country.rdg")?;
    let opening = Instant::now();
    Database::open(folder.join("country.rdg"))?;
    let open_ms = opening.elapsed().as_secs_f64() * 1e3;
    let flight = cost::of(folder, "fly country.rdg --headless --quality high --route route.csv --stats fly.json")?;
    cost::of(folder, "bench country.rdg --no-draw --route route.csv --stats bench.json")?;
    let mut frames_ms = statistic(&folder.join("bench.json"), "cpu_ms")?;
    frames_ms.sort_by(f64::total_cmp);
    Ok(vec![
        ("posts, millions", (size.posts[0] * size.posts[1]) as f64 / 1e6),
        ("texels, millions", (FILES_ACROSS * size.file_pixels).pow(2) as f64 / 1e6),
        ("database, MB", fs::metadata(folder.join("country.rdg"))?.len() as f64 / 1e6),
        ("import: wall time, s", import.wall_s),
        ("import: CPU time, s", import.cpu_s),
        ("import: peak memory, MiB", import.peak_mib),
        ("opening the database, ms", open_ms),
        ("flight: first frame's CPU work, ms", statistic(&folder.join("fly.json"), "cpu_ms")?[0]),
        ("flight: peak memory, MiB", flight.peak_mib),
        ("settled frames: median CPU work, ms", frames_ms[frames_ms.len() / 2]),
        ("settled frames: triangles", statistic(&folder.join("bench.json"), "triangles")?[frames_ms.len() / 2]),
    ])
}

fn statistic(statistics: &Path, key: &str) -> Result<Vec<f64>> {
    let value = |line| Ok(serde_json::from_str::<serde_json::Value>(line)?[key].as_f64().ok_or(key)?);
    fs::read_to_string(statistics)?.lines().map(value).collect()
}

/// Ridges from 30 km wide down to 120 m, between 0 and 1, at so many posts from the middle.
fn ridges(x: f32, y: f32) -> f32 {
    let mut point = glam::Vec2::new(x, y) / 250.0;
    let mut sum = 0.0;
    for octave in 1..=9 {
        sum += (1.0 - (point.x + point.y.sin()).sin().abs()) / (1 << octave) as f32;
        point = glam::Vec2::new(1.2, 1.6).rotate(point) + 1.0;
    }
    sum
}

fn write_tiled<T: GdalType + Copy, const BANDS: usize>(
    path: &Path,
    size: [usize; 2],
    mut pixel: impl FnMut(usize, usize) -> [T; BANDS],
) -> Result<Dataset> {
    let options = RasterCreationOptions::from_iter(["TILED=YES", "COMPRESS=DEFLATE", "PREDICTOR=2"]);
    let dataset = DriverManager::get_driver_by_name("GTiff")?
        .create_with_band_type_with_options::<T, _>(path, size[0], size[1], BANDS, &options)?;
    let pixels: Vec<[T; BANDS]> = (0..size[0] * size[1]).map(|index| pixel(index % size[0], index / size[0])).collect();
    for (number, band) in dataset.rasterbands().enumerate() {
        band?.write(
            (0, 0),
            size.into(),
            &mut Buffer::new(size.into(), pixels.iter().map(|pixel| pixel[number]).collect()),
        )?;
    }
    Ok(dataset)
}

fn write_elevation(path: &Path, posts: [usize; 2]) -> Result<()> {
    let [west, north] = posts.map(|count| (count / 2) as f32);
    let mut dataset = write_tiled(path, posts, |x, y| [(3000.0 * ridges(x as f32 - west, y as f32 - north)) as i16])?;
    let [west_deg, north_deg] = [west, north].map(|posts| (f64::from(posts) + 0.5) * SPACING_DEG);
    dataset.set_geo_transform(&[
        MIDDLE_DEG[0] - west_deg,
        SPACING_DEG,
        0.0,
        MIDDLE_DEG[1] + north_deg,
        0.0,
        -SPACING_DEG,
    ])?;
    Ok(dataset.set_spatial_ref(&SpatialRef::from_epsg(4326)?)?)
}

/// One grainy picture, placed many times over by world files. Each placing is decoded anew.
fn write_imagery(folder: &Path, pixels: usize) -> Result<()> {
    let picture = folder.with_extension("tif");
    let mut random = fastrand::Rng::with_seed(1);
    write_tiled(&picture, [pixels; 2], |x, y| {
        let brightness = ridges(x as f32, y as f32) + 0.25 * random.f32();
        [150.0, 170.0, 110.0].map(|channel| (channel * brightness) as u8)
    })?;
    fs::create_dir(folder)?;
    let step_deg = SPACING_DEG / TEXELS_PER_POST as f64;
    for index in 0..FILES_ACROSS * FILES_ACROSS {
        let [east_deg, south_deg] = [index % FILES_ACROSS, index / FILES_ACROSS]
            .map(|files| ((files as f64 - FILES_ACROSS as f64 / 2.0) * pixels as f64 + 0.5) * step_deg);
        let world = [step_deg, 0.0, 0.0, -step_deg, MIDDLE_DEG[0] + east_deg, MIDDLE_DEG[1] - south_deg];
        fs::write(folder.join(format!("{index}.tfw")), world.map(|term| format!("{term}\n")).concat())?;
        fs::hard_link(&picture, folder.join(format!("{index}.tif")))?;
    }
    Ok(())
}
