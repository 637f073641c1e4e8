//! Reads a glTF model. Nodes that nothing moves are merged into the nearest ancestor that something does, so a model
//! costs one instance for each rigid part, however it was authored.

mod accessor;
mod animations;
mod compression;
mod file;
mod json_integers;
mod json_limits;
mod materials;
mod primitive;

use std::collections::{BTreeSet, HashMap};
use std::error::Error;
use std::path::Path;

use glam::{Affine3A, Mat3, Mat4, Vec3, Vec4};
use gltf::json::validation::Checked;
use gltf::json::{self, Index, Node, mesh::Mode};

use self::animations::NodeAnimation;
pub(super) use self::file::File;
pub(crate) use self::file::files;
use self::materials::MaterialReader;
use self::primitive::{PrimitiveReader, VertexTransform};
use super::builtin::{GUN, TURRET};
use super::track::{AnimationDriver, Curve, Track, unit};
use super::{MaterialLibrary, RigidPart};

const MAX_VERTICES: usize = 4_000_000;
const MAX_NODES: usize = 65_536;
/// How many ancestors a node may have.
const MAX_DEPTH: usize = 128;
/// No vertex is farther from its model's origin, and no animation takes a part farther.
const FARTHEST_M: f32 = 1e7;

/// glTF has +Z forward, +Y up and +X left.
const TO_BODY_AXES: Mat3 = Mat3::from_cols(Vec3::NEG_Y, Vec3::NEG_Z, Vec3::X);

const EXTENSIONS: [&str; 11] = [
    "EXT_meshopt_compression",
    "EXT_texture_webp",
    "KHR_draco_mesh_compression",
    "KHR_materials_emissive_strength",
    "KHR_materials_pbrSpecularGlossiness",
    "KHR_materials_transmission",
    "KHR_materials_unlit",
    "KHR_mesh_quantization",
    "KHR_meshopt_compression",
    "KHR_texture_basisu",
    "KHR_texture_transform",
];

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// How a catalogue fits a model to its entities: its scale and pose, and what moves its parts.
#[derive(Clone, Debug, Default)]
pub(crate) struct ModelSetup {
    /// The transform that is applied to the whole model, in body axes.
    pub transform: Affine3A,
    /// Names of nodes or animations, each with the part ids that move it. `turret` and `gun` need no entry.
    pub parts: Vec<(String, Vec<u32>)>,
    /// Names of nodes or animations, each with the driver that plays it.
    pub animations: Vec<(String, AnimationDriver)>,
}

/// Reads a model's tree of parts, and its materials and textures.
pub(super) fn read(path: &Path, setup: &ModelSetup) -> Result<(RigidPart, MaterialLibrary)> {
    let read_all = || {
        let mut library = MaterialLibrary::new();
        let file = File::open(path)?;
        let (body, left_out) = assemble(&file, setup, &mut library)?;
        if !left_out.is_empty() {
            let list = crate::text::printable(Vec::from_iter(left_out.into_iter().take(12)).join(", "));
            log::warn!("{} is drawn without its {list:.400}", path.display());
        }
        Ok((body, library))
    };
    // The Draco and Basis decoders are given untrusted bytes, and a panic of theirs must not end a flight.
    std::panic::catch_unwind(read_all).unwrap_or_else(|_| Err("a decoder failed on it; export it again".into()))
}

/// Builds a model's tree of parts, and adds its materials to `library`. Also names the features that are not drawn.
pub(super) fn assemble<'a>(
    file: &'a File,
    setup: &'a ModelSetup,
    library: &'a mut MaterialLibrary,
) -> Result<(RigidPart, BTreeSet<&'a str>)> {
    check_extensions(&file.json)?;
    check_names(&file.json, setup)?;
    let mut reader = NodeReader {
        file,
        setup,
        materials: MaterialReader::new(file, library),
        animated: animations::read(file, setup)?,
        at_rest: HashMap::new(),
        left_out: file
            .json
            .extensions_used
            .iter()
            .map(String::as_str)
            .filter(|name| !EXTENSIONS.contains(name))
            .collect(),
        size: 0,
    };
    let scene = file.get(file.json.scene.unwrap_or(Index::new(0)))?;
    let top = setup.transform * Affine3A::from_mat3(TO_BODY_AXES);
    let mut body = RigidPart::default();
    scene.nodes.iter().try_for_each(|&node| reader.place_node(node, top, 0))?;
    scene.nodes.iter().try_for_each(|&node| reader.add_node(node, top, &mut body))?;
    reader.left_out.extend(reader.materials.lacks_an_image.then_some("textures that name no image"));
    if body.is_empty() { Err("its scene has no triangles".into()) } else { Ok((body, reader.left_out)) }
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

fn check_names(json: &json::Root, setup: &ModelSetup) -> Result<()> {
    let names =
        || json.animations.iter().map(|animation| &animation.name).chain(json.nodes.iter().map(|node| &node.name));
    let mut wanted = setup.parts.iter().map(|(name, _)| name).chain(setup.animations.iter().map(|(name, _)| name));
    match wanted.find(|wanted| !names().any(|name| is_named(name, wanted))) {
        Some(lacked) => {
            let known: Vec<_> = names().flatten().take(20).map(|name| format!("{name:.40}")).collect();
            Err(format!("it has no node or animation {lacked:?}; it has {known:?}").into())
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
    at_rest: HashMap<usize, Affine3A>,
    left_out: BTreeSet<&'a str>,
    /// How many vertices and triangles have been read, for checking against `MAX_VERTICES`.
    size: usize,
}

impl NodeReader<'_> {
    /// Finds where a node and its descendants rest. All are placed before any is read, since a skin needs its joints.
    fn place_node(&mut self, index: Index<Node>, parent: Affine3A, depth: usize) -> Result<()> {
        let node = self.file.get(index)?;
        let [mut scale, rotation, translation] = rest_of(node);
        // A node that an animation grows from zero scale is stored at full size, or its shape would be lost.
        if self.animated.contains_key(&index.value()) && scale.truncate().element_product() == 0.0 {
            scale = Vec4::ONE;
        }
        let own = Affine3A::from_scale_rotation_translation(scale.truncate(), unit(rotation), translation.truncate());
        let transform = parent * node.matrix.map_or(own, |matrix| Affine3A::from_mat4(Mat4::from_cols_array(&matrix)));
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
        let transform = self.at_rest[&index.value()];
        let parts = self.parts_of(node);
        let track = self.animated.remove(&index.value()).map(|animated| track(animated, node, parent, transform));
        let is_near = |placed: Affine3A| placed.to_cols_array().iter().all(|number| number.abs() <= FARTHEST_M);
        let track = track.filter(|track| track.samples().all(is_near));
        let moves = (track.is_some() || !parts.is_empty()) && is_near(transform);
        let mut own =
            moves.then(|| RigidPart { pivot: transform.translation.into(), parts, track, ..RigidPart::default() });
        let owner = own.as_mut().unwrap_or(part);
        if let Some(mesh) = node.mesh {
            let placing = node.skin.map_or(Ok(VertexTransform::Rigid(transform)), |skin| self.skin_at_rest(skin))?;
            for primitive in &self.file.get(mesh)?.primitives {
                self.add_primitive(primitive, &placing, owner)?;
            }
        }
        node.children.iter().flatten().try_for_each(|&child| self.add_node(child, transform, owner))?;
        // A host may ask where a part is, though it has nothing to show.
        part.children.extend(own.filter(|own| !own.is_empty() || !own.parts.is_empty()));
        Ok(())
    }

    fn parts_of(&self, node: &Node) -> Vec<u32> {
        let listed = self.setup.parts.iter().map(|(name, ids)| (name.as_str(), ids.as_slice()));
        let mut all = listed.chain([("turret", &TURRET[..]), ("gun", &GUN[..])]);
        all.find(|(name, _)| is_named(&node.name, name)).map(|(_, ids)| ids.to_vec()).unwrap_or_default()
    }

    fn skin_at_rest(&mut self, index: Index<json::Skin>) -> Result<VertexTransform> {
        let skin = self.file.get(index)?;
        self.file.spend(16 * skin.joints.len())?;
        self.left_out.extend((!self.file.json.animations.is_empty()).then_some("skin's animation"));
        let unbinding = skin.inverse_bind_matrices.map(|index| self.file.elements(index, None)).transpose()?;
        let unbinding = unbinding.iter().flatten().map(Mat4::from_cols_array).chain(std::iter::repeat(Mat4::IDENTITY));
        let joint =
            |(joint, unbinding): (&Index<Node>, Mat4)| Some(Mat4::from(*self.at_rest.get(&joint.value())?) * unbinding);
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
