//! The buildings that lines of sight meet, and the pavement that queries find, through a cache of tiles that has nothing
//! to do with what is drawn.

use std::sync;

use glam::{DVec2, DVec3};
use parking_lot::RwLock;

use super::FixedMeshes;
use super::building_bvh::{BuildingBvh, RayHit};
use super::path::{Arc, Span};
use crate::database::{Database, Face, Key, PavementKind, PavementShape, TileBounds, TileRef, pavement_at};
use crate::stream::{Slot, Tree};
use crate::{Error, ErrorKind, Result};

struct CachedTile {
    children: [Option<TileRef>; 4],
    buildings: BuildingBvh,
    has_structures: bool,
    outlines: Vec<PavementShape>,
    /// Why the tile's own buildings are missing, if the tile is damaged.
    damage: Option<Error>,
    /// The version of the meshes whose buildings have been left out.
    meshes_version: u64,
}

pub(super) struct BuildingCache {
    database: Database,
    root: TileRef,
    meshes: Option<sync::Arc<dyn FixedMeshes>>,
    tree: RwLock<Tree<sync::Arc<CachedTile>>>,
}

impl BuildingCache {
    /// `None` if the database has neither buildings nor airports.
    pub fn new(database: &Database, budget_bytes: usize, meshes: Option<sync::Arc<dyn FixedMeshes>>) -> Option<Self> {
        let is_needed = database.manifest().has_solids() || database.manifest().has_airports();
        let root = database.manifest().tiles?.root_branch().filter(|_| is_needed)?;
        Some(Self { database: database.clone(), root, meshes, tree: RwLock::new(Tree::new(budget_bytes)) })
    }

    fn meshes_version(&self) -> u64 {
        self.meshes.as_ref().map_or(0, |meshes| meshes.version())
    }

    /// The slot of a tile, unless it is missing or the meshes have changed since it was read.
    fn find(&self, tree: &Tree<sync::Arc<CachedTile>>, key: Key) -> Option<Slot> {
        tree.find(key).filter(|&slot| tree[slot].meshes_version == self.meshes_version())
    }

    pub fn top_m(&self) -> f64 {
        self.root.synopsis.all_buildings.heights_m[1].into()
    }

    /// The first hit within a span of an arc. The call waits for the tiles that it needs.
    pub fn meet(&self, arc: &Arc, span: Span) -> Result<Option<RayHit>> {
        self.meet_within(&self.root, arc, span)
    }

    fn meet_within(&self, tile_ref: &TileRef, arc: &Arc, mut span: Span) -> Result<Option<RayHit>> {
        if !passes_through(arc, span, &tile_ref.synopsis.all_buildings) {
            return Ok(None);
        }
        let passes_its_own = passes_through(arc, span, &tile_ref.synopsis.own_buildings);
        let node = self.node(tile_ref)?;
        match &node.damage {
            Some(error) if passes_its_own => return Err(error.clone()),
            Some(error) => self.database.warn(error),
            None => {}
        }
        let mut first = if passes_its_own { node.buildings.meet(arc, span) } else { None };
        // The nearest quadrant goes first, since a hit there shortens the span for the others.
        let heading = arc.at(1.0) - arc.at(0.0);
        let nearest = usize::from(heading.x < 0.0) | usize::from(heading.y < 0.0) << 1;
        for child in (0..4).filter_map(|quadrant| node.children[quadrant ^ nearest].as_ref()) {
            span.end = first.map_or(span.end, |first| first.t);
            first = self.meet_within(child, arc, span)?.or(first);
        }
        Ok(first)
    }

    /// The kind of pavement at a point in grid coordinates. The call waits for the tiles that it needs.
    pub fn pavement(&self, point: DVec2) -> Result<Option<PavementKind>> {
        let grid = self.database.grid();
        let mut next = Some(self.root);
        while let Some(tile_ref) = next {
            let node = self.node(&tile_ref)?;
            if !node.outlines.is_empty() {
                let share = (point - grid.square(tile_ref.key)[0]) / grid.square_width(tile_ref.key.level);
                return Ok(pavement_at(&node.outlines, (share * grid.square_m(tile_ref.key)).as_vec2()));
            }
            next = node.children.into_iter().flatten().find(|child| self.is_under(point, child));
        }
        Ok(None)
    }

    /// Whether a point is in a tile's square.
    fn is_under(&self, point: DVec2, tile_ref: &TileRef) -> bool {
        let [low, high] = self.database.grid().square(tile_ref.key);
        point.cmpge(low).all() && point.cmplt(high).all()
    }

    /// Whether a query straight down through a point may need a tile, for its buildings or for its pavement.
    fn is_needed_over(&self, point: DVec2, tile_ref: &TileRef) -> bool {
        let [low, high] = tile_ref.synopsis.all_buildings.corners();
        let may_be_paved = self.database.manifest().has_airports() && self.is_under(point, tile_ref);
        may_be_paved || point.cmpge(low).all() && point.cmple(high).all()
    }

    fn children_over<'a>(&'a self, tile: &'a CachedTile, point: DVec2) -> impl Iterator<Item = &'a TileRef> {
        tile.children.iter().flatten().filter(move |child| self.is_needed_over(point, child))
    }

    /// Whether any tile over a point has structures. The error is the key of one that is not in the cache.
    pub fn has_structures_over(&self, point: DVec2) -> Result<bool, Key> {
        Ok(self.is_needed_over(point, &self.root)
            && self.has_structures_within(&self.tree.read(), self.root.key, point)?)
    }

    fn has_structures_within(&self, tree: &Tree<sync::Arc<CachedTile>>, key: Key, point: DVec2) -> Result<bool, Key> {
        let slot = self.find(tree, key).ok_or(key)?;
        tree.touch(slot);
        let mut has_any = tree[slot].has_structures;
        for child in self.children_over(&tree[slot], point) {
            has_any |= self.has_structures_within(tree, child.key, point)?;
        }
        Ok(has_any)
    }

    /// Loads the tiles over a point.
    pub fn load_over(&self, point: DVec2) -> Result<()> {
        let mut waiting = vec![self.root];
        while let Some(tile_ref) = waiting.pop() {
            waiting.extend(self.children_over(&*self.node(&tile_ref)?, point));
        }
        Ok(())
    }

    /// A tile from the cache. A missing one is read and decoded outside the lock, so other queries carry on.
    fn node(&self, tile_ref: &TileRef) -> Result<sync::Arc<CachedTile>> {
        let tree = self.tree.read();
        if let Some(slot) = self.find(&tree, tile_ref.key) {
            tree.touch(slot);
            return Ok(tree[slot].clone());
        }
        drop(tree);
        // A damaged tile is cached as an empty stand-in, since its children cannot be cached without their parent.
        let (mut tile, damage) = match self.database.read_tile(tile_ref.link.chunk) {
            Err(error) if error.kind() == ErrorKind::Damaged => (tile_ref.stand_in(), Some(error)),
            tile => (tile?, None),
        };
        let meshes_version = self.meshes_version();
        if let Some(meshes) = &self.meshes {
            // Queries meet no trees, so none need be tested.
            tile.plants.clear();
            meshes.remove_covered(tile_ref.key, &mut tile);
        }
        let children = tile.branches(tile_ref.key);
        let has_structures = tile.buildings.faces.iter().any(Face::is_of_a_structure);
        let buildings = BuildingBvh::new(tile.buildings, self.database.grid().square(tile_ref.key)[0]);
        let outlines = Vec::from_iter(tile.pavement.iter().copied().filter(PavementShape::is_outline));
        let bytes = size_of::<CachedTile>() + buildings.bytes() + size_of_val(&*outlines);
        let node = sync::Arc::new(CachedTile { children, buildings, has_structures, outlines, damage, meshes_version });
        let mut tree = self.tree.write();
        // Queries have no frames, so each load is a tick.
        tree.tick();
        match tree.find(tile_ref.key) {
            Some(slot) => {
                tree[slot] = node.clone();
                tree.set_bytes(slot, bytes);
            }
            None => _ = tree.insert(tile_ref.key, node.clone(), bytes),
        }
        tree.trim();
        Ok(node)
    }
}

fn passes_through(arc: &Arc, span: Span, bounds: &TileBounds) -> bool {
    let corner = |side: usize| DVec3::from((bounds.corners()[side], f64::from(bounds.heights_m[side])));
    !bounds.is_empty() && arc.chord().entry([corner(0), corner(1)], span.start, span.end).is_some()
}
