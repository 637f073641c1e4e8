//! Routes: where the eye is at each time of a flight.

mod clearance;
mod columns;
mod curve;
#[cfg(fuzzing)]
pub(crate) mod fuzzing;
mod gpx;
mod igc;
mod kml;
mod kmz;
mod notation;
mod notes;
mod table;
#[cfg(test)]
mod tests;
mod track;
#[cfg(test)]
mod track_tests;
mod xml;

use std::{fmt::Display, path::Path};

use self::curve::{Curve, GivenAngles, Row};
use self::notes::Notes;
use crate::text::Text;
use crate::{Database, Datum, Error, Ground, Pose, Position, Result, Surface};

const MAX_FILE_MIB: u64 = 64;
const MAX_ROWS: usize = 1_000_000;
/// The greatest magnitude of a route's coordinate, height or angle.
const MAX_VALUE: f64 = 1e9;
/// The greatest magnitude of a time. Unix seconds fit, but Unix milliseconds that are mistaken for seconds do not.
const MAX_TIME_S: f64 = 1e11;
const SHORTEST_STEP_S: f64 = 1e-6;

/// A smooth curve through timed poses, for an eye or an entity to follow.
#[derive(Clone, Debug)]
pub struct Route {
    curve: Curve,
    above_ground: bool,
}

/// What is wrong with a route's file, and the line number if the fault is on one line.
#[derive(Debug)]
struct Fault {
    line: Option<usize>,
    cause: String,
}

impl Fault {
    fn at(line: usize, cause: impl Display) -> Self {
        Self { line: Some(line), cause: cause.to_string() }
    }

    fn whole(cause: impl Display) -> Self {
        Self { line: None, cause: cause.to_string() }
    }

    fn into_error(self, name: impl Display) -> Error {
        match self.line {
            Some(line) => Error::input(format!("{name}, line {line}: {}", self.cause)),
            None => Error::input(format!("{name}: {}", self.cause)),
        }
    }
}

/// A route that is being read. Each row is checked against the one before as it is added.
struct RouteBuilder {
    surface: Surface,
    given: GivenAngles,
    above_ground: bool,
    /// The datum of heights that are not above the ground, if the file names one. `None` means the database's datum.
    datum: Option<Datum>,
    rows: Vec<Row>,
    notes: Notes,
}

impl RouteBuilder {
    fn new(surface: Surface, given: GivenAngles, above_ground: bool) -> Self {
        Self { surface, given, above_ground, datum: None, rows: Vec::new(), notes: Notes::default() }
    }

    fn read(path: &Path, surface: Surface) -> Result<Self> {
        let is_kmz = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("kmz"));
        let (text, other_files) = if is_kmz { kmz::read(path)? } else { (Text::read(path, "route", MAX_FILE_MIB)?, 0) };
        let mut builder = Self::parse(&text.content, surface).map_err(|fault| fault.into_error(path.display()))?;
        builder.notes.left_out(other_files, "KML file", "only the main one is read");
        Ok(builder)
    }

    fn parse(text: &str, surface: Surface) -> std::result::Result<Self, Fault> {
        if text.trim_start().starts_with('<') {
            xml::read(text)?.into_builder(surface)
        } else if igc::is_igc(text) {
            igc::read(text)?.into_builder(surface)
        } else {
            table::read(text, surface)
        }
    }

    /// Converts the rows' heights from the file's datum to the database's. Heights above the ground are left alone.
    fn convert_heights(&mut self, database: &Database) {
        let sign = match (self.datum, database.datum()) {
            _ if self.above_ground => return,
            (Some(Datum::Msl), Datum::Ellipsoid) => 1.0,
            (Some(Datum::Ellipsoid), Datum::Msl) => -1.0,
            _ => return,
        };
        for Row { values: [east, north, height_m, ..], .. } in &mut self.rows {
            *height_m += sign * database.geoid_m(Position::geodetic(*north, *east, 0.0));
        }
    }

    fn push(&mut self, line: usize, row: Row) -> std::result::Result<(), Fault> {
        let Row { time_s, values: [east, north, ..] } = row;
        let last = self.rows.last();
        let cause = if last == Some(&row) {
            return Ok(());
        } else if time_s.abs() > MAX_TIME_S {
            format!(
                "the time is too large, at over {MAX_TIME_S:e} s; if it is in milliseconds, name its column `time_ms`"
            )
        } else if !(time_s.is_finite() && row.values.iter().all(|value| value.abs() <= MAX_VALUE)) {
            format!("a number is too large; they go up to {MAX_VALUE:e}")
        } else if self.surface == Surface::Wgs84 && (north.abs() > 90.0 || east.abs() > 360.0) {
            format!("latitude {north}, longitude {east} is not on the earth; give degrees, each in its own column")
        } else if let Some(last) = last.filter(|last| time_s - last.time_s < SHORTEST_STEP_S) {
            format!("the time, {time_s} s, is not after the row before's {} s; times must increase", last.time_s)
        } else if self.rows.len() == MAX_ROWS {
            format!("a route can have up to {MAX_ROWS} rows; thin it out or split it")
        } else {
            self.rows.push(row);
            return Ok(());
        };
        Err(Fault::at(line, cause))
    }

    fn finish(self) -> std::result::Result<Route, Fault> {
        if self.rows.is_empty() {
            return Err(Fault::whole("it has no rows; a route needs at least one"));
        }
        Ok(Route { curve: Curve::new(self.surface, self.given, self.rows), above_ground: self.above_ground })
    }
}

impl Route {
    /// Reads a route from a table, or a GPX, KML, KMZ or IGC track, and logs what is amiss with it. A route whose
    /// heights are above the ground is refused if it never passes over the terrain.
    ///
    /// # Errors
    /// If the file cannot be read, is over 64 MiB or a million rows, or has a fault, which is given with its line.
    pub fn read(path: impl AsRef<Path>, ground: &Ground) -> Result<Self> {
        let path = path.as_ref();
        let name = path.display();
        let mut builder = RouteBuilder::read(path, ground.database().surface())?;
        builder.convert_heights(ground.database());
        let notes = std::mem::take(&mut builder.notes);
        let route = builder.finish().map_err(|fault| fault.into_error(&name))?;
        if let Some(cause) = clearance::miss(&route, ground).filter(|_| route.above_ground) {
            return Err(Fault::whole(format!("it never passes over the ground that it is to follow: {cause}"))
                .into_error(&name));
        }
        for note in notes.0 {
            log::info!("{name}: {note}");
        }
        if let Some(warning) = clearance::warning(&route, ground) {
            log::warn!("{name}: {warning}");
        }
        Ok(route)
    }

    #[cfg(any(test, fuzzing))]
    fn parse(text: &str, surface: Surface) -> std::result::Result<Self, Fault> {
        RouteBuilder::parse(text, surface)?.finish()
    }

    /// A route through poses, each with its time in seconds.
    ///
    /// # Errors
    /// If there are no poses, the times do not increase, or a number is out of range.
    pub fn from_poses(surface: Surface, rows: &[(f64, Pose)]) -> Result<Self> {
        let mut builder = RouteBuilder::new(surface, GivenAngles { heading: true, pitch: true }, false);
        let pushed = (1..).zip(rows).try_for_each(|(line, &(time_s, Pose { position, look }))| {
            let [heading, pitch, roll] = look.numbers();
            let values = [position.east, position.north, position.height_m, heading, pitch, roll];
            builder.push(line, Row { time_s, values })
        });
        pushed.and_then(|()| builder.finish()).map_err(|fault| fault.into_error("the route"))
    }

    /// The time from the route's first row to its last.
    pub fn duration_s(&self) -> f64 {
        self.curve.duration_s()
    }

    /// The time along the route, for one that is flown in laps.
    pub fn lap_time_s(&self, seconds_from_start: f64) -> f64 {
        seconds_from_start % self.duration_s().max(SHORTEST_STEP_S)
    }

    /// The pose at a time, held still before the route's start and after its end. If the route's heights are above the
    /// ground, the call waits for the ground's height.
    ///
    /// # Errors
    /// If the time is not a number, or the ground's height is needed and cannot be read.
    pub fn pose_at(&self, seconds_from_start: f64, ground: &Ground) -> Result<Pose> {
        self.pose_over(seconds_from_start, |place| ground.height_near_m(place, true))
    }

    /// As [`Route::pose_at`], for a live frame: it makes do with the finest heights that are in memory.
    pub fn pose_now(&self, seconds_from_start: f64, ground: &Ground) -> Result<Pose> {
        self.pose_over(seconds_from_start, |place| ground.height_near_m(place, false))
    }

    /// The pose at a time. `ground_m` gives the ground's height, and is called only if the route's heights need it.
    fn pose_over(&self, seconds_from_start: f64, ground_m: impl Fn(Position) -> Result<f64>) -> Result<Pose> {
        if seconds_from_start.is_nan() {
            return Err(Error::usage("a time along a route must be a number of seconds"));
        }
        let mut pose = self.curve.pose_at(seconds_from_start);
        if self.above_ground {
            pose.position.height_m += ground_m(pose.position)?;
        }
        Ok(pose)
    }
}
