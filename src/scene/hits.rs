//! Ray casts against the entities' triangles, with articulated parts posed as they are drawn.

use glam::{Affine3A, DAffine3, DMat3, DVec3, Vec3};

use super::graph::Sphere;
use super::model::Node;
use super::{Entity, EntityId, Scene};
use crate::geo::{Bvh, Ray};

/// How many rays in a frame test every entity before a BVH is built. Building it costs about as much as that many rays.
const LINES_WITHOUT_A_TREE: u32 = 12;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct EntityHit {
    pub entity: EntityId,
    /// The hit's position along the segment, from 0 at its start to 1 at its end.
    pub share: f64,
    /// The surface's unit normal in world axes, on the side that faces the segment's start.
    pub normal: DVec3,
}

/// Casts rays against a scene's entities. In a frame with many rays, it builds a BVH of their bounding spheres.
#[derive(Debug, Default)]
pub(crate) struct HitFinder {
    tree: Bvh,
    /// How many rays have been cast since the scene last advanced.
    lines: u32,
    /// How often the scene had advanced when `lines` was last zero.
    advances: u64,
}

impl HitFinder {
    /// The first hit on the segment between two world points, among the entities for which `counts` is true.
    pub fn first(
        &mut self,
        scene: &Scene,
        [from, to]: [DVec3; 2],
        counts: impl Fn(&Entity) -> bool,
    ) -> Option<EntityHit> {
        if self.advances != scene.advances {
            self.advances = scene.advances;
            self.lines = 0;
        }
        let spheres = &scene.spheres;
        let along = to - from;
        let mut first = None;
        let mut visit = |number: usize, reach: &mut f64| {
            let sphere = &spheres[number];
            let entity = &scene.entities[sphere.entity as usize];
            if passes_within(sphere.centre - from, along, *reach, sphere.radius_m) && counts(entity) {
                first = scene.hit_on(sphere, from, along, reach).or(first);
            }
        };
        if self.lines == LINES_WITHOUT_A_TREE {
            let corner = |number: usize, sign: f64| spheres[number].centre + sign * f64::from(spheres[number].radius_m);
            self.tree = Bvh::new(spheres.len(), Vec3::ONE, |number| [corner(number, -1.0), corner(number, 1.0)]);
        }
        self.lines = self.lines.saturating_add(1);
        let mut reach = 1.0;
        if self.lines > LINES_WITHOUT_A_TREE {
            self.tree.walk(&Ray::new(from, along), 0.0, &mut reach, &mut visit);
        } else {
            (0..spheres.len()).for_each(|number| visit(number, &mut reach));
        }
        first
    }
}

/// Whether the segment from the origin to `along * reach` passes within `radius_m` of `point`.
fn passes_within(point: DVec3, along: DVec3, reach: f64, radius_m: f32) -> bool {
    let nearest = along * (point.dot(along) / along.length_squared()).clamp(0.0, reach);
    nearest.distance_squared(point) <= f64::from(radius_m).powi(2)
}

impl Scene {
    /// Casts a ray against one entity's meshes. Returns the nearest hit within `reach`, and shortens `reach` to it.
    fn hit_on(&self, sphere: &Sphere, from: DVec3, along: DVec3, reach: &mut f64) -> Option<EntityHit> {
        let entity = &self.entities[sphere.entity as usize];
        let body = Affine3A { matrix3: self.axes(entity), ..Affine3A::IDENTITY };
        let mut first = None;
        let geometry = &self.models[entity.model?].geometry;
        self.each_part(entity, &geometry.root, body, &mut |node, transform| {
            let to_mesh = DAffine3::from_cols_array(&transform.to_cols_array().map(f64::from)).inverse();
            let line = [to_mesh.transform_point3(from - sphere.centre), to_mesh.transform_vector3(along)];
            let mesh = node.mesh.filter(|_| to_mesh.is_finite());
            if let Some(normal) = mesh.and_then(|mesh| geometry.meet(&geometry.meshes[mesh], line, reach)) {
                let normal = (DMat3::transpose(&to_mesh.matrix3) * normal).normalize_or_zero();
                first = Some(EntityHit { entity: entity.id, share: *reach, normal });
            }
        });
        first
    }

    /// Visits a model node and its descendants, each with its accumulated transform. Hidden nodes are skipped.
    pub(super) fn each_part(
        &self,
        entity: &Entity,
        node: &Node,
        transform: Affine3A,
        visit: &mut impl FnMut(&Node, Affine3A),
    ) {
        visit(node, transform);
        for child in &node.children {
            if let Some(local) = entity.part_transform(child, self.clocks) {
                self.each_part(entity, child, transform * local, visit);
            }
        }
    }
}
