//! Puts a layer's meshes together in a raster whose posts lie on the tiles' edges.

use std::path::Path;
use std::sync::atomic::{AtomicI64, AtomicUsize, Ordering::Relaxed};

use glam::{DVec2, I64Vec2};

use super::availability::Availability;
use super::rasterize::fill_voids;
use super::reader::MeshReader;
use super::tiling;
use crate::Result;
use crate::import::input::RasterRole;
use crate::import::patch::{IntRect, RasterPatch};
use crate::import::progress::Progress;
use crate::import::raster::Raster;
use crate::import::raster::vertical_datum::VerticalDatum;
use crate::import::tiles::TileId;
use crate::import::tiles::mosaic::for_each_number;
use crate::import::tiles::working_file::{PixelGrid, WorkingFile};

/// The fewest and the most cells along a tile's side.
const MIN_CELLS: i64 = 64;
const MAX_CELLS: i64 = 1024;
/// How many cells span one of a mesh's small triangles. With only one, creases between posts would be cut off.
const CELLS_PER_TRIANGLE: f64 = 2.0;
/// Quantizing makes some triangles a little smaller than they were, which must not double the number of cells.
const QUANTIZING_ALLOWANCE: f64 = 0.95;

/// Reads the tiles of `zoom` in `areas`, and returns how many cells along a tile's side keep the detail of them all.
/// It is a power of two, so that the vertices of a mesh that was made from a grid fall on posts.
pub(super) fn cells_per_tile(
    reader: &MeshReader<'_>,
    availability: &Availability,
    zoom: u8,
    areas: &[IntRect],
    progress: Progress<'_>,
) -> Result<i64> {
    let ids = areas.iter().flat_map(|area| area.points()).map(|place| TileId { zoom, place });
    let ids = Vec::from_iter(ids.filter(|&id| availability.contains(id)));
    let most_cells = AtomicI64::new(MIN_CELLS);
    for_each_number(ids.len(), progress, |number| {
        let own_cells = reader.mesh(ids[number])?.map_or(0.0, |mesh| mesh.equivalent_cells());
        most_cells.fetch_max((own_cells * CELLS_PER_TRIANGLE * QUANTIZING_ALLOWANCE) as i64, Relaxed);
        Ok(())
    })?;
    Ok(most_cells.into_inner().min(MAX_CELLS).cast_unsigned().next_power_of_two().cast_signed())
}

pub(super) struct MeshMosaic<'a> {
    pub reader: &'a MeshReader<'a>,
    pub availability: &'a Availability,
    pub zoom: u8,
    /// The number of cells along the side of a tile of `zoom`.
    pub cells: i64,
}

impl MeshMosaic<'_> {
    /// Rasterizes an area of tiles into a working file beside `output`. Returns `None` if no mesh covers any of it.
    pub fn assemble(&self, area: IntRect, output: &Path, progress: Progress<'_>) -> Result<Option<Raster>> {
        let file = WorkingFile::create(output, &self.pixel_grid(area), RasterRole::Elevation)?;
        let places = Vec::from_iter(area.points());
        let stand_ins = AtomicUsize::new(0);
        let uncovered = AtomicUsize::new(0);
        for_each_number(places.len(), progress, |number| {
            let place = places[number];
            // The posts on a tile's east and south edges are its neighbours', unless the area ends there.
            let closing_posts = I64Vec2::from((place + 1).cmpeq(area.max));
            let mut heights_m = RasterPatch::filled(IntRect::of_size(closing_posts + self.cells), f32::NAN);
            match self.rasterize(TileId { zoom: self.zoom, place }, &mut heights_m)? {
                None => _ = uncovered.fetch_add(1, Relaxed),
                Some(zoom) if zoom < self.zoom => _ = stand_ins.fetch_add(1, Relaxed),
                Some(_) => {}
            }
            file.write_heights((place - area.min) * self.cells, heights_m)
        })?;
        let uncovered = uncovered.into_inner();
        if uncovered == area.count() {
            return Ok(None);
        }

        let mut raster = file.finish(self.reader.name)?;
        if let Some(crs) = &mut raster.crs {
            crs.vertical_datum = VerticalDatum::Ellipsoid;
        }
        raster.tile_notes = self.notes(area, stand_ins.into_inner(), uncovered);
        Ok(Some(raster))
    }

    fn pixel_grid(&self, area: IntRect) -> PixelGrid {
        let half_a_cell = DVec2::splat(0.5 / self.cells as f64);
        PixelGrid {
            size: area.size() * self.cells + 1,
            epsg: 4326,
            corner: tiling::place_deg(self.zoom, area.min.as_dvec2() - half_a_cell),
            pixel_side: tiling::tile_side_deg(self.zoom) / self.cells as f64,
        }
    }

    /// Fills in a tile's posts from its own mesh, and what that leaves from ever coarser ones. Returns the zoom of the
    /// finest mesh that there was.
    fn rasterize(&self, id: TileId, heights_m: &mut RasterPatch<f32>) -> Result<Option<u8>> {
        let mut finest_zoom = None;
        let lineage = std::iter::successors(Some(id), |id| id.parent());
        for source in lineage.filter(|&source| self.availability.contains(source)) {
            let mesh =
                if source == id { self.reader.mesh(source)?.map(Into::into) } else { self.reader.kept_mesh(source)? };
            let Some(mesh) = mesh else { continue };
            let halvings = id.zoom - source.zoom;
            let corner = ((source.place << halvings) - id.place) * self.cells;
            fill_voids(heights_m, &mesh, corner, self.cells << halvings);
            finest_zoom.get_or_insert(source.zoom);
            if !heights_m.values.iter().any(|height_m| height_m.is_nan()) {
                break;
            }
        }
        Ok(finest_zoom)
    }

    /// What the report says of an area's tiles.
    fn notes(&self, area: IntRect, stand_ins: usize, uncovered: usize) -> Vec<String> {
        let Self { zoom, cells, .. } = self;
        let mut notes =
            vec![format!("{} of quantized mesh at zoom {zoom}, each as {cells} x {cells} cells", area.count())];
        if stand_ins > 0 {
            notes.push(format!("{stand_ins} for which coarser ones stand in"));
        }
        if uncovered > 0 {
            notes.push(format!("{uncovered} absent at every zoom"));
        }
        notes
    }
}
