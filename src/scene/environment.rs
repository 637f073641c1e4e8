//! Time of day, visibility and the sensor that the picture is seen through.

/// The visibility at the foot of the terrain on the default, clear day.
pub(crate) const CLEAR_VISIBILITY_M: f64 = 80e3;

/// The kind of sensor that the picture is seen through. Each is only a visual style: none is calibrated.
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

/// The time of day, visibility and sensor for one frame. A field that is `None` takes the renderer's default.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Environment {
    /// The date and time, in Unix seconds. `None` gives a local summer morning.
    pub time: Option<f64>,
    /// The distance at which a dark object keeps 4% of its contrast with the horizon. `None` gives a clear day.
    pub visibility_m: Option<f64>,
    /// The sensor that the picture is seen through.
    pub sensor: Sensor,
    /// The sensor's contrast, from 0 to 1. `None` means 0.5.
    pub sensor_gain: Option<f64>,
    /// The sensor's brightness, from 0 to 1. `None` means 0.5.
    pub sensor_level: Option<f64>,
}

impl Sensor {
    pub(crate) fn is_thermal(self) -> bool {
        matches!(self, Self::WhiteHot | Self::BlackHot)
    }
}
