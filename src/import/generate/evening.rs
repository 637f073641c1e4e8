//! The evening over the default island, through which the demo's tour runs.

/// When the demo starts: 19:35 UTC on 15 August 2025, with the sun 14° above the island.
pub const START_UNIX_S: f64 = 1_755_286_500.0;
/// How much later the tour lands, with the sun 4° below the horizon.
pub const EVENING_S: f64 = 6200.0;

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geo::sun_direction;
    use crate::{GenerateOptions, Surface};

    #[test]
    fn the_tour_lands_at_dusk() {
        let up = Surface::Wgs84.local_axes(GenerateOptions::new("").centre).z_axis;
        assert!((-6.0..-1.0).contains(&up.dot(sun_direction(START_UNIX_S + EVENING_S)).asin().to_degrees()));
    }
}
