//! The one regular grid that a database's posts stand on.

use glam::{DVec2, DVec3};
use serde::{Deserialize, Serialize};

use super::{BLOCK_CELLS, Key, MAX_HEIGHT_M};
use crate::geo::{BoundingBox, LEAST_RADIUS_M, Position, Surface};
use crate::{Error, Result};

/// The deepest level of blocks, which keeps post numbers within 30 bits.
pub(crate) const MAX_DEPTH: u8 = 24;

/// The origin, spacing and extent of a database's posts. *Grid coordinates* count posts of the finest level from the
/// south-west post.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Grid {
    pub surface: Surface,
    /// The south-west post, east and north: degrees, or zero on a plane.
    pub origin: [f64; 2],
    /// The distance between posts of the finest level, east and north: degrees, or metres on a plane.
    pub spacing: [f64; 2],
    /// The true extent, in cells of the finest level. The quadtree's square is padded beyond it.
    pub cells: [u32; 2],
    /// The finest level of blocks.
    pub depth: u8,
    /// Whether the grid goes right round the earth. It is then as wide as the root, and its last column is its first.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub wraps: bool,
}

impl Grid {
    /// Whether columns `step_deg` apart that span `width_deg` leave no gap round the earth.
    pub fn goes_round(width_deg: f64, step_deg: f64) -> bool {
        width_deg + 1.01 * step_deg >= 360.0
    }

    /// A grid that wraps round the earth between two latitudes, with at least `cells` cells east and north. Both counts
    /// become powers of two, so that the seam and the poles lie on the edges of triangles of every size.
    pub fn round(west_deg: f64, [south, north]: [f64; 2], cells: DVec2, halvings: u8) -> Result<Self> {
        let [columns, rows] = (cells - 1e-3).ceil().to_array().map(|count| (count.min(4e9) as u64).next_power_of_two());
        let columns = columns.max(rows).max(2 * BLOCK_CELLS as u64);
        let spacing = [360.0 / columns as f64, (north - south) / rows as f64];
        let grid = Self::new(Surface::Wgs84, [west_deg, south], spacing, [columns + 1, rows + 1], halvings)?;
        Ok(Self { wraps: true, ..grid })
    }

    /// A grid for `posts` posts `spacing` apart, in which insets may be up to `halvings` levels finer. The posts given
    /// become those of level `depth - halvings`.
    pub fn new(surface: Surface, origin: [f64; 2], spacing: [f64; 2], posts: [u64; 2], halvings: u8) -> Result<Self> {
        if posts.iter().any(|&count| count < 2) {
            return Err(Error::input(format!("a terrain needs 2 x 2 posts or more, not {} x {}", posts[0], posts[1])));
        }
        let blocks = (posts[0].max(posts[1]) - 1).div_ceil(BLOCK_CELLS as u64);
        let depth = blocks.next_power_of_two().ilog2() + u32::from(halvings);
        if depth > u32::from(MAX_DEPTH) {
            return Err(Error::input("the terrain is over 2^30 of its finest posts across; import a smaller area"));
        }
        let grid = Self {
            surface,
            origin,
            spacing: spacing.map(|step| step / f64::from(1u32 << halvings)),
            cells: posts.map(|count| ((count - 1) << halvings) as u32),
            depth: depth as u8,
            wraps: false,
        };
        if !grid.is_sound() {
            return Err(Error::input(format!("posts {spacing:?} apart from {origin:?} do not make a usable grid")));
        }
        Ok(grid)
    }

    pub fn is_sound(&self) -> bool {
        let (widest, farthest) = if self.surface == Surface::Flat { (1e9, 0.0) } else { (720.0, 720.0) };
        let goes_round = || {
            let is_whole_turn = (self.spacing[0] * self.extent().x - 360.0).abs() < 1e-9;
            self.depth > 0 && self.extent().x == self.square_width(0) && is_whole_turn && self.surface == Surface::Wgs84
        };
        self.depth <= MAX_DEPTH
            && (!self.wraps || goes_round())
            && (0..2).all(|axis| {
                (1..=(BLOCK_CELLS as u32) << self.depth).contains(&self.cells[axis])
                    && self.origin[axis].abs() <= farthest
                    && self.spacing[axis] >= 1e-12
                    && self.spacing[axis] * f64::from(self.cells[axis]) <= widest
            })
    }

    /// The width of a cell of a level's blocks, in grid coordinates.
    pub fn step(&self, level: u8) -> u32 {
        1 << (self.depth - level)
    }

    /// The width of a level's squares, in grid coordinates. Pages may lie deeper than `depth`.
    pub fn square_width(&self, level: u8) -> f64 {
        f64::from((BLOCK_CELLS as u32) << self.depth) / (1u64 << level) as f64
    }

    /// A square's south-west and north-east corners, in grid coordinates.
    pub fn square(&self, key: Key) -> [DVec2; 2] {
        let width = self.square_width(key.level);
        let corner = DVec2::new(key.x.into(), key.y.into());
        [corner * width, (corner + 1.0) * width]
    }

    /// The north-east post, in grid coordinates.
    pub fn extent(&self) -> DVec2 {
        DVec2::from_array(self.cells.map(f64::from))
    }

    /// Whether any of a square's interior is terrain rather than padding.
    pub fn covers(&self, key: Key) -> bool {
        self.square(key)[0].cmplt(self.extent()).all()
    }

    pub fn position(&self, point: DVec2, height_m: f64) -> Position {
        let place = DVec2::from_array(self.origin) + point * DVec2::from_array(self.spacing);
        Position { east: place.x, north: place.y, height_m }
    }

    pub fn world(&self, point: DVec2, height_m: f64) -> DVec3 {
        self.surface.world(self.position(self.wrapped(point), height_m))
    }

    /// Brings a point's x within one turn if the grid wraps, so that both sides of the seam have the same coordinates.
    pub fn wrapped(&self, point: DVec2) -> DVec2 {
        if self.wraps { point.with_x(point.x.rem_euclid(self.extent().x)) } else { point }
    }

    /// The vector from one point to another in grid coordinates, going the shorter way round if the grid wraps.
    pub fn offset(&self, from: DVec2, to: DVec2) -> DVec2 {
        let turns = if self.wraps { ((to.x - from.x) / self.extent().x).round() } else { 0.0 };
        to - from - DVec2::X * turns * self.extent().x
    }

    /// The vector from a point to a square's south-west corner, in grid coordinates. If the grid wraps, it goes
    /// whichever way round is shorter to the square's middle.
    pub fn offset_of_square(&self, from: DVec2, key: Key) -> DVec2 {
        let half = self.square_width(key.level) / 2.0;
        self.offset(from, self.square(key)[0] + half) - half
    }

    /// The rows of the south pole and of the north pole. Each is `None` unless the grid wraps and reaches that pole.
    pub fn pole_rows(&self) -> [Option<f64>; 2] {
        let is_pole = |row: &f64| self.wraps && (self.origin[1] + row * self.spacing[1]).abs() > 90.0 - 1e-9;
        [0.0, self.extent().y].map(|row| Some(row).filter(is_pole))
    }

    /// The grid coordinates of a place, which may be off the terrain. Longitude wraps to the nearer side.
    pub fn point(&self, position: Position) -> DVec2 {
        let mut east = position.east - self.origin[0];
        if self.surface == Surface::Wgs84 {
            east -= 360.0 * ((east - self.spacing[0] * self.extent().x / 2.0) / 360.0).round();
        }
        DVec2::new(east, position.north - self.origin[1]) / DVec2::from_array(self.spacing)
    }

    /// The *quantum*: the unit in which the LOD passes hold world positions as 30-bit integers, so that two blocks
    /// agree on a vertex bit for bit. Stored radii allow for the rounding.
    pub fn quantum_m(&self) -> f64 {
        let widest_m = match self.surface {
            Surface::Flat => (self.square_width(0) * self.spacing[0].max(self.spacing[1])).max(MAX_HEIGHT_M.into()),
            Surface::Wgs84 => 7e6,
        };
        (widest_m as u64 + 1).next_power_of_two() as f64 / f64::from(1 << 29)
    }

    /// The size of a finest cell on the ground, at a row of the grid.
    pub fn cell_m(&self, row: f64) -> DVec2 {
        let north = self.origin[1] + row * self.spacing[1];
        DVec2::from_array(self.surface.metres_per_unit(north)) * DVec2::from_array(self.spacing)
    }

    /// The size of a square on the ground, across its middle.
    pub fn square_m(&self, key: Key) -> DVec2 {
        let [low, high] = self.square(key);
        self.cell_m(low.y.midpoint(high.y.min(self.extent().y))).max(DVec2::splat(1e-6)) * (high - low)
    }

    /// A bounding box of all the ground between two corners, in grid coordinates, and two heights. It therefore also
    /// holds any triangles between that ground's posts.
    pub fn bounding_box(&self, [low, high]: [DVec2; 2], heights_m: [f32; 2]) -> BoundingBox {
        let [bottom, top] = heights_m.map(f64::from);
        let middle = self.position((low + high) / 2.0, (bottom + top) / 2.0);
        let centre = self.surface.world(middle);
        let axes = self.surface.local_axes(middle);
        let half = (high - low) / 2.0 * DVec2::from_array(self.spacing);
        if self.surface == Surface::Flat {
            return BoundingBox { centre, axes, half_size: half.extend((top - bottom) / 2.0) };
        }
        // These bounds are worked out on a sphere, whose radius is enlarged by 1.1% for the ellipsoid's varying radii.
        let d_lon = half.x.to_radians();
        let d_lat = half.y.to_radians();
        let radius = (LEAST_RADIUS_M + top.max(0.0)) * 1.011;
        let sin_lat = axes.z_axis.z.abs();
        let cos_lat = axes.y_axis.z.abs();
        let widest = (cos_lat + sin_lat * d_lat).min(1.0);
        let inward = radius * widest * (d_lon * d_lon / 2.0).min(2.0);
        let drop = (radius * d_lat * d_lat / 2.0 + inward * cos_lat).min(2.0 * radius);
        let east = radius * widest * d_lon;
        let north = radius * d_lat + inward * sin_lat;
        let half_size = DVec3::new(east.min(radius), north.min(1.01 * radius), (top - bottom + drop) / 2.0);
        BoundingBox { centre: centre - axes.z_axis * drop / 2.0, axes, half_size }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bounding_box_holds_its_ground_at_every_size_and_latitude() {
        let mut random = fastrand::Rng::with_seed(1);
        let grid = Grid::new(Surface::Wgs84, [-180.0, -90.0], [1.0; 2], [361, 181], 0).unwrap();
        for _ in 0..3000 {
            let low = DVec2::new(random.f64() * 360.0, random.f64() * 180.0);
            let size = DVec2::new(0.3 + random.f64(), 0.3 + random.f64()) * 1e-4 * 3e6f64.powf(random.f64());
            let bounds = grid.bounding_box([low, low + size], [-400.0, 8000.0]);
            for index in 0..50 {
                let share = DVec2::new((index % 5) as f64, (index / 5 % 5) as f64) / 4.0;
                let point = grid.world(low + size * share, [-400.0, 8000.0][index / 25]);
                assert!(bounds.distance(point) < 1e-6, "{low} + {size} at {share}: {}", bounds.distance(point));
            }
        }
    }

    #[test]
    fn longitude_wraps_across_the_date_line() {
        let grid = Grid::new(Surface::Wgs84, [178.0, -18.0], [0.5; 2], [13, 5], 0).unwrap();
        assert_eq!(grid.point(Position::geodetic(-17.0, -176.0, 0.0)), DVec2::new(12.0, 2.0));
    }
}
