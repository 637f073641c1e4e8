//! Buildings and their shadows, each in one indirect draw, nearest tile first.

use std::ops::Range;
use std::sync::Arc;

use super::TileList;
use super::quads::{QUADS, QuadBatch, Quads, SAMPLES};
use super::view_tiles::ResidentList;
use crate::Result;
use crate::database::{FOUNDATION_M, Face, Finish, LEAST_BUILDING_PX, SIZE_CLASSES, SIZE_CLASSES_PER_OCTAVE};
use crate::render::frame::pass::{FrameContext, ViewPass};
use crate::render::frame::phase::Phase;
use crate::render::frame::pipeline_key::{Conditions, PipelineKey};
use crate::render::frame::recorder::Recorder;
use crate::render::frame::registry::Registry;
use crate::render::frame::uniforms::FRAME;
use crate::render::lighting::LIGHTING;
use crate::render::lighting::cascades::{CASCADE_COUNT, CASTER};
use crate::vulkan::glsl::Declaration::{self, Float, Group, StorageBuffer, Uint};
use crate::vulkan::glsl::Interface;
use crate::vulkan::{Buffer, PipelineDesc};

static FACES: TileList = TileList {
    is_shown: |view| view.effects.buildings,
    records: |tile| tile.town.as_ref().map_or(&[], |town| bytemuck::cast_slice(&town.buildings.faces)),
    bounds: |tile| tile.town.as_ref().map(|town| &town.bounds),
};

/// What `building.glsl` needs.
const BUILDING: Declaration = Group(&[
    QUADS,
    Float("FOUNDATION_M", FOUNDATION_M as f64),
    Float("LEAST_BUILDING_PX", LEAST_BUILDING_PX),
    Float("SIZE_CLASSES_PER_OCTAVE", SIZE_CLASSES_PER_OCTAVE),
    Uint("SIZE_CLASSES", SIZE_CLASSES as u32),
    Uint("GROUNDED", Face::GROUNDED as u32),
    Uint("FLAT_ROOF", Finish::FlatRoof as u32),
    Uint("TILED_ROOF", Finish::TiledRoof as u32),
    Uint("BLANK_WALL", Finish::BlankWall as u32),
    Uint("HOUSE_WALL", Finish::HouseWall as u32),
    Uint("BLOCK_WALL", Finish::BlockWall as u32),
    Uint("GLASS_WALL", Finish::GlassWall as u32),
    Uint("SHED_WALL", Finish::ShedWall as u32),
]);

static INTERFACE: Interface = Interface {
    name: "buildings",
    declarations: &[LIGHTING, BUILDING, SAMPLES, StorageBuffer("building_batches", "QuadBatch")],
    vertex_streams: &[],
};

static SHADOW_INTERFACE: Interface = Interface {
    name: "building shadows",
    declarations: &[CASTER, FRAME, BUILDING, StorageBuffer("building_casters", "QuadBatch")],
    vertex_streams: &[],
};

pub(super) fn register(registry: &mut Registry, quad_indices: &Arc<Buffer>) {
    registry.keep_on_gpu(&FACES);
    let indices = quad_indices.clone();
    registry.add(Phase::Opaque, c"buildings", move |shared| Ok(Buildings(Quads::new(&shared.gpu, &indices)?)));
    let indices = quad_indices.clone();
    registry.add(Phase::SceneryShadow, c"building shadows", move |shared| {
        Ok(BuildingShadows { quads: Quads::new(&shared.gpu, &indices)?, draws: Default::default() })
    });
}

fn are_shown(conditions: &Conditions<'_>) -> bool {
    conditions.is_lit && conditions.view.effects.buildings && conditions.shared.database().building_count() > 0
}

/// Adds those of a tile's buildings that are at least a size, and returns how many they are.
fn add_buildings(quads: &mut Quads, frame: &FrameContext<'_>, list: &ResidentList, least_m: f64) -> usize {
    let Some(town) = &frame.shared.terrain.tiles.get(list.slot).town else { return 0 };
    let least_class = (least_m.log2() * SIZE_CLASSES_PER_OCTAVE).ceil() as usize;
    let [faces, buildings] = town.counts.get(least_class).copied().unwrap_or_default();
    let lattice = &town.buildings.lattice;
    quads.add(QuadBatch::new(frame, list, lattice.origin(), lattice.step()), 0..faces, 1);
    buildings as usize
}

struct Buildings(Quads);

impl ViewPass for Buildings {
    fn interface(&self) -> &'static Interface {
        &INTERFACE
    }

    fn is_enabled(&self, conditions: &Conditions<'_>) -> bool {
        are_shown(conditions)
    }

    fn pipelines(&self, key: &PipelineKey) -> Vec<PipelineDesc> {
        vec![PipelineDesc::new("buildings", &["building.vert", "building.frag"]).with_constant("SAMPLES", key.samples)]
    }

    fn prepare(&mut self, frame: &mut FrameContext<'_>) -> Result<bool> {
        self.0.clear();
        let seen = frame.terrain.tiles.resident(&FACES).iter().filter(|list| list.is_seen);
        let least_m = |list: &ResidentList| LEAST_BUILDING_PX * list.distance_m / frame.terrain.tiles.focal_px;
        frame.stats.buildings = seen.map(|list| add_buildings(&mut self.0, frame, list, least_m(list))).sum();
        self.0.upload(frame, "building_batches")
    }

    fn record(&self, recorder: &mut Recorder<'_>) {
        self.0.draw(recorder, "buildings", 0..self.0.draw_count());
    }
}

struct BuildingShadows {
    quads: Quads,
    /// The range of the draws in `quads` that each cascade has.
    draws: [Range<usize>; CASCADE_COUNT],
}

impl ViewPass for BuildingShadows {
    fn interface(&self) -> &'static Interface {
        &SHADOW_INTERFACE
    }

    fn is_enabled(&self, conditions: &Conditions<'_>) -> bool {
        are_shown(conditions)
    }

    fn pipelines(&self, _: &PipelineKey) -> Vec<PipelineDesc> {
        vec![PipelineDesc::new("building shadows", &["building_shadow.vert"])]
    }

    fn prepare(&mut self, frame: &mut FrameContext<'_>) -> Result<bool> {
        let Some(cascades) = frame.cascades.filter(|cascades| cascades.is_stale.contains(&true)) else {
            return Ok(false);
        };
        self.quads.clear();
        for number in cascades.stale() {
            let first = self.quads.draw_count();
            let cascade = &cascades.each[number];
            for list in frame.terrain.tiles.casters(&FACES, cascade) {
                add_buildings(&mut self.quads, frame, &list, cascade.texel_m());
            }
            self.draws[number] = first..self.quads.draw_count();
        }
        // The pass is recorded even with no casters, since that clears the stale maps.
        self.quads.upload(frame, "building_casters").map(|_| true)
    }

    fn record(&self, recorder: &mut Recorder<'_>) {
        self.quads.draw(recorder, "building shadows", self.draws[recorder.cascade()].clone());
    }
}
