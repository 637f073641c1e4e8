//! The phases of a frame, and what each draws into.

use ash::vk::Format;

use crate::vulkan::AttachmentFormats;

pub(crate) const SCENE_FORMAT: Format = Format::R16G16B16A16_SFLOAT;
pub(crate) const DEPTH_FORMAT: Format = Format::D32_SFLOAT;
pub(crate) const PICTURE_FORMAT: Format = Format::R8G8B8A8_SRGB;

/// The phases of a frame, in order. A pass joins a phase, and finds that phase's attachments open.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Phase {
    /// Copies and compute work, with no attachments. They make the tables that the lighting reads.
    Setup,
    /// Draws the depth of what never moves into the cached shadow maps. A pass is recorded once for each stale cascade.
    SceneryShadow,
    /// Draws the depth of what may move into this frame's shadow maps. A pass is recorded once for each cascade.
    EntityShadow,
    /// Draws only the scene's depth, so that what it hides is never shaded.
    Depth,
    /// Draws into the scene's colour, with depth tested and written.
    Opaque,
    /// Draws into the scene's colour, with depth only tested. Shaders can read the depth as the input image
    /// `scene_depth`.
    Transparent,
    /// Draws into the picture, with no depth. Shaders can read `scene_depth`, and in a lit view `scene_colour`.
    Picture,
    /// Draws into the picture at the size at which it is shown. If the scene was drawn smaller, shaders can read that
    /// as `small_picture`.
    Display,
    /// Opens no attachments. Shaders can read the finished `picture` and `scene_depth`, to fill the pass's own images.
    Readback,
}

impl Phase {
    pub fn draws_shadows(self) -> bool {
        matches!(self, Self::SceneryShadow | Self::EntityShadow)
    }

    pub fn draws_scene(self) -> bool {
        matches!(self, Self::Depth | Self::Opaque | Self::Transparent)
    }

    /// The formats of the phase's attachments, or `None` if it has none. An unlit scene is drawn straight into the
    /// picture.
    pub fn formats(self, is_lit: bool, samples: u32) -> Option<AttachmentFormats> {
        let scene = AttachmentFormats {
            colours: if is_lit { &[SCENE_FORMAT] } else { &[PICTURE_FORMAT] },
            depth: Some(DEPTH_FORMAT),
            samples,
            writes_depth: true,
        };
        match self {
            Self::Setup | Self::Readback => None,
            Self::SceneryShadow | Self::EntityShadow => Some(AttachmentFormats { colours: &[], samples: 1, ..scene }),
            Self::Depth => Some(AttachmentFormats { colours: &[], ..scene }),
            Self::Opaque => Some(scene),
            Self::Transparent => Some(AttachmentFormats { writes_depth: false, ..scene }),
            Self::Picture | Self::Display => Some(AttachmentFormats::colour_only(&[PICTURE_FORMAT])),
        }
    }
}
