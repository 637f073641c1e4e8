//! The air, and what is seen in it and beyond it.

pub(super) mod atmosphere;
pub(super) mod clouds;
mod pass;
pub(super) mod precipitation;
mod stars;

use super::frame::phase::Phase;
use super::frame::registry::Registry;

/// Adds the atmosphere's tables, and what lies behind everything else, farthest first.
pub(super) fn register_background(registry: &mut Registry) {
    registry.add(Phase::Setup, c"atmosphere", |shared| atmosphere::Atmosphere::new(&shared.gpu));
    registry.add(Phase::Transparent, c"sky", |_| Ok(pass::Sky));
    registry.add(Phase::Transparent, c"stars", |shared| stars::Stars::new(&shared.gpu));
}

pub(super) fn register_clouds(registry: &mut Registry) {
    registry.add(Phase::Transparent, c"clouds", |shared| clouds::Clouds::new(&shared.gpu));
}
