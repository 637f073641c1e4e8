//! The commands, the log and the exit status.

use std::process::ExitCode;

use clap::{ArgMatches, CommandFactory, FromArgMatches, Parser, Subcommand};

use super::commands::*;
use super::terminal::{complain, print, start_log};
use super::{help, settings, timeline, workers};
use crate::{Engine, Error, ErrorKind, Result};

/// Draws real, phototextured terrain of any size, never more than a stated number of pixels from the truth.
#[derive(Debug, Parser)]
#[command(name = "ridgeline", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Debug, Subcommand)]
enum Command {
    /// Build a database from elevation and imagery files
    Import(ImportArgs),
    /// Make an island of eroded mountains, with imagery, from a seed
    Generate(GenerateArgs),
    /// Describe a database, or check it for damage
    Info(InfoArgs),
    /// Draw one picture, fully loaded, with no display
    Render(Box<RenderArgs>),
    /// Fly over a terrain, in a window or without one
    Fly(Box<FlyArgs>),
    /// Time the frames of a route
    Bench(Box<BenchArgs>),
    /// Set the detail criteria side by side along a route
    Compare(Box<CompareArgs>),
    /// Check that this machine draws rightly, and say how fast it is
    Selftest(SelftestArgs),
    /// List the Vulkan devices
    Devices,
    /// Ask for the height of the ground, or for a line of sight
    Query(QueryArgs),
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
}

pub(super) fn program() -> clap::Command {
    let in_any_case = |command: clap::Command| command.mut_args(|arg| arg.ignore_case(true));
    settings::with_config_option(Cli::command().mut_subcommands(in_any_case))
}

/// Parses the command line, together with the settings files that it names. On `--help` or a wrong call, this prints
/// clap's message and exits the process.
fn parse() -> Result<Cli> {
    // A build without the importer says so first, before clap asks for any missing option.
    if std::env::args_os().nth(1).is_some_and(|command| command == "import") {
        ImportArgs::check_available()?;
    }
    let line = settings::expand(program(), std::env::args_os().collect())?;
    let wants_short_help = line.iter().any(|word| word == "-h");
    let parser = if wants_short_help { help::shortened(program()) } else { program() };
    let matches = parser.try_get_matches_from(line).unwrap_or_else(|error| {
        if !error.use_stderr() {
            error.exit();
        }
        // Clap's message quotes arguments, which may be file names, so it goes through `complain` to be made printable.
        complain(error.render());
        std::process::exit(error.exit_code())
    });
    settings::check_files_are_spared(&matches)?;
    let mut cli = Cli::from_arg_matches(&matches).map_err(Error::usage)?;
    if let (Command::Fly(fly), Some((_, matches))) = (&mut cli.command, matches.subcommand()) {
        let parse = |matches: &ArgMatches| FlyArgs::from_arg_matches(matches).map_err(Error::usage);
        fly.channels = settings::channels(program(), matches)?.iter().map(parse).collect::<Result<_>>()?;
    }
    Ok(cli)
}

fn run(command: Command) -> Result<()> {
    if matches!(command, Command::Fly(_)) {
        keep_one_heap();
    }
    start_workers();
    match command {
        Command::Import(args) => args.run(),
        Command::Generate(args) => args.run(),
        Command::Info(args) => args.run(),
        Command::Render(args) => args.run(),
        Command::Fly(args) => args.run(),
        Command::Bench(args) => args.run(),
        Command::Compare(args) => args.run(),
        Command::Selftest(args) => args.run(),
        Command::Devices => {
            Engine::devices()?.iter().enumerate().try_for_each(|(number, line)| print(format!("{number}: {line}")))
        }
        Command::Query(args) => args.run(),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut program(), "ridgeline", &mut script);
            print(String::from_utf8_lossy(&script).trim_end())
        }
    }
}

/// Limits glibc's malloc to one arena. By default each thread has an arena with its own high-water mark, and as terrain
/// blocks pass between threads their sum creeps up over a long flight. A steady frame allocates nothing, so sharing one
/// arena costs it no time.
fn keep_one_heap() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: `mallopt` only sets a limit, and no other thread has started yet.
    unsafe {
        libc::mallopt(libc::M_ARENA_MAX, 1);
    }
}

fn start_workers() {
    if let Err(cause) = workers::with_this_thread().build_global() {
        log::debug!("keeping the thread pool that there is: {cause}");
    }
}

/// Runs the `ridgeline` program on this process's arguments.
pub fn main() -> ExitCode {
    start_log();
    match parse().and_then(|cli| run(cli.command)).and(timeline::finish()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            complain(format_args!("error: {error}\n"));
            ExitCode::from(if error.kind() == ErrorKind::Usage { 2 } else { 1 })
        }
    }
}
