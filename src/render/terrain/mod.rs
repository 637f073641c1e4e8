//! The ground: its mesh, its pages, what is painted on it, its own shadows, and the apron round its edge.

pub(super) mod apron;
mod bake;
pub(super) mod baked_pool;
mod block_draws;
mod depth;
pub(super) mod hints;
pub(super) mod horizon_maps;
mod mesh_ring;
pub(super) mod page_pool;
pub(super) mod page_uploads;
mod pass;
pub(super) mod runways;
mod scorch;
pub(super) mod shadows;
mod survey_gaps;
pub(super) mod view_terrain;
mod waves;
pub(super) mod ways;

use super::frame::phase::Phase;
use super::frame::registry::Registry;

/// Adds the passes that prepare what the ground, and what stands on it, is drawn with.
pub(super) fn register_setup(registry: &mut Registry) {
    registry.keep_on_gpu(&ways::TILE_WAYS);
    registry.add(Phase::Setup, c"terrain shadows", shadows::TerrainShadows::new);
    registry.add(Phase::Setup, c"ground bake", |shared| bake::GroundBake::new(&shared.gpu));
    registry.add(Phase::Setup, c"sea state", |shared| waves::SeaState::new(&shared.gpu));
}

/// Adds the pass that must come after the sky and before the clouds.
pub(super) fn register_backdrop(registry: &mut Registry) {
    registry.add(Phase::Transparent, c"survey gaps", |_| Ok(survey_gaps::SurveyGaps));
}

pub(super) fn register_ground(registry: &mut Registry) {
    registry.add(Phase::Depth, c"terrain depth", |_| Ok(depth::TerrainDepth));
    registry.add(Phase::Opaque, c"waves", |_| Ok(waves::WaveMesh));
    registry.add(Phase::Opaque, c"terrain", |shared| pass::Terrain::new(&shared.gpu));
}
