//! The demo's terrain, which is generated once and kept in the user's cache folder.

use std::path::{Path, PathBuf};

use crate::app::progress::with_bar;
use crate::{Database, Error, GenerateOptions, Result, generate};

/// The cached file's name. It holds the build script's digest of the generator's code, so a changed generator makes a
/// new file.
const NAME: &str = concat!("demo-", env!("GENERATOR_DIGEST"), ".rdg");

/// Returns the path of the demo's database. Generates it first if it is missing, unreadable or from another version of
/// the generator.
pub(crate) fn database() -> Result<PathBuf> {
    let folder = crate::files::cache_folder().unwrap_or_else(|| std::env::temp_dir().join("ridgeline"));
    let path = folder.join(NAME);
    if Database::open(&path).is_err() {
        std::fs::create_dir_all(&folder).map_err(|cause| Error::io("keep the demo terrain in", &folder, cause))?;
        log::info!("making the demo terrain, once, in {}", path.display());
        with_bar("generating", |progress| generate(&options(&path), progress))?;
        remove_earlier_ones(&folder);
    }
    Ok(path)
}

/// What the demo's terrain is generated from.
pub(super) fn options(output: impl Into<PathBuf>) -> GenerateOptions {
    let mut options = GenerateOptions::new(output);
    options.posts = 2049;
    options.features = true;
    options
}

/// Deletes the demo terrains of other versions of the generator. Only files named by a digest go, since any other may
/// be a database that is in use.
fn remove_earlier_ones(folder: &Path) {
    let is_digest = |text: &str| text.len() == 16 && text.bytes().all(|digit| digit.is_ascii_hexdigit());
    for entry in folder.read_dir().into_iter().flatten().flatten() {
        let name = entry.file_name().to_string_lossy().into_owned();
        if name != NAME && name.strip_prefix("demo-").and_then(|rest| rest.strip_suffix(".rdg")).is_some_and(is_digest)
        {
            // A file that cannot be removed only wastes disk space.
            let _ = std::fs::remove_file(entry.path());
        }
    }
}
