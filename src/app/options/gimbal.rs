//! The options that make the eye stare at something.

use super::values::{self, Parsed};
use crate::{Aim, EntityId, Gimbal, Ground, Result};

#[derive(Clone, Debug, clap::Args)]
pub(super) struct GimbalOptions {
    /// Keep this in the middle of the picture: LAT,LON on the ground, a POS, or an entity as for --attach
    #[arg(long, value_name = "PLACE|ENTITY", value_parser = target, allow_hyphen_values = true)]
    stare: Option<Target>,

    /// Zoom so that the picture is this wide at what it stares at, in place of --fov
    #[arg(long, value_name = "METRES", value_parser = values::within(0.1, 1e6), requires = "stare")]
    stare_width: Option<f64>,
}

#[derive(Clone, Copy, Debug)]
enum Target {
    Ground([f64; 2]),
    Place([f64; 3]),
    Entity(EntityId),
}

fn target(text: &str) -> Parsed<Target> {
    if !text.contains(',') {
        return values::entity(text)
            .map(Target::Entity)
            .map_err(|_| "give LAT,LON, LAT,LON,ALT or an entity such as 1:3001:116".into());
    }
    values::numbers(text).map(Target::Ground).or_else(|_| values::numbers(text).map(Target::Place))
}

impl GimbalOptions {
    pub fn is_on(&self) -> bool {
        self.stare.is_some()
    }

    pub fn entity(&self) -> Option<EntityId> {
        if let Some(Target::Entity(id)) = self.stare { Some(id) } else { None }
    }

    pub fn gimbal(&self, ground: &Ground) -> Result<Option<Gimbal>> {
        let surface = ground.database().surface();
        let aim = match self.stare {
            None => return Ok(None),
            Some(Target::Entity(id)) => Aim::Entity(id),
            Some(Target::Place(numbers)) => Aim::Place(values::position(surface, numbers)?),
            Some(Target::Ground([first, second])) => {
                let place = values::position(surface, [first, second, 0.0])?;
                Aim::Place(place.at_height(ground.height(place)?.height_m))
            }
        };
        let mut gimbal = Gimbal::new(aim);
        gimbal.width_m = self.stare_width;
        Ok(Some(gimbal))
    }
}
