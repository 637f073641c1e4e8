//! Which of a layer's tiles exist: as `layer.json` lists them, or else as a descent of the pyramid finds them.

use glam::I64Vec2;
use parking_lot::Mutex;
use rstar::RTree;
use rstar::primitives::Rectangle;

use super::layer::Layer;
use super::reader::MeshReader;
use super::tiling;
use crate::Result;
use crate::import::Bounds;
use crate::import::patch::IntRect;
use crate::import::progress::Progress;
use crate::import::tiles::mosaic::for_each_number;
use crate::import::tiles::rows::RowOrder;
use crate::import::tiles::{TileId, check_count, enclosing};

/// For each zoom from 0, the rectangles of tiles that exist. Both corners of a rectangle are included.
pub(super) struct Availability {
    levels: Vec<RTree<Rectangle<[i64; 2]>>>,
}

impl Availability {
    fn new(levels: impl Iterator<Item = Vec<IntRect>>) -> Self {
        let rectangle = |area: IntRect| Rectangle::from_corners(area.min.into(), (area.max - 1).into());
        Self { levels: levels.map(|areas| RTree::bulk_load(areas.into_iter().map(rectangle).collect())).collect() }
    }

    /// The tiles that a layer lists, up to the zoom `at_most`.
    pub fn listed(
        levels: &[Vec<IntRect>],
        reader: &MeshReader<'_>,
        bounds: Option<Bounds>,
        at_most: Option<u8>,
    ) -> Result<Self> {
        let is_mirrored = reader.rows == RowOrder::FromNorth && lists_from_the_north(levels, reader)?;
        let wanted = |(zoom, areas): (u8, &Vec<IntRect>)| {
            let areas = areas.iter().map(|&area| if is_mirrored { tiling::flipped(area, zoom) } else { area });
            clipped(areas, bounds, zoom)
        };
        Ok(Self::new((0..=at_most.unwrap_or(u8::MAX)).zip(levels).map(wanted)))
    }

    /// Finds the tiles within `bounds`, up to the zoom `at_most`, by asking for the children of each that exists.
    pub fn probed(
        layer: &Layer,
        reader: &MeshReader<'_>,
        bounds: Option<Bounds>,
        at_most: Option<u8>,
        progress: Progress<'_>,
    ) -> Result<Self> {
        let first_zoom = *layer.zooms.start();
        let last_zoom = at_most.unwrap_or(u8::MAX).min(*layer.zooms.end());
        let mut levels: Vec<Vec<IntRect>> = vec![Vec::new(); first_zoom.into()];
        for zoom in first_zoom..=last_zoom {
            let children = |parent: &IntRect| IntRect { min: 2 * parent.min, max: 2 * parent.max };
            let candidates = match levels.last().filter(|_| zoom > first_zoom) {
                Some(parents) => clipped(parents.iter().map(children), bounds, zoom),
                None => tiling::tiles_within(bounds, zoom),
            };
            check_count(reader.name, zoom, &candidates)?;
            let share = progress.nth(zoom.into(), usize::from(last_zoom) + 1);
            levels.push(existing(reader, zoom, &candidates, share)?);
        }
        Ok(Self::new(levels.into_iter()))
    }

    pub fn contains(&self, id: TileId) -> bool {
        self.levels[usize::from(id.zoom)].locate_at_point(id.place.into()).is_some()
    }

    /// The finest zoom that has a tile, and the areas to import at it: `bounds`, or else all that its tiles span.
    pub fn finest(&self, bounds: Option<Bounds>) -> Option<(u8, Vec<IntRect>)> {
        let zoom = self.levels.iter().rposition(|level| level.size() > 0)?;
        let corners = self.levels[zoom].iter().flat_map(|rectangle| [rectangle.lower(), rectangle.upper()]);
        let extent = corners.fold(None, |before, corner| Some(enclosing(before, corner.into())))?;
        let zoom = zoom as u8;
        Some((zoom, if bounds.is_some() { tiling::tiles_within(bounds, zoom) } else { vec![extent] }))
    }
}

/// The parts of `areas` that `bounds` touch.
fn clipped(areas: impl Iterator<Item = IntRect>, bounds: Option<Bounds>, zoom: u8) -> Vec<IntRect> {
    let wanted = tiling::tiles_within(bounds, zoom);
    let parts = areas.flat_map(|area| wanted.iter().map(move |&wanted| area.within(wanted)));
    parts.filter(|part| !part.is_empty()).collect()
}

/// Finds the tiles within `candidates` that have a file. Each is returned as a rectangle of one tile.
fn existing(reader: &MeshReader<'_>, zoom: u8, candidates: &[IntRect], progress: Progress<'_>) -> Result<Vec<IntRect>> {
    let places = Vec::from_iter(candidates.iter().flat_map(|area| area.points()));
    let found = Mutex::new(Vec::new());
    for_each_number(places.len(), progress, |number| {
        if reader.exists(TileId { zoom, place: places[number] })? {
            found.lock().push(IntRect::new(places[number], I64Vec2::ONE));
        }
        Ok(())
    })?;
    Ok(found.into_inner())
}

/// Whether a slippyMap layer's list counts rows from the north, as its names do. CesiumJS reads any list from the
/// south, so layers come both ways, and the finest tiles show which this is.
fn lists_from_the_north(levels: &[Vec<IntRect>], reader: &MeshReader<'_>) -> Result<bool> {
    const SAMPLED_AREAS: usize = 4;
    let Some(zoom) = levels.iter().rposition(|areas| !areas.is_empty()) else { return Ok(false) };
    let corners = levels[zoom].iter().take(SAMPLED_AREAS).flat_map(|area| [area.min, area.max - 1]);
    for id in corners.map(|place| TileId { zoom: zoom as u8, place }) {
        let is_as_listed = reader.exists(id)?;
        if is_as_listed != reader.exists(id.flipped())? {
            return Ok(!is_as_listed);
        }
    }
    Ok(false)
}
