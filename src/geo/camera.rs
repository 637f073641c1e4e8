//! Poses, lenses and cameras: where the eye is, where it looks, and its field of view.

use glam::{DMat3, DVec3};

use super::{Position, Surface};
use crate::{Error, Result};

/// The limit on the size of any number in a pose or a lens. In metres it is beyond the moon, and its square still fits
/// an `f32`.
const FARTHEST: f64 = 1e10;

/// An attitude against the local horizon, in degrees.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Look {
    /// The heading, clockwise from north.
    pub heading_deg: f64,
    /// The pitch, positive upward.
    pub pitch_deg: f64,
    /// The roll, positive with the right side down.
    pub roll_deg: f64,
}

impl Look {
    /// An attitude from its heading, pitch and roll, in degrees.
    pub fn new(heading_deg: f64, pitch_deg: f64, roll_deg: f64) -> Self {
        Self { heading_deg, pitch_deg, roll_deg }
    }

    pub(crate) fn numbers(self) -> [f64; 3] {
        [self.heading_deg, self.pitch_deg, self.roll_deg]
    }

    /// The unit vectors that point forward, right and down from a body with this attitude, each as east, north and up.
    pub fn axes(self) -> [[f64; 3]; 3] {
        self.body_axes().to_cols_array_2d()
    }

    /// The body axes (forward, right, down) as columns, in east, north and up.
    pub(crate) fn body_axes(self) -> DMat3 {
        let [(sin_h, cos_h), (sin_p, cos_p), (sin_r, cos_r)] = self.numbers().map(|deg| deg.to_radians().sin_cos());
        let forward = DVec3::new(sin_h * cos_p, cos_h * cos_p, sin_p);
        let level_right = DVec3::new(cos_h, -sin_h, 0.0);
        let right = level_right * cos_r + forward.cross(level_right) * sin_r;
        DMat3::from_cols(forward, right, forward.cross(right))
    }

    /// The inverse of [`Look::body_axes`]. Straight up or down, the roll is taken as zero.
    pub(crate) fn from_body_axes(axes: DMat3) -> Self {
        let DMat3 { x_axis: forward, y_axis: right, z_axis: down } = axes;
        let level = forward.x.hypot(forward.y);
        let (heading, roll) = if level > 1e-9 {
            (forward.x.atan2(forward.y), (-right.z).atan2(-down.z))
        } else {
            ((-right.y).atan2(right.x), 0.0)
        };
        Self::new(heading.to_degrees().rem_euclid(360.0), forward.z.atan2(level).to_degrees(), roll.to_degrees())
    }
}

/// A position and an attitude.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Pose {
    /// The position, in the database's coordinates.
    pub position: Position,
    /// The attitude, against the local horizon at `position`.
    pub look: Look,
}

impl Pose {
    /// Returns a usage error if any coordinate or angle is NaN or beyond ±`FARTHEST`.
    pub(crate) fn check(self) -> Result<()> {
        let Position { east, north, height_m } = self.position;
        if [[east, north, height_m], self.look.numbers()].as_flattened().iter().all(|n| n.abs() <= FARTHEST) {
            return Ok(());
        }
        Err(Error::usage(format!("the numbers of an eye or an entity, and its look, must be within ±{FARTHEST:e}")))
    }

    /// The body axes (forward, right, down) as columns, in world coordinates.
    pub(crate) fn world_axes(self, surface: Surface) -> DMat3 {
        surface.local_axes(self.position) * self.look.body_axes()
    }

    pub(crate) fn from_world(surface: Surface, origin: DVec3, body_axes: DMat3) -> Self {
        let position = surface.locate(origin);
        Self { position, look: Look::from_body_axes(surface.local_axes(position).transpose() * body_axes) }
    }
}

/// A perspective projection: the picture's size and the directions of its edges, which need not be symmetric.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Lens {
    pub(crate) size_px: [u32; 2],
    /// The frustum's four edges, as tangents of their angles from the line of sight. Left and bottom are usually
    /// negative.
    pub(crate) left: f64,
    pub(crate) right: f64,
    pub(crate) bottom: f64,
    pub(crate) top: f64,
}

impl Lens {
    /// A centred lens with square pixels and the given horizontal field of view.
    pub fn new(size_px: [u32; 2], fov_deg: f64) -> Self {
        let right = (fov_deg.to_radians() / 2.0).tan();
        let top = right * f64::from(size_px[1]) / f64::from(size_px[0]);
        Self { size_px, left: -right, right, bottom: -top, top }
    }

    /// An off-axis lens, from the signed angles of its left, right, bottom and top edges.
    pub fn off_axis(size_px: [u32; 2], edges_deg: [f64; 4]) -> Self {
        let [left, right, bottom, top] = edges_deg.map(|deg| deg.to_radians().tan());
        Self { size_px, left, right, bottom, top }
    }

    /// The picture's width and height, in pixels.
    pub fn size_px(&self) -> [u32; 2] {
        self.size_px
    }

    /// A lens from a pinhole camera's intrinsics.
    pub fn from_intrinsics(size_px: [u32; 2], Intrinsics { fx, fy, cx, cy }: Intrinsics) -> Self {
        let [width, height] = size_px.map(f64::from);
        let left = -(cx + 0.5) / fx;
        let top = (cy + 0.5) / fy;
        Self { size_px, left, right: left + width / fx, bottom: top - height / fy, top }
    }

    /// The lens as a pinhole camera's intrinsics.
    pub fn intrinsics(&self) -> Intrinsics {
        let [width, height] = self.size_px.map(f64::from);
        let fx = width / (self.right - self.left);
        let fy = height / (self.top - self.bottom);
        Intrinsics { fx, fy, cx: -self.left * fx - 0.5, cy: self.top * fy - 0.5 }
    }

    /// The focal length in pixels. If the pixels are not square, this is the larger of the horizontal and vertical
    /// ones.
    pub(crate) fn focal_px(&self) -> f64 {
        let [width, height] = self.size_px.map(f64::from);
        (width / (self.right - self.left)).max(height / (self.top - self.bottom))
    }
}

/// A pinhole camera's matrix in OpenCV's convention: x runs right and y down, in pixels, and the centre of the top left
/// pixel is at 0, 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Intrinsics {
    /// The focal length, in pixel widths.
    pub fx: f64,
    /// The focal length, in pixel heights.
    pub fy: f64,
    /// The x of the principal point, through which the line of sight passes.
    pub cx: f64,
    /// The y of the principal point.
    pub cy: f64,
}

/// A pose and a lens.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Camera {
    /// The eye's position and attitude.
    pub pose: Pose,
    /// The picture's size and field of view.
    pub lens: Lens,
}

impl Camera {
    /// Where a position appears in the picture, in the pixel coordinates of [`Intrinsics`]. The point may lie outside
    /// the picture. `None` if the position is not in front of the eye.
    pub fn project(&self, surface: Surface, position: Position) -> Option<[f64; 2]> {
        let Intrinsics { fx, fy, cx, cy } = self.lens.intrinsics();
        let offset_m = DVec3::from(surface.offset_m(self.pose.position, position));
        let [forward_m, right_m, down_m] = (self.pose.look.body_axes().transpose() * offset_m).into();
        (forward_m > 0.0).then(|| [cx + fx * right_m / forward_m, cy + fy * down_m / forward_m])
    }

    /// The position that a point of the picture shows at a distance from the eye, such as a
    /// [`RangeImage`](crate::RangeImage) gives: the inverse of [`Camera::project`].
    pub fn unproject(&self, surface: Surface, [x_px, y_px]: [f64; 2], range_m: f64) -> Position {
        let Intrinsics { fx, fy, cx, cy } = self.lens.intrinsics();
        let direction = DVec3::new(1.0, (x_px - cx) / fx, (y_px - cy) / fy).normalize();
        surface.moved(self.pose.position, (self.pose.look.body_axes() * direction * range_m).into())
    }

    /// Returns a usage error if the pose is out of range, or if the lens has no pixels or an impossible field of view.
    pub(crate) fn check(&self) -> Result<()> {
        self.pose.check()?;
        let lens = &self.lens;
        let is_open = |from: f64, to: f64| from < to && to - from <= FARTHEST;
        if lens.size_px.contains(&0) || !(is_open(lens.left, lens.right) && is_open(lens.bottom, lens.top)) {
            Err(Error::usage("a lens needs a pixel or more each way, and a field of view above 0° and below 180°"))
        } else {
            Ok(())
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn angles_have_the_documented_signs() {
        let axes = Look::new(90.0, 0.0, 30.0).body_axes();
        assert!(axes.x_axis.distance(DVec3::X) < 1e-12);
        assert!(axes.y_axis.z < 0.0 && axes.y_axis.y < 0.0, "the right wing points south and down");
        assert!(Look::new(0.0, 10.0, 0.0).body_axes().x_axis.z > 0.0);
    }

    #[test]
    fn axes_survive_the_round_trip_even_straight_down() {
        for look in [Look::new(298.0, 3.0, -15.0), Look::new(14.0, -90.0, 60.0), Look::new(200.0, 90.0, 0.0)] {
            assert!(Look::from_body_axes(look.body_axes()).body_axes().abs_diff_eq(look.body_axes(), 1e-9));
        }
    }
}
