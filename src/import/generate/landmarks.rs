//! Finds the town and the thickest forest of a generated island.

use glam::DVec2;

use crate::{Database, Position, Result};

/// The positions of an island's town and its thickest forest, both at a height of zero.
pub struct Landmarks {
    pub town: Position,
    pub forest: Position,
}

/// Finds the tile with the most building faces and the tile with the most trees. It reads every tile of the island,
/// which must have been generated with features.
pub fn landmarks(database: &Database) -> Result<Landmarks> {
    let grid = database.grid();
    let mut town = (0, DVec2::ZERO);
    let mut forest = (0, DVec2::ZERO);
    let mut unread = Vec::from_iter(database.manifest().tiles.and_then(|tiles| tiles.root_branch()));
    while let Some(branch) = unread.pop() {
        let tile = database.read_tile(branch.link.chunk)?;
        let faces = tile.buildings.faces.len();
        if faces > town.0 {
            town = (faces, middle(branch.synopsis.own_buildings.corners()));
        }
        let trees = tile.plants.iter().filter(|&&plant| plant != 0).count();
        if trees > forest.0 {
            forest = (trees, middle(grid.square(branch.key)));
        }
        unread.extend(tile.branches(branch.key).into_iter().flatten());
    }
    Ok(Landmarks { town: grid.position(town.1, 0.0), forest: grid.position(forest.1, 0.0) })
}

fn middle([south_west, north_east]: [DVec2; 2]) -> DVec2 {
    south_west.midpoint(north_east)
}
