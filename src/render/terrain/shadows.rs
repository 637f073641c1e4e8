//! The terrain's shadows, as horizon maps (Max, 1988) for the sun's bearing: one for each level of the clipmap.
//!
//! They come from the posts and not from the mesh, so they need no depth bias and do not change with the tolerance.
//! A map is made again only when its level or the sun has moved a step, and then a strip in each frame. A level that
//! has moved is made in a spare layer, and takes the old one's place when it is whole.

use std::ops::Range;

use ash::vk::{Format, ImageUsageFlags as Usage};
use glam::{DVec3, Vec2};

use crate::Result;
use crate::database::{Database, Key};
use crate::render::Shared;
use crate::render::frame::pass::{FrameContext, ViewPass};
use crate::render::frame::pipeline_key::{PipelineKey, without_lighting_switches};
use crate::render::frame::recorder::Recorder;
use crate::render::frame::uniforms::{self, FRAME};
use crate::render::gpu::per_frame::PerFrame;
use crate::render::lighting::LIGHT;
use crate::terrain::Clipmap;
use crate::terrain::clipmap::{self, MAX_LEVELS};
use crate::vulkan::glsl::Declaration::{
    self, Float, Group, Int, PushConstants, Sampled, StorageImage, Struct, UniformBuffer,
};
use crate::vulkan::glsl::{Interface, shader_struct};
use crate::vulkan::{Access, Buffer, Image, ImageDesc, PipelineDesc};

const FORMAT: Format = Format::R16G16B16A16_SFLOAT;
const GROUP_SIDE: usize = 8;
/// The side of a horizon map, which has a texel for each post.
const MAP_SIDE: u32 = clipmap::CELLS as u32 + 1;
/// How many rows of a horizon map a real-time frame makes: about an eighth, in whole workgroups.
const STRIP_ROWS: u32 = 72;
const LEVEL_HEIGHTS: usize = clipmap::IMAGE_SIZE[0] * clipmap::IMAGE_SIZE[1];
const LEVEL_BYTES: usize = LEVEL_HEIGHTS * size_of::<f32>();

shader_struct! {
    struct ClipmapLevel {
        /// The level's south-west post, and the distance between its posts, in grid coordinates.
        corner: Vec2,
        step: f32,
        /// The level's layer in the image of heights, which is also its place in the image of horizon maps.
        layer: f32,
    }
}

shader_struct! {
    struct ClipmapUniforms {
        /// The levels, coarsest first. The last entry is for the level that is being made in the spare layer.
        levels: [ClipmapLevel; MAX_LEVELS + 1],
        count: i32,
        padding: i32,
        more_padding: Vec2,
    }
}

shader_struct! {
    /// The push constants that say which strip of which horizon map to make.
    struct HorizonStrip {
        /// The level's number from the coarsest, and its index in `ClipmapUniforms::levels`.
        level: i32,
        entry: i32,
        first_row: i32,
    }
}

/// What `clipmap.glsl` needs.
pub(crate) const CLIPMAP: Declaration = Group(&[
    Struct(ClipmapLevel::GLSL),
    UniformBuffer("clipmap", ClipmapUniforms::GLSL),
    Sampled("clipmap_heights", "sampler2DArray"),
    Float("CLIPMAP_CELLS", clipmap::CELLS as f64),
    Float("CLIPMAP_REACH", clipmap::REACH_CELLS as f64),
    Float("CLIPMAP_MARGIN", clipmap::MARGIN as f64),
    Float("CLIPMAP_SIDE", clipmap::SIDE as f64),
    Float("CEILING_CELLS", clipmap::CEILING_CELLS as f64),
]);

/// The horizon maps, which are stacked one under another in a single image.
pub(crate) const HORIZON_MAPS: Declaration = Sampled("horizon_maps", "sampler2D");

static INTERFACE: Interface = Interface {
    name: "terrain shadows",
    declarations: &[
        FRAME,
        LIGHT,
        CLIPMAP,
        StorageImage("out_horizon_maps", FORMAT),
        PushConstants("drawn", HorizonStrip::GLSL),
        Int("GROUP_SIDE", GROUP_SIDE),
    ],
    vertex_streams: &[],
};

/// Two directions of the sun count as the same if they are closer than this, which is a fiftieth of its width.
const SAME_SUN_RAD: f64 = 2e-4;

/// A clipmap level that is on the GPU.
#[derive(Clone, Copy)]
struct ResidentLevel {
    corner: Key,
    layer: usize,
    /// The direction of the sun that the level's horizon map was made for, or `None` if it has no map yet.
    sun: Option<DVec3>,
}

impl ResidentLevel {
    /// Whether the level's map was made for this sun. The direction is worked out in the eye's own axes, so its
    /// rounding changes as the eye moves.
    fn is_made_for(&self, sun: DVec3) -> bool {
        self.sun.is_some_and(|own| own.distance(sun) < SAME_SUN_RAD)
    }
}

/// A horizon map that is being made over several frames.
#[derive(Clone, Copy)]
struct PendingMap {
    number: usize,
    /// The level as it will be once its map is whole.
    placed: ResidentLevel,
    next_row: u32,
}

/// The pass that uploads the clipmap's heights and makes its horizon maps.
pub(crate) struct TerrainShadows {
    /// The clipmap's heights, with a layer for each level and a spare.
    heights: Image,
    maps: Image,
    staging: PerFrame<Buffer>,
    uniforms: PerFrame<Buffer>,
    /// The levels that are on the GPU, coarsest first.
    placed: Vec<ResidentLevel>,
    underway: Option<PendingMap>,
    /// Where the search for a map with an old sun starts, so that each gets its turn.
    turn: usize,
    /// The switches `sea` and `has_wetness` as they were when the maps were made.
    water: [bool; 2],
    /// The layers whose heights this frame uploads, and the rows of maps that it makes.
    uploads: Vec<usize>,
    strips: Vec<(HorizonStrip, Range<u32>)>,
}

/// Describes the image of the clipmap's heights, and the image of its horizon maps.
fn image_descs(database: &Database) -> [ImageDesc; 2] {
    let layers = Clipmap::level_count(database.grid()) as u32 + 1;
    let size = clipmap::IMAGE_SIZE.map(|side| side as u32);
    let heights = ImageDesc::new("clipmap heights", size, Format::R32_SFLOAT, Usage::TRANSFER_DST);
    [
        ImageDesc { layers: Some(layers), is_general: true, ..heights },
        ImageDesc::new("horizon maps", [MAP_SIDE, layers * MAP_SIDE], FORMAT, Usage::STORAGE),
    ]
}

impl TerrainShadows {
    pub fn new(shared: &Shared) -> Result<Self> {
        let gpu = &shared.gpu;
        let [heights, maps] = image_descs(shared.database());
        Ok(Self {
            heights: gpu.sampled_image(heights)?,
            maps: gpu.sampled_image(maps)?,
            staging: PerFrame::staging(gpu, "height staging", LEVEL_BYTES)?,
            uniforms: PerFrame::uniforms::<ClipmapUniforms>(gpu, "clipmap uniforms")?,
            placed: Vec::with_capacity(MAX_LEVELS),
            underway: None,
            turn: 0,
            water: [false; 2],
            uploads: Vec::with_capacity(MAX_LEVELS),
            strips: Vec::with_capacity(MAX_LEVELS),
        })
    }

    /// Stages a level's heights for upload to `layer`. Returns `None` if no new heights have arrived for it.
    fn stage(&mut self, frame: &mut FrameContext<'_>, number: usize, layer: usize) -> Option<ResidentLevel> {
        let level = &mut frame.terrain.clipmap.levels_mut()[number];
        let heights_m = level.fresh_heights_m.take()?;
        let staged = &mut self.staging[frame.slot].mapped()[self.uploads.len() * LEVEL_HEIGHTS..];
        staged[..LEVEL_HEIGHTS].copy_from_slice(&heights_m);
        self.uploads.push(layer);
        Some(ResidentLevel { corner: level.corner, layer, sun: None })
    }

    fn spare_layer(&self) -> usize {
        (0..).find(|&layer| self.placed.iter().all(|placed| placed.layer != layer)).expect("an endless list")
    }

    fn place(&mut self, number: usize, placed: ResidentLevel) {
        match self.placed.get_mut(number) {
            Some(old) => *old = placed,
            None => self.placed.push(placed),
        }
    }

    /// Uploads every new level and makes every stale map, all in this frame. With no `sun` there are no maps to make.
    fn catch_up(&mut self, frame: &mut FrameContext<'_>, sun: Option<DVec3>) -> Result<()> {
        if let Some(PendingMap { number, placed, .. }) = self.underway.take() {
            self.place(number, ResidentLevel { sun: None, ..placed });
        }
        let count = frame.terrain.clipmap.levels().len();
        let fresh = frame.terrain.clipmap.levels().iter().filter(|level| level.fresh_heights_m.is_some());
        self.staging[frame.slot].reserve(fresh.count() * LEVEL_BYTES)?;
        for number in 0..count {
            let layer = self.placed.get(number).map_or_else(|| self.spare_layer(), |placed| placed.layer);
            if let Some(placed) = self.stage(frame, number, layer) {
                self.place(number, placed);
            }
            if sun.is_some_and(|sun| !self.placed[number].is_made_for(sun)) {
                self.placed[number].sun = sun;
                self.strips
                    .push((HorizonStrip { level: number as i32, entry: number as i32, first_row: 0 }, 0..MAP_SIDE));
            }
        }
        Ok(())
    }

    /// Starts on the coarsest level that has arrived, or else on one whose sun is old.
    fn start(&mut self, frame: &mut FrameContext<'_>, sun: DVec3) -> Option<PendingMap> {
        let count = frame.terrain.clipmap.levels().len();
        let begun = |number: usize, placed: ResidentLevel| PendingMap {
            number,
            placed: ResidentLevel { sun: Some(sun), ..placed },
            next_row: 0,
        };
        for number in 0..count {
            if let Some(placed) = self.stage(frame, number, self.spare_layer()) {
                return Some(begun(number, placed));
            }
        }
        let mut numbers = (self.turn..self.turn + count).map(|number| number % count);
        let stale = numbers.find(|&number| !self.placed[number].is_made_for(sun));
        self.turn = stale.map_or(self.turn, |number| number + 1);
        stale.map(|number| begun(number, self.placed[number]))
    }

    /// Makes the next strip of the map that is under way, or starts on another map.
    fn make_next_strip(&mut self, frame: &mut FrameContext<'_>, sun: DVec3) {
        if self.underway.is_none() {
            self.underway = self.start(frame, sun);
        }
        let Some(underway) = &mut self.underway else { return };
        let PendingMap { number, placed, next_row } = *underway;
        underway.next_row = (next_row + STRIP_ROWS).min(MAP_SIDE);
        let rows = next_row..underway.next_row;
        let is_whole = rows.end == MAP_SIDE;
        let entry = if is_whole { number } else { MAX_LEVELS };
        self.strips
            .push((HorizonStrip { level: number as i32, entry: entry as i32, first_row: next_row as i32 }, rows));
        if is_whole {
            self.underway = None;
            self.place(number, placed);
        }
    }

    /// Whether the maps are all that this frame needs. A moving eye has its next levels made ahead of it, and lacks
    /// nothing while those in place still cover it.
    fn is_settled(&self, frame: &FrameContext<'_>, sun: Option<DVec3>) -> bool {
        let levels = frame.terrain.clipmap.levels();
        let grid = frame.shared.database().grid();
        let serves = |(placed, level): (&ResidentLevel, &clipmap::Level)| {
            let covers = || Clipmap::covers(grid, placed.corner, frame.inputs.view.camera.pose.position);
            let is_in_place = placed.corner == level.corner && frame.terrain.clipmap.is_complete();
            sun.is_none_or(|sun| placed.is_made_for(sun)) && (is_in_place || (frame.terrain.is_moving() && covers()))
        };
        self.placed.len() >= levels.len() && self.placed.iter().zip(levels).all(serves)
    }

    fn uniforms(&self, frame: &FrameContext<'_>) -> ClipmapUniforms {
        let grid = frame.shared.database().grid();
        let anchor = uniforms::anchor(grid, frame.inputs.view.camera.pose.position);
        let describe = |placed: &ResidentLevel| ClipmapLevel {
            corner: {
                let half = clipmap::CELLS as f64 * f64::from(grid.step(placed.corner.level)) / 2.0;
                (grid.offset(anchor, grid.square(placed.corner)[0] + half) - half).as_vec2()
            },
            step: grid.step(placed.corner.level) as f32,
            layer: placed.layer as f32,
        };
        let mut levels = [ClipmapLevel { corner: Vec2::ONE, step: 1.0, layer: 0.0 }; MAX_LEVELS + 1];
        for (level, placed) in levels.iter_mut().zip(&self.placed) {
            *level = describe(placed);
        }
        if let Some(underway) = &self.underway {
            levels[MAX_LEVELS] = describe(&underway.placed);
        }
        let count = self.placed.len().min(frame.terrain.clipmap.levels().len());
        ClipmapUniforms { levels, count: count as i32, ..ClipmapUniforms::default() }
    }
}

impl ViewPass for TerrainShadows {
    fn interface(&self) -> &'static Interface {
        &INTERFACE
    }

    fn pipelines(&self, key: &PipelineKey) -> Vec<PipelineDesc> {
        if !key.is_lit() {
            return Vec::new();
        }
        let desc = without_lighting_switches(PipelineDesc::new("horizon maps", &["horizon.comp"]));
        vec![desc.with_constant("SEA", key.switches.sea).with_constant("HAS_WETNESS", key.switches.has_wetness)]
    }

    fn prepare(&mut self, frame: &mut FrameContext<'_>) -> Result<bool> {
        self.uploads.clear();
        self.strips.clear();
        let water = [frame.pipeline_key.switches.sea, frame.pipeline_key.switches.has_wetness];
        if std::mem::replace(&mut self.water, water) != water || frame.shaders_were_edited {
            for placed in &mut self.placed {
                placed.sun = None;
            }
        }
        if let Some(lighting) = frame.lighting {
            let sun = frame.pipeline_key.switches.shadows.then_some(lighting.stepped_key);
            // A level must not be shown with no map at all.
            let lacks_a_map = self.placed.iter().take(frame.terrain.clipmap.levels().len()).any(|it| it.sun.is_none());
            match sun.filter(|_| !(frame.shared.params.settle || self.placed.is_empty() || lacks_a_map)) {
                Some(sun) => self.make_next_strip(frame, sun),
                None => self.catch_up(frame, sun)?,
            }
            frame.stats.settled &= self.is_settled(frame, sun);
        }
        let sampler = &frame.shared.gpu.bilinear;
        let uniforms = self.uniforms(frame);
        frame.upload("clipmap", &mut self.uniforms, &[uniforms])?;
        frame.resources.add("clipmap_heights", self.heights.sampled(sampler));
        frame.resources.add("horizon_maps", self.maps.sampled(sampler));
        frame.resources.add("out_horizon_maps", self.maps.resource());
        Ok(!(self.uploads.is_empty() && self.strips.is_empty()))
    }

    fn change_ground(&mut self, shared: &mut Shared) -> Result<()> {
        self.placed.clear();
        self.underway = None;
        let [heights, maps] = image_descs(shared.database());
        if heights.layers > self.heights.desc.layers {
            let gpu = &mut shared.gpu;
            let old_heights = std::mem::replace(&mut self.heights, gpu.sampled_image_in_flight(heights)?);
            let old_maps = std::mem::replace(&mut self.maps, gpu.sampled_image_in_flight(maps)?);
            gpu.retire([old_heights, old_maps]);
        }
        Ok(())
    }

    fn record(&self, recorder: &mut Recorder<'_>) {
        let staging = &self.staging[recorder.slot];
        recorder.commands.update(Access::TRANSFER_WRITE, |commands| {
            for (place, &layer) in self.uploads.iter().enumerate() {
                commands.copy_to_image(staging, place * LEVEL_BYTES, &self.heights, layer as u32, 0);
            }
        });
        recorder.bind_pipeline("horizon maps");
        for (drawn, rows) in &self.strips {
            recorder.push_constants(drawn);
            let size = [MAP_SIDE, rows.len() as u32];
            recorder.commands.update(Access::COMPUTE_READ_WRITE, |commands| commands.dispatch(size, GROUP_SIDE));
        }
    }
}
