//! The images of the shadow maps. The scenery's are kept until the sun, the eye or the scenery has changed, and the
//! entities' are drawn afresh in every frame.

use std::sync::Arc;

use ash::vk::{self, ImageUsageFlags as Usage};
use glam::DVec3;

use super::cascades::{CASCADE_COUNT, Cascade, Cascades, SIDE};
use super::is_same_sun;
use crate::Result;
use crate::render::Gpu;
use crate::render::frame::pass::FrameContext;
use crate::render::frame::phase::DEPTH_FORMAT;
use crate::terrain::CASTING_RANGE_M;
use crate::vulkan::glsl::Declaration::{self, Float, Group, Texture};
use crate::vulkan::{Access, Image, ImageDesc, Sampler, TrackedImage, bilinear};

/// A map whose sun is less than this out of date may wait its turn to be drawn again.
const TOLERABLE_SUN_RAD: f64 = 0.01;

/// What `shadows.glsl` needs to read the maps.
pub(super) const SHADOW_MAPS: Declaration = Group(&[
    Texture("scenery_depths", "texture2D"),
    Texture("entity_depths", "texture2D"),
    Declaration::Sampler("shadow_sampler"),
    Float("CASTING_RANGE_M", CASTING_RANGE_M),
]);

fn depth_desc(name: &'static str, side: u32) -> ImageDesc {
    let usage = Usage::DEPTH_STENCIL_ATTACHMENT | Usage::SAMPLED;
    ImageDesc::new(name, [CASCADE_COUNT as u32 * side, side], DEPTH_FORMAT, usage)
}

/// What one of the scenery's maps holds.
#[derive(Clone, Copy)]
struct MapContents {
    cascade: Cascade,
    /// A digest of the casters that were drawn.
    casters: u64,
}

/// How soon a map must be drawn again.
#[derive(Clone, Copy, PartialEq)]
enum Urgency {
    Never,
    WhenThereIsTime,
    Now,
}

/// The cached shadow maps of buildings and trees.
#[derive(Default)]
pub(crate) struct SceneryMaps {
    /// The maps' image, or `None` until some scenery casts shadows.
    image: Option<Image>,
    is_in_use: bool,
    contents: [Option<MapContents>; CASCADE_COUNT],
    /// Whether some map is out of date, and is waiting its turn.
    pub is_lagging: bool,
}

impl SceneryMaps {
    /// Has every map drawn again in the next frame.
    pub fn invalidate(&mut self) {
        self.contents = Default::default();
    }

    /// Says whether any scenery is to be drawn into the maps. If none is, only the cascades' places are kept.
    pub fn set_in_use(&mut self, gpu: &Gpu, is_in_use: bool) -> Result<()> {
        if std::mem::replace(&mut self.is_in_use, is_in_use) != is_in_use {
            self.invalidate();
        }
        if is_in_use && self.image.is_none() {
            self.image = Some(Image::new(&gpu.device, depth_desc("scenery's shadow maps", SIDE))?);
        }
        Ok(())
    }

    pub fn image(&self) -> Option<&Image> {
        self.image.as_ref().filter(|_| self.is_in_use)
    }

    /// Decides which maps this frame must draw again, and takes them to be drawn. `casters_in` gives a digest of the
    /// casters in a cascade. A live frame redraws one map that can wait only if it redraws no other, so that it does
    /// not run long. A settled frame's maps depend on no earlier frame.
    pub fn update(&mut self, eye: DVec3, sun: DVec3, settle: bool, casters_in: impl Fn(&Cascade) -> u64) -> Cascades {
        let wanted = |number: usize| {
            let cascade = Cascade::around(eye, sun, number);
            MapContents { cascade, casters: casters_in(&cascade) }
        };
        let urgency = |number: usize| match self.contents[number] {
            Some(held) if settle && held.is_just(&wanted(number)) => Urgency::Never,
            Some(held) if !settle && held.cascade.serves(eye) => held.urgency(sun, casters_in(&held.cascade)),
            _ => Urgency::Now,
        };
        let urgencies: [Urgency; CASCADE_COUNT] = std::array::from_fn(urgency);
        let mut is_stale = urgencies.map(|urgency| urgency == Urgency::Now);
        let mut waiting = (0..CASCADE_COUNT).filter(|&number| urgencies[number] == Urgency::WhenThereIsTime);
        if !is_stale.contains(&true) {
            waiting.next().into_iter().for_each(|number| is_stale[number] = true);
        }
        self.is_lagging = waiting.next().is_some();
        for number in (0..CASCADE_COUNT).filter(|&number| is_stale[number]) {
            self.contents[number] = Some(wanted(number));
        }
        Cascades { is_stale, ..self.cascades(eye) }
    }

    /// The cascades as [`SceneryMaps::update`] last left them, for a view that draws no scenery into them.
    pub fn cascades(&self, eye: DVec3) -> Cascades {
        let each = self.contents.map(|contents| contents.expect("the maps have been updated").cascade);
        Cascades { eye, each, is_stale: [false; CASCADE_COUNT] }
    }
}

impl MapContents {
    /// Whether two maps are the same, but for rounding.
    fn is_just(&self, other: &Self) -> bool {
        self.casters == other.casters && self.cascade.is_just(&other.cascade)
    }

    /// How soon a map that still covers the eye must be drawn again, for a sun and a digest of casters.
    fn urgency(&self, sun: DVec3, casters: u64) -> Urgency {
        if self.cascade.sun().distance(sun) > TOLERABLE_SUN_RAD {
            Urgency::Now
        } else if is_same_sun(self.cascade.sun(), sun) && self.casters == casters {
            Urgency::Never
        } else {
            Urgency::WhenThereIsTime
        }
    }
}

/// One view's reference to the entities' shadow maps, and what its shaders read all maps with.
pub(crate) struct ShadowMaps {
    /// The entities' image, or `None` until they first cast shadows. All views draw into the same image, in turn.
    entities: Option<Arc<Image>>,
    /// One clear texel for each cascade, which is bound while nothing casts a shadow.
    blank: Image,
    sampler: Sampler,
    entities_cast: bool,
}

impl ShadowMaps {
    pub fn new(gpu: &Gpu) -> Result<Self> {
        let blank = Image::new(&gpu.device, depth_desc("blank shadow maps", 1))?;
        gpu.run_once(|commands| {
            let mut image = TrackedImage::new(&blank);
            let clearing = image.use_as(commands, Access::DEPTH_ATTACHMENT);
            commands.begin_rendering(blank.desc.size, &[], Some(clearing));
            image.use_as(commands, Access::DEPTH_READ);
        })?;
        let comparing = bilinear().compare_enable(true).compare_op(vk::CompareOp::GREATER_OR_EQUAL);
        Ok(Self {
            entities: None,
            blank,
            sampler: Sampler::new(&gpu.device, "shadow maps", &comparing)?,
            entities_cast: false,
        })
    }

    /// Provides what [`SHADOW_MAPS`] declares, once it is known whether any entity casts a shadow.
    pub fn provide(&mut self, frame: &mut FrameContext<'_>, entities_cast: bool) -> Result<()> {
        if frame.pipeline_key.switches.entity_shadows && self.entities.is_none() {
            self.entities = Some(frame.shared.scratch_image(depth_desc("entities' shadow maps", SIDE))?);
        }
        self.entities_cast = entities_cast;
        frame.resources.add("scenery_depths", frame.shadows.scenery.image().unwrap_or(&self.blank).resource());
        frame.resources.add("entity_depths", self.entities_image().unwrap_or(&self.blank).resource());
        frame.resources.add("shadow_sampler", self.sampler.resource());
        Ok(())
    }

    /// The image that this frame draws the entities into, if any casts a shadow.
    pub fn entities_image(&self) -> Option<&Image> {
        self.entities.as_deref().filter(|_| self.entities_cast)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SUN: DVec3 = DVec3::new(0.0, 0.6, 0.8);

    /// How often each map is drawn in 600 live frames after the first, and the most that one frame draws.
    fn redraws(frame_at: impl Fn(f64) -> (DVec3, DVec3, u64)) -> ([usize; CASCADE_COUNT], usize) {
        let mut maps = SceneryMaps::default();
        let frames = Vec::from_iter((0..=600).map(|frame| {
            let (eye, sun, casters) = frame_at(f64::from(frame));
            let cascades = maps.update(eye, sun.normalize(), false, |_| casters);
            assert!(cascades.each.iter().all(|cascade| cascade.serves(eye)));
            cascades
        }));
        let count = |number: usize| frames[1..].iter().filter(|cascades| cascades.is_stale[number]).count();
        (std::array::from_fn(count), frames[1..].iter().map(|cascades| cascades.stale().count()).max().unwrap())
    }

    #[test]
    fn a_map_is_kept_until_the_eye_has_moved_a_step_and_a_hover_on_a_steps_edge_redraws_none() {
        assert_eq!(redraws(|frame| (DVec3::X * 0.5 * frame, SUN, 0)).0, [23, 4, 0]);
        assert_eq!(redraws(|frame| (DVec3::X * (6.4 + frame.sin()), SUN, 0)).0, [0; 3]);
    }

    #[test]
    fn a_step_of_the_sun_or_a_new_caster_redraws_one_map_a_frame_and_a_leap_of_the_sun_redraws_all() {
        let late = |frame: f64| f64::from(u8::from(frame > 300.0));
        assert_eq!(redraws(|frame| (DVec3::ZERO, SUN + DVec3::X * 0.0015 * late(frame), 0)), ([1; 3], 1));
        assert_eq!(redraws(|frame| (DVec3::ZERO, SUN, late(frame) as u64)), ([1; 3], 1));
        assert_eq!(redraws(|frame| (DVec3::ZERO, SUN + DVec3::X * late(frame), 0)), ([1; 3], 3));
    }
}
