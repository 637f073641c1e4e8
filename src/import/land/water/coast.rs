//! Keeps a map's coastlines until the heights are known, and then drops or reverses those that the heights plainly
//! contradict. The ground is fitted to a coast, so a wrong one would dig a pit or flood a shore.

use std::path::Path;

use glam::DVec2;
use rustc_hash::FxHashMap;

use super::sampler::{HeightSampler, LineStation, stations};
use super::shore::{COAST_REACH_M, FITTED_CELLS_M};
use crate::database::Grid;
use crate::import::land::osm::feature_kind::FeatureKind;
use crate::import::land::osm::tally::{FeatureCounts, reason};
use crate::import::land::storage::store::{FeatureStore, cell_m_at};
use crate::import::patch::touch;
use crate::import::records::{RecordAddress, RecordFile};
use crate::{Error, Result};

/// The most points that all the coastlines together may have on the terrain.
const MAX_COAST_POINTS: usize = 20_000_000;
/// The spacing of the stations at which heights are sampled along a coastline, and the least and most stations on one
/// line.
const STATION_SPACING_M: f64 = 100.0;
const STATIONS_PER_LINE: [f64; 2] = [4.0, 100_000.0];
/// A whole coast is dropped if no ground within [`COAST_REACH_M`] of it is this low.
const LOW_M: f32 = 5.0;
/// A stretch of a coast is dropped if no ground within [`COAST_REACH_M`] of it is this low. The limit is well above
/// [`LOW_M`], since radar sees only the trees over a narrow creek.
const LOW_FOR_A_STRETCH_M: f32 = 40.0;
/// Ground up to [`SEA_M`] may be sea, and ground above [`LAND_M`] is land.
const SEA_M: f32 = 0.5;
const LAND_M: f32 = 2.0;
/// The report names this many of the coastlines that are left out or turned round.
const MOST_NAMED: usize = 10;

pub(crate) struct Coastlines {
    lines: RecordFile<Vec<DVec2>>,
    ways: Vec<CoastWay>,
    points_on_terrain: usize,
}

struct CoastWay {
    address: RecordAddress,
    /// The bit patterns of the way's first and last points, by which ways are joined.
    ends: [[u64; 2]; 2],
    is_counted: bool,
}

/// The evidence from the heights at one station on a coastline.
struct CoastSample {
    station: LineStation,
    /// The lowest ground within the coast's reach, on either side.
    lowest_m: f32,
    is_forward: bool,
    is_backward: bool,
}

/// The evidence from the heights along a whole coast, as counts of stations.
#[derive(Clone, Copy, Default)]
struct CoastVotes {
    all: usize,
    low: usize,
    forward: usize,
    backward: usize,
}

impl Coastlines {
    pub fn beside(output: &Path) -> Result<Self> {
        Ok(Self { lines: RecordFile::beside(output)?, ways: Vec::new(), points_on_terrain: 0 })
    }

    /// Adds a coastline, which has two points or more, and the land on its left.
    pub fn add(&mut self, line: Vec<DVec2>, is_counted: bool, grid: &Grid) -> Result<()> {
        self.points_on_terrain += line.iter().filter(|&&point| touch([point; 2], [DVec2::ZERO, grid.extent()])).count();
        if self.points_on_terrain > MAX_COAST_POINTS {
            return Err(Error::input(format!(
                "the map's coastlines have over {} million points on the terrain; simplify them, or take a part with `ImportOptions::bounds`",
                MAX_COAST_POINTS / 1_000_000
            )));
        }
        let ends = [line[0], line[line.len() - 1]].map(|end| end.to_array().map(f64::to_bits));
        self.ways.push(CoastWay { address: self.lines.push(&line)?, ends, is_counted });
        Ok(())
    }

    /// Checks each coastline against the heights, counts it, and adds what remains of it to `store`. Returns notes for
    /// the report. Nothing is checked unless `has_sea_level`.
    pub fn settle(
        &self,
        ground: &mut HeightSampler<'_>,
        has_sea_level: bool,
        store: &mut FeatureStore,
        tally: &mut FeatureCounts,
    ) -> Result<Vec<String>> {
        let mut survey = |line: &[DVec2]| if has_sea_level { readings(line, ground) } else { Ok(Vec::new()) };
        let coasts = self.coast_of_each_way();
        let mut votes = vec![CoastVotes::default(); self.ways.len()];
        for (way, &coast) in self.ways.iter().zip(&coasts) {
            survey(&self.lines.get(way.address)?)?.iter().for_each(|reading| votes[coast].add(reading));
        }

        let mut notes = Vec::new();
        for (way, &coast) in self.ways.iter().zip(&coasts) {
            let mut line = self.lines.get(way.address)?;
            if votes[coast].is_backward() {
                line.reverse();
            }
            let readings = survey(&line)?;
            let pieces = if votes[coast].is_stray() { Vec::new() } else { without_stray_stretches(&line, &readings) };
            let is_left_out = pieces.is_empty();
            let stray = readings.iter().find(|reading| is_left_out || reading.is_stray());
            if let Some(CoastSample { station, lowest_m, .. }) = stray {
                let fate = if is_left_out { "is left out" } else { "loses a stretch" };
                let cause = format!("the ground within {COAST_REACH_M} m is at least {lowest_m:.0} m high");
                notes.push(note(&store.grid, station.point, fate, &cause));
                if !is_left_out {
                    tally.mend("coastlines with a stretch on high ground, which is left out");
                }
            }
            if votes[coast].is_backward() && !is_left_out {
                let point = readings.first().map_or(line[0], |reading| reading.station.point);
                notes.push(note(&store.grid, point, "is turned round", "the heights have the land on its right"));
                tally.mend("coastlines that are drawn backwards, and are turned round");
            }

            let mut has_room = true;
            for piece in pieces {
                has_room &= store.add(FeatureKind::Coast, vec![piece], false)?;
            }
            match (way.is_counted, is_left_out, has_room) {
                (false, ..) => {}
                (_, true, _) => tally.skip("coastlines on high ground"),
                (_, _, false) => tally.skip(reason::NO_ROOM),
                _ => tally.take(FeatureKind::Coast.plural()),
            }
        }
        Ok(shortened(notes))
    }

    /// For each way, the index of one way that represents its whole coast. Ways that join end to start are one coast,
    /// and are judged together, since the heights often miss a short stretch.
    fn coast_of_each_way(&self) -> Vec<usize> {
        let mut parents = Vec::from_iter(0..self.ways.len());
        let root = |parents: &mut [usize], mut way: usize| {
            while parents[way] != way {
                parents[way] = parents[parents[way]];
                way = parents[way];
            }
            way
        };
        let starts = FxHashMap::from_iter(self.ways.iter().enumerate().map(|(number, way)| (way.ends[0], number)));
        for (number, way) in self.ways.iter().enumerate() {
            if let Some(&next) = starts.get(&way.ends[1]) {
                let own = root(&mut parents, number);
                parents[own] = root(&mut parents, next);
            }
        }
        (0..self.ways.len()).map(|way| root(&mut parents, way)).collect()
    }
}

impl CoastSample {
    fn is_stray(&self) -> bool {
        self.lowest_m > LOW_FOR_A_STRETCH_M
    }
}

impl CoastVotes {
    fn add(&mut self, reading: &CoastSample) {
        self.all += 1;
        self.low += usize::from(reading.lowest_m <= LOW_M);
        self.forward += usize::from(reading.is_forward);
        self.backward += usize::from(reading.is_backward);
    }

    fn is_stray(&self) -> bool {
        self.all > 0 && self.low == 0
    }

    fn is_backward(&self) -> bool {
        2 * self.backward > self.all && self.backward > 4 * self.forward
    }
}

/// Samples the heights at stations along a coastline, except where they are too coarse to be fitted to it.
fn readings(line: &[DVec2], ground: &mut HeightSampler<'_>) -> Result<Vec<CoastSample>> {
    let grid = ground.grid;
    let reach = COAST_REACH_M / cell_m_at(&grid, line[0]);
    let mut readings = Vec::new();
    for station in stations(line, &grid, [-reach, grid.extent() + reach], STATION_SPACING_M, STATIONS_PER_LINE) {
        let cell_m = ground.cell_m(station.point);
        if cell_m >= FITTED_CELLS_M.end {
            continue;
        }
        let near_m = (1.5 * cell_m).max(30.0);
        let mut side_m = |way: DVec2| -> Result<[f32; 3]> {
            let [near, farther, farthest] =
                [near_m, 2.0 * near_m, COAST_REACH_M].map(|far_m| station.point + way * far_m);
            Ok([ground.height_m(near)?, ground.height_m(farther)?, ground.height_m(farthest)?])
        };
        let left_m = side_m(station.left)?;
        let right_m = side_m(-station.left)?;
        let is_sea = |[near_m, farther_m, _]: [f32; 3]| near_m.max(farther_m) <= SEA_M;
        let is_land = |[near_m, farther_m, _]: [f32; 3]| near_m > SEA_M && near_m.max(farther_m) > LAND_M;
        readings.push(CoastSample {
            lowest_m: left_m.into_iter().chain(right_m).fold(ground.height_m(station.point)?, f32::min),
            is_forward: is_land(left_m) && is_sea(right_m),
            is_backward: is_sea(left_m) && is_land(right_m),
            station,
        });
    }
    Ok(readings)
}

/// The pieces that are left of a line when it is cut wherever it runs over high ground.
fn without_stray_stretches(line: &[DVec2], readings: &[CoastSample]) -> Vec<Vec<DVec2>> {
    if !readings.iter().any(CoastSample::is_stray) {
        return vec![line.to_vec()];
    }
    // The line's own points and the stations are merged in order. A point is dropped if the station before it is.
    let mut points = Vec::new();
    let mut is_stray = readings[0].is_stray();
    let mut readings = readings.iter().peekable();
    for (segment, &point) in line.iter().enumerate() {
        points.push((point, is_stray));
        while let Some(reading) = readings.next_if(|reading| reading.station.segment == segment) {
            is_stray = reading.is_stray();
            points.push((reading.station.point, is_stray));
        }
    }
    let pieces = points.split(|&(_, is_stray)| is_stray).filter(|piece| piece.len() >= 2);
    pieces.map(|piece| piece.iter().map(|&(point, _)| point).collect()).collect()
}

fn note(grid: &Grid, point: DVec2, fate: &str, cause: &str) -> String {
    let place = grid.position(point, 0.0);
    format!("the coastline at {:.5},{:.5} {fate}: {cause}", place.north, place.east)
}

fn shortened(mut notes: Vec<String>) -> Vec<String> {
    if !notes.is_empty() {
        log::warn!("the heights contradict the map's coastline; the report says where, and what was done");
    }
    notes.sort();
    notes.dedup();
    if notes.len() > MOST_NAMED {
        let others = notes.split_off(MOST_NAMED).len();
        notes.push(format!("the heights contradict {others} more"));
    }
    notes
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Surface;

    #[test]
    fn only_points_on_the_terrain_count_toward_the_limit() {
        let folder = tempfile::tempdir().unwrap();
        let grid = Grid::new(Surface::Wgs84, [0.0; 2], [0.001; 2], [65; 2], 0).unwrap();
        let mut coastlines = Coastlines::beside(&folder.path().join("coast.rdg")).unwrap();
        coastlines.points_on_terrain = MAX_COAST_POINTS - 1;
        let line = vec![DVec2::splat(-5.0), DVec2::splat(5.0)];
        coastlines.add(line.clone(), true, &grid).unwrap();
        let message = coastlines.add(line, true, &grid).unwrap_err().to_string();
        assert!(message.contains("over 20 million points"), "{message}");
    }
}
