//! The passes that turn the scene's light into the finished picture, and into what is read back of it.

mod conversion;
mod enlarge;
mod overlay;
mod tone_map;

use self::conversion::Conversion;
use super::FrameFormat;
use super::frame::phase::Phase;
use super::frame::registry::Registry;

pub(super) fn register(registry: &mut Registry) {
    registry.add(Phase::Picture, c"tone mapping", |_| Ok(tone_map::ToneMap));
    registry.add(Phase::Display, c"enlarge", |_| Ok(enlarge::Enlarge::default()));
    registry.add(Phase::Display, c"overlay", |shared| overlay::OverlayPass::new(&shared.gpu));
    registry.add(Phase::Readback, c"video", |shared| Conversion::new(&shared.gpu, FrameFormat::Nv12));
    registry.add(Phase::Readback, c"range", |shared| Conversion::new(&shared.gpu, FrameFormat::Range));
}
