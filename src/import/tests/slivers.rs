//! The ground that a turned elevation raster leaves along the terrain's edges.

use super::*;

const WEST: [u8; 3] = [200, 40, 30];
const EAST: [u8; 3] = [30, 60, 190];
const SIZE_M: [f64; 2] = [4000.0, 2400.0];

/// A rectangle on a map, turned about its first corner.
#[derive(Clone, Copy)]
struct RotatedRectangle {
    crs: &'static str,
    corner: [f64; 2],
    turn_deg: f64,
}

impl RotatedRectangle {
    /// The map coordinates of the point that is `along_m` along the rectangle and `down_m` down it.
    fn point(self, [along_m, down_m]: [f64; 2]) -> [f64; 2] {
        let (sin, cos) = self.turn_deg.to_radians().sin_cos();
        [self.corner[0] + along_m * cos + down_m * sin, self.corner[1] + along_m * sin - down_m * cos]
    }

    fn place(self, point_m: [f64; 2]) -> [f64; 2] {
        convert(self.crs, WGS84, self.point(point_m))
    }

    /// Lays a raster on the rectangle, with its first corner at `start_m`.
    fn lay(self, draft: TestRaster, start_m: [f64; 2], pixel_m: f64) -> TestRaster {
        let (sin, cos) = self.turn_deg.to_radians().sin_cos();
        let [x, y] = self.point(start_m);
        draft.transformed(self.crs, [x, pixel_m * cos, pixel_m * sin, y, pixel_m * sin, -pixel_m * cos])
    }

    /// An import of heights and a photo over the whole rectangle, each in `parts` by `parts` files.
    fn job(self, parts: usize) -> TestImport {
        let mut job = TestImport::new();
        let part_m = SIZE_M.map(|side_m| side_m / parts as f64);
        for number in 0..parts * parts {
            let start_m = [part_m[0] * (number % parts) as f64, part_m[1] * (number / parts) as f64];
            let colour = |x: usize, _| if start_m[0] + 10.0 * (x as f64) < SIZE_M[0] / 2.0 { WEST } else { EAST };
            let heights = TestRaster::heights(part_m.map(|side_m| side_m as usize / 20), |_, _| 500.0);
            let photo = TestRaster::new(part_m.map(|side_m| side_m as usize / 10), colour);
            job = job.dem(self.lay(heights, start_m, 20.0)).image("tif", self.lay(photo, start_m, 10.0));
        }
        job
    }
}

/// Places all along the terrain's edges, and all over it.
fn places(imported: &Imported) -> Vec<[f64; 2]> {
    let [low, high] = imported.database.extent();
    let width = (high.east - low.east).rem_euclid(360.0);
    let share = |step: u32| 0.0005 + 0.999 * f64::from(step) / 12.0;
    let place = |number: u32| {
        [low.east + width * share(number % 13), low.north + (high.north - low.north) * share(number / 13)]
    };
    (0..13 * 13).map(place).collect()
}

#[test]
fn a_photo_that_ends_with_its_heights_covers_the_terrain_at_any_turn_of_the_grid() {
    let utm = |turn_deg| RotatedRectangle { crs: UTM, corner: [720e3, 5200e3], turn_deg };
    let polar = RotatedRectangle { crs: "EPSG:3413", corner: [1500e3, 400e3], turn_deg: 0.0 };
    let date_line =
        RotatedRectangle { crs: "EPSG:32660", corner: convert(WGS84, "EPSG:32660", [179.98, 52.0]), turn_deg: 0.0 };
    for (sheet, parts) in [(utm(0.0), 1), (utm(45.0), 1), (utm(-110.0), 1), (utm(30.0), 4), (polar, 1), (date_line, 2)]
    {
        let imported = sheet.job(parts).run();
        for place in places(&imported) {
            assert!(imported.colour(place).is_some(), "bare at {place:?} in {}, {}°", sheet.crs, sheet.turn_deg);
        }
        // Each sliver has the colour of the photo beside it, and the photo itself stays in its place.
        imported.assert_colour(sheet.place([-15.0, 1200.0]), WEST);
        imported.assert_colour(sheet.place([4015.0, 1200.0]), EAST);
        imported.assert_colour(sheet.place([1970.0, 1200.0]), WEST);
        imported.assert_colour(sheet.place([2030.0, 1200.0]), EAST);
    }
}

#[test]
fn a_smaller_photo_is_not_spread_over_the_heights_or_into_the_slivers() {
    let sheet = RotatedRectangle { crs: UTM, corner: [720e3, 5200e3], turn_deg: 5.0 };
    let heights = sheet.lay(TestRaster::heights([200, 120], |_, _| 500.0), [0.0; 2], 20.0);
    let photo = sheet.lay(TestRaster::new([100, 100], |_, _| WEST), [1500.0, 700.0], 10.0);
    let imported = TestImport::new().dem(heights).image("tif", photo).run();
    imported.assert_colour(sheet.place([2000.0, 1200.0]), WEST);
    for point_m in [[1400.0, 1200.0], [100.0, 1200.0], [-50.0, 1200.0], [2000.0, -50.0]] {
        assert_eq!(imported.colour(sheet.place(point_m)), None, "{point_m:?}");
    }
}
