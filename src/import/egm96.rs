//! Cuts the part that a database needs out of the EGM96 geoid, which is built in so that no PROJ grid file is needed.

use std::sync::LazyLock;

use glam::DVec2;

use crate::Surface;
use crate::database::{Geoid, Grid};

/// The 15′ grid of NASA and the US National Geospatial-Intelligence Agency, which is in the public domain.
///
/// The grid holds millimetres as little-endian 32-bit integers, in rows from the south pole that start at 180° W. For
/// each of [`DIFFERENCE_STRIDES`], every value has had the one that many places before it subtracted. Zstandard then
/// compressed those differences.
const PACKED_GRID: &[u8] = include_bytes!("egm96.zst");
const DIFFERENCE_STRIDES: [usize; 3] = [1, 1, COLUMNS];
const SPACING_DEG: f64 = 0.25;
const COLUMNS: usize = 1440;
const ROWS: usize = 721;
/// How far the geoid extends beyond the terrain, since hosts also place entities a little beyond the terrain's edge.
const MARGIN_DEG: f64 = 1.0;

static GRID_MM: LazyLock<Vec<i32>> = LazyLock::new(|| {
    let bytes = zstd::decode_all(PACKED_GRID).expect("the built-in geoid is whole");
    let mut values = Vec::from_iter(bytes.as_chunks().0.iter().map(|&value| i32::from_le_bytes(value)));
    for stride in DIFFERENCE_STRIDES {
        for index in stride..values.len() {
            values[index] += values[index - stride];
        }
    }
    values
});

/// The geoid (sea level above the ellipsoid) over `grid`, or `None` on a plane.
pub(super) fn geoid(grid: &Grid) -> Option<Geoid> {
    let south_west = DVec2::from_array(grid.origin);
    let north_east = south_west + grid.extent() * DVec2::from_array(grid.spacing);
    (grid.surface != Surface::Flat).then(|| between([south_west, north_east]))
}

/// The geoid between two corners, given as longitude and latitude in degrees.
pub(super) fn between([south_west, north_east]: [DVec2; 2]) -> Geoid {
    let first = ((south_west - MARGIN_DEG) / SPACING_DEG).floor().as_i64vec2();
    let last = ((north_east + MARGIN_DEG) / SPACING_DEG).ceil().as_i64vec2();
    let mut offsets_mm = Vec::new();
    for y in first.y..=last.y {
        let row = (y + ROWS as i64 / 2).clamp(0, ROWS as i64 - 1) as usize;
        for x in first.x..=last.x {
            let column = (x + COLUMNS as i64 / 2).rem_euclid(COLUMNS as i64) as usize;
            offsets_mm.push(GRID_MM[row * COLUMNS + column]);
        }
    }
    Geoid {
        origin_deg: (first.as_dvec2() * SPACING_DEG).to_array(),
        spacing_deg: SPACING_DEG,
        columns: (last.x - first.x + 1) as usize,
        offsets_mm,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sea_level_is_right_in_both_hemispheres() {
        for (latitude, longitude, offset_m) in [(38.628155, 269.779155, -31.628), (46.874319, 102.448729, -43.575)] {
            let grid = Grid::new(Surface::Wgs84, [longitude, latitude], [0.01; 2], [9, 9], 0).unwrap();
            let found_m = geoid(&grid).unwrap().offset_m(latitude, longitude);
            assert!((found_m - offset_m).abs() < 0.1, "{found_m} at {latitude}, {longitude}");
        }
    }

    #[test]
    #[cfg(target_os = "linux")]
    fn every_value_is_that_of_projs_grid_to_the_millimetre() {
        const HEADER_BYTES: usize = 40;
        let gtx = std::fs::read("/usr/share/proj/egm96_15.gtx").expect("PROJ's grid; run vendor/setup");
        let metres = gtx[HEADER_BYTES..].as_chunks().0.iter().map(|&value| f32::from_be_bytes(value));
        assert!(metres.map(|metres| (metres * 1000.0).round() as i32).eq(GRID_MM.iter().copied()));
    }
}
