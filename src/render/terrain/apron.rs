//! Made-up slopes that lead from the database's edge down to the plain beyond.

use crate::Result;
use crate::render::frame::pass::{FrameContext, ViewPass};
use crate::render::frame::phase::Phase;
use crate::render::frame::pipeline_key::{Conditions, PipelineKey};
use crate::render::frame::recorder::Recorder;
use crate::render::frame::registry::Registry;
use crate::render::lighting::LIGHTING;
use crate::render::meshes::footprints::FOOTPRINTS;
use crate::render::terrain::page_pool::{BatchTable, PAGES};
use crate::render::{Shading, Shared, View};
use crate::vulkan::PipelineDesc;
use crate::vulkan::glsl::Declaration::Int;
use crate::vulkan::glsl::Interface;

/// The columns of quads along each side of the terrain. They go anticlockwise: along a side, then round a corner.
const SIDE_COLUMNS: usize = 256;
const CORNER_COLUMNS: usize = 8;
const ROWS: usize = 12;
/// The apron's vertex count, with two triangles for each row of each column.
const VERTICES: usize = 4 * (SIDE_COLUMNS + CORNER_COLUMNS) * ROWS * 6;

static INTERFACE: Interface = Interface {
    name: "apron",
    declarations: &[
        LIGHTING,
        PAGES,
        FOOTPRINTS,
        Int("SIDE_COLUMNS", SIDE_COLUMNS),
        Int("CORNER_COLUMNS", CORNER_COLUMNS),
        Int("ROWS", ROWS),
    ],
    vertex_streams: &[],
};

pub(crate) fn register(registry: &mut Registry) {
    registry.add(Phase::Opaque, c"apron", |_| Ok(Apron));
}

/// Whether a view draws the apron. A terrain that goes right round the earth has no edge, and so no apron.
pub(super) fn is_shown(shared: &Shared, view: &View) -> bool {
    view.shading == Shading::Lit && view.effects.apron && !shared.database().grid().wraps
}

struct Apron;

impl ViewPass for Apron {
    fn interface(&self) -> &'static Interface {
        &INTERFACE
    }

    fn is_enabled(&self, conditions: &Conditions<'_>) -> bool {
        is_shown(conditions.shared, conditions.view)
    }

    fn pipelines(&self, _: &PipelineKey) -> Vec<PipelineDesc> {
        vec![PipelineDesc::new("apron", &["apron.vert", "apron.frag"])]
    }

    /// The apron is shaped from the clipmap's widest level.
    fn prepare(&mut self, frame: &mut FrameContext<'_>) -> Result<bool> {
        Ok(!frame.shadows.horizons.levels().is_empty())
    }

    fn record(&self, recorder: &mut Recorder<'_>) {
        // The apron needs only the root page, which every batch has.
        let Some(batch) = recorder.terrain.plan.batches.last() else { return };
        recorder.bind_pipeline("apron");
        recorder.push_constants(&BatchTable::of(batch));
        // Back faces are culled, so that an eye that is inside the apron sees out.
        recorder.commands.cull_back_faces(true);
        recorder.commands.draw_vertices(VERTICES as u32);
        recorder.commands.cull_back_faces(false);
    }
}
