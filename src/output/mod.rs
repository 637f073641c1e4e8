//! Where frames go: to a window, back to main memory, or into a video.

mod frames;
mod pacing;
mod picture;
mod range;
mod readback;
mod ring;
mod video;
mod window;

pub(crate) use frames::FrameMetadata;
pub use frames::{Frame, Frames};
pub use picture::Picture;
pub use range::RangeImage;
pub(crate) use readback::{read_mesh, read_picture};
pub(crate) use ring::ReadbackRing;
pub(crate) use video::Video;
pub use video::{VideoOptions, VideoTarget};
pub(crate) use window::WindowOutput;
