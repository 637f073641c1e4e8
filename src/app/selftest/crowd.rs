//! The entities of a scene, which drive in small circles on the airfield and fly over it.

use glam::DVec2;

use super::scenes::moved;
use crate::{Engine, EntityId, Look, Pose, Position, Result, RunwayEnd};

/// The built-in models that take turns, each with its height above the airfield.
const MODELS: [(&str, f64); 5] = [("tank", 0.0), ("truck", 0.0), ("person", 0.0), ("truck", 0.0), ("helicopter", 20.0)];
/// The entities stand in ranks across the runway.
const RANK_LENGTH: usize = 12;
const SPACING_M: f64 = 20.0;
const CIRCLE_RADIUS_M: f64 = 5.0;
const TURN_DEG_PER_S: f64 = 30.0;

pub(crate) struct Crowd {
    /// Each entity, with the centre of its circle.
    members: Vec<(EntityId, Position)>,
}

impl Crowd {
    pub const FULL_SIZE: usize = 1000;

    pub fn gather(engine: &mut Engine, runway: &RunwayEnd, size: usize) -> Result<Self> {
        let mut members = Vec::new();
        for (number, (name, height_m)) in MODELS.into_iter().cycle().take(size).enumerate() {
            let rank = (number / RANK_LENGTH) as f64;
            let file = (number % RANK_LENGTH) as f64 - (RANK_LENGTH - 1) as f64 / 2.0;
            let offset_m = DVec2::new(rank, file) * SPACING_M;
            let place = moved(runway.threshold, runway.heading_deg, offset_m.x, offset_m.y);
            let centre = place.at_height(engine.ground().height(place)?.height_m + height_m);
            let model = engine.builtin_model(name)?;
            members.push((engine.add_entity(model, Pose { position: centre, look: Look::default() })?, centre));
        }
        Ok(Self { members })
    }

    /// Puts each entity where it is at a time.
    pub fn place(&self, engine: &mut Engine, time_s: f64) -> Result<()> {
        for (number, &(id, centre)) in self.members.iter().enumerate() {
            let heading_deg = TURN_DEG_PER_S * (time_s + number as f64);
            let position = moved(centre, heading_deg, 0.0, -CIRCLE_RADIUS_M);
            engine.move_entity(id, Pose { position, look: Look::new(heading_deg, 0.0, 0.0) })?;
        }
        Ok(())
    }

    pub fn disperse(self, engine: &mut Engine) {
        self.members.into_iter().for_each(|(id, _)| engine.remove_entity(id));
    }
}
