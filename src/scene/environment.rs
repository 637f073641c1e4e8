//! Time of day, visibility and the sensor that the picture is seen through.

/// The visibility at the foot of the terrain on the default, clear day.
pub(crate) const CLEAR_VISIBILITY_M: f64 = 80e3;

/// What the picture is seen through. The sensors are looks: none is calibrated.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "_program", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Sensor {
    /// The naked eye
    #[default]
    Off,
    /// An image intensifier
    NightVision,
    /// Thermal, with warm things bright
    WhiteHot,
    /// Thermal, with warm things dark
    BlackHot,
}

/// The conditions of one frame. `None` leaves a choice to the renderer.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Environment {
    /// Unix seconds. Otherwise a local summer morning.
    pub time: Option<f64>,
    /// The distance at which a dark thing keeps 4% of its contrast with the horizon. Otherwise a clear day.
    pub visibility_m: Option<f64>,
    /// What it is seen through.
    pub sensor: Sensor,
    /// A sensor's contrast, from 0 to 1. It is otherwise 0.5.
    pub sensor_gain: Option<f64>,
    /// The same for its brightness.
    pub sensor_level: Option<f64>,
}

impl Sensor {
    pub(crate) fn is_thermal(self) -> bool {
        matches!(self, Self::WhiteHot | Self::BlackHot)
    }
}
