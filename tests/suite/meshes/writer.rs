//! Writes glTF and 3D Tiles. The benchmark `meshes` uses it too.

use std::path::Path;

use glam::{DMat4, DVec2, DVec3};
use ridgeline::{Position, Surface};
use serde_json::{Value, json};

/// Triangles in metres, with z up.
#[derive(Clone, Default)]
pub struct Mesh {
    pub points: Vec<DVec3>,
    pub triangles: Vec<[u32; 3]>,
    pub uvs: Vec<DVec2>,
    pub png: Vec<u8>,
    /// The glTF material, or null for a white, lit one.
    pub material: Value,
}

impl Mesh {
    pub fn cuboid(low: [f64; 3], high: [f64; 3]) -> Self {
        let corner = |bits: usize| DVec3::from_array([0, 1, 2].map(|axis| [low, high][bits >> axis & 1][axis]));
        let faces = [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]];
        let triangles = faces.iter().flat_map(|&[a, b, c, d]| [[a, b, c], [a, c, d]]).collect();
        Self { points: (0..8).map(corner).collect(), triangles, ..Self::default() }
    }

    /// A grid of `cells` a side, whose points are given for shares from 0 to 1 each way.
    pub fn sheet(cells: u32, point: impl Fn(DVec2) -> DVec3) -> Self {
        let side = cells + 1;
        let share = |number: u32| DVec2::new((number % side).into(), (number / side).into()) / f64::from(cells);
        let corners = (0..cells * cells).map(|cell| cell / cells * side + cell % cells);
        Self {
            points: (0..side * side).map(|number| point(share(number))).collect(),
            uvs: (0..side * side).map(share).collect(),
            triangles: corners.flat_map(|at| [[at, at + 1, at + side + 1], [at, at + side + 1, at + side]]).collect(),
            ..Self::default()
        }
    }

    pub fn coloured(self, [red, green, blue]: [f64; 3]) -> Self {
        let factors = json!({ "baseColorFactor": [red, green, blue, 1], "metallicFactor": 0 });
        Self { material: json!({ "pbrMetallicRoughness": factors }), ..self }
    }

    pub fn unlit(mut self) -> Self {
        self.material["extensions"] = json!({ "KHR_materials_unlit": {} });
        self
    }

    /// `change` may edit the JSON.
    pub fn glb_with(&self, change: impl FnOnce(&mut Value)) -> Vec<u8> {
        let y_up =
            Vec::from_iter(self.points.iter().map(|point| [point.x, point.z, -point.y].map(|along| along as f32)));
        let uvs = Vec::from_iter(self.uvs.iter().map(|uv| uv.as_vec2()));
        let parts: [&[u8]; 4] =
            [bytemuck::cast_slice(&y_up), bytemuck::cast_slice(&self.triangles), bytemuck::cast_slice(&uvs), &self.png];
        let used = if self.png.is_empty() { 2 } else { 4 };
        let view = |number: usize| {
            let offset: usize = parts[..number].iter().map(|part| part.len()).sum();
            json!({ "buffer": 0, "byteOffset": offset, "byteLength": parts[number].len() })
        };
        let binary = padded(parts[..used].concat(), 0);
        let extreme = |pick: fn(f32, f32) -> f32| [0, 1, 2].map(|axis| y_up.iter().map(|at| at[axis]).reduce(pick));
        let mut gltf = json!({
            "asset": { "version": "2.0" },
            "scene": 0, "scenes": [{ "nodes": [0] }], "nodes": [{ "mesh": 0 }],
            "meshes": [{ "primitives": [{ "attributes": { "POSITION": 0 }, "indices": 1, "material": 0 }] }],
            "materials": [if self.material.is_null() { Self::default().coloured([0.8; 3]).material } else { self.material.clone() }],
            "extensionsUsed": ["KHR_materials_unlit"],
            "buffers": [{ "byteLength": binary.len() }],
            "bufferViews": Vec::from_iter((0..used).map(view)),
            "accessors": [
                { "bufferView": 0, "componentType": 5126, "count": y_up.len(), "type": "VEC3",
                  "min": extreme(f32::min), "max": extreme(f32::max) },
                { "bufferView": 1, "componentType": 5125, "count": 3 * self.triangles.len(), "type": "SCALAR" },
            ],
        });
        if !self.png.is_empty() {
            let uvs = json!({ "bufferView": 2, "componentType": 5126, "count": uvs.len(), "type": "VEC2" });
            gltf["accessors"].as_array_mut().unwrap().push(uvs);
            gltf["meshes"][0]["primitives"][0]["attributes"]["TEXCOORD_0"] = 2.into();
            gltf["materials"][0]["pbrMetallicRoughness"]["baseColorTexture"] = json!({ "index": 0 });
            gltf["textures"] = json!([{ "source": 0, "sampler": 0 }]);
            gltf["samplers"] = json!([{ "wrapS": 33071, "wrapT": 33071 }]);
            gltf["images"] = json!([{ "bufferView": 3, "mimeType": "image/png" }]);
        }
        change(&mut gltf);
        let text = padded(gltf.to_string().into(), b' ');
        let chunks = [&words([text.len()])[..], b"JSON", &text, &words([binary.len()]), b"BIN\0", &binary].concat();
        [&b"glTF"[..], &words([2, 12 + chunks.len()]), &chunks].concat()
    }

    pub fn glb(&self) -> Vec<u8> {
        self.glb_with(|_| ())
    }
}

pub fn words<const N: usize>(numbers: [usize; N]) -> Vec<u8> {
    numbers.iter().flat_map(|&number| (number as u32).to_le_bytes()).collect()
}

pub fn padded(mut bytes: Vec<u8>, padding: u8) -> Vec<u8> {
    bytes.resize(bytes.len().next_multiple_of(8), padding);
    bytes
}

/// The transform to geocentric metres from east, north and up at a place above the ellipsoid.
pub fn frame_at(place: Position) -> DMat4 {
    let at = |offset_m: [f64; 3]| DVec3::from(Surface::Wgs84.to_metres(Surface::Wgs84.moved(place, offset_m)));
    let origin = DVec3::from(Surface::Wgs84.to_metres(place));
    let [east, north, up] = DVec3::AXES.map(|axis| ((at((1e3 * axis).into()) - origin) / 1e3).extend(0.0));
    DMat4::from_cols(east, north, up, origin.extend(1.0))
}

pub fn box_volume(low: DVec3, high: DVec3) -> Value {
    let (centre, half) = (low.midpoint(high), (high - low) / 2.0);
    json!({ "box": [centre.x, centre.y, centre.z, half.x, 0, 0, 0, half.y, 0, 0, 0, half.z] })
}

/// Writes `tileset.json`, with its root moved to a place above the ellipsoid.
pub fn write_tileset(folder: &Path, place: Position, mut root: Value) {
    root["transform"] = json!(frame_at(place).to_cols_array());
    let tileset = json!({ "asset": { "version": "1.1" }, "geometricError": 1e4, "root": root });
    std::fs::write(folder.join("tileset.json"), tileset.to_string()).unwrap();
}

/// A quadtree of unlit, textured tiles, like a drone survey's. Each has a skirt, so that levels meet with no crack.
pub struct Survey {
    pub levels: u32,
    pub width_m: f64,
    /// The cells along a side of a tile's mesh, and the texels along a side of its texture.
    pub cells: u32,
    pub texels: u32,
}

impl Survey {
    /// The most that the survey rises above its origin, or falls below it.
    pub const RELIEF_M: f64 = 8.0;

    pub fn height_m(at_m: DVec2) -> f64 {
        0.75 * Self::RELIEF_M * (at_m.x / 90.0).sin() * (at_m.y / 70.0).cos()
            + 2.0 * (at_m.x / 13.0).sin() * (at_m.y / 17.0).sin()
    }

    /// Writes the survey with its middle at a place above the ellipsoid. A tile's file is `LEVEL-X-Y.glb`.
    pub fn write(&self, folder: &Path, middle: Position) {
        let mut root = self.write_tile(folder, 0, [0, 0]);
        root["refine"] = "REPLACE".into();
        write_tileset(folder, middle, root);
    }

    fn write_tile(&self, folder: &Path, level: u32, [x, y]: [u32; 2]) -> Value {
        let width_m = self.width_m / f64::from(1 << level);
        let corner_m = DVec2::new(x.into(), y.into()) * width_m - self.width_m / 2.0;
        let cells = f64::from(self.cells);
        let point = |share: DVec2| {
            let with_skirt = (share * (cells + 2.0) - 1.0) / cells;
            let inner = with_skirt.clamp(DVec2::ZERO, DVec2::ONE);
            let at_m = corner_m + inner * width_m;
            at_m.extend(if inner.abs_diff_eq(with_skirt, 1e-9) { Self::height_m(at_m) } else { -2.0 * Self::RELIEF_M })
        };
        let mut random = fastrand::Rng::with_seed(u64::from(level << 24 | x << 12 | y));
        let texel = |column: u32, row: u32| {
            let at_m = corner_m + DVec2::new(column.into(), row.into()) / f64::from(self.texels) * width_m;
            let is_dark = (at_m / 25.0).floor().element_sum().rem_euclid(2.0) == 0.0;
            image::Rgb(if is_dark { [130, 60, 40] } else { [170, 90, 60] }.map(|level| level + random.u8(..64)))
        };
        let mut mesh = Mesh::sheet(self.cells + 2, point).unlit();
        let picture = image::RgbImage::from_fn(self.texels, self.texels, texel);
        picture.write_to(&mut std::io::Cursor::new(&mut mesh.png), image::ImageFormat::Png).unwrap();
        let name = format!("{level}-{x}-{y}.glb");
        std::fs::write(folder.join(&name), mesh.glb_with(|gltf| gltf["asset"]["copyright"] = "A survey".into()))
            .unwrap();

        let is_leaf = level + 1 == self.levels;
        let child = |number: u32| self.write_tile(folder, level + 1, [2 * x + number % 2, 2 * y + number / 2]);
        json!({
            "boundingVolume": box_volume(corner_m.extend(-2.0 * Self::RELIEF_M), (corner_m + width_m).extend(Self::RELIEF_M)),
            "geometricError": if is_leaf { 0.0 } else { width_m / 32.0 },
            "content": { "uri": name },
            "children": Vec::from_iter((0..if is_leaf { 0 } else { 4 }).map(child)),
        })
    }
}
