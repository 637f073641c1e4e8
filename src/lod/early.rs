//! Frame-to-frame coherence: activates vertices a little early, so that one mesh lasts for many frames of a flight.
//!
//! A morphing vertex starts on the edge that it splits, so it can join the mesh a little early and change nothing. Any
//! mesh will do that has every vertex whose test has reached its threshold, and none below [`EARLIEST`] of it. That is
//! within the margin by which errors nest, so no such mesh lacks a parent.
//!
//! Blocks must still agree on the vertices that they share. So each error class is tested from a *reference eye* of its
//! own, which all blocks use, and which moves only when the real eye has gone beyond its *reach*. Large errors matter
//! far away, and their reference eyes seldom move.

use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};

use glam::DVec3;

use super::activation::{EARLIEST, VertexTest};
use super::criterion::{Descent, quadrants};
use super::prefetch::prefetch;
use super::{Mask, Metric, Simd};
use crate::terrain::{ERROR_CLASSES, FIRST_QUADRANT_CENTRE, GROUP_LANES, Node, VertexTable, class_errors_m};

/// The factor by which the tolerance may change before the blocks must be selected again.
pub(super) const SELECTION_SCALE_SLACK: f64 = 1.02;
/// The factor by which the tolerance may change before a reference eye must be replaced.
const REFERENCE_SCALE_SLACK: f64 = 1.002;
/// While the test of a child block's centre is under this multiple of its threshold, no vertex that the child adds is
/// active, even early. Those vertices are ten bisections below the centre, so their errors are that much smaller.
const BARREN_SHARE: f64 = 1.45;
/// How far ahead of the eye a reference eye is placed, as a fraction of the distance over which it is expected to hold.
const LEAD: f64 = 0.65;
/// The typical distance over which a reference eye holds, as a fraction of the distance at which its class's vertices
/// become active. This is for a class of many vertices, seen from a level view.
const USUAL_REACH: f64 = 0.018;
/// The fraction of a reference eye's reach after which, if the eye is moving away from it, a frame with little other
/// work moves that reference eye ahead of time.
const RIPE: f64 = 0.8;

/// The error classes whose bits are set in a mask.
pub(super) fn classes(mut bits: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let class = (bits != 0).then(|| bits.trailing_zeros() as usize)?;
        bits &= bits - 1;
        Some(class)
    })
}

pub(super) fn is_within_factor(first: f64, second: f64, factor: f64) -> bool {
    first <= second * factor && second <= first * factor
}

/// Selects blocks that will serve for any eye within the metric's `slack_m`, with vertices activated early.
pub(super) struct EarlyDescent {
    metric: Metric,
    /// The metric scaled up so that it activates every vertex that may be in the mesh, however early.
    loosest: Metric,
    is_fleeting: AtomicBool,
}

impl EarlyDescent {
    pub fn new(metric: Metric) -> Self {
        Self { metric, loosest: metric.scaled(SELECTION_SCALE_SLACK / EARLIEST), is_fleeting: false.into() }
    }

    /// Whether some decision to descend held only for the eye's exact position, so the selection lasts just one frame.
    pub fn is_fleeting(&self) -> bool {
        self.is_fleeting.load(Relaxed)
    }

    /// A bit for each error class that may have an active vertex in the `drawn` quadrants.
    pub fn live_classes(&self, node: &Node, drawn: u8) -> u32 {
        let spans = quadrants(drawn).map(|quadrant| self.loosest.span(&node.block.quarters[quadrant].bounds));
        let Some(span) = spans.reduce(|first, second| first.union(second)) else { return 0 };
        let table = &node.block.table.classes;
        let is_live = |&class: &usize| self.loosest.could_activate(table.bounds[class], &span);
        classes(table.present).filter(is_live).map(|class| 1 << class).sum()
    }

    /// Whether to draw a quadrant's child block. The child's centre must be active, since only then have its corners
    /// finished morphing. If no answer is right throughout the margin, this answers for the eye itself and sets
    /// `is_fleeting`.
    fn may_descend(&self, node: &Node, quadrant: usize) -> bool {
        let lane = FIRST_QUADRANT_CENTRE as usize + quadrant;
        let leaders = &node.block.table.groups[0];
        let centre = DVec3::from_array(leaders.position.each_ref().map(|axis| axis[lane].into()));
        let centre = centre * self.metric.quantum_m;
        let bounds = crate::database::ErrorAndRadius(leaders.bounds[lane]);
        let [least, most] = self.metric.share_range(bounds, centre);
        if least > SELECTION_SCALE_SLACK || most < BARREN_SHARE {
            return least > SELECTION_SCALE_SLACK;
        }
        self.is_fleeting.store(true, Relaxed);
        Metric { slack_m: 0.0, ..self.metric }.share_range(bounds, centre)[0] > SELECTION_SCALE_SLACK
    }
}

impl Descent for EarlyDescent {
    fn descend(&self, node: &Node, candidates: u8) -> u8 {
        let could_refine = |&quadrant: &usize| {
            let quarter = &node.block.quarters[quadrant];
            quarter.finer.is_some_and(|finer| self.loosest.could_activate(finer, &self.loosest.span(&quarter.bounds)))
        };
        let refinable = quadrants(candidates).filter(could_refine);
        refinable.filter(|&quadrant| self.may_descend(node, quadrant)).map(|quadrant| 1 << quadrant).sum()
    }
}

/// A reference eye: the position from which one error class's vertices are tested, in every block.
struct ReferenceEye {
    eye: DVec3,
    scale: f64,
    test: VertexTest,
    /// How far the real eye may be from `eye` while all the tests made so far still hold, as the bits of an `f32`.
    reach_m: AtomicU32,
    /// The value of `ReferenceEyes::moves` when this reference eye was placed.
    moved_at: u64,
}

impl ReferenceEye {
    fn reach_m(&self) -> f64 {
        f32::from_bits(self.reach_m.load(Relaxed)).into()
    }

    fn serves(&self, metric: &Metric) -> bool {
        let is_near = self.eye.distance(metric.eye) <= self.reach_m();
        is_near && is_within_factor(self.scale, metric.per_radian, REFERENCE_SCALE_SLACK)
    }
}

/// The current frame's eye and motion, which reference eyes are moved to suit.
pub(super) struct EarlyFrame<'a> {
    pub metric: &'a Metric,
    /// The eye's displacement since the last frame, in world coordinates.
    pub step: DVec3,
    /// Builds the metric for an eye at another position.
    pub metric_at: &'a dyn Fn(DVec3) -> Metric,
    pub simd: Simd,
}

/// The remeshing for an error class whose reference eye has moved ahead of time. A few blocks are written in each
/// frame, and all are shown together at the end.
pub(super) struct StagedRemesh {
    pub class_bit: u32,
    /// The index of the first selected block that has yet to be written.
    pub next_block: usize,
    /// The old reference eye, which the meshes on show until the draft is finished were made for.
    shown: ReferenceEye,
}

impl StagedRemesh {
    pub fn can_wait(&self, metric: &Metric) -> bool {
        self.shown.serves(metric)
    }
}

#[derive(Default)]
pub(super) struct ReferenceEyes {
    references: [Option<ReferenceEye>; ERROR_CLASSES],
    moves: u64,
}

impl ReferenceEyes {
    /// How many times any reference eye has moved. A block keeps this count, to tell which classes it must test again.
    pub fn moves(&self) -> u64 {
        self.moves
    }

    /// A bit for each class in `among` whose reference eye has moved since the count of moves was `moves`.
    pub fn moved_since(&self, moves: u64, among: u32) -> u32 {
        let has_moved = |&class: &usize| self.reference(class).moved_at > moves;
        classes(among).filter(has_moved).map(|class| 1 << class).sum()
    }

    fn reference(&self, class: usize) -> &ReferenceEye {
        self.references[class].as_ref().expect("a class in use has a reference")
    }

    /// Moves the reference eye of each class in `live` that no longer holds for the present eye, and returns a bit for
    /// each one moved. With `leads` they are placed ahead of the eye, where their reach may turn out not to cover it.
    pub fn move_spent(&mut self, live: u32, present: &EarlyFrame<'_>, leads: bool) -> u32 {
        let mut moved = 0;
        for class in classes(live) {
            if !self.references[class].as_ref().is_some_and(|reference| reference.serves(present.metric)) {
                self.move_one(class, present, leads);
                moved |= 1 << class;
            }
        }
        moved
    }

    /// Moves the reference eye that is nearest to expiring, if one is past `RIPE`, so that few expire in the same
    /// frame. Returns the draft in which its blocks are to be rewritten.
    pub fn move_ripest(&mut self, live: u32, present: &EarlyFrame<'_>) -> Option<StagedRemesh> {
        let used_share = |class: usize| {
            let reference = self.reference(class);
            let away = present.metric.eye - reference.eye;
            let is_leaving = away.dot(present.step) > 0.0;
            if is_leaving { away.length() / reference.reach_m() } else { 0.0 }
        };
        let ripe = classes(live).map(|class| (class, used_share(class))).filter(|&(_, share)| share > RIPE);
        let (class, _) = ripe.max_by(|first, second| first.1.total_cmp(&second.1))?;
        let shown = self.move_one(class, present, true)?;
        Some(StagedRemesh { class_bit: 1 << class, next_block: 0, shown })
    }

    /// Places a class's reference eye at the eye, or with `leads` ahead of it. Returns the old reference eye, if any.
    fn move_one(&mut self, class: usize, present: &EarlyFrame<'_>, leads: bool) -> Option<ReferenceEye> {
        let usual_reach_m = USUAL_REACH * present.metric.per_radian * f64::from(class_errors_m(class)[0]);
        let last_reach_m = self.references[class].as_ref().map_or(0.0, ReferenceEye::reach_m);
        let lead_m = if leads { LEAD * last_reach_m.min(usual_reach_m) } else { 0.0 };
        let ahead = present.step.normalize_or_zero() * lead_m;
        let metric =
            if ahead == DVec3::ZERO { *present.metric } else { (present.metric_at)(present.metric.eye + ahead) };
        self.moves += 1;
        self.references[class].replace(ReferenceEye {
            eye: metric.eye,
            scale: metric.per_radian,
            test: VertexTest::new(&metric, present.simd),
            reach_m: f32::MAX.to_bits().into(),
            moved_at: self.moves,
        })
    }

    /// Tests the vertices of the `stale` classes again, and updates their bits in a block's mask. Returns how many
    /// vertices it tested.
    pub fn activate(&self, table: &VertexTable, stale: u32, mask: &mut Mask) -> usize {
        let masks: &mut [u16] = bytemuck::cast_slice_mut(mask);
        let mut tests = 0;
        for class in classes(stale) {
            prefetch(&table.groups[table.classes.groups(class)]);
        }
        for class in classes(stale) {
            let reference = self.reference(class);
            let leaders = 0..(table.classes.among_leaders >> class & 1) as usize;
            for groups in [leaders, table.classes.groups(class)].into_iter().filter(|groups| !groups.is_empty()) {
                tests += groups.len() * GROUP_LANES;
                let vertices = &table.groups[groups.clone()];
                let reach_m = reference.test.run_early(vertices, &mut masks[groups], class_errors_m(class));
                // Non-negative floats sort in the same order as their bits, so an integer minimum works.
                reference.reach_m.fetch_min(reach_m.to_bits(), Relaxed);
            }
        }
        tests
    }
}
