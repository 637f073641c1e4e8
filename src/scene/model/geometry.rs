//! A model's tree of nodes and its meshes, laid out for drawing and for ray casts.

use std::ops::Range;
use std::sync::OnceLock;

use glam::{Affine3A, DVec3, Vec3};

use super::detail::{self, Level};
use super::track::{AnimationDriver, Track};
use super::{ModelVertex, RigidPart};
use crate::geo::{Bvh, Ray};
use crate::scene::lamps::Extremities;

/// A barycentric tolerance, so that rounding cannot let a ray slip between two triangles that share an edge.
const EDGE_SLACK: f64 = 1e-9;

/// A rigid part of a model, with its origin at its pivot.
#[derive(Debug, Default)]
pub(crate) struct Node {
    /// The place in [`Geometry::meshes`] of the node's finest level of detail, if it has triangles of its own.
    pub mesh: Option<usize>,
    /// The node's origin, in its parent's axes.
    pub pivot: Vec3,
    /// The articulated part ids by which hosts move the node.
    pub parts: Vec<u32>,
    pub track: Option<Track>,
    /// The radius of a sphere round the pivot that holds the node and its children, however they turn or grow.
    pub radius_m: f32,
    /// How far the node's own mesh reaches above or below its pivot, which for a wheel is the radius.
    pub half_height_m: f32,
    pub children: Vec<Node>,
}

impl Node {
    /// The radius of the largest level part that turns for ever, among the node and its descendants, or zero.
    fn rotor_radius_m(&self) -> f32 {
        const LEAST_M: f32 = 1.5;
        const FLATNESS: f32 = 0.15;
        let loops = self.track.as_ref().is_some_and(|track| track.drive == AnimationDriver::Loop);
        let is_rotor = loops && self.radius_m > LEAST_M && self.height_reach_m() < FLATNESS * self.radius_m;
        self.children.iter().map(Self::rotor_radius_m).fold(if is_rotor { self.radius_m } else { 0.0 }, f32::max)
    }

    /// How far the node and its descendants reach above or below its pivot, at rest.
    fn height_reach_m(&self) -> f32 {
        self.children
            .iter()
            .map(|child| child.pivot.z.abs() + child.height_reach_m())
            .fold(self.half_height_m, f32::max)
    }

    /// Whether a host moves the node by this part id, directly or through its animation.
    pub fn is_part(&self, part: u32) -> bool {
        let drive = self.track.as_ref().map(|track| &track.drive);
        self.parts.contains(&part) || matches!(drive, Some(AnimationDriver::Part { ids, .. }) if ids.contains(&part))
    }
}

/// One level of detail of one node's triangles. A node's coarser levels follow its finest in [`Geometry::meshes`].
#[derive(Debug)]
pub(crate) struct Mesh {
    /// For each material that the mesh uses, its number within the model and its run of [`Geometry::triangles`].
    pub primitives: Vec<(usize, Range<usize>)>,
    /// The run of [`Geometry::triangles`] that all the primitives make.
    pub triangles: Range<usize>,
    /// How far the mesh strays from the node's finest, which has zero here.
    error_m: f32,
    /// It is built on first use, since most meshes of a tileset meet no ray.
    bvh: OnceLock<Bvh>,
}

/// All of one model's nodes and meshes. The meshes share one array of vertices and one of triangles.
#[derive(Debug)]
pub(crate) struct Geometry {
    pub vertices: Vec<ModelVertex>,
    pub triangles: Vec<[u32; 3]>,
    pub meshes: Vec<Mesh>,
    pub root: Node,
    /// The corners of the box that holds the root's own vertices.
    pub root_box: [Vec3; 2],
    /// The points of the body at which its lamps are placed.
    pub extremities: Extremities,
    /// The radius of the model's main rotor, or zero if it has none.
    pub rotor_radius_m: f32,
}

impl Geometry {
    /// Lays out a model. If it `may_simplify`, parts with no levels of detail are given some.
    pub(super) fn new(body: RigidPart, may_simplify: bool) -> Self {
        let points = body.vertices.iter().map(|vertex| Vec3::from(vertex.position));
        let mut geometry = Self {
            vertices: Vec::new(),
            triangles: Vec::new(),
            meshes: Vec::new(),
            root: Node::default(),
            root_box: points.fold([Vec3::MAX, Vec3::MIN], |[low, high], point| [low.min(point), high.max(point)]),
            extremities: Extremities::of(body.body_points().into_iter()),
            rotor_radius_m: 0.0,
        };
        (geometry.root, _) = geometry.add_node(body, Vec3::ZERO, 1.0, may_simplify);
        geometry.rotor_radius_m = geometry.root.rotor_radius_m();
        geometry
    }

    /// The memory that the vertices and triangles take on the GPU.
    pub fn bytes(&self) -> usize {
        size_of_val(&*self.vertices) + size_of_val(&*self.triangles)
    }

    /// How many triangles the model has from close by.
    pub fn finest_triangles(&self) -> usize {
        self.meshes.iter().filter(|mesh| mesh.error_m == 0.0).map(|mesh| mesh.triangles.len()).sum()
    }

    /// A triangle's corners, in the axes of the node that it belongs to.
    pub fn triangle(&self, number: usize) -> [DVec3; 3] {
        self.triangles[number].map(|index| Vec3::from(self.vertices[index as usize].position).as_dvec3())
    }

    /// The coarsest of a node's levels of detail that strays by no more than `error_m`. `finest` is the node's own mesh.
    pub fn level_within(&self, finest: usize, error_m: f32) -> usize {
        let serves = |mesh: &&Mesh| mesh.error_m > 0.0 && mesh.error_m <= error_m;
        finest + self.meshes[finest + 1..].iter().take_while(serves).count()
    }

    /// Builds the BVH of each node's finest mesh now, so that no frame's ray has to.
    pub fn build_bvhs(&self) {
        self.meshes.iter().filter(|mesh| mesh.error_m == 0.0).for_each(|mesh| _ = self.bvh(mesh));
    }

    fn bvh<'a>(&self, mesh: &'a Mesh) -> &'a Bvh {
        mesh.bvh.get_or_init(|| {
            Bvh::new(mesh.triangles.len(), Vec3::ONE, |number| {
                let [a, b, c] = self.triangle(mesh.triangles.start + number);
                [a.min(b).min(c), a.max(b).max(c)]
            })
        })
    }

    /// Casts a ray against a mesh. On a hit within `reach`, shortens `reach` to the nearest, and returns the normal
    /// that faces the ray, which is not of unit length.
    pub fn meet(&self, mesh: &Mesh, [from, along]: [DVec3; 2], reach: &mut f64) -> Option<DVec3> {
        let mut normal = None;
        self.bvh(mesh).walk(&Ray::new(from, along), 0.0, reach, &mut |number, reach| {
            // The Möller–Trumbore test for the intersection of a ray and a triangle.
            let [a, b, c] = self.triangle(mesh.triangles.start + number);
            let face = (b - a).cross(c - a);
            let approach = -along.dot(face);
            let moment = (from - a).cross(along) / approach;
            let [u, v] = [(c - a).dot(moment), -(b - a).dot(moment)];
            let t = (from - a).dot(face) / approach;
            if u.min(v).min(1.0 - u - v) >= -EDGE_SLACK && (0.0..*reach).contains(&t) {
                *reach = t;
                normal = Some(face * approach.signum());
            }
        });
        normal
    }

    /// Adds a part's mesh and its descendants' meshes. Returns the part's node, and how far the part can reach from its
    /// parent's pivot. `growth` is the largest factor by which animations ever enlarge the part's ancestors.
    fn add_node(&mut self, mut part: RigidPart, parent_pivot: Vec3, growth: f32, may_simplify: bool) -> (Node, f32) {
        let pivot = part.pivot - parent_pivot;
        let mut farthest_m = pivot.length();
        let mut own_growth = 1f32;
        if let Some(track) = &mut part.track {
            track.outer = Affine3A::from_translation(-parent_pivot) * track.outer;
            track.inner *= Affine3A::from_translation(part.pivot);
            for Affine3A { matrix3: axes, translation } in track.samples() {
                farthest_m = farthest_m.max(translation.length());
                // No direction is stretched by more than the root of this matrix's largest row.
                let square = axes.transpose() * axes;
                let rows = square.x_axis.abs() + square.y_axis.abs() + square.z_axis.abs();
                own_growth = own_growth.max(rows.max_element().sqrt());
            }
        }
        let own_growth = growth * own_growth;
        let mesh = self.add_meshes(&part, may_simplify);
        let points = part.vertices.iter().map(|vertex| Vec3::from(vertex.position) - part.pivot);
        let half_height_m = points.clone().map(|point| point.z.abs()).fold(0.0, f32::max);
        let mut radius_m = own_growth * points.map(Vec3::length).fold(0.0, f32::max);
        let mut children = Vec::new();
        for child in part.children {
            let (child, reach_m) = self.add_node(child, part.pivot, own_growth, may_simplify);
            radius_m = radius_m.max(reach_m);
            children.push(child);
        }
        let node = Node { mesh, pivot, parts: part.parts, track: part.track, radius_m, half_height_m, children };
        (node, growth * farthest_m + radius_m)
    }

    /// Adds a part's vertices and its levels of detail. Returns the place of the finest.
    fn add_meshes(&mut self, part: &RigidPart, may_simplify: bool) -> Option<usize> {
        if part.triangles.is_empty() && part.ranged.is_empty() {
            return None;
        }
        let finest = self.meshes.len();
        let first_vertex = self.vertices.len() as u32;
        for vertex in &part.vertices {
            self.vertices.push(ModelVertex { position: (Vec3::from(vertex.position) - part.pivot).into(), ..*vertex });
        }
        for Level { error_m, triangles } in detail::levels(part, may_simplify) {
            let first_triangle = self.triangles.len();
            let mut primitives = Vec::new();
            for (material, triangles) in triangles {
                primitives.push((material, self.triangles.len()..self.triangles.len() + triangles.len()));
                self.triangles.extend(triangles.iter().map(|corners| corners.map(|index| first_vertex + index)));
            }
            let triangles = first_triangle..self.triangles.len();
            self.meshes.push(Mesh { primitives, triangles, error_m, bvh: OnceLock::new() });
        }
        Some(finest)
    }
}
