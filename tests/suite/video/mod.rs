//! Video, its metadata, the gimbal and ranges, as FFmpeg and PyPI's stanag4609 read them.

mod endings;
mod metadata;
mod range;
mod streams;

use std::path::Path;
use std::process::Command;

use image::RgbImage;
use ridgeline::{Heightmap, Position};

use crate::support::output;

const SIZE: [u32; 2] = [320, 180];
const FLY: &str = "fly hills.rdg --headless --size 320x180";
const VIEW: &str = "--eye 46.004,7.016,1500 --look 10,-50,5 --fov 40";

/// 0.032° each way, from 46° north and 7° east.
fn hills() -> Heightmap {
    Heightmap::from_fn([129, 129], |x, y| 300.0 + 90.0 * (x as f32 / 9.0).sin() * (y as f32 / 13.0).cos())
        .geodetic(Position::geodetic(46.0, 7.0, 0.0), [0.032 / 128.0; 2])
}

/// With `hills.rdg`, in broad patches of strong colour, and `route.csv`, which crosses it.
fn folder() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    let wave = |at: usize| (128.0 + 100.0 * (at as f32 / 14.0).sin()) as u8;
    hills().imagery([256, 256], |x, y| [wave(x), wave(y), wave(x + y)]).write(folder.path().join("hills.rdg")).unwrap();
    let route = "time,lat,lon,alt,heading,pitch,roll\n0,46.004,7.016,900,20,-12,10\n9,46.014,7.02,900,50,-12,-10";
    std::fs::write(folder.path().join("route.csv"), route).unwrap();
    folder
}

fn tool(folder: &Path, line: &str) -> Command {
    let mut words = line.split_whitespace();
    let mut command = Command::new(words.next().unwrap());
    command.current_dir(folder).args(["-v", "error"]).args(words);
    command
}

/// By the colours that the file says it has.
fn decode(folder: &Path, file: &str) -> Vec<RgbImage> {
    let exact = "-vf scale=flags=accurate_rnd+full_chroma_int";
    output(&mut tool(
        folder,
        &format!("ffmpeg -y -i {file} -fps_mode passthrough {exact} -pix_fmt rgb24 -f rawvideo frames"),
    ));
    let bytes = std::fs::read(folder.join("frames")).unwrap();
    let [width, height] = SIZE;
    bytes
        .chunks((3 * width * height) as usize)
        .map(|frame| RgbImage::from_raw(width, height, frame.into()).unwrap())
        .collect()
}
