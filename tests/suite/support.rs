//! Running the binary and other programs, and reading what they write.

use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output};
use std::time::{Duration, Instant};

use serde::Deserialize;
use serde_json::Value;

pub const PATIENCE: Duration = Duration::from_secs(120);

/// A line of `--stats`.
#[derive(Clone, Copy, Debug, Deserialize)]
pub struct Stats {
    pub frame: u64,
    pub eye: [f64; 3],
    pub look: [f64; 3],
    pub tolerance: f64,
    pub triangles: usize,
    pub settled: bool,
    pub entities: usize,
}

/// The binary with `line` split at spaces as its arguments, to run in `folder`.
pub fn command(folder: &Path, line: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_ridgeline"));
    command.current_dir(folder).args(line.split_whitespace());
    command
}

/// As [`command`], with no driver but lavapipe. A GPU's own driver may be unable to show a window on a virtual display.
pub fn software_command(folder: &Path, line: &str) -> Command {
    let drivers = std::fs::read_dir("/usr/share/vulkan/icd.d").unwrap().map(|entry| entry.unwrap().path());
    let lavapipe = drivers.filter(|path| path.file_name().unwrap().to_string_lossy().starts_with("lvp_icd"));
    let mut command = command(folder, line);
    command.env("VK_ICD_FILENAMES", std::env::join_paths(lavapipe).unwrap()).env_remove("VK_DRIVER_FILES");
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

/// A file of this repository.
pub fn source(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// Runs a program that must succeed, and returns what it printed.
pub fn output(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|cause| panic!("{command:?}: {cause}; run vendor/setup"));
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// Whether a test must be skipped for want of `tool`. Under `CI=true` it fails instead.
#[track_caller]
pub fn skips_without(tool: &str, probe: &mut Command) -> bool {
    if probe.output().is_ok_and(|output| output.status.success()) {
        return false;
    }
    assert!(std::env::var("CI").as_deref() != Ok("true"), "this test needs {tool}: {probe:?} failed");
    eprintln!("skipped: this test needs {tool}");
    true
}

pub fn last_stats(path: &Path) -> Option<Stats> {
    std::fs::read_to_string(path).ok()?.lines().rev().find_map(|line| serde_json::from_str(line).ok())
}

pub fn stats(path: &Path) -> Vec<Value> {
    std::fs::read_to_string(path).unwrap().lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

/// Ends with the test, however that ends.
pub struct Process(pub Child);

impl Drop for Process {
    /// By SIGTERM, so that an X server removes its socket.
    fn drop(&mut self) {
        if matches!(self.0.try_wait(), Ok(None)) {
            let _ = Command::new("sh").args(["-c", &format!("kill {}", self.0.id())]).status();
            let _ = self.0.wait();
        }
    }
}

pub fn wait_until(what: &str, mut is_done: impl FnMut() -> bool) {
    let start = Instant::now();
    while !is_done() {
        assert!(start.elapsed() < PATIENCE, "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// The one that `vendor/setup-python` makes.
pub fn python() -> Command {
    Command::new(source("target/venv/bin/python"))
}
