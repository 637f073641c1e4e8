//! A tile's trees, placed from its cells of plants and stood on the ground.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use glam::{DVec2, DVec3, Vec2};

use crate::Result;
use crate::database::{Key, Species, TALLEST_TREE_M, tree_spot};
use crate::geo::BoundingBox;
use crate::terrain::{Ground, GroundPoint};

/// The number of stands along each side of a tile. A stand is the unit in which trees are culled and simplified.
const STANDS: usize = 16;
/// The number of steps along each side of a tile to which a tree's position is quantised.
pub(crate) const TREE_STEPS: f32 = 4096.0;
/// A crown's width is this times the square root of its tree's height, both in metres, up to `WIDEST_CROWN_M`.
pub(crate) const CROWN_GAIN: f64 = 2.2;
pub(crate) const WIDEST_CROWN_M: f64 = 10.0;

/// A tree is surrounded if the cells within this many of its own are nearly all planted.
const SURROUNDING_CELLS: usize = 3;
const SURROUNDING_SHARE: f64 = 0.89;
/// Trees whose cells are wider than this stand too far apart to hide each other.
const WIDEST_CLOSED_CELL_M: f64 = 9.0;

/// One tree, packed as `shaders/scenery/trees/tree.glsl` reads it.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Tree {
    /// The tree's position east and north in 4,096ths of the tile's width, twelve bits each, and above those its cell's
    /// byte of species and height.
    place_and_plant: u32,
    /// The ground's height in sixteen bits, as steps up from the tile's lowest tree. Above those are the east and north
    /// parts of the ground's normal, seven bits each, and a bit that is set if other trees surround this one.
    ground: u32,
}

/// A cluster of neighbouring trees: a range of a grove's trees, and their bounding sphere in world coordinates.
#[derive(Clone)]
pub(crate) struct Stand {
    pub centre: DVec3,
    pub radius_m: f64,
    pub trees: Range<u32>,
}

/// All the trees of one tile.
pub(crate) struct TileTrees {
    /// The trees, in the order of their stands. The list is padded to an even length, since a shader reads it in pairs.
    pub trees: Vec<Tree>,
    pub bounds: BoundingBox,
    /// The height of the ground under the lowest tree, and the step in which the others' heights are counted from it.
    pub lowest_m: f64,
    pub height_step_m: f64,
    /// The approximate width of the largest crown.
    pub width_m: f64,
    /// A complete quadtree of stands, a level at a time: the children of stand n are 4n + 1 to 4n + 4.
    pub stands: Vec<Stand>,
}

impl TileTrees {
    /// Places a tile's trees, waiting for the heights under them. Returns `None` if nothing grows in the tile.
    pub(super) fn new(ground: &Ground, key: Key, plants: &[u8]) -> Result<Option<Self>> {
        let grid = ground.database().grid();
        let [low, high] = grid.square(key);
        let point = |share: Vec2| low + share.as_dvec2() * (high - low);
        let is_closed =
            grid.square_m(key).element_product().sqrt() < WIDEST_CLOSED_CELL_M * plants.len().isqrt() as f64;
        let grown = plants.iter().enumerate().filter(|(_, plant)| **plant != 0).map(|(cell, &plant)| {
            let share = (tree_spot(key, plants.len().isqrt(), cell).0 * TREE_STEPS).floor() / TREE_STEPS;
            (stand_at(share), share, u32::from(plant), is_closed && is_surrounded(plants, cell))
        });
        let mut grown = Vec::from_iter(grown);
        if grown.is_empty() {
            return Ok(None);
        }
        grown.sort_by_key(|&(stand, ..)| stand);
        let feet = ground.under(grown.iter().map(|&(_, share, ..)| point(share)))?;

        let bounds_of = |trees: Range<usize>| {
            let places = trees.map(|tree| point(grown[tree].1).extend(feet[tree].height_m));
            let [first, last] =
                places.fold([DVec3::MAX, DVec3::MIN], |[first, last], place| [first.min(place), last.max(place)]);
            let crown: DVec2 = f64::from(TALLEST_TREE_M) / 4.0 / grid.square_m(key) * (high - low);
            grid.bounding_box(
                [first.truncate() - crown, last.truncate() + crown],
                [first.z as f32, last.z as f32 + TALLEST_TREE_M],
            )
        };
        let mut stands = Vec::with_capacity((4 * STANDS * STANDS - 1) / 3);
        for span in (0..=STANDS.ilog2()).rev().map(|halvings| 1 << (2 * halvings)) {
            for first in (0..STANDS * STANDS).step_by(span) {
                let [start, end] = [first, first + span].map(|stand| grown.partition_point(|tree| tree.0 < stand));
                let bounds = (start < end).then(|| bounds_of(start..end));
                let (centre, radius_m) = bounds.map_or((DVec3::ZERO, 0.0), |bounds| (bounds.centre, bounds.radius()));
                stands.push(Stand { centre, radius_m, trees: start as u32..end as u32 });
            }
        }
        let heights_m = || feet.iter().map(|foot| foot.height_m);
        let lowest_m = heights_m().fold(f64::MAX, f64::min);
        let height_step_m = (heights_m().fold(lowest_m + 1.0, f64::max) - lowest_m) / f64::from(u16::MAX);
        let tree = |(&(_, share, plant, is_surrounded), foot): (&(usize, Vec2, u32, bool), &GroundPoint)| {
            let steps = (share * TREE_STEPS).as_uvec2();
            let height_steps = ((foot.height_m - lowest_m) / height_step_m).round() as u32;
            let [east, north, _] = foot.normal.map(|part| (63.5 + 63.0 * part) as u32);
            let ground = height_steps | east << 16 | north << 23 | u32::from(is_surrounded) << 30;
            Tree { place_and_plant: steps.x | steps.y << 12 | plant << 24, ground }
        };
        let mut trees = Vec::from_iter(grown.iter().zip(&feet).map(tree));
        trees.resize(trees.len().next_multiple_of(2), Tree::zeroed());
        trees.shrink_to_fit();
        Ok(Some(Self {
            trees,
            bounds: bounds_of(0..grown.len()),
            lowest_m,
            height_step_m,
            width_m: crown_m(plants.iter().max().map_or(0, |plant| plant >> 2).into()),
            stands,
        }))
    }

    pub(super) fn bytes(&self) -> usize {
        size_of::<Self>() + size_of_val(&*self.trees) + size_of_val(&*self.stands)
    }
}

/// Whether other trees stand all round the one in a cell, so that only its top shows from a low angle. What lies beyond
/// the tile is taken to be bare.
fn is_surrounded(plants: &[u8], cell: usize) -> bool {
    let side = plants.len().isqrt();
    let around = |middle: usize| middle.saturating_sub(SURROUNDING_CELLS)..(middle + SURROUNDING_CELLS + 1).min(side);
    let neighbours = around(cell / side).flat_map(|row| &plants[row * side..][around(cell % side)]);
    let trees = neighbours.filter(|&&plant| plant != 0 && plant & 3 != Species::Shrub as u8).count();
    trees as f64 >= SURROUNDING_SHARE * (2 * SURROUNDING_CELLS + 1).pow(2) as f64
}

/// The typical crown width of a tree whose typical height is `height_m`.
fn crown_m(height_m: f64) -> f64 {
    (CROWN_GAIN * height_m.sqrt()).min(WIDEST_CROWN_M)
}

/// The Morton index of the finest stand at a position given as fractions of the tile's width.
fn stand_at(share: Vec2) -> usize {
    let cell = (share * STANDS as f32).as_usizevec2();
    (0..STANDS.ilog2()).map(|bit| ((cell.x >> bit & 1) | (cell.y >> bit & 1) << 1) << (2 * bit)).sum()
}
