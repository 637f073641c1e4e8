//! Makes shapes of the stored nodes, ways and relations, and adds each to the map or counts why not.

use glam::DVec2;
use rustc_hash::FxHashSet;

use super::element::{ElementContent, ElementKind, LonLat, WayNode};
use super::id_table::IdEntry;
use super::rings::{self, Boundary};
use super::store::{OsmIndex, OsmStore};
use crate::Result;
use crate::import::land::{self, Completeness, FeatureMap, MAX_SHAPE_POINTS, reason};
use crate::import::layout::projector::VectorProjector;
use crate::import::progress::Progress;
use crate::import::shape::Shape;
use crate::import::tags::Tags;

const NO_NODES: &str = "whose nodes are not in the file";

/// The result of building the shapes of one node, way or relation.
#[derive(Clone, PartialEq)]
enum ElementOutcome {
    Object(Tags, Vec<Shape>, Completeness),
    Bare,
    Deleted,
    Skipped(&'static str),
    /// The element is an area that is at least partly on the terrain, but too much of its outline is missing.
    NotClosed,
}

struct ShapeBuilder<'a> {
    index: &'a OsmIndex,
    projector: &'a VectorProjector,
    /// The terrain's far corner, in grid coordinates.
    extent: DVec2,
    /// The ways that repeat the tags of a multipolygon which they bound, each by its id and its first position. Drawn
    /// by itself, such a way would fill the multipolygon's holes.
    drawn_by_relations: FxHashSet<(i64, Option<LonLat>)>,
}

pub(in crate::import::vectors) fn draw(
    store: OsmStore,
    projector: &VectorProjector,
    extent: DVec2,
    map: &mut FeatureMap,
    progress: Progress<'_>,
) -> Result<()> {
    let index = store.finish()?;
    map.tally.objects += index.element_count;
    let mut drawing = ShapeBuilder { index: &index, projector, extent, drawn_by_relations: FxHashSet::default() };
    // Relations come before ways, since a multipolygon may replace some of its ways.
    for (kind, table, progress) in [
        (ElementKind::Relation, &index.relations, progress.part(0.0, 0.1)),
        (ElementKind::Way, &index.ways, progress.part(0.1, 0.9)),
        (ElementKind::Node, &index.nodes, progress.part(0.9, 1.0)),
    ] {
        map.tally.skip_many(reason::REPEAT, table.repeats);
        let mut told = 0.0;
        table.for_each_id(|entries, done| {
            if done > told + 0.01 {
                progress.tell(done);
                told = done;
            }
            drawing.add_copies(kind, entries, map)
        })?;
    }
    Ok(())
}

impl ShapeBuilder<'_> {
    /// Adds the elements that different files have for one id. Identical ones, from overlapping extracts, are added
    /// once.
    fn add_copies(&mut self, kind: ElementKind, entries: &[IdEntry], map: &mut FeatureMap) -> Result<()> {
        let mut earlier = Vec::new();
        for entry in entries {
            let outcome = self.outcome(kind, entry)?;
            if matches!(outcome, ElementOutcome::Object(..)) && entries.len() > 1 {
                if earlier.contains(&outcome) {
                    map.tally.skip(reason::REPEAT);
                    continue;
                }
                earlier.push(outcome.clone());
            }
            map.understood += u64::from(matches!(outcome, ElementOutcome::Deleted | ElementOutcome::NotClosed));
            match outcome {
                ElementOutcome::Object(tags, shapes, completeness) => map.add_object(&tags, shapes, completeness)?,
                ElementOutcome::Bare => map.tally.bare += 1,
                ElementOutcome::Deleted => map.tally.skip("deleted"),
                ElementOutcome::Skipped(why) => map.tally.skip(why),
                ElementOutcome::NotClosed => map.tally.skip(reason::NOT_CLOSED),
            }
        }
        Ok(())
    }

    fn outcome(&mut self, kind: ElementKind, entry: &IdEntry) -> Result<ElementOutcome> {
        let content = self.index.content(entry)?;
        if content.is_deleted {
            return Ok(ElementOutcome::Deleted);
        }
        let tags = content.tags.parsed();
        match kind {
            ElementKind::Relation if content.tags.is_multipolygon => self.multipolygon(content, tags, entry.file),
            ElementKind::Relation => Ok(ElementOutcome::Skipped(reason::GROUPING)),
            _ if !content.tags.has_any => Ok(ElementOutcome::Bare),
            _ if tags.is_empty() => Ok(ElementOutcome::Skipped(reason::NOT_DRAWN)),
            ElementKind::Way => self.way(content.vertices, tags, entry),
            ElementKind::Node => {
                let point = self.projected(content.place.into_iter()).into_iter().map(Shape::Point);
                Ok(ElementOutcome::Object(tags, point.collect(), Completeness::Whole))
            }
        }
    }

    fn way(&self, mut vertices: Vec<WayNode>, tags: Tags, entry: &IdEntry) -> Result<ElementOutcome> {
        let is_line = land::is_drawn_as_line(&tags);
        if !is_line && !land::is_drawn_as_area(&tags) {
            return Ok(ElementOutcome::Skipped(reason::NOT_DRAWN));
        }
        if vertices.len() > MAX_SHAPE_POINTS {
            return Ok(ElementOutcome::Skipped(reason::TOO_LARGE));
        }
        self.index.locate(&mut vertices, entry.file)?;
        if self.drawn_by_relations.contains(&(entry.id, first_place(&vertices))) {
            return Ok(ElementOutcome::Skipped(reason::REPEAT));
        }
        if rings::is_closed(&vertices) && (!is_line || is_area_if_closed(&tags)) {
            return Ok(self.area(vec![Boundary { vertices, is_inner: false }], tags, false));
        }

        // A line is cut wherever a node is missing, since the way may go anywhere outside the extract.
        let runs = vertices.split(|vertex| vertex.place.is_none()).filter(|run| run.len() >= 2);
        let lines = Vec::from_iter(runs.map(|run| Shape::Line(self.projected(run.iter().filter_map(|it| it.place)))));
        let is_whole = vertices.iter().all(|vertex| vertex.place.is_some());
        if lines.is_empty() && (!is_whole || vertices.is_empty()) {
            return Ok(ElementOutcome::Skipped(NO_NODES));
        }
        Ok(ElementOutcome::Object(tags, lines, if is_whole { Completeness::Whole } else { Completeness::Partial }))
    }

    fn multipolygon(&mut self, relation: ElementContent, mut tags: Tags, file: u16) -> Result<ElementOutcome> {
        // Until 2017 a multipolygon's tags were often on its outer ways alone.
        let is_old_style = !relation.tags.has_any;
        if !is_old_style && !land::is_drawn_as_area(&tags) {
            return Ok(ElementOutcome::Skipped(reason::NOT_DRAWN));
        }
        let mut members = relation.members;
        members.sort_by_key(|member| (member.is_inner, member.id));
        members.dedup_by_key(|member| member.id);
        let has_one_outer = members.iter().filter(|member| !member.is_inner).count() == 1;

        let mut boundaries = Vec::new();
        let mut point_count = 0;
        let mut twins = Vec::new();
        let member_count = members.len();
        for member in members {
            let way = self.index.way(member.id, file)?.unwrap_or_default();
            let own_tags = way.tags.parsed();
            if is_old_style && tags.is_empty() && !member.is_inner {
                tags = own_tags.clone();
            }
            let is_twin = if member.is_inner {
                is_old_style && own_tags == tags
            } else {
                land::is_same_kind_of_area(&own_tags, &tags) && !land::is_drawn_as_line(&own_tags)
            };
            if is_twin && has_one_outer {
                tags.fill_from(&own_tags);
            }
            twins.extend(is_twin.then(|| (member.id, first_place(&way.vertices))));

            let vertices = if member.vertices.is_empty() { way.vertices } else { member.vertices };
            point_count += vertices.len();
            if point_count > MAX_SHAPE_POINTS {
                return Ok(ElementOutcome::Skipped(reason::TOO_LARGE));
            }
            boundaries.extend((vertices.len() >= 2).then_some(Boundary { vertices, is_inner: member.is_inner }));
        }
        if !land::is_drawn_as_area(&tags) {
            return Ok(ElementOutcome::Skipped(reason::NOT_DRAWN));
        }
        let lacks_members = boundaries.len() < member_count;
        let outcome = self.area(boundaries, tags, lacks_members);
        if matches!(outcome, ElementOutcome::Object(..)) {
            self.drawn_by_relations.extend(twins);
        }
        Ok(outcome)
    }

    fn area(&self, boundaries: Vec<Boundary>, tags: Tags, lacks_members: bool) -> ElementOutcome {
        // Gaps in a building or a coastline are not closed, since that would invent a wall or a coast.
        let may_bridge = !land::is_building(&tags) && tags.get("natural") != "coastline";
        let assembly = rings::assemble(boundaries, self.projector, self.extent, may_bridge);
        if assembly.polygons.is_empty() {
            return match assembly.is_on_terrain {
                Some(true) => ElementOutcome::NotClosed,
                Some(false) => ElementOutcome::Skipped(reason::OFF_TERRAIN),
                None => ElementOutcome::Skipped(NO_NODES),
            };
        }
        let completeness = match assembly.completeness {
            Completeness::Whole if lacks_members => Completeness::Partial,
            own => own,
        };
        ElementOutcome::Object(tags, assembly.polygons.into_iter().map(Shape::Area).collect(), completeness)
    }

    fn projected(&self, places: impl Iterator<Item = LonLat>) -> Vec<DVec2> {
        let mut points = Vec::from_iter(places.map(LonLat::degrees));
        self.projector.apply(&mut [&mut points]);
        points
    }
}

fn first_place(vertices: &[WayNode]) -> Option<LonLat> {
    vertices.iter().find_map(|vertex| vertex.place)
}

/// Whether a closed way is an area, although an open way with the same tags would be drawn as a line.
fn is_area_if_closed(tags: &Tags) -> bool {
    let is_usually_area = land::is_building(tags)
        || matches!(tags.get("man_made"), "pier" | "breakwater")
        || tags.get("aeroway") == "runway";
    // A coastline is always a line, whose direction says where the sea is.
    tags.flag("area").unwrap_or(is_usually_area) && tags.get("natural") != "coastline"
}
