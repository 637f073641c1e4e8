//! Materials, after glTF's metallic-roughness model. The factors for base colour, metalness and roughness
//! are stored in the vertices.

use glam::{Affine2, Vec3};

use super::TextureId;

/// The number of a material's texture maps: base colour, metallic-roughness, normal, occlusion and emissive, in that
/// order.
pub(crate) const MAP_COUNT: usize = 5;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Material {
    pub maps: [Option<Map>; MAP_COUNT],
    pub emissive: Vec3,
    pub normal_scale: f32,
    pub occlusion_strength: f32,
    pub alpha: Alpha,
    pub is_unlit: bool,
    pub has_two_sides: bool,
}

impl Material {
    pub const PLAIN: Self = Self {
        maps: [None; MAP_COUNT],
        emissive: Vec3::ZERO,
        normal_scale: 1.0,
        occlusion_strength: 1.0,
        alpha: Alpha::Opaque,
        is_unlit: false,
        has_two_sides: true,
    };
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Alpha {
    Opaque,
    /// Alpha testing: fragments whose alpha is below this cutoff are discarded.
    Mask(f32),
    Blend,
}

/// A material's reference to a texture, with the sampler and the texture coordinates to use.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Map {
    pub texture: TextureId,
    pub sampler: Sampler,
    /// Which of a vertex's two sets of texture coordinates the map uses: 0 or 1.
    pub set: usize,
    pub transform: Affine2,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Sampler {
    pub wrapping: [Wrapping; 2],
    /// Whether magnification uses nearest filtering. Minification always blends texels, to avoid shimmer.
    pub is_nearest: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) enum Wrapping {
    #[default]
    Repeat,
    Mirror,
    Clamp,
}
