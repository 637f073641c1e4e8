//! One primitive's triangles, brought into the model's body axes.

use glam::{Affine3A, Mat4, Vec3, Vec4};
use gltf::json::mesh::{Mode, Primitive, Semantic};
use gltf::json::validation::Checked::Valid;

use super::accessor::{unit_of, widen};
use super::compression::DracoMesh;
use super::file::{File, extension};
use super::materials::SurfaceFactors;
use super::{FARTHEST_M, MAX_VERTICES, Result, valid};
use crate::scene::ModelVertex;

/// What places a primitive: its node, or its skin's joints at rest.
pub(super) enum VertexTransform {
    Rigid(Affine3A),
    Skinned(Vec<Mat4>),
}

pub(super) struct PrimitiveReader<'a> {
    file: &'a File,
    primitive: &'a Primitive,
    draco: Option<DracoMesh>,
}

impl<'a> PrimitiveReader<'a> {
    pub fn new(file: &'a File, primitive: &'a Primitive) -> Result<Self> {
        let packing = extension(primitive.extensions.as_ref().map(|all| &all.others), "KHR_draco_mesh_compression")?;
        Ok(Self { file, primitive, draco: packing.map(|packing| DracoMesh::decode(file, packing)).transpose()? })
    }

    /// One attribute of each vertex, or an empty list if the primitive does not have that attribute.
    fn attribute<const N: usize>(&self, semantic: Semantic, fourth: Option<f32>) -> Result<Vec<[f32; N]>> {
        let name = semantic.to_string();
        let Some(&index) = self.primitive.attributes.get(&Valid(semantic)) else { return Ok(Vec::new()) };
        if self.file.get(index)?.count.0 > MAX_VERTICES as u64 {
            return Err(format!("a mesh has over {MAX_VERTICES} vertices; simplify it").into());
        }
        match self.draco.as_ref().and_then(|draco| draco.attribute(&name)) {
            Some((numbers, width)) => Ok(widen(&numbers, width, unit_of(self.file.get(index)?)?, fourth)),
            None => self.file.elements(index, fourth).map_err(|cause| format!("a mesh's {name}: {cause}").into()),
        }
    }

    pub fn vertices(&self, placing: &VertexTransform, factors: &SurfaceFactors) -> Result<Vec<ModelVertex>> {
        let positions = self.attribute::<3>(Semantic::Positions, None)?;
        let normals = self.attribute::<3>(Semantic::Normals, None)?;
        let colours = self.attribute::<4>(Semantic::Colors(0), Some(1.0))?;
        let first_uvs = self.attribute::<2>(Semantic::TexCoords(factors.sets[0]), None)?;
        let second_uvs = self.attribute::<2>(Semantic::TexCoords(factors.sets[1]), None)?;
        let joints = self.attribute::<4>(Semantic::Joints(0), None)?;
        let weights = self.attribute::<4>(Semantic::Weights(0), None)?;
        let vertex = |(number, position): (usize, [f32; 3])| {
            let transform = match placing {
                VertexTransform::Rigid(transform) => *transform,
                VertexTransform::Skinned(skin) => {
                    let shares = joints.get(number).zip(weights.get(number));
                    shares
                        .and_then(|(joints, weights)| blended(skin, joints, weights))
                        .ok_or("a skin lacks a joint; export it again")?
                }
            };
            let position = transform.transform_point3(position.into());
            if !position.abs().cmple(Vec3::splat(FARTHEST_M)).all() {
                return Err("a vertex is not finite, or is far too far away; export it again".into());
            }
            let normal = Vec3::from(normals.get(number).copied().unwrap_or_default());
            let colour = factors.colour * colours.get(number).map_or(Vec4::ONE, |&colour| colour.into());
            let [[u, v], [s, t]] = [&first_uvs, &second_uvs].map(|uvs| uvs.get(number).copied().unwrap_or_default());
            Ok(ModelVertex {
                position: position.into(),
                normal: (transform.matrix3.inverse().transpose() * normal).normalize_or_zero().into(),
                uv: [u, v, s, t],
                colour: [srgb(colour.x), srgb(colour.y), srgb(colour.z), colour.w].map(byte),
                metallic_roughness: [factors.metallic, factors.roughness, 0.0, 0.0].map(byte),
            })
        };
        positions.into_iter().enumerate().map(vertex).collect()
    }

    /// The primitive's triangles, wound anticlockwise as seen from outside.
    pub fn triangles(&self, placing: &VertexTransform, vertex_count: usize) -> Result<Vec<[u32; 3]>> {
        let listed: Vec<u32> = match (&self.draco, self.primitive.indices) {
            (Some(draco), _) => draco.indices(),
            (None, Some(index)) => self.file.elements(index, None)?.into_iter().map(|[index]| index as u32).collect(),
            (None, None) => (0..vertex_count as u32).collect(),
        };
        if listed.iter().any(|&index| index as usize >= vertex_count) {
            return Err("a triangle names a vertex that is not there; export it again".into());
        }
        let threes = listed.windows(3);
        let mut triangles: Vec<[u32; 3]> = match (valid(&self.primitive.mode)?, &self.draco) {
            (Mode::TriangleStrip, None) => threes
                .enumerate()
                .map(|(place, three)| [three[0], three[1 + place % 2], three[2 - place % 2]])
                .collect(),
            (Mode::TriangleFan, None) => threes.map(|three| [listed[0], three[1], three[2]]).collect(),
            _ => listed.as_chunks().0.to_vec(),
        };
        let determinant = match placing {
            VertexTransform::Rigid(transform) => transform.matrix3.determinant(),
            VertexTransform::Skinned(skin) => skin.first().map_or(1.0, Mat4::determinant),
        };
        if determinant < 0.0 {
            triangles.iter_mut().for_each(|corners| corners.swap(1, 2));
        }
        Ok(triangles)
    }
}

fn blended(skin: &[Mat4], joints: &[f32; 4], weights: &[f32; 4]) -> Option<Affine3A> {
    let shares = joints.iter().zip(weights).filter(|(_, weight)| **weight != 0.0);
    let sum: Option<Mat4> = shares.map(|(&joint, &weight)| Some(*skin.get(joint as usize)? * weight)).sum();
    // Only the first four joints are read, so their weights may fall short of one.
    sum.map(|sum| Affine3A::from_mat4(sum * sum.w_axis.w.max(1e-6).recip()))
}

fn srgb(linear: f32) -> f32 {
    if linear <= 0.003_130_8 { 12.92 * linear } else { 1.055 * linear.powf(1.0 / 2.4) - 0.055 }
}

fn byte(share: f32) -> u8 {
    (share * 255.0).round() as u8
}
