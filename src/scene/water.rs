//! Where there is water, and the surface that it makes with the ground.

use glam::DVec3;

use super::Site;
use crate::database::{DRY, water_level_m};
use crate::geo::{Position, Surface};
use crate::terrain::{self, GroundPoint};
use crate::{Database, Result};

/// How to decide where a database has water.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sea {
    /// A sea is drawn, and covers all ground at or below a height of zero.
    Drawn,
    /// The database maps its own water. `is_beyond` is whether a sea lies beyond the terrain's edge.
    Mapped { is_beyond: bool },
    /// No sea is drawn, but ships are assumed to have water under them at sea level.
    UnderShips,
    /// The user has said that there is no sea.
    Absent,
}

impl Sea {
    /// Decides what sea a database has. `wanted` is the user's switch for the sea, and `None` leaves it to the terrain.
    pub fn of(database: &Database, wanted: Option<bool>) -> Result<Self> {
        Ok(match wanted {
            Some(true) => Self::Drawn,
            Some(false) => Self::Absent,
            None if database.manifest().water_depth.is_some() => {
                Self::Mapped { is_beyond: terrain::has_sea(database)? }
            }
            None if terrain::has_sea(database)? => Self::Drawn,
            None => Self::UnderShips,
        })
    }

    /// Whether the sea that is drawn covers a point of the ground.
    pub(super) fn covers(self, ground: &GroundPoint) -> bool {
        let is_wet =
            self == Self::Drawn || matches!(self, Self::Mapped { .. }) && water_level_m(ground.wetness, 0.0).is_some();
        is_wet && ground.height_m <= 0.0
    }
}

impl Site {
    /// The water level at a place, in the database's datum, or `None` if there is no water. The ground may be above
    /// that level. This is the only place in the scene and the hosts that decides where water is.
    pub fn water_m(&self, place: Position, under_ship: bool) -> Option<f64> {
        match self.sea {
            Sea::Drawn => Some(0.0),
            Sea::Mapped { is_beyond } => match self.ground.height_now(place) {
                // A ship that is reported slightly inland, on a partly wet shore, is taken to be at sea level.
                Some(ground) => {
                    water_level_m(ground.wetness, ground.height_m).or((ground.wetness != DRY).then_some(0.0))
                }
                None => is_beyond.then_some(0.0),
            },
            Sea::UnderShips if under_ship && self.ground.covers(place) => {
                Some(self.import_msl(self.export_msl(place).at_height(0.0)).height_m)
            }
            Sea::UnderShips | Sea::Absent => None,
        }
    }

    /// The top surface at a place: the ground, or the water over it. Blocks until the data has loaded.
    pub fn top(&self, place: Position) -> Result<GroundPoint> {
        Ok(flooded(self.ground.height(place)?, self.water_m(place, false)))
    }

    /// Where a segment that starts above the sea first enters it, ignoring any ground in the way. Lakes need no such
    /// search, since a lake's surface is part of the terrain.
    pub fn sea_entry(&self, [from, to]: [DVec3; 2]) -> Option<Position> {
        let surface = self.surface();
        let at = |share: f64| surface.locate(from.lerp(to, share));
        let along = to - from;
        let lowest =
            if surface == Surface::Flat { 1.0 } else { (-from.dot(along) / along.length_squared()).clamp(0.0, 1.0) };
        // The centimetre of tolerance keeps the sea from hiding an end that lies on its surface.
        if !(at(0.0).height_m > 0.01 && at(lowest).height_m < -0.01) {
            return None;
        }
        let [dry, _] = (0..48).fold([0.0, lowest], |[dry, wet]: [f64; 2], _| {
            let middle = dry.midpoint(wet);
            if at(middle).height_m > 0.0 { [middle, wet] } else { [dry, middle] }
        });
        let entry = at(dry);
        // This query loads the terrain at the entry point, which `water_m` needs to tell whether it is wet.
        let _ = self.ground.height(entry);
        self.water_m(entry, false).map(|_| entry)
    }

    /// The first point on the ground, a building or the water that an eye sees in a direction. Blocks until the data
    /// has loaded.
    pub fn seen_along(&self, eye: DVec3, direction: DVec3) -> Option<Position> {
        const FARTHEST_M: f64 = 5e7;
        let surface = self.surface();
        let at = |range_m: f64| surface.locate(eye + direction * range_m);
        // If the eye is outside the terrain, start the ray where it first passes over the terrain.
        let mut ranges_m = std::iter::successors(Some(0.0), |range_m| Some(1.01 * range_m + 1.0))
            .take_while(|&range_m| range_m < FARTHEST_M);
        let start = ranges_m.find(|&range_m| self.ground.covers(at(range_m))).map(at);
        let solid = start.and_then(|start| self.ground.ray(start, at(FARTHEST_M)).ok()?).map(|hit| hit.position);
        self.sea_entry([eye, solid.map_or(eye + direction * FARTHEST_M, |place| surface.world(place))]).or(solid)
    }

    /// The height of the ground or the water, if `place` is below that surface. The call never blocks, and returns
    /// `None` until full-resolution data has loaded, since coarse terrain fills valleys.
    pub fn top_over_m(&self, place: Position) -> Option<f64> {
        // A place above the database's highest point needs no terrain to be loaded.
        let highest_m = f64::from(self.ground.database().manifest().heights_m[1]).max(0.0);
        if place.height_m >= highest_m || self.ground.is_surveyed(place) {
            return None;
        }
        let top = self.top_now(place, false)?;
        (top.full_resolution && top.height_m > place.height_m).then_some(top.height_m)
    }

    /// As [`Site::top`], but from resident data, without blocking. With `under_ship`, it also finds the sea beyond the
    /// terrain's edge.
    pub(super) fn top_now(&self, place: Position, under_ship: bool) -> Option<GroundPoint> {
        let water_m = self.water_m(place, under_ship);
        match self.ground.height_now(place) {
            Some(ground) => Some(flooded(ground, water_m)),
            None if under_ship && !self.ground.covers(place) => water_m.map(|level_m| level(level_m, true)),
            None => None,
        }
    }
}

fn flooded(ground: GroundPoint, water_m: Option<f64>) -> GroundPoint {
    match water_m {
        Some(level_m) if level_m > ground.height_m => level(level_m, ground.full_resolution),
        _ => ground,
    }
}

fn level(height_m: f64, full_resolution: bool) -> GroundPoint {
    GroundPoint { height_m, normal: [0.0, 0.0, 1.0], full_resolution, wetness: crate::database::WET }
}
