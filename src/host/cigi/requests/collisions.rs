//! The host's collision segments and volumes, which are tested in every frame.

use std::collections::BTreeMap;

use glam::{DMat3, DVec3};

use crate::host::cigi::wire::packet::{Point, QueryKind, Request};
use crate::scene::{EntityId, Placement, Scene};

/// The limit on each of: collision segments, collision volumes, and the overlaps reported in one frame.
pub(crate) const MAX_DEFINITIONS: usize = 1024;

/// Identifies a collision segment or volume: its entity's CIGI id, and its own id within that entity.
pub(crate) type CollisionId = (u16, u8);

/// A collision segment's two ends, in metres in its entity's body axes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Segment(pub [DVec3; 2]);

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Volume {
    pub placement: Placement,
    pub solid: Solid,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Solid {
    /// A sphere, by its radius in metres.
    Sphere(f64),
    /// A box, by its half extents in metres.
    Cuboid(DVec3),
}

impl Volume {
    fn radius_m(&self) -> f64 {
        match self.solid {
            Solid::Sphere(radius_m) => radius_m,
            Solid::Cuboid(half_m) => half_m.length(),
        }
    }

    fn overlaps(&self, other: &Self) -> bool {
        let to_own = self.placement.attitude.inverse();
        let offset = to_own * (other.placement.position - self.placement.position);
        match (self.solid, other.solid) {
            _ if offset.length() > self.radius_m() + other.radius_m() => false,
            (Solid::Sphere(_), Solid::Sphere(_)) => true,
            (Solid::Sphere(_), Solid::Cuboid(_)) => other.overlaps(self),
            (Solid::Cuboid(half_m), Solid::Sphere(radius_m)) => {
                offset.distance(offset.clamp(-half_m, half_m)) <= radius_m
            }
            (Solid::Cuboid(half_m), Solid::Cuboid(other_half_m)) => {
                // The separating axis test: two boxes are disjoint only if a face normal of either, or the cross
                // product of an edge of each, separates them.
                let turn = DMat3::from_quat(to_own * other.placement.attitude);
                let others = [turn.x_axis, turn.y_axis, turn.z_axis];
                let across = DVec3::AXES.into_iter().flat_map(|own| others.map(|other| own.cross(other)));
                let reach = |axis: DVec3| axis.abs().dot(half_m) + (turn.transpose() * axis).abs().dot(other_half_m);
                DVec3::AXES
                    .into_iter()
                    .chain(others)
                    .chain(across)
                    .all(|axis| offset.dot(axis).abs() <= reach(axis) + 1e-9)
            }
        }
    }
}

#[derive(Debug, Default)]
pub(crate) struct Collisions {
    pub segments: BTreeMap<CollisionId, Segment>,
    pub volumes: BTreeMap<CollisionId, Volume>,
    /// This frame's volumes in world coordinates. The vector is kept to reuse its allocation.
    placed: Vec<PlacedVolume>,
}

/// A collision volume in world coordinates, ready for the sweep-and-prune search for overlaps.
#[derive(Clone, Copy, Debug)]
struct PlacedVolume {
    owner: CollisionId,
    volume: Volume,
    detects: bool,
    carrier: EntityId,
    /// The least and greatest world x of the volume's bounding sphere, in metres.
    extent: [f64; 2],
}

/// Sets a collision segment or volume, or removes it if `definition` is `None`. Returns whether the table had room.
pub(crate) fn define<T>(known: &mut BTreeMap<CollisionId, T>, owner: CollisionId, definition: Option<T>) -> bool {
    known.remove(&owner);
    let has_room = known.len() < MAX_DEFINITIONS;
    known.extend(definition.filter(|_| has_room).map(|definition| (owner, definition)));
    has_room
}

impl Collisions {
    /// Drops the segments and volumes of entities that have left the scene.
    pub fn forget_the_departed(&mut self, scene: &Scene) {
        let is_there = |&(entity, _): &CollisionId| scene.entity(EntityId::cigi(entity)).is_some();
        self.segments.retain(|owner, _| is_there(owner));
        self.volumes.retain(|owner, _| is_there(owner));
    }

    /// Makes a collision request for each segment whose entity has collision detection on, according to `detects`.
    pub fn segment_requests(&self, detects: impl Fn(u16) -> bool) -> impl Iterator<Item = Request> {
        let segments = self.segments.iter().filter(move |((entity, _), _)| detects(*entity));
        segments.map(|(&(entity, id), &Segment([from, to]))| Request {
            id: id.into(),
            period: 0,
            extended: false,
            least_alpha: 0,
            in_entity_axes: false,
            from: Point::Offset(entity, from),
            question: QueryKind::Collision { to: Point::Offset(entity, to) },
        })
    }

    /// Calls `each` with every pair of overlapping volumes whose first entity has collision detection on, according to
    /// `detects`. Entities in the same hierarchy never collide with each other.
    pub fn overlaps(&mut self, scene: &Scene, detects: impl Fn(u16) -> bool, mut each: impl FnMut([CollisionId; 2])) {
        let place = |(&owner, volume): (&CollisionId, &Volume)| {
            let id = EntityId::cigi(owner.0);
            let body = scene.placement(id).filter(|_| scene.entity(id).is_some_and(|entity| entity.active))?;
            let volume = Volume { placement: body.carrying(volume.placement), ..*volume };
            let extent = [-1.0, 1.0].map(|sign| volume.placement.position.x + sign * volume.radius_m());
            Some(PlacedVolume { owner, volume, detects: detects(owner.0), carrier: scene.carrier(id), extent })
        };
        self.placed.clear();
        self.placed.extend(self.volumes.iter().filter_map(place));
        self.placed.sort_unstable_by(|a, b| a.extent[0].total_cmp(&b.extent[0]));
        let pairs = self.placed.iter().enumerate().flat_map(|(place, own)| {
            let near = self.placed[place + 1..].iter().take_while(|other| other.extent[0] <= own.extent[1]);
            let wanted = near.filter(|other| (own.detects || other.detects) && own.carrier != other.carrier);
            let met = wanted.filter(|other| own.volume.overlaps(&other.volume));
            met.flat_map(move |other| [[own, other], [other, own]])
        });
        pairs
            .filter(|[own, _]| own.detects)
            .take(MAX_DEFINITIONS)
            .for_each(|pair| each(pair.map(|placed| placed.owner)));
    }
}
