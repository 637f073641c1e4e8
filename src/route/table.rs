//! A route as a table: CSV and its relatives.

use std::borrow::Cow;

use csv::{ReaderBuilder, StringRecord};

use super::columns::{self, Column, Layout, Role};
use super::curve::{GivenAngles, Row};
use super::notation::Notation;
use super::{Fault, RouteBuilder};
use crate::Surface;
use crate::text::quoted;

/// The delimiters that are tried. The space stands for any run of spaces and tabs.
const DELIMITERS: [u8; 5] = *b",;\t| ";
/// How far into the file the header is looked for. Titles and notes may come before it.
const MAX_PREAMBLE_BYTES: usize = 16 << 10;
const MAX_HEADER_BYTES: usize = 16 << 10;
/// The most ignored columns that the note to the user lists by name.
const MAX_NAMED_COLUMNS: usize = 8;

/// A route file's text from its header line on, and how to split that into records.
struct Table<'a> {
    text: Cow<'a, str>,
    header_line: usize,
    delimiter: u8,
    /// How many records the header takes: two if a row of units follows the names, and otherwise one.
    header_records: usize,
}

/// A cell's text, without the spaces round it or the quotes and leading apostrophe that spreadsheets leave on it.
fn cell(record: &StringRecord, index: usize) -> &str {
    let cell = record.get(index).unwrap_or_default().trim_matches(|c: char| c.is_whitespace() || c == '\u{200b}');
    let unquoted = ['"', '\''].iter().find_map(|&quote| cell.strip_prefix(quote)?.strip_suffix(quote));
    unquoted.unwrap_or(cell.trim_start_matches('\'')).trim()
}

/// Whether a record is a `#` comment. A spreadsheet's error cell, such as `#N/A` or `#VALUE!`, does not start a
/// comment.
fn is_comment(record: &StringRecord) -> bool {
    let first = cell(record, 0);
    let is_broken = !first.contains(|c: char| c == ' ' || c.is_lowercase()) && first.contains(['/', '!', '?']);
    first.starts_with('#') && !is_broken
}

/// Whether a record is a row of units such as `s,deg,deg,ft`, which loggers put under the header.
fn gives_units(record: &StringRecord, layout: &Layout) -> bool {
    let cells = || layout.iter().flatten().map(|column| (column.role, cell(record, column.index).to_lowercase()));
    cells().all(|(_, cell)| !cell.contains(|c: char| c.is_ascii_digit()))
        && cells().any(|(role, cell)| role.scale(cell.trim_matches(['(', ')', '[', ']'])).is_some())
}

impl<'a> Table<'a> {
    fn new(text: &'a str, header_line: usize, delimiter: u8) -> Self {
        let squeeze = |line: &str| line.split_whitespace().collect::<Vec<_>>().join(" ") + "\n";
        let text = if delimiter == b' ' { text.lines().map(squeeze).collect() } else { Cow::Borrowed(text) };
        Self { text, header_line, delimiter, header_records: 1 }
    }

    /// Finds the header: the line and the delimiter that give the most known column names. `None` if no line has two.
    fn find(text: &'a str) -> Option<Self> {
        let mut best = None;
        let mut best_score = (1, true);
        let mut start = 0;
        for (number, line) in (1..).zip(text.split_inclusive('\n')) {
            if start > MAX_PREAMBLE_BYTES || line.len() > MAX_HEADER_BYTES {
                break;
            }
            for delimiter in DELIMITERS.into_iter().filter(|&delimiter| line.contains(char::from(delimiter))) {
                let Some(Ok((_, record))) = Table::new(line, number, delimiter).records().next() else { continue };
                let known = record.iter().filter_map(|title| Column::recognise(0, title)).count();
                // A sentence about the columns may name them all too, so a header with a real delimiter outranks it.
                let strict = delimiter != b' ' && !is_comment(&record);
                let rank = known.min(4);
                if rank > 1 && (rank, strict) > best_score {
                    best = Some((start, number, delimiter));
                    best_score = (rank, strict);
                }
            }
            if best_score == (4, true) {
                break;
            }
            start += line.len();
        }
        best.map(|(start, number, delimiter)| Self::new(&text[start..], number, delimiter))
    }

    /// Each record with its line in the file, the header first.
    fn records(&self) -> impl Iterator<Item = Result<(usize, StringRecord), Fault>> {
        let bytes = self.text.as_bytes();
        let mut reader =
            ReaderBuilder::new().has_headers(false).flexible(true).delimiter(self.delimiter).from_reader(bytes);
        let mut record = StringRecord::new();
        std::iter::from_fn(move || {
            let start = reader.position().clone();
            let source = &bytes[start.byte() as usize..];
            let blank_lines = source.iter().take_while(|&&byte| byte == b'\n').count();
            let line = self.header_line - 1 + start.line() as usize + blank_lines;
            match reader.read_record(&mut record) {
                Ok(false) => None,
                Err(cause) => Some(Err(Fault::at(line, cause))),
                Ok(true) => {
                    let source = &source[..(reader.position().byte() - start.byte()) as usize];
                    let odd_quotes = || source.iter().filter(|&&byte| byte == b'"').count() % 2 == 1;
                    Some(if record.as_slice().contains('\n') && odd_quotes() {
                        Err(Fault::at(line, "a quotation mark is never closed"))
                    } else {
                        Ok((line, record.clone()))
                    })
                }
            }
        })
    }

    /// The records that hold rows of the route, with their line numbers. Comments, empty rows and repeated headers are
    /// skipped.
    fn rows(
        &self,
        header: &StringRecord,
        layout: Layout,
    ) -> impl Iterator<Item = Result<(usize, StringRecord), Fault>> {
        let is_row = move |record: &StringRecord| {
            let says_nothing = |column: &Column| ["", cell(header, column.index)].contains(&cell(record, column.index));
            !is_comment(record) && !layout.iter().flatten().all(says_nothing)
        };
        self.records()
            .skip(self.header_records)
            .filter(move |record| record.as_ref().map_or(true, |(_, record)| is_row(record)))
    }
}

pub(super) fn read(text: &str, surface: Surface) -> Result<RouteBuilder, Fault> {
    let no_header = || {
        let place = if surface == Surface::Flat { "x,y,z" } else { "lat,lon,alt" };
        Fault::whole(format!("no line names the columns; start it with `time,{place},heading,pitch`"))
    };
    let mut table = Table::find(text).ok_or_else(no_header)?;
    let (header_line, header) = table.records().next().ok_or_else(no_header)??;
    // In `# time x y z` the comment sign has no column under it.
    let header: StringRecord = header.iter().skip_while(|&title| table.delimiter == b' ' && title == "#").collect();
    let titles: Vec<&str> = (0..header.len()).map(|index| cell(&header, index)).collect();
    let mut layout = columns::layout(&titles, surface).map_err(|cause| Fault::at(header_line, cause))?;
    let second = table.records().nth(1).transpose()?;
    if let Some((line, units)) = second.filter(|(_, record)| gives_units(record, &layout)) {
        let titles: Vec<_> =
            (0..).zip(titles).map(|(index, title)| format!("{title} ({})", cell(&units, index))).collect();
        let titles: Vec<&str> = titles.iter().map(String::as_str).collect();
        layout = columns::layout(&titles, surface).map_err(|cause| Fault::at(line, cause))?;
        table.header_records = 2;
    }

    // A first pass learns the decimal mark, and which angles are never filled in.
    let mut notation = Notation::new(table.delimiter);
    let mut filled = [true, true, true, true, false, false, false];
    for row in table.rows(&header, layout).take(super::MAX_ROWS) {
        let (_, record) = row?;
        for (column, filled) in layout.iter().zip(&mut filled) {
            if let Some(column) = column {
                notation.learn(cell(&record, column.index), column.role);
                *filled |= !cell(&record, column.index).is_empty();
            }
        }
    }
    let is_known = |index: usize| layout.iter().flatten().any(|column| column.index == index);
    let unused = (0..header.len()).filter(|&index| !is_known(index) && !cell(&header, index).is_empty());
    let unused: Vec<String> = unused.map(|index| quoted(cell(&header, index))).collect();
    layout = std::array::from_fn(|index| layout[index].filter(|_| filled[index]));

    let [.., height, heading, pitch, _] = layout;
    let given = GivenAngles { heading: heading.is_some(), pitch: pitch.is_some() };
    let mut draft = RouteBuilder::new(surface, given, height.is_some_and(|column| column.role == Role::AboveGround));
    draft.datum = height.and_then(|column| column.datum).filter(|_| surface == Surface::Wgs84);
    let mut row_count = 0;
    for row in table.rows(&header, layout) {
        let (line, record) = row?;
        row_count += 1;
        if (header.len()..record.len()).any(|index| !cell(&record, index).is_empty()) {
            let found = record.len();
            let named = header.len();
            let remedy = "name every column, and with decimal commas put semicolons between cells";
            return Err(Fault::at(line, format!("the row has {found} cells and the header {named}; {remedy}")));
        }
        let mut numbers = [0.0; 7];
        for (number, column) in numbers.iter_mut().zip(&layout) {
            if let Some(column) = column {
                *number =
                    notation.value(cell(&record, column.index), column).map_err(|cause| Fault::at(line, cause))?;
            }
        }
        let [time_s, values @ ..] = numbers;
        draft.push(line, Row { time_s, values })?;
    }

    let is_written = |record: &StringRecord| (0..record.len()).any(|index| !cell(record, index).is_empty());
    let written = table.records().skip(table.header_records).flatten().filter(|(_, record)| is_written(record)).count();
    let titles = text.lines().take(header_line - 1).filter(|line| line.contains(char::is_alphanumeric)).count();
    let skipped = titles + written.saturating_sub(row_count);
    draft.notes.left_out(skipped, "line", "a title, a comment, the header again, or no time or place");
    draft.notes.left_out(row_count - draft.rows.len(), "row", "the same as the one before");
    draft.notes.left_out(unused.len(), "column", &unused[..unused.len().min(MAX_NAMED_COLUMNS)].join(", "));
    Ok(draft)
}
