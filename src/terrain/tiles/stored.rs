//! A feature tile, prepared for drawing.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::airfield::{TileFittings, TileProps};
use super::strands::TileStrands;
use super::{TileTrees, WayIndex};
use crate::Result;
use crate::database::{Buildings, Circuit, Grid, Key, Light, Runway, RunwayMarkings, SIZE_CLASSES, Tile, TileRef};
use crate::geo::BoundingBox;
use crate::terrain::Ground;

/// A tile's bounding box and draw distance, which are known without loading the tile.
#[derive(Clone, Copy)]
pub(super) struct TileExtent {
    pub bounds: BoundingBox,
    pub range_m: f64,
}

impl TileExtent {
    pub fn new(grid: &Grid, branch: &TileRef) -> Self {
        let reach = &branch.link.reach;
        Self { bounds: grid.bounding_box(reach.corners(), reach.heights_m), range_m: reach.range_m }
    }
}

pub(crate) struct StoredTile {
    pub key: Key,
    /// A number unique among all the tiles that have been loaded.
    pub serial: u64,
    /// The time at which the tile began to fade in.
    pub arrived_s: f64,
    pub runways: Vec<(Runway, RunwayMarkings)>,
    /// The tile's lights: those of its circuits, then `day_lights` others that show by day too, and then the rest.
    pub lights: Vec<Light>,
    pub circuits: Vec<Circuit>,
    pub day_lights: usize,
    pub fittings: Option<Box<TileFittings>>,
    pub props: Option<Box<TileProps>>,
    pub town: Option<Box<TileBuildings>>,
    pub strands: Option<Box<TileStrands>>,
    pub ways: WayIndex,
    pub grove: Option<Box<TileTrees>>,
    /// Whether this is an empty placeholder for a damaged tile.
    pub(super) is_stand_in: bool,
    /// The version of the meshes whose buildings and trees have been left out.
    pub(super) meshes_version: u64,
    pub(super) children: [Option<TileExtent>; 4],
    pub(super) branches: Box<[Option<TileRef>; 4]>,
}

/// A tile's buildings.
pub(crate) struct TileBuildings {
    pub buildings: Buildings,
    pub bounds: BoundingBox,
    /// For each size class, the number of faces and the number of buildings of that class or larger.
    pub counts: [[u32; 2]; SIZE_CLASSES],
}

impl StoredTile {
    /// Prepares a decoded tile for drawing. If the tile has trees, this waits for the heights under them.
    pub(in crate::terrain) fn new(ground: &Ground, key: Key, mut tile: Tile) -> Result<Self> {
        static SERIALS: AtomicU64 = AtomicU64::new(0);
        let grid = ground.database().grid();
        let meshes_version = ground.meshes_version();
        if let Some(meshes) = ground.fixed_meshes() {
            meshes.remove_covered(key, &mut tile);
        }
        let branches = tile.branches(key);
        let wired = tile.circuits.iter().map(|circuit| circuit.count as usize).sum::<usize>();
        tile.lights[wired..].sort_by_key(|light| !light.shows_by_day());
        tile.markings.resize(tile.runways.len(), RunwayMarkings::default());
        Ok(Self {
            key,
            serial: SERIALS.fetch_add(1, Relaxed),
            arrived_s: f64::MIN,
            runways: tile.runways.into_iter().zip(tile.markings).collect(),
            day_lights: tile.lights[wired..].partition_point(|light| light.shows_by_day()),
            fittings: TileFittings::new(grid, key, &tile.circuits, &tile.lights).map(Box::new),
            lights: tile.lights,
            circuits: tile.circuits,
            props: TileProps::new(grid, key, tile.props).map(Box::new),
            town: (!tile.buildings.faces.is_empty()).then(|| Box::new(TileBuildings::new(grid, key, tile.buildings))),
            strands: TileStrands::new(grid, key, tile.strands).map(Box::new),
            ways: WayIndex::new(&tile.ways, &tile.pavement, grid.square_m(key).as_vec2()),
            grove: TileTrees::new(ground, key, &tile.plants)?.map(Box::new),
            is_stand_in: false,
            meshes_version,
            children: branches.map(|branch| Some(TileExtent::new(grid, &branch?))),
            branches: Box::new(branches),
        })
    }

    pub(super) fn is_empty(&self) -> bool {
        self.runways.is_empty()
            && self.lights.is_empty()
            && self.props.is_none()
            && self.town.is_none()
            && self.strands.is_none()
            && self.ways.words.is_empty()
            && self.grove.is_none()
    }

    pub(super) fn bytes(&self) -> usize {
        let town =
            self.town.as_ref().map_or(0, |town| size_of::<TileBuildings>() + size_of_val(&*town.buildings.faces));
        let grove = self.grove.as_deref().map_or(0, TileTrees::bytes);
        let lists = size_of_val(&*self.runways) + size_of_val(&*self.lights) + size_of_val(&*self.ways.words);
        let props = self.props.as_ref().map_or(0, |props| size_of_val(&*props.faces));
        let fittings = self.fittings.as_ref().map_or(0, |fittings| size_of_val(&*fittings.runs));
        let airfield = props + fittings + size_of_val(&*self.circuits);
        let strands = self.strands.as_ref().map_or(0, |all| size_of_val(&*all.strands));
        size_of::<Self>() + size_of_val(&*self.branches) + lists + strands + town + grove + airfield
    }
}

impl TileBuildings {
    fn new(grid: &Grid, key: Key, buildings: Buildings) -> Self {
        let mut counts = [[0; 2]; SIZE_CLASSES];
        for face in &buildings.faces {
            counts[face.size_class()][0] += 1;
            counts[face.size_class()][1] += u32::from(face.starts_a_building());
        }
        for class in (1..SIZE_CLASSES).rev() {
            counts[class - 1] = [0, 1].map(|part| counts[class - 1][part] + counts[class][part]);
        }
        let corners = [0, u16::MAX].map(|end| buildings.lattice.point([end; 3]));
        let ground = corners.map(|corner| grid.square(key)[0] + corner.truncate());
        Self { bounds: grid.bounding_box(ground, corners.map(|corner| corner.z as f32)), buildings, counts }
    }
}
