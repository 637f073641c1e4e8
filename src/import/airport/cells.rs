//! Parses the cells of a runway table, as OurAirports writes them and as spreadsheets rewrite them.

use crate::database::Paving;
use crate::geo::FOOT_M;
use crate::text::{UNDECODED, restore_number};

/// A cell's value, or a phrase such as "is not a number" to follow the cell in an error message.
pub(super) type ParsedCell<T> = Result<T, &'static str>;

/// Parses decimal degrees of up to `limit_deg` either way. A comma is a decimal mark, since no angle has thousands.
pub(super) fn degrees(cell: &str, limit_deg: f64) -> ParsedCell<f64> {
    let degrees = plain_number(&restore_number(cell, true)?.trim_end_matches('°').replace(',', "."))?;
    if degrees.abs() <= limit_deg { Ok(degrees) } else { Err("is out of range; give decimal degrees") }
}

/// Parses a length in feet, and returns metres. A mark before three digits separates thousands, unless it is a point
/// and the file has decimal points.
pub(super) fn feet(cell: &str, has_decimal_points: bool) -> ParsedCell<f64> {
    let mut digits = restore_number(cell, false)?.replace([' ', '\u{a0}', '\u{202f}', '\'', '’'], "");
    let marks: &[char] = if has_decimal_points { &[','] } else { &[',', '.'] };
    if let Some((thousands, rest)) = digits.split_once(marks) {
        let is_group = rest.len() >= 3 && rest.bytes().take_while(u8::is_ascii_digit).count() == 3;
        if is_group && !thousands.trim_start_matches(['-', '0']).is_empty() {
            digits = format!("{thousands}{rest}");
        }
    }
    Ok(plain_number(&digits.replace(',', "."))? * FOOT_M)
}

fn plain_number(text: &str) -> ParsedCell<f64> {
    text.replace('−', "-").parse().ok().filter(|number: &f64| number.is_finite()).ok_or("is not a number")
}

pub(super) fn flag(cell: &str) -> ParsedCell<bool> {
    match cell.to_lowercase().as_str() {
        "1" | "1.0" | "true" | "yes" | "y" => Ok(true),
        "0" | "0.0" | "false" | "no" | "n" => Ok(false),
        _ => Err("is neither 1 nor 0"),
    }
}

/// Normalises the name of a runway end, and restores the leading zero that US practice and spreadsheets drop.
pub(super) fn end_name(cell: &str) -> String {
    let name = cell.trim_start_matches('\'').trim_end_matches(".0").to_uppercase();
    if name.bytes().take_while(u8::is_ascii_digit).count() == 1 { format!("0{name}") } else { name }
}

/// The number in a runway end's name such as `28L`, which is its heading in tens of degrees.
pub(super) fn number_in(name: &str) -> Option<u8> {
    name.trim_end_matches(char::is_alphabetic).parse().ok().filter(|number| (1..=36).contains(number))
}

/// The kind of surface that a runway has. The table's column is free text, and the first kind that it names counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum RunwaySurface {
    Land(Paving),
    Water,
    Roof,
}

const SURFACES: [(RunwaySurface, &[&str]); 6] = [
    (
        RunwaySurface::Land(Paving::Asphalt),
        &["ASP", "ASF", "BIT", "TAR", "MAC", "PEM", "PAVE", "SEAL", "HARD", "COP", "PER"],
    ),
    (RunwaySurface::Land(Paving::Concrete), &["CON", "CEM", "PCC", "BET", "BRI"]),
    (RunwaySurface::Land(Paving::Grass), &["TURF", "GRAS", "GRS", "SOD", "HERB", "GRAM"]),
    (
        RunwaySurface::Land(Paving::Gravel),
        &[
            "GRAV", "GRE", "GRV", "GVL", "DIRT", "EART", "SAN", "CLA", "COR", "LAT", "SOIL", "PIÇ", "TER", "UNP",
            "CRUSH", "GROUND", "COMPACT", "MUD",
        ],
    ),
    (RunwaySurface::Water, &["WAT"]),
    (RunwaySurface::Roof, &["ROOF", "DECK"]),
];

pub(super) fn surface(cell: &str) -> Option<RunwaySurface> {
    let named = |word: &str| SURFACES.iter().find(|(_, starts)| starts.iter().any(|start| word.starts_with(start)));
    // Brazil's "piçarra" is the one kind that needs a letter beyond ASCII, which a Windows code page leaves undecoded.
    let cell = cell.to_uppercase().replace(&format!("PI{UNDECODED}"), "PIÇ");
    cell.split(|letter: char| !letter.is_alphabetic()).find_map(named).map(|&(surface, _)| surface)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn feet_survive_every_spreadsheets_thousands() {
        for (cell, has_decimal_points, wanted_ft) in [
            ("9,514", true, 9514.0),
            ("9.514", false, 9514.0),
            ("9.514", true, 9.514),
            ("9\u{a0}514,5", false, 9514.5),
            ("11,870.00", true, 11870.0),
            ("66,5", false, 66.5),
            ("0,125", false, 0.125),
            ("−11", true, -11.0),
        ] {
            assert!((feet(cell, has_decimal_points).unwrap() / FOOT_M - wanted_ft).abs() < 1e-9, "{cell}");
        }
        assert!(feet("2900 m", true).is_err() && degrees("43.651.798", 90.0).is_err());
    }

    #[test]
    fn cells_in_a_windows_code_page_are_read_or_refused_but_not_misread() {
        let text = |bytes: &[u8]| crate::text::Text::decode(bytes).unwrap().content;
        assert_eq!(feet(&text(b"9\xa0514,5"), false), feet("9514.5", true));
        assert_eq!(degrees(&text(b"-11,5\xb0"), 90.0), Ok(-11.5));
        assert_eq!(surface(&text(b"Pi\xe7arra")), surface("gravel"));
        for cause in [feet(&text(b"\x9611"), true), feet(&text(b"11\xbd"), true), degrees(&text(b"\x9611"), 90.0)] {
            assert!(cause.unwrap_err().contains("save the file as UTF-8"));
        }
    }

    #[test]
    fn the_first_kind_of_surface_that_is_named_counts() {
        assert_eq!(surface("Turf/Gravel"), Some(RunwaySurface::Land(Paving::Grass)));
        assert_eq!(surface("treated gravel"), Some(RunwaySurface::Land(Paving::Gravel)));
        assert_eq!(surface("UNPAVED"), Some(RunwaySurface::Land(Paving::Gravel)));
        assert_eq!(surface("GRE"), Some(RunwaySurface::Land(Paving::Gravel)));
        assert_eq!(surface("UNK"), None);
    }
}
