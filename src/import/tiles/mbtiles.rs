//! MBTiles: a pyramid in SQLite.

use std::path::{Path, PathBuf};

use glam::I64Vec2;
use parking_lot::Mutex;
use rusqlite::limits::Limit;
use rusqlite::{Connection, OpenFlags, OptionalExtension};

use super::rows::{RowOrder, stated_bounds};
use super::{MAX_TILE_BYTES, TileId, TilePyramid, whole_level};
use crate::import::options::MAX_ZOOM;
use crate::import::patch::IntRect;
use crate::{Error, Result};

const FIND_TILE: &str = "SELECT tile_data FROM tiles WHERE zoom_level = ? AND tile_column = ? AND tile_row = ?";
/// SQLite looks a name up among the temporary tables first, so this one takes the place of the file's own.
const CREATE_COPY: &str = "CREATE TEMP TABLE tiles (zoom_level, tile_column, tile_row, tile_data, \
                           PRIMARY KEY (zoom_level, tile_column, tile_row))";
/// The SQL that copies a rectangle of one zoom level, and its ancestors, to the temporary table.
const FILL_COPY: &str = "INSERT OR IGNORE INTO temp.tiles \
                         SELECT zoom_level, tile_column, tile_row, tile_data FROM main.tiles WHERE zoom_level <= ?1 \
                         AND tile_column BETWEEN ?2 >> (?1 - zoom_level) AND ?3 >> (?1 - zoom_level) \
                         AND tile_row BETWEEN ?4 >> (?1 - zoom_level) AND ?5 >> (?1 - zoom_level)";

pub(super) struct MbTiles {
    path: PathBuf,
    connection: Mutex<Connection>,
    rows: RowOrder,
}

fn fault(path: &Path, cause: rusqlite::Error) -> Error {
    Error::input(format!("cannot read {}: {cause}; check that it is a whole MBTiles file", path.display()))
}

impl MbTiles {
    pub fn open(path: &Path) -> Result<Self> {
        // SQLite would take a relative path that starts with `file:` for a URI.
        let connection = Connection::open_with_flags(Path::new(".").join(path), OpenFlags::SQLITE_OPEN_READ_ONLY);
        let connection = connection.map_err(|cause| fault(path, cause))?;
        connection.set_limit(Limit::SQLITE_LIMIT_LENGTH, MAX_TILE_BYTES as i32).map_err(|cause| fault(path, cause))?;
        let mut file = Self { path: path.into(), connection: Mutex::new(connection), rows: RowOrder::FromSouth };
        // The specification counts rows from the south. Some writers do not, and `scheme` cannot be trusted.
        if let Some(stated) = file.metadata("bounds").as_deref().and_then(stated_bounds)
            && let Some(zoom) = file.finest_zoom(None)?
        {
            file.rows = file.rows.checked_against(zoom, file.stored_extent(zoom)?, stated);
        }
        Ok(file)
    }

    fn query<T>(&self, query: impl FnOnce(&Connection) -> rusqlite::Result<T>) -> Result<T> {
        query(&self.connection.lock()).map_err(|cause| fault(&self.path, cause))
    }

    /// The bounding rectangle of a zoom level's tiles, with rows as the file counts them.
    fn stored_extent(&self, zoom: u8) -> Result<IntRect> {
        let query =
            "SELECT min(tile_column), max(tile_column), min(tile_row), max(tile_row) FROM tiles WHERE zoom_level = ?";
        let (west, east, first, last): (u32, u32, u32, u32) =
            self.query(|file| file.query_row(query, [zoom], |row| row.try_into()))?;
        let min = I64Vec2::new(west.into(), first.into());
        let max = I64Vec2::new(east.into(), last.into()) + 1;
        Ok(IntRect { min, max }.within(whole_level(zoom)))
    }

    /// Whether SQLite can go straight to a tile. The specification does not require an index.
    fn is_indexed(&self) -> Result<bool> {
        let steps: Vec<String> = self.query(|file| {
            let mut plan = file.prepare(&format!("EXPLAIN QUERY PLAN {FIND_TILE}"))?;
            plan.query_map([0; 3], |step| step.get("detail"))?.collect()
        })?;
        let has_scan = steps.iter().any(|step| step.starts_with("SCAN") || step.contains("AUTOMATIC"));
        let uses_column_and_row = steps.iter().any(|step| step.contains("tile_column=") && step.contains("tile_row="));
        Ok(uses_column_and_row && !has_scan)
    }
}

impl TilePyramid for MbTiles {
    fn tile(&self, id: TileId) -> Result<Option<Vec<u8>>> {
        let place = self.rows.convert(id).place;
        self.query(|file| file.query_row(FIND_TILE, [id.zoom.into(), place.x, place.y], |row| row.get(0)).optional())
    }

    fn finest_zoom(&self, at_most: Option<u8>) -> Result<Option<u8>> {
        let query = "SELECT max(zoom_level) FROM tiles WHERE zoom_level <= ?";
        self.query(|file| file.query_row(query, [at_most.unwrap_or(MAX_ZOOM)], |row| row.get(0)))
    }

    fn extent(&self, zoom: u8) -> Result<IntRect> {
        Ok(self.rows.convert_area(zoom, self.stored_extent(zoom)?))
    }

    /// Without an index each tile would cost a scan of the file, so the wanted ones are copied to a table that has one.
    fn prepare(&self, zoom: u8, areas: &[IntRect]) -> Result<()> {
        if self.is_indexed()? {
            return Ok(());
        }
        self.query(|file| {
            file.execute(CREATE_COPY, [])?;
            for &area in areas {
                let IntRect { min, max } = self.rows.convert_area(zoom, area);
                file.execute(FILL_COPY, [zoom.into(), min.x, max.x - 1, min.y, max.y - 1])?;
            }
            Ok(())
        })
    }

    fn metadata(&self, key: &str) -> Option<String> {
        self.connection.lock().query_row("SELECT value FROM metadata WHERE name = ?", [key], |row| row.get(0)).ok()
    }

    fn notes(&self) -> Vec<String> {
        let says_xyz = self.metadata("scheme").is_some_and(|scheme| scheme.eq_ignore_ascii_case("xyz"));
        let reason = match self.rows {
            RowOrder::FromNorth => "since only that fits its bounds",
            RowOrder::FromSouth if says_xyz => "as MBTiles specifies; its scheme says otherwise, but its bounds do not",
            RowOrder::FromSouth => return Vec::new(),
        };
        vec![format!("rows are counted {}, {reason}", self.rows)]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// How many instructions SQLite runs to find one tile, in a file of `side` by `side` tiles.
    fn steps_for_a_tile(schema: &str, side: i64) -> i32 {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("tiles.mbtiles");
        let rows = format!(
            "WITH RECURSIVE numbers(n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM numbers WHERE n + 1 < {side} * {side}) \
             SELECT 8 AS zoom_level, n % {side} AS tile_column, 255 - n / {side} AS tile_row, n AS tile_id, \
             CAST('tile ' || n AS BLOB) AS tile_data FROM numbers"
        );
        Connection::open(&path).unwrap().execute_batch(&schema.replace("ROWS", &rows)).unwrap();

        let file = MbTiles::open(&path).unwrap();
        file.prepare(8, &[file.extent(8).unwrap()]).unwrap();
        let last = TileId { zoom: 8, place: I64Vec2::splat(side - 1) };
        assert_eq!(file.tile(last).unwrap().unwrap(), format!("tile {}", side * side - 1).into_bytes());
        let connection = file.connection.lock();
        let mut find = connection.prepare(FIND_TILE).unwrap();
        assert!(find.exists([8, side - 1, 256 - side]).unwrap());
        find.get_status(rusqlite::StatementStatus::VmStep)
    }

    #[test]
    fn finding_a_tile_costs_the_same_in_a_larger_file_whatever_its_indexes() {
        for schema in [
            "CREATE TABLE tiles AS ROWS",
            "CREATE TABLE tiles AS ROWS; CREATE INDEX levels ON tiles (zoom_level)",
            "CREATE TABLE tiles AS ROWS; CREATE INDEX places ON tiles (zoom_level, tile_column, tile_row)",
            "CREATE TABLE map AS SELECT zoom_level, tile_column, tile_row, tile_id FROM (ROWS);
             CREATE INDEX places ON map (zoom_level, tile_column, tile_row);
             CREATE TABLE images AS SELECT tile_id, tile_data FROM (ROWS);
             CREATE VIEW tiles AS SELECT zoom_level, tile_column, tile_row, tile_data FROM map JOIN images USING (tile_id)",
        ] {
            assert_eq!(steps_for_a_tile(schema, 4), steps_for_a_tile(schema, 40), "{schema}");
        }
    }
}
