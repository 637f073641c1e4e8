//! Sight lines through the whole scene: the terrain, its buildings and the entities.

use super::Engine;
use crate::Result;
use crate::geo::Position;
use crate::scene::{Entity, EntityId};
use crate::terrain::Obstacle;

/// What stops a sight line through an engine's scene.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum SceneObject {
    /// Something that is in the database, such as the ground or a building.
    Fixed(Obstacle),
    /// An entity's model, with its parts as they are drawn.
    Entity(EntityId),
}

/// Where a sight line through an engine's scene is first stopped.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SceneHit {
    /// The point that was hit.
    pub position: Position,
    /// The distance from the line's start to the hit.
    pub range_m: f64,
    /// What was hit.
    pub object: SceneObject,
}

impl Engine {
    /// As [`Ground::hit`](crate::Ground::hit), but entities stop the line too. A line that is cast from an entity
    /// should name it as `source`, and then passes through it and all that it is attached to. The call waits for the
    /// terrain's data.
    ///
    /// # Errors
    /// As [`Ground::hit`](crate::Ground::hit).
    pub fn sight(&mut self, from: Position, to: Position, source: Option<EntityId>) -> Result<Option<SceneHit>> {
        let on_terrain = self.ground().hit(from, to)?;
        self.world.apply_edits();
        let scene = self.world.scene();
        let surface = scene.site().surface();
        let [start, end] = [from, on_terrain.map_or(to, |hit| hit.position)].map(|place| surface.world(place));
        let on_terrain = on_terrain.map(|hit| SceneHit {
            position: hit.position,
            range_m: start.distance(end),
            object: SceneObject::Fixed(hit.obstacle),
        });
        let source = source.map(|id| scene.carrier(id));
        let is_obstacle = |entity: &Entity| Some(scene.carrier(entity.id)) != source;
        let on_entity = self.hit_finder.first(scene, [start, end], is_obstacle).map(|hit| SceneHit {
            position: surface.locate(start.lerp(end, hit.share)),
            range_m: start.distance(end) * hit.share,
            object: SceneObject::Entity(hit.entity),
        });
        Ok(on_entity.or(on_terrain))
    }
}
