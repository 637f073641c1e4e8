//! The track, or failing that the planned route, of a GPX file.

use roxmltree::Node;

use super::Fault;
use super::track::{Point, Track};
use super::xml::{self, Lines};
use crate::Position;

pub(super) fn read(root: Node<'_, '_>, mut lines: Lines<'_>) -> Result<Track, Fault> {
    let name = ["trkpt", "rtept"].into_iter().find(|name| xml::count(root, name) > 0).ok_or_else(|| {
        Fault::whole("it has no track or route points; export a track as GPX or KML, or give a table with a header")
    })?;
    let mut track = Track::new("GPX");
    for node in root.descendants().filter(|node| xml::is_named(node, name)) {
        let line = lines.of(node);
        track.push(point(node, line).map_err(|cause| Fault::at(line, cause))?)?;
    }
    if name == "trkpt" {
        track.notes.left_out(xml::count(root, "rtept"), "route point", "the track is flown instead");
    }
    track.notes.left_out(xml::count(root, "wpt"), "waypoint", "not part of the track");
    Ok(track)
}

fn point(node: Node<'_, '_>, line: usize) -> Result<Point, String> {
    let attribute = |name| xml::number(name, node.attribute(name).ok_or_else(|| format!("a point has no `{name}`"))?);
    Ok(Point {
        line,
        place: Position::geodetic(attribute("lat")?, attribute("lon")?, 0.0),
        elevation_m: xml::child_text(node, "ele").map(|text| xml::number("ele", &text)).transpose()?,
        time_s: xml::child_text(node, "time").map(|text| xml::time_s(&text)).transpose()?,
    })
}
