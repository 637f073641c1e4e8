//! URLs and paths with fields for a tile's zoom, column and row. Fields may be in either case.

use super::TileId;

/// The fields of a template. `{-y}` is the row counted from the south.
const FIELDS: [&str; 4] = ["{z}", "{x}", "{y}", "{-y}"];

/// The numbers in a tile's name, in the order of [`FIELDS`], as far as they are known.
pub(super) type TemplateNumbers = [Option<i64>; 4];

pub(super) fn has_any_field(text: &str) -> bool {
    let text = text.to_lowercase();
    FIELDS.iter().any(|field| text.contains(field))
}

pub(super) fn has_all_fields(text: &str) -> bool {
    let text = text.to_lowercase();
    let [zoom, column, row, southern_row] = FIELDS.map(|field| text.contains(field));
    zoom && column && (row || southern_row)
}

pub(super) fn fill(template: &str, id: TileId) -> String {
    let numbers = [id.zoom.into(), id.place.x, id.place.y, id.flipped().place.y];
    let mut text = template.to_owned();
    for (field, number) in FIELDS.into_iter().zip(numbers) {
        text = text.replace(field, &number.to_string());
        text = text.replace(&field.to_uppercase(), &number.to_string());
    }
    text
}

/// Matches `name` against `template`, and adds its fields' values to `numbers`. Returns `None` if it does not match, or
/// contradicts a number that is already known.
pub(super) fn parse(mut template: &str, mut name: &str, mut numbers: TemplateNumbers) -> Option<TemplateNumbers> {
    while let Some(letter) = template.chars().next() {
        let starts_with = |field: &&str| template.get(..field.len()).is_some_and(|own| own.eq_ignore_ascii_case(field));
        let Some(index) = FIELDS.iter().position(starts_with) else {
            name = name.strip_prefix(letter)?;
            template = &template[letter.len_utf8()..];
            continue;
        };
        let (digits, rest) = name.split_at(name.bytes().take_while(u8::is_ascii_digit).count());
        let number = digits.parse().ok()?;
        // A number with leading zeros is not the name that `fill` would give.
        if *numbers[index].get_or_insert(number) != number || digits != number.to_string() {
            return None;
        }
        name = rest;
        template = &template[FIELDS[index].len()..];
    }
    name.is_empty().then_some(numbers)
}
