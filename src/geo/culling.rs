//! Conservative culling of bounding boxes, against the frustum and against the horizon.

use glam::{DMat3, DVec3};

use super::{Camera, CameraMargin, CameraSnapshot, ECCENTRICITY_SQ, Ray, SEMI_MAJOR_M, Surface};

/// An oriented bounding box, in world coordinates.
#[derive(Clone, Copy, Debug)]
pub(crate) struct BoundingBox {
    pub centre: DVec3,
    /// The box's unit axes as columns: roughly east, north and up.
    pub axes: DMat3,
    pub half_size: DVec3,
}

impl BoundingBox {
    /// The smallest box with these unit axes that holds some points. There must be at least one.
    pub fn around(axes: DMat3, points: impl IntoIterator<Item = DVec3>) -> Self {
        let widen = |[low, high]: [DVec3; 2], point: DVec3| [low.min(point), high.max(point)];
        let local = points.into_iter().map(|point| axes.transpose() * point);
        let [low, high] = local.fold([DVec3::MAX, DVec3::MIN], widen);
        Self { centre: axes * low.midpoint(high), axes, half_size: (high - low) / 2.0 }
    }

    pub fn corners(&self) -> [DVec3; 8] {
        std::array::from_fn(|corner| {
            let signs = DVec3::from_array([1, 2, 4].map(|bit| if corner & bit == 0 { -1.0 } else { 1.0 }));
            self.centre + self.axes * (self.half_size * signs)
        })
    }

    /// The least `t` up to `last_t` at which the line `from + t * along` is in the box, or `None` if it misses.
    pub fn entry(&self, [from, along]: [DVec3; 2], last_t: f64) -> Option<f64> {
        let ray = Ray::new(self.to_local(from - self.centre), self.to_local(along));
        ray.entry([-self.half_size, self.half_size], 0.0, last_t)
    }

    pub fn radius(&self) -> f64 {
        self.half_size.length()
    }

    /// Half the box's width along a unit direction.
    pub fn reach(&self, direction: DVec3) -> f64 {
        self.to_local(direction).abs().dot(self.half_size)
    }

    pub fn distance(&self, point: DVec3) -> f64 {
        (self.to_local(point - self.centre).abs() - self.half_size).max(DVec3::ZERO).length()
    }

    /// The distance from a point to the box's farthest corner.
    pub fn farthest_distance(&self, point: DVec3) -> f64 {
        (self.to_local(point - self.centre).abs() + self.half_size).length()
    }

    pub fn to_local(self, direction: DVec3) -> DVec3 {
        DVec3::new(self.axes.x_axis.dot(direction), self.axes.y_axis.dot(direction), self.axes.z_axis.dot(direction))
    }
}

/// The four side planes of a view. Depth is infinite, so there is no far plane.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Frustum {
    pub eye: DVec3,
    inward: [DVec3; 4],
    slack: CameraMargin,
}

impl Frustum {
    /// The plane mask with all four planes set. A plane mask has a bit for each plane that remains to be tested.
    pub const ALL_PLANES: u8 = 0b1111;

    pub fn new(camera: &Camera, surface: Surface) -> Self {
        Self::with_slack(&CameraSnapshot::new(camera, surface), CameraMargin::default())
    }

    /// A frustum that contains the frustum of every camera within the margin `slack` of `vantage`.
    pub fn with_slack(vantage: &CameraSnapshot, slack: CameraMargin) -> Self {
        let CameraSnapshot { eye, axes, lens } = *vantage;
        let forward = axes.x_axis;
        let right = axes.y_axis;
        let up = -axes.z_axis;
        let inward = [
            right - forward * lens.left,
            forward * lens.right - right,
            up - forward * lens.bottom,
            forward * lens.top - up,
        ];
        Self { eye, inward: inward.map(DVec3::normalize), slack }
    }

    /// A horizon that hides only what is hidden from every eye within the frustum's margin. The earth is taken as the
    /// ellipsoid at the height `lowest_m`. `None` on a plane, or from inside the earth.
    pub fn horizon(&self, surface: Surface, lowest_m: f64) -> Option<Horizon> {
        // Raising the eye by 1.5 times the margin lets it see all that any eye within the margin can.
        let raised = self.eye * (1.0 + 1.5 * self.slack.distance_m / SEMI_MAJOR_M);
        Horizon::new(surface, raised, lowest_m)
    }

    /// The most that a box can move relative to the camera, while the camera moves and turns within its margin.
    pub fn margin_m(&self, bounds: &BoundingBox) -> f64 {
        // Sums of absolute components are upper bounds on the vectors' lengths, and need no square root.
        let farthest_m = (bounds.centre - self.eye).abs().element_sum() + bounds.half_size.element_sum();
        self.slack.distance_m + self.slack.angle_rad * (farthest_m + self.slack.distance_m)
    }

    /// Tests a box against the planes in the mask `planes`. Returns the mask of the planes that cut the box, or `None`
    /// if the box is outside the frustum.
    pub fn clip(&self, bounds: &BoundingBox, planes: u8) -> Option<u8> {
        if planes == 0 {
            return Some(0);
        }
        let margin_m = self.margin_m(bounds);
        self.clip_by(bounds.centre, planes, |inward| bounds.reach(inward) + margin_m)
    }

    /// As [`Frustum::clip`], for a sphere.
    pub fn clip_sphere(&self, centre: DVec3, radius: f64, planes: u8) -> Option<u8> {
        self.clip_by(centre, planes, |_| radius)
    }

    fn clip_by(&self, centre: DVec3, mut planes: u8, reach: impl Fn(DVec3) -> f64) -> Option<u8> {
        for (index, &inward) in self.inward.iter().enumerate() {
            if planes & 1 << index != 0 {
                let inside = inward.dot(centre - self.eye);
                let reach = reach(inward);
                if inside < -reach {
                    return None;
                } else if inside > reach {
                    planes &= !(1 << index);
                }
            }
        }
        Some(planes)
    }
}

/// Horizon culling: what the earth hides from an eye, worked out in a space where the ellipsoid is the unit sphere.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Horizon {
    inverse_radii: DVec3,
    eye: DVec3,
    tangent_sq: f64,
}

impl Horizon {
    /// The horizon of the ellipsoid at the height `lowest_m`. `None` on a plane, or if the eye is inside that
    /// ellipsoid.
    pub fn new(surface: Surface, eye: DVec3, lowest_m: f64) -> Option<Self> {
        let radii = DVec3::new(1.0, 1.0, (1.0 - ECCENTRICITY_SQ).sqrt()) * SEMI_MAJOR_M + lowest_m;
        let eye = eye / radii;
        let tangent_sq = eye.length_squared() - 1.0;
        (surface == Surface::Wgs84 && tangent_sq > 0.0).then_some(Self {
            inverse_radii: radii.recip(),
            eye,
            tangent_sq,
        })
    }

    /// Whether the earth hides all of a box. The hidden region is convex, so testing the corners is enough.
    pub fn hides(&self, bounds: &BoundingBox) -> bool {
        self.hides_point(bounds.centre) && bounds.corners().into_iter().all(|corner| self.hides_point(corner))
    }

    fn hides_point(&self, point: DVec3) -> bool {
        let ray = point * self.inverse_radii - self.eye;
        let toward_centre = -ray.dot(self.eye);
        toward_centre > self.tangent_sq && toward_centre * toward_centre > self.tangent_sq * ray.length_squared()
    }
}
