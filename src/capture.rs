//! Frame captures by RenderDoc, if it is loaded in this process. It does not run on macOS, where its crate refuses to compile.

use std::path::{Path, PathBuf};

#[cfg(not(target_vendor = "apple"))]
pub(crate) struct RenderDoc(renderdoc::RenderDoc<renderdoc::V112>);

#[cfg(not(target_vendor = "apple"))]
impl RenderDoc {
    pub fn find() -> Option<Self> {
        renderdoc::RenderDoc::new().ok().map(Self)
    }

    /// Turns off RenderDoc's own capture key, which would capture each frame a second time.
    pub fn ignore_keys(&mut self) {
        self.0.set_capture_keys::<renderdoc::InputButton>(&[]);
    }

    /// Turns off RenderDoc's overlay, and has the names of its captures start with `template`.
    pub fn capture_quietly_to(&mut self, template: &Path) {
        self.0.mask_overlay_bits(renderdoc::OverlayBits::NONE, renderdoc::OverlayBits::NONE);
        self.0.set_capture_file_path_template(template);
    }

    /// Calls `draw` inside a capture. Returns its result, and the capture's file if one was made.
    pub fn capture<T>(&mut self, draw: impl FnOnce() -> T) -> (T, Option<PathBuf>) {
        let number = self.0.get_num_captures();
        self.0.start_frame_capture(std::ptr::null(), std::ptr::null());
        let drawn = draw();
        self.0.end_frame_capture(std::ptr::null(), std::ptr::null());
        (drawn, self.0.get_capture(number).map(|(path, _)| path))
    }
}

#[cfg(target_vendor = "apple")]
pub(crate) enum RenderDoc {}

#[cfg(target_vendor = "apple")]
impl RenderDoc {
    pub fn find() -> Option<Self> {
        None
    }

    pub fn ignore_keys(&mut self) {
        match *self {}
    }

    pub fn capture_quietly_to(&mut self, _: &Path) {
        match *self {}
    }

    pub fn capture<T>(&mut self, _: impl FnOnce() -> T) -> (T, Option<PathBuf>) {
        match *self {}
    }
}
