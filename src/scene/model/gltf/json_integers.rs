//! glTF allows an integer to be written as `3.0` or `3e0`. The parser takes only `3`.

use super::json_limits::skip_string;

/// Rewrites JSON so that each number that could be an index or a count is plain digits.
pub(super) fn make_plain(json: &[u8]) -> Vec<u8> {
    let mut plain = Vec::with_capacity(json.len());
    let mut rest = json;
    while !rest.is_empty() {
        let (token, after) = rest.split_at(token_length(rest));
        match whole_number(token) {
            // The padding keeps the columns that the parser's messages give.
            Some(number) => plain.extend(format!("{number:<width$}", width = token.len().min(64)).bytes()),
            None => plain.extend(token),
        }
        rest = after;
    }
    plain
}

/// The length in bytes of the string or number that `json` starts with, or 1 if it starts with anything else.
fn token_length(json: &[u8]) -> usize {
    match json[0] {
        b'"' => {
            let mut rest = json[1..].iter();
            skip_string(&mut rest);
            json.len() - rest.len()
        }
        b'-' | b'0'..=b'9' => json.iter().take_while(|byte| b"0123456789+-.eE".contains(byte)).count(),
        _ => 1,
    }
}

fn whole_number(token: &[u8]) -> Option<u32> {
    if !token[0].is_ascii_digit() || token.iter().all(u8::is_ascii_digit) {
        return None;
    }
    let number: f64 = std::str::from_utf8(token).ok()?.parse().ok()?;
    (f64::from(number as u32) == number).then_some(number as u32)
}
