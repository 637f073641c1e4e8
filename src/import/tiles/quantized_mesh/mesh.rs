//! Decodes one `.terrain` file. Its extensions hold nothing that bears on heights, and are not read.

use glam::{DVec3, I64Vec2};

use super::{GZIP_SIGNATURE, gunzip};
use crate::import::tiles::MAX_TILE_BYTES;

/// The quantized coordinate of a tile's east and north edges, and of its greatest height.
pub(super) const QUANTIZED_MAX: u16 = 32767;
const MAX_VERTICES: usize = 1 << 20;
/// A tile with more vertices than this has 32-bit indices.
const MAX_SHORT_INDEXED_VERTICES: usize = 1 << 16;
/// No height is farther from the ellipsoid, in a database or in a sound tile.
const MAX_HEIGHT_M: f32 = 100_000.0;
/// The size of the header's bounding sphere and horizon occlusion point.
const CULLING_BYTES: usize = 56;
/// The most times that a tile's triangles may cover it, which bounds the time to rasterize them.
const MAX_OVERDRAW: i64 = 2;

#[derive(Clone, Copy)]
pub(super) struct MeshVertex {
    /// The distances from the tile's west and north edges, from 0 to [`QUANTIZED_MAX`].
    pub place: [u16; 2],
    pub height_m: f32,
}

pub(super) struct TerrainMesh {
    /// The tile's centre as its header gives it, in earth-centred coordinates.
    pub centre_m: DVec3,
    vertices: Vec<MeshVertex>,
    /// The triangles that have an area.
    triangles: Vec<[u32; 3]>,
}

impl TerrainMesh {
    /// Decodes a file, which may be gzipped. The error is a phrase to follow the tile's name.
    pub fn decode(bytes: &[u8]) -> Result<Self, String> {
        if !bytes.starts_with(GZIP_SIGNATURE) {
            return Self::decode_plain(bytes);
        }
        match gunzip(bytes, MAX_TILE_BYTES) {
            Ok(unpacked) => Self::decode_plain(&unpacked),
            // A plain tile starts with the last digits of a number, which may by chance be gzip's signature.
            Err(why) => Self::decode_plain(bytes).map_err(|_| why),
        }
    }

    fn decode_plain(bytes: &[u8]) -> Result<Self, String> {
        let mut fields = Fields { bytes, offset: 0 };
        let centre_m = DVec3::new(fields.double()?, fields.double()?, fields.double()?);
        let range_m = [fields.float()?, fields.float()?];
        fields.take(CULLING_BYTES)?;
        let vertices = read_vertices(&mut fields, range_m)?;
        let index_bytes = if vertices.len() > MAX_SHORT_INDEXED_VERTICES { 4 } else { 2 };
        fields.offset = fields.offset.next_multiple_of(index_bytes);
        let mut triangles = read_triangles(&mut fields, index_bytes, vertices.len())?;
        // The four lists of edge vertices are not needed, but finding them whole shows that the counts were right.
        for _ in 0..4 {
            let count = fields.count()?;
            fields.take(count.saturating_mul(index_bytes))?;
        }

        triangles.retain(|corners| doubled_area(corners.map(|index| vertices[index as usize])) > 0);
        let mesh = Self { centre_m, vertices, triangles };
        match mesh.triangles().map(doubled_area).sum::<i64>() {
            0 => Err("has no triangles".into()),
            area if area > 2 * MAX_OVERDRAW * i64::from(QUANTIZED_MAX).pow(2) => {
                Err("has triangles that overlap".into())
            }
            _ => Ok(mesh),
        }
    }

    pub fn triangles(&self) -> impl Iterator<Item = [MeshVertex; 3]> {
        self.triangles.iter().map(|corners| corners.map(|index| self.vertices[index as usize]))
    }

    /// How many cells along the tile's side a regular grid has, whose triangles are as large as this mesh's small ones.
    pub fn equivalent_cells(&self) -> f64 {
        // The very smallest triangles are passed over, since they are slivers that a tile's edge has cut off.
        const SMALL_PERCENTILE: usize = 10;
        let mut areas = Vec::from_iter(self.triangles().map(doubled_area));
        let (_, &mut small, _) = areas.select_nth_unstable(self.triangles.len() * SMALL_PERCENTILE / 100);
        f64::from(QUANTIZED_MAX) / (small as f64).sqrt()
    }
}

/// Twice a triangle's area, in quantized units.
fn doubled_area(corners: [MeshVertex; 3]) -> i64 {
    let [a, b, c] = corners.map(|corner| I64Vec2::from(corner.place.map(i64::from)));
    (b - a).perp_dot(c - a).abs()
}

fn read_vertices(fields: &mut Fields<'_>, [low_m, high_m]: [f32; 2]) -> Result<Vec<MeshVertex>, String> {
    if !(-MAX_HEIGHT_M <= low_m && low_m <= high_m && high_m <= MAX_HEIGHT_M) {
        return Err("is not a quantized mesh, or has a damaged range of heights".into());
    }
    let count = fields.count()?;
    if count > MAX_VERTICES {
        return Err(format!("claims {count} vertices, and the limit is {MAX_VERTICES}"));
    }
    let eastings = read_zigzag_deltas(fields, count)?;
    let northings = read_zigzag_deltas(fields, count)?;
    let heights = read_zigzag_deltas(fields, count)?;
    let vertex = |number: usize| MeshVertex {
        place: [eastings[number], QUANTIZED_MAX - northings[number]],
        height_m: low_m + (high_m - low_m) * f32::from(heights[number]) / f32::from(QUANTIZED_MAX),
    };
    Ok((0..count).map(vertex).collect())
}

fn read_zigzag_deltas(fields: &mut Fields<'_>, count: usize) -> Result<Vec<u16>, String> {
    let mut value = 0u16;
    let next = |&bytes: &[u8; 2]| {
        let code = u16::from_le_bytes(bytes);
        value = value.wrapping_add((code >> 1) ^ (code & 1).wrapping_neg());
        (value <= QUANTIZED_MAX).then_some(value)
    };
    let values: Option<Vec<u16>> = fields.take(2 * count)?.as_chunks().0.iter().map(next).collect();
    values.ok_or_else(|| "has a vertex outside itself".into())
}

/// Reads indices in high-water-mark coding. Some encoders rely on its arithmetic wrapping at the width of an index.
fn read_triangles(fields: &mut Fields<'_>, index_bytes: usize, vertex_count: usize) -> Result<Vec<[u32; 3]>, String> {
    let count = fields.count()?;
    let mask = u32::MAX >> (32 - 8 * index_bytes);
    let mut highest = 0u32;
    let next = |bytes: &[u8]| {
        let code = bytes.iter().rev().fold(0, |sum, &byte| sum << 8 | u32::from(byte));
        let index = highest.wrapping_sub(code) & mask;
        highest += u32::from(code == 0);
        ((index as usize) < vertex_count).then_some(index)
    };
    let codes = fields.take(count.saturating_mul(3 * index_bytes))?.chunks(index_bytes);
    let indices: Vec<u32> = codes.map(next).collect::<Option<_>>().ok_or("names a vertex that it does not have")?;
    Ok(indices.as_chunks().0.to_vec())
}

/// A file's little-endian fields, which are read in order.
struct Fields<'a> {
    bytes: &'a [u8],
    offset: usize,
}

impl<'a> Fields<'a> {
    fn take(&mut self, length: usize) -> Result<&'a [u8], String> {
        let field = self.bytes.get(self.offset..).and_then(|rest| rest.get(..length)).ok_or("is cut short")?;
        self.offset += length;
        Ok(field)
    }

    fn array<const N: usize>(&mut self) -> Result<[u8; N], String> {
        Ok(self.take(N)?.try_into().expect("the field has that length"))
    }

    fn count(&mut self) -> Result<usize, String> {
        Ok(u32::from_le_bytes(self.array()?) as usize)
    }

    fn float(&mut self) -> Result<f32, String> {
        self.array().map(f32::from_le_bytes)
    }

    fn double(&mut self) -> Result<f64, String> {
        self.array().map(f64::from_le_bytes)
    }
}
