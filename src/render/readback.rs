//! The copies of a frame that go to main memory.

use crate::vulkan::{Buffer, Commands, Image};

/// What is read back of a frame. Rows run from the top, with nothing between them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FrameFormat {
    /// Bytes of sRGB red, green and blue, and one to ignore.
    Rgba,
    /// A byte of luma for each pixel, and then one each of Cb and Cr for each 2 × 2: BT.709's matrix, in limited range.
    /// Both sides must be even.
    Nv12,
    /// An `f32` of metres from the eye to what is solid or water. The sky is infinite.
    Range,
}

impl FrameFormat {
    pub(crate) const COUNT: usize = 3;

    pub(crate) fn bytes(self, [width, height]: [u32; 2]) -> usize {
        let pixels = width as usize * height as usize;
        if self == Self::Nv12 { pixels * 3 / 2 } else { pixels * 4 }
    }
}

/// A format that is being read.
#[derive(Clone, Copy)]
pub(crate) struct Readback<'a> {
    pub size_px: [u32; 2],
    /// Where this frame goes, unless it is left out.
    pub buffer: Option<&'a Buffer>,
}

/// By format.
pub(crate) type Readbacks<'a> = [Option<Readback<'a>>; FrameFormat::COUNT];

pub(crate) fn copy_out(commands: &mut Commands, image: &Image, buffer: &Buffer) {
    commands.read_back(|commands| commands.copy_from_image(image, buffer));
}
