//! Joins the ways round an area into polygons, and closes the gaps that the edge of an extract leaves in them.

use glam::DVec2;
use rustc_hash::FxHashMap;

use super::element::{LonLat, WayNode};
use crate::import::land::Completeness;
use crate::import::layout::projector::VectorProjector;
use crate::import::patch::{bounds, touch};
use crate::import::polygon::{edges, segment_meets};

/// The straight lines that close a ring on the terrain may be this long in all, as a share of its known outline. A half
/// circle passes. A straighter line does not show which of its sides is the inside.
const MOST_BRIDGED_SHARE: f64 = 0.75;

/// A way, or several that are joined, along an area's outline or round one of its holes.
pub(super) struct Boundary {
    /// The boundary's nodes, of which there are at least two.
    pub vertices: Vec<WayNode>,
    pub is_inner: bool,
}

pub(super) struct AssembledArea {
    /// The polygons, each as an outer ring and then its holes, in grid coordinates.
    pub polygons: Vec<Vec<Vec<DVec2>>>,
    pub completeness: Completeness,
    /// Whether the bounding box of the area's known points meets the terrain, or `None` if no point is known.
    pub is_on_terrain: Option<bool>,
}

/// The known points of a boundary, in grid coordinates.
struct PartialRing {
    points: Vec<DVec2>,
    /// Whether something is missing between each point and the next. The last is followed by the first.
    gaps: Vec<bool>,
    is_inner: bool,
    /// Whether the boundary's ways come back to their start, even if through nodes that are missing.
    is_closed: bool,
}

struct Ring {
    points: Vec<DVec2>,
    corners: [DVec2; 2],
    is_inner: bool,
}

/// Assembles ways into polygons. `extent` is the terrain's far corner. Unless `may_bridge`, a ring with a gap is left
/// out.
pub(super) fn assemble(
    boundaries: Vec<Boundary>,
    projector: &VectorProjector,
    extent: DVec2,
    may_bridge: bool,
) -> AssembledArea {
    let terrain = [DVec2::ZERO, extent];
    let boundaries = joined(boundaries);
    let is_whole =
        |boundary: &Boundary| is_closed(&boundary.vertices) && boundary.vertices.iter().all(|it| it.place.is_some());
    let mut completeness = if boundaries.iter().all(is_whole) { Completeness::Whole } else { Completeness::Partial };
    let mut traces = Vec::from_iter(boundaries.iter().filter_map(PartialRing::new));
    projector.apply(&mut Vec::from_iter(traces.iter_mut().map(|trace| &mut trace.points[..])));
    let corners = bounds(traces.iter().flat_map(|trace| trace.points.iter().copied()));
    let is_on_terrain = (!traces.is_empty()).then(|| touch(corners, terrain));

    let (mut loops, open): (Vec<_>, Vec<_>) = traces.into_iter().partition(|trace| trace.is_closed);
    loops.extend(linked(open));
    let mut rings = Vec::new();
    for trace in loops {
        let has_gaps = trace.gaps.contains(&true);
        let points = if has_gaps { trace.bridged(terrain).filter(|_| may_bridge) } else { Some(trace.points) };
        let Some(points) = points else { continue };
        if has_gaps {
            completeness = Completeness::Bridged;
        }
        rings.push(Ring { corners: bounds(points.iter().copied()), points, is_inner: trace.is_inner });
    }
    AssembledArea { polygons: nested(rings, completeness == Completeness::Whole), completeness, is_on_terrain }
}

/// The key by which the ends of ways are matched: a node's position, or its id if the node is missing.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum WayEndpoint {
    Place(LonLat),
    MissingNode(i64),
}

fn joint(vertex: Option<&WayNode>) -> Option<WayEndpoint> {
    let vertex = vertex?;
    vertex.place.map(WayEndpoint::Place).or(vertex.id.map(WayEndpoint::MissingNode))
}

pub(super) fn is_closed(vertices: &[WayNode]) -> bool {
    vertices.len() > 2 && joint(vertices.first()).is_some_and(|first| Some(first) == joint(vertices.last()))
}

/// Joins ways that share an end, until each boundary is closed or has no way to go on by.
fn joined(ways: Vec<Boundary>) -> Vec<Boundary> {
    let (mut boundaries, open): (Vec<_>, Vec<_>) = ways.into_iter().partition(|way| is_closed(&way.vertices));
    let mut ways_at: FxHashMap<WayEndpoint, Vec<usize>> = FxHashMap::default();
    for (number, way) in open.iter().enumerate() {
        for end in [way.vertices.first(), way.vertices.last()].into_iter().filter_map(joint) {
            ways_at.entry(end).or_default().push(number);
        }
    }
    let mut unused = Vec::from_iter(open.into_iter().map(Some));
    for first in 0..unused.len() {
        let Some(Boundary { mut vertices, is_inner }) = unused[first].take() else { continue };
        // The boundary is extended from one end, and then from the other.
        for _ in 0..2 {
            while let Some(end) = joint(vertices.last()).filter(|_| !is_closed(&vertices)) {
                let Some(mut next) = ways_at[&end].iter().find_map(|&number| unused[number].take()) else { break };
                if joint(next.vertices.first()) != Some(end) {
                    next.vertices.reverse();
                }
                vertices.extend(&next.vertices[1..]);
            }
            vertices.reverse();
        }
        boundaries.push(Boundary { vertices, is_inner });
    }
    boundaries
}

/// Links open boundaries into loops. Each continues from the nearest end of another, or closes if its own start is
/// nearer.
fn linked(mut open: Vec<PartialRing>) -> Vec<PartialRing> {
    let mut loops = Vec::new();
    while let Some(mut trace) = open.pop() {
        loop {
            let end = trace.points[trace.points.len() - 1];
            let peers = open.iter().enumerate().filter(|(_, other)| other.is_inner == trace.is_inner);
            let candidates = peers.flat_map(|(number, other)| {
                let last = other.points[other.points.len() - 1];
                [(end.distance(other.points[0]), number, false), (end.distance(last), number, true)]
            });
            let nearest = candidates.min_by(|a, b| a.0.total_cmp(&b.0));
            let Some((_, number, is_reversed)) = nearest.filter(|it| it.0 < end.distance(trace.points[0])) else {
                break;
            };
            let mut next = open.swap_remove(number);
            if is_reversed {
                next.points.reverse();
                next.gaps.reverse();
                next.gaps.rotate_left(1);
            }
            trace.points.extend(next.points);
            trace.gaps.extend(next.gaps);
        }
        loops.push(trace);
    }
    loops
}

impl PartialRing {
    /// Collects a boundary's known points, still in degrees. Returns `None` if no point is known.
    fn new(boundary: &Boundary) -> Option<Self> {
        let is_closed = is_closed(&boundary.vertices);
        let mut trace = Self { points: Vec::new(), gaps: Vec::new(), is_inner: boundary.is_inner, is_closed };
        for (vertex, next) in edges(&boundary.vertices).take(boundary.vertices.len() - usize::from(is_closed)) {
            if let Some(place) = vertex.place {
                trace.points.push(place.degrees());
                trace.gaps.push(next.place.is_none());
            }
        }
        *trace.gaps.last_mut()? |= !is_closed;
        Some(trace)
    }

    /// Closes the gaps, and returns the ring. Returns `None` if that would invent too much outline on the terrain.
    fn bridged(&self, terrain: [DVec2; 2]) -> Option<Vec<DVec2>> {
        let is_off_terrain = |point: DVec2| !touch([point; 2], terrain);
        let mut ring = Vec::new();
        let mut known_length = 0.0;
        let mut bridged_length = 0.0;
        for ((from, to), &is_gap) in edges(&self.points).zip(&self.gaps) {
            ring.push(from);
            if !is_gap {
                known_length += from.distance(to);
            } else if !segment_meets(from, to, terrain) {
                continue;
            } else if is_off_terrain(from) && is_off_terrain(to) {
                // The missing part is off the terrain too, so it goes round a corner. If the ends lie beyond opposite
                // sides, nothing says which way round it goes.
                let is_clear =
                    |&corner: &DVec2| !segment_meets(from, corner, terrain) && !segment_meets(corner, to, terrain);
                ring.push([from.with_y(to.y), to.with_y(from.y)].into_iter().find(is_clear)?);
            } else {
                bridged_length += from.distance(to);
            }
        }
        (ring.len() >= 3 && bridged_length <= MOST_BRIDGED_SHARE * known_length).then_some(ring)
    }
}

/// Sorts rings into outlines and their holes by how they lie, since roles are often blank or wrong. If the area is not
/// whole, an inner ring with nothing round it has lost its outline, and is left out.
fn nested(mut rings: Vec<Ring>, is_whole: bool) -> Vec<Vec<Vec<DVec2>>> {
    let box_area = |ring: &Ring| (ring.corners[1] - ring.corners[0]).element_product();
    rings.sort_by(|a, b| box_area(b).total_cmp(&box_area(a)));
    let mut polygons: Vec<Vec<Vec<DVec2>>> = Vec::new();
    // For each ring so far, the polygon whose outline it is.
    let mut outline_of: Vec<Option<usize>> = Vec::new();
    for (number, ring) in rings.iter().enumerate() {
        let smallest_round_it = rings[..number].iter().rposition(|larger| larger.surrounds(ring));
        match smallest_round_it.and_then(|larger| outline_of[larger]) {
            Some(polygon) => {
                polygons[polygon].push(ring.points.clone());
                outline_of.push(None);
            }
            None if ring.is_inner && !is_whole => outline_of.push(None),
            None => {
                outline_of.push(Some(polygons.len()));
                polygons.push(vec![ring.points.clone()]);
            }
        }
    }
    polygons
}

impl Ring {
    /// Whether `other` lies inside this ring. Rings may touch, so the midpoints of three sides are tested, and the
    /// members' roles break a tie.
    fn surrounds(&self, other: &Self) -> bool {
        if !touch(self.corners, other.corners) {
            return false;
        }
        let count = other.points.len();
        let middles = [0, count / 3, 2 * count / 3].map(|at| other.points[at].midpoint(other.points[(at + 1) % count]));
        let is_inside = |&point: &DVec2| touch([point; 2], self.corners) && self.contains(point);
        if other.is_inner && !self.is_inner { middles.iter().any(is_inside) } else { middles.iter().all(is_inside) }
    }

    fn contains(&self, point: DVec2) -> bool {
        let is_crossed = |(from, to): &(DVec2, DVec2)| {
            (from.y > point.y) != (to.y > point.y)
                && point.x < from.x + (to.x - from.x) * (point.y - from.y) / (to.y - from.y)
        };
        edges(&self.points).filter(is_crossed).count() % 2 == 1
    }
}
