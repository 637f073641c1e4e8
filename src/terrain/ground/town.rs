//! The buildings that lines of sight meet, through a cache of tiles that has nothing to do with what is drawn.

use std::sync;

use glam::DVec3;
use parking_lot::RwLock;

use super::path::{Arc, Span};
use super::solids::{BuildingBvh, RayHit};
use crate::database::{Database, TileBounds, TileRef};
use crate::stream::Tree;
use crate::{Error, ErrorKind, Result};

struct Node {
    children: [Option<TileRef>; 4],
    solids: BuildingBvh,
    /// Why its own buildings are missing.
    damage: Option<Error>,
}

pub(super) struct BuildingCache {
    database: Database,
    root: TileRef,
    tree: RwLock<Tree<sync::Arc<Node>>>,
}

impl BuildingCache {
    /// `None` if the database has no buildings.
    pub fn new(database: &Database, budget_bytes: usize) -> Option<Self> {
        let root = database.manifest().tiles?.root_branch().filter(|_| database.building_count() > 0)?;
        Some(Self { database: database.clone(), root, tree: RwLock::new(Tree::new(budget_bytes)) })
    }

    pub fn top_m(&self) -> f64 {
        self.root.synopsis.all_buildings.heights_m[1].into()
    }

    /// The first meeting within a span. Waits for the data.
    pub fn meet(&self, arc: &Arc, span: Span) -> Result<Option<RayHit>> {
        self.meet_within(&self.root, arc, span)
    }

    fn meet_within(&self, branch: &TileRef, arc: &Arc, mut span: Span) -> Result<Option<RayHit>> {
        if !passes_through(arc, span, &branch.synopsis.all_buildings) {
            return Ok(None);
        }
        let passes_its_own = passes_through(arc, span, &branch.synopsis.own_buildings);
        let node = self.node(branch)?;
        match &node.damage {
            Some(error) if passes_its_own => return Err(error.clone()),
            Some(error) => self.database.warn(error),
            None => {}
        }
        let mut first = if passes_its_own { node.solids.meet(arc, span) } else { None };
        // Nearest quadrant first.
        let heading = arc.at(1.0) - arc.at(0.0);
        let nearest = usize::from(heading.x < 0.0) | usize::from(heading.y < 0.0) << 1;
        for child in (0..4).filter_map(|quadrant| node.children[quadrant ^ nearest].as_ref()) {
            span.end = first.map_or(span.end, |first| first.t);
            first = self.meet_within(child, arc, span)?.or(first);
        }
        Ok(first)
    }

    /// Reads and decodes outside the lock.
    fn node(&self, branch: &TileRef) -> Result<sync::Arc<Node>> {
        let tree = self.tree.read();
        if let Some(slot) = tree.find(branch.key) {
            tree.touch(slot);
            return Ok(tree[slot].clone());
        }
        drop(tree);
        // A stand-in is kept too, since the tree holds no tile without its parent.
        let (tile, damage) = match self.database.read_tile(branch.link.chunk) {
            Err(error) if error.kind() == ErrorKind::Damaged => (branch.stand_in(), Some(error)),
            tile => (tile?, None),
        };
        let children = tile.branches(branch.key);
        let solids = BuildingBvh::new(tile.buildings, self.database.grid().square(branch.key)[0]);
        let bytes = size_of::<Node>() + solids.bytes();
        let node = sync::Arc::new(Node { children, solids, damage });
        let mut tree = self.tree.write();
        // Queries have no frames, so each load is a tick.
        tree.tick();
        tree.insert(branch.key, node.clone(), bytes);
        tree.trim();
        Ok(node)
    }
}

fn passes_through(arc: &Arc, span: Span, reach: &TileBounds) -> bool {
    let corner = |side: usize| DVec3::from((reach.corners()[side], f64::from(reach.heights_m[side])));
    !reach.is_empty() && arc.chord().entry([corner(0), corner(1)], span).is_some()
}
