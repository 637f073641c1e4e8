//! `ridgeline fly` in a window on an X server of its own, worked by real key and mouse events.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use image::RgbImage;

use crate::support::{PATIENCE, Process, Stats, last_stats, software_command};

#[track_caller]
pub fn wait_for<T>(folder: &Path, mut found: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(found) = found() {
            return found;
        }
        let log = std::fs::read_to_string(folder.join("log")).unwrap_or_default();
        assert!(
            start.elapsed() < PATIENCE && !log.lines().any(|line| line.starts_with("error:")),
            "it never happened; the log says:\n{log}"
        );
        std::thread::sleep(Duration::from_millis(20));
    }
}

pub struct Desk {
    flight: Process,
    pub display: String,
    window: String,
    screenshots: usize,
    pub folder: tempfile::TempDir,
    _server: Process,
}

impl Desk {
    pub fn open(folder: tempfile::TempDir, options: &str) -> Self {
        Self::start(folder, options, &[]).focused()
    }

    pub fn start(folder: tempfile::TempDir, options: &str, environment: &[(&str, String)]) -> Self {
        let mut server = Command::new("Xvfb");
        server.args("-displayfd 1 -nolisten tcp -noreset -screen 0 800x600x24 -fbdir".split(' ')).arg(folder.path());
        let server = server.stdout(Stdio::piped()).stderr(Stdio::null()).spawn();
        let mut server = Process(server.expect("Xvfb; run vendor/setup --test"));
        let mut number = String::new();
        BufReader::new(server.0.stdout.take().unwrap()).read_line(&mut number).unwrap();
        assert!(!number.is_empty(), "Xvfb did not start");
        let display = format!(":{}", number.trim());

        let mut fly =
            software_command(folder.path(), &format!("fly terrain.rdg --seconds 300 --stats stats {options}"));
        fly.env("DISPLAY", &display).env_remove("WAYLAND_DISPLAY").env("WINIT_X11_SCALE_FACTOR", "1");
        fly.envs(environment.iter().cloned());
        let [out, log] = ["out", "log"].map(|name| File::create(folder.path().join(name)).unwrap());
        let flight = Process(fly.stdout(out).stderr(log).spawn().unwrap());
        Self { flight, display, window: String::new(), screenshots: 0, folder, _server: server }
    }

    /// Waits for the first frame, and gives the window the keyboard.
    pub fn focused(mut self) -> Self {
        self.stats(|_| true);
        self.window = self.act("search --name ^Ridgeline$").trim().into();
        self.act("windowfocus --sync WINDOW");
        self
    }

    /// The top left of the screen, where the window lies, from the X server's own memory.
    pub fn on_screen(&self, width: u32, height: u32) -> RgbImage {
        let dump = std::fs::read(self.folder.path().join("Xvfb_screen0")).unwrap();
        let pixels = dump[dump.len() - 800 * 600 * 4..].as_chunks().0;
        RgbImage::from_fn(width, height, |x, y| {
            let [blue, green, red, _] = pixels[(800 * y + x) as usize];
            image::Rgb([red, green, blue])
        })
    }

    /// Runs xdotool, with our window's id for the word WINDOW.
    pub fn act(&self, line: &str) -> String {
        let mut xdotool = Command::new("xdotool");
        xdotool.env("DISPLAY", &self.display).args(line.replace("WINDOW", &self.window).split(' '));
        let output = xdotool.output().expect("xdotool; run vendor/setup --test");
        assert!(output.status.success(), "xdotool {line}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.folder.path().join(name)).unwrap_or_default()
    }

    /// Waits until a file has a whole line that starts so, and returns the line.
    #[track_caller]
    pub fn line(&self, name: &str, start: &str) -> String {
        let is_wanted = |line: &&str| line.starts_with(start) && line.ends_with('\n');
        wait_for(self.folder.path(), || {
            self.read(name).split_inclusive('\n').find(is_wanted).map(|line| line.trim().into())
        })
    }

    /// Waits until the latest frame is as wanted.
    #[track_caller]
    pub fn stats(&self, mut wanted: impl FnMut(&Stats) -> bool) -> Stats {
        let last = || last_stats(&self.folder.path().join("stats"));
        wait_for(self.folder.path(), || last().filter(&mut wanted))
    }

    pub fn after(&self, frames: u64) -> Stats {
        let now = self.stats(|_| true).frame;
        self.stats(|stats| stats.frame >= now + frames)
    }

    /// Presses keys, and waits until they have had their whole effect.
    pub fn press(&self, keys: &str) -> Stats {
        self.act(&format!("key {keys}"));
        self.after(4);
        self.stats(|stats| stats.settled)
    }

    pub fn screenshot(&mut self) -> RgbImage {
        self.screenshots += 1;
        let name = format!("ridgeline-{:04}.png", self.screenshots);
        self.act("key F2");
        self.line("log", &format!("saved {name}"));
        image::open(self.folder.path().join(name)).unwrap().into_rgb8()
    }

    /// Presses Escape, which must end the flight well, and returns its log.
    pub fn quit(self) -> String {
        self.act("windowfocus --sync WINDOW key Escape");
        let (status, log) = self.ending();
        assert_eq!(status, Some(0), "{log}");
        log
    }

    /// Waits for the flight to end, which its `--seconds` makes sure of, and returns its exit status and its log.
    pub fn ending(mut self) -> (Option<i32>, String) {
        (self.flight.0.wait().unwrap().code(), self.read("log"))
    }
}
