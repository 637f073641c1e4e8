//! The whole earth, its water, and tiles as a source.

mod globe;
mod mesh_layers;
mod quantized_mesh;
mod tile_files;
mod tile_servers;
mod tiles;
mod water;

use std::fmt::Write;
use std::path::Path;

use ridgeline::{Camera, Database, Ground, Lens, Look, Pose, Position, View};

use crate::support::run;

/// An ASCII grid of square cells, from the centre of its south-west one.
fn write_grid(
    path: &Path,
    [south, west]: [f64; 2],
    step: f64,
    [columns, rows]: [u32; 2],
    height_m: impl Fn(f64, f64) -> f64,
) {
    let mut grid = format!("ncols {columns}\nnrows {rows}\nxllcenter {west}\nyllcenter {south}\ncellsize {step}\n");
    for row in (0..rows).rev() {
        for column in 0..columns {
            write!(grid, "{:.2} ", height_m(south + f64::from(row) * step, west + f64::from(column) * step)).unwrap();
        }
        grid.push('\n');
    }
    std::fs::write(path, grid).unwrap();
}

/// It is `t.rdg` in the folder.
fn import(folder: &Path, options: &str) -> Ground {
    run(folder, &format!("import -o t.rdg --crs EPSG:4326 {options}"));
    Ground::new(&Database::open(folder.join("t.rdg")).unwrap())
}

fn height_m(ground: &Ground, north: f64, east: f64) -> f64 {
    ground.height(Position::geodetic(north, east, 0.0)).unwrap().height_m
}

fn view([north, east, height_m]: [f64; 3], heading_deg: f64, pitch_deg: f64, fov_deg: f64) -> View {
    let pose =
        Pose { position: Position::geodetic(north, east, height_m), look: Look::new(heading_deg, pitch_deg, 0.0) };
    View::new(Camera { pose, lens: Lens::new([200, 200], fov_deg) })
}
