//! Craters, and the bowl shapes that they dig in grid coordinates.

use glam::DVec2;

use crate::database::Grid;
use crate::geo::Position;
use crate::{Error, Result};

/// A bowl in the ground. A post at distance `d` from its centre sinks by `depth × (1 − (d / radius)²)`.
/// Where bowls overlap, the deepest counts.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Crater {
    /// The crater's centre. The height is ignored.
    pub place: Position,
    /// The crater's radius at the rim.
    pub radius_m: f64,
    /// The crater's depth at the centre.
    pub depth_m: f64,
}

impl Crater {
    /// The most craters that one [`Ground`](crate::Ground) holds.
    pub const MAX_COUNT: usize = 10_000;
    /// The largest radius that a crater may have.
    pub const MAX_RADIUS_M: f64 = 50_000.0;
    /// The greatest depth that a crater may have.
    pub const MAX_DEPTH_M: f64 = 10_000.0;

    /// A crater at `place`, whose height is ignored.
    pub fn new(place: Position, radius_m: f64, depth_m: f64) -> Self {
        Self { place, radius_m, depth_m }
    }

    pub(super) fn check_size(&self) -> Result<()> {
        let Self { radius_m, depth_m, .. } = *self;
        if radius_m > 0.0 && radius_m <= Self::MAX_RADIUS_M && (0.0..=Self::MAX_DEPTH_M).contains(&depth_m) {
            return Ok(());
        }
        Err(Error::usage(format!(
            "a crater needs a radius above 0 and up to {} m, and a depth from 0 to {} m, not {radius_m} and {depth_m}",
            Self::MAX_RADIUS_M,
            Self::MAX_DEPTH_M
        )))
    }
}

/// Within this many of its radii from a pole, a crater is far from an ellipse in grid coordinates, and is dug in polar
/// coordinates instead.
const POLAR_RADII: f64 = 30.0;

/// A crater in grid coordinates.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct CraterShape {
    pub centre: DVec2,
    /// The radius east and north, in grid coordinates. Near a pole, the east radius is made to span every longitude.
    pub radii: DVec2,
    pub radius_m: f64,
    pub depth_m: f64,
    pub pole: Option<Pole>,
}

/// The pole that a crater is near: its row of the grid, and the number of columns in one turn round it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Pole {
    row: f64,
    columns: f64,
}

impl CraterShape {
    /// The bowls of one crater. A grid that wraps gets a second bowl, one turn away, so that both sides of its seam
    /// agree.
    pub fn of(crater: &Crater, grid: &Grid) -> impl Iterator<Item = Self> + use<> {
        let mut centre = grid.point(crater.place);
        let mut radii = crater.radius_m / grid.cell_m(centre.y).max(DVec2::splat(1e-9));
        let columns = grid.extent().x;
        let pole_row =
            grid.pole_rows().into_iter().flatten().find(|row| (row - centre.y).abs() < POLAR_RADII * radii.y);
        if pole_row.is_some() {
            radii.x = 1e4 * columns;
            // The ellipse is enlarged a little, so that it contains the crater at every longitude.
            radii.y *= 1.001;
        }
        if grid.wraps {
            // Round the centre's x so that adding one turn to it, for the second bowl, is exact.
            centre.x = (centre.x + 2.0 * columns) - 2.0 * columns;
        }
        let pole = pole_row.map(|row| Pole { row, columns });
        let bowl = Self { centre, radii, radius_m: crater.radius_m, depth_m: crater.depth_m, pole };
        let twin = Self { centre: centre + DVec2::X * columns.copysign(columns / 2.0 - centre.x), ..bowl };
        [bowl, twin].into_iter().take(1 + usize::from(grid.wraps))
    }

    /// How far the bowl lowers a post at `point`, in grid coordinates. Zero outside the bowl.
    pub fn sink_m(&self, point: DVec2) -> f32 {
        let share_sq = match self.pole {
            None => ((point - self.centre) / self.radii).length_squared(),
            Some(Pole { row, columns }) => {
                let [own, other] = [self.centre, point].map(|point| (point.y - row) * 1.001 / self.radii.y);
                let turn = std::f64::consts::TAU * (point.x - self.centre.x).rem_euclid(columns) / columns;
                own * own + other * other - 2.0 * own * other * turn.cos()
            }
        };
        (self.depth_m * (1.0 - share_sq).max(0.0)) as f32
    }

    pub fn touches(&self, [low, high]: [DVec2; 2]) -> bool {
        ((self.centre.clamp(low, high) - self.centre) / self.radii).length_squared() < 1.0
    }
}
