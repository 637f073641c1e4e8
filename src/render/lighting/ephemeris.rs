//! The sun, the moon and the stars from one place, and which of them lights it.

use glam::{DMat3, DVec3};

use crate::geo::{self, LEAST_RADIUS_M, Position, Surface};

/// Shadows are drawn for whole multiples of this time, in which the sky turns by a twelfth of a degree.
const SHADOW_STEP_S: f64 = 20.0;
/// The full moon's light, as a share of the sun's. It is six times the real value, since nights are drawn brighter than
/// they are.
const FULL_MOON: f64 = 1.2e-5;
/// The sines of the sun's elevation between which moonlight fades in. By then no sunlight reaches the highest peak.
const MOON_TAKES_OVER: [f64; 2] = [-0.07, -0.12];
/// The light of the stars and of airglow, as a share of the sun's.
const NIGHT_SKY: DVec3 = DVec3::new(0.8e-6, 1.1e-6, 1.9e-6);
/// The share of the moon's light that comes back from the sky.
const MOONLIT_SKY: DVec3 = DVec3::new(0.08, 0.12, 0.19);

/// Where the sun and the moon are at one place and time. Directions are in the place's east, north and up.
pub(crate) struct Ephemeris {
    pub sun: DVec3,
    pub moon: DVec3,
    pub moon_radius_rad: f64,
    /// The moon's light above the air, as a share of the sun's. It is zero until the sun has gone.
    pub moonlight: f64,
    /// The moon's light on the ground, as a share of the sun's. It is rounded to steps too small to see, so that the
    /// sky's tables are seldom made again.
    pub moonlight_on_ground: f64,
    /// The direction to the key light, which casts the shadows. That is the sun, or at night the moon.
    pub key: DVec3,
    pub key_strength: f64,
    /// The direction to the key light at the nearest multiple of [`SHADOW_STEP_S`], for which shadows are drawn.
    pub stepped_key: DVec3,
    /// The rotation from the place's axes to the equatorial axes of the year 2000, which star catalogues use.
    pub to_stars: DMat3,
}

impl Ephemeris {
    pub fn new(place: Position, time_s: f64) -> Self {
        let to_earth = Surface::Wgs84.local_axes(place);
        let here = Surface::Wgs84.world(place);
        let sun_at = |time_s: f64| to_earth.transpose() * geo::sun_direction(time_s);
        let moon_at = |time_s: f64| to_earth.transpose() * (geo::moon_position(time_s) - here);
        let stepped_s = (time_s / SHADOW_STEP_S).round() * SHADOW_STEP_S;
        let sun = sun_at(time_s);
        let (moon, moon_distance_m) = moon_at(time_s).normalize_and_length();

        // From high up, one sees country that is still in the sun.
        let dip = (2.0 * place.height_m.max(0.0) / LEAST_RADIUS_M).sqrt().min(0.8);
        let [from, to] = MOON_TAKES_OVER;
        let night = ((sun.z + dip - from) / (to - from)).clamp(0.0, 1.0);
        let moonlight = night * FULL_MOON * geo::moon_brightness(moon, sun).powf(0.75);
        let risen = (10.0 * moon.z + 0.2).clamp(0.0, 1.0) * (0.4 + 0.6 * moon.z.max(0.0));
        let is_night = night > 0.0;
        Self {
            sun,
            moon,
            moon_radius_rad: geo::MOON_RADIUS_M / moon_distance_m,
            moonlight,
            moonlight_on_ground: (moonlight * risen / FULL_MOON * 1e3).round() / 1e3 * FULL_MOON,
            key: if is_night { moon } else { sun },
            key_strength: if is_night { moonlight } else { 1.0 },
            stepped_key: if is_night { moon_at(stepped_s).normalize() } else { sun_at(stepped_s) },
            to_stars: geo::precession(time_s).transpose() * geo::earth_to_stars(time_s) * to_earth,
        }
    }

    /// The sky's light when the sun gives none.
    pub fn night_sky(&self) -> DVec3 {
        NIGHT_SKY + MOONLIT_SKY * self.moonlight_on_ground
    }
}
