//! The option that digs craters.

use super::values;
use crate::{Crater, Ground, Result};

#[derive(Clone, Debug, Default, clap::Args)]
pub(crate) struct CraterOption {
    /// Dig a bowl at LAT,LON or X,Y, with a radius and a depth in metres; may repeat
    #[arg(long = "crater", value_name = "PLACE,RADIUS,DEPTH", value_parser = values::numbers::<4>, allow_hyphen_values = true)]
    craters: Vec<[f64; 4]>,
}

impl CraterOption {
    pub fn dig(&self, ground: &Ground) -> Result<()> {
        self.craters.iter().try_for_each(|&[first, second, radius_m, depth_m]| {
            let place = values::position(ground.database().surface(), [first, second, 0.0])?;
            ground.dig(Crater::new(place, radius_m, depth_m))
        })
    }
}
