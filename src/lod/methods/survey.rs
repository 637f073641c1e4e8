//! Walks the resident quadtree with one paper's rule, and then serves as the criterion for the block and vertex passes.

use rustc_hash::FxHashSet;

use super::gsd::Gsd;
use super::quadtree::SplitValue;
use super::regions::{CutOff, Regions};
use super::roughness::CellRoughness;
use super::splits::Splits;
use super::square::{Measures, Rule, SplitDecision, Square};
use super::{Method, MethodOptions};
use crate::database::{Key, Side};
use crate::geo::{Camera, Frustum, Horizon};
use crate::lod::criterion::{Criterion, Descent, quadrants};
use crate::lod::{Detail, Mask};
use crate::stream::ROOT_SLOT;
use crate::terrain::{Node, Residency};

/// The squares that a paper's rule splits for one view.
#[derive(Default)]
pub(in crate::lod) struct SplitSurvey {
    splits: Splits,
    /// Blocks that the rule would have looked into, had they been loaded, and the blocks on the way to them.
    lacking: FxHashSet<Key>,
    cut_off: Option<CutOff>,
    /// The cached measurements of the block in each slot.
    measures: Vec<Option<Measures>>,
    /// The method and options that `measures` were made for.
    measured_for: (Method, MethodOptions),
    /// How many squares the rule was asked about.
    pub tests: usize,
}

impl SplitSurvey {
    pub fn run(&mut self, residency: &Residency, camera: &Camera, detail: &Detail) {
        let database = residency.database();
        let wanted = (detail.method, detail.method_options);
        if std::mem::replace(&mut self.measured_for, wanted) != wanted {
            self.measures.clear();
        }
        self.measures.resize_with(residency.slot_count(), || None);
        self.splits.reset(residency.database().grid().wraps);
        self.lacking.clear();
        self.cut_off = None;
        self.tests = 0;

        let frustum = Frustum::new(camera, database.surface());
        let horizon = Horizon::new(database.surface(), frustum.eye, residency.lowest_m() - 1.0);
        let mut walk = SurveyWalk { survey: self, residency, frustum, horizon };
        match detail.method {
            Method::Roughness => walk.start(&CellRoughness::new(database, camera, detail)),
            Method::Gsd => walk.start(&Gsd::new(database, camera, detail)),
            Method::Quadtree => walk.start(&SplitValue::new(database, camera, detail)),
            Method::Regions => {
                let regions = Regions::new(database, camera, detail);
                walk.survey.cut_off = Some(regions.cut_off);
                walk.start(&regions);
            }
            Method::Continuous | Method::Full => unreachable!("these nest, and need no survey"),
        }
    }

    fn is_cut_off(&self, square: Key) -> bool {
        self.cut_off.as_ref().is_some_and(|cut_off| cut_off.drops(square))
    }
}

struct SurveyWalk<'a> {
    survey: &'a mut SplitSurvey,
    residency: &'a Residency,
    frustum: Frustum,
    horizon: Option<Horizon>,
}

impl SurveyWalk<'_> {
    fn start(&mut self, rule: &impl Rule) {
        for quadrant in 0..4 {
            self.visit(rule, ROOT_SLOT, Key::ROOT.child(quadrant), Frustum::ALL_PLANES);
        }
    }

    /// Judges the square `key` and recurses into it. The square lies in the block in `slot`, and is no larger than one
    /// of that block's quadrants.
    fn visit<R: Rule>(&mut self, rule: &R, slot: u32, key: Key, planes: u8) {
        let node = self.residency.node(slot);
        let grid = self.residency.database().grid();
        let child = key.ancestor(node.key.level + 1);
        let quarter = &node.block.quarters[child.quadrant()];
        let Some(planes) = self.frustum.clip(&quarter.bounds, planes) else { return };
        let hidden = self.horizon.is_some_and(|horizon| horizon.hides(&quarter.bounds));
        if hidden || !grid.covers(key) || self.survey.is_cut_off(child) {
            return;
        }
        self.residency.touch(slot);
        self.survey.tests += 1;
        let measures = &mut self.survey.measures[slot as usize];
        measures.take_if(|measures| measures.serial != node.block.serial);
        let mut square = Square { grid, node, key, measures: measures.get_or_insert_with(|| Measures::new(node)) };
        let cells = square.cells();
        match rule.judge(&mut square) {
            SplitDecision::Keep => return,
            SplitDecision::Uniform(halvings) => return self.split_evenly(key, halvings),
            SplitDecision::Divide => self.split(key),
        }
        let next = if cells > R::CELLS || quarter.finer.is_none() {
            (cells > 2).then_some(slot)
        } else {
            if node.children[child.quadrant()].is_none() {
                self.survey.lacking.extend((1..=child.level).map(|level| child.ancestor(level)));
            }
            node.children[child.quadrant()]
        };
        if let Some(slot) = next {
            for quadrant in 0..4 {
                self.visit(rule, slot, key.child(quadrant), planes);
            }
        }
    }

    fn split_evenly(&mut self, key: Key, halvings: u8) {
        if halvings > 0 && self.residency.database().grid().covers(key) {
            self.split(key);
            for quadrant in 0..4 {
                self.split_evenly(key.child(quadrant), halvings - 1);
            }
        }
    }

    /// Splits a square, and any padding east or north of it, so that the terrain's edge keeps its midpoints.
    fn split(&mut self, key: Key) {
        let grid = self.residency.database().grid();
        let beside = [Side::East, Side::North].into_iter().filter_map(|side| key.neighbour(side, grid.wraps));
        for square in beside.filter(|&beside| !grid.covers(beside)).chain([key]) {
            self.survey.splits.insert(square);
        }
    }
}

impl Descent for SplitSurvey {
    fn keep(&self, node: &Node, visible: u8) -> u8 {
        let is_kept = |&quadrant: &usize| !self.is_cut_off(node.key.child(quadrant));
        quadrants(visible).filter(is_kept).map(|quadrant| 1 << quadrant).sum()
    }

    fn descend(&self, node: &Node, candidates: u8) -> u8 {
        let is_needed = |&quadrant: &usize| {
            let child = node.key.child(quadrant);
            self.splits.uses_block(child) || self.lacking.contains(&child)
        };
        quadrants(candidates).filter(is_needed).map(|quadrant| 1 << quadrant).sum()
    }
}

impl Criterion for SplitSurvey {
    fn activate(&self, node: &Node, _: u8, mask: &mut Mask) -> usize {
        let active = self.splits.vertices(node.key);
        for (word, vertices) in mask.iter_mut().zip(node.block.table.vertices.chunks(64)) {
            *word = vertices.iter().rev().fold(0, |word, vertex| word << 1 | u64::from(active[vertex.post_index()]));
        }
        0
    }
}
