//! How many frames wait for the display, and the two ways of limiting that.
//!
//! With present-wait, a frame simply waits until an earlier one has been shown. Without it, the only wait is for a free
//! image, and each image that the program keeps in hand is one that cannot stand in the queue.

/// With fewer images, the CPU could never start a frame while the GPU draws the one before.
const WANTED_IMAGES: u32 = 3;

/// What a swapchain that follows the display's refresh offers for limiting its queue.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct PresentQueue {
    pub images: u32,
    /// The fewest images that the surface works with. The program may hold one more than the number beyond those.
    pub least_images: u32,
    pub has_present_wait: bool,
}

/// The waits with which a frame begins.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct QueueLimit {
    /// How many frames may have yet to reach the screen when this one begins.
    pub queued_frames: u32,
    /// How many images to have in hand, this frame's among them.
    pub held_images: u32,
}

impl PresentQueue {
    /// The queue to ask a surface for, which works with from `least_images` to `most_images`.
    pub fn new(least_images: u32, most_images: u32, has_present_wait: bool) -> Self {
        Self { images: least_images.max(WANTED_IMAGES).min(most_images), least_images, has_present_wait }
    }

    /// The limit that comes nearest to leaving `wanted_frames` in the queue.
    pub fn limit(&self, wanted_frames: u32) -> QueueLimit {
        // One image is always on the screen.
        let free_images = self.images.saturating_sub(1);
        if self.has_present_wait {
            return QueueLimit { queued_frames: wanted_frames.min(free_images.saturating_sub(1)), held_images: 1 };
        }
        let most_held = self.images.saturating_sub(self.least_images) + 1;
        let held_images = free_images.saturating_sub(wanted_frames).clamp(1, most_held);
        QueueLimit { queued_frames: free_images.saturating_sub(held_images), held_images }
    }
}
