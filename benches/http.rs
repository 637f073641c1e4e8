//! How soon a flight over a slow link shows its first frame, and how it sharpens, beside the same flight from a file.
//!
//! `cargo bench --bench http [-- DB]`. Without a database it generates one.

use std::io::{self, BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::path::Path;
use std::process::Command;
use std::sync::{Arc, Mutex};
use std::thread::{self, sleep};
use std::time::{Duration, Instant};

use serde_json::Value;

const PROGRAM: &str = env!("CARGO_BIN_EXE_ridgeline");
const ROUND_TRIP: Duration = Duration::from_millis(50);
const BITS_A_SECOND: f64 = 20e6;

fn main() -> io::Result<()> {
    let folder = tempfile::tempdir()?;
    let path = std::env::args().skip(1).find(|argument| argument != "--bench").unwrap_or_else(|| {
        let path = folder.path().join("island.rdg").display().to_string();
        assert!(Command::new(PROGRAM).args(["generate", "-o", &path]).status().unwrap().success());
        path
    });
    let url = serve(std::fs::read(&path)?)?;
    // The first flight fills the shader caches.
    fly(&path, &folder.path().join("warm.jsonl"))?;
    for (index, (name, database)) in [("a file", path), ("50 ms a request and 20 Mbit/s", url)].iter().enumerate() {
        let frames = fly(database, &folder.path().join(format!("{index}.jsonl")))?;
        println!("from {name}:");
        for fifth in 0..=5 {
            let (time, frame) = &frames[(frames.len() - 1) * fifth / 5];
            let [number, triangles, settled] = ["frame", "triangles", "settled"].map(|key| frame[key].to_string());
            println!(
                "{:8.0} ms: frame {number:>4}, {triangles:>7} triangles, settled {settled}",
                time.as_secs_f64() * 1e3
            );
        }
    }
    Ok(())
}

/// Each frame's statistics, up to the first that lacks nothing, and how long after the program's start they came.
fn fly(database: &str, stats: &Path) -> io::Result<Vec<(Duration, Value)>> {
    std::fs::write(stats, "")?;
    let mut reader = BufReader::new(std::fs::File::open(stats)?);
    let mut line = String::new();
    let mut frames = Vec::new();
    let start = Instant::now();
    let options = ["--headless", "--quality", "high", "--size", "640x360", "--seconds", "60", "--stats"];
    let mut flight = Command::new(PROGRAM).args(["fly", database]).args(options).arg(stats).spawn()?;
    while frames.last().is_none_or(|(_, frame): &(_, Value)| frame["settled"] != true) {
        assert!(flight.try_wait()?.is_none(), "the flight ended before it settled");
        reader.read_line(&mut line)?;
        if line.ends_with('\n') {
            frames.push((start.elapsed(), serde_json::from_str(&std::mem::take(&mut line))?));
        } else {
            sleep(Duration::from_millis(2));
        }
    }
    flight.kill()?;
    flight.wait()?;
    Ok(frames)
}

/// A file behind one slow link, which all connections share.
struct Link {
    file: Vec<u8>,
    free_at: Mutex<Instant>,
}

/// Starts a server on loopback, and returns the file's URL.
fn serve(file: Vec<u8>) -> io::Result<String> {
    let listener = TcpListener::bind("127.0.0.1:0")?;
    let url = format!("http://{}/terrain.rdg", listener.local_addr()?);
    let link = Arc::new(Link { file, free_at: Mutex::new(Instant::now()) });
    thread::spawn(move || {
        for stream in listener.incoming().flatten() {
            let link = link.clone();
            thread::spawn(move || link.answer(stream));
        }
    });
    Ok(url)
}

impl Link {
    fn answer(&self, mut stream: TcpStream) -> io::Result<()> {
        stream.set_nodelay(true)?;
        // TCP's handshake.
        sleep(ROUND_TRIP);
        for line in BufReader::new(stream.try_clone()?).lines() {
            let line = line?.to_lowercase();
            let Some((first, last)) = line.strip_prefix("range: bytes=").and_then(|range| range.split_once('-')) else {
                continue;
            };
            let body = &self.file[first.parse::<usize>().unwrap()..=last.parse().unwrap()];
            let range = format!("Content-Range: bytes {first}-{last}/{}", self.file.len());
            let head = format!("HTTP/1.1 206 Partial Content\r\n{range}\r\nContent-Length: {}\r\n\r\n", body.len());
            sleep(ROUND_TRIP);
            sleep(self.queue(head.len() + body.len()));
            stream.write_all(&[head.as_bytes(), body].concat())?;
        }
        Ok(())
    }

    /// How long from now until these bytes, and all before them, have crossed.
    fn queue(&self, bytes: usize) -> Duration {
        let mut free_at = self.free_at.lock().unwrap();
        let now = Instant::now();
        *free_at = now.max(*free_at) + Duration::from_secs_f64(8.0 * bytes as f64 / BITS_A_SECOND);
        *free_at - now
    }
}
