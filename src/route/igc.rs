//! The fixes of an IGC file, as gliders and paragliders log them.
//!
//! A fix is a line of fixed columns: `B`, HHMMSS, DDMMmmm and N or S, DDDMMmmm and E or W, `A` if it is valid, and the
//! pressure and GNSS altitudes in five characters each. Extensions may follow.

use super::Fault;
use super::track::{Point, Track};
use crate::{Datum, Position};

const DAY_S: f64 = 86_400.0;

struct Fix {
    time_of_day_s: f64,
    place: Position,
    is_valid: bool,
    pressure_altitude_m: f64,
    gnss_altitude_m: f64,
}

/// Whether the text has the date header or a fix of an IGC file.
pub(super) fn is_igc(text: &str) -> bool {
    text.lines().map(str::trim_start).any(|line| line.starts_with("HFDTE") || fix(line).is_some())
}

pub(super) fn read(text: &str) -> Result<Track, Fault> {
    let mut track = Track::new("IGC");
    let mut fixes = Vec::new();
    let mut broken_lines = Vec::new();
    for (line, record) in (1..).zip(text.lines().map(str::trim)) {
        if record.starts_with(['B', 'b']) {
            match fix(record) {
                Some(fix) => fixes.push((line, fix)),
                None => broken_lines.push(line),
            }
        } else if record.starts_with('H') && record.get(2..5) == Some("ALG") {
            track.datum = gnss_datum(record);
        }
    }
    if fixes.is_empty() {
        let cause = "it has no whole fix, such as B1101355206343N00006198WA0058700558; download the flight again";
        return Err(Fault { line: broken_lines.first().copied(), cause: cause.into() });
    }
    if let Some(first) = broken_lines.first() {
        track.notes.left_out(broken_lines.len(), "record", &format!("cut short or malformed, first on line {first}"));
    }
    // Some loggers mark every fix as invalid, so invalid fixes are dropped only if there is a valid one.
    if fixes.iter().any(|(_, fix)| fix.is_valid) {
        let count = fixes.len();
        fixes.retain(|(_, fix)| fix.is_valid);
        track.notes.left_out(count - fixes.len(), "point", "marked as having no 3D fix");
    }
    let has_gnss = fixes.iter().any(|(_, fix)| fix.gnss_altitude_m != 0.0);
    if !has_gnss && fixes.iter().any(|(_, fix)| fix.pressure_altitude_m != 0.0) {
        track.notes.say("it has no GNSS altitudes, so its pressure altitudes are flown");
        track.datum = Some(Datum::Msl);
    }

    let mut last_s = fixes[0].1.time_of_day_s;
    let mut out_of_order = 0;
    for (line, fix) in fixes {
        // IGC times are UTC times of day, which in much of the world pass midnight during a flight.
        let time_s = fix.time_of_day_s + DAY_S * ((last_s - fix.time_of_day_s) / DAY_S).round();
        if time_s < last_s {
            out_of_order += 1;
            continue;
        }
        last_s = time_s;
        let elevation_m = if has_gnss { fix.gnss_altitude_m } else { fix.pressure_altitude_m };
        // A logger writes zero for an unknown altitude.
        let elevation_m = Some(elevation_m).filter(|&elevation_m| elevation_m != 0.0);
        track.push(Point { line, place: fix.place, elevation_m, time_s: Some(time_s) })?;
    }
    track.notes.left_out(out_of_order, "point", "earlier than the one before");
    Ok(track)
}

/// The datum of the GNSS altitudes, from a header record such as `HFALGALTGPS:GEO`.
fn gnss_datum(header: &str) -> Option<Datum> {
    match header.rsplit_once(':').map_or(header.get(5..)?, |(_, value)| value).trim() {
        "ELL" => Some(Datum::Ellipsoid),
        "GEO" | "MSL" => Some(Datum::Msl),
        _ => None,
    }
}

fn fix(record: &str) -> Option<Fix> {
    let record = record.get(..35).filter(|record| record.starts_with(['B', 'b']))?.to_ascii_uppercase();
    let below = |columns: std::ops::Range<usize>, limit: u32| {
        let digits: &str = record.get(columns)?;
        digits.parse::<u32>().ok().filter(|&number| number < limit).map(f64::from)
    };
    let sign = |column: usize, letters: [u8; 2]| {
        let index = letters.iter().position(|&letter| letter == record.as_bytes()[column])?;
        Some([1.0, -1.0][index])
    };
    let altitude_m = |columns| {
        let digits: &str = record.get(columns)?;
        digits.parse::<i32>().ok().map(f64::from)
    };
    // A logger that rounds may write 60.000 minutes.
    let latitude = sign(14, *b"NS")? * (below(7..9, 91)? + below(9..14, 60_001)? / 60_000.0);
    let longitude = sign(23, *b"EW")? * (below(15..18, 181)? + below(18..23, 60_001)? / 60_000.0);
    Some(Fix {
        time_of_day_s: below(1..3, 25)? * 3600.0 + below(3..5, 60)? * 60.0 + below(5..7, 61)?,
        place: Position::geodetic(latitude, longitude, 0.0),
        is_valid: sign(24, *b"AV")? > 0.0,
        pressure_altitude_m: altitude_m(25..30)?,
        gnss_altitude_m: altitude_m(30..35)?,
    })
}
