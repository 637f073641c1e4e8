//! Text files as editors and spreadsheets save them, and their text made safe to show.

use std::{fmt::Display, fs::File, io::Read, path::Path};

use encoding_rs::UTF_8;
use toml_parser::lexer::TokenKind;

use crate::{Error, Result};

/// The character that stands for bytes which are not UTF-8, such as a Windows code page has for all but ASCII. It does
/// no harm in a comment or an unused column, but a reader must refuse a value that holds it.
pub(crate) const UNDECODED: char = char::REPLACEMENT_CHARACTER;
/// The phrase for an error message about a value that holds [`UNDECODED`].
pub(crate) const NOT_UTF_8: &str = "has a character that is not UTF-8; save the file as UTF-8";

pub(crate) struct Text {
    /// The file's text, with every line break changed to a line feed.
    pub content: String,
}

impl Text {
    /// Reads a file or a pipe of up to `limit_mib`. `what` names the kind of file in messages.
    pub fn read(path: &Path, what: &str, limit_mib: u64) -> Result<Self> {
        let mut bytes = Vec::new();
        File::open(path)
            .and_then(|file| file.take((limit_mib << 20) + 1).read_to_end(&mut bytes))
            .map_err(|cause| Error::io(&format!("read the {what}"), path, cause))?;
        if bytes.len() as u64 > limit_mib << 20 {
            return Err(Error::input(format!("{} is over the {limit_mib} MiB limit of a {what}", path.display())));
        }
        Self::decode(&bytes).ok_or_else(|| {
            let cause = "is not a text file, or is UTF-16 with no byte-order mark";
            Error::input(format!("{} {cause}; save the {what} as plain text in UTF-8", path.display()))
        })
    }

    /// Decodes UTF-8, or UTF-16 with a byte-order mark. Returns `None` if the text has a NUL, as binary files do.
    pub fn decode(bytes: &[u8]) -> Option<Self> {
        let (content, ..) = UTF_8.decode(bytes);
        // Joined files have a byte-order mark in the middle, and DOS ends a file with Ctrl-Z.
        let content = content.trim_end_matches(['\0', '\x1a']).replace('\u{feff}', "");
        let content = content.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
        (!content.contains('\0')).then_some(Self { content })
    }

    /// Replaces the no-break spaces of pasted TOML with plain ones, which TOML requires. Strings keep theirs, since a
    /// path must name the very file that it spells.
    pub fn with_plain_spaces(self) -> Self {
        // Each space keeps its length in bytes, so that the tokens' spans also apply to the original text.
        let mut padded = self.content.clone();
        for (start, space) in self.content.match_indices(is_pasted_space) {
            padded.replace_range(start..start + space.len(), &" ".repeat(space.len()));
        }
        let mut content = String::new();
        for token in toml_parser::Source::new(&padded).lex() {
            let original = &self.content[token.span().start()..token.span().end()];
            match token.kind() {
                TokenKind::Whitespace => content += &original.replace(is_pasted_space, " "),
                _ => content += original,
            }
        }
        Self { content }
    }

    /// The line, from 1, that holds a byte of the content.
    pub fn line_at(&self, offset: usize) -> usize {
        1 + self.content.bytes().take(offset).filter(|&byte| byte == b'\n').count()
    }

    /// If the line that holds a byte of the content has an [`UNDECODED`] character, a clause that says so, to end the
    /// message of a syntax error there. Otherwise it is empty.
    pub fn encoding_hint_at(&self, offset: usize) -> String {
        let line = self.content.lines().nth(self.line_at(offset) - 1).unwrap_or_default();
        if line.contains(UNDECODED) { format!("; the line {NOT_UTF_8}") } else { String::new() }
    }
}

/// Whether a character is a no-break space or the like, as text that is pasted from a web page has.
pub(crate) fn is_pasted_space(character: char) -> bool {
    !character.is_ascii() && (character.is_whitespace() || character == '\u{200b}')
}

/// Refuses a TOML string that cannot be what was meant. The error is a phrase to follow the key's name.
pub(crate) fn check_toml_string(value: &str) -> std::result::Result<(), &'static str> {
    if value.contains(UNDECODED) {
        Err(NOT_UTF_8)
    } else if value.contains(char::is_control) {
        Err("has a control character; put a path with backslashes in 'single quotes'")
    } else {
        Ok(())
    }
}

/// Restores the two characters beyond ASCII that a spreadsheet writes in a number, if they are [`UNDECODED`]: a degree
/// sign after a digit of an angle, and a no-break space before three digits of any other number. An undecoded character
/// anywhere else is an error, since it may be a minus sign or part of a unit.
pub(crate) fn restore_number(cell: &str, is_degrees: bool) -> std::result::Result<String, &'static str> {
    let mut parts = cell.split(UNDECODED);
    let mut restored = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let follows_digit = restored.ends_with(|last: char| last.is_ascii_digit());
        let leads_thousands = part.bytes().take_while(u8::is_ascii_digit).count() == 3;
        match (follows_digit, is_degrees, leads_thousands) {
            (true, true, false) => restored.push('°'),
            (true, false, true) => restored.push(' '),
            _ => return Err(NOT_UTF_8),
        }
        restored += part;
    }
    Ok(restored)
}

/// Quotes a piece of a file for a message: short, on one line, and with no control characters.
pub(crate) fn quoted(text: &str) -> String {
    const LONGEST: usize = 40;
    let shown: String = text.chars().take(LONGEST).map(|c| if c.is_control() { ' ' } else { c }).collect();
    format!("`{shown}{}`", if text.chars().nth(LONGEST).is_some() { "…" } else { "" })
}

/// The part of a URI that a message may show: what lies between any password and any query, which may hold a key.
pub(crate) fn without_secrets(uri: &str) -> &str {
    let before_query = uri.split('?').next().unwrap_or_default();
    before_query.rsplit_once('@').filter(|(start, _)| start.contains("//")).map_or(before_query, |(_, rest)| rest)
}

/// The one filter on all that is printed. Names and words from files and hosts could otherwise steer a terminal, so
/// control characters, and those that reorder text, are spelt out. The spelling is JSON's, which leaves JSON valid.
pub(crate) fn printable(text: impl Display) -> String {
    let mut shown = String::new();
    for character in text.to_string().chars() {
        let reorders = matches!(character, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        if reorders || (character.is_control() && !matches!(character, '\n' | '\t')) {
            shown += &format!("\\u{:04x}", u32::from(character));
        } else {
            shown.push(character);
        }
    }
    shown
}

/// Parses a decimal number, with any spaces round it. `None` for anything else, and for infinity and NaN.
pub(crate) fn finite_number(text: &str) -> Option<f64> {
    text.trim().parse().ok().filter(|number: &f64| number.is_finite())
}
