//! Text files as editors and spreadsheets save them, and their text made safe to show.

use std::{fmt::Display, fs::File, io::Read, path::Path};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::{Error, Result};

pub(crate) struct Text {
    /// With every line ending in a line feed.
    pub content: String,
    /// The file is in some code page, which it does not name. Letters beyond ASCII may have been misread.
    code_page_guessed: bool,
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
            Error::input(format!("{} is not a text file; save the {what} as plain text in UTF-8", path.display()))
        })
    }

    /// For TOML. Text pasted from a web page has no-break spaces and the like, which outside strings can only be
    /// spaces.
    pub fn with_plain_spaces(self) -> Self {
        let mut content = String::with_capacity(self.content.len());
        let mut rest = self.content.as_str();
        while let Some(first) = rest.chars().next() {
            let (token, after) = rest.split_at(toml_token_length(rest, first));
            let is_odd_space = !first.is_ascii() && (first.is_whitespace() || first == '\u{200b}');
            content += if is_odd_space { " " } else { token };
            rest = after;
        }
        Self { content, ..self }
    }

    /// `None` if the bytes are not text.
    pub fn decode(bytes: &[u8]) -> Option<Self> {
        let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| (unmarked_encoding(bytes), 0));
        let decoded = encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..]);
        let code_page_guessed = decoded.is_none();
        let content = decoded.unwrap_or_else(|| WINDOWS_1252.decode_without_bom_handling(&bytes[mark..]).0);
        // Joined files have a mark in the middle, and DOS ends a file with Ctrl-Z.
        let content = content.trim_end_matches(['\0', '\x1a']).replace('\u{feff}', "");
        let content = content.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
        (!content.contains('\0')).then_some(Self { content, code_page_guessed })
    }

    /// The line, from 1, that holds a byte of the content.
    pub fn line_at(&self, offset: usize) -> usize {
        1 + self.content.bytes().take(offset).filter(|&byte| byte == b'\n').count()
    }

    /// Refuses a TOML string of this file that cannot be what was meant, with the rest of a sentence about it.
    pub fn check_value(&self, value: &str) -> std::result::Result<(), &'static str> {
        if self.code_page_guessed && !value.is_ascii() {
            Err("has letters in an unknown code page; save the file as UTF-8")
        } else if value.contains(char::is_control) {
            Err("has a control character; put a path with backslashes in 'single quotes'")
        } else {
            Ok(())
        }
    }
}

/// The bytes of the string or comment that `text` starts with, or else of its `first` character.
fn toml_token_length(text: &str, first: char) -> usize {
    let Some(opening) = ["\"\"\"", "'''", "\"", "'", "#"].into_iter().find(|opening| text.starts_with(opening)) else {
        return first.len_utf8();
    };
    let closing = if first == '#' { "\n" } else { opening };
    let mut end = opening.len();
    while end < text.len() && !text.as_bytes()[end..].starts_with(closing.as_bytes()) {
        let is_escape = first == '"' && text.as_bytes()[end] == b'\\';
        end += if is_escape { 2 } else { 1 };
    }
    // A long string may end in quotes of its own.
    while opening.len() == 3 && text.as_bytes().get(end + 3) == Some(&(first as u8)) {
        end += 1;
    }
    text.len().min(end + closing.len())
}

/// Text that is mostly ASCII has a zero in every other byte of UTF-16.
fn unmarked_encoding(bytes: &[u8]) -> &'static Encoding {
    let start = &bytes[..bytes.len().min(256)];
    let mostly_zero = |first| start.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count() > start.len() / 4;
    match (mostly_zero(0), mostly_zero(1)) {
        (true, false) => UTF_16BE,
        (false, true) => UTF_16LE,
        _ => UTF_8,
    }
}

/// A piece of a file for a message: short, on one line, and with no control characters.
pub(crate) fn quoted(text: &str) -> String {
    const LONGEST: usize = 40;
    let shown: String = text.chars().take(LONGEST).map(|c| if c.is_control() { ' ' } else { c }).collect();
    format!("`{shown}{}`", if text.chars().nth(LONGEST).is_some() { "…" } else { "" })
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
