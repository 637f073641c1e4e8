//! Time of day, weather and the sensor that the picture is seen through.

/// What the picture is seen through.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Sensor {
    #[default]
    Off,
    NightVision,
    WhiteHot,
    BlackHot,
}

/// The conditions of one frame. `None` leaves a choice to the renderer.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Environment {
    /// Unix seconds.
    pub time: Option<f64>,
    pub visibility_m: Option<f64>,
    pub sensor: Sensor,
}
