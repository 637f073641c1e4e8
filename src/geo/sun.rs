//! Where the sun and the stars stand, by the Astronomical Almanac's short formulae: good to a hundredth of a degree
//! from 1950 to 2050. Refraction is left out. Times are Unix seconds.

use glam::{DMat3, DVec3};

use super::Position;

const DAY_S: f64 = 86_400.0;
/// The J2000 epoch, noon on 1 January 2000, in Unix seconds.
const EPOCH_S: f64 = 946_728_000.0;

pub(super) fn days_since_2000(time_s: f64) -> f64 {
    (time_s - EPOCH_S) / DAY_S
}

pub(super) fn ecliptic_to_equator(days: f64) -> DMat3 {
    DMat3::from_rotation_x((23.439 - 4e-7 * days).to_radians())
}

/// The rotation from the equatorial axes of J2000 to those of `time_s`. The equinox slides along the ecliptic by a
/// degree in 72 years.
pub(crate) fn precession(time_s: f64) -> DMat3 {
    let days = days_since_2000(time_s);
    ecliptic_to_equator(days)
        * DMat3::from_rotation_z((3.8247e-5 * days).to_radians())
        * ecliptic_to_equator(0.0).transpose()
}

/// The rotation from earth-fixed geocentric axes to the equatorial axes of the stars, with x toward the March equinox.
pub(crate) fn earth_to_stars(time_s: f64) -> DMat3 {
    let days = days_since_2000(time_s);
    DMat3::from_rotation_z((280.460_618_37 + 360.985_647_366_29 * days).to_radians())
}

/// The unit vector toward the sun, in geocentric axes.
pub(crate) fn sun_direction(time_s: f64) -> DVec3 {
    let days = days_since_2000(time_s);
    let anomaly = (357.528 + 0.985_600_3 * days).to_radians();
    let longitude = (280.460 + 0.985_647_4 * days + 1.915 * anomaly.sin() + 0.020 * (2.0 * anomaly).sin()).to_radians();
    earth_to_stars(time_s).transpose() * ecliptic_to_equator(days) * DVec3::new(longitude.cos(), longitude.sin(), 0.0)
}

/// The Unix time of 08:30 local solar time at `place`, on a day in the late summer of its hemisphere.
pub(crate) fn summer_morning(place: Position) -> f64 {
    const AUGUST_15: f64 = 1_723_680_000.0;
    const FEBRUARY_12: f64 = 1_707_696_000.0;
    let midnight_s = if place.north >= 0.0 { AUGUST_15 } else { FEBRUARY_12 };
    midnight_s + (8.5 / 24.0 - place.east / 360.0) * DAY_S
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geo::Surface;

    /// The sun's bearing and elevation from `place`, in degrees.
    fn seen_from(place: Position, time_s: f64) -> [f64; 2] {
        let sun = Surface::Wgs84.local_axes(place).transpose() * sun_direction(time_s);
        [sun.x.atan2(sun.y).to_degrees().rem_euclid(360.0), sun.z.asin().to_degrees()]
    }

    fn time_s(text: &str) -> f64 {
        chrono::DateTime::parse_from_rfc3339(text).unwrap().timestamp() as f64
    }

    #[test]
    fn the_sun_stands_where_the_worked_example_of_nrels_algorithm_puts_it() {
        // Reda and Andreas, "Solar Position Algorithm for Solar Radiation Applications".
        let golden = Position::geodetic(39.742_476, -105.178_6, 1830.14);
        let [bearing, elevation] = seen_from(golden, time_s("2003-10-17T12:30:30-07:00"));
        assert!((bearing - 194.340_24).abs() < 0.05, "{bearing}");
        assert!((90.0 - elevation - 50.111_62).abs() < 0.05, "{elevation}");
    }

    #[test]
    fn the_sun_is_over_the_equator_and_the_tropics_at_the_published_equinoxes_and_solstices() {
        for (time, latitude_deg) in [
            ("2024-03-20T03:06:00Z", 0.0),
            ("2024-06-20T20:51:00Z", 23.44),
            ("2024-09-22T12:44:00Z", 0.0),
            ("2024-12-21T09:20:00Z", -23.44),
        ] {
            assert!((sun_direction(time_s(time)).z.asin().to_degrees() - latitude_deg).abs() < 0.02, "{time}");
        }
    }

    #[test]
    fn the_default_morning_has_the_sun_up_and_in_the_east_everywhere() {
        for latitude in [-90.0, -60.0, -0.1, 0.0, 28.0, 47.0, 90.0] {
            for longitude in [-180.0, -122.0, 0.0, 87.0, 184.0] {
                let place = Position::geodetic(latitude, longitude, 0.0);
                let [bearing, elevation] = seen_from(place, summer_morning(place));
                assert!((10.0..45.0).contains(&elevation) && (45.0..135.0).contains(&bearing), "{place:?}");
            }
        }
    }
}
