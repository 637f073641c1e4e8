//! A model as it is built or read, before it is laid out for drawing.

use std::collections::BTreeMap;
use std::ops::Range;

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

/// The triangles of each material. With a single-sided material, they wind anticlockwise as seen from outside.
pub(super) type Triangles = BTreeMap<MaterialId, Vec<[u32; 3]>>;

/// A rigid part of a model, at rest in the model's body axes.
#[derive(Clone, Debug, Default)]
pub(super) struct RigidPart {
    pub vertices: Vec<ModelVertex>,
    /// The triangles that show from any distance.
    pub triangles: Triangles,
    /// The author's own levels of detail: more triangles, each set with the distances in metres from which it shows.
    pub ranged: Vec<(Range<f32>, Triangles)>,
    pub pivot: Vec3,
    /// The articulated part ids by which hosts move the part.
    pub parts: Vec<u32>,
    pub track: Option<Track>,
    pub children: Vec<RigidPart>,
}

impl RigidPart {
    pub fn is_empty(&self) -> bool {
        self.triangles.is_empty() && self.ranged.is_empty() && self.children.is_empty()
    }

    /// One part that holds this one and all its descendants, at rest.
    pub fn flattened(mut self) -> Self {
        for child in std::mem::take(&mut self.children).into_iter().map(Self::flattened) {
            let first = self.vertices.len() as u32;
            self.vertices.extend(child.vertices);
            append_triangles(&mut self.triangles, &child.triangles, first);
            for (range_m, triangles) in child.ranged {
                append_triangles(self.triangles_within(range_m), &triangles, first);
            }
        }
        self
    }

    /// The set of triangles that shows from a range of distances.
    pub fn triangles_within(&mut self, range_m: Range<f32>) -> &mut Triangles {
        if range_m == (0.0..f32::INFINITY) {
            return &mut self.triangles;
        }
        let place = self.ranged.iter().position(|(known, _)| *known == range_m).unwrap_or(self.ranged.len());
        if place == self.ranged.len() {
            self.ranged.push((range_m, Triangles::new()));
        }
        &mut self.ranged[place].1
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

/// Adds `more` to `triangles`, with `first_vertex` added to each index.
pub(super) fn append_triangles(triangles: &mut Triangles, more: &Triangles, first_vertex: u32) {
    for (&material, more) in more {
        triangles
            .entry(material)
            .or_default()
            .extend(more.iter().map(|corners| corners.map(|index| first_vertex + index)));
    }
}
