//! Memory over a long flight with everything on and small budgets: `cargo bench --bench endurance [-- MINUTES]`.
//!
//! The eye circles an island whose blocks, pages and towns far outgrow the budgets, in cloud and rain, and sends video.
//! Tanks keep appearing all over it, burning and timing out, and a crater is dug each second. Memory is read from
//! `/proc`, so this runs only on Linux. A short flight of the same comes first, under Vulkan's validation.

#[allow(dead_code)]
#[path = "../tests/suite/hosts/dis_pdus.rs"]
mod dis_pdus;

use std::net::UdpSocket;
use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};
use std::{error::Error, fs};

use dis_pdus::{State, TANK, detonation};
use ridgeline::{Database, GenerateOptions, Look, Position, generate};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// A small picture that wants the detail of a large one, so that a software device draws many frames.
const VIEW: &str = "--size 96x54 --tolerance 0.3 --texel-threshold 0.15";
const BUDGETS: &str = "--geometry-memory 24 --imagery-memory 12 --feature-memory 16 --texture-pages 128";
const WEATHER: &str = "--cloud 5,1500,2400 --rain 0.3 --wind 250,8 --lights on";
const LAP_S: u32 = 200;
const TANKS: u32 = 1000;
/// How long a tank reports before another takes over, under a new number and somewhere else.
const LIFE_S: u32 = 40;
const GROUND_IMPACT: u8 = 3;
const FLAMING_AND_SMOKING: u32 = 1 << 15 | 1 << 5;

fn main() -> Result<()> {
    let minutes: u32 = std::env::args().find_map(|argument| argument.parse().ok()).unwrap_or(30);
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?;
    let folder = folder.path();
    let mut options = GenerateOptions::new(folder.join("island.rdg"));
    options.posts = 2049;
    options.features = true;
    let island = generate(&options, |_| ())?;
    write_circuit(&folder.join("route.csv"), &island)?;

    fly(folder, &island, "--validate --frames 300", |_, _| Ok(()))?;
    println!("300 frames were silent under validation");

    println!("minute  least MiB  most MiB  frames  entities");
    let mut resident_mib = Vec::new();
    fly(folder, &island, &format!("--seconds {}", 60 * minutes + 1), |second, process| {
        resident_mib.extend(memory_mib(process));
        if second % 60 == 0 {
            resident_mib.sort_by(f64::total_cmp);
            let stats = fs::read_to_string(folder.join("stats.json"))?;
            let last: serde_json::Value = serde_json::from_str(stats.lines().last().ok_or("no frame was drawn")?)?;
            let [frames, entities] = ["frame", "entities"].map(|key| last[key].to_string());
            let [least, most] = [resident_mib[0], resident_mib[resident_mib.len() - 1]];
            println!("{:6}{least:11.1}{most:10.1}{frames:>8}{entities:>10}", second / 60);
            resident_mib.clear();
        }
        Ok(())
    })
}

/// Sends traffic until the flight ends. `each_second` is given the second and the process's id.
fn fly(
    folder: &Path,
    island: &Database,
    more: &str,
    mut each_second: impl FnMut(u32, u32) -> Result<()>,
) -> Result<()> {
    let host = UdpSocket::bind("127.0.0.1:0")?;
    let address = UdpSocket::bind("127.0.0.1:0")?.local_addr()?;
    let line = format!(
        "fly island.rdg --headless --quality high --route route.csv --loop --stats stats.json --dis {address} \
         --video flight.ts {VIEW} {BUDGETS} {WEATHER} {more}"
    );
    let mut flight = Command::new(env!("CARGO_BIN_EXE_ridgeline")).args(line.split(' ')).current_dir(folder).spawn()?;
    let start = Instant::now();
    let mut second = 0;
    while flight.try_wait()?.is_none() {
        second += 1;
        for pdus in traffic(island, second).chunks(8) {
            host.send_to(&pdus.concat(), address)?;
            std::thread::sleep(Duration::from_millis(2));
        }
        std::thread::sleep(Duration::from_secs(second.into()).saturating_sub(start.elapsed()));
        each_second(second, flight.id())?;
    }
    if flight.wait()?.success() { Ok(()) } else { Err("the flight failed".into()) }
}

/// From shares of the terrain's width and depth.
fn place(island: &Database, east: f64, north: f64) -> Position {
    let [low, high] = island.extent();
    Position::geodetic(low.north + north * (high.north - low.north), low.east + east * (high.east - low.east), 0.0)
}

fn write_circuit(path: &Path, island: &Database) -> Result<()> {
    let row = |time_s: u32| {
        let (sin, cos) = (f64::from(time_s) / f64::from(LAP_S) * std::f64::consts::TAU).sin_cos();
        let Position { east, north, .. } = place(island, 0.5 + 0.25 * sin, 0.5 + 0.25 * cos);
        format!("{time_s},{north},{east},400,-10\n")
    };
    Ok(fs::write(path, format!("time,lat,lon,agl,pitch\n{}", (0..=LAP_S).step_by(5).map(row).collect::<String>()))?)
}

/// One second's PDUs.
fn traffic(island: &Database, second: u32) -> Vec<Vec<u8>> {
    let somewhere = |seed: u32| {
        let mut random = fastrand::Rng::with_seed(seed.into());
        (place(island, 0.1 + 0.8 * random.f64(), 0.1 + 0.8 * random.f64()), 360.0 * random.f64())
    };
    let tank = |slot: u32| {
        let generation = (second + slot) / LIFE_S;
        let age_s = (second + slot) % LIFE_S;
        let number = generation * TANKS + slot;
        let (start, heading_deg) = somewhere(number);
        let mut state = State::new((number % 65_000 + 1) as u16, TANK, start, Look::new(heading_deg, 0.0, 0.0));
        state.velocity = state.axes.x_axis * 12.0;
        state.position += state.velocity * f64::from(age_s);
        state.parts = vec![(4096 + 11, age_s as f32 / 10.0)];
        state.appearance |= if slot.is_multiple_of(10) { FLAMING_AND_SMOKING } else { 0 };
        state.bytes()
    };
    (0..TANKS).map(tank).chain([detonation(0, somewhere(!second).0, GROUND_IMPACT)]).collect()
}

fn memory_mib(process: u32) -> Option<f64> {
    let status = fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let kib: f64 =
        status.lines().find_map(|line| line.strip_prefix("VmRSS:")?.split_whitespace().next()?.parse().ok())?;
    Some(kib / 1024.0)
}
