//! Lines of sight: a front-to-back walk of the quadtree, which skips every square that the line passes above.

use glam::{DVec2, DVec3, UVec2};

use super::building_cache::BuildingCache;
use super::cache::{Cache, Child};
use super::path::{self, Arc, Span};
use super::query_block::{CELLS, QueryBlock, quadrant_of};
use super::{Ground, MESH_HEIGHTS_M, MeshHit};
use crate::database::{Key, PavementKind};
use crate::geo::Position;
use crate::stream::Slot;
use crate::{Error, Result};

/// The depth under the ground within which a line's end still counts as on the ground, and so as visible.
const ON_GROUND_M: f64 = 1e-3;
/// How far above the ground a line's end is lifted when it is on the ground, so that rounding cannot cause a hit.
const LIFT_M: f64 = 1e-6;
/// The farthest that a line's end may be from the world's origin. This is beyond the moon, and `f64` still resolves the
/// arc fit's tolerance there.
const FARTHEST_M: f64 = 1e10;

/// What stops a line of sight.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Obstacle {
    /// The ground, or the bed under water.
    Terrain,
    /// A wall or a roof.
    Building,
    /// The surface of the sea or of a lake. Only [`Ground::surface`] finds it.
    Water,
    /// A bridge, a pier or a solid tower. Wires and lattices stop no line.
    Structure,
    /// A model that has been placed in the world.
    Model,
    /// A mesh of a tileset.
    Tileset,
}

impl Obstacle {
    /// The obstacle's name in `ridgeline query`'s JSON, such as `terrain`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Terrain => "terrain",
            Self::Building => "building",
            Self::Water => "water",
            Self::Structure => "structure",
            Self::Model => "model",
            Self::Tileset => "tileset",
        }
    }
}

/// Where a line of sight is stopped.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Hit {
    /// The first point at which the line meets an obstacle.
    pub position: Position,
    /// The kind of obstacle that the line meets.
    pub obstacle: Obstacle,
    /// The normal of the face that was hit: east, north and up. `None` for the terrain.
    pub(crate) face_normal: Option<[f64; 3]>,
}

impl Hit {
    fn of_terrain(position: Position) -> Self {
        Self { position, obstacle: Obstacle::Terrain, face_normal: None }
    }
}

/// The top of a building, of a structure or of a mesh.
pub(crate) struct Roof {
    pub height_m: f64,
    pub normal: [f64; 3],
    pub obstacle: Obstacle,
}

impl Ground {
    /// Where the straight line from `from` to `to` first meets the ground, a building, a structure or a mesh, or `None`
    /// if each end sees the other. The line passes through water and trees. An end on the ground is visible, and a start
    /// under the ground is itself the hit. Waits for the data.
    ///
    /// # Errors
    /// [`ErrorKind::OffTerrain`](crate::ErrorKind::OffTerrain) if either end is outside the database, or whatever
    /// stopped the data from being read.
    pub fn sight(&self, from: Position, to: Position) -> Result<Option<Position>> {
        Ok(self.hit(from, to)?.map(|hit| hit.position))
    }

    /// As [`Ground::sight`], but also tells what kind of obstacle the line met.
    pub fn hit(&self, from: Position, to: Position) -> Result<Option<Hit>> {
        self.require_point(to)?;
        self.first_hit(from, to)
    }

    /// As [`Ground::hit`], for a ray that may run off the terrain, where it meets nothing.
    pub fn ray(&self, from: Position, to: Position) -> Result<Option<Hit>> {
        Ok(self.first_hit(from, to)?.filter(|hit| self.covers(hit.position)))
    }

    /// The highest roof, deck or mesh that is over a point of the ground, and below `ceiling_m`. A survey is found even
    /// where it is lower than that point. Where none of it is below the ceiling, the answer is its top.
    pub(crate) fn roof_between(&self, foot: Position, ceiling_m: f64) -> Result<Option<Roof>> {
        if !self.is_surveyed(foot) {
            return self.highest_between(foot, ceiling_m);
        }
        let bottom = foot.at_height(MESH_HEIGHTS_M[0]);
        self.highest_between(bottom, ceiling_m)?
            .map_or_else(|| self.highest_between(bottom, f64::MAX), |roof| Ok(Some(roof)))
    }

    fn highest_between(&self, foot: Position, ceiling_m: f64) -> Result<Option<Roof>> {
        const CLEAR_M: f64 = 1.0;
        let buildings_m = self.0.buildings.as_ref().map_or(f64::MIN, |buildings| buildings.top_m() + CLEAR_M);
        let top_m = if self.fixed_meshes().is_some() { MESH_HEIGHTS_M[1] } else { buildings_m }.min(ceiling_m);
        if top_m <= foot.height_m {
            return Ok(None);
        }
        let hit = self.first_hit(foot.at_height(top_m), foot)?;
        Ok(hit.and_then(|hit| {
            Some(Roof { height_m: hit.position.height_m, normal: hit.face_normal?, obstacle: hit.obstacle })
        }))
    }

    /// The kind of an airfield's pavement at a place, if there is any. Waits for the data.
    pub(crate) fn pavement(&self, place: Position) -> Result<Option<PavementKind>> {
        let cache = self.0.buildings.as_ref().filter(|_| self.database().manifest().has_airports());
        cache.zip(self.point(place)).map_or(Ok(None), |(cache, point)| cache.pavement(point))
    }

    /// How far a place is under the ground, or `None` if it is above the ground or off the terrain. Reads only the
    /// blocks whose highest ground is above the place.
    pub(crate) fn depth_m(&self, place: Position) -> Result<Option<f64>> {
        let Some(point) = self.point(place).filter(|_| place.height_m < self.top_m()) else { return Ok(None) };
        let grid = self.grid();
        let start = grid.surface.world(place);
        let end = grid.surface.world(Position { height_m: place.height_m + 1.0, ..place });
        for (arc, span) in path::arcs(grid, start, end, self.top_m()).flat_map(|arc| arc.clamped(grid.extent())) {
            if self.trace(&arc, span)?.is_some() {
                return Ok(Some(self.height_at(point)?.height_m - place.height_m));
            }
        }
        Ok(None)
    }

    fn first_hit(&self, from: Position, to: Position) -> Result<Option<Hit>> {
        let in_database = self.first_hit_in_database(from, to)?;
        let Some(meshes) = self.fixed_meshes() else { return Ok(in_database) };
        let surface = self.grid().surface;
        let [start, end] = [from, to].map(|place| surface.world(place));
        // A millimetre is left out at each end, so that an end on a mesh is not hidden by it.
        let direction = (end - start).normalize_or_zero();
        let first = start + ON_GROUND_M * direction;
        let last = in_database.map_or(end - ON_GROUND_M * direction, |hit| surface.world(hit.position));
        let on_mesh = if (last - first).dot(direction) > 0.0 { meshes.first_hit([first, last])? } else { None };
        let on_mesh = on_mesh.map(|MeshHit { share, normal, obstacle }| {
            let position = surface.locate(first.lerp(last, share));
            let normal = (surface.local_axes(position).transpose() * normal).normalize_or(DVec3::Z);
            Hit { position, obstacle, face_normal: Some(normal.into()) }
        });
        Ok(on_mesh.or(in_database))
    }

    /// The first hit on the terrain or on what the database stands on it. A line between two places on a curved terrain
    /// can bulge beyond the terrain's edge, where the edge's heights are taken to continue.
    fn first_hit_in_database(&self, from: Position, to: Position) -> Result<Option<Hit>> {
        self.require_point(from)?;
        let grid = self.grid();
        let top_m = self.0.buildings.as_ref().map_or(f64::MIN, BuildingCache::top_m).max(self.top_m());
        let (start, buried) = self.line_end(from)?;
        let (end, _) = self.line_end(to)?;
        if buried {
            return Ok(Some(Hit::of_terrain(from)));
        }
        for arc in path::arcs(grid, start, end, top_m) {
            let mut traces = arc.clamped(grid.extent()).map(|(arc, span)| self.trace(&arc, span));
            let on_ground = traces.find_map(Result::transpose).transpose()?;
            // Leave out a millimetre at each end of the line, so that an end on a wall or a roof is not hidden by it.
            let spare =
                |point: DVec3| (ON_GROUND_M - point.distance(start).min(point.distance(end))).max(0.0) / arc.length_m();
            let before = Span { start: spare(arc.world(0.0)), end: on_ground.unwrap_or(1.0 - spare(arc.world(1.0))) };
            let hit = self.building_hit(&arc, before)?;
            if let Some(hit) = hit.or(on_ground.map(|t| Hit::of_terrain(grid.surface.locate(arc.world(t))))) {
                return Ok(Some(hit));
            }
        }
        Ok(None)
    }

    fn building_hit(&self, arc: &Arc, span: Span) -> Result<Option<Hit>> {
        let Some(buildings) = &self.0.buildings else { return Ok(None) };
        let grid = self.grid();
        Ok(buildings.meet(arc, span)?.map(|meeting| Hit {
            position: grid.surface.locate(arc.world(meeting.t)),
            obstacle: if meeting.is_of_a_structure { Obstacle::Structure } else { Obstacle::Building },
            face_normal: Some(
                (meeting.normal / grid.cell_m(arc.y.at(meeting.t)).extend(1.0)).normalize_or(DVec3::Z).into(),
            ),
        }))
    }

    fn top_m(&self) -> f64 {
        self.database().manifest().heights_m[1].into()
    }

    /// The world coordinates of a line's end, lifted clear if it is on the ground, and whether it is under the ground.
    fn line_end(&self, mut end: Position) -> Result<(DVec3, bool)> {
        let mut buried = false;
        if let Some(point) = self.point(end).filter(|_| end.height_m <= self.top_m() + LIFT_M && !self.is_surveyed(end))
        {
            let ground_m = self.height_at(point)?.height_m;
            buried = end.height_m < ground_m - ON_GROUND_M;
            if !buried {
                end.height_m = end.height_m.max(ground_m + LIFT_M);
            }
        }
        let world = self.grid().surface.world(end);
        if world.length() <= FARTHEST_M {
            Ok((world, buried))
        } else {
            Err(Error::usage(format!("a line of sight must lie within {FARTHEST_M:e} m of the terrain")))
        }
    }

    /// The parameter at which an arc first hits the terrain within `span`, if it does. The walk pauses to load missing
    /// blocks, and never returns to ground that it has passed, so a line may cross more than the cache holds.
    fn trace(&self, arc: &Arc, mut span: Span) -> Result<Option<f64>> {
        loop {
            let stop = ArcTracer { cache: &self.0.cache.read(), arc, extent: self.grid().extent() }.root(span);
            match stop {
                None => return Ok(None),
                Some(Stop::Hit(t)) => match self.survey_exit(arc, Span { start: t, ..span }) {
                    Some(exit_t) if exit_t < span.end => span.start = exit_t,
                    Some(_) => return Ok(None),
                    None => return Ok(Some(t)),
                },
                Some(Stop::Missing(key, t)) => {
                    self.load(key)?;
                    span.start = t;
                }
            }
        }
    }

    /// If a span of an arc starts in a survey's footprint, the parameter at which it has left that, or has ended.
    fn survey_exit(&self, arc: &Arc, span: Span) -> Option<f64> {
        let meshes = self.fixed_meshes()?;
        let run_m = ((arc.point(1.0) - arc.point(0.0)) * self.grid().cell_m(arc.point(0.5).y)).length();
        let mut t = span.start;
        while let Some(cell_m) = meshes.survey_cell_m(arc.point(t)).filter(|_| t < span.end) {
            t += 0.5 * cell_m / run_m;
        }
        (t > span.start).then_some(t)
    }
}

/// Why a quadtree walk ended early, with the arc's parameter at that point.
enum Stop {
    Hit(f64),
    Missing(Key, f64),
}

struct ArcTracer<'a> {
    cache: &'a Cache,
    arc: &'a Arc,
    extent: DVec2,
}

impl ArcTracer<'_> {
    fn root(&self, span: Span) -> Option<Stop> {
        match self.cache.root() {
            Some(root) => self.block(root, span),
            None => Some(Stop::Missing(Key::ROOT, span.start)),
        }
    }

    fn block(&self, slot: Slot, span: Span) -> Option<Stop> {
        let block = self.cache.visit(slot);
        self.quarters(block, UVec2::ZERO, CELLS, span).find_map(|(corner, span)| {
            let quadrant = quadrant_of(corner);
            match self.cache.child(slot, quadrant) {
                Child::Resident(child) => self.block(child, span),
                Child::Missing => Some(Stop::Missing(block.key.child(quadrant), span.start)),
                Child::None => self.square(block, corner, CELLS / 2, span).map(Stop::Hit),
            }
        })
    }

    fn square(&self, block: &QueryBlock, corner: UVec2, width: u32, span: Span) -> Option<f64> {
        if width == 1 {
            return self.cell(block, corner, span);
        }
        self.quarters(block, corner, width, span).find_map(|(corner, span)| self.square(block, corner, width / 2, span))
    }

    /// The quarters of a square in which the arc comes as low as their highest ground, in the order that the arc meets
    /// them. Each is given as its corner and the arc's span over it.
    fn quarters(
        &self,
        block: &QueryBlock,
        corner: UVec2,
        width: u32,
        span: Span,
    ) -> impl Iterator<Item = (UVec2, Span)> {
        let arc = self.arc;
        let half = width / 2;
        let centre = block.point(corner + half);
        let has_terrain_beyond = centre.cmplt(self.extent);
        span.split([arc.x.solve(centre.x), arc.y.solve(centre.y)]).filter_map(move |span| {
            let beyond = arc.point(span.middle()).cmpge(centre) & has_terrain_beyond;
            let corner = corner + UVec2::from(beyond) * half;
            (arc.height_m.floor(span) <= block.ceiling_m(corner, half).into()).then_some((corner, span))
        })
    }

    fn cell(&self, block: &QueryBlock, cell: UVec2, span: Span) -> Option<f64> {
        let (on_diagonal, north) = if QueryBlock::diagonal_rises(cell) { (cell, -1.0) } else { (cell + UVec2::X, 1.0) };
        let post = block.point(on_diagonal);
        let off_diagonal = self.arc.x.minus(post.x) + self.arc.y.minus(post.y) * north;
        span.split([off_diagonal.solve(0.0)]).find_map(|span| {
            let clearance_m = self.arc.clearance_m(&block.facet(cell, self.arc.point(span.middle())));
            span.split([clearance_m.solve(0.0)]).find(|span| clearance_m.at(span.middle()) < 0.0).map(|span| span.start)
        })
    }
}
