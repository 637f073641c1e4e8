//! Evaluates one height, line-of-sight or collision request. Entities are tested during the frame, and the terrain
//! later, since that test may wait for data to load.

use glam::DVec3;

use crate::geo::{Look, Position};
use crate::host::CIGI_NAMESPACE;
use crate::host::cigi::wire::packet::{Point, QueryKind, Request};
use crate::scene::{Entity, EntityHit, EntityId, HitFinder, Placement, Scene, Site};
use crate::terrain::{Hit, Obstacle};

const UP: [f64; 3] = [0.0, 0.0, 1.0];

/// The kind of surface that a request hit. Each value is the material code that is sent to the host.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Material {
    Nothing = 0,
    Ground = 1,
    Water = 2,
    Runway = 3,
    Building = 4,
    Entity = 5,
}

/// The result of a height, line-of-sight or collision request. Heights are above sea level, and normals are given as
/// east, north and up.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum QueryResult {
    Invalid,
    Height {
        above_m: f64,
        of_m: f64,
        normal: [f64; 3],
        material: Material,
    },
    /// The result for a line of sight. `end` is `None` for a vector request that hits nothing.
    Sight {
        visible: bool,
        end: Option<SightEnd>,
    },
}

/// Where a line of sight ends: at its first hit, or at the far end of an unobstructed segment.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct SightEnd {
    pub range_m: f64,
    pub point: Point,
    pub normal: [f64; 3],
    pub material: Material,
    /// The CIGI id of the entity that was hit. `None` unless the hit is on one of this host's entities.
    pub entity: Option<u16>,
}

#[derive(Clone, Copy)]
struct SightLine {
    /// The point that ranges are measured from. A vector's minimum range puts the line's start beyond this point.
    origin: Position,
    ends: [Position; 2],
    /// The first hit on an entity along the line, and that entity's placement when the line was tested.
    met: Option<(EntityHit, Placement)>,
}

pub(crate) struct SightQuery {
    pub request: Request,
    site: Site,
    /// The line to test. `None` if the request names an entity that is not placed, or has an empty span of ranges.
    line: Option<SightLine>,
}

impl SightQuery {
    pub fn new(request: Request, scene: &Scene, ownship: EntityId, finder: &mut HitFinder) -> Self {
        Self { request, site: scene.site().clone(), line: line(&request, scene, ownship, finder) }
    }

    /// Tests the request against the terrain, blocking until the data has loaded. `None` if there is no valid answer.
    pub fn find(&self) -> Option<QueryResult> {
        let site = &self.site;
        let line = self.line?;
        let [from, to] = line.ends;
        let on_terrain = match self.request.question {
            QueryKind::HeightAbove | QueryKind::HeightOf => {
                let under = site.top(from).ok()?;
                let foot = from.at_height(under.height_m);
                let of_m = site.export_msl(foot).height_m;
                let material = self.material_at(foot);
                return Some(QueryResult::Height {
                    above_m: from.height_m - under.height_m,
                    of_m,
                    normal: under.normal,
                    material,
                });
            }
            QueryKind::Segment { .. } => site.ground.hit(from, to),
            QueryKind::Vector { .. } | QueryKind::Collision { .. } => site.ground.ray(from, to),
        };
        let world_ends = line.ends.map(|end| site.surface().world(end));
        let hits = [
            on_terrain.as_ref().ok().copied().flatten().map(|hit| self.on_terrain(&line, hit)),
            site.sea_entry(world_ends)
                .filter(|&entry| site.ground.covers(entry))
                .map(|entry| self.end(&line, entry, UP, Material::Water)),
            line.met.map(|(hit, body)| self.on_entity(&line, world_ends[0].lerp(world_ends[1], hit.share), hit, body)),
        ];
        if let Some(first) = hits.into_iter().flatten().min_by(|a, b| a.range_m.total_cmp(&b.range_m)) {
            // Terrain that could not be read might hide the hit. For a line that starts off the terrain, the hit
            // stands.
            let is_sure = on_terrain
                .err()
                .is_none_or(|error| error.kind() == crate::ErrorKind::OffTerrain && !site.ground.covers(from));
            return is_sure.then_some(QueryResult::Sight { visible: false, end: Some(first) });
        }
        on_terrain.ok()?;
        let has_end = matches!(self.request.question, QueryKind::Segment { .. });
        Some(QueryResult::Sight {
            visible: true,
            end: has_end.then(|| self.end(&line, to, self.normal_at(to), Material::Nothing)),
        })
    }

    fn on_terrain(&self, line: &SightLine, hit: Hit) -> SightEnd {
        let material =
            if hit.obstacle == Obstacle::Building { Material::Building } else { self.material_at(hit.position) };
        self.end(line, hit.position, hit.face_normal.unwrap_or_else(|| self.normal_at(hit.position)), material)
    }

    fn on_entity(&self, line: &SightLine, point: DVec3, hit: EntityHit, body: Placement) -> SightEnd {
        let surface = self.site.surface();
        let place = surface.locate(point);
        let end = self.end(line, place, (surface.local_axes(place).transpose() * hit.normal).into(), Material::Entity);
        let entity = hit.entity.numbers_in(CIGI_NAMESPACE).map(|[number, ..]| number);
        let offset = |number: u16| Point::Offset(number, body.attitude.inverse() * (point - body.position));
        SightEnd { entity, point: entity.filter(|_| self.request.in_entity_axes).map_or(end.point, offset), ..end }
    }

    fn end(&self, line: &SightLine, place: Position, normal: [f64; 3], material: Material) -> SightEnd {
        let surface = self.site.surface();
        let range_m = surface.world(line.origin).distance(surface.world(place));
        SightEnd { range_m, point: Point::Geodetic(self.site.export_msl(place)), normal, material, entity: None }
    }

    fn normal_at(&self, place: Position) -> [f64; 3] {
        self.site.ground.height_now(place).map_or(UP, |under| under.normal)
    }

    /// The material at a point on the ground or on the water's surface.
    fn material_at(&self, place: Position) -> Material {
        if self.site.is_runway(place) {
            Material::Runway
        } else if self.site.water_m(place, false).is_some_and(|level_m| (level_m - place.height_m).abs() < 0.01) {
            Material::Water
        } else {
            Material::Ground
        }
    }
}

fn line(request: &Request, scene: &Scene, ownship: EntityId, finder: &mut HitFinder) -> Option<SightLine> {
    let site = scene.site();
    let surface = site.surface();
    let position = |point: Point| match point {
        Point::Geodetic(place) => Some(site.import_msl(place)),
        Point::Offset(entity, offset) => Some(surface.locate(scene.placement(EntityId::cigi(entity))?.point(offset))),
    };
    let origin = position(request.from)?;
    let ends = match request.question {
        QueryKind::HeightAbove | QueryKind::HeightOf => {
            return Some(SightLine { origin, ends: [origin; 2], met: None });
        }
        QueryKind::Segment { to } | QueryKind::Collision { to } => [origin, position(to)?],
        QueryKind::Vector { direction, range_m: [least_m, most_m] } => {
            let frame = match request.from {
                Point::Geodetic(place) => site.place_msl(place, Look::default()).attitude,
                Point::Offset(entity, _) => scene.placement(EntityId::cigi(entity))?.attitude,
            };
            let along = frame * Placement::offset(DVec3::ZERO, direction).attitude * DVec3::X;
            let ranges_m = (least_m.max(0.0) <= most_m).then_some([least_m.max(0.0), most_m])?;
            ranges_m.map(|range_m| surface.locate(surface.world(origin) + along * range_m))
        }
    };
    // A line must not hit the entity that it is cast from. A line with a geodetic start counts as cast from the ownship
    // if it starts inside the ownship's bounding sphere.
    let is_aboard = || scene.encloses(ownship, surface.world(origin)).then_some(ownship);
    let source = request.from.entity().map(EntityId::cigi).or_else(is_aboard).map(|id| scene.carrier(id));
    let counts = |entity: &Entity| entity.opacity >= request.least_alpha && Some(scene.carrier(entity.id)) != source;
    let hit = finder.first(scene, ends.map(|end| surface.world(end)), counts);
    Some(SightLine { origin, ends, met: hit.and_then(|hit| Some((hit, scene.placement(hit.entity)?))) })
}
