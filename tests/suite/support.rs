//! Running the binary.

use std::path::Path;
use std::process::{Command, Output};

/// The binary with `line` split at spaces as its arguments, to run in `folder`.
pub fn command(folder: &Path, line: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_ridgeline"));
    command.current_dir(folder).args(line.split_whitespace());
    command
}

/// Runs a command that must succeed.
pub fn run(folder: &Path, line: &str) -> Output {
    let output = command(folder, line).output().unwrap();
    assert!(output.status.success(), "`ridgeline {line}` failed: {}", String::from_utf8_lossy(&output.stderr));
    output
}

/// Runs a command that must exit with `status` and not panic, and returns its standard error.
pub fn fail(folder: &Path, line: &str, status: i32) -> String {
    let output = command(folder, line).output().unwrap();
    let message = String::from_utf8_lossy(&output.stderr).into_owned();
    assert_eq!(output.status.code(), Some(status), "`ridgeline {line}`: {message}");
    assert!(!message.contains("panicked"), "{message}");
    message
}
