//! Moves a tileset from the real earth to a database's world, allowing for the geoid, a flat database and the offset.

use glam::{DAffine3, DMat3, DVec3};

use crate::geo::{BoundingBox, Surface};
use crate::scene::Site;

/// A point that is farther than this from the ellipsoid is the middle of a continent's tile, and is left where it is.
const THICKEST_CRUST_M: f64 = 1e5;
/// Over a box's radius, the geoid strays from its value at the centre by no more than this share, or this height.
const GEOID_SLOPE: f64 = 5e-4;
const GEOID_RANGE_M: f64 = 200.0;
/// Bounds are widened by this much, since vertices are rounded.
const ROUNDING_M: f64 = 0.02;

pub(super) struct Siting {
    pub site: Site,
    pub offset_m: f64,
}

impl Siting {
    fn world(&self, geocentric: DVec3) -> DVec3 {
        let (place, _) = self.site.import_geocentric(geocentric);
        self.site.surface().world(place.at_height(place.height_m + self.offset_m))
    }

    fn is_left_alone(&self, centre: DVec3) -> bool {
        self.site.surface() == Surface::Wgs84 && !is_on_the_earth(centre)
    }

    /// The transform from geocentric metres to the world that best fits a tile. It has the geoid's slope in it, so that
    /// neighbouring tiles meet. `bounds` are geocentric.
    pub fn transform(&self, bounds: &BoundingBox) -> DAffine3 {
        let centre = bounds.centre;
        if self.is_left_alone(centre) {
            return DAffine3::IDENTITY;
        }
        let step_m = bounds.radius().clamp(1.0, 1e4);
        let slope =
            |axis: DVec3| (self.world(centre + step_m * axis) - self.world(centre - step_m * axis)) / (2.0 * step_m);
        let jacobian = DMat3::from_cols(slope(DVec3::X), slope(DVec3::Y), slope(DVec3::Z));
        DAffine3::from_mat3_translation(jacobian, self.world(centre) - jacobian * centre)
    }

    /// A box in the world that holds all that a geocentric one does.
    pub fn bounds(&self, bounds: &BoundingBox) -> BoundingBox {
        if self.is_left_alone(bounds.centre) {
            return BoundingBox { half_size: bounds.half_size + GEOID_RANGE_M + self.offset_m.abs(), ..*bounds };
        }
        let (_, rotation) = self.site.import_geocentric(bounds.centre);
        let curvature_m = bounds.radius().powi(2) / crate::geo::LEAST_RADIUS_M;
        let stray_m = match self.site.surface() {
            Surface::Flat => curvature_m,
            _ => (GEOID_SLOPE * bounds.radius()).min(GEOID_RANGE_M),
        };
        BoundingBox {
            centre: self.world(bounds.centre),
            axes: DMat3::from_quat(rotation) * bounds.axes,
            half_size: bounds.half_size + stray_m + ROUNDING_M,
        }
    }
}

pub(super) fn is_on_the_earth(geocentric: DVec3) -> bool {
    Surface::Wgs84.locate(geocentric).height_m.abs() < THICKEST_CRUST_M
}
