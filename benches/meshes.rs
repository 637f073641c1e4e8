//! What placed models and a large tileset cost in the live frame.
//!
//! `cargo bench --bench meshes [-- FOLDER]`. It writes a survey of six levels and 2 GB, and a file that places 100,000
//! models. They are kept if a folder is given, and are not written again if it has them.

mod live;
#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../tests/suite/meshes/writer.rs"]
mod writer;

use std::fmt::Write as _;
use std::path::Path;

use glam::DVec2;
use live::{Result, alternate, means};
use ridgeline::{Datum, Heightmap, Position};
use writer::{Mesh, Survey};

const SURVEY: Survey = Survey { levels: 6, width_m: 3200.0, cells: 126, texels: 512 };
const OBJECTS: usize = 100_000;
const MODELS: u32 = 10;
/// The eye crosses the survey at 60 m/s, 150 m above it.
const ROUTE: &str = "time,lat,lon,alt,heading,pitch,roll\n0,45.986,7,450,0,-15,0\n45,46.0103,7,450,0,-15,0\n";

fn main() -> Result<()> {
    let temporary = tempfile::tempdir()?;
    let given = std::env::args().skip(1).find(|argument| argument != "--bench");
    let folder = given.as_ref().map_or(temporary.path(), Path::new);
    if !folder.join("tileset.json").exists() {
        write_inputs(folder)?;
    }
    let tileset = "--tileset tileset.json --tileset-tolerance 16 --mesh-memory 256";
    for (name, options) in [("100,000 placed models", "--place site.toml"), ("the survey at 16 px", tileset)] {
        let keys = ["cpu_ms", "draw_calls", "mesh_tiles", "mesh_triangles"];
        let line = |run: usize| {
            format!("bench hills.rdg --route route.csv --live --no-draw --frames 900 {}", ["", options][run])
        };
        let [[bare_ms, ..], [cpu_ms, draws, tiles, triangles]] = alternate(|run| means(folder, &line(run), keys))?;
        println!(
            "{name}: {cpu_ms:.3} ms, {:.2} times the bare terrain's; {draws:.0} draws, {tiles:.0} tiles, {triangles:.0} triangles",
            cpu_ms / bare_ms
        );
    }
    Ok(())
}

fn write_inputs(folder: &Path) -> Result<()> {
    let mut random = fastrand::Rng::with_seed(1);
    let hill =
        |x: usize, y: usize| 200.0 + 90.0 * (x as f32 / 31.0).sin() * (y as f32 / 23.0).cos() + 4.0 * random.f32();
    let hills = Heightmap::from_fn([1025, 1025], hill).geodetic(Position::geodetic(45.872, 6.872, 0.0), [0.00025; 2]);
    hills.datum(Datum::Ellipsoid).write(folder.join("hills.rdg"))?;
    std::fs::write(folder.join("route.csv"), ROUTE)?;

    // The models are domes of 300 to 3,500 triangles, each with a material of its own.
    for number in 0..MODELS {
        let dome = |share: DVec2| (share * 10.0 - 5.0).extend(8.0 - 16.0 * (share - 0.5).length_squared());
        let mut mesh = Mesh::sheet(12 + 10 * number / 3, dome).coloured([0.6; 3]);
        mesh.material["emissiveFactor"] = serde_json::json!([0.01 * f64::from(number), 0, 0]);
        std::fs::write(folder.join(format!("{number}.glb")), mesh.glb())?;
    }
    let mut site = String::new();
    for _ in 0..OBJECTS {
        let [north, east] = [46.0, 7.0].map(|middle| middle + 0.1 * (random.f64() - 0.5));
        let (model, heading) = (random.u32(..MODELS), random.u32(..360));
        writeln!(site, "[[object]]\nfile = '{model}.glb'\nat = [{north:.6}, {east:.6}]\nheading = {heading}")?;
    }
    std::fs::write(folder.join("site.toml"), site)?;
    SURVEY.write(folder, Position::geodetic(46.0, 7.0, 300.0));
    Ok(())
}
