//! Images that a view fills and uses within its own frame. Views are drawn in turn, so one such image serves them all.

use std::sync::{Arc, Weak};

use parking_lot::Mutex;

use crate::Result;
use crate::vulkan::{Device, Image, ImageDesc};

/// A cache of transient images, each of which lasts as long as some view holds it.
#[derive(Default)]
pub(crate) struct ScratchImages(Mutex<Vec<Weak<Image>>>);

impl ScratchImages {
    /// The shared image of this description, which is made if need be. Its first use in a frame must discard what it
    /// holds.
    pub fn get(&self, device: &Arc<Device>, desc: ImageDesc) -> Result<Arc<Image>> {
        let mut images = self.0.lock();
        images.retain(|image| image.strong_count() > 0);
        if let Some(image) = images.iter().filter_map(Weak::upgrade).find(|image| image.desc == desc) {
            return Ok(image);
        }
        let image = Arc::new(Image::new(device, desc)?);
        images.push(Arc::downgrade(&image));
        Ok(image)
    }
}
