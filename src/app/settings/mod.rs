//! `--config FILE`: the options of any command, in TOML.
//!
//! The file is read against clap's own definitions and turned into arguments, so no option needs any code here.

mod channel;
mod value;

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fmt::Display;
use std::ops::Range;
use std::path::{Path, PathBuf};

use clap::parser::ValueSource;
use clap::{Arg, ArgAction, ArgMatches, Command};
use toml::de::{DeTable, DeValue};

pub(super) use self::channel::channels;
use crate::files::is_same_file;
use crate::text::{Text, quoted};
use crate::{Error, Result};

const MAX_FILE_MIB: u64 = 1;
const CONFIG: &str = "config";

/// Gives `--config` to every command that has options.
pub(super) fn with_config_option(program: Command) -> Command {
    let config = Arg::new(CONFIG)
        .long(CONFIG)
        .value_name("FILE")
        .value_parser(clap::value_parser!(PathBuf))
        .action(ArgAction::Append)
        .help("Take options from a TOML file; may repeat. A later file wins, and the command line wins over all");
    program.mut_subcommands(|command| {
        let has_options = command.get_arguments().any(|arg| !arg.is_positional());
        if has_options { command.arg(config.clone()) } else { command }
    })
}

/// Returns the command line with the options from its `--config` files inserted. Mistakes in the line itself are left
/// for clap to report.
pub(super) fn expand(mut program: Command, mut line: Vec<OsString>) -> Result<Vec<OsString>> {
    let Ok(matches) = program.clone().ignore_errors(true).try_get_matches_from(&line) else { return Ok(line) };
    let Some((name, matches)) = matches.subcommand() else { return Ok(line) };
    let Ok(Some(paths)) = matches.try_get_many::<PathBuf>(CONFIG) else { return Ok(line) };
    program.build();
    let Some(command) = program.find_subcommand(name) else { return Ok(line) };

    let mut settings = Settings::new();
    for path in paths {
        let text = Text::read(path, "settings file", MAX_FILE_MIB)?.with_plain_spaces();
        File { path, text: &text, program: &program, command }.read(&mut settings)?;
    }
    let is_given = |arg: &&Arg| matches.value_source(arg.get_id().as_str()) == Some(ValueSource::CommandLine);
    let given: Vec<&Arg> = options(command).filter(is_given).collect();
    settings.retain(|_, (arg, _)| !given.iter().any(|given| displaces(command, given, arg)));

    let after_name = 2 + line.iter().skip(1).position(|word| word == name).unwrap_or(0);
    line.splice(after_name..after_name, settings.into_values().flat_map(|(_, words)| words));
    Ok(line)
}

/// Refuses a settings file that another option names too, which could only be in order to write over it.
pub(super) fn check_files_are_spared(matches: &ArgMatches) -> Result<()> {
    let Some((_, matches)) = matches.subcommand() else { return Ok(()) };
    let paths = |id: &str| matches.try_get_many::<PathBuf>(id).ok().flatten().into_iter().flatten();
    let is_settings = |path: &&PathBuf| paths(CONFIG).any(|settings| is_same_file(settings, path));
    match matches.ids().filter(|&id| id != CONFIG).flat_map(|id| paths(id.as_str())).find(is_settings) {
        Some(path) => Err(Error::usage(format!("{} is the settings file; choose another name", path.display()))),
        None => Ok(()),
    }
}

/// The options that settings files have set, by key: each one's definition, and its command-line words.
type Settings<'a> = BTreeMap<String, (&'a Arg, Vec<OsString>)>;

/// The arguments that a settings file can set: every option, and the first positional argument, which is the database.
fn options(command: &Command) -> impl Iterator<Item = &Arg> {
    command.get_arguments().filter(|arg| {
        !["help", "version", CONFIG].contains(&arg.get_id().as_str()) && arg.get_index().is_none_or(|index| index == 1)
    })
}

fn key_of(arg: &Arg) -> String {
    normalised(arg.get_long().unwrap_or(arg.get_id().as_str()))
}

fn normalised(key: &str) -> String {
    key.trim().trim_start_matches('-').to_lowercase().replace(['_', ' '], "-")
}

fn find<'a>(command: &'a Command, key: &str) -> Option<&'a Arg> {
    options(command).find(|arg| key_of(arg) == key || arg.get_all_aliases().is_some_and(|all| all.contains(&key)))
}

/// Whether the option `given` overrides `other`: they are the same option, they conflict, or they are alternatives in a
/// group.
fn displaces(command: &Command, given: &Arg, other: &Arg) -> bool {
    let conflicts = |a: &Arg, b: &Arg| command.get_arg_conflicts_with(a).contains(&b);
    let are_alternatives = command.get_groups().cloned().any(|mut group| {
        !group.is_multiple() && [given, other].iter().all(|arg| group.get_args().any(|id| id == arg.get_id()))
    });
    given == other || conflicts(given, other) || conflicts(other, given) || are_alternatives
}

/// A settings file, being read for one command.
struct File<'a, 'b> {
    path: &'b Path,
    text: &'b Text,
    program: &'a Command,
    command: &'a Command,
}

impl<'a> File<'a, '_> {
    fn error(&self, span: Range<usize>, cause: impl Display) -> Error {
        let line = self.text.line_at(span.start);
        Error::usage(format!("{}, line {line}: {cause}", self.path.display()))
    }

    /// Adds this file's options to `settings`. Top-level keys apply to every command that has them. A table named after
    /// a command applies to that command alone, and wins over the top level.
    fn read(&self, settings: &mut Settings<'a>) -> Result<()> {
        let document = DeTable::parse(&self.text.content).map_err(|cause| {
            let advice = "write `key = value`, with text in 'single quotes' and lists in [brackets]";
            let span = cause.span().unwrap_or(0..0);
            let hint = self.text.encoding_hint_at(span.start);
            self.error(span, format!("{}; {advice}{hint}", cause.message().replace('\n', ", ")))
        })?;
        let mut shared = DeTable::new();
        let mut sections = Vec::new();
        for (key, value) in document.get_ref() {
            match (self.program.find_subcommand(normalised(key.get_ref())), value.get_ref()) {
                (Some(command), DeValue::Table(table)) => sections.push((command, table)),
                _ => drop(shared.insert(key.clone(), value.clone())),
            }
        }
        self.overrule(settings, self.read_table(&shared, None)?);
        for (command, table) in sections {
            self.overrule(settings, self.read_table(table, Some(command))?);
        }
        Ok(())
    }

    fn overrule(&self, settings: &mut Settings<'a>, mut later: Settings<'a>) {
        settings.retain(|_, (earlier, _)| !later.values().any(|(arg, _)| displaces(self.command, arg, earlier)));
        settings.append(&mut later);
    }

    /// Checks the spelling of every key in a table, and returns those that apply to the command being run. `owner` is
    /// the command that the table is named after, or `None` for the top level.
    fn read_table(&self, table: &DeTable<'_>, owner: Option<&'a Command>) -> Result<Settings<'a>> {
        let commands: Vec<&Command> = match owner {
            Some(command) => vec![command],
            None => [self.command].into_iter().chain(self.program.get_subcommands()).collect(),
        };
        let mut settings = Settings::new();
        for (spelling, value) in table {
            let key = normalised(spelling.get_ref());
            let shown = quoted(spelling.get_ref());
            let fail = |cause: String| self.error(spelling.span(), cause);
            let found = commands.iter().find_map(|&command| Some((command, find(command, &key)?)));
            let (command, arg) = found.ok_or_else(|| fail(unknown(&key, &shown, value.get_ref(), &commands)))?;
            if command.get_name() == self.command.get_name() {
                let folder = self.path.parent().unwrap_or(Path::new(""));
                let words =
                    value::words(arg, value.get_ref(), folder).map_err(|cause| fail(format!("{shown} {cause}")))?;
                if settings.insert(key_of(arg), (arg, words)).is_some() {
                    return Err(fail(format!("{shown} is set twice; remove one")));
                }
            }
        }
        Ok(settings)
    }
}

/// The message for an unknown key, which suggests the most similar known key. A tie goes to the first command's key.
fn unknown(key: &str, shown: &str, value: &DeValue<'_>, commands: &[&Command]) -> String {
    if key == CONFIG {
        return "a settings file cannot name another; repeat `--config` instead".into();
    }
    let keys = commands.iter().flat_map(|command| options(command)).map(key_of);
    let sections = commands.iter().filter(|_| value.is_table()).map(|command| command.get_name().to_owned());
    let start: String = key.chars().take(64).collect();
    let unlikeness = |known: &String| -strsim::jaro_winkler(&start, known);
    let nearest = sections.chain(keys).min_by(|a, b| unlikeness(a).total_cmp(&unlikeness(b))).unwrap_or_default();
    let name = commands[0].get_name();
    format!("{shown} is not an option of `{name}`; the nearest is `{nearest}`, and `ridgeline {name} --help` lists all")
}

#[cfg(test)]
mod tests;
