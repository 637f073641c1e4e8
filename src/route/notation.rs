//! Numbers, angles and times as people and spreadsheets write them.

use chrono::{DateTime, NaiveDateTime, NaiveTime, Timelike};

use super::columns::{Column, Role};
use crate::text::{finite_number, quoted, restore_number};

/// What is known of a file's decimal mark. It matters only for an ambiguous number, such as `2,600` or `2.600`.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Notation {
    decimal_point: bool,
    decimal_comma: bool,
    /// Whether cells are separated by semicolons, as spreadsheets do where the comma is the decimal mark.
    semicolons: bool,
}

/// What the points and commas in a number must mean, judging by that number alone.
enum Marks {
    /// The number has no marks, or only thousands separators.
    Whole,
    Decimal(char),
    /// The number has one mark, before three digits, which could be a decimal mark or a thousands separator.
    Either(char),
}

fn marks(digits: &str) -> Marks {
    let Some(last) = digits.rfind(['.', ',']) else { return Marks::Whole };
    let whole = &digits[..last];
    let mark = char::from(digits.as_bytes()[last]);
    let fraction = &digits[last + 1..];
    let leads_thousands = whole.len() <= 3 && whole.parse::<u32>().is_ok() && !whole.starts_with('0');
    if whole.contains(mark) {
        Marks::Whole
    } else if leads_thousands && fraction.len() == 3 && fraction.bytes().all(|byte| byte.is_ascii_digit()) {
        Marks::Either(mark)
    } else {
        Marks::Decimal(mark)
    }
}

/// Splits a cell into its sign (1 or -1), its digits with their marks, and what follows them, such as a unit.
fn split(cell: &str) -> (f64, &str, &str) {
    let minus = cell.strip_prefix(['-', '−', '–']);
    let unsigned = minus.or(cell.strip_prefix('+')).unwrap_or(cell).trim_start();
    let end = unsigned.rfind(|c: char| c.is_ascii_digit() || c == '.').map_or(0, |last| last + 1);
    (if minus.is_some() { -1.0 } else { 1.0 }, &unsigned[..end], unsigned[end..].trim())
}

impl Notation {
    pub fn new(delimiter: u8) -> Self {
        Self { semicolons: delimiter == b';', ..Self::default() }
    }

    /// Records which decimal mark a cell uses, if that is beyond doubt.
    pub fn learn(&mut self, cell: &str, role: Role) {
        match (marks(split(cell).1), role) {
            (Marks::Decimal(_), Role::Time) if cell.contains(':') => {}
            (Marks::Decimal(mark), _) | (Marks::Either(mark), Role::Latitude | Role::Longitude) => {
                *if mark == '.' { &mut self.decimal_point } else { &mut self.decimal_comma } = true;
            }
            _ => {}
        }
    }

    /// A cell's value in seconds, metres or degrees, or why it has none.
    pub fn value(&self, cell: &str, column: &Column) -> Result<f64, String> {
        let name = column.role.name();
        if cell.is_empty() {
            return Err(format!("`{name}` is empty; fill it in or remove the row"));
        }
        let is_degrees = column.role.scale("°") == Some(column.scale());
        let cell = &restore_number(cell, is_degrees).map_err(|cause| format!("`{name}` {cause}"))?;
        let (sign, digits, unit) = split(cell);
        let value = match column.role {
            Role::Time if cell.contains(':') => {
                return clock_s(cell).ok_or_else(|| {
                    format!("the time {} is unclear; write seconds, HH:MM:SS or YYYY-MM-DD HH:MM:SS", quoted(cell))
                });
            }
            Role::Latitude if cell.contains(['N', 'S', '°']) => degrees(cell, ['N', 'S']),
            Role::Longitude if cell.contains(['W', '°']) || cell.starts_with('E') || cell.ends_with('E') => {
                degrees(cell, ['E', 'W'])
            }
            role => {
                let scale = if unit.is_empty() { Some(column.scale()) } else { role.scale(&unit.to_lowercase()) };
                let decimal_mark = self.decimal_mark(digits, role).ok_or_else(|| {
                    format!("`{name}` is {}, which may be thousands or decimals; write it as 2600 or 2.6", quoted(cell))
                })?;
                number(digits, decimal_mark).zip(scale).map(|(number, scale)| sign * number * scale)
            }
        };
        value.ok_or_else(|| format!("`{name}` is {}, which is not a number", quoted(cell)))
    }

    /// The decimal mark to read `digits` with. `None` if neither the number nor the rest of the file settles it.
    fn decimal_mark(&self, digits: &str, role: Role) -> Option<char> {
        match (marks(digits), self.decimal_point, self.decimal_comma) {
            (Marks::Whole, ..) => Some(if digits.contains('.') { ',' } else { '.' }),
            (Marks::Decimal(mark), ..) => Some(mark),
            (Marks::Either(mark), ..) if matches!(role, Role::Latitude | Role::Longitude) => Some(mark),
            (_, true, false) | (Marks::Either('.'), false, false) => Some('.'),
            (_, false, true) => Some(','),
            (_, false, false) => self.semicolons.then_some(','),
            (_, true, true) => None,
        }
    }
}

/// Parses an unsigned number. Any mark but the decimal one must be followed by a group of three digits.
fn number(digits: &str, decimal_mark: char) -> Option<f64> {
    let (whole, fraction) = digits.split_once(decimal_mark).map_or((digits, None), |(a, b)| (a, Some(b)));
    let groups = || whole.split(|c: char| matches!(c, '.' | ',' | '\'' | '’') || c.is_whitespace());
    if groups().skip(1).any(|group| group.len() != 3) || digits.starts_with(['-', '+']) {
        return None;
    }
    let plain: String = groups().chain(fraction.into_iter().flat_map(|fraction| [".", fraction])).collect();
    finite_number(&plain)
}

/// Parses degrees that have a hemisphere, or minutes and seconds, such as `121.92 W` or `N46°39'36"`.
fn degrees(cell: &str, [positive, negative]: [char; 2]) -> Option<f64> {
    let (sign, digits, rest) = split(cell.trim_matches([positive, negative]).trim());
    let is_separator = |c: char| "°º'′’\"″”".contains(c) || c.is_whitespace();
    let parts = digits.split(is_separator).filter(|part| !part.is_empty());
    let parts: Vec<f64> = parts.map(|part| number(&part.replace(',', "."), '.')).collect::<Option<_>>()?;
    let sound = (1..=3).contains(&parts.len())
        && parts[1..].iter().all(|&part| part < 60.0)
        && rest.chars().all(is_separator)
        && (sign > 0.0 || !cell.contains(positive));
    let size: f64 = parts.iter().zip([1.0, 60.0, 3600.0]).map(|(part, divisor)| part / divisor).sum();
    sound.then_some(if cell.contains(negative) { -size } else { sign * size })
}

/// Parses a date and time into Unix seconds, or `HH:MM:SS` into seconds since midnight.
pub(super) fn clock_s(text: &str) -> Option<f64> {
    let text = text.trim().trim_end_matches(" UTC").replace(',', ".").replace('/', "-");
    if let Ok(time) = NaiveTime::parse_from_str(&text, "%I:%M:%S%.f %p") {
        return Some(f64::from(time.num_seconds_from_midnight()) + f64::from(time.nanosecond()) / 1e9);
    }
    if !text.contains('-') {
        let parts: Vec<f64> = text.split(':').map(|part| number(part, '.')).collect::<Option<_>>()?;
        return match parts[..] {
            [hours, minutes, seconds] if minutes < 60.0 && seconds < 61.0 => {
                Some(hours * 3600.0 + minutes * 60.0 + seconds)
            }
            // Two parts are minutes and seconds only if there is a fraction. Otherwise they could be hours and minutes.
            [minutes, seconds] if text.contains('.') && seconds < 60.0 => Some(minutes * 60.0 + seconds),
            _ => None,
        };
    }
    // A date must start with its year, since otherwise the order of month and day is ambiguous.
    text.get(..4)?.parse::<u16>().ok()?;
    let text = text.replacen('T', " ", 1);
    let zoned = DateTime::parse_from_str(&text, "%Y-%m-%d %H:%M:%S%.f %#z").map(|time| time.to_utc());
    let time = zoned.or_else(|_| NaiveDateTime::parse_from_str(&text, "%Y-%m-%d %H:%M:%S%.f").map(|t| t.and_utc()));
    Some(time.ok()?.timestamp_micros() as f64 / 1e6)
}
