//! The moon's ephemeris, from the largest terms of its series: good to a tenth of a degree from 1950 to 2050.

use glam::{DMat3, DVec3};

use super::sun::{days_since_2000, earth_to_stars, ecliptic_to_equator};

pub(crate) const MOON_RADIUS_M: f64 = 1_737_400.0;

/// One periodic term of a lunar series: its amplitude, and the multiples of four angles that sum to its argument. The
/// angles are the moon's elongation, the sun's anomaly, the moon's anomaly and the moon's argument of latitude.
type Term = (f64, [i8; 4]);

const LONGITUDE_DEG: [Term; 13] = [
    (6.2888, [0, 0, 1, 0]),
    (1.2740, [2, 0, -1, 0]),
    (0.6583, [2, 0, 0, 0]),
    (0.2136, [0, 0, 2, 0]),
    (-0.1851, [0, 1, 0, 0]),
    (-0.1143, [0, 0, 0, 2]),
    (0.0588, [2, 0, -2, 0]),
    (0.0571, [2, -1, -1, 0]),
    (0.0533, [2, 0, 1, 0]),
    (0.0458, [2, -1, 0, 0]),
    (-0.0409, [0, 1, -1, 0]),
    (-0.0347, [1, 0, 0, 0]),
    (-0.0304, [0, 1, 1, 0]),
];
const LATITUDE_DEG: [Term; 7] = [
    (5.1281, [0, 0, 0, 1]),
    (0.2806, [0, 0, 1, 1]),
    (0.2777, [0, 0, 1, -1]),
    (0.1732, [2, 0, 0, -1]),
    (0.0554, [2, 0, -1, 1]),
    (0.0463, [2, 0, -1, -1]),
    (0.0326, [2, 0, 0, 1]),
];
const DISTANCE_KM: [Term; 5] = [
    (385_001.0, [0, 0, 0, 0]),
    (-20_905.0, [0, 0, 1, 0]),
    (-3699.0, [2, 0, -1, 0]),
    (-2956.0, [2, 0, 0, 0]),
    (-570.0, [0, 0, 2, 0]),
];

/// The moon's geocentric position in metres, at a Unix time. A direction would not do, because parallax moves the moon
/// by up to a degree.
pub(crate) fn moon_position(time_s: f64) -> DVec3 {
    let days = days_since_2000(time_s);
    let arguments_deg = [
        297.8502 + 12.190_749_11 * days,
        357.5291 + 0.985_600_28 * days,
        134.9634 + 13.064_992_95 * days,
        93.2721 + 13.229_350_24 * days,
    ];
    let sum = |terms: &[Term], wave: fn(f64) -> f64| -> f64 {
        let angle_deg = |multiples: [i8; 4]| (0..4).map(|n| f64::from(multiples[n]) * arguments_deg[n]).sum::<f64>();
        terms.iter().map(|&(amplitude, multiples)| amplitude * wave(angle_deg(multiples).to_radians())).sum()
    };
    let longitude = (218.3164 + 13.176_396_48 * days + sum(&LONGITUDE_DEG, f64::sin)).to_radians();
    let latitude = sum(&LATITUDE_DEG, f64::sin).to_radians();
    let direction = DMat3::from_rotation_z(longitude) * DVec3::new(latitude.cos(), 0.0, latitude.sin());
    earth_to_stars(time_s).transpose() * ecliptic_to_equator(days) * direction * 1e3 * sum(&DISTANCE_KM, f64::cos)
}

/// The moon's brightness as a fraction of the full moon's, from the directions to the moon and to the sun.
pub(crate) fn moon_brightness(moon: DVec3, sun: DVec3) -> f64 {
    let phase_deg = moon.angle_between(-sun).to_degrees();
    10f64.powf(-0.4 * (0.026 * phase_deg + 4e-9 * phase_deg.powi(4)))
}
