//! Reads a glTF model. Nodes that nothing moves are merged into the nearest ancestor that something does, so a model
//! costs one instance for each rigid part, however it was authored.

mod accessor;
mod animations;
mod compression;
mod file;
mod json_integers;
mod json_limits;
mod materials;
mod precise;
mod primitive;

use std::collections::{BTreeSet, HashMap};

use glam::{Affine3A, DAffine3, DMat3, DQuat, DVec3, Mat4, Vec3, Vec4};
use gltf::json::validation::Checked;
use gltf::json::{self, Index, Node, mesh::Mode};

use self::animations::NodeAnimation;
pub(crate) use self::file::File as Gltf;
pub(super) use self::file::files;
use self::file::{File, extension};
use self::materials::MaterialReader;
use self::primitive::{PrimitiveReader, VertexTransform};
use super::track::{Curve, Track};
use super::{
    FARTHEST_M, MAX_DEPTH, MAX_VERTICES, MaterialLibrary, ModelSetup, ReadModel, ReadResult as Result, RigidPart,
};

const MAX_NODES: usize = 65_536;

/// The extensions that are read, or that hold only metadata.
const EXTENSIONS: [&str; 17] = [
    "CESIUM_RTC",
    "EXT_instance_features",
    "EXT_mesh_features",
    "EXT_mesh_gpu_instancing",
    "EXT_meshopt_compression",
    "EXT_structural_metadata",
    "EXT_texture_webp",
    "KHR_draco_mesh_compression",
    "KHR_materials_emissive_strength",
    "KHR_materials_pbrSpecularGlossiness",
    "KHR_materials_transmission",
    "KHR_materials_unlit",
    "KHR_mesh_quantization",
    "KHR_meshopt_compression",
    "KHR_techniques_webgl",
    "KHR_texture_basisu",
    "KHR_texture_transform",
];

impl File {
    /// The rotation to body axes from glTF's, which has +Z forward, +Y up and +X left.
    pub const TO_BODY_AXES: DMat3 = DMat3::from_cols(DVec3::NEG_Y, DVec3::NEG_Z, DVec3::X);

    /// Builds the model's tree of parts, and reads its materials and textures.
    pub(super) fn assemble(&self, setup: &ModelSetup) -> Result<ReadModel> {
        let json = &self.json;
        check_extensions(json)?;
        let animations = json.animations.iter().map(|animation| &animation.name);
        setup.check_names(animations.chain(json.nodes.iter().map(|node| &node.name)).flatten())?;
        let mut library = MaterialLibrary::new();
        let mut reader = NodeReader {
            file: self,
            setup,
            materials: MaterialReader::new(self, setup, &mut library),
            animated: animations::read(self, setup)?,
            at_rest: HashMap::new(),
            left_out: json
                .extensions_used
                .iter()
                .map(String::as_str)
                .filter(|name| !EXTENSIONS.contains(name))
                .collect(),
            size: 0,
        };
        let is_empty = json.scenes.is_empty() && json.meshes.is_empty();
        let roots = if is_empty { &[][..] } else { &self.get(json.scene.unwrap_or(Index::new(0)))?.nodes };
        let top = setup.transform * DAffine3::from_mat3(Self::TO_BODY_AXES);
        let mut body = RigidPart::default();
        roots.iter().try_for_each(|&node| reader.place_node(node, top, 0))?;
        roots.iter().try_for_each(|&node| reader.add_node(node, single(top), &mut body))?;
        reader.left_out.extend(reader.materials.lacks_an_image.then_some("textures that name no image"));
        let left_out = reader.left_out.into_iter().map(String::from).collect();
        Ok(ReadModel { body, library, left_out })
    }
}

fn single(transform: DAffine3) -> Affine3A {
    Affine3A::from_cols_array(&transform.to_cols_array().map(|number| number as f32))
}

/// Refuses a model that requires an extension that is not read, unless that only refines materials or adds lights.
fn check_extensions(json: &json::Root) -> Result<()> {
    let can_do_without = |name: &str| name.starts_with("KHR_materials_") || name == "KHR_lights_punctual";
    match json.extensions_required.iter().find(|name| !EXTENSIONS.contains(&name.as_str()) && !can_do_without(name)) {
        Some(name) => {
            Err(format!("it needs {name:.80}, which is not read; convert it with `assimp export IN OUT.glb`").into())
        }
        None => Ok(()),
    }
}

fn is_named(name: &Option<String>, wanted: &str) -> bool {
    name.as_ref().is_some_and(|name| name.eq_ignore_ascii_case(wanted))
}

fn valid<T: Copy>(value: &Checked<T>) -> Result<T> {
    match value {
        Checked::Valid(value) => Ok(*value),
        Checked::Invalid => {
            let kind = std::any::type_name::<T>().rsplit("::").next().unwrap_or_default();
            Err(format!("it has a {kind} that glTF does not know; export it again").into())
        }
    }
}

struct NodeReader<'a> {
    file: &'a File,
    setup: &'a ModelSetup,
    materials: MaterialReader<'a>,
    animated: HashMap<usize, NodeAnimation>,
    /// Each node's transform to the body's axes when at rest, by the node's index.
    at_rest: HashMap<usize, DAffine3>,
    left_out: BTreeSet<&'a str>,
    /// How many vertices and triangles have been read, for checking against `MAX_VERTICES`.
    size: usize,
}

impl NodeReader<'_> {
    /// Finds where a node and its descendants rest. All are placed before any is read, since a skin needs its joints.
    fn place_node(&mut self, index: Index<Node>, parent: DAffine3, depth: usize) -> Result<()> {
        let node = self.file.get(index)?;
        let is_animated = self.animated.contains_key(&index.value());
        let transform = parent * self.file.precise.transform(index, is_animated);
        if self.at_rest.insert(index.value(), transform).is_some() {
            return Err(format!("it nests node {index} twice; export it again").into());
        }
        if depth > MAX_DEPTH {
            return Err(format!("it nests nodes over {MAX_DEPTH} deep; flatten its hierarchy").into());
        }
        if self.at_rest.len() > MAX_NODES {
            return Err(format!("it has over {MAX_NODES} nodes; join some").into());
        }
        node.children.iter().flatten().try_for_each(|&child| self.place_node(child, transform, depth + 1))
    }

    fn add_node(&mut self, index: Index<Node>, parent: Affine3A, part: &mut RigidPart) -> Result<()> {
        let node = self.file.get(index)?;
        let transform = single(self.at_rest[&index.value()]);
        let parts = node.name.as_ref().map(|name| self.setup.parts_of(name)).unwrap_or_default();
        let track = self.animated.remove(&index.value()).map(|animated| track(animated, node, parent, transform));
        let is_near = |placed: Affine3A| placed.to_cols_array().iter().all(|number| number.abs() <= FARTHEST_M);
        let track = track.filter(|track| track.samples().all(is_near));
        let moves = (track.is_some() || !parts.is_empty()) && is_near(transform);
        let mut own =
            moves.then(|| RigidPart { pivot: transform.translation.into(), parts, track, ..RigidPart::default() });
        let owner = own.as_mut().unwrap_or(part);
        if let Some(mesh) = node.mesh {
            for copy in self.instances_of(node)? {
                let rigid = VertexTransform::Rigid(single(self.at_rest[&index.value()] * copy));
                let placing = node.skin.map_or(Ok(rigid), |skin| self.skin_at_rest(skin))?;
                for primitive in &self.file.get(mesh)?.primitives {
                    self.add_primitive(primitive, &placing, owner)?;
                }
            }
        }
        node.children.iter().flatten().try_for_each(|&child| self.add_node(child, transform, owner))?;
        // A host may ask where a part is, though it has nothing to show.
        part.children.extend(own.filter(|own| !own.is_empty() || !own.parts.is_empty()));
        Ok(())
    }

    /// The transform of each copy of a node's mesh, within the node. There is one unless it has `EXT_mesh_gpu_instancing`.
    fn instances_of(&self, node: &Node) -> Result<Vec<DAffine3>> {
        #[derive(serde::Deserialize)]
        struct Instancing {
            attributes: HashMap<String, Index<json::Accessor>>,
        }
        let others = node.extensions.as_ref().map(|all| &all.others);
        let Some(Instancing { attributes }) = extension(others, "EXT_mesh_gpu_instancing")? else {
            return Ok(vec![DAffine3::IDENTITY]);
        };
        let vectors =
            |name: &str| attributes.get(name).map_or(Ok(Vec::new()), |&index| self.file.elements(index, None));
        let translations: Vec<[f32; 3]> = vectors("TRANSLATION")?;
        let scales = vectors("SCALE")?;
        let rotations = attributes.get("ROTATION").map_or(Ok(Vec::new()), |&index| self.file.elements(index, None))?;
        let count = translations.len().max(scales.len()).max(rotations.len());
        if count > MAX_VERTICES {
            return Err(format!("it has over {MAX_VERTICES} instances; simplify it").into());
        }
        let instance = |number: usize| {
            let vector = |list: &[[f32; 3]]| list.get(number).map(|&vector| Vec3::from(vector).as_dvec3());
            let rotation = rotations.get(number).and_then(|&parts| Vec4::from(parts).as_dvec4().try_normalize());
            DAffine3::from_scale_rotation_translation(
                vector(&scales).unwrap_or(DVec3::ONE),
                rotation.map_or(DQuat::IDENTITY, DQuat::from_vec4),
                vector(&translations).unwrap_or_default(),
            )
        };
        Ok((0..count).map(instance).collect())
    }

    fn skin_at_rest(&mut self, index: Index<json::Skin>) -> Result<VertexTransform> {
        let skin = self.file.get(index)?;
        self.file.spend(16 * skin.joints.len())?;
        self.left_out.extend((!self.file.json.animations.is_empty()).then_some("skin's animation"));
        let unbinding = skin.inverse_bind_matrices.map(|index| self.file.elements(index, None)).transpose()?;
        let unbinding = unbinding.iter().flatten().map(Mat4::from_cols_array).chain(std::iter::repeat(Mat4::IDENTITY));
        let joint = |(joint, unbinding): (&Index<Node>, Mat4)| {
            Some(Mat4::from(single(*self.at_rest.get(&joint.value())?)) * unbinding)
        };
        let joints: Option<_> = skin.joints.iter().zip(unbinding).map(joint).collect();
        Ok(VertexTransform::Skinned(joints.ok_or("a skin's joint is not in its scene; export it again")?))
    }

    fn add_primitive(
        &mut self,
        primitive: &json::mesh::Primitive,
        placing: &VertexTransform,
        part: &mut RigidPart,
    ) -> Result<()> {
        self.file.spend(100)?;
        if !matches!(valid(&primitive.mode)?, Mode::Triangles | Mode::TriangleStrip | Mode::TriangleFan) {
            self.left_out.insert("points and lines");
            return Ok(());
        }
        self.left_out.extend(primitive.targets.as_ref().map(|_| "morph targets"));
        let factors = self.materials.factors(primitive.material)?;
        let geometry = PrimitiveReader::new(self.file, primitive)?;
        let vertices = geometry.vertices(placing, &factors)?;
        let mut triangles = geometry.triangles(placing, vertices.len())?;
        let vertices = keep_used(&vertices, &mut triangles);
        self.size += vertices.len() + triangles.len();
        if self.size > MAX_VERTICES {
            return Err(format!("it has over {MAX_VERTICES} vertices and triangles; simplify it").into());
        }
        if !triangles.is_empty() {
            let first = part.vertices.len() as u32;
            part.vertices.extend(vertices);
            let shifted = triangles.iter().map(|corners| corners.map(|index| first + index));
            part.triangles.entry(factors.material).or_default().extend(shifted);
        }
        Ok(())
    }
}

/// Drops the vertices that `triangles` do not use, and renumbers the rest. Primitives may share one long list.
fn keep_used<V: Copy>(vertices: &[V], triangles: &mut [[u32; 3]]) -> Vec<V> {
    let mut used = Vec::new();
    let mut places = vec![None; vertices.len()];
    for index in triangles.as_flattened_mut() {
        let stored = *index as usize;
        *index = *places[stored].get_or_insert_with(|| {
            used.push(vertices[stored]);
            used.len() as u32 - 1
        });
    }
    used
}

/// A node's scale, rotation and translation at rest.
fn rest_of(node: &Node) -> [Vec4; 3] {
    let [scale, translation] = [node.scale.unwrap_or([1.0; 3]), node.translation.unwrap_or_default()].map(Vec3::from);
    [scale.extend(0.0), node.rotation.unwrap_or_default().0.into(), translation.extend(0.0)]
}

/// An animated node's track, which undoes the node's transform at rest and applies the one that its curves give.
fn track(animated: NodeAnimation, node: &Node, parent: Affine3A, at_rest: Affine3A) -> Track {
    let NodeAnimation { drive, span_s, mut curves, .. } = animated;
    let rest = rest_of(node);
    let curves = [0, 1, 2].map(|slot| curves[slot].take().unwrap_or(Curve::constant(rest[slot])));
    Track { drive, curves, span_s, outer: parent, inner: at_rest.inverse() }
}
