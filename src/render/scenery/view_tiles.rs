//! One view's tiles in this frame, and their places on the GPU.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use glam::DVec2;

use crate::Result;
use crate::database::{Key, REFERENCE_FOCAL_PX};
use crate::geo::{BoundingBox, CameraMargin, CameraSnapshot, Frustum};
use crate::render::frame::pipeline_key::PipelineKey;
use crate::render::frame::uniforms;
use crate::render::lighting::cascades::Cascade;
use crate::render::scenery::TileList;
use crate::render::{Shared, View};
use crate::stream::Slot;
use crate::terrain::{CASTING_RANGE_M, MOST_ZOOM, TileChoice};

/// A tile that came late fades in over this long.
const FADE_S: f64 = 0.6;
/// The shadows of such a tile grow in this many steps, since each has the shadow maps drawn again.
const SHADOW_FADE_STEPS: f32 = 3.0;
/// A live view's lists are kept until its eye has moved or turned by this margin, or for this many submissions. Making
/// them reads every tile, and so misses the CPU's caches far more often than all else that is done with them.
const SLACK: CameraMargin = CameraMargin { distance_m: 100.0, angle_rad: 0.05 };
const KEPT_SUBMISSIONS: u64 = 100;

/// One of a tile's lists of records, which is on the GPU.
#[derive(Clone, Copy)]
pub(crate) struct ResidentList {
    /// The tile's slot in the tile store.
    pub slot: Slot,
    pub key: Key,
    serial: u64,
    arrived_s: f64,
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
    /// Whether the list is in view. If not, it casts shadows, or may soon be in view.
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
    listing: Option<Listing>,
}

/// What the lists were made for.
struct Listing {
    vantage: CameraSnapshot,
    /// A bit for each kind of list that the view shows, and above those a bit for scenery that casts shadows.
    switches: u64,
    /// The last submission for which the tile pool keeps the lists.
    last_submission: u64,
}

impl ViewTiles {
    pub fn new(shared: &Shared) -> Self {
        Self {
            choice: TileChoice::default(),
            resident: shared.registry.tile_lists().iter().map(|&list| (list, Vec::new())).collect(),
            focal_px: 0.0,
            is_fading: false,
            lacks_room: false,
            listing: None,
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
    pub fn digest_of_casters(&self, cascade: &Cascade) -> u64 {
        let digest_of_kind = |(number, &(kind, _)): (usize, &(&'static TileList, _))| {
            let identity = move |list: ResidentList| (list.serial, number, list.arrival.to_bits());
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
        let has_chosen = if !key.switches.has_tiles {
            self.choice.clear();
            true
        } else if shared.params.settle {
            self.choice.choose_settled(&mut shared.terrain.tiles, &vantage);
            true
        } else {
            self.choice.choose(&shared.terrain.tiles, &vantage)
        };
        self.focal_px = (view.camera.lens.focal_px() * view.render_scale).min(MOST_ZOOM * REFERENCE_FOCAL_PX);

        let casts_shadows = key.switches.scenery_shadows;
        let are_shown = self.resident.iter().map(|(list, _)| (list.is_shown)(view));
        let switches = are_shown.fold(u64::from(casts_shadows), |bits, is_shown| bits << 1 | u64::from(is_shown));
        let submission = shared.gpu.submission;
        let still_holds = |listing: &Listing| {
            let is_same_view = listing.switches == switches && vantage.is_within(SLACK, &listing.vantage);
            is_same_view && submission <= listing.last_submission
        };
        if has_chosen || self.lacks_room || !self.listing.as_ref().is_some_and(still_holds) {
            let (slack, kept) = if shared.params.settle { Default::default() } else { (SLACK, KEPT_SUBMISSIONS) };
            let listing = Listing { vantage, switches, last_submission: submission + kept };
            let casting_range_m = if casts_shadows { CASTING_RANGE_M + slack.distance_m } else { 0.0 };
            self.listing = None;
            self.make_lists(shared, view, &Frustum::with_slack(&vantage, slack), casting_range_m, &listing)?;
            self.listing = Some(listing);
        }
        self.follow_eye(shared, view, &Frustum::with_slack(&vantage, Default::default()));
        Ok(())
    }

    /// Lists what is in a frustum or near enough to cast a shadow, and has the tile pool hold it.
    fn make_lists(
        &mut self,
        shared: &mut Shared,
        view: &View,
        frustum: &Frustum,
        casting_range_m: f64,
        listing: &Listing,
    ) -> Result<()> {
        self.resident.iter_mut().for_each(|(_, lists)| lists.clear());
        self.lacks_room = false;
        let is_wanted = |bounds: &BoundingBox| {
            bounds.distance(frustum.eye) < casting_range_m || frustum.clip(bounds, Frustum::ALL_PLANES).is_some()
        };
        for &slot in &self.choice.chosen {
            let tile = shared.terrain.tiles.get(slot);
            for (kind, (list, listed)) in self.resident.iter_mut().enumerate() {
                let records = (list.records)(tile);
                let bounds = (list.bounds)(tile);
                if records.is_empty() || !(list.is_shown)(view) || !bounds.is_none_or(is_wanted) {
                    continue;
                }
                let first =
                    shared.tile_pool.hold(&mut shared.gpu, (tile.serial, kind), || records, listing.last_submission)?;
                self.lacks_room |= first.is_none();
                listed.extend(first.map(|first| ResidentList {
                    slot,
                    key: tile.key,
                    serial: tile.serial,
                    arrived_s: tile.arrived_s,
                    first,
                    bounds: bounds.copied(),
                    corner: DVec2::ZERO,
                    arrival: 0.0,
                    distance_m: 0.0,
                    is_seen: false,
                }));
            }
        }
        Ok(())
    }

    /// Brings all that depends on the eye and the time up to date, and sorts the lists.
    fn follow_eye(&mut self, shared: &Shared, view: &View, frustum: &Frustum) {
        let grid = shared.database().grid();
        let anchor = uniforms::anchor(grid, view.camera.pose.position);
        self.is_fading = false;
        for (_, lists) in &mut self.resident {
            for list in lists.iter_mut() {
                let fade = (shared.params.time_s - list.arrived_s).abs() / FADE_S;
                let bounds = list.bounds.as_ref();
                list.arrival = if shared.params.settle { 1.0 } else { fade.min(1.0) as f32 };
                list.corner = grid.offset_of_square(anchor, list.key);
                list.distance_m = bounds.map_or_else(|| list.corner.length(), |bounds| bounds.distance(frustum.eye));
                list.is_seen = bounds.is_none_or(|bounds| frustum.clip(bounds, Frustum::ALL_PLANES).is_some());
                self.is_fading |= list.arrival < 1.0;
            }
            lists.sort_unstable_by(|a, b| a.distance_m.total_cmp(&b.distance_m));
        }
    }
}
