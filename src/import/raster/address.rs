//! Keeps the secrets in a raster's URL out of messages, and out of the database.

use std::path::Path;

/// Whether GDAL reads `path` from a server.
pub(crate) fn is_remote(path: &Path) -> bool {
    let text = path.to_string_lossy().to_lowercase();
    ["http://", "https://", "ftp://", "/vsicurl?"].iter().any(|mark| text.contains(mark))
}

/// The text of a path for messages. A URL loses its password and its query, which may hold a signature.
pub(crate) fn shown(path: &Path) -> String {
    let text = path.to_string_lossy();
    if !is_remote(path) {
        return text.into();
    }
    let text = text.split(['?', '#']).next().unwrap_or_default();
    let Some((scheme, rest)) = text.rsplit_once("://") else { return text.into() };
    let authority = rest.split('/').next().unwrap_or_default();
    let host_start = authority.rfind('@').map_or(0, |at| at + 1);
    format!("{scheme}://{}", &rest[host_start..])
}

/// The last component of a path or URL, without any password or query.
pub(crate) fn file_name(path: &Path) -> String {
    let shown = shown(path);
    Path::new(&shown).file_name().map_or(shown.clone(), |name| name.to_string_lossy().into())
}

/// Puts one of GDAL's messages on one line, and strips the password and query from each URL in it.
pub(crate) fn scrubbed(message: &str) -> String {
    let words: Vec<String> = message.split_whitespace().map(|word| shown(word.as_ref())).collect();
    words.join(" ")
}
