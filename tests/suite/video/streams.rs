//! Files and streams, and what goes wrong with them.

use std::net::UdpSocket;
use std::process::Stdio;

use super::*;
use crate::support::{PATIENCE, command, fail, last_stats, run, skips_without};

fn decibels(a: &RgbImage, b: &RgbImage) -> f64 {
    let squares = a.iter().zip(b.iter()).map(|(a, b)| f64::from(a.abs_diff(*b)).powi(2));
    10.0 * (255.0 * 255.0 * a.len() as f64 / squares.sum::<f64>()).log10()
}

#[test]
fn both_kinds_of_file_hold_every_settled_frame_in_its_own_colours() {
    let folder = folder();
    let folder = folder.path();
    for file in ["flight.mp4", "flight.ts"] {
        run(folder, &format!("{FLY} --route route.csv --settle --frames 45 --record png --video {file} --validate"));
        let entries = "stream=nb_read_frames,color_space,color_range,r_frame_rate";
        let probe = output(&mut tool(
            folder,
            &format!("ffprobe -select_streams v -count_frames -show_entries {entries} -of csv {file}"),
        ));
        assert!(probe.contains("tv,bt709,60/1,45"), "{probe}");
        for (number, frame) in decode(folder, file).iter().enumerate() {
            let recorded = image::open(folder.join(format!("png/{number:06}.png"))).unwrap().into_rgb8();
            assert!(decibels(frame, &recorded) > 35.0, "frame {number} of {file}: {} dB", decibels(frame, &recorded));
        }
    }
    run(folder, &format!("{FLY} --route route.csv --settle --frames 45 --video slow.mp4 --video-fps 20"));
    assert_eq!(decode(folder, "slow.mp4").len(), 15);
    // Only an MP4 with a whole index states its number of frames, and that index must lead to a key frame.
    let index = output(&mut tool(folder, "ffprobe -show_entries stream=duration,nb_frames -of csv slow.mp4"));
    assert!(index.contains("0.750000,15"), "{index}");
    output(&mut tool(folder, "ffmpeg -xerror -ss 0.6 -i slow.mp4 -frames:v 1 sought.png"));
    assert!(
        decibels(&image::open(folder.join("sought.png")).unwrap().into_rgb8(), &decode(folder, "slow.mp4")[12]) > 35.0
    );
}

#[test]
fn a_viewer_can_join_a_stream_anywhere_and_loses_at_most_half_a_second() {
    let folder = folder();
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    socket.set_read_timeout(Some(PATIENCE)).unwrap();
    let address = socket.local_addr().unwrap();
    let viewer = std::thread::spawn(move || {
        let mut buffer = [0; 2000];
        let datagrams = std::iter::repeat_with(|| {
            let length = socket.recv(&mut buffer).unwrap();
            buffer[..length].to_vec()
        });
        Vec::from_iter(datagrams.take_while(|datagram| !datagram.is_empty()))
    });
    run(folder.path(), &format!("{FLY} --route route.csv --settle --frames 100 --video udp://{address}"));
    UdpSocket::bind("127.0.0.1:0").unwrap().send_to(&[], address).unwrap();
    let datagrams = viewer.join().unwrap();
    assert!(datagrams.iter().all(|datagram| datagram.len() % 188 == 0 && datagram.len() <= 7 * 188));
    for (missed, frames) in [(0, 100), (1, 70)] {
        std::fs::write(folder.path().join("seen.ts"), datagrams[missed..].concat()).unwrap();
        assert_eq!(decode(folder.path(), "seen.ts").len(), frames);
    }
}

#[test]
fn ffmpeg_joins_a_multicast_stream() {
    if skips_without("a network namespace to multicast in", Command::new("unshare").args(["-rn", "true"])) {
        return;
    }
    let folder = folder();
    let script = r#"
        ip link set lo up multicast on && ip route add 224.0.0.0/4 dev lo src 127.0.0.1 || exit 1
        "$0" $1 --seconds 90 --video udp://239.1.2.3:5000 --stats stats & started=$!
        for _ in $(seq 600); do grep -qs '"frame":9,' stats && break; sleep 0.1; done
        timeout 60 ffmpeg -v quiet -i udp://239.1.2.3:5000 -frames:v 1 seen.png
        kill $started; wait"#;
    let mut shell = Command::new("unshare");
    output(shell.current_dir(&folder).args([
        "-rn",
        "sh",
        "-c",
        script,
        env!("CARGO_BIN_EXE_ridgeline"),
        &format!("{FLY} {VIEW}"),
    ]));
    assert_eq!(image::image_dimensions(folder.path().join("seen.png")).unwrap(), SIZE.into());
}

#[test]
fn ctrl_c_leaves_a_file_that_plays() {
    use std::os::unix::process::CommandExt;
    let folder = folder();
    let mut fly = command(folder.path(), &format!("{FLY} {VIEW} --settle --seconds 90 --video cut.mp4 --stats stats"));
    // A terminal interrupts the whole group.
    let mut process = fly.process_group(0).stderr(Stdio::null()).spawn().unwrap();
    while last_stats(&folder.path().join("stats")).is_none_or(|stats| stats.frame < 9) {
        assert!(process.try_wait().unwrap().is_none());
        std::thread::sleep(std::time::Duration::from_millis(20));
    }
    // SAFETY: the call takes no pointers, and the group is the child's own.
    assert_eq!(unsafe { libc::killpg(process.id() as libc::pid_t, libc::SIGINT) }, 0);
    assert!(process.wait().unwrap().success());
    assert_eq!(
        decode(folder.path(), "cut.mp4").len() as u64,
        last_stats(&folder.path().join("stats")).unwrap().frame + 1
    );
}

#[test]
fn what_cannot_be_recorded_is_explained_and_replaces_no_file() {
    let folder = folder();
    let folder = folder.path();
    std::fs::write(folder.join("old.mp4"), "kept").unwrap();
    for file in ["full.mp4", "full.ts"] {
        std::os::unix::fs::symlink("/dev/full", folder.join(file)).unwrap();
    }
    for (options, status, words) in [
        ("--size 321x180 --video old.mp4", 2, "--size 322x180"),
        ("--size 64x64 --video old.mp4 --video-encoder none", 1, "no H.264 encoder works"),
        ("--video old.avi", 2, ".mp4 or .ts"),
        ("--size 64x64 --video absent/new.mp4", 1, "absent/new.mp4"),
        ("--size 64x64 --video absent/new.ts", 1, "absent/new.ts"),
        ("--size 64x64 --video full.mp4", 1, "No space left"),
        ("--size 64x64 --video full.ts", 1, "No space left"),
    ] {
        let message = fail(folder, &format!("fly hills.rdg --headless --settle --frames 9 {options}"), status);
        assert!(message.contains(words), "{message}");
    }
    let bare = command(folder, &format!("{FLY} --frames 1 --video old.mp4")).env("PATH", "").output().unwrap();
    assert!(!bare.status.success() && String::from_utf8_lossy(&bare.stderr).contains("`ffmpeg`"));
    assert_eq!(std::fs::read(folder.join("old.mp4")).unwrap(), b"kept");
}
