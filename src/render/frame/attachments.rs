//! Opens each phase's rendering scope, and places the barriers between the uses of a view's targets.

use super::phase::Phase;
use super::targets::Targets;
use crate::render::lighting::cascades::Cascades;
use crate::vulkan::{Access, Commands, Image, Load, TrackedImage};

/// Tracks the last use of each of a view's targets through one frame, to place the barriers between phases.
pub(crate) struct AttachmentTracker<'a> {
    picture: TrackedImage<'a>,
    small_picture: Option<TrackedImage<'a>>,
    scene_colour: Option<TrackedImage<'a>>,
    depth: TrackedImage<'a>,
    /// The scenery's shadow maps and their cascades, or `None` if the view has none.
    scenery_maps: Option<(TrackedImage<'a>, &'a Cascades)>,
    /// The entities' shadow maps, or `None` if no entity casts a shadow.
    entity_maps: Option<TrackedImage<'a>>,
    drawn_size_px: [u32; 2],
    last_phase: Option<Phase>,
}

impl<'a> AttachmentTracker<'a> {
    pub fn new(
        targets: &'a Targets,
        scenery_maps: Option<(&'a Image, &'a Cascades)>,
        entity_maps: Option<&'a Image>,
        drawn_size_px: [u32; 2],
    ) -> Self {
        let track_scenery = |(image, cascades): (&'a Image, &'a Cascades)| match cascades.is_stale.contains(&false) {
            true => (TrackedImage::kept(image), cascades),
            false => (TrackedImage::new(image), cascades),
        };
        Self {
            picture: TrackedImage::new(&targets.picture),
            scene_colour: targets.scene_colour.as_deref().map(TrackedImage::new),
            depth: TrackedImage::new(&targets.depth),
            small_picture: targets.small_picture.as_deref().map(TrackedImage::new),
            scenery_maps: scenery_maps.map(track_scenery),
            entity_maps: entity_maps.map(TrackedImage::new),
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
        match last_phase.filter(|&last_phase| last_phase != phase) {
            Some(Phase::SceneryShadow) => let_shaders_read(commands, self.scenery_maps.as_mut().map(|(maps, _)| maps)),
            Some(Phase::EntityShadow) => let_shaders_read(commands, self.entity_maps.as_mut()),
            _ => (),
        }
        match phase {
            Phase::Setup => (),
            Phase::SceneryShadow => self.open_scenery_maps(commands),
            Phase::EntityShadow => {
                let maps = self.entity_maps.as_mut().expect("a shadow pass has maps");
                let depth = maps.use_as(commands, Access::DEPTH_ATTACHMENT);
                commands.begin_rendering(depth.image.desc.size, &[], Some(depth));
            }
            Phase::Depth => {
                let depth = self.depth.use_as(commands, Access::DEPTH_ATTACHMENT);
                commands.begin_rendering(self.drawn_size_px, &[], Some(depth));
            }
            Phase::Opaque => self.open_scene(commands, Access::DEPTH_ATTACHMENT),
            Phase::Transparent => self.open_scene(commands, Access::DEPTH_READ),
            Phase::Picture => {
                self.depth.use_as(commands, Access::DEPTH_READ);
                let_shaders_read(commands, self.scene_colour.as_mut());
                let picture = self.small_picture.as_mut().unwrap_or(&mut self.picture);
                let colour = picture.use_as(commands, Access::COLOUR_ATTACHMENT);
                commands.begin_rendering(self.drawn_size_px, &[colour], None);
            }
            Phase::Display => {
                let_shaders_read(commands, self.small_picture.as_mut());
                let colour = self.picture.use_as(commands, Access::COLOUR_ATTACHMENT);
                commands.begin_rendering(colour.image.desc.size, &[colour], None);
            }
            Phase::Readback => {
                self.picture.use_as(commands, Access::SHADER_READ);
                self.depth.use_as(commands, Access::DEPTH_READ);
            }
        }
    }

    /// Opens the scenery's shadow maps, with the stale ones cleared and the others kept.
    fn open_scenery_maps(&mut self, commands: &mut Commands) {
        let (maps, cascades) = self.scenery_maps.as_mut().expect("a shadow pass has maps");
        let depth = maps.use_as(commands, Access::DEPTH_ATTACHMENT);
        commands.begin_rendering(depth.image.desc.size, &[], Some(depth));
        if depth.load == Load::Keep {
            cascades.stale().for_each(|number| commands.clear_depth(Cascades::viewport(number)));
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

fn let_shaders_read(commands: &mut Commands, image: Option<&mut TrackedImage<'_>>) {
    if let Some(image) = image {
        image.use_as(commands, image.image.read_access());
    }
}
