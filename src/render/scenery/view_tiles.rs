//! One view's tiles in this frame, and their places on the GPU.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use glam::DVec2;

use crate::Result;
use crate::database::REFERENCE_FOCAL_PX;
use crate::geo::{BoundingBox, CameraSnapshot, Frustum};
use crate::render::frame::pipeline_key::PipelineKey;
use crate::render::frame::uniforms;
use crate::render::lighting::cascades::Cascade;
use crate::render::scenery::TileList;
use crate::render::{Shared, View};
use crate::stream::Slot;
use crate::terrain::{CASTING_RANGE_M, MOST_ZOOM, TileChoice, TileStore};

/// A tile that came late fades in over this long.
const FADE_S: f64 = 0.6;
/// The shadows of such a tile grow in this many steps, since each has the shadow maps drawn again.
const SHADOW_FADE_STEPS: f32 = 3.0;

/// One of a tile's lists of records, which is on the GPU.
#[derive(Clone, Copy)]
pub(crate) struct ResidentList {
    /// The tile's slot in the tile store.
    pub slot: Slot,
    /// Where the list starts in the tile pool, in words.
    pub first: u32,
    /// The tile's south-west corner, in grid coordinates from the anchor.
    pub corner: DVec2,
    /// How far the tile has faded in, from 0 to 1.
    pub arrival: f32,
    pub bounds: Option<BoundingBox>,
    /// The distance from the eye to the list's bounds. A list with no bounds has its tile's corner's distance in grid
    /// units instead, which serves for sorting.
    pub distance_m: f64,
    /// Whether the list is in view. If not, it only casts shadows.
    pub is_seen: bool,
}

/// The scenery tiles that one view draws in this frame.
pub(crate) struct ViewTiles {
    pub choice: TileChoice,
    /// For each kind of list, the lists of that kind in this frame's tiles, nearest first.
    resident: Vec<(&'static TileList, Vec<ResidentList>)>,
    /// The focal length that decides how small a thing may be and still be drawn.
    pub focal_px: f64,
    pub is_fading: bool,
    /// Whether some list was left out because the tile pool is full.
    lacks_room: bool,
}

impl ViewTiles {
    pub fn new(shared: &Shared) -> Self {
        Self {
            choice: TileChoice::default(),
            resident: shared.registry.tile_lists().iter().map(|&list| (list, Vec::new())).collect(),
            focal_px: 0.0,
            is_fading: false,
            lacks_room: false,
        }
    }

    /// This frame's lists of one kind, nearest first.
    pub fn resident(&self, wanted: &'static TileList) -> &[ResidentList] {
        let found = self.resident.iter().find(|(list, _)| std::ptr::eq(*list, wanted));
        &found.expect("a kind of list that was registered").1
    }

    /// Whether any list that has bounds, as buildings and trees do, is in view.
    pub fn sees_solids(&self) -> bool {
        self.resident.iter().flat_map(|(_, lists)| lists).any(|list| list.is_seen && list.bounds.is_some())
    }

    /// This frame's lists of one kind that cast shadows in a cascade.
    pub fn casters(&self, kind: &'static TileList, cascade: &Cascade) -> impl Iterator<Item = ResidentList> {
        let near = self.resident(kind).iter().take_while(|list| list.distance_m < CASTING_RANGE_M);
        let casting = near.filter(|list| list.bounds.is_some_and(|bounds| cascade.touches(&bounds)));
        casting.map(|&list| ResidentList {
            arrival: (list.arrival * SHADOW_FADE_STEPS).ceil() / SHADOW_FADE_STEPS,
            ..list
        })
    }

    /// A number that changes whenever the casters in a cascade do.
    pub fn digest_of_casters(&self, store: &TileStore, cascade: &Cascade) -> u64 {
        let digest_of_kind = |(number, &(kind, _)): (usize, &(&'static TileList, _))| {
            let identity = move |list: ResidentList| (store.get(list.slot).serial, number, list.arrival.to_bits());
            self.casters(kind, cascade)
                .map(move |list| BuildHasherDefault::<DefaultHasher>::new().hash_one(identity(list)))
        };
        self.resident.iter().enumerate().flat_map(digest_of_kind).fold(0, u64::wrapping_add)
    }

    pub fn is_complete(&self) -> bool {
        self.choice.is_complete() && !self.lacks_room
    }

    /// Chooses the view's tiles, and has their lists put in the tile pool.
    pub fn update(&mut self, shared: &mut Shared, view: &View, key: &PipelineKey) -> Result<()> {
        let vantage = CameraSnapshot::new(&view.camera, shared.database().surface());
        if !key.switches.has_tiles {
            self.choice.clear();
        } else if shared.params.settle {
            self.choice.choose_settled(&mut shared.terrain.tiles, &vantage);
        } else {
            self.choice.choose(&shared.terrain.tiles, &vantage);
        }
        self.focal_px = (view.camera.lens.focal_px() * view.render_scale).min(MOST_ZOOM * REFERENCE_FOCAL_PX);
        // If the pool grows meanwhile, the lists that were placed before it grew must be placed again.
        let mut generation = None;
        while generation.replace(shared.tile_pool.generation) != Some(shared.tile_pool.generation) {
            self.place_lists(shared, view, key, &Frustum::with_slack(&vantage, Default::default()))?;
        }
        for (_, lists) in &mut self.resident {
            lists.sort_unstable_by(|a, b| a.distance_m.total_cmp(&b.distance_m));
        }
        Ok(())
    }

    fn place_lists(&mut self, shared: &mut Shared, view: &View, key: &PipelineKey, frustum: &Frustum) -> Result<()> {
        let grid = *shared.database().grid();
        let anchor = uniforms::anchor(&grid, view.camera.pose.position);
        self.resident.iter_mut().for_each(|(_, lists)| lists.clear());
        self.is_fading = false;
        self.lacks_room = false;
        for &slot in &self.choice.chosen {
            let tile = shared.terrain.tiles.get(slot);
            let corner = grid.offset_of_square(anchor, tile.key);
            let fade = (shared.params.time_s - tile.arrived_s).abs() / FADE_S;
            let arrival = if shared.params.settle { 1.0 } else { fade.min(1.0) as f32 };
            for (kind, (list, placed)) in self.resident.iter_mut().enumerate() {
                let records = (list.records)(tile);
                if records.is_empty() || !(list.is_shown)(view) {
                    continue;
                }
                let bounds = (list.bounds)(tile);
                let distance_m = bounds.map_or_else(|| corner.length(), |bounds| bounds.distance(frustum.eye));
                let is_seen = bounds.is_none_or(|bounds| frustum.clip(bounds, Frustum::ALL_PLANES).is_some());
                let casts_shadows = key.switches.scenery_shadows && distance_m < CASTING_RANGE_M;
                if !(is_seen || casts_shadows) {
                    continue;
                }
                let first = shared.tile_pool.hold(&mut shared.gpu, tile, kind, records)?;
                let bounds = bounds.copied();
                let list = |first: u32| ResidentList { slot, first, corner, arrival, bounds, distance_m, is_seen };
                placed.extend(first.map(list));
                self.lacks_room |= first.is_none();
                self.is_fading |= arrival < 1.0;
            }
        }
        Ok(())
    }
}
