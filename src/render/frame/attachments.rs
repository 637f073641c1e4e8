//! Opens each phase's rendering scope, and places the barriers between the uses of a view's targets.

use super::phase::Phase;
use super::targets::Targets;
use crate::vulkan::{Access, Commands, Image, TrackedImage};

/// Tracks the last use of each of a view's targets through one frame, to place the barriers between phases.
pub(crate) struct AttachmentTracker<'a> {
    picture: TrackedImage<'a>,
    small_picture: Option<TrackedImage<'a>>,
    scene_colour: Option<TrackedImage<'a>>,
    depth: TrackedImage<'a>,
    /// The image of the shadow maps, or `None` if nothing casts a shadow.
    shadow_maps: Option<TrackedImage<'a>>,
    drawn_size_px: [u32; 2],
    last_phase: Option<Phase>,
}

impl<'a> AttachmentTracker<'a> {
    pub fn new(targets: &'a Targets, shadow_maps: Option<&'a Image>, drawn_size_px: [u32; 2]) -> Self {
        Self {
            picture: TrackedImage::new(&targets.picture),
            scene_colour: targets.scene_colour.as_deref().map(TrackedImage::new),
            depth: TrackedImage::new(&targets.depth),
            small_picture: targets.small_picture.as_deref().map(TrackedImage::new),
            shadow_maps: shadow_maps.map(TrackedImage::new),
            drawn_size_px,
            last_phase: None,
        }
    }

    /// Gets the targets ready for a phase. Passes that follow each other in one phase share a rendering scope.
    pub fn open(&mut self, commands: &mut Commands, phase: Phase) {
        let phase = if phase == Phase::Display && self.small_picture.is_none() { Phase::Picture } else { phase };
        let last_phase = self.last_phase.replace(phase);
        if last_phase == Some(phase) && commands.is_rendering() {
            return;
        }
        if last_phase == Some(Phase::Shadow) && phase != Phase::Shadow {
            let_shaders_read(commands, &mut self.shadow_maps);
        }
        match phase {
            Phase::Setup => (),
            Phase::Shadow => {
                let maps = self.shadow_maps.as_mut().expect("a shadow pass has maps");
                let depth = maps.use_as(commands, Access::DEPTH_ATTACHMENT);
                commands.begin_rendering(depth.image.desc.size, &[], Some(depth));
            }
            Phase::Opaque => self.open_scene(commands, Access::DEPTH_ATTACHMENT),
            Phase::Transparent => self.open_scene(commands, Access::DEPTH_READ),
            Phase::Picture => {
                self.depth.use_as(commands, Access::DEPTH_READ);
                let_shaders_read(commands, &mut self.scene_colour);
                let picture = self.small_picture.as_mut().unwrap_or(&mut self.picture);
                let colour = picture.use_as(commands, Access::COLOUR_ATTACHMENT);
                commands.begin_rendering(self.drawn_size_px, &[colour], None);
            }
            Phase::Display => {
                let_shaders_read(commands, &mut self.small_picture);
                let colour = self.picture.use_as(commands, Access::COLOUR_ATTACHMENT);
                commands.begin_rendering(colour.image.desc.size, &[colour], None);
            }
            Phase::Readback => {
                self.picture.use_as(commands, Access::SHADER_READ);
                self.depth.use_as(commands, Access::DEPTH_READ);
            }
        }
    }

    fn open_scene(&mut self, commands: &mut Commands, depth_access: Access) {
        let scene = self.scene_colour.as_mut().or(self.small_picture.as_mut()).unwrap_or(&mut self.picture);
        let colour = scene.use_as(commands, Access::COLOUR_ATTACHMENT);
        let depth = self.depth.use_as(commands, depth_access);
        commands.begin_rendering(self.drawn_size_px, &[colour], Some(depth));
    }

    /// Leaves the picture ready to be copied.
    pub fn finish(&mut self, commands: &mut Commands) {
        self.picture.use_as(commands, Access::TRANSFER_READ);
    }
}

fn let_shaders_read(commands: &mut Commands, image: &mut Option<TrackedImage<'_>>) {
    if let Some(image) = image {
        image.use_as(commands, image.image.read_access());
    }
}
