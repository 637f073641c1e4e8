//! Writes OpenFlight records. Its opcodes and offsets are the specification's, and are not shared with the reader.

use glam::{DVec3, Mat4};

pub const METRES: u8 = 0;
pub const FEET: u8 = 4;
/// The flags with which an external file keeps all its own palettes.
pub const OWN_PALETTES: u32 = u32::MAX;
const VERTEX_BYTES: usize = 64;

/// One record, or a run of them.
#[derive(Clone)]
pub struct Records(pub Vec<u8>);

impl Records {
    pub fn new(opcode: u16, length: usize) -> Self {
        Self(vec![0; length]).with(0, opcode.to_be_bytes()).with(2, (length as u16).to_be_bytes())
    }

    /// Sets a field of the first record.
    pub fn with(mut self, offset: usize, field: impl AsRef<[u8]>) -> Self {
        self.0[offset..][..field.as_ref().len()].copy_from_slice(field.as_ref());
        self
    }

    pub fn then(mut self, more: Self) -> Self {
        self.0.extend(more.0);
        self
    }

    pub fn holding(self, children: impl IntoIterator<Item = Self>) -> Self {
        children.into_iter().fold(self.then(Self::new(10, 4)), Self::then).then(Self::new(11, 4))
    }

    pub fn with_subface(self, face: Self) -> Self {
        self.then(Self::new(19, 4)).then(face).then(Self::new(20, 4))
    }

    /// Splits a lone record into a first part of `length` bytes, and a continuation.
    pub fn continued(self, length: usize) -> Self {
        let (first, rest) = self.0.split_at(length);
        Self(first.into()).with(2, (length as u16).to_be_bytes()).then(Self::new(23, 4 + rest.len()).with(4, rest))
    }
}

pub fn doubles(values: impl IntoIterator<Item = f64>) -> Vec<u8> {
    values.into_iter().flat_map(f64::to_be_bytes).collect()
}

pub fn floats(values: impl IntoIterator<Item = f32>) -> Vec<u8> {
    values.into_iter().flat_map(f32::to_be_bytes).collect()
}

fn words(values: impl IntoIterator<Item = u32>) -> Vec<u8> {
    values.into_iter().flat_map(u32::to_be_bytes).collect()
}

/// A file of version 16.0. Each vertex has its `x` and `y` as its texture coordinates, and is blue.
pub fn file(unit: u8, palettes: &[Records], points: &[[f64; 3]], nodes: impl IntoIterator<Item = Records>) -> Records {
    let header = Records::new(1, 324).with(12, words([1600])).with(62, [unit]);
    let vertex_palette = Records::new(67, 8).with(4, words([(8 + VERTEX_BYTES * points.len()) as u32]));
    let vertex = |&[x, y, z]: &[f64; 3]| {
        let record = Records::new(70, VERTEX_BYTES).with(6, [0x10, 0]).with(8, doubles([x, y, z]));
        record.with(32, floats([0.0, 0.0, 1.0, x as f32, y as f32])).with(52, [255, 255, 0, 0])
    };
    let ancillary = palettes.iter().cloned().chain([vertex_palette]).chain(points.iter().map(vertex));
    ancillary.fold(header, Records::then).holding(nodes)
}

pub fn texture(index: u32, name: &str) -> Records {
    Records::new(64, 216).with(4, name).with(204, words([index]))
}

pub fn material(index: u32, diffuse: [f32; 3], alpha: f32) -> Records {
    Records::new(113, 84).with(4, words([index])).with(36, floats(diffuse)).with(76, floats([alpha]))
}

pub fn group() -> Records {
    Records::new(2, 44)
}

pub fn vertex_list(corners: &[u32]) -> Records {
    let offsets = corners.iter().map(|corner| 8 + VERTEX_BYTES as u32 * corner);
    Records::new(72, 4 + 4 * corners.len()).with(4, words(offsets))
}

/// A face's own record, with no texture, material or colour.
pub fn bare_face() -> Records {
    Records::new(5, 80).with(26, [255; 6]).with(44, words([1 << 30]))
}

pub fn face(corners: &[u32]) -> Records {
    bare_face().holding([vertex_list(corners)])
}

pub fn textured_face(corners: &[u32], texture: u16) -> Records {
    face(corners).with(28, texture.to_be_bytes())
}

/// A mesh's pool of vertices, with positions, colours and two layers of texture coordinates.
pub fn vertex_pool(points: &[[f64; 3]]) -> Records {
    let vertex =
        |&[x, y, z]: &[f64; 3]| [doubles([x, y, z]), vec![255, 0, 255, 0], floats([x as f32, y as f32, 9.0, 9.0])];
    let vertices = Vec::from_iter(points.iter().flat_map(vertex).flatten());
    Records::new(85, 12 + vertices.len()).with(4, words([points.len() as u32, 0b1010_1100 << 24])).with(12, vertices)
}

pub fn mesh(pool: Records, kind: u16, index_bytes: usize, indices: &[u32]) -> Records {
    let packed = Vec::from_iter(indices.iter().flat_map(|index| index.to_be_bytes()[4 - index_bytes..].to_vec()));
    let primitive = Records::new(86, 12 + packed.len()).with(4, kind.to_be_bytes()).with(7, [index_bytes as u8]);
    let primitive = primitive.with(8, words([indices.len() as u32])).with(12, packed);
    Records::new(84, 84).with(30, [255; 6]).with(52, [1]).then(pool).holding([primitive])
}

pub fn level_of_detail(near: f64, far: f64) -> Records {
    Records::new(73, 80).with(16, doubles([far, near]))
}

/// A degree of freedom with the file's own axes, and its current pitch, roll and yaw.
pub fn degree_of_freedom(name: &str, origin: DVec3, angles_deg: [f64; 3]) -> Records {
    let frame = [origin, origin + DVec3::X, origin + DVec3::Y].map(|point| point.to_array());
    let currents = [[0.0; 3], angles_deg, [1.0; 3]].into_iter().flatten();
    let ranges = currents.flat_map(|current| [-360.0, 360.0, current, 0.0]);
    let record = Records::new(14, 384).with(4, &name[..name.len().min(7)]);
    let long_id = Records::new(33, 5 + name.len()).with(4, name);
    record.with(16, doubles(frame.into_iter().flatten())).with(88, doubles(ranges)).then(long_id)
}

/// A switch whose masks are each one word.
pub fn switch(current: u32, masks: &[u32]) -> Records {
    let record = Records::new(96, 28 + 4 * masks.len()).with(16, words([current, masks.len() as u32, 1]));
    record.with(28, words(masks.iter().copied()))
}

pub fn matrix(matrix: Mat4) -> Records {
    Records::new(49, 68).with(4, floats(matrix.to_cols_array()))
}

pub fn replicate(count: u16) -> Records {
    Records::new(60, 8).with(4, count.to_be_bytes())
}

pub fn instance_definition(number: u16) -> Records {
    Records::new(62, 8).with(6, number.to_be_bytes())
}

pub fn instance(number: u16) -> Records {
    Records::new(61, 8).with(6, number.to_be_bytes())
}

pub fn external(name: &str, flags: u32) -> Records {
    Records::new(63, 216).with(4, name).with(208, words([flags]))
}
