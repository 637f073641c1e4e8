//! The shadows of entities, buildings and trees: cascaded depth maps about the line from the eye to the sun.
//!
//! Their texels are fixed in the world, so the edge of a shadow keeps still as the eye moves and turns.

use std::ops::Range;
use std::sync::Arc;

use ash::vk::{self, Format, ImageUsageFlags as Usage};
use glam::{DMat3, DMat4, DVec3, Mat4};

use crate::Result;
use crate::render::Gpu;
use crate::render::foliage::FOLIAGE;
use crate::render::instances::{Instances, MODEL_STREAMS};
use crate::render::materials::MATERIAL;
use crate::render::pass::{Frame, Pass};
use crate::render::per_frame::PerFrame;
use crate::render::quads::{LEAST_TREE_PX, QUADS, Quads, Verdict};
use crate::render::recorder::Recorder;
use crate::render::style::Style;
use crate::render::tile_pool::Part;
use crate::render::uniforms::FRAME;
use crate::scene::{Alpha, DrawList, Models, Scene, Viewpoint};
use crate::terrain::{CASTING_RANGE_M, Grove, Stand};
use crate::vulkan::glsl::Declaration::{self, Group, Int, PushConstants, Sampled, StorageBuffer, UniformBuffer};
use crate::vulkan::glsl::{Interface, shader_struct};
use crate::vulkan::{
    Access, Attachment, AttachmentFormats, Buffer, Image, ImageDesc, Load, PipelineDesc, Sampler, bilinear,
};

const COUNT: usize = 3;
/// How far each cascade reaches across the sun's rays, and how far all reach along them.
const RADII_M: [f64; COUNT] = [50.0, 250.0, 1500.0];
const DEPTH_M: f64 = 20e3;
/// A tree casts its shadow with so many quads in each, however near it is, so that the shadow keeps still.
const TREE_QUADS: [u32; COUNT] = [17, 5, 1];
const SIDE: u32 = 2048;
const FORMAT: Format = Format::D32_SFLOAT;

shader_struct! {
    struct Cascades {
        /// From the eye's axes to the clip space of each, nearest first.
        local_to_clip: [Mat4; COUNT],
    }
}

shader_struct! {
    struct Cascade {
        /// From the world's axes, with the eye as origin.
        world_to_clip: Mat4,
    }
}

/// What `shadows.glsl` needs of this pass. The maps lie side by side.
pub(super) const CASCADES: Declaration = Group(&[
    UniformBuffer("cascades", Cascades::GLSL),
    Sampled("cascade_depths", "sampler2DShadow"),
    Int("CASCADE_COUNT", COUNT),
]);

static INTERFACE: Interface = Interface {
    name: "entity shadows",
    declarations: &[
        PushConstants("cascade", Cascade::GLSL),
        FRAME,
        QUADS,
        FOLIAGE,
        MATERIAL,
        StorageBuffer("casters", "QuadBatch"),
    ],
    vertex_streams: MODEL_STREAMS,
};

pub(super) struct EntityShadows {
    /// `None` until they are first wanted. All views draw into the same one.
    depths: Option<Arc<Image>>,
    /// A texel for each cascade, bound in their place while nothing casts a shadow.
    blank: Image,
    blank_is_clear: bool,
    sampler: Sampler,
    uniforms: PerFrame<Buffer>,
    casters: DrawList,
    instances: Instances,
    scenery: Quads,
    /// For each cascade, the draws of buildings and of trees.
    scenery_draws: [[Range<usize>; 2]; COUNT],
    world_to_clip: [DMat4; COUNT],
    has_casters: bool,
}

fn depth_desc(side: u32) -> ImageDesc {
    let usage = Usage::DEPTH_STENCIL_ATTACHMENT | Usage::SAMPLED;
    ImageDesc::new("entity shadows", [COUNT as u32 * side, side], FORMAT, usage)
}

impl EntityShadows {
    pub fn new(gpu: &Gpu) -> Result<Self> {
        let comparing = bilinear().compare_enable(true).compare_op(vk::CompareOp::GREATER_OR_EQUAL);
        Ok(Self {
            depths: None,
            blank: gpu.sampled_image(depth_desc(1))?,
            blank_is_clear: false,
            sampler: Sampler::new(&gpu.device, "entity shadows", &comparing)?,
            uniforms: PerFrame::uniforms::<Cascades>(gpu, "cascade uniforms")?,
            casters: DrawList::default(),
            instances: Instances::new(gpu)?,
            scenery: Quads::new(gpu)?,
            scenery_draws: Default::default(),
            world_to_clip: Default::default(),
            has_casters: false,
        })
    }

    fn maps(&self) -> &Image {
        self.depths.as_deref().filter(|_| self.has_casters).unwrap_or(&self.blank)
    }

    /// Places the cascades, and finds the entities that cast shadows in them, seen or not.
    fn aim(&mut self, scene: &Scene, viewpoint: &Viewpoint, sun: DVec3) {
        let (across, along) = sun.any_orthonormal_pair();
        let to_sun_axes = DMat3::from_cols(across, along, sun).transpose();
        let reach_m = DVec3::new(RADII_M[COUNT - 1], RADII_M[COUNT - 1], DEPTH_M);
        let is_near = |centre: DVec3, radius_m: f64, _| {
            (to_sun_axes * (centre - viewpoint.eye)).abs().cmplt(reach_m + radius_m).all().then_some(0)
        };
        scene.cull(viewpoint, is_near, &mut self.casters);
        self.world_to_clip = RADII_M.map(|radius_m| cascade(to_sun_axes, viewpoint.eye, radius_m));
    }

    /// Finds the buildings and the trees that cast shadows in each cascade.
    fn list_scenery(&mut self, frame: &Frame<'_>, eye: DVec3, sun: DVec3) {
        let tiles = &frame.terrain.tiles;
        let across = <[DVec3; 2]>::from(sun.any_orthonormal_pair());
        let near = |part: Part| tiles.held(part).iter().filter(|held| held.distance_m < CASTING_RANGE_M);
        for (number, radius_m) in RADII_M.into_iter().enumerate() {
            let outside_m = |centre: DVec3, axis: DVec3| axis.dot(centre - eye).abs() - radius_m;
            let first = self.scenery.draw_count();
            for held in near(Part::Faces) {
                let bounds = frame.shared.terrain.tiles.get(held.slot).town.as_ref().map(|town| &town.bounds);
                if bounds.is_some_and(|bounds| {
                    across.iter().all(|&axis| outside_m(bounds.centre, axis) < bounds.reach(axis))
                }) {
                    self.scenery.add_buildings(frame, held);
                }
            }
            let middle = self.scenery.draw_count();
            let judge = |grove: &Grove, stand: &Stand| {
                let outside_m = outside_m(stand.centre, across[0]).max(outside_m(stand.centre, across[1]));
                let range_m = (grove.width_m * tiles.focal_px / LEAST_TREE_PX).min(CASTING_RANGE_M);
                if outside_m > stand.radius_m || stand.centre.distance(eye) > range_m + stand.radius_m {
                    Verdict::Skip
                } else if outside_m < -stand.radius_m || stand.radius_m < 0.4 * radius_m {
                    Verdict::Draw(TREE_QUADS[number])
                } else {
                    Verdict::Split(TREE_QUADS[number])
                }
            };
            for held in near(Part::Trees) {
                self.scenery.add_trees(frame, held, judge);
            }
            self.scenery_draws[number] = [first..middle, middle..self.scenery.draw_count()];
        }
    }
}

impl Pass for EntityShadows {
    fn interface(&self) -> &'static Interface {
        &INTERFACE
    }

    fn pipelines(&self, style: &Style) -> Vec<PipelineDesc> {
        if !style.entity_shadows {
            return Vec::new();
        }
        let attachments = AttachmentFormats { colour: None, depth: Some(FORMAT), samples: 1, writes_depth: true };
        let casters: [&[&str]; 4] = [
            &["model_shadow.vert"],
            &["model_shadow.vert", "model_shadow.frag"],
            &["building_shadow.vert"],
            &["tree_shadow.vert", "tree_shadow.frag"],
        ];
        let desc = |shaders: &'static [&'static str]| PipelineDesc {
            attachments,
            depth_bias: true,
            is_vertexless: shaders[0] != "model_shadow.vert",
            ..PipelineDesc::new("entity shadows", shaders)
        };
        casters.into_iter().take(if style.buildings || style.trees { 4 } else { 2 }).map(desc).collect()
    }

    fn prepare(&mut self, frame: &mut Frame<'_>) -> Result<bool> {
        let mut cascades = Cascades::default();
        let mut depths = self.blank.sampled(&self.sampler);
        let mut has_work = false;
        if frame.style.entity_shadows
            && let Some(lighting) = frame.lighting
        {
            let scene = frame.subject.scene;
            let viewpoint = Viewpoint::new(&frame.subject.view.camera, scene.site().surface());
            self.aim(scene, &viewpoint, lighting.stepped_key);
            let store = &frame.shared.models;
            // All that has no holes goes in one draw.
            let drawn_as =
                |id: usize| Some(if store.materials.each[id].alpha == Alpha::Opaque { Models::PLAIN } else { id });
            self.instances.fill(frame.slot, store, &self.casters, drawn_as)?;
            let local_to_world = DMat4::from_mat3(lighting.world_to_local.transpose());
            cascades.local_to_clip = self.world_to_clip.map(|to_clip| (to_clip * local_to_world).as_mat4());
            if self.depths.is_none() {
                self.depths = Some(frame.shared.scratch_image(depth_desc(SIDE))?);
            }
            self.scenery.clear();
            self.list_scenery(frame, viewpoint.eye, lighting.stepped_key);
            self.scenery.upload(frame, "casters")?;
            frame.stats.scenery_triangles += self.scenery.triangles();
            self.has_casters = !self.instances.is_empty() || self.scenery.draw_count() > 0;
            depths = self.maps().sampled(&self.sampler);
            has_work = self.has_casters || !std::mem::replace(&mut self.blank_is_clear, true);
        }
        frame.upload("cascades", &mut self.uniforms, &[cascades])?;
        frame.resources.add("cascade_depths", depths);
        Ok(has_work)
    }

    fn record(&self, recorder: &mut Recorder<'_>) {
        let image = self.maps();
        recorder.commands.transition(image, Access::DEPTH_READ.discarded(), Access::DEPTH_ATTACHMENT);
        let depth = Attachment { image, access: Access::DEPTH_ATTACHMENT, load: Load::Clear };
        recorder.commands.begin_rendering(None, Some(depth));
        let cascades = self.world_to_clip.iter().zip(&self.scenery_draws).zip(0..);
        for ((to_clip, scenery_draws), number) in cascades.filter(|_| self.has_casters) {
            let offset = vk::Offset2D { x: number * SIDE as i32, y: 0 };
            recorder.commands.set_viewport(vk::Rect2D { offset, extent: vk::Extent2D { width: SIDE, height: SIDE } });
            recorder.push_constants(&Cascade { world_to_clip: to_clip.as_mat4() });
            self.instances
                .draw(recorder, |recorder, material| recorder.bind_pipeline(usize::from(material != Models::PLAIN)));
            for (draws, pipeline) in scenery_draws.iter().zip(2..).filter(|(draws, _)| !draws.is_empty()) {
                recorder.bind_pipeline(pipeline);
                self.scenery.draw(recorder.commands, recorder.slot, &recorder.shared.quad_indices, draws.clone());
            }
        }
        recorder.commands.transition(image, Access::DEPTH_ATTACHMENT, Access::DEPTH_READ);
    }
}

/// From the world's axes about the eye to a map whose centre is the texel corner next to the eye.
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
