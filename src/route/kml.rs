//! The tracks, or failing those the lines, of a KML file.

use roxmltree::Node;

use super::Fault;
use super::notes::counted;
use super::track::{Point, Track};
use super::xml::{self, Lines};
use crate::text::quoted;
use crate::{Datum, Position};

#[derive(Clone, Copy, PartialEq)]
enum AltitudeMode {
    /// The geometry lies on the ground, whatever its altitudes say. This is KML's default.
    Clamped,
    Relative,
    Absolute,
}

pub(super) fn read(root: Node<'_, '_>, mut lines: Lines<'_>) -> Result<Track, Fault> {
    let Some(name) = ["Track", "LineString"].into_iter().find(|name| xml::count(root, name) > 0) else {
        let remedy = match xml::count(root, "NetworkLink") {
            0 => "it needs a LineString or a gx:Track, which is a path in Google Earth",
            _ => "it only links to other files, so save the path itself",
        };
        return Err(Fault::whole(format!("it has no track or route points; {remedy}")));
    };
    let mut track = Track::new("KML");
    let mut modes = Vec::new();
    let mut blanks = 0;
    for node in root.descendants().filter(|node| xml::is_named(node, name)) {
        let mode = altitude_mode(node).map_err(|cause| Fault::at(lines.of(node), cause))?;
        if name == "Track" {
            blanks += read_track(node, &mut lines, &mut track)?;
        } else {
            read_line(node, &mut lines, &mut track)?;
        }
        modes.resize(track.points.len(), mode);
    }
    keep_one_mode(&mut track, &modes);

    let count = |name| xml::count(root, name);
    if name == "Track" {
        track.notes.left_out(count("LineString"), "line", "the track is flown instead");
    } else if count(name) > 1 {
        track.notes.say(format!("its {} lines are flown one after another", count(name)));
    }
    track.notes.left_out(blanks, "point", "no coordinates");
    track.notes.left_out(count("Point") + count("Polygon"), "marker or polygon", "not part of the path");
    track.notes.left_out(count("NetworkLink"), "link", "other files are not read");
    track.notes.left_out(count("angles"), "attitude", "the eye looks along the path");
    Ok(track)
}

/// A geometry's `altitudeMode`, or else that of the `MultiTrack` that holds it, or else KML's default.
fn altitude_mode(node: Node<'_, '_>) -> Result<AltitudeMode, String> {
    let holder = node.parent().filter(|parent| xml::is_named(parent, "MultiTrack"));
    let mode = [Some(node), holder].into_iter().flatten().find_map(|node| xml::child_text(node, "altitudeMode"));
    let Some(mode) = mode else { return Ok(AltitudeMode::Clamped) };
    match mode.to_lowercase().as_str() {
        "absolute" => Ok(AltitudeMode::Absolute),
        "relativetoground" | "relativetoseafloor" => Ok(AltitudeMode::Relative),
        "clamptoground" | "clampedtoground" | "clamptoseafloor" => Ok(AltitudeMode::Clamped),
        _ => Err(format!("the altitude mode {} is not absolute, relativeToGround or clampToGround", quoted(&mode))),
    }
}

/// Keeps the elevations of whichever of the absolute and relative modes is commoner, and drops the rest. A route's
/// heights must be all above sea level or all above the ground.
fn keep_one_mode(track: &mut Track, modes: &[AltitudeMode]) {
    let count = |wanted| modes.iter().filter(|&&mode| mode == wanted).count();
    track.above_ground = count(AltitudeMode::Relative) > count(AltitudeMode::Absolute);
    track.datum = Some(Datum::Msl);
    let kept = if track.above_ground { AltitudeMode::Relative } else { AltitudeMode::Absolute };
    let mut ignored = 0;
    for (point, &mode) in track.points.iter_mut().zip(modes) {
        if mode != kept {
            ignored += usize::from(point.elevation_m.is_some_and(|elevation_m| elevation_m != 0.0));
            point.elevation_m = None;
        }
    }
    let why = match count(kept) {
        0 => "clamped to the ground, as KML is unless its altitudeMode is absolute or relativeToGround",
        _ => "in another altitudeMode than the rest",
    };
    track.notes.left_out(ignored, "altitude", why);
}

/// Adds the points of a `gx:Track` to `track`. Returns how many were blank, which is how KML marks a gap.
fn read_track(node: Node<'_, '_>, lines: &mut Lines<'_>, track: &mut Track) -> Result<usize, Fault> {
    let children = |name: &'static str| node.children().filter(move |child| xml::is_named(child, name));
    let mut times_s = Vec::new();
    for when in children("when") {
        let text = xml::text(when);
        let time_s = Some(text.trim()).filter(|text| !text.is_empty()).map(xml::time_s).transpose();
        times_s.push(time_s.map_err(|cause| Fault::at(lines.of(when), cause))?);
    }
    let places = children("coord").count();
    if !times_s.is_empty() && times_s.len() != places {
        let [times, places] = [counted(times_s.len(), "time"), counted(places, "place")];
        return Err(Fault::at(lines.of(node), format!("the track has {times} for {places}; export it again")));
    }
    let mut blanks = 0;
    for (index, coord) in children("coord").enumerate() {
        let text = xml::text(coord);
        if text.trim().is_empty() {
            blanks += 1;
            continue;
        }
        // KML separates these numbers by spaces, but some writers use commas. Where there are spaces too, a comma
        // within a number is a decimal mark, and is refused.
        let mut numbers: Vec<&str> =
            text.split_whitespace().map(|number| number.trim_end_matches(',')).take(4).collect();
        if let [only] = numbers[..] {
            numbers = only.split(',').take(4).collect();
        }
        let time_s = times_s.get(index).copied().flatten();
        track.push(Point { time_s, ..point(&numbers, lines.of(coord))? })?;
    }
    Ok(blanks)
}

fn read_line(node: Node<'_, '_>, lines: &mut Lines<'_>, track: &mut Track) -> Result<(), Fault> {
    for coordinates in node.children().filter(|child| xml::is_named(child, "coordinates")) {
        let text = xml::text(coordinates);
        for (line, row) in (lines.of(coordinates)..).zip(text.lines()) {
            // Spaces part one point from the next, but people also type them beside commas.
            let mut words = row.split_whitespace().peekable();
            while let Some(first) = words.next() {
                let mut tuple = first.to_string();
                while let Some(word) = words.next_if(|word| tuple.ends_with(',') || word.starts_with(',')) {
                    tuple += word;
                }
                let numbers: Vec<&str> = tuple.trim_end_matches(',').split(',').take(4).collect();
                track.push(point(&numbers, line)?)?;
            }
        }
    }
    Ok(())
}

fn point(numbers: &[&str], line: usize) -> Result<Point, Fault> {
    if !(2..=3).contains(&numbers.len()) {
        let found = quoted(&numbers.join(","));
        return Err(Fault::at(line, format!("{found} is not a longitude, a latitude and perhaps an altitude")));
    }
    let number = |name, text| xml::number(name, text).map_err(|cause| Fault::at(line, cause));
    Ok(Point {
        line,
        place: Position::geodetic(number("latitude", numbers[1])?, number("longitude", numbers[0])?, 0.0),
        elevation_m: numbers.get(2).map(|text| number("altitude", text)).transpose()?,
        time_s: None,
    })
}
