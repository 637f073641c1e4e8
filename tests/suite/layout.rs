//! The shape of the source, as `docs/architecture.md` gives it.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use crate::support::source;

/// A module imports only from those before it.
const ORDER: [&str; 22] = [
    "text",
    "error",
    "files",
    "stopwatch",
    "capture",
    "geo",
    "database",
    "import",
    "stream",
    "terrain",
    "route",
    "scene",
    "meshes",
    "host",
    "lod",
    "texture",
    "vulkan",
    "render",
    "output",
    "engine",
    "app",
    "rig",
];

/// The files of a module, less its tests.
pub fn files(module: &Path) -> Vec<PathBuf> {
    let Ok(entries) = module.read_dir() else { return vec![module.with_extension("rs")] };
    let paths = entries.map(|entry| entry.unwrap().path());
    let paths = paths.filter(|path| !path.file_stem().unwrap().to_str().unwrap().ends_with("tests"));
    paths.flat_map(|path| files(&path)).collect()
}

/// With no comments, and without the tests at its end.
pub fn code(file: &Path) -> String {
    let text = std::fs::read_to_string(file).unwrap();
    let lines = text.split("#[cfg(test)]\nmod tests {").next().unwrap().lines();
    lines.filter(|line| !line.trim_start().starts_with("//")).collect::<Vec<_>>().join("\n")
}

fn first_word(text: &str) -> String {
    text.trim_start().chars().take_while(|&letter| letter.is_alphanumeric() || letter == '_').collect()
}

/// The first name of each path that starts with `prefix`: `a` and `c` of `crate::{a::b, c}`.
fn names_after(prefix: &str, code: &str) -> BTreeSet<String> {
    let mut names = BTreeSet::new();
    for rest in code.split(prefix).skip(1) {
        names.insert(first_word(rest));
        let mut depth = 0;
        for (place, letter) in rest.char_indices() {
            depth += i32::from(letter == '{') - i32::from(letter == '}');
            if depth == 0 {
                break;
            }
            if depth == 1 && "{,".contains(letter) {
                names.insert(first_word(&rest[place + 1..]));
            }
        }
    }
    names
}

#[test]
fn a_module_imports_only_from_those_before_it() {
    let root = code(&source("src/lib.rs"));
    let declared: BTreeSet<_> = names_after("\nmod ", &root);
    assert_eq!(declared, ORDER.map(String::from).into(), "give each module its place in the order");

    for (rank, module) in ORDER.iter().enumerate() {
        for file in files(&source("src").join(module)) {
            let imported = names_after("crate::", &code(&file));
            for later in &ORDER[rank + 1..] {
                let mut names = names_after(&format!("pub use {later}::"), &root);
                names.insert(later.to_string());
                names.remove("");
                // These two are shared by all, and `text` comes first only because errors are made printable.
                names.retain(|name| *module != "text" || !["Error", "Result"].contains(&name.as_str()));
                assert!(names.is_disjoint(&imported), "{} imports from `{later}`", file.display());
            }
        }
    }
}

/// For each module in `src/{parent}`, the other modules there that it imports, directly or through a re-export.
fn imports_within(parent: &str) -> BTreeMap<String, BTreeSet<String>> {
    let folder = source("src").join(parent);
    let root = code(&folder.join("mod.rs"));
    let mut modules = names_after("\nmod ", &root);
    modules.remove("tests");
    let mut imports = BTreeMap::new();
    for module in &modules {
        let mut names = BTreeSet::new();
        for file in files(&folder.join(module)) {
            let code = code(&file);
            names.extend(names_after(&format!("crate::{parent}::"), &code));
            if file.parent() == Some(&folder) || file == folder.join(module).join("mod.rs") {
                names.extend(names_after("super::", &code));
            }
        }
        names.remove("");
        let is_imported = |other: &&String| {
            names.contains(*other) || !names.is_disjoint(&names_after(&format!("use self::{other}::"), &root))
        };
        imports.insert(
            module.clone(),
            modules.iter().filter(|&other| other != module).filter(is_imported).cloned().collect(),
        );
    }
    imports
}

#[track_caller]
fn assert_no_circle(mut imports: BTreeMap<String, BTreeSet<String>>) {
    while let Some(leaf) = imports.keys().find(|module| imports[*module].iter().all(|name| !imports.contains_key(name)))
    {
        imports.remove(&leaf.clone());
    }
    assert!(imports.is_empty(), "{imports:?}");
}

#[test]
fn the_programs_modules_import_in_no_circle() {
    let imports = imports_within("app");
    assert!(imports["flight"].contains("screen"));
    assert_no_circle(imports);
}

#[test]
fn the_imports_modules_import_in_no_circle() {
    let imports = imports_within("import");
    assert!(imports["job"].contains("elevation"));
    assert_no_circle(imports);
}

#[test]
fn the_library_names_no_flag_and_the_program_has_one_for_each_option_that_it_names() {
    let flags = code(&source("src/app/flag_names.rs"));
    let mut options = 0;
    // The rig comes after the program, and is set up by the program's own flags.
    let library = ORDER.iter().take_while(|&&module| module != "app");
    for file in library.flat_map(|module| files(&source("src").join(module))) {
        // It is a test, which starts itself again.
        if file.ends_with("radeon.rs") {
            continue;
        }
        let code = code(&file).replace("projsync --file", "");
        let flag = code.split("--").skip(1).find(|rest| rest.starts_with(char::is_lowercase));
        assert_eq!(flag.map(first_word), None, "in {}", file.display());
        for quoted in code.split('`').filter(|text| text.contains("Options::") && !text.contains(' ')) {
            assert!(flags.contains(&format!("\"{quoted}\"")), "{quoted} in {} has no flag", file.display());
            options += 1;
        }
    }
    assert!(options > 20);
}

#[test]
fn only_the_modules_that_should_use_vulkan_gdal_and_the_protocols_do() {
    for module in ORDER {
        for file in files(&source("src").join(module)) {
            let code = code(&file);
            let is_within = |modules: &[&str]| modules.contains(&module);
            assert!(!code.contains("use ash::") || is_within(&["vulkan", "render"]), "{}", file.display());
            assert!(!code.contains("gdal::") || is_within(&["import"]), "{}", file.display());
            assert!(!(code.contains("Cigi") || code.contains("Dis(")) || module != "scene", "{}", file.display());
        }
    }
}
