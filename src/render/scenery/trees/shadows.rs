//! Draws the trees into the shadow maps.

use std::ops::Range;

use super::stands::{CullResult, add_trees};
use super::{LEAST_TREE_PX, TILE_TREES, TREE, are_shown};
use crate::Result;
use crate::render::frame::pass::{FrameContext, ViewPass};
use crate::render::frame::pipeline_key::{Conditions, PipelineKey};
use crate::render::frame::recorder::Recorder;
use crate::render::frame::uniforms::FRAME;
use crate::render::lighting::shadow_maps::{CASCADE_COUNT, CASCADE_RADII_M, CASTER, Cascades};
use crate::render::scenery::quads::Quads;
use crate::terrain::{CASTING_RANGE_M, Stand, TileTrees};
use crate::vulkan::PipelineDesc;
use crate::vulkan::glsl::Declaration::StorageBuffer;
use crate::vulkan::glsl::Interface;

/// The quads of a tree in each cascade. They do not depend on its distance, so that its shadow keeps still.
const QUADS_PER_TREE: [u32; CASCADE_COUNT] = [17, 5, 1];
/// A stand that a cascade's edge cuts is split until its radius is this share of the cascade's.
const EDGE_SHARE: f64 = 0.4;

static INTERFACE: Interface = Interface {
    name: "tree shadows",
    declarations: &[CASTER, FRAME, TREE, StorageBuffer("tree_casters", "QuadBatch")],
    vertex_streams: &[],
};

pub(super) struct TreeShadows {
    quads: Quads,
    /// The draws of each cascade.
    draws: [Range<usize>; CASCADE_COUNT],
}

impl TreeShadows {
    pub fn new(quads: Quads) -> Self {
        Self { quads, draws: Default::default() }
    }
}

/// `range_m` is how far off the stand's trees are still drawn.
fn cull(cascades: &Cascades, cascade: usize, range_m: f64, stand: &Stand) -> CullResult {
    let [first_m, second_m] = cascades.across.map(|axis| cascades.outside_m(cascade, stand.centre, axis));
    let outside_m = first_m.max(second_m);
    if outside_m > stand.radius_m || stand.centre.distance(cascades.eye) > range_m + stand.radius_m {
        CullResult::Skip
    } else if outside_m < -stand.radius_m || stand.radius_m < EDGE_SHARE * CASCADE_RADII_M[cascade] {
        CullResult::Draw(QUADS_PER_TREE[cascade])
    } else {
        CullResult::Split(QUADS_PER_TREE[cascade])
    }
}

impl ViewPass for TreeShadows {
    fn interface(&self) -> &'static Interface {
        &INTERFACE
    }

    fn is_enabled(&self, conditions: &Conditions<'_>) -> bool {
        are_shown(conditions)
    }

    fn pipelines(&self, _: &PipelineKey) -> Vec<PipelineDesc> {
        vec![PipelineDesc::new("tree shadows", &["tree_shadow.vert", "tree_shadow.frag"])]
    }

    fn prepare(&mut self, frame: &mut FrameContext<'_>) -> Result<bool> {
        let Some(cascades) = frame.cascades else { return Ok(false) };
        let tiles = &frame.terrain.tiles;
        let range_m = |grove: &TileTrees| (grove.width_m * tiles.focal_px / LEAST_TREE_PX).min(CASTING_RANGE_M);
        self.quads.clear();
        for (cascade, draws) in self.draws.iter_mut().enumerate() {
            let first = self.quads.draw_count();
            for list in tiles.casters(&TILE_TREES) {
                add_trees(&mut self.quads, frame, list, |grove, stand| cull(cascades, cascade, range_m(grove), stand));
            }
            *draws = first..self.quads.draw_count();
        }
        self.quads.upload(frame, "tree_casters")
    }

    fn record(&self, recorder: &mut Recorder<'_>) {
        self.quads.draw(recorder, "tree shadows", self.draws[recorder.cascade()].clone());
    }
}
