//! Selects the tiles of meshes that a viewer needs.
//!
//! Tiles are refined in the order of how wrong they look, until all are within the tolerance or the budget is spent. So
//! a budget that is too small costs the detail that would show least, and never thrashes.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::sync::Arc;

use glam::DVec3;
use rustc_hash::FxHashSet;

use super::store::{MeshStore, Resident};
use super::tile::{Tile, TileId};
use crate::geo::{BoundingBox, Frustum};
use crate::scene::ModelId;
use crate::stream::LoadRequest;

/// A tile waits for its children that are out of view too, so that a turn of the head finds them, unless it has more
/// than this many.
const MOST_SIBLINGS: usize = 16;
/// A box that holds the eye counts as this far away.
const NEAREST_M: f64 = 0.5;
/// This is added to the gain of a survey's coarsest tiles, so that they come before all else.
const GROUND_GAIN: f64 = 1e6;
/// A step that does not fit, and that needs over this share of the whole budget, is skipped, and smaller ones go on.
const OUTSIZE_SHARE: f64 = 0.25;

/// Who tiles are chosen for: a view, or the shadow maps round an eye.
pub(crate) struct MeshViewer {
    pub eye: DVec3,
    /// How far the eye may move while the choice is used.
    pub slack_m: f64,
    /// `None` if all directions count.
    pub frustum: Option<Frustum>,
    pub range_m: f64,
    pub focal_px: f64,
    /// The tolerance of each layer that has none of its own.
    pub tolerance_px: f64,
    /// No layer is refined to a tolerance below this.
    pub least_tolerance_px: f64,
    pub budget_bytes: usize,
}

impl MeshViewer {
    pub fn distance_m(&self, bounds: &BoundingBox) -> f64 {
        (bounds.distance(self.eye) - self.slack_m).max(NEAREST_M)
    }

    pub fn sees(&self, bounds: &BoundingBox) -> bool {
        self.frustum.is_none_or(|frustum| frustum.clip(bounds, Frustum::ALL_PLANES).is_some()) && self.reaches(bounds)
    }

    fn reaches(&self, bounds: &BoundingBox) -> bool {
        self.range_m == f64::INFINITY || bounds.distance(self.eye) < self.range_m
    }
}

/// Content that is to be drawn.
pub(crate) struct Shown {
    pub resident: Arc<Resident>,
    /// Whether its children are drawn too, and it only fills the gap that a damaged one leaves.
    pub is_stand_in: bool,
}

#[derive(Default)]
pub(crate) struct MeshChoice {
    pub shown: Vec<Shown>,
    /// All the content that the choice needs, which the store therefore keeps.
    held: Vec<Arc<Resident>>,
    pub wanted: Vec<(Arc<Tile>, LoadRequest<TileId>)>,
    /// For each layer, whether some of it is shown, and whether some part of it that is in view has nothing to show yet.
    is_shown: Vec<bool>,
    has_holes: Vec<bool>,
    /// Whether some tile that is needed has not arrived.
    pub is_lacking: bool,
    /// Whether the budget was spent before all tiles were within their tolerance.
    pub is_over_budget: bool,
}

impl MeshChoice {
    /// Whether a layer is in view, with something to show for every part that is.
    pub fn shows_whole(&self, layer: usize) -> bool {
        self.is_shown.get(layer) == Some(&true) && !self.has_holes[layer]
    }

    fn add_shown(&mut self, resident: &Arc<Resident>, is_stand_in: bool, context: Context) {
        self.shown.push(Shown { resident: resident.clone(), is_stand_in });
        self.is_shown[context.layer] = true;
    }

    pub fn choose(&mut self, store: &MeshStore, viewer: &MeshViewer) {
        self.shown.clear();
        self.held.clear();
        self.wanted.clear();
        self.is_shown = vec![false; store.layers.each.len()];
        self.has_holes = self.is_shown.clone();
        (self.is_lacking, self.is_over_budget) = (false, false);
        let mut walk = Walk {
            store,
            viewer,
            choice: self,
            steps: BinaryHeap::new(),
            bytes: 0,
            models: FxHashSet::default(),
            is_spent: false,
        };
        for (layer, own) in store.layers.each.iter().enumerate() {
            let tolerance_px = own.tolerance_px.unwrap_or(viewer.tolerance_px).max(viewer.least_tolerance_px);
            let context = Context { layer, per_radian: viewer.focal_px / tolerance_px, is_backed: false };
            walk.offer(&own.root, own.root.error_m.max(2.0 * own.root.bounds.radius()), context);
        }
        while let Some(step) = walk.steps.pop() {
            match step.replaced {
                Some(resident) => walk.replace(resident, &step),
                None => walk.add(&step),
            }
        }
    }
}

/// What a tile inherits from its ancestors.
#[derive(Clone, Copy)]
struct Context {
    layer: usize,
    /// How many times the layer's tolerance an angle of one radian is.
    per_radian: f64,
    /// Whether some ancestor is drawn, so that no hole shows without the tile.
    is_backed: bool,
}

/// One refinement that is yet to be made: adding a tile, or replacing it by its children.
struct Step<'a> {
    /// The error that the step removes, as a multiple of the tolerance.
    gain: f64,
    tile: &'a Arc<Tile>,
    /// The tile's content, if the step replaces that.
    replaced: Option<&'a Arc<Resident>>,
    /// The error of leaving the tile out.
    omission_m: f64,
    context: Context,
}

impl Ord for Step<'_> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.gain.total_cmp(&other.gain)
    }
}

impl PartialOrd for Step<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Step<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Step<'_> {}

/// All that one step needs.
#[derive(Default)]
struct Needs<'a> {
    resident: Vec<&'a Arc<Resident>>,
    missing: Vec<&'a Arc<Tile>>,
    /// The tiles that take the place of one that is replaced.
    successors: Vec<(&'a Arc<Tile>, Option<&'a Arc<Resident>>)>,
    /// Whether a successor that is in view is damaged, and has no children to stand for it.
    has_gap: bool,
}

struct Walk<'a> {
    store: &'a MeshStore,
    viewer: &'a MeshViewer,
    choice: &'a mut MeshChoice,
    steps: BinaryHeap<Step<'a>>,
    /// The memory that the steps so far need, and the models that are counted in it.
    bytes: usize,
    models: FxHashSet<ModelId>,
    /// Whether the budget has run out, so that no more steps are made.
    is_spent: bool,
}

fn children_of<'a>(tile: &'a Tile, resident: Option<&'a Arc<Resident>>) -> impl Iterator<Item = &'a Arc<Tile>> + Clone {
    resident.into_iter().flat_map(|resident| &resident.content.children).chain(&tile.children)
}

fn has_geometry(resident: &&Arc<Resident>) -> bool {
    !resident.content.batches.is_empty()
}

fn is_damaged(resident: Option<&Arc<Resident>>) -> bool {
    resident.is_some_and(|resident| resident.content.damaged_at.is_some())
}

impl<'a> Walk<'a> {
    fn gain(&self, tile: &Tile, error_m: f64, context: Context) -> f64 {
        error_m * context.per_radian / self.viewer.distance_m(&tile.bounds)
    }

    fn want(&mut self, tile: &Arc<Tile>, gain: f64, is_guess: bool) {
        let request = LoadRequest { key: tile.id, priority: gain as f32 };
        self.choice.wanted.push((tile.clone(), if is_guess { request.expected() } else { request }));
    }

    /// Queues the adding of a tile, if leaving it out would show.
    fn offer(&mut self, tile: &'a Arc<Tile>, omission_m: f64, context: Context) {
        // The terrain is not drawn under a survey, so no part of one may be left out, however small it looks.
        let is_ground = !context.is_backed && self.store.layers.each[context.layer].footprint.is_some();
        let gain = self.gain(tile, omission_m, context) + if is_ground { GROUND_GAIN } else { 0.0 };
        if gain > 1.0 && self.viewer.sees(&tile.bounds) {
            self.steps.push(Step { gain, tile, replaced: None, omission_m, context });
        } else if gain > 1.0 && self.viewer.frustum.is_some() && !context.is_backed {
            self.prefetch(tile, omission_m, context);
        }
    }

    /// Asks for the first content under a tile that is out of view, since a turn of the head would find a hole there.
    fn prefetch(&mut self, tile: &'a Arc<Tile>, omission_m: f64, context: Context) {
        let resident = self.store.ready(tile);
        if resident.is_none() && tile.source.is_some() {
            self.want(tile, self.gain(tile, omission_m, context), true);
        } else if resident.filter(has_geometry).is_none() {
            self.show(tile, resident, omission_m, context);
        }
    }

    fn add(&mut self, step: &Step<'a>) {
        let mut needs = Needs::default();
        let resident = self.look_up(step.tile, &mut needs);
        if self.afford(&needs, step.gain) {
            self.show(step.tile, resident, step.omission_m, step.context);
        } else {
            self.choice.has_holes[step.context.layer] |= !step.context.is_backed;
        }
    }

    fn replace(&mut self, resident: &'a Arc<Resident>, step: &Step<'a>) {
        let mut needs = Needs::default();
        if !self.is_spent {
            self.find_successors(step.tile, Some(resident), 1, &mut needs);
        }
        let is_replaced = self.afford(&needs, step.gain);
        if !is_replaced || needs.has_gap {
            self.choice.add_shown(resident, is_replaced, step.context);
        }
        for (tile, resident) in needs.successors.into_iter().filter(|_| is_replaced) {
            self.show(tile, resident, step.tile.error_m, step.context);
        }
    }

    /// Draws a tile whose content is there, and queues its refinement.
    fn show(&mut self, tile: &'a Arc<Tile>, resident: Option<&'a Arc<Resident>>, omission_m: f64, context: Context) {
        let Some(drawn) = resident.filter(has_geometry) else {
            // A tile that only leads to others is as wrong as nothing, unless it says how wrong it is.
            let error_m = if tile.source.is_none() && tile.error_m > 0.0 { tile.error_m } else { omission_m };
            return children_of(tile, resident).for_each(|child| self.offer(child, error_m, context));
        };
        let gain = self.gain(tile, tile.error_m, context);
        if tile.is_coarse() && gain > 1.0 {
            return self.steps.push(Step { gain, tile, replaced: Some(drawn), omission_m, context });
        }
        self.choice.add_shown(drawn, false, context);
        if !tile.is_replaced && gain > 1.0 {
            let context = Context { is_backed: true, ..context };
            children_of(tile, resident).for_each(|child| self.offer(child, tile.error_m, context));
        }
    }

    /// Finds the nearest descendants of a tile that have geometry. `siblings` is how many tiles like it are wanted.
    fn find_successors(&self, tile: &'a Tile, own: Option<&'a Arc<Resident>>, siblings: usize, needs: &mut Needs<'a>) {
        let siblings = siblings.saturating_mul(children_of(tile, own).count());
        for child in children_of(tile, own) {
            let is_seen = self.viewer.sees(&child.bounds);
            if !is_seen && (siblings > MOST_SIBLINGS || self.viewer.frustum.is_none()) {
                continue;
            }
            let resident = self.look_up(child, needs);
            // Damage on two levels running is more likely a server's refusal of everything, so the search ends there.
            if is_damaged(resident) && (child.children.is_empty() || is_damaged(own)) {
                needs.has_gap |= is_seen;
            } else if resident.map_or(child.source.is_none(), |resident| !has_geometry(&resident)) {
                self.find_successors(child, resident, siblings, needs);
            } else if is_seen {
                needs.successors.push((child, resident));
            }
        }
    }

    /// A tile's content, if it has any and that can be drawn. Either way the tile is noted as needed.
    fn look_up(&self, tile: &'a Arc<Tile>, needs: &mut Needs<'a>) -> Option<&'a Arc<Resident>> {
        tile.source.as_ref()?;
        let resident = self.store.ready(tile);
        match resident {
            Some(resident) => needs.resident.push(resident),
            None => needs.missing.push(tile),
        }
        resident
    }

    /// Charges a step's needs to the budget, holds what is there and asks for the rest. Returns whether it can be made.
    fn afford(&mut self, needs: &Needs<'a>, gain: f64) -> bool {
        if self.is_spent {
            return false;
        }
        let models = needs.resident.iter().flat_map(|resident| &resident.models);
        let new_models = Vec::from_iter(models.filter(|(id, _)| self.models.insert(*id)));
        let known_bytes = new_models.iter().map(|(_, bytes)| bytes).sum::<usize>()
            + needs.resident.iter().map(|resident| resident.own_bytes).sum::<usize>()
            + needs.missing.iter().filter_map(|tile| tile.known_bytes()).sum::<usize>();
        let mut unknown = needs.missing.iter().filter(|tile| tile.known_bytes().is_none());
        let likely_bytes = known_bytes + unknown.clone().count() * self.store.usual_bytes();
        let budget_bytes = self.viewer.budget_bytes;
        if self.bytes + likely_bytes > budget_bytes {
            // The guess at a tile's size may be far out, so one is loaded to tell.
            if let Some(tile) = unknown.next().filter(|_| self.bytes + known_bytes < budget_bytes) {
                self.want(tile, gain, false);
                self.choice.is_lacking = true;
            }
            new_models.iter().for_each(|(id, _)| _ = self.models.remove(id));
            self.choice.is_over_budget = true;
            self.is_spent = (likely_bytes as f64) < OUTSIZE_SHARE * budget_bytes as f64;
            return false;
        }
        self.bytes += likely_bytes;
        for &resident in &needs.resident {
            self.choice.held.push(resident.clone());
            if resident.content.is_due_for_retry() {
                self.want(&resident.tile, gain, false);
            }
        }
        needs.missing.iter().for_each(|tile| self.want(tile, gain, false));
        self.choice.is_lacking |= !needs.missing.is_empty();
        needs.missing.is_empty()
    }
}
