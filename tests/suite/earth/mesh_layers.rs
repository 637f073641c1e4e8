//! Writes quantized-mesh terrain: tiles, and the `layer.json` that lists them.

use std::io::Write;
use std::path::Path;

use ridgeline::{Position, Surface};
use serde_json::{Value, json};

/// A tile's zoom, column and row. Rows count from the south.
pub type Tile = [u32; 3];

/// The latitude and longitude of a point that is given as shares of a tile's sides, east and north.
pub fn place_deg([zoom, x, y]: Tile, [east, north]: [f64; 2]) -> [f64; 2] {
    let side_deg = 180.0 / f64::from(1 << zoom);
    [(f64::from(y) + north) * side_deg - 90.0, (f64::from(x) + east) * side_deg - 180.0]
}

/// A tile that is a regular grid of `cells` along each side, with heights from latitude and longitude.
pub fn mesh(tile: Tile, cells: u32, height_m: impl Fn([f64; 2]) -> f64) -> Vec<u8> {
    let squares = (0..cells).flat_map(|y| (0..cells).map(move |x| [x, y]));
    let corners = squares.flat_map(|[x, y]| [[x, y], [x + 1, y], [x, y + 1], [x + 1, y], [x + 1, y + 1], [x, y + 1]]);
    // High-water-mark coding numbers the vertices in the order of their first use.
    let mut numbers = std::collections::HashMap::new();
    let mut shares = Vec::new();
    let mut codes = Vec::new();
    for corner in corners {
        let highest = shares.len() as u32;
        let number = *numbers.entry(corner).or_insert(highest);
        codes.push(highest - number);
        shares.extend((number == highest).then(|| corner.map(|post| f64::from(post) / f64::from(cells))));
    }
    let heights_m = Vec::from_iter(shares.iter().map(|&share| height_m(place_deg(tile, share))));
    let low_m = heights_m.iter().copied().fold(f64::MAX, f64::min);
    let high_m = heights_m.iter().copied().fold(low_m + 1.0, f64::max);

    let [north, east] = place_deg(tile, [0.5; 2]);
    let mut bytes = Surface::Wgs84.to_metres(Position::geodetic(north, east, 0.0)).map(f64::to_le_bytes).concat();
    bytes.extend([low_m as f32, high_m as f32].map(f32::to_le_bytes).concat());
    bytes.resize(88, 0);
    bytes.extend((shares.len() as u32).to_le_bytes());
    bytes.extend(zigzag_deltas(shares.iter().map(|share| share[0])));
    bytes.extend(zigzag_deltas(shares.iter().map(|share| share[1])));
    bytes.extend(zigzag_deltas(heights_m.iter().map(|height_m| (height_m - low_m) / (high_m - low_m))));
    let index_bytes = if shares.len() > 65536 { 4 } else { 2 };
    bytes.resize(bytes.len().next_multiple_of(index_bytes), 0);
    bytes.extend((2 * cells * cells).to_le_bytes());
    bytes.extend(codes.iter().flat_map(|code| code.to_le_bytes().into_iter().take(index_bytes)));
    // Each of the four edges lists one vertex, and an extension then says that the tile has no water.
    bytes.extend([1, 0, 0, 0, 0, 0, 0, 0][..4 + index_bytes].repeat(4));
    bytes.extend([2, 1, 0, 0, 0, 0]);
    bytes
}

fn zigzag_deltas(shares: impl Iterator<Item = f64>) -> Vec<u8> {
    let mut last = 0;
    let code = |share: f64| {
        let value = (share * 32767.0).round() as i32;
        let delta = value - std::mem::replace(&mut last, value);
        (((delta << 1) ^ (delta >> 31)) as u16).to_le_bytes()
    };
    shares.flat_map(code).collect()
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// A `layer.json` that lists `tiles`, with the wrong `bounds` that tilers write.
pub fn layer(tiles: &[Tile]) -> Value {
    let range = |&[_, x, y]: &Tile| json!({"startX": x, "startY": y, "endX": x, "endY": y});
    let level = |zoom: u32| Vec::from_iter(tiles.iter().filter(|tile| tile[0] == zoom).map(range));
    let finest = tiles.iter().map(|tile| tile[0]).max().unwrap();
    json!({
        "format": "quantized-mesh-1.0",
        "version": "1.1.0",
        "attribution": "<b>Hill Survey</b>",
        "tiles": ["{z}/{x}/{y}.terrain?v={version}"],
        "bounds": [0, -90, 180, 90],
        "available": Vec::from_iter((0..=finest).map(level)),
    })
}

/// Writes the `layer.json` of the layer in `folder/mesh`.
pub fn write_layer(folder: &Path, layer: &Value) {
    std::fs::create_dir_all(folder.join("mesh")).unwrap();
    std::fs::write(folder.join("mesh/layer.json"), layer.to_string()).unwrap();
}

/// Writes a tile of the layer in `folder/mesh`.
pub fn write_tile(folder: &Path, [zoom, x, y]: Tile, bytes: &[u8]) {
    std::fs::create_dir_all(folder.join(format!("mesh/{zoom}/{x}"))).unwrap();
    std::fs::write(folder.join(format!("mesh/{zoom}/{x}/{y}.terrain")), bytes).unwrap();
}
