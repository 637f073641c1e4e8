//! Models: trees of meshes, built in or read from glTF.

mod aircraft;
mod builtin;
#[cfg(any(test, fuzzing))]
pub(crate) mod fuzzing;
mod gltf;
mod material;
mod piece;
mod shapes;
mod track;

use std::ops::Range;
use std::path::Path;
use std::sync::LazyLock;

use glam::{Affine3A, DVec3, Vec3};

use self::builtin::BUILTINS;
pub(crate) use self::gltf::{Fitting, files as model_files};
pub(crate) use self::material::{Alpha, MAP_COUNT, Material, MaterialId, MaterialLibrary, Sampler, Texture, Wrapping};
pub(crate) use self::piece::ModelVertex;
use self::piece::Piece;
use self::track::Track;
pub(crate) use self::track::{AnimationDriver, FLAPS, GEAR};
use super::box_tree::Bvh;
use super::lamps::{Craft, Extremities};

pub(crate) type MeshId = usize;

/// Names one of an engine's models.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ModelId(u32);

impl ModelId {
    pub(crate) fn builtin(name: &str) -> Result<Self, String> {
        let names = BUILTINS.map(|builtin| builtin.name);
        match names.iter().position(|known| known.eq_ignore_ascii_case(name)) {
            Some(index) => Ok(Self(index as u32)),
            None => Err(format!("no model is built in as {name:?}; choose from {}", names.join(", "))),
        }
    }
}

/// A rigid piece of a model, with its origin at its pivot.
#[derive(Clone, Debug)]
pub(super) struct Node {
    pub mesh: Option<MeshId>,
    /// In its parent's axes.
    pub pivot: Vec3,
    /// The numbers by which hosts move it.
    pub parts: Vec<u32>,
    pub track: Option<Track>,
    /// Holds it and its children, however they turn or grow.
    pub radius_m: f32,
    /// How far its own mesh reaches above or below its pivot, which for a wheel is the radius.
    pub half_height_m: f32,
    pub children: Vec<Node>,
}

impl Node {
    /// Whether a host moves it by this number, directly or through its animation.
    pub fn is_part(&self, part: u32) -> bool {
        let drive = self.track.as_ref().map(|track| &track.drive);
        self.parts.contains(&part) || matches!(drive, Some(AnimationDriver::Part { ids, .. }) if ids.contains(&part))
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Mesh {
    /// For each of its materials, a run of [`Models::triangles`].
    pub primitives: Vec<(MaterialId, Range<usize>)>,
    pub(super) first_triangle: usize,
    pub(super) tree: Bvh,
}

/// Every model, with all their geometry in one pair of arrays.
#[derive(Clone, Debug, Default)]
pub(crate) struct Models {
    vertices: Vec<ModelVertex>,
    triangles: Vec<[u32; 3]>,
    meshes: Vec<Mesh>,
    palette: MaterialLibrary,
    roots: Vec<Node>,
    craft: Vec<(Craft, Extremities)>,
}

impl Models {
    /// A ball of unit radius.
    pub const MARKER: MeshId = 0;
    /// [`Material::PLAIN`], of which the built-in models are made.
    pub const PLAIN: MaterialId = 0;

    /// The built-in models alone. They are built once, since a fuzzer makes a scene for every input.
    pub fn builtin() -> Self {
        static BUILT: LazyLock<Models> = LazyLock::new(Models::build);
        BUILT.clone()
    }

    fn build() -> Self {
        let mut models = Self::default();
        models.palette.materials.push(Material::PLAIN);
        models.add_mesh(&shapes::ball(2));
        for builtin in &BUILTINS {
            models.add((builtin.build)(), builtin.craft);
        }
        models
    }

    pub fn vertices(&self) -> &[ModelVertex] {
        &self.vertices
    }

    pub fn triangles(&self) -> &[[u32; 3]] {
        &self.triangles
    }

    pub(super) fn triangle(&self, number: usize) -> [DVec3; 3] {
        self.triangles[number].map(|index| Vec3::from(self.vertices[index as usize].position).as_dvec3())
    }

    pub fn meshes(&self) -> &[Mesh] {
        &self.meshes
    }

    pub fn palette(&self) -> &MaterialLibrary {
        &self.palette
    }

    /// Adds a glTF model.
    pub fn load(&mut self, path: &Path, fitting: &Fitting, craft: Craft) -> Result<ModelId, String> {
        let counts = [self.palette.materials.len(), self.palette.textures.len()];
        match gltf::read(path, fitting, &mut self.palette) {
            Ok(body) => Ok(self.add(body, craft)),
            Err(cause) => {
                self.palette.materials.truncate(counts[0]);
                self.palette.textures.truncate(counts[1]);
                Err(format!("cannot use {}: {cause}", path.display()))
            }
        }
    }

    pub fn has(&self, model: ModelId) -> bool {
        (model.0 as usize) < self.roots.len()
    }

    pub(super) fn root(&self, model: ModelId) -> &Node {
        &self.roots[model.0 as usize]
    }

    pub(super) fn craft(&self, model: ModelId) -> (Craft, &Extremities) {
        let (craft, body) = &self.craft[model.0 as usize];
        (*craft, body)
    }

    fn add(&mut self, body: Piece, craft: Craft) -> ModelId {
        self.craft.push((craft, Extremities::of(body.body_points().into_iter())));
        let (root, _) = self.add_node(body, Vec3::ZERO, 1.0);
        self.roots.push(root);
        ModelId(self.roots.len() as u32 - 1)
    }

    /// `growth` is the most that its ancestors are ever enlarged. Also returns how far it reaches from its parent's pivot.
    fn add_node(&mut self, mut piece: Piece, parent_pivot: Vec3, growth: f32) -> (Node, f32) {
        let pivot = piece.pivot - parent_pivot;
        let mut farthest_m = pivot.length();
        let mut own_growth = 1f32;
        if let Some(track) = &mut piece.track {
            track.outer = Affine3A::from_translation(-parent_pivot) * track.outer;
            track.inner *= Affine3A::from_translation(piece.pivot);
            for Affine3A { matrix3: axes, translation } in track.samples() {
                farthest_m = farthest_m.max(translation.length());
                // No direction is stretched by more than the root of this matrix's largest row.
                let square = axes.transpose() * axes;
                let rows = square.x_axis.abs() + square.y_axis.abs() + square.z_axis.abs();
                own_growth = own_growth.max(rows.max_element().sqrt());
            }
        }
        let own_growth = growth * own_growth;
        let mesh = self.add_mesh(&piece);
        let points = piece.vertices.iter().map(|vertex| Vec3::from(vertex.position) - piece.pivot);
        let half_height_m = points.clone().map(|point| point.z.abs()).fold(0.0, f32::max);
        let mut radius_m = own_growth * points.map(Vec3::length).fold(0.0, f32::max);
        let mut children = Vec::new();
        for child in piece.children {
            let (child, reach_m) = self.add_node(child, piece.pivot, own_growth);
            radius_m = radius_m.max(reach_m);
            children.push(child);
        }
        let node = Node { mesh, pivot, parts: piece.parts, track: piece.track, radius_m, half_height_m, children };
        (node, growth * farthest_m + radius_m)
    }

    fn add_mesh(&mut self, piece: &Piece) -> Option<MeshId> {
        if piece.triangles.is_empty() {
            return None;
        }
        let first_vertex = self.vertices.len() as u32;
        let first_triangle = self.triangles.len();
        for vertex in &piece.vertices {
            self.vertices.push(ModelVertex { position: (Vec3::from(vertex.position) - piece.pivot).into(), ..*vertex });
        }
        let mut primitives = Vec::new();
        for (&material, triangles) in &piece.triangles {
            primitives.push((material, self.triangles.len()..self.triangles.len() + triangles.len()));
            self.triangles.extend(triangles.iter().map(|corners| corners.map(|index| first_vertex + index)));
        }
        let mut tree = Bvh::default();
        tree.rebuild(self.triangles.len() - first_triangle, |number| {
            let [a, b, c] = self.triangle(first_triangle + number);
            [a.min(b).min(c), a.max(b).max(c)]
        });
        self.meshes.push(Mesh { primitives, first_triangle, tree });
        Some(self.meshes.len() - 1)
    }
}
