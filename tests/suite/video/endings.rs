//! What is left of a recording when the flight ends badly, and an FFmpeg that hangs.

use std::os::unix::fs::PermissionsExt;
use std::process::{Child, Stdio};

use super::*;
use crate::support::{command, last_stats, skips_without, stats, wait_until};

const FLIGHT: &str = "--route route.csv --loop --settle --shading photo --seconds 90";
/// Runs the real FFmpeg in the stand-in's place, and leaves its process id in a file.
const REAL_FFMPEG: &str = r#"echo $$ > ffmpeg.pid; PATH=${PATH#*:} exec ffmpeg "$@""#;

/// A flight that is killed outright when the test ends, since one that hangs may not heed SIGTERM.
struct Flight(Child);

impl Drop for Flight {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// A flight that finds a shell script where it looks for FFmpeg. Its log goes to the file `log`.
fn fly_with(folder: &Path, script: &str, options: &str) -> Flight {
    let stand_in = folder.join("ffmpeg");
    std::fs::write(&stand_in, format!("#!/bin/sh\n{script}\n")).unwrap();
    std::fs::set_permissions(&stand_in, PermissionsExt::from_mode(0o755)).unwrap();
    let path = format!("{}:{}", folder.display(), std::env::var("PATH").unwrap());
    let log = std::fs::File::create(folder.join("log")).unwrap();
    let mut fly = command(folder, &format!("{FLY} {FLIGHT} --stats stats {options}"));
    Flight(fly.env("PATH", path).stderr(Stdio::from(log)).spawn().unwrap())
}

fn read(folder: &Path, name: &str) -> String {
    std::fs::read_to_string(folder.join(name)).unwrap()
}

fn wait_for_frame(folder: &Path, flight: &mut Flight, frame: u64) {
    wait_until("the frame is drawn", || {
        assert!(flight.0.try_wait().unwrap().is_none(), "{}", read(folder, "log"));
        last_stats(&folder.join("stats")).is_some_and(|stats| stats.frame >= frame)
    });
}

/// Returns the log of a flight that must end by itself, with an error.
fn log_of_failure(folder: &Path, flight: &mut Flight) -> String {
    wait_until("the flight ends", || flight.0.try_wait().unwrap().is_some());
    let log = read(folder, "log");
    assert_eq!(flight.0.wait().unwrap().code(), Some(1), "{log}");
    log
}

#[track_caller]
fn assert_plays_all_but_the_last_second(folder: &Path, video: &str, frame_rate: u64) {
    let flown_s = last_stats(&folder.join("stats")).unwrap().frame as f64 / 60.0;
    let played_s = decode(folder, video).len() as f64 / frame_rate as f64;
    assert!(flown_s > 1.0 && played_s >= flown_s - 1.0, "{video} plays {played_s} s of {flown_s} s");
}

/// Returns how many there are.
fn assert_pictures_are_whole(folder: &Path) -> usize {
    let paths = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    let pictures = paths.filter(|path| path.extension().is_some_and(|extension| extension == "png"));
    pictures.inspect(|path| assert_eq!(image::open(path).unwrap().into_rgb8().dimensions(), SIZE.into())).count()
}

#[test]
fn a_flight_that_is_killed_together_with_ffmpeg_leaves_all_but_its_last_second() {
    let mut random = fastrand::Rng::with_seed(27);
    for (signal, video, frame_rate) in
        [("-KILL", "a.mp4", 60), ("-KILL", "a.mp4", 30), ("-TERM", "a.mp4", 60), ("-KILL", "a.ts", 60)]
    {
        let folder = folder();
        let folder = folder.path();
        let mut flight =
            fly_with(folder, REAL_FFMPEG, &format!("--video {video} --video-fps {frame_rate} --record png"));
        wait_for_frame(folder, &mut flight, random.u64(90..180));
        std::thread::sleep(std::time::Duration::from_micros(random.u64(..20_000)));
        output(Command::new("kill").args([signal, read(folder, "ffmpeg.pid").trim(), &flight.0.id().to_string()]));
        flight.0.wait().unwrap();
        assert_plays_all_but_the_last_second(folder, video, frame_rate);
        let frames = last_stats(&folder.join("stats")).unwrap().frame as usize;
        assert!(assert_pictures_are_whole(&folder.join("png")) + 60 >= frames);
    }
}

/// Flies until a small disk at `disk` is full, and leaves a copy of what is on it at `kept`.
fn fill_a_disk(folder: &Path, size_kib: u32, options: &str) {
    let script = r#"
        mkdir disk && mount -t tmpfs -o size="$2"k none disk || exit 9
        "$0" $1; status=$?
        cp -r disk kept; exit $status"#;
    let line = format!("{FLY} {FLIGHT} {options}");
    let arguments = ["-rm", "sh", "-c", script, env!("CARGO_BIN_EXE_ridgeline"), &line, &size_kib.to_string()];
    let result = Command::new("unshare").current_dir(folder).args(arguments).output().unwrap();
    let log = String::from_utf8_lossy(&result.stderr);
    assert!(result.status.code() == Some(1) && log.contains("No space left"), "{options}: {log}");
}

#[test]
fn a_full_disk_ends_the_flight_with_an_error_and_leaves_every_recording_whole() {
    if skips_without("a mount namespace for a small disk", Command::new("unshare").args(["-rm", "true"])) {
        return;
    }
    for video in ["a.mp4", "a.ts"] {
        let folder = folder();
        fill_a_disk(folder.path(), 300, &format!("--video disk/{video} --video-bitrate 0.5 --stats stats"));
        assert_plays_all_but_the_last_second(folder.path(), &format!("kept/{video}"), 60);
        // FFmpeg stops at the first damage.
        output(&mut tool(folder.path(), &format!("ffmpeg -xerror -i kept/{video} -f null -")));
    }
    let pictures = folder();
    fill_a_disk(pictures.path(), 600, "--record disk");
    let kept = pictures.path().join("kept");
    let count = assert_pictures_are_whole(&kept);
    assert!(count > 0 && count == kept.read_dir().unwrap().count());

    let lines = folder();
    fill_a_disk(lines.path(), 8, "--stats disk/stats");
    assert!(stats(&lines.path().join("kept/stats")).len() > 5);
}

#[test]
fn an_ffmpeg_that_hangs_at_any_stage_times_out_with_an_error() {
    // They all wait at once. The scripts' own children hold the pipes, so killing only the script frees nothing.
    let [listing, trial, stalled, exiting] = [(); 4].map(|()| folder());
    let mut hung_listing = fly_with(listing.path(), "sleep 200; true", "--video a.mp4");
    let mut hung_trial = fly_with(trial.path(), "sleep 200; true", "--video a.mp4 --video-encoder libx264");
    let lingers = r#"PATH=${PATH#*:} ffmpeg "$@"; if [ -e tried ]; then sleep 200; fi; touch tried"#;
    let mut hung_exit = fly_with(exiting.path(), lingers, "--video a.mp4 --video-encoder libx264 --frames 5");
    let mut hung_flight = fly_with(stalled.path(), REAL_FFMPEG, "--video a.mp4");
    wait_for_frame(stalled.path(), &mut hung_flight, 90);
    output(Command::new("kill").args(["-STOP", read(stalled.path(), "ffmpeg.pid").trim()]));

    for (folder, flight, words) in [
        (&listing, &mut hung_listing, "cannot list"),
        (&trial, &mut hung_trial, "--video-encoder"),
        (&exiting, &mut hung_exit, "encoder failed"),
        (&stalled, &mut hung_flight, "encoder failed"),
    ] {
        let log = log_of_failure(folder.path(), flight);
        assert!(log.contains("FFmpeg timed out") && log.contains(words), "{log}");
    }
    assert!(!listing.path().join("a.mp4").exists());
    assert_eq!(decode(exiting.path(), "a.mp4").len(), 5);
    assert_plays_all_but_the_last_second(stalled.path(), "a.mp4", 60);
}

#[test]
fn an_ffmpeg_that_leaves_early_with_no_complaint_is_an_error() {
    let folder = folder();
    let ten_frames = r#"PATH=${PATH#*:} exec ffmpeg $(echo "$@" | sed 's/pipe:1/-frames:v 10 &/')"#;
    let mut flight = fly_with(folder.path(), ten_frames, "--video a.mp4 --video-encoder libx264");
    let log = log_of_failure(folder.path(), &mut flight);
    assert!(log.contains("before the last frame"), "{log}");
    assert_eq!(decode(folder.path(), "a.mp4").len(), 10);
}
