//! The manual and the help, against the program.

use std::collections::BTreeSet;
use std::path::PathBuf;

use crate::support::{run, source};

const COMMANDS: [&str; 9] = ["import", "generate", "info", "render", "fly", "bench", "compare", "query", "selftest"];
/// A line, or a span of code, that has one of these is another program's.
const OTHER_PROGRAMS: [&str; 6] = ["cargo ", "projsync", "renderdoccmd", "python3 ", "curl ", "--native-fdm"];

fn help(line: &str) -> String {
    String::from_utf8(run(&source(""), line).stdout).unwrap()
}

fn options_in(text: &str) -> BTreeSet<&str> {
    let words = text.split(|letter: char| !letter.is_ascii_alphanumeric() && letter != '-');
    words.filter(|word| word.strip_prefix("--").is_some_and(|name| name.starts_with(char::is_lowercase))).collect()
}

fn pages() -> Vec<(PathBuf, String)> {
    let paths = ["", "docs", "fuzz"].into_iter().flat_map(|folder| source(folder).read_dir().unwrap());
    let paths = paths.map(|entry| entry.unwrap().path()).filter(|path| path.extension().is_some_and(|end| end == "md"));
    paths.map(|path| (path.clone(), std::fs::read_to_string(path).unwrap())).collect()
}

#[test]
fn every_option_that_the_manual_names_exists_in_the_command_that_it_is_given_to() {
    let helps = COMMANDS.map(|command| help(&format!("{command} --help")));
    let all = helps.concat();
    let mut named = 0;
    for (path, text) in pages() {
        let text = text.replace("\\\n", "");
        let spans = text.split(['\n', '`']).filter(|span| !OTHER_PROGRAMS.iter().any(|other| span.contains(other)));
        for span in spans {
            let command = COMMANDS
                .iter()
                .position(|command| span.trim_start_matches("$ ").starts_with(&format!("ridgeline {command} ")));
            let known = options_in(command.map_or(&all, |command| &helps[command]));
            assert_eq!(options_in(span).difference(&known).next(), None, "in {}: {span}", path.display());
            named += options_in(span).len();
        }
    }
    assert!(named > 200, "{named}");
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let anchor = |heading: &str| -> String {
        let letters = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        letters.chars().filter(|&letter| letter.is_alphanumeric() || letter == '-').collect()
    };
    for (path, text) in pages() {
        let links = text.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0));
        for link in links.filter(|link| !link.contains("://")) {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { path.clone() } else { path.with_file_name(file) };
            let page = std::fs::read_to_string(&target).unwrap_or_default();
            let has_heading = page.lines().any(|line| line.starts_with('#') && anchor(line) == heading);
            assert!(target.exists() && (heading.is_empty() || has_heading), "{link} in {}", path.display());
        }
    }
}

#[test]
fn short_help_fits_a_screen_and_long_help_has_the_rest() {
    for command in COMMANDS {
        let short = help(&format!("{command} -h"));
        assert!(short.lines().count() <= 24, "{short}");
    }
    let [short, long] = ["fly -h", "fly --help"].map(help);
    assert_eq!(options_in(&short).len(), 13, "{short}");
    assert!(options_in(&long).len() > 100 && long.contains("\nWeather:\n"));
}
