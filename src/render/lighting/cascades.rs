//! Where the shadow maps lie: in cascades about the line from the eye to the sun.
//!
//! Their texels are fixed in the world, so the edge of a shadow keeps still as the eye moves and turns. Each map is
//! wider than the part of it that is read, so it serves until the eye has moved a step.

use ash::vk;
use glam::{DMat3, DMat4, DVec3, Mat4, Vec4};

use crate::geo::BoundingBox;
use crate::vulkan::glsl::Declaration::{self, Float, Group, Int, PushConstants, Struct};
use crate::vulkan::glsl::shader_struct;

pub(crate) const CASCADE_COUNT: usize = 3;
/// The texels along a side of one cascade's map.
pub(super) const SIDE: u32 = 2048;
/// How far from the eye the nearest cascade is read, across the sun's rays.
const FIRST_REACH_M: f64 = 46.0;
/// Each cascade reaches this many times as far as the one before.
const REACH_RATIO: f64 = 5.5;
/// A map's half width, as a multiple of its cascade's reach.
const WIDENING: f64 = 1.3;
/// How far the eye may go from a map's centre. It is the margin that `WIDENING` gives, less room for the filter.
const STEP_TEXELS: f64 = 220.0;
/// How far every map reaches along the sun's rays, each way from its centre, and the step by which that centre moves.
const DEPTH_M: f64 = 20e3;
const DEPTH_STEP_M: f64 = 1e3;

shader_struct! {
    /// The uniforms `cascades`.
    pub(crate) struct CascadeUniforms {
        /// The transform from the eye's axes to each cascade's place in the image of the maps, and its depth there.
        local_to_map: [Mat4; CASCADE_COUNT],
        /// The two directions across the sun's rays, in the eye's axes.
        across: [Vec4; 2],
    }
}

shader_struct! {
    pub(crate) struct CascadeConstants {
        /// The transform from the world's axes, with the eye as origin, to the cascade's clip space.
        world_to_clip: Mat4,
    }
}

/// What a pass of a shadow phase declares, to be told of the cascade that it is drawing.
pub(crate) const CASTER: Declaration = PushConstants("cascade", CascadeConstants::GLSL);

/// What `shadows.glsl` needs to find its way in the maps.
pub(super) const CASCADES: Declaration = Group(&[
    Struct(CascadeUniforms::GLSL),
    Int("CASCADE_COUNT", CASCADE_COUNT),
    Float("SHADOW_MAP_SIDE", SIDE as f64),
    Float("FIRST_REACH_M", FIRST_REACH_M),
    Float("REACH_RATIO", REACH_RATIO),
    Float("TEXELS_PER_REACH", SIDE as f64 / (2.0 * WIDENING)),
]);

/// The part of the world that one shadow map covers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cascade {
    /// The rotation from the world's axes to the map's: two across the sun's rays, and one toward the sun.
    to_sun_axes: DMat3,
    /// The map's centre, in its own axes.
    centre_m: DVec3,
    /// Half the map's width.
    pub radius_m: f64,
}

impl Cascade {
    /// Cascade `number`, counted from the nearest, centred on the step that is nearest the eye.
    pub(super) fn around(eye: DVec3, sun: DVec3, number: usize) -> Self {
        let (first, second) = sun.any_orthonormal_pair();
        let to_sun_axes = DMat3::from_cols(first, second, sun).transpose();
        let radius_m = WIDENING * FIRST_REACH_M * REACH_RATIO.powi(number as i32);
        let cascade = Self { to_sun_axes, centre_m: DVec3::ZERO, radius_m };
        Self { centre_m: (to_sun_axes * eye / cascade.step_m()).round() * cascade.step_m(), ..cascade }
    }

    pub fn texel_m(&self) -> f64 {
        2.0 * self.radius_m / f64::from(SIDE)
    }

    fn step_m(&self) -> DVec3 {
        DVec3::splat(STEP_TEXELS * self.texel_m()).with_z(DEPTH_STEP_M)
    }

    fn offset_m(&self, point: DVec3) -> DVec3 {
        self.to_sun_axes * point - self.centre_m
    }

    /// The direction toward the sun that the map is for.
    pub(super) fn sun(&self) -> DVec3 {
        self.to_sun_axes.row(2)
    }

    /// Whether two cascades are the same, but for rounding.
    pub(super) fn is_just(&self, other: &Self) -> bool {
        self.sun().abs_diff_eq(other.sun(), 1e-12) && self.centre_m == other.centre_m
    }

    /// Whether the map holds all that is read of it from an eye.
    pub(super) fn serves(&self, eye: DVec3) -> bool {
        self.offset_m(eye).abs().cmple(self.step_m()).all()
    }

    /// How far a point lies beyond the map's edge. It is negative inside.
    pub fn outside_m(&self, point: DVec3) -> f64 {
        self.offset_m(point).truncate().abs().max_element() - self.radius_m
    }

    /// Whether something within a box may cast a shadow in the map.
    pub fn touches(&self, bounds: &BoundingBox) -> bool {
        let offset_m = self.offset_m(bounds.centre).abs();
        (0..2).all(|axis| offset_m[axis] < self.radius_m + bounds.reach(self.to_sun_axes.row(axis)))
    }

    /// The transform from the world's axes, with the eye as origin, to the map's clip space.
    fn world_to_clip(&self, eye: DVec3) -> DMat4 {
        DMat4::from_scale(DVec3::new(self.radius_m, self.radius_m, 2.0 * DEPTH_M).recip())
            * DMat4::from_translation(self.offset_m(eye) + DVec3::Z * DEPTH_M)
            * DMat4::from_mat3(self.to_sun_axes)
    }
}

/// One frame's cascades, nearest first.
#[derive(Clone, Copy)]
pub(crate) struct Cascades {
    pub eye: DVec3,
    pub each: [Cascade; CASCADE_COUNT],
    /// For each cascade, whether this frame must draw the scenery into it again.
    pub is_stale: [bool; CASCADE_COUNT],
}

impl Cascades {
    /// Whether a sphere may cast a shadow in the widest cascade.
    pub fn touch(&self, centre: DVec3, radius_m: f64) -> bool {
        let widest = &self.each[CASCADE_COUNT - 1];
        widest.outside_m(centre) < radius_m && widest.offset_m(centre).z.abs() < DEPTH_M + radius_m
    }

    /// The numbers of the cascades that this frame must draw the scenery into.
    pub fn stale(&self) -> impl Iterator<Item = usize> {
        (0..CASCADE_COUNT).filter(|&number| self.is_stale[number])
    }

    /// A cascade's part of an image, in which the maps lie side by side.
    pub fn viewport(number: usize) -> vk::Rect2D {
        let offset = vk::Offset2D { x: number as i32 * SIDE as i32, y: 0 };
        vk::Rect2D { offset, extent: vk::Extent2D { width: SIDE, height: SIDE } }
    }

    pub fn push_constants(&self, number: usize) -> CascadeConstants {
        CascadeConstants { world_to_clip: self.each[number].world_to_clip(self.eye).as_mat4() }
    }

    pub(super) fn uniforms(&self, world_to_local: DMat3) -> CascadeUniforms {
        let local_to_world = DMat4::from_mat3(world_to_local.transpose());
        let local_to_map = |number: usize| {
            let clip_to_map = DMat4::from_scale(DVec3::new(0.5 / CASCADE_COUNT as f64, 0.5, 1.0))
                * DMat4::from_translation(DVec3::new(1.0 + 2.0 * number as f64, 1.0, 0.0));
            (clip_to_map * self.each[number].world_to_clip(self.eye) * local_to_world).as_mat4()
        };
        let across = |axis: usize| (world_to_local * self.each[0].to_sun_axes.row(axis)).extend(0.0).as_vec4();
        CascadeUniforms { local_to_map: std::array::from_fn(local_to_map), across: [0, 1].map(across) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SUN: DVec3 = DVec3::new(0.0, 0.6, 0.8);
    const PLACE: DVec3 = DVec3::new(-2_300_000.3, -3_700_000.1, 4_600_000.7);

    fn eyes() -> impl Iterator<Item = DVec3> {
        (1..100).map(|step| PLACE + DVec3::new(0.13, -0.31, 0.07) * f64::from(step))
    }

    #[test]
    fn a_point_keeps_its_place_in_its_texel_as_the_eye_moves() {
        let texels = |eye: DVec3| {
            let clip = Cascade::around(eye, SUN, 0).world_to_clip(eye).transform_point3(PLACE - eye);
            clip.truncate() * f64::from(SIDE / 2)
        };
        for eye in eyes() {
            let moved = texels(eye) - texels(PLACE);
            assert!(moved.distance(moved.round()) < 1e-4, "{moved}");
        }
    }

    #[test]
    fn a_map_serves_only_while_it_holds_all_that_the_eye_reads() {
        let cascade = Cascade::around(PLACE, SUN, 0);
        let (served, left): (Vec<_>, Vec<_>) = eyes().partition(|&eye| cascade.serves(eye));
        assert!(served.len() > 10 && left.len() > 10);
        assert!(served.iter().all(|&eye| cascade.outside_m(eye) + FIRST_REACH_M < -4.0 * cascade.texel_m()));
    }
}
