//! What the names in a route's header mean.

use crate::geo::FOOT_M;
use crate::text::{NOT_UTF_8, UNDECODED, quoted};
use crate::{Datum, Surface};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Time,
    Latitude,
    Longitude,
    X,
    Y,
    Altitude,
    AboveGround,
    Heading,
    Pitch,
    Roll,
}

/// The column names for each role, in lower case and with only their letters and digits. Those before the `|` are
/// documented, and win over the rest.
const NAMES: [(Role, &str); 10] = [
    (Role::Time, "time | t timestamp datetime elapsed elapsedtime seconds secs sec"),
    (Role::Latitude, "lat | latitude"),
    (Role::Longitude, "lon | lng long longitude"),
    (Role::X, "x | east easting"),
    (Role::Y, "y | north northing"),
    (Role::Altitude, "alt z | altitude height elevation elev ele up msl amsl"),
    (Role::AboveGround, "agl | altagl altitudeagl heightagl aboveground heightaboveground altitudeaboveground"),
    (Role::Heading, "heading | yaw hdg head azimuth bearing course psi"),
    (Role::Pitch, "pitch | theta"),
    (Role::Roll, "roll | bank phi"),
];
/// Words that may accompany a column's name without changing its role, as in `GPS altitude`.
const QUALIFIERS: [&str; 9] = ["in", "true", "utc", "gps", "msl", "amsl", "wgs84", "angle", "decimal"];
const DATUMS: [(&str, Datum); 3] = [("msl", Datum::Msl), ("amsl", Datum::Msl), ("wgs84", Datum::Ellipsoid)];

impl Role {
    pub fn name(self) -> &'static str {
        NAMES[self as usize].1.split(' ').next().unwrap_or_default()
    }

    /// The size of one `unit` in seconds, metres or degrees. `None` if `unit` is not a unit of this role.
    pub fn scale(self, unit: &str) -> Option<f64> {
        match (self, unit) {
            (Self::Time, "s" | "sec" | "secs" | "second" | "seconds") => Some(1.0),
            (Self::Time, "ms" | "millisecond" | "milliseconds") => Some(1e-3),
            (Self::Time, "min" | "mins" | "minute" | "minutes") => Some(60.0),
            (Self::Time, "h" | "hour" | "hours") => Some(3600.0),
            (Self::Time, _) => None,
            (Self::X | Self::Y | Self::Altitude | Self::AboveGround, unit) => match unit {
                "m" | "metre" | "metres" | "meter" | "meters" => Some(1.0),
                "km" => Some(1000.0),
                "ft" | "feet" => Some(FOOT_M),
                _ => None,
            },
            (_, "deg" | "degs" | "degree" | "degrees" | "dd" | "°" | "º") => Some(1.0),
            (_, "rad" | "radian" | "radians") => Some(1f64.to_degrees()),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Column {
    pub index: usize,
    pub role: Role,
    /// The factor from the unit in the column's title to seconds, metres or degrees. `None` if that unit is unknown.
    scale: Option<f64>,
    documented: bool,
    /// The vertical datum that the column's title names, if any.
    pub datum: Option<Datum>,
}

impl Column {
    /// Interprets a column's title, such as `Latitude`, `alt_ft` or `Heading (deg, true)`. `None` if it names no known
    /// role.
    pub fn recognise(index: usize, title: &str) -> Option<Self> {
        let title = title.to_lowercase();
        let named = |title: &str| {
            let words: Vec<&str> = title.split(|c: char| !c.is_alphanumeric() || c == 'º').collect();
            NAMES.iter().find_map(|&(role, spellings)| {
                let is_name = |word: &&str| role.scale(word).is_none() && !QUALIFIERS.contains(word);
                let bare: String = words.iter().copied().filter(is_name).collect();
                let name = if bare.is_empty() { words.concat() } else { bare };
                let found = spellings.split(' ').position(|spelling| spelling == name)?;
                let scale = words.iter().find_map(|word| role.scale(word)).or(Some(1.0));
                let documented = spellings.split(' ').skip(found).any(|spelling| spelling == "|");
                let datum = DATUMS.iter().find(|(word, _)| words.contains(word)).map(|&(_, datum)| datum);
                Some(Self { index, role, scale, documented, datum })
            })
        };
        named(&title).or_else(|| Some(Self { scale: None, ..named(title.split_once(['(', '['])?.0)? }))
    }

    pub fn scale(&self) -> f64 {
        self.scale.unwrap_or(1.0)
    }
}

/// The columns for time, east, north, height, heading, pitch and roll. Only the angles may be missing.
pub(super) type Layout = [Option<Column>; 7];

/// Picks the column for each role from a header's `titles`. The error says which is missing, ambiguous or in an unknown
/// unit.
pub(super) fn layout(titles: &[&str], surface: Surface) -> Result<Layout, String> {
    let columns: Vec<Column> =
        titles.iter().enumerate().filter_map(|(index, title)| Column::recognise(index, title)).collect();
    let choose = |roles: &[Role]| {
        let mut candidates: Vec<Column> = columns.iter().filter(|c| roles.contains(&c.role)).copied().collect();
        if let Some(best) = candidates.iter().find(|c| c.documented && c.scale.is_some()).map(|c| c.role) {
            candidates.retain(|c| c.documented && (c.scale.is_some() || c.role != best));
        }
        let title = |column: &Column| quoted(titles[column.index]);
        match &candidates[..] {
            [] => Ok(None),
            // An undecoded character before a letter may be part of a unit, as in `µs`.
            [only] if titles[only.index].split(UNDECODED).skip(1).any(|rest| rest.starts_with(char::is_alphabetic)) => {
                Err(format!("{} {NOT_UTF_8}", title(only)))
            }
            [only] if only.scale.is_some() => Ok(Some(*only)),
            [only] => Err(format!("the unit of {} is unknown; use seconds, degrees, metres or feet", title(only))),
            [a, b, ..] => Err(format!("{} and {} give the same thing; remove or rename one", title(a), title(b))),
        }
    };
    let plane = [Role::X, Role::Y];
    let earth = [Role::Longitude, Role::Latitude];
    let ([east, north], others, needed) = match surface {
        Surface::Flat => (plane, earth, "a flat database needs time, x, y, and z or agl"),
        Surface::Wgs84 => (earth, plane, "a database on the earth needs time, lat, lon, and alt or agl"),
    };
    let require = |roles: &[Role]| match choose(roles)? {
        None if others.iter().all(|&role| columns.iter().any(|c| c.role == role)) && roles == [east] => {
            Err(format!("the route has `{}` and `{}`, but {needed}", others[0].name(), others[1].name()))
        }
        None => Err(format!("the header has no `{}` column; {needed}", roles[0].name())),
        found => Ok(found),
    };
    Ok([
        require(&[Role::Time])?,
        require(&[east])?,
        require(&[north])?,
        require(&[Role::Altitude, Role::AboveGround])?,
        choose(&[Role::Heading])?,
        choose(&[Role::Pitch])?,
        choose(&[Role::Roll])?,
    ])
}
