//! The shadow maps that the passes of the shadow phase draw into: cascades about the line from the eye to the sun.
//!
//! Their texels are fixed in the world, so the edge of a shadow keeps still as the eye moves and turns.

use std::sync::Arc;

use ash::vk::{self, ImageUsageFlags as Usage};
use glam::{DMat3, DMat4, DVec3, Mat4};

use super::Lighting;
use crate::Result;
use crate::render::frame::phase::DEPTH_FORMAT;
use crate::render::gpu::per_frame::PerFrame;
use crate::render::{Gpu, Shared};
use crate::vulkan::glsl::Declaration::{self, Group, Int, PushConstants, Sampled, UniformBuffer};
use crate::vulkan::glsl::shader_struct;
use crate::vulkan::{Access, Buffer, Image, ImageDesc, Resources, Sampler, TrackedImage, bilinear};

pub(crate) const CASCADE_COUNT: usize = 3;
/// How far each cascade reaches across the sun's rays, nearest first.
pub(crate) const CASCADE_RADII_M: [f64; CASCADE_COUNT] = [50.0, 250.0, 1500.0];
/// How far every cascade reaches along the sun's rays, each way from the eye.
const DEPTH_M: f64 = 20e3;
/// The texels along a side of one cascade's map.
const SIDE: u32 = 2048;

shader_struct! {
    struct CascadeUniforms {
        /// The transform from the eye's axes to the clip space of each cascade.
        local_to_clip: [Mat4; CASCADE_COUNT],
    }
}

shader_struct! {
    pub(crate) struct CascadeConstants {
        /// The transform from the world's axes, with the eye as origin, to the cascade's clip space.
        world_to_clip: Mat4,
    }
}

/// What a pass of the shadow phase declares, to be told of the cascade that it is drawing.
pub(crate) const CASTER: Declaration = PushConstants("cascade", CascadeConstants::GLSL);

/// What `shadows.glsl` needs to read the maps, which lie side by side in one image.
pub(super) const CASCADES: Declaration = Group(&[
    UniformBuffer("cascades", CascadeUniforms::GLSL),
    Sampled("cascade_depths", "sampler2DShadow"),
    Int("CASCADE_COUNT", CASCADE_COUNT),
]);

/// Where one frame's cascades lie in the world.
pub(crate) struct Cascades {
    pub eye: DVec3,
    /// The two directions across the sun's rays, along which the maps' rows and columns run.
    pub across: [DVec3; 2],
    to_sun_axes: DMat3,
    world_to_clip: [DMat4; CASCADE_COUNT],
    local_to_world: DMat4,
}

impl Cascades {
    pub fn new(eye: DVec3, lighting: &Lighting) -> Self {
        let sun = lighting.stepped_key;
        let across: [DVec3; 2] = sun.any_orthonormal_pair().into();
        let to_sun_axes = DMat3::from_cols(across[0], across[1], sun).transpose();
        Self {
            eye,
            across,
            to_sun_axes,
            world_to_clip: CASCADE_RADII_M.map(|radius_m| cascade(to_sun_axes, eye, radius_m)),
            local_to_world: DMat4::from_mat3(lighting.world_to_local.transpose()),
        }
    }

    /// Whether a sphere may cast a shadow in the widest cascade.
    pub fn touch(&self, centre: DVec3, radius_m: f64) -> bool {
        let widest_m = CASCADE_RADII_M[CASCADE_COUNT - 1];
        let reach_m = DVec3::new(widest_m, widest_m, DEPTH_M) + radius_m;
        (self.to_sun_axes * (centre - self.eye)).abs().cmplt(reach_m).all()
    }

    /// How far a point lies beyond a cascade's edge, along one of [`Cascades::across`]. It is negative inside.
    pub fn outside_m(&self, cascade: usize, point: DVec3, axis: DVec3) -> f64 {
        axis.dot(point - self.eye).abs() - CASCADE_RADII_M[cascade]
    }

    /// A cascade's part of the image.
    pub fn viewport(cascade: usize) -> vk::Rect2D {
        let offset = vk::Offset2D { x: cascade as i32 * SIDE as i32, y: 0 };
        vk::Rect2D { offset, extent: vk::Extent2D { width: SIDE, height: SIDE } }
    }

    pub fn push_constants(&self, cascade: usize) -> CascadeConstants {
        CascadeConstants { world_to_clip: self.world_to_clip[cascade].as_mat4() }
    }
}

/// One view's reference to the shadow maps, and what its shaders read them with.
pub(crate) struct ShadowMaps {
    /// The maps' image, or `None` until the view first has shadows. All views draw into the same image, in turn.
    depths: Option<Arc<Image>>,
    /// One clear texel for each cascade, which is bound while nothing casts a shadow.
    blank: Image,
    sampler: Sampler,
    uniforms: PerFrame<Buffer>,
    has_casters: bool,
}

fn depth_desc(side: u32) -> ImageDesc {
    let usage = Usage::DEPTH_STENCIL_ATTACHMENT | Usage::SAMPLED;
    ImageDesc::new("shadow maps", [CASCADE_COUNT as u32 * side, side], DEPTH_FORMAT, usage)
}

impl ShadowMaps {
    pub fn new(gpu: &Gpu) -> Result<Self> {
        let blank = Image::new(&gpu.device, depth_desc(1))?;
        gpu.run_once(|commands| {
            let mut image = TrackedImage::new(&blank);
            let clearing = image.use_as(commands, Access::DEPTH_ATTACHMENT);
            commands.begin_rendering(blank.desc.size, &[], Some(clearing));
            image.use_as(commands, Access::DEPTH_READ);
        })?;
        let comparing = bilinear().compare_enable(true).compare_op(vk::CompareOp::GREATER_OR_EQUAL);
        Ok(Self {
            depths: None,
            blank,
            sampler: Sampler::new(&gpu.device, "shadow maps", &comparing)?,
            uniforms: PerFrame::uniforms::<CascadeUniforms>(gpu, "cascade uniforms")?,
            has_casters: false,
        })
    }

    /// Provides what [`CASCADES`] declares, once it is known whether any pass has a caster to draw.
    pub fn provide(
        &mut self,
        shared: &Shared,
        slot: usize,
        cascades: Option<&Cascades>,
        has_casters: bool,
        resources: &mut Resources,
    ) -> Result<()> {
        if cascades.is_some() && self.depths.is_none() {
            self.depths = Some(shared.scratch_image(depth_desc(SIDE))?);
        }
        self.has_casters = has_casters;
        let local_to_clip = |cascades: &Cascades| {
            cascades.world_to_clip.map(|world_to_clip| (world_to_clip * cascades.local_to_world).as_mat4())
        };
        self.uniforms[slot]
            .fill(&[CascadeUniforms { local_to_clip: cascades.map(local_to_clip).unwrap_or_default() }])?;
        resources.add("cascades", self.uniforms[slot].resource());
        resources.add("cascade_depths", self.drawn().unwrap_or(&self.blank).sampled(&self.sampler));
        Ok(())
    }

    /// The image that this frame draws into, if anything casts a shadow.
    pub fn drawn(&self) -> Option<&Image> {
        self.depths.as_deref().filter(|_| self.has_casters)
    }
}

/// The transform from the world's axes, with the eye as origin, to a cascade's clip space. The map's centre is snapped
/// to the texel corner next to the eye.
fn cascade(to_sun_axes: DMat3, eye: DVec3, radius_m: f64) -> DMat4 {
    let texel_m = 2.0 * radius_m / f64::from(SIDE);
    let past_corner_m = ((to_sun_axes * eye).truncate() / texel_m).fract_gl() * texel_m;
    DMat4::from_scale(DVec3::new(radius_m, radius_m, 2.0 * DEPTH_M).recip())
        * DMat4::from_translation(past_corner_m.extend(DEPTH_M))
        * DMat4::from_mat3(to_sun_axes)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_point_keeps_its_place_in_its_texel_as_the_eye_moves() {
        let axes = DMat3::from_rotation_x(0.7);
        let point = DVec3::new(-2_300_000.3, -3_700_000.1, 4_600_000.7);
        let texels =
            |eye: DVec3| cascade(axes, eye, 50.0).transform_point3(point - eye).truncate() * f64::from(SIDE / 2);
        for step in 1..100 {
            let moved = texels(point + DVec3::new(0.013, -0.31, 0.07) * f64::from(step)) - texels(point);
            assert!(moved.distance(moved.round()) < 1e-4, "{moved}");
        }
    }
}
