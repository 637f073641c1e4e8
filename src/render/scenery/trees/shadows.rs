//! Draws the trees into the shadow maps.

use std::ops::Range;

use super::stands::{CullResult, add_trees};
use super::{TILE_TREES, TREE, are_shown};
use crate::Result;
use crate::render::frame::pass::{FrameContext, ViewPass};
use crate::render::frame::pipeline_key::{Conditions, PipelineKey};
use crate::render::frame::recorder::Recorder;
use crate::render::frame::uniforms::FRAME;
use crate::render::lighting::cascades::{CASCADE_COUNT, CASTER, Cascade};
use crate::render::scenery::quads::Quads;
use crate::terrain::Stand;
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

fn cull(cascade: &Cascade, quads_per_tree: u32, stand: &Stand) -> CullResult {
    let outside_m = cascade.outside_m(stand.centre);
    if outside_m > stand.radius_m {
        CullResult::Skip
    } else if outside_m < -stand.radius_m || stand.radius_m < EDGE_SHARE * cascade.radius_m {
        CullResult::Draw(quads_per_tree)
    } else {
        CullResult::Split(quads_per_tree)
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
        let Some(cascades) = frame.cascades.filter(|cascades| cascades.is_stale.contains(&true)) else {
            return Ok(false);
        };
        self.quads.clear();
        for number in cascades.stale() {
            let first = self.quads.draw_count();
            let cascade = &cascades.each[number];
            for list in frame.terrain.tiles.casters(&TILE_TREES, cascade) {
                add_trees(&mut self.quads, frame, &list, None, |_, stand| cull(cascade, QUADS_PER_TREE[number], stand));
            }
            self.draws[number] = first..self.quads.draw_count();
        }
        // The pass is recorded even with no casters, since that clears the stale maps.
        self.quads.upload(frame, "tree_casters").map(|_| true)
    }

    fn record(&self, recorder: &mut Recorder<'_>) {
        self.quads.draw(recorder, "tree shadows", self.draws[recorder.cascade()].clone());
    }
}
