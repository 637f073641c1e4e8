//! The surface that one would land on at a place: the ground, pavement, water, a roof, a deck or a mesh.

use glam::DVec3;

use super::{Sea, Site};
use crate::Result;
use crate::database::PavementKind;
use crate::geo::Position;
use crate::terrain::{Ground, Obstacle, Roof};

/// A point may be this far under a roof and still be taken to stand on it, as a wheel that has sunk in is.
const UNDER_ROOF_M: f64 = 2.0;

/// What a surface is made of. Each value is the material code that a CIGI host is sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SurfaceMaterial {
    /// Ground that is none of the others.
    Ground = 1,
    /// The sea or a lake.
    Water = 2,
    /// A runway, paved or not.
    Runway = 3,
    /// A roof or a wall.
    Building = 4,
    /// An entity, such as a ship's deck.
    Entity = 5,
    /// The hard pavement of a taxiway, an apron or a helipad.
    Pavement = 6,
    /// A bridge, a pier or a tower.
    Structure = 7,
    /// A model that has been placed in the world.
    Model = 8,
    /// A mesh of a tileset.
    Tileset = 9,
}

impl Obstacle {
    /// What the obstacle is made of, if that does not depend on the place.
    pub(crate) fn material(self) -> Option<SurfaceMaterial> {
        match self {
            Self::Terrain => None,
            Self::Building => Some(SurfaceMaterial::Building),
            Self::Water => Some(SurfaceMaterial::Water),
            Self::Structure => Some(SurfaceMaterial::Structure),
            Self::Model => Some(SurfaceMaterial::Model),
            Self::Tileset => Some(SurfaceMaterial::Tileset),
        }
    }
}

impl SurfaceMaterial {
    /// The material's name in `ridgeline query`'s JSON, such as `runway`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Ground => "ground",
            Self::Water => "water",
            Self::Runway => "runway",
            Self::Building => "building",
            Self::Entity => "entity",
            Self::Pavement => "pavement",
            Self::Structure => "structure",
            Self::Model => "model",
            Self::Tileset => "tileset",
        }
    }
}

/// The highest thing that one could land on at a place.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct LandingSurface {
    /// The surface's height, in the database's height datum.
    pub height_m: f64,
    /// The surface's unit normal: east, north and up.
    pub normal: [f64; 3],
    /// What the surface belongs to.
    pub object: Obstacle,
    /// What the surface is made of.
    pub material: SurfaceMaterial,
}

impl Ground {
    /// The highest thing that one could land on at a place, whose own height is ignored. Waits for the data.
    ///
    /// # Errors
    /// As [`Ground::height`].
    pub fn surface(&self, place: Position) -> Result<LandingSurface> {
        let site = Site::new(self, Position::geodetic(0.0, 0.0, 0.0), Sea::of(self.database(), None)?);
        site.landing_surface(place.at_height(f64::MAX))
    }
}

impl Site {
    /// The highest surface under a place, or the ground or the water if the place is below them. Waits for the data.
    pub fn landing_surface(&self, place: Position) -> Result<LandingSurface> {
        let top = self.top(place.at_height(0.0))?;
        let foot = place.at_height(top.height_m);
        let roof = self.ground.roof_between(foot, place.height_m + UNDER_ROOF_M)?;
        if let Some(Roof { height_m, normal, obstacle }) = roof {
            let material = obstacle.material().unwrap_or(SurfaceMaterial::Building);
            return Ok(LandingSurface { height_m, normal, object: obstacle, material });
        }
        let material = self.material_at(foot)?;
        if material != SurfaceMaterial::Water {
            return Ok(LandingSurface {
                height_m: top.height_m,
                normal: top.normal,
                object: Obstacle::Terrain,
                material,
            });
        }
        let (heave_m, slope) = self.wave_at(place);
        let normal = (DVec3::from(top.normal) - slope.extend(0.0)).normalize().into();
        Ok(LandingSurface { height_m: top.height_m + heave_m, normal, object: Obstacle::Water, material })
    }

    /// The material at a point on the ground or on the water's surface. Waits for the data.
    pub fn material_at(&self, place: Position) -> Result<SurfaceMaterial> {
        Ok(if self.is_runway(place) {
            SurfaceMaterial::Runway
        } else if matches!(self.ground.pavement(place)?, Some(PavementKind::Hard | PavementKind::Concrete)) {
            SurfaceMaterial::Pavement
        } else if self.water_m(place, false).is_some_and(|level_m| (level_m - place.height_m).abs() < 0.01) {
            SurfaceMaterial::Water
        } else {
            SurfaceMaterial::Ground
        })
    }
}
