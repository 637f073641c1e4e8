//! The credits (attributions) of a database's sources, as plain text.

use crate::text::printable;

pub(super) const MAX_CREDITS: usize = 32;
pub(super) const MAX_CREDIT_CHARS: usize = 500;

/// HTML elements that separate the words on either side of them.
const BLOCK_ELEMENTS: &str = "blockquote body br center dd div dl dt footer h1 h2 h3 h4 h5 h6 hr html li ol p table \
                              tbody td th tr ul";
/// HTML elements that may stand within a word. Anything else in angle brackets is text, such as an email address.
const INLINE_ELEMENTS: &str = "a abbr b bdi big cite code em font i img label mark nobr path q s small span strong sub \
                               sup svg time tt u wbr";
/// HTML's elements whose content is not shown.
const HIDDEN_ELEMENTS: &str = "script style";

/// Lists each distinct credit once, with the user's `own` first. HTML markup is stripped only from the sources'
/// credits.
pub(super) fn gather<'a>(own: &[String], of_sources: impl Iterator<Item = &'a str>) -> Vec<String> {
    let mut credits: Vec<String> = Vec::new();
    for credit in own.iter().cloned().chain(of_sources.map(without_markup)) {
        let credit = printable(Vec::from_iter(credit.split_whitespace()).join(" "));
        let credit: String = credit.chars().take(MAX_CREDIT_CHARS).collect();
        if !credit.is_empty() && credits.len() < MAX_CREDITS && !credits.contains(&credit) {
            credits.push(credit);
        }
    }
    credits
}

fn without_markup(html: &str) -> String {
    let mut text = String::new();
    let mut is_hidden = false;
    let mut rest = html;
    while let Some(letter) = rest.chars().next() {
        let Some((tag, after)) = HtmlTag::at_start_of(rest) else {
            text.extend((!is_hidden).then_some(letter));
            rest = &rest[letter.len_utf8()..];
            continue;
        };
        if tag.is_among(HIDDEN_ELEMENTS) {
            is_hidden = !tag.is_closing;
        } else if tag.is_among(BLOCK_ELEMENTS) {
            text.push(' ');
        }
        rest = after;
    }
    html_escape::decode_html_entities(&text).into()
}

struct HtmlTag<'a> {
    /// The element's name, which is empty for an HTML comment.
    name: &'a str,
    is_closing: bool,
}

impl<'a> HtmlTag<'a> {
    /// The tag or comment that `html` starts with, and what follows it.
    fn at_start_of(html: &'a str) -> Option<(Self, &'a str)> {
        if let Some(comment) = html.strip_prefix("<!--") {
            return Some((Self { name: "", is_closing: false }, after_comment(comment)));
        }
        let inside = html.strip_prefix('<')?;
        let is_closing = inside.starts_with('/');
        let inside = &inside[usize::from(is_closing)..];
        let (name, attributes) = inside.split_at(inside.bytes().take_while(u8::is_ascii_alphanumeric).count());
        let tag = Self { name, is_closing };
        let is_known = [BLOCK_ELEMENTS, INLINE_ELEMENTS, HIDDEN_ELEMENTS].iter().any(|names| tag.is_among(names));
        let name_has_ended = attributes.starts_with(|next: char| next.is_whitespace() || next == '/' || next == '>');
        (is_known && name_has_ended).then(|| (tag, after_attributes(attributes)))
    }

    fn is_among(&self, names: &str) -> bool {
        names.split_whitespace().any(|name| name.eq_ignore_ascii_case(self.name))
    }
}

fn after_comment(html: &str) -> &str {
    html.split_once("-->").map_or("", |(_, after)| after)
}

/// The text after the `>` that ends a tag, ignoring any `>` in a quoted value. If the tag never ends, this is all of
/// `html`.
fn after_attributes(html: &str) -> &str {
    let mut rest = html;
    while let Some(place) = rest.find(['<', '>', '=']) {
        let (mark, after) = rest[place..].split_at(1);
        let value = after.trim_start();
        rest = match (mark, value.chars().next()) {
            (">", _) => return after,
            ("<", _) => break,
            (_, Some(quote @ ('"' | '\''))) => value[1..].split_once(quote).map_or(after, |(_, rest)| rest),
            _ => after,
        };
    }
    html
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_credit_reads_as_a_browser_shows_it_and_loses_no_text() {
        for (html, text) in [
            ("Caf&eacute; &#39;Maps&#x27;<br>slope < 5 m, depth > 2 m", "Café 'Maps' slope < 5 m, depth > 2 m"),
            ("<a href=\"x?a>b\" title='c > d'>&copy;&nbsp;Open<B>Map</B></a>", "© OpenMap"),
            ("<p>One</p><p>Two<BR/>Three</p><!-- four > three -->", "One Two Three"),
            (
                "Survey <maps@a.example>, <https://a.example> <Agency Name>",
                "Survey <maps@a.example>, <https://a.example> <Agency Name>",
            ),
            ("&lt;b&gt; &amp;copy; AT&T, depth<2 m", "<b> &copy; AT&T, depth<2 m"),
            ("<style>a { top: 0 }</style>Relief<script>run()</script>", "Relief"),
        ] {
            assert_eq!(gather(&[], [html].into_iter()), [text]);
        }
        assert!(!gather(&[], ["&#27;[2J &#x202e;"].into_iter())[0].contains(['\x1b', '\u{202e}']));
    }
}
