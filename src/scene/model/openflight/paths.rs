//! Finds the files that an OpenFlight file names. Their paths are often those of the author's Windows machine.

use std::path::{Path, PathBuf};

pub(super) const NOT_FOUND: &str = "not found; put it beside the model";

/// Finds the file that the model at `from` calls `name`: by that path, or else by ever fewer of its last parts, from
/// the model's folder or a `textures` folder in that.
pub(super) fn find(from: &Path, name: &str) -> Option<PathBuf> {
    let folder = from.with_file_name("");
    let name = name.replace('\\', "/");
    let parts = Vec::from_iter(name.split('/').filter(|part| !matches!(*part, "" | ".")));
    let in_textures = ["textures", parts.last()?];
    let tails = (0..parts.len()).map(|first| &parts[first..]).chain([&in_textures[..]]);
    let found = tails.filter_map(|tail| tail.iter().try_fold(folder.clone(), |folder, part| entry(&folder, part)));
    [folder.join(&name)].into_iter().chain(found).find(|path| path.is_file())
}

/// The entry of a folder that has a name, in any case of letters, as Windows would find it.
fn entry(folder: &Path, name: &str) -> Option<PathBuf> {
    if folder.join(name).exists() {
        return Some(folder.join(name));
    }
    let names = Path::new(".").join(folder).read_dir().ok()?.flatten().map(|entry| entry.file_name());
    names.filter(|own| own.eq_ignore_ascii_case(name)).min().map(|own| folder.join(own))
}
