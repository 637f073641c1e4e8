//! Sorts runways, lights and scenery into feature tiles, and writes the tiles.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;

use glam::DVec2;

use super::WorkFile;
use super::output::{DatabaseWriter, Packed};
use crate::database::header::{TileScenery, TileTree};
use crate::database::{
    ChildSummary, Face, Grid, Key, Light, MAX_TILE_LEVEL, Runway, RunwayEnd, Tile, TileBounds, TileLink,
};
use crate::{Error, Result};

/// The greatest width of the tile that holds a runway and its lights.
const AIRPORT_TILE_M: f64 = 8e3;
/// The distance from which a runway and its lights are drawn.
const AIRPORT_RANGE_M: f64 = 120e3;

/// The runways, lights and scenery of a terrain, collected by tile until they are written.
#[derive(Default)]
pub(crate) struct Features {
    tiles: BTreeMap<Key, PendingTile>,
    /// The work file that holds the encoded scenery until it is written, and that file's length in bytes.
    store: Option<(WorkFile, u64)>,
    pub runways: Vec<Runway>,
    pub runway_ends: Vec<RunwayEnd>,
    /// The level of the tiles that hold ways and plants, if there is any scenery.
    pub ground_level: Option<u8>,
    building_count: u64,
}

/// A tile that has yet to be written.
#[derive(Clone, Default)]
struct PendingTile {
    airport: Option<Box<Tile>>,
    /// The byte range of this tile's encoded scenery in `Features::store`.
    scenery: Range<u64>,
    /// The bounds of all this tile's own features, without its descendants'.
    reach: TileBounds,
    /// The bounds of this tile's own buildings.
    buildings: TileBounds,
    children: Vec<(usize, TileLink, ChildSummary)>,
}

impl Features {
    /// Adds a runway and its lights. Each light is paired with its position in grid coordinates, and only the height in
    /// its own `place` is read.
    pub fn add_runway(&mut self, grid: &Grid, runway: Runway, lights: &[(DVec2, Light)]) {
        let key = key_at(grid, runway.middle(), AIRPORT_TILE_M);
        let PendingTile { airport, reach, .. } = self.tiles.entry(key).or_default();
        let tile = airport.get_or_insert_default();
        let mut reach_to =
            |point: DVec2, height_m: f32| *reach = reach.union(TileBounds::of_point(point, height_m, AIRPORT_RANGE_M));
        for (corner, height_m) in runway.corners(grid, runway.verge_m()).into_iter().zip(runway.heights_m) {
            reach_to(corner, height_m);
        }
        tile.runways.push(runway);
        self.runways.push(runway);
        for &(point, light) in lights {
            let offset = (point - grid.square(key)[0]).as_vec2();
            tile.lights.push(Light { place: offset.extend(light.place[2]).into(), ..light });
            reach_to(point, light.place[2]);
        }
    }

    /// Adds all of one tile's scenery, with the bounds of its buildings and of its other features. The scenery waits in
    /// a work file beside `output`.
    pub fn add_scenery(
        &mut self,
        key: Key,
        tile: &Tile,
        [buildings, rest]: [TileBounds; 2],
        output: &Path,
    ) -> Result<()> {
        let (file, length) = match &mut self.store {
            Some(store) => store,
            none => none.insert((WorkFile::beside(output)?, 0)),
        };
        let sections = tile.sections();
        file.write(&sections, *length)?;
        let pending = self.tiles.entry(key).or_default();
        pending.scenery = *length..*length + sections.len() as u64;
        pending.reach = pending.reach.union(rest).union(buildings);
        pending.buildings = buildings;
        *length = pending.scenery.end;
        self.building_count += tile.buildings.faces.iter().map(Face::starts_a_building).map(u64::from).sum::<u64>();
        Ok(())
    }

    /// Writes every tile, and the list of runway ends. Returns `None` if there are no features.
    pub(super) fn write(&self, output: &mut DatabaseWriter) -> Result<Option<TileTree>> {
        let mut waiting = self.tiles.clone();
        let mut count = 0;
        // Keys sort by level, so taking the last writes children before their parents.
        while let Some((key, pending)) = waiting.pop_last() {
            let (link, synopsis) = self.write_tile(pending, output)?;
            count += 1;
            let Some(parent) = key.parent() else {
                let json = serde_json::to_vec(&self.runway_ends).map_err(Error::input)?;
                let runway_ends = output.append(&Packed::new(&json)?)?;
                let scenery = |ground_level: u8| TileScenery { synopsis, ground_level, buildings: self.building_count };
                return Ok(Some(TileTree { root: link, count, runway_ends, scenery: self.ground_level.map(scenery) }));
            };
            waiting.entry(parent).or_default().children.push((key.quadrant(), link, synopsis));
        }
        Ok(None)
    }

    fn write_tile(&self, pending: PendingTile, output: &mut DatabaseWriter) -> Result<(TileLink, ChildSummary)> {
        let mut tile = *pending.airport.unwrap_or_default();
        let mut synopses = [ChildSummary::default(); 4];
        let mut reach = pending.reach;
        let mut all_buildings = pending.buildings;
        for &(quadrant, link, synopsis) in &pending.children {
            tile.children[quadrant] = link;
            synopses[quadrant] = synopsis;
            reach = reach.union(link.reach);
            all_buildings = all_buildings.union(synopsis.all_buildings);
        }
        if self.ground_level.is_some() && !pending.children.is_empty() {
            tile.synopses = synopses.into();
        }
        let mut bytes = tile.encode();
        if let Some((file, _)) = &self.store {
            let start = bytes.len();
            bytes.resize(start + (pending.scenery.end - pending.scenery.start) as usize, 0);
            file.read(&mut bytes[start..], pending.scenery.start)?;
        }
        let link = TileLink { chunk: output.append(&Packed::new(&bytes)?)?, reach };
        Ok((link, ChildSummary { children: tile.children, own_buildings: pending.buildings, all_buildings }))
    }
}

/// The widest square under a point that is no wider than `width_m`.
fn key_at(grid: &Grid, point: DVec2, width_m: f64) -> Key {
    let root_m = grid.square_width(0) * grid.cell_m(point.y).max_element();
    let level = ((root_m / width_m).log2().ceil() as u8).min(MAX_TILE_LEVEL);
    let square = (point.min(grid.extent() - 0.5) / grid.square_width(level)).as_uvec2();
    Key { level, x: square.x, y: square.y }
}
