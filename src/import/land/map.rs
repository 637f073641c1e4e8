//! Takes tagged shapes from any source, classifies each, and stores and counts it.

use std::path::Path;

use glam::DVec2;
use serde::{Deserialize, Serialize};

use super::osm::feature_kind::{Building, FeatureKind};
use super::osm::hidden;
use super::osm::tally::reason;
use super::storage::atlas::Atlas;
use super::water::coast::Coastlines;
use super::water::lakes::Lakes;
use super::water::sampler::Sampler;
use super::{Class, Tally};
use crate::database::Grid;
use crate::database::write::Contents;
use crate::import::airport::{MappedAirfields, RunwayPart};
use crate::import::has_sea_level;
use crate::import::polygon::edges;
use crate::import::shape::Shape;
use crate::import::tags::Tags;
use crate::{Result, Surface};

/// The most points that one object may have.
pub(in crate::import) const MAX_SHAPE_POINTS: usize = 4_000_000;

/// How much of an object its file holds. An extract may lack some of the nodes or members that an object lists.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(in crate::import) enum Completeness {
    Whole,
    /// Some nodes or members are missing, and the shapes leave them out.
    Partial,
    /// Gaps in the outline are closed with straight lines.
    Bridged,
}

/// What becomes of one shape.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Fate {
    /// The shape is drawn. The text is the report's plural name for its kind.
    Drawn(&'static str),
    /// The shape is a building, a lake or a coastline, which is counted later, once the heights are known.
    Pending,
    /// The shape is recognised and on the terrain, but cannot be seen, for the reason given.
    Hidden(&'static str),
    Skipped(&'static str),
}

pub(in crate::import) struct Map {
    pub(super) atlas: Atlas,
    pub(super) coastlines: Coastlines,
    pub(super) lakes: Lakes,
    pub airfields: MappedAirfields,
    pub tally: Tally,
    /// How many objects lay on the terrain and were recognised, whether or not they can be seen.
    pub understood: u64,
}

impl Map {
    pub fn new(grid: Grid, output: &Path) -> Result<Self> {
        Ok(Self {
            atlas: Atlas::new(grid, output)?,
            coastlines: Coastlines::beside(output)?,
            lakes: Lakes::beside(output)?,
            airfields: MappedAirfields::default(),
            tally: Tally::default(),
            understood: 0,
        })
    }

    /// Checks the coastlines and lakes against the heights of `contents`, once all the objects have been added. Returns
    /// notes for the report on the coastlines that the heights contradict.
    pub fn settle_water(&mut self, contents: &Contents<'_>) -> Result<Vec<String>> {
        let has_sea_level = has_sea_level(&contents.grid, contents.datum);
        let mut ground = Sampler::new(&self.atlas, contents.heights);
        let notes = self.coastlines.settle(&mut ground, has_sea_level, &mut self.atlas, &mut self.tally)?;
        self.lakes.settle(&mut ground, &mut self.atlas, &mut self.tally)?;
        Ok(notes)
    }

    /// Adds a whole object that has one shape.
    pub fn add(&mut self, tags: &Tags, shape: Shape) -> Result<()> {
        self.add_object(tags, vec![shape], Completeness::Whole)
    }

    /// Adds an object with any number of shapes. It is counted once, by its largest usable shape. An unusable object is
    /// counted as skipped, and is no error.
    pub fn add_object(&mut self, tags: &Tags, mut shapes: Vec<Shape>, completeness: Completeness) -> Result<()> {
        shapes.sort_by(|a, b| b.span().total_cmp(&a.span()));
        let mut fate = Fate::Skipped(if shapes.is_empty() { reason::BROKEN } else { reason::OFF_TERRAIN });
        for shape in shapes {
            let is_counted = matches!(fate, Fate::Skipped(_));
            let own = self.add_shape(tags, shape, completeness, is_counted)?;
            if is_counted && own != Fate::Skipped(reason::OFF_TERRAIN) {
                fate = own;
            }
        }
        match fate {
            Fate::Drawn(what) => self.tally.take(what),
            Fate::Pending => {}
            Fate::Hidden(why) | Fate::Skipped(why) => self.tally.skip(why),
        }
        if matches!(fate, Fate::Drawn(_) | Fate::Pending) {
            self.count_mends(tags, completeness);
        }
        self.understood += u64::from(!matches!(fate, Fate::Skipped(_)));
        Ok(())
    }

    fn count_mends(&mut self, tags: &Tags, completeness: Completeness) {
        match completeness {
            Completeness::Whole => {}
            Completeness::Partial => self.tally.mend("that lack nodes or members, and are drawn without them"),
            Completeness::Bridged => self.tally.mend("areas with gaps, which are closed with straight lines"),
        }
        if Building::has_senseless_height(tags) {
            self.tally.mend("heights or levels that make no sense, and are guessed");
        }
    }

    /// Adds one shape of an object. `is_counted` says that this shape stands for the object in the report.
    fn add_shape(&mut self, tags: &Tags, shape: Shape, completeness: Completeness, is_counted: bool) -> Result<Fate> {
        let grid = &self.atlas.grid;
        let runway_part = if grid.surface == Surface::Wgs84 { self.airfields.note(tags, &shape, grid) } else { None };
        // A runway's area is paved as well, since it may have turning pads and shoulders.
        if runway_part != Some(RunwayPart::CentreLine) {
            let fate = self.add_thing(tags, shape, completeness, is_counted)?;
            if runway_part.is_none() || fate == Fate::Pending {
                return Ok(fate);
            }
        }
        Ok(Fate::Drawn("pieces of runway"))
    }

    fn add_thing(&mut self, tags: &Tags, shape: Shape, completeness: Completeness, is_counted: bool) -> Result<Fate> {
        let (thing, rings) = match identify(tags, shape) {
            Ok(identified) => identified,
            Err(why) => return Ok(Fate::Skipped(why)),
        };
        if let Some(fault) = self.atlas.fault(thing, &rings) {
            return Ok(Fate::Skipped(fault));
        }
        if let Some(why) = hidden::reason(tags, thing) {
            return Ok(Fate::Hidden(why));
        }
        match thing {
            FeatureKind::Coast => self.coastlines.add(rings.concat(), is_counted, &self.atlas.grid)?,
            FeatureKind::Land(Class::Water) if !tags.is_flowing_water() => {
                self.lakes.add(tags, rings, completeness, is_counted)?
            }
            _ if !self.atlas.add(thing, rings, is_counted)? => return Ok(Fate::Skipped(reason::NO_ROOM)),
            FeatureKind::Building(_) => {}
            _ => return Ok(Fate::Drawn(thing.plural())),
        }
        Ok(Fate::Pending)
    }
}

/// Classifies a shape, and returns its kind with its point, line or rings. The error is the reason to skip it.
fn identify(tags: &Tags, shape: Shape) -> Result<(FeatureKind, Vec<Vec<DVec2>>), &'static str> {
    let mut rings = match shape {
        Shape::Point(point) => return Ok((FeatureKind::of_point(tags).ok_or(reason::NOT_DRAWN)?, vec![vec![point]])),
        Shape::Line(line) => match FeatureKind::of_line(tags) {
            Some(thing) => return Ok((thing, vec![line])),
            // Some sources give an area as a closed line.
            None if line.len() > 3 && line.first() == line.last() => vec![line],
            None if FeatureKind::of_area(tags).is_some() => return Err(reason::NOT_CLOSED),
            None => return Err(reason::NOT_DRAWN),
        },
        Shape::Area(rings) => rings,
    };
    for ring in &mut rings {
        ring.dedup();
        if ring.len() > 1 && ring.first() == ring.last() {
            ring.pop();
        }
    }
    let is_ring = |ring: &Vec<DVec2>| ring.len() >= 3;
    let has_outline = rings.first().is_some_and(is_ring);
    rings.retain(|ring| has_outline && is_ring(ring));
    let thing = FeatureKind::of_area(tags).ok_or(reason::NOT_DRAWN)?;
    if thing == FeatureKind::Coast {
        rings = rings.into_iter().take(1).map(round_an_island).collect();
    }
    Ok((thing, rings))
}

/// Converts an island's ring to a closed coastline, which has the land on its left.
fn round_an_island(mut ring: Vec<DVec2>) -> Vec<DVec2> {
    if edges(&ring).map(|(from, to)| (from - ring[0]).perp_dot(to - ring[0])).sum::<f64>() < 0.0 {
        ring.reverse();
    }
    ring.push(ring[0]);
    ring
}
