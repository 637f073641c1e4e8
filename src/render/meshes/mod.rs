//! Placed models and tilesets. Their instances stay on the GPU, so a frame writes none.

pub(super) mod footprints;
mod pass;
mod shadows;
pub(super) mod shared;
pub(super) mod view_meshes;

use self::pass::{MeshPass, Surfaces};
use super::frame::phase::Phase;
use super::frame::registry::Registry;

/// Adds the passes that come before the ground's, so that the ground that a survey hides is never shaded.
pub(super) fn register_surveys(registry: &mut Registry) {
    registry.add(Phase::SceneryShadow, c"mesh shadows", |shared| shadows::MeshShadows::new(&shared.gpu));
    registry.add(Phase::Opaque, c"surveys", |shared| MeshPass::new(&shared.gpu, Surfaces::Photographed));
}

/// Adds the passes that read the ground's pages, and so come after it.
pub(super) fn register_others(registry: &mut Registry) {
    registry.add(Phase::Opaque, c"meshes", |shared| MeshPass::new(&shared.gpu, Surfaces::Solid));
    registry.add(Phase::Transparent, c"mesh glass", |shared| MeshPass::new(&shared.gpu, Surfaces::Glass));
}
