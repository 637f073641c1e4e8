//! Positions, and the reference surface that heights are measured from: a plane, or the WGS 84 ellipsoid.

use glam::{DMat3, DVec3};
use serde::{Deserialize, Serialize};

pub(crate) const SEMI_MAJOR_M: f64 = 6_378_137.0;
pub(crate) const ECCENTRICITY_SQ: f64 = 6.694_379_990_14e-3;
/// The ellipsoid's least radius of curvature, along a meridian at the equator.
pub(crate) const LEAST_RADIUS_M: f64 = SEMI_MAJOR_M * (1.0 - ECCENTRICITY_SQ);

pub(crate) fn prime_vertical_radius_m(sin_latitude: f64) -> f64 {
    SEMI_MAJOR_M / (1.0 - ECCENTRICITY_SQ * sin_latitude * sin_latitude).sqrt()
}

/// A place in a database's own coordinates.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Position {
    /// Degrees of longitude, or on a plane metres east of the south-west post.
    pub east: f64,
    /// Degrees of latitude, or on a plane metres north of the south-west post.
    pub north: f64,
    /// The height in metres, in the database's height datum.
    pub height_m: f64,
}

impl Position {
    /// A place on the ellipsoid.
    pub fn geodetic(latitude_deg: f64, longitude_deg: f64, height_m: f64) -> Self {
        Self { east: longitude_deg, north: latitude_deg, height_m }
    }

    /// A place on a plane.
    pub fn flat(x_m: f64, y_m: f64, z_m: f64) -> Self {
        Self { east: x_m, north: y_m, height_m: z_m }
    }

    /// The same place at another height.
    pub fn at_height(self, height_m: f64) -> Self {
        Self { height_m, ..self }
    }
}

/// The reference surface of a database's coordinates.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Surface {
    /// A plane, measured in metres.
    Flat,
    /// The WGS 84 ellipsoid, measured in degrees.
    Wgs84,
}

impl Surface {
    /// Reads three numbers in the order that users write them: `X,Y,Z` or `LAT,LON,ALT`.
    pub fn position(self, [first, second, height_m]: [f64; 3]) -> Position {
        match self {
            Self::Flat => Position::flat(first, second, height_m),
            Self::Wgs84 => Position::geodetic(first, second, height_m),
        }
    }

    /// The inverse of [`Surface::position`].
    pub fn numbers(self, position: Position) -> [f64; 3] {
        match self {
            Self::Flat => [position.east, position.north, position.height_m],
            Self::Wgs84 => [position.north, position.east, position.height_m],
        }
    }

    /// A position in Cartesian metres, as [`Mesh::vertices`](crate::Mesh::vertices) are: east, north and up on a plane,
    /// and geocentric on the ellipsoid. The height is taken as it is, so for true geocentric metres first add
    /// [`Database::geoid_m`](crate::Database::geoid_m) to a height above sea level.
    pub fn to_metres(self, position: Position) -> [f64; 3] {
        self.world(position).into()
    }

    /// The inverse of [`Surface::to_metres`].
    pub fn from_metres(self, metres: [f64; 3]) -> Position {
        self.locate(metres.into())
    }

    /// The straight line from one position to another, in metres east, north and up at the first.
    pub fn offset_m(self, from: Position, to: Position) -> [f64; 3] {
        (self.local_axes(from).transpose() * (self.world(to) - self.world(from))).into()
    }

    /// The position that lies some metres east, north and up of another: the inverse of [`Surface::offset_m`].
    pub fn moved(self, from: Position, offset_m: [f64; 3]) -> Position {
        self.locate(self.world(from) + self.local_axes(from) * DVec3::from(offset_m))
    }

    /// The length of the straight line between two positions.
    pub fn distance_m(self, from: Position, to: Position) -> f64 {
        self.world(from).distance(self.world(to))
    }

    /// As [`Surface::to_metres`], as a vector.
    pub(crate) fn world(self, position: Position) -> DVec3 {
        if self == Self::Flat {
            return DVec3::new(position.east, position.north, position.height_m);
        }
        let (sin_lat, cos_lat) = position.north.to_radians().sin_cos();
        let (sin_lon, cos_lon) = position.east.to_radians().sin_cos();
        let normal = prime_vertical_radius_m(sin_lat);
        let ring = (normal + position.height_m) * cos_lat;
        DVec3::new(ring * cos_lon, ring * sin_lon, (normal * (1.0 - ECCENTRICITY_SQ) + position.height_m) * sin_lat)
    }

    /// The inverse of [`Surface::world`], by Bowring's iteration. Longitude is within ±180°.
    pub(crate) fn locate(self, world: DVec3) -> Position {
        if self == Self::Flat {
            return Position::flat(world.x, world.y, world.z);
        }
        let unit = |y: f64, x: f64| glam::DVec2::new(y, x).try_normalize().map_or((0.0, 1.0), |v| (v.x, v.y));
        let axis_ratio = (1.0 - ECCENTRICITY_SQ).sqrt();
        let ring = (world.x * world.x + world.y * world.y).sqrt();
        let mut rise = world.z;
        let mut run = ring * (1.0 - ECCENTRICITY_SQ);
        for _ in 0..2 {
            let (sin, cos) = unit(rise * axis_ratio, run);
            rise = world.z + ECCENTRICITY_SQ * SEMI_MAJOR_M / axis_ratio * sin * sin * sin;
            run = (ring - ECCENTRICITY_SQ * SEMI_MAJOR_M * cos * cos * cos).max(0.0);
        }
        let (sin, cos) = unit(rise, run);
        let height_m = ring * cos + world.z * sin - SEMI_MAJOR_M * (1.0 - ECCENTRICITY_SQ * sin * sin).sqrt();
        Position::geodetic(rise.atan2(run).to_degrees(), world.y.atan2(world.x).to_degrees(), height_m)
    }

    /// East, north and up at a place, as the columns of a rotation into the world.
    pub(crate) fn local_axes(self, position: Position) -> DMat3 {
        if self == Self::Flat {
            return DMat3::IDENTITY;
        }
        let (sin_lat, cos_lat) = position.north.to_radians().sin_cos();
        let (sin_lon, cos_lon) = position.east.to_radians().sin_cos();
        DMat3::from_cols(
            DVec3::new(-sin_lon, cos_lon, 0.0),
            DVec3::new(-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat),
            DVec3::new(cos_lat * cos_lon, cos_lat * sin_lon, sin_lat),
        )
    }

    /// The metres on the ground for one unit east and one unit north, at the latitude `north`. The unit is a degree, or
    /// on a plane a metre.
    pub(crate) fn metres_per_unit(self, north: f64) -> [f64; 2] {
        if self == Self::Flat {
            return [1.0; 2];
        }
        let (sin, cos) = north.to_radians().sin_cos();
        let normal = prime_vertical_radius_m(sin);
        let meridian = normal * (1.0 - ECCENTRICITY_SQ) / (1.0 - ECCENTRICITY_SQ * sin * sin);
        [normal * cos.abs(), meridian].map(f64::to_radians)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_known_place_has_its_known_geocentric_position() {
        let world = Surface::Wgs84.world(Position::geodetic(-34.9, 138.5, 10_000.0));
        assert!(world.distance(DVec3::new(-3_928_260.520, 3_475_431.327, -3_634_495.175)) < 2e-3);
    }

    #[test]
    fn locate_inverts_world_from_pole_to_pole_and_up_to_orbit() {
        for latitude in [-90.0, -61.3, 0.0, 0.001, 45.0, 89.9999, 90.0] {
            for height in [-430.0, 0.0, 8848.0, 4e5, 3.6e7] {
                let world = Surface::Wgs84.world(Position::geodetic(latitude, -122.4, height));
                assert!(Surface::Wgs84.world(Surface::Wgs84.locate(world)).distance(world) < 1e-5);
            }
        }
        assert!(Surface::Wgs84.locate(DVec3::ZERO).height_m.is_finite());
    }
}
