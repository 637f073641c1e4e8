//! The commands, the log and the exit status.

use std::{io::Write, process::ExitCode};

use clap::{CommandFactory, Parser, Subcommand};

use crate::{ErrorKind, Result};

/// Draws real, phototextured terrain of any size, never more than a stated number of pixels from the truth.
#[derive(Debug, Parser)]
#[command(name = "ridgeline", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Debug, Subcommand)]
enum Command {
    /// Ask for the height of the ground, or for a line of sight
    Query(super::query::QueryArgs),
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
}

fn run(command: Command) -> Result<()> {
    match command {
        Command::Query(args) => args.run(),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "ridgeline", &mut script);
            print(String::from_utf8_lossy(&script).trim_end())
        }
    }
}

/// Writes a line of results to standard output. A reader that has gone away is no error.
pub(super) fn print(line: impl std::fmt::Display) -> Result<()> {
    match writeln!(std::io::stdout(), "{line}") {
        Err(cause) if cause.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(crate::Error::io("write to", "standard output".as_ref(), cause))
        }
        _ => Ok(()),
    }
}

fn start_log() {
    env_logger::Builder::from_env(env_logger::Env::new().filter_or("RIDGELINE_LOG", "ridgeline=info"))
        .format(|out, record| match record.level() {
            log::Level::Error => writeln!(out, "error: {}", record.args()),
            log::Level::Warn => writeln!(out, "warning: {}", record.args()),
            _ => writeln!(out, "{}", record.args()),
        })
        .init();
}

/// Runs the `ridgeline` program on this process's arguments.
pub fn main() -> ExitCode {
    start_log();
    match run(Cli::parse().command) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::from(if error.kind() == ErrorKind::Usage { 2 } else { 1 })
        }
    }
}
