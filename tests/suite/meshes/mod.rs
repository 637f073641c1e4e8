//! Placed models and 3D Tiles.

mod formats;
mod placed;
mod streaming;
mod world;
pub mod writer;

use std::path::Path;

use glam::{DVec2, DVec3};
use ridgeline::*;
use serde_json::{Value, json};

use self::writer::{Mesh, Survey, box_volume, frame_at, write_tileset};
use crate::studio::Validated;
use crate::support::{fail, run};

/// The middle of every terrain here.
const MIDDLE: Position = Position { east: 7.0, north: 46.0, height_m: 0.0 };

/// Level ground, 3 km wide, whose heights are above the ellipsoid. It is `plain.rdg` in the folder.
fn plain(folder: &Path, height_m: f32) -> Ground {
    let south_west = Position::geodetic(MIDDLE.north - 0.02, MIDDLE.east - 0.02, 0.0);
    let map = Heightmap::from_fn([41, 41], |_, _| height_m).geodetic(south_west, [0.001; 2]).datum(Datum::Ellipsoid);
    Ground::new(&map.write(folder.join("plain.rdg")).unwrap())
}

/// The place that is so many metres east, north and up of the middle, in a straight line.
fn at(offset_m: [f64; 3]) -> Position {
    Surface::Wgs84.moved(MIDDLE, offset_m)
}

fn tileset_options(location: impl AsRef<Path>) -> MeshOptions {
    let mut options = MeshOptions::default();
    options.tilesets.push(TilesetOptions::new(location.as_ref()));
    options
}

fn put(folder: &Path, name: &str, bytes: impl AsRef<[u8]>) {
    std::fs::write(folder.join(name), bytes).unwrap();
}

fn view_from(position: Position, heading: f64, pitch: f64) -> View {
    let pose = Pose { position, look: Look::new(heading, pitch, 0.0) };
    View::new(Camera { pose, lens: Lens::new([160, 90], 60.0) })
}

/// An engine with one view, whose ranges are read.
struct Rig {
    ranges: Frames,
    view: ViewId,
    engine: Validated,
    time_s: f64,
}

impl Rig {
    fn new(ground: &Ground, view: View) -> Self {
        let mut engine = Validated::new(ground, EngineOptions::default());
        let view = engine.add_view(Viewport::new(view)).unwrap();
        Self { ranges: engine.read_frames(view, FrameFormat::Range).unwrap(), view, engine, time_s: 0.0 }
    }

    fn view(&mut self) -> &mut View {
        &mut self.engine.viewport_mut(self.view).view
    }

    fn stats(&self) -> FrameStats {
        self.engine.stats(self.view)
    }

    /// Draws a frame, and gives the point that each pixel shows, in metres from the middle.
    fn draw(&mut self, settles: bool) -> Vec<DVec3> {
        self.time_s += 1.0 / 60.0;
        if settles { self.engine.draw_settled(0.0) } else { self.engine.draw(self.time_s) }.unwrap();
        let RangeImage { size_px: [width, _], metres, .. } = self.ranges.next_range().unwrap();
        let camera = self.view().camera;
        let point = |(number, range_m): (u32, f32)| {
            let pixel = [number % width, number / width].map(f64::from);
            let place = camera.unproject(Surface::Wgs84, pixel, range_m.min(1e5).into());
            DVec3::from(Surface::Wgs84.offset_m(MIDDLE, place))
        };
        (0..).zip(metres).map(point).collect()
    }

    fn picture(&mut self) -> Picture {
        self.draw(true);
        self.engine.picture(self.view).unwrap()
    }
}

/// The colour with which a picture shows a place.
fn colour_at(picture: &Picture, view: &View, place: Position) -> [u8; 3] {
    let [x, y] = view.camera.project(Surface::Wgs84, place).unwrap();
    crate::studio::pixel(picture, x.round() as usize, y.round() as usize)
}
