//! The sea's waves near the eye: a mesh of rings round it, which takes the place of the terrain's level sea.

use ash::vk::BufferUsageFlags as Usage;
use glam::{I64Vec2, Vec2, Vec4};

use super::page_pool::{BatchTable, PAGES};
use crate::Result;
use crate::render::Gpu;
use crate::render::frame::pass::{FrameContext, ViewPass};
use crate::render::frame::pipeline_key::{Conditions, PipelineKey};
use crate::render::frame::recorder::Recorder;
use crate::render::frame::uniforms;
use crate::render::gpu::per_frame::PerFrame;
use crate::render::lighting::LIGHTING;
use crate::render::meshes::footprints::FOOTPRINTS;
use crate::scene::{MOST_WAVES, SHELTER_CELL_M, Site, WAVE_FADE_SHARE, WAVE_REACHES_M, WaveField};
use crate::scene::{openness_at, wave_m_per_post};
use crate::vulkan::glsl::Declaration::{self, Float, Group, Int, Specialization, StorageBuffer, Struct};
use crate::vulkan::glsl::{Interface, shader_struct};
use crate::vulkan::{Buffer, PipelineDesc};

/// The nodes along a side of the table of openness, which reaches as far as any waves are drawn.
const TABLE_SIDE: usize = 2 * (WAVE_REACHES_M[1] / SHELTER_CELL_M) as usize + 4;
/// The mesh has this many sectors, and this many rings, which widen outward so that its cells stay square.
const SECTORS: usize = 224;
const RINGS: usize = 216;

shader_struct! {
    /// The sea in one frame. Its metres are on the plane of the waves, from the anchor.
    struct SeaRecord {
        /// Each sinusoid's wave vector, its phase at the anchor, and its amplitude. Those that are unused have none.
        sinusoids: [Vec4; MOST_WAVES],
        m_per_post: Vec2,
        /// The first node of the table of openness.
        table_corner_m: Vec2,
        /// How far from the eye waves are drawn. It is zero if none is.
        reach_m: f32,
        sharpening_per_m: f32,
        variance_m2: f32,
        padding: f32,
    }
}

/// What `waves.glsl` needs.
pub(super) const WAVES: Declaration = Group(&[
    Struct(SeaRecord::GLSL),
    StorageBuffer("seas", "SeaRecord"),
    StorageBuffer("sea_openness", "float"),
    Specialization("HAS_WAVES", "bool"),
    Int("MOST_WAVES", MOST_WAVES),
    Int("OPENNESS_SIDE", TABLE_SIDE),
    Float("SHELTER_CELL_M", SHELTER_CELL_M),
    Float("WAVE_FADE_SHARE", WAVE_FADE_SHARE),
]);

static INTERFACE: Interface = Interface {
    name: "waves",
    declarations: &[
        LIGHTING,
        PAGES,
        WAVES,
        FOOTPRINTS,
        Specialization("HAS_IMAGERY", "bool"),
        Int("SECTORS", SECTORS),
        Int("RINGS", RINGS),
    ],
    vertex_streams: &[],
};

/// How open the sea is round the eye.
#[derive(Default)]
struct OpennessTable {
    /// The table's first node.
    corner: I64Vec2,
    /// Whether each of the table's nodes, and of a border round them, is sea. `None` until its ground has loaded.
    is_sea: Vec<Option<bool>>,
    openness: Vec<f32>,
}

impl OpennessTable {
    const BORDERED_SIDE: i64 = TABLE_SIDE as i64 + 2;

    fn known(&self, node: I64Vec2) -> Option<bool> {
        let place = node - self.corner + 1;
        let is_inside = place.min_element() >= 0 && place.max_element() < Self::BORDERED_SIDE;
        *self.is_sea.get((place.y * Self::BORDERED_SIDE + place.x) as usize).filter(|_| is_inside)?
    }

    fn is_complete(&self) -> bool {
        !self.is_sea.is_empty() && !self.is_sea.contains(&None)
    }

    /// Moves the table, and asks about those of its nodes that are not known yet.
    fn move_to(&mut self, corner: I64Vec2, site: &Site, waits: bool) {
        if corner == self.corner && self.is_complete() {
            return;
        }
        let nodes = |first: I64Vec2, side: i64| {
            (0..side * side).map(move |index| first + I64Vec2::new(index % side, index / side))
        };
        let ask = |node: I64Vec2| self.known(node).or_else(|| site.is_sea_node(node, waits));
        self.is_sea = nodes(corner - 1, Self::BORDERED_SIDE).map(ask).collect();
        self.corner = corner;
        let openness = |node: I64Vec2| openness_at(node, |node| self.known(node) == Some(true)) as f32;
        self.openness = nodes(corner, TABLE_SIDE as i64).map(openness).collect();
    }
}

/// The pass that works out the frame's waves, for the terrain and for [`WaveMesh`]. It draws nothing itself.
pub(super) struct SeaState {
    field: Option<WaveField>,
    table: OpennessTable,
    sea_buffers: PerFrame<Buffer>,
    table_buffers: PerFrame<Buffer>,
}

impl SeaState {
    pub fn new(gpu: &Gpu) -> Result<Self> {
        Ok(Self {
            field: None,
            table: OpennessTable::default(),
            sea_buffers: PerFrame::buffers(gpu, "sea", Usage::STORAGE_BUFFER)?,
            table_buffers: PerFrame::buffers(gpu, "sea's openness", Usage::STORAGE_BUFFER)?,
        })
    }

    /// The frame's sea, or `None` if no waves are near enough to be drawn.
    fn sea(&mut self, frame: &mut FrameContext<'_>) -> Option<SeaRecord> {
        let view = frame.inputs.view;
        let waves = view.weather.sea_waves().filter(|_| frame.pipeline_key.switches.has_waves)?;
        self.field.take_if(|field| field.waves != waves);
        let field = self.field.get_or_insert_with(|| WaveField::new(waves));
        let eye = view.camera.pose.position;
        if !(0.0..field.reach_m()).contains(&eye.height_m) || frame.terrain.plan.batches.len() > 1 {
            return None;
        }
        if std::mem::take(&mut frame.terrain.is_new_ground) {
            self.table = OpennessTable::default();
        }
        let grid = frame.shared.database().grid();
        let m_per_post = wave_m_per_post(grid);
        let anchor_m = uniforms::anchor(grid, eye) * m_per_post;
        let corner = (grid.point(eye) * m_per_post / SHELTER_CELL_M).floor().as_i64vec2() + 1 - TABLE_SIDE as i64 / 2;
        self.table.move_to(corner, frame.inputs.scene.site(), frame.shared.params.settle);

        let mut sinusoids = [Vec4::ZERO; MOST_WAVES];
        for (record, sinusoid) in sinusoids.iter_mut().zip(&field.sinusoids) {
            let phase_rad = sinusoid.phase_rad(anchor_m, frame.shared.params.clock_s);
            *record = sinusoid.per_m.extend(phase_rad).extend(sinusoid.amplitude_m).as_vec4();
        }
        self.table.openness.iter().any(|&openness| openness > 0.0).then(|| SeaRecord {
            sinusoids,
            m_per_post: m_per_post.as_vec2(),
            table_corner_m: (corner.as_dvec2() * SHELTER_CELL_M - anchor_m).as_vec2(),
            reach_m: field.reach_m() as f32,
            sharpening_per_m: field.sharpening_per_m as f32,
            variance_m2: field.variance_m2 as f32,
            padding: 0.0,
        })
    }
}

impl ViewPass for SeaState {
    fn interface(&self) -> &'static Interface {
        &INTERFACE
    }

    fn pipelines(&self, _: &PipelineKey) -> Vec<PipelineDesc> {
        Vec::new()
    }

    fn prepare(&mut self, frame: &mut FrameContext<'_>) -> Result<bool> {
        let sea = self.sea(frame);
        frame.terrain.has_waves = sea.is_some();
        frame.upload("seas", &mut self.sea_buffers, &[sea.unwrap_or_default()])?;
        frame.upload(
            "sea_openness",
            &mut self.table_buffers,
            if sea.is_some() { &self.table.openness } else { &[] },
        )?;
        Ok(false)
    }

    fn record(&self, _: &mut Recorder<'_>) {}
}

pub(super) struct WaveMesh;

impl ViewPass for WaveMesh {
    fn interface(&self) -> &'static Interface {
        &INTERFACE
    }

    fn is_enabled(&self, conditions: &Conditions<'_>) -> bool {
        conditions.has_waves()
    }

    fn pipelines(&self, _: &PipelineKey) -> Vec<PipelineDesc> {
        vec![PipelineDesc::new("waves", &["waves.vert", "waves.frag"])]
    }

    fn prepare(&mut self, frame: &mut FrameContext<'_>) -> Result<bool> {
        Ok(frame.terrain.has_waves)
    }

    fn record(&self, recorder: &mut Recorder<'_>) {
        let Some(batch) = recorder.terrain.plan.batches.last() else { return };
        recorder.bind_pipeline("waves");
        recorder.push_constants(&BatchTable::of(batch));
        recorder.commands.draw_vertices((6 * SECTORS * RINGS) as u32);
    }
}
