//! Draws views of a terrain and its scene.
//!
//! [`Shared`] is what all views on a device have in common, and a [`ViewRenderer`] is what one view owns. `frame/` says
//! what a pass is, and the folders of the subjects hold the passes. `shaders/` has the same folders.

mod effects;
mod frame;
mod gpu;
mod lighting;
mod meshes;
mod models;
mod options;
mod overlay;
mod post;
mod quality;
#[cfg(test)]
mod radeon;
mod readback;
mod scenery;
mod shared;
mod sky;
mod stats;
mod terrain;
mod view;
mod view_renderer;

pub use effects::Effects;
pub(crate) use gpu::{Gpu, Ticket};
pub use options::RendererOptions;
pub use overlay::{Overlay, OverlayVertex};
pub use quality::Quality;
pub use readback::FrameFormat;
pub(crate) use readback::{Readback, Readbacks};
pub(crate) use shared::{FrameParams, Shared};
pub use stats::FrameStats;
pub use view::{Shading, View};
pub(crate) use view_renderer::{ViewInputs, ViewRenderer};

use self::frame::registry::Registry;
use crate::Result;

/// Gathers every pass. The passes of one phase run in the order in which they are added here.
fn register_passes(gpu: &Gpu) -> Result<Registry> {
    let mut registry = Registry::default();
    lighting::register(&mut registry, gpu)?;
    sky::register_background(&mut registry);
    terrain::register_backdrop(&mut registry);
    sky::register_clouds(&mut registry);
    terrain::register_setup(&mut registry);
    // The ground is shaded after the scenery that hides it, and before the apron and the models, which read its pages.
    scenery::register_solids(&mut registry, gpu)?;
    meshes::register_surveys(&mut registry);
    terrain::register_ground(&mut registry);
    terrain::apron::register(&mut registry);
    meshes::register_others(&mut registry);
    models::register(&mut registry);
    // Lights are drawn before particles. Most are on the ground, so smoke is more often in front of them than behind.
    scenery::lights::register(&mut registry);
    models::particles::register(&mut registry);
    sky::precipitation::register(&mut registry);
    post::register(&mut registry);
    Ok(registry)
}
