//! A model as it is built or read, before it is laid out for drawing.

use std::collections::BTreeMap;

use bytemuck::{Pod, Zeroable};
use glam::Vec3;

use super::MaterialId;
use super::track::Track;

#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct ModelVertex {
    pub position: [f32; 3],
    /// The vertex normal, whose sign does not matter. Where it is zero, the shader uses the triangle's face normal.
    pub normal: [f32; 3],
    /// Two sets of UV texture coordinates.
    pub uv: [f32; 4],
    /// The base colour in sRGB, with alpha.
    pub colour: [u8; 4],
    /// The metalness, the roughness and two unused bytes.
    pub metallic_roughness: [u8; 4],
}

/// A rigid part of a model, at rest in the model's body axes.
#[derive(Clone, Debug, Default)]
pub(super) struct RigidPart {
    pub vertices: Vec<ModelVertex>,
    /// The triangles of each material. With a single-sided material, they wind anticlockwise as seen from outside.
    pub triangles: BTreeMap<MaterialId, Vec<[u32; 3]>>,
    pub pivot: Vec3,
    /// The articulated part ids by which hosts move the part.
    pub parts: Vec<u32>,
    pub track: Option<Track>,
    pub children: Vec<RigidPart>,
}

impl RigidPart {
    pub fn is_empty(&self) -> bool {
        self.triangles.is_empty() && self.children.is_empty()
    }

    /// The positions of the part's own vertices, without children such as rotors. A part with no vertices gives those
    /// of its nearest descendants that have some.
    pub fn body_points(&self) -> Vec<Vec3> {
        if self.vertices.is_empty() {
            return self.children.iter().flat_map(Self::body_points).collect();
        }
        self.vertices.iter().map(|vertex| vertex.position.into()).collect()
    }
}
