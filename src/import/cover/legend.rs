//! What the values of a land-cover raster mean.

use std::ops::RangeInclusive;
use std::path::Path;

use crate::import::land::CoverClass::{self, *};
use crate::text::{NOT_UTF_8, Text, UNDECODED, is_pasted_space, quoted};
use crate::{Error, Result};

const MAX_ROWS: usize = 1024;

#[rustfmt::skip]
const WORLD_COVER: [(i32, CoverClass); 11] = [
    (10, Forest), (20, Scrub), (30, Grass), (40, Crop), (50, Built), (60, Bare), (70, Snow), (80, Water), (90, Wetland),
    (95, Mangrove), (100, Moss),
];

#[rustfmt::skip]
const NLCD: [(i32, CoverClass); 20] = [
    (11, Water), (12, Snow), (21, Park), (22, Built), (23, Built), (24, Built), (31, Bare), (41, Broadleaf),
    (42, Conifer), (43, Forest), (51, Moss), (52, Scrub), (71, Grass), (72, Grass), (73, Moss), (74, Moss), (81, Grass),
    (82, Crop), (90, Forest), (95, Wetland),
];

#[derive(Clone)]
pub(super) struct Legend {
    pub name: String,
    /// Each range of values with its class. A class of `None` marks values that mean "no data".
    rows: Vec<(RangeInclusive<f32>, Option<CoverClass>)>,
}

impl Legend {
    pub fn world_cover() -> Self {
        Self::of("ESA WorldCover", &WORLD_COVER, &[0.0])
    }

    pub fn nlcd() -> Self {
        Self::of("NLCD", &NLCD, &[0.0, 250.0, 255.0])
    }

    fn of(name: &str, classes: &[(i32, CoverClass)], blanks: &[f32]) -> Self {
        let classes = classes.iter().map(|&(value, class)| (value as f32, Some(class)));
        let rows = classes.chain(blanks.iter().map(|&value| (value, None)));
        Self { name: name.into(), rows: rows.map(|(value, class)| (value..=value, class)).collect() }
    }

    /// Returns this legend with `value` changed to mean "no data".
    pub fn without(mut self, value: f32) -> Self {
        self.rows.iter_mut().filter(|(range, _)| range.contains(&value)).for_each(|(_, class)| *class = None);
        self
    }

    /// Reads a table with rows of `VALUE,CLASS` or `FROM-TO,CLASS`, in either order, and with any notes after them. A
    /// header that names both columns may put them anywhere.
    pub fn read(path: &Path) -> Result<Self> {
        let text = Text::read(path, "table of classes", 1)?;
        let mut legend = Self { name: path.display().to_string(), rows: Vec::new() };
        let mut named_columns = None;
        for (number, line) in (1..).zip(text.content.lines()) {
            let cells = cells_of(&line.replace(is_pasted_space, " "));
            let filled = Vec::from_iter(cells.iter().map(String::as_str).filter(|cell| !cell.is_empty()));
            let names_a_class = filled.iter().any(|cell| class_named(cell).is_ok());
            let is_preamble = legend.rows.is_empty()
                && !names_a_class
                && filled.first().is_none_or(|first| range_in(first).is_none());
            if is_preamble {
                named_columns = columns_named_in(&cells).or(named_columns);
            }
            if is_preamble || filled.is_empty() {
                continue;
            }
            let added = match (named_columns, &filled[..]) {
                (Some(columns), _) => {
                    let [values, name] = columns.map(|column: usize| cells.get(column).map_or("", String::as_str));
                    legend.add(values, name)
                }
                (None, [name, values, ..]) if range_in(name).is_none() && range_in(values).is_some() => {
                    legend.add(values, name)
                }
                (None, [values, name, ..]) => legend.add(values, name),
                (None, _) => Err("give a value and a class, such as `10,forest` or `40-100,forest`".into()),
            };
            added.map_err(|cause| Error::input(format!("{}, line {number}: {cause}", path.display())))?;
        }
        if legend.rows.is_empty() {
            return Err(Error::input(format!(
                "{} has no rows; write one for each value, such as `10,forest`",
                path.display()
            )));
        }
        Ok(legend)
    }

    fn add(&mut self, values: &str, name: &str) -> Result<(), String> {
        if let Some(cell) = [values, name].into_iter().find(|cell| cell.contains(UNDECODED)) {
            return Err(format!("{} {NOT_UTF_8}", quoted(cell)));
        }
        let range =
            range_in(values).ok_or(format!("{} is neither a number nor a range such as 40-100", quoted(values)))?;
        if self.rows.iter().any(|(known, _)| known.start() <= range.end() && range.start() <= known.end()) {
            return Err(format!("{} has a class already", quoted(values)));
        }
        if self.rows.len() == MAX_ROWS {
            return Err(format!("a table may have {MAX_ROWS} rows"));
        }
        self.rows.push((range, class_named(name)?));
        Ok(())
    }

    /// The class of a pixel's value: `Some(None)` for "no data", and `None` for a value that the legend does not list.
    pub fn class(&self, value: f32) -> Option<Option<CoverClass>> {
        self.rows.iter().find(|(range, _)| range.contains(&value)).map(|(_, class)| *class)
    }
}

/// The cells of a line, which are parted by the first delimiter in it. A `#` begins a comment, which runs to the end of
/// its cell, or of the line if that has nothing before it.
fn cells_of(line: &str) -> Vec<String> {
    let delimiter = line.bytes().find(|byte| b",;\t|".contains(byte)).unwrap_or(b',');
    let mut builder = csv::ReaderBuilder::new();
    builder.has_headers(false).delimiter(delimiter).comment(Some(b'#'));
    let record = builder.from_reader(line.trim_start_matches(' ').as_bytes()).into_records().flatten().next();
    let plain =
        |cell: &str| cell.split('#').next().unwrap_or_default().trim().trim_matches(['"', '\'']).trim().to_string();
    record.iter().flatten().map(plain).collect()
}

/// The indices of the `value` and `class` columns, if the cells are a header that names both.
fn columns_named_in(cells: &[String]) -> Option<[usize; 2]> {
    let find = |name: &str| cells.iter().position(|cell| cell.eq_ignore_ascii_case(name));
    Some([find("value")?, find("class")?])
}

/// Parses one number, or two with a dash between them. Either may be negative.
fn range_in(cell: &str) -> Option<RangeInclusive<f32>> {
    let text = cell.replace(['–', '−'], "-");
    let number = |text: &str| text.trim().parse::<f32>().ok().filter(|number| number.is_finite());
    let parted_at = |(dash, _)| Some(number(&text[..dash])?..=number(&text[dash + 1..])?);
    let range = number(&text).map(|value| value..=value).or_else(|| text.match_indices('-').find_map(parted_at));
    range.filter(|range| !range.is_empty())
}

fn class_named(name: &str) -> Result<Option<CoverClass>, String> {
    match CoverClass::ALL.into_iter().find(|(_, known)| known.eq_ignore_ascii_case(name)) {
        Some((class, _)) => Ok(Some(class)),
        None if name.eq_ignore_ascii_case("none") => Ok(None),
        None => Err(format!(
            "{} is not a class; there are {} and none",
            quoted(name),
            CoverClass::ALL.map(|(_, name)| name).join(", ")
        )),
    }
}
