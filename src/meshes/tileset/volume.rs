//! A tile's bounding volume, in geocentric metres.

use glam::{DAffine3, DMat3, DVec3, UVec3};

use super::json::BoundingVolume;
use crate::geo::{BoundingBox, Position, SEMI_MAJOR_M, Surface};

/// A region is sampled at this many intervals each way.
const REGION_INTERVALS: u32 = 4;
/// No volume reaches farther from the earth's centre.
const FARTHEST_M: f64 = 1e9;

#[derive(Clone, Copy)]
pub(super) enum Volume {
    /// A centre, and three half-axes as columns.
    Box(DVec3, DMat3),
    /// The least and the greatest longitude and latitude, in radians, and height.
    Region(DVec3, DVec3),
}

impl Volume {
    /// `transform` is the tile's, with its ancestors'. It moves boxes and spheres, but never regions.
    pub fn new(json: &BoundingVolume, transform: &DAffine3) -> Result<Self, String> {
        let moved = |centre: &[f64], half_axes: DMat3| {
            Self::Box(transform.transform_point3(DVec3::from_slice(centre)), transform.matrix3 * half_axes)
        };
        let volume = match json {
            BoundingVolume { oriented_box: Some(own), .. } => moved(own, DMat3::from_cols_slice(&own[3..])),
            &BoundingVolume { region: Some([west, south, east, north, bottom_m, top_m]), .. } => {
                if south.abs().max(north.abs()) > 1.6 || west.abs().max(east.abs()) > 6.3 {
                    return Err("a tile's region is not in radians".into());
                }
                let east = if east < west { east + std::f64::consts::TAU } else { east };
                Self::Region(DVec3::new(west, south, bottom_m), DVec3::new(east, north, top_m))
            }
            BoundingVolume { sphere: Some(own), .. } => moved(own, DMat3::IDENTITY * own[3]),
            _ => return Err("a tile has no box, region or sphere round it".into()),
        };
        let is_near = |lengths_m: DVec3| lengths_m.abs().cmplt(DVec3::splat(FARTHEST_M)).all();
        let is_sound = match volume {
            Self::Box(centre, axes) => [centre, axes.x_axis, axes.y_axis, axes.z_axis].into_iter().all(is_near),
            Self::Region(low, high) => is_near(low) && is_near(high),
        };
        if is_sound { Ok(volume) } else { Err(format!("a tile is over {FARTHEST_M:e} m from the earth")) }
    }

    /// One of the parts that the volume has when it is cut into `counts` along its axes.
    pub fn part(&self, index: UVec3, counts: DVec3) -> Self {
        match *self {
            Self::Box(centre, half_axes) => {
                let offset = (2.0 * index.as_dvec3() + 1.0) / counts - 1.0;
                Self::Box(centre + half_axes * offset, half_axes * DMat3::from_diagonal(counts.recip()))
            }
            Self::Region(low, high) => {
                let size = (high - low) / counts;
                Self::Region(low + size * index.as_dvec3(), low + size * (index.as_dvec3() + 1.0))
            }
        }
    }

    /// A box with axes at right angles that holds the volume.
    pub fn bounds(&self) -> BoundingBox {
        match *self {
            Self::Box(centre, half_axes) => {
                let first = half_axes.x_axis.normalize_or(DVec3::X);
                let third = first.cross(half_axes.y_axis).normalize_or(first.any_orthonormal_vector());
                let axes = DMat3::from_cols(first, third.cross(first), third);
                BoundingBox { centre, axes, half_size: (axes.transpose() * half_axes).abs() * DVec3::ONE }
            }
            Self::Region(low, high) => {
                let place = |point: DVec3| Position::geodetic(point.y.to_degrees(), point.x.to_degrees(), point.z);
                let step = (high - low) / DVec3::new(REGION_INTERVALS.into(), REGION_INTERVALS.into(), 1.0);
                let across = (0..=REGION_INTERVALS).flat_map(|x| (0..=REGION_INTERVALS).map(move |y| (x, y)));
                let samples = across.flat_map(|(x, y)| [0, 1].map(|z| low + step * UVec3::new(x, y, z).as_dvec3()));
                let axes = Surface::Wgs84.local_axes(place(low.midpoint(high)));
                let bounds = BoundingBox::around(axes, samples.map(|point| Surface::Wgs84.world(place(point))));
                // The earth bulges between the samples by no more than this.
                let sagitta_m = SEMI_MAJOR_M * step.truncate().length_squared() / 8.0;
                BoundingBox { half_size: bounds.half_size + sagitta_m, ..bounds }
            }
        }
    }
}
