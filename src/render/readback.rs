//! The copies of a frame that go to main memory.

use crate::vulkan::{Buffer, Commands, Image};

/// The layout in which a frame is read back. Rows run from the top, with no padding between them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FrameFormat {
    /// Four bytes for each pixel: sRGB red, green and blue, and one to ignore.
    Rgba,
    /// A byte of luma for each pixel, and then one each of Cb and Cr for each 2 × 2: BT.709's matrix, in limited range.
    /// Both sides must be even.
    Nv12,
    /// An `f32` for each pixel: the metres from the eye to what is solid or water. The sky is infinite.
    Range,
}

impl FrameFormat {
    pub(crate) const COUNT: usize = 3;

    pub(crate) fn bytes(self, [width, height]: [u32; 2]) -> usize {
        let pixels = width as usize * height as usize;
        if self == Self::Nv12 { pixels * 3 / 2 } else { pixels * 4 }
    }
}

/// A request to read a view's frames back in one format.
#[derive(Clone, Copy)]
pub(crate) struct Readback<'a> {
    pub size_px: [u32; 2],
    /// The buffer that this frame is copied to, or `None` if this frame is skipped.
    pub buffer: Option<&'a Buffer>,
}

/// A view's readbacks, indexed by [`FrameFormat`].
pub(crate) type Readbacks<'a> = [Option<Readback<'a>>; FrameFormat::COUNT];

pub(crate) fn copy_out(commands: &mut Commands, image: &Image, buffer: &Buffer) {
    commands.read_back(|commands| commands.copy_from_image(image, buffer));
}
