//! Finds an unclosed quote in a CSV table. The CSV reader would silently take all that follows it for one cell.

/// The line, from 1, of the first quoted cell that swallows a delimiter or a line's end without being closed where a
/// cell ends. Lines that begin with `#` are comments.
pub(super) fn line_of_unclosed_quote(text: &str, delimiter: char) -> Option<usize> {
    let ends_a_cell = [delimiter, '\n'];
    let mut rest = text;
    let mut is_start_of_line = true;
    while !rest.is_empty() {
        if let Some(inside) = rest.strip_prefix('"') {
            let closed = closing_quote(inside).map(|at| (&inside[..at], &inside[at + 1..]));
            let is_sound = |&(cell, after): &(&str, &str)| {
                let after = after.trim_start_matches(' ');
                after.is_empty() || after.starts_with(ends_a_cell) || !cell.contains(ends_a_cell)
            };
            let Some((_, after)) = closed.filter(is_sound) else {
                return Some(1 + text[..text.len() - rest.len()].matches('\n').count());
            };
            rest = after;
            is_start_of_line = false;
        }
        let is_comment = is_start_of_line && rest.starts_with('#');
        let end = if is_comment { rest.find('\n')? } else { rest.find(ends_a_cell)? };
        is_start_of_line = rest[end..].starts_with('\n');
        rest = &rest[end + 1..];
    }
    None
}

/// The byte offset of the first quote that is not doubled.
fn closing_quote(text: &str) -> Option<usize> {
    let mut start = 0;
    loop {
        let at = start + text[start..].find('"')?;
        if !text[at + 1..].starts_with('"') {
            return Some(at);
        }
        start = at + 2;
    }
}
