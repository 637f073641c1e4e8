//! Buildings, ways, water, land cover and trees.

mod baking;
mod cover;
mod extracts;
mod import;
mod invention;
mod low;
mod osm_files;
mod picture;
mod roads;
mod shadows;
mod sight;
mod structures;
mod tables;
mod tags;
mod water;

use std::path::Path;

use glam::DVec2;
use ridgeline::{Ground, ImportOptions, ImportReport, Obstacle, Position};
use serde_json::{Value, json};

pub use crate::airports::{place, write_terrain};

type Ring = Vec<[f64; 2]>;

/// In metres from the terrain's middle.
pub fn square([east_m, north_m]: [f64; 2], side_m: f64) -> Ring {
    let half_m = side_m / 2.0;
    [[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]]
        .map(|[x, y]| [east_m + x * half_m, north_m + y * half_m])
        .into()
}

fn circle(middle_m: [f64; 2], radius_m: f64) -> Ring {
    let way = |step: u8| DVec2::from_angle(f64::from(step) * std::f64::consts::TAU / 24.0);
    (0..24).map(|step| (DVec2::from(middle_m) + radius_m * way(step)).into()).collect()
}

fn degrees(&at_m: &[f64; 2]) -> [f64; 2] {
    let Position { east, north, .. } = place(at_m, 0.0);
    [east, north]
}

fn feature(tags: Value, kind: &str, coordinates: Value) -> Value {
    json!({ "type": "Feature", "properties": tags, "geometry": { "type": kind, "coordinates": coordinates } })
}

pub fn area(tags: Value, rings: &[Ring]) -> Value {
    let closed = |ring: &Ring| Vec::from_iter(ring.iter().chain(ring.first()).map(degrees));
    feature(tags, "Polygon", json!(Vec::from_iter(rings.iter().map(closed))))
}

pub fn line(tags: Value, points_m: &[[f64; 2]]) -> Value {
    feature(tags, "LineString", json!(Vec::from_iter(points_m.iter().map(degrees))))
}

fn point(tags: Value, at_m: [f64; 2]) -> Value {
    feature(tags, "Point", json!(degrees(&at_m)))
}

/// The options that import `dem.asc` to `town.rdg`, and invent nothing.
fn options(folder: &Path) -> ImportOptions {
    let mut options = ImportOptions::new([folder.join("dem.asc")], folder.join("town.rdg"));
    options.crs = Some("EPSG:4326".into());
    options.invent = Some(false);
    options
}

fn import_files(folder: &Path, files: &[(&str, Vec<u8>)]) -> ridgeline::Result<ImportReport> {
    let mut options = options(folder);
    for (name, bytes) in files {
        std::fs::write(folder.join(name), bytes).unwrap();
        options.features.push(folder.join(name));
    }
    ridgeline::import(&options, |_| ())
}

fn import_file(folder: &Path, name: &str, content: impl AsRef<[u8]>) -> ridgeline::Result<ImportReport> {
    import_files(folder, &[(name, content.as_ref().into())])
}

/// It is `town.rdg` in the folder. Its report is checked to add up.
fn osm_town(folder: &Path, height_m: impl Fn(f64, f64) -> f64, osm: &osm_files::Osm) -> ImportReport {
    write_terrain(folder, height_m);
    let report = import_file(folder, "map.osm", osm.xml(false)).unwrap();
    assert_adds_up(&report, osm.0.len());
    report
}

/// It is `town.rdg` in the folder.
pub fn town(folder: &Path, height_m: impl Fn(f64, f64) -> f64, features: &[Value]) -> ImportReport {
    town_with(folder, height_m, features, |_| ())
}

fn town_with(
    folder: &Path,
    height_m: impl Fn(f64, f64) -> f64,
    features: &[Value],
    change: impl FnOnce(&mut ImportOptions),
) -> ImportReport {
    write_terrain(folder, height_m);
    let map = folder.join("map.geojson");
    std::fs::write(&map, json!({ "type": "FeatureCollection", "features": features }).to_string()).unwrap();
    let mut options = options(folder);
    options.features.push(map);
    change(&mut options);
    ridgeline::import(&options, |_| ()).unwrap()
}

/// The height of a building's top at a place, if one is there.
fn roof_m(ground: &Ground, at_m: [f64; 2]) -> Option<f64> {
    let hit = ground.hit(place(at_m, 9000.0), place(at_m, -500.0)).unwrap().unwrap();
    (hit.obstacle == Obstacle::Building).then_some(hit.position.height_m)
}

fn level(_: f64, _: f64) -> f64 {
    100.0
}

#[track_caller]
fn assert_roof(ground: &Ground, at_m: [f64; 2], wanted_m: f64) {
    let found_m = roof_m(ground, at_m);
    assert!(
        found_m.is_some_and(|found_m| (found_m - wanted_m).abs() < 0.02),
        "{found_m:?} at {at_m:?}, not {wanted_m}"
    );
}

/// The text of the report's first line with a label, or nothing if it has none.
fn report_line(report: &ImportReport, label: &str) -> String {
    let text = report.to_string();
    text.lines().find_map(|line| line.strip_prefix(&format!("{label:<10}"))).unwrap_or_default().into()
}

/// Checks that the things drawn, the reasons and the objects with no tags come to the count of objects in the files.
#[track_caller]
fn assert_adds_up(report: &ImportReport, objects: usize) {
    let count = |term: &str| term.split([' ', ':']).next().unwrap().parse::<usize>().unwrap_or(0);
    let sum = |label: &str| report_line(report, label).split("; ").map(count).sum::<usize>();
    let summary = report_line(report, "objects");
    let bare = summary.split([':', ';']).find(|term| term.ends_with("no tags")).map_or(0, |term| count(term.trim()));
    assert_eq!([count(&summary), sum("features") + sum("skipped") + bare], [objects; 2], "{report}");
}

/// A picture of `town.rdg` from straight above, of a kilometre of ground at a height of 100 m.
struct View {
    picture: image::RgbImage,
    middle_m: DVec2,
}

impl View {
    const SIDE_PX: f64 = 200.0;
    const SIDE_M: f64 = 1000.0;

    fn from_above(folder: &Path, middle_m: [f64; 2]) -> Self {
        let [east, north] = degrees(&middle_m);
        let eye = format!("--eye {north},{east},{} --look 0,-90 --fov 90", 100.0 + Self::SIDE_M / 2.0);
        crate::support::run(folder, &format!("render town.rdg -o above.png --size {0}x{0} {eye}", Self::SIDE_PX));
        Self { picture: image::open(folder.join("above.png")).unwrap().into_rgb8(), middle_m: middle_m.into() }
    }

    fn colour(&self, at_m: [f64; 2]) -> [i32; 3] {
        let share = (DVec2::from(at_m) - self.middle_m) / Self::SIDE_M;
        let pixel = (DVec2::new(0.5 + share.x, 0.5 - share.y) * Self::SIDE_PX).as_uvec2();
        self.picture.get_pixel(pixel.x, pixel.y).0.map(i32::from)
    }

    fn is_water(&self, at_m: [f64; 2]) -> bool {
        let [red, _, blue] = self.colour(at_m);
        blue > red + 15
    }

    /// Asphalt is grey, and the open ground is not.
    fn is_road(&self, at_m: [f64; 2]) -> bool {
        let [red, green, blue] = self.colour(at_m);
        red.max(green).max(blue) - red.min(green).min(blue) < 15
    }
}
