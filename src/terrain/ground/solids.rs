//! One tile's buildings, in a tree of boxes for lines of sight.

use std::ops::Range;

use glam::{DVec2, DVec3, U16Vec3};

use super::path::{Arc, Span};
use crate::database::{Buildings, Face};

/// A line through a shared edge meets one face or the other, whatever the rounding.
const EDGE_SLACK: f64 = 1e-9;

/// Where an arc meets a face, and the face's normal in grid coordinates and height.
#[derive(Clone, Copy)]
pub(super) struct RayHit {
    pub t: f64,
    pub normal: DVec3,
}

#[derive(Clone)]
struct Node {
    corners: [U16Vec3; 2],
    content: Content,
}

#[derive(Clone)]
enum Content {
    Faces(Range<u32>),
    /// The place of its second half. The first comes straight after it.
    Halves(u32),
}

pub(super) struct BuildingBvh {
    buildings: Buildings,
    /// Of its lattice.
    origin: DVec3,
    nodes: Vec<Node>,
}

impl BuildingBvh {
    /// `corner` is the tile's.
    pub fn new(buildings: Buildings, corner: DVec2) -> Self {
        let mut leaves = Vec::new();
        let mut first = 0;
        for faces in buildings.faces.chunk_by(|_, next| !next.starts_a_building()) {
            let corners = bounds(faces.iter().flat_map(|face| face.corners).map(U16Vec3::from));
            leaves.push(Node { corners, content: Content::Faces(first..first + faces.len() as u32) });
            first += faces.len() as u32;
        }
        let mut nodes = Vec::with_capacity(2 * leaves.len());
        split(&mut leaves, &mut nodes);
        Self { origin: corner.extend(0.0) + buildings.lattice.origin(), buildings, nodes }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&*self.buildings.faces) + size_of_val(&*self.nodes)
    }

    /// The first meeting within a span.
    pub fn meet(&self, arc: &Arc, span: Span) -> Option<RayHit> {
        let step = self.buildings.lattice.step();
        let arc = arc.on_lattice(self.origin, step);
        let chord = arc.chord();
        let entry = |place: usize, span: Span| {
            let corners = self.nodes.get(place)?.corners.map(|corner| corner.as_dvec3());
            chord.entry(corners, span).map(|t| (t, place))
        };
        let mut first: Option<RayHit> = None;
        let mut pending = Vec::with_capacity(32);
        pending.extend(entry(0, span));
        while let Some((t, place)) = pending.pop() {
            let left = |first: Option<RayHit>| Span { end: first.map_or(span.end, |first| first.t), ..span };
            match self.nodes[place].content.clone() {
                _ if t > left(first).end => {}
                Content::Faces(faces) => {
                    for face in &self.buildings.faces[faces.start as usize..faces.end as usize] {
                        first = meet_face(face, &arc, left(first)).or(first);
                    }
                }
                Content::Halves(second) => match [place + 1, second as usize].map(|half| entry(half, left(first))) {
                    [Some(near), Some(far)] if near.0 < far.0 => pending.extend([far, near]),
                    halves => pending.extend(halves.into_iter().flatten()),
                },
            }
        }
        first.map(|first| RayHit { normal: first.normal / step, ..first })
    }
}

fn bounds(points: impl Iterator<Item = U16Vec3>) -> [U16Vec3; 2] {
    points.fold([U16Vec3::MAX, U16Vec3::MIN], |[low, high], point| [low.min(point), high.max(point)])
}

/// Appends the tree over some leaves, halved across its longer side.
fn split(leaves: &mut [Node], nodes: &mut Vec<Node>) {
    if leaves.len() <= 1 {
        return nodes.extend_from_slice(leaves);
    }
    let corners = bounds(leaves.iter().flat_map(|leaf| leaf.corners));
    let axis = (corners[1] - corners[0]).truncate().max_position();
    let middle = leaves.len() / 2;
    leaves.select_nth_unstable_by_key(middle, |leaf| leaf.corners[0][axis]);
    let place = nodes.len();
    nodes.push(Node { corners, content: Content::Halves(0) });
    split(&mut leaves[..middle], nodes);
    nodes[place].content = Content::Halves(nodes.len() as u32);
    split(&mut leaves[middle..], nodes);
}

fn meet_face(face: &Face, arc: &Arc, span: Span) -> Option<RayHit> {
    let [a, b, c, d] = face.corners.map(|corner| U16Vec3::from(corner).as_dvec3());
    let first = meet_triangle([a, b, c], arc, span);
    meet_triangle([a, c, d], arc, Span { end: first.map_or(span.end, |first| first.t), ..span }).or(first)
}

fn meet_triangle([a, b, c]: [DVec3; 3], arc: &Arc, span: Span) -> Option<RayHit> {
    let normal = (b - a).cross(c - a);
    let is_inside = |t: &f64| {
        let point = arc.at(*t);
        let least = -EDGE_SLACK * normal.length_squared();
        [(a, b), (b, c), (c, a)].into_iter().all(|(from, to)| (to - from).cross(point - from).dot(normal) >= least)
    };
    let crossings = arc.along(normal).solve(normal.dot(a)).into_iter().filter(|t| (span.start..span.end).contains(t));
    crossings.filter(is_inside).reduce(f64::min).map(|t| RayHit { t, normal })
}
