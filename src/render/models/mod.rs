//! The entities' models, their shadows, and the particles that they give off.

mod arenas;
pub(super) mod draws;
mod instances;
pub(super) mod materials;
pub(super) mod particles;
pub(super) mod pass;
pub(super) mod pool;
pub(super) mod shadows;
mod staging;
mod uploader;

use super::frame::phase::Phase;
use super::frame::registry::Registry;

pub(super) fn register(registry: &mut Registry) {
    registry.add(Phase::EntityShadow, c"model shadows", |shared| shadows::ModelShadows::new(&shared.gpu));
    registry.add(Phase::Opaque, c"models", |shared| pass::ModelPass::solid(&shared.gpu));
    registry.add(Phase::Transparent, c"glass", |shared| pass::ModelPass::glass(&shared.gpu));
}
