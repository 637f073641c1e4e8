//! The switches of the lit shading.

/// What the lit shading draws. The other shadings ignore it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Effects {
    /// Whether distant things fade into the air.
    pub haze: bool,
    /// Whether terrain casts shadows, and hides the sky from its hollows.
    pub shadows: bool,
    /// Whether entities, buildings and trees cast shadows.
    pub entity_shadows: bool,
    /// Whether procedural detail fades in where the imagery and the heights are too coarse.
    pub ground_detail: bool,
    /// Whether water covers what is at or below a height of zero. With `None`, it does if the terrain seems to have a
    /// sea.
    pub sea: Option<bool>,
    /// Whether made-up slopes lead from the database's edge down to the plain beyond.
    pub apron: bool,
    /// How much of the sun's shading is applied to imagery, from 0 to 1. `None` means 0.6, since a photo holds shadows
    /// already, or 1 for generated terrain.
    pub relight: Option<f64>,
    /// The MSAA samples to a pixel, limited to what the device has. `None` means 4, or 1 on an integrated or software
    /// device.
    pub samples: Option<u32>,
    /// Whether the lights of airports, towns and entities are on. With `None`, they are on at night and in poor
    /// visibility, and a PAPI always is.
    pub lights: Option<bool>,
    /// Whether a landing light shines ahead. With `None`, one does if the eye rides in an aircraft.
    pub landing_light: Option<bool>,
    /// Whether buildings are drawn. They block line-of-sight queries either way.
    pub buildings: bool,
    /// Whether trees are drawn.
    pub trees: bool,
    /// Whether a pixel whose light is NaN or infinite, or that nothing has shaded, is drawn in [`Effects::NAN_COLOUR`],
    /// to find a shader's faults.
    pub mark_nan: bool,
}

impl Effects {
    /// The pure magenta that [`Effects::mark_nan`] draws in.
    pub const NAN_COLOUR: [u8; 3] = [255, 0, 255];
}

impl Default for Effects {
    fn default() -> Self {
        Self {
            haze: true,
            shadows: true,
            entity_shadows: true,
            ground_detail: true,
            sea: None,
            apron: true,
            relight: None,
            samples: None,
            lights: None,
            landing_light: None,
            buildings: true,
            trees: true,
            mark_nan: false,
        }
    }
}
